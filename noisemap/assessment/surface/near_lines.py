"""The crest of the level along a line source, which is narrower than a cell.

The direct sound of the nearest stretch is known in closed form. It gives the crest its shape, and the cells its height.
"""

import numpy as np
import shapely

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.acoustics.traffic import SOURCE_B
from noisemap.errors import present
from noisemap.geometry.triangulation import as_complex
from noisemap.kernels.directivity import B_ABOVE_A, rail_power
from noisemap.kernels.world import NEAREST
from noisemap.site.free_field import HEMISPHERE, line_pieces, sound_power
from noisemap.site.site import Site
from noisemap.site.sources import SourceSet

OUTWARD = np.array([-1, -1, 1, 1])
RADIUS = 2.0  # cells; what comes from farther away is smooth enough to interpolate
_TROUGH = 0.1  # cells to each side of a track
_ELEVATIONS = np.radians(np.arange(-90.0, 91.0, 3.0))
_STEPS = (np.arange(6) + 0.5) / 6  # of the angle under which a piece of track is seen
_END_ON = 0.01  # what the dipole leaves along the track, as in `kernels/directivity.py`


class NearLines:
    """The line sources of one layer, as far as they are on or near the grid."""

    def __init__(self, site: Site, sources: SourceSet) -> None:
        self.kind, self._grid, self._terrain = sources.kind, present(site.scene.grid), site.land.terrain
        self.radius = RADIUS * self._grid.spacing
        ends, record = line_pieces(site, sources, self.radius, self._grid.bounds + self.radius * OUTWARD)
        plain = (sources.records["pattern"][record] < 0) & (abs(np.diff(as_complex(ends))[:, 0]) > 0.01)
        self._ends, self._record = ends[plain], record[plain]
        self._boxes = np.hstack([ends[plain, :, :2].min(axis=1), ends[plain, :, :2].max(axis=1)])
        self._power = sound_power(site, sources).sum(axis=2)
        self._track = _Track(sources) if len(sources.directivity.rail_parts) and plain.any() else None
        if self._track:  # a crest on each side, and a trough between them
            offsets, least = 0.7 * self._grid.spacing / 2.0 ** np.arange(9), 0.4
        else:
            offsets, heights = 0.35 * self._grid.spacing / 3.0 ** np.arange(6), sources.records["height"][self._record]
            least = max(abs(self._grid.height - np.median(heights)) / 2, 0.3) if plain.any() else np.inf
        self._offsets = offsets[offsets >= least]

    def _near(self, bounds: np.ndarray) -> np.ndarray:
        return np.flatnonzero(meeting(self._boxes, bounds + self.radius * OUTWARD))

    def ridges(self, bounds: np.ndarray) -> np.ndarray:
        """Return the lines, and parallels that lie the closer the more steeply the level changes there."""
        pieces = shapely.linestrings(self._ends[self._near(bounds), :, :2].round(3))
        if len(pieces) == 0:
            return np.empty(0, object)
        axes = shapely.simplify(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces))), 0.02)
        parallels = (shapely.offset_curve(axes, one, quad_segs=2) for one in (*self._offsets, *-self._offsets))
        return np.concatenate([axes, *parallels])

    def in_trough(self, bounds: np.ndarray, spots: shapely.STRtree) -> np.ndarray:
        """Return the spots that lie right over a track, where the dipole leaves next to nothing."""
        if self._track is None:
            return np.empty(0, int)
        tracks = shapely.linestrings(self._ends[self._near(bounds)])
        return np.asarray(spots.query(tracks, "dwithin", _TROUGH * self._grid.spacing)[1])

    def energy(
        self, bounds: np.ndarray, places: np.ndarray, spots: shapely.STRtree, walls: shapely.Geometry
    ) -> np.ndarray:
        """Return by place (n, 2) and period what the nearest stretches send there, if they are in sight.

        spots : the same places
        walls : as one prepared geometry, so that the search along a ray ends at the first
        """
        near, radius = self._near(bounds), self.radius
        piece, place = spots.query(shapely.box(*(self._boxes[near] + radius * OUTWARD).T))
        ends, record = self._ends[near[piece]], self._record[near[piece]]
        start, step = as_complex(ends[:, 0]), np.diff(as_complex(ends))[:, 0]
        seen = (as_complex(places[place]) - start) / step * abs(step)  # along the piece, and aside
        chord = np.sqrt((radius**2 - seen.imag**2).clip(min=0.0))
        span = np.clip([-seen.real, abs(step) - seen.real], -chord, chord)  # from the foot of the place
        heard = np.flatnonzero(span[1] > span[0])
        nearest = (
            ends[heard, 0] + (seen.real / abs(step)).clip(0.0, 1.0)[heard, None] * np.diff(ends[heard], axis=1)[:, 0]
        )
        if not walls.is_empty:
            rays = shapely.linestrings(np.stack([places[place[heard]], nearest[:, :2]], axis=1))
            hidden = shapely.intersects(walls, rays)
            heard, nearest = np.delete(heard, hidden), np.delete(nearest, hidden, axis=0)
        record, place, span, aside = record[heard], place[heard], span[:, heard], abs(seen.imag[heard])
        rise = self._terrain.altitude(places)[place] + self._grid.height - nearest[:, 2]
        if self._track:
            spreading = self._track.spreading(record, span, aside, rise, radius)
        else:
            spreading = _spreading(span, aside, rise, radius)[:, None]
        found = np.zeros((len(places), PERIOD_COUNT))
        np.add.at(found, place, self._power[record] * spreading / HEMISPHERE)
        return found


def meeting(boxes: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return np.asarray(((boxes[:, 2:] >= bounds[:2]) & (boxes[:, :2] <= bounds[2:])).all(axis=1))


def _spreading(span: np.ndarray, aside: np.ndarray, rise: np.ndarray, radius: float) -> np.ndarray:
    """Return the integral of 1/d² over a span of line, less its value at the radius, so that it fades out there."""
    gap = np.maximum(np.hypot(aside, rise), NEAREST)
    whole = np.diff(np.arctan(span / gap), axis=0)[0] / gap
    return np.asarray((whole - (span[1] - span[0]) / (radius**2 + rise**2)).clip(min=0.0))


class _Track:
    """The two sources of a railway, with the vertical directivity of the layer's mean spectrum."""

    def __init__(self, sources: SourceSet) -> None:
        parts, bands = sources.directivity.rail_parts, sources.power.shape[2]
        weighted = parts * np.float32(1.0 if bands == 1 else a_factors(THIRD_OCTAVES))
        by_part = weighted.sum(axis=3, dtype=float)
        share_of_b = by_part[:, SOURCE_B:].sum(axis=1) / by_part.sum(axis=1).clip(min=1e-30)
        self._shares = 1.0 - share_of_b, share_of_b  # by record and period
        mean, power = weighted.mean(axis=0), np.zeros((2, len(_ELEVATIONS), PERIOD_COUNT, 1))
        for source, k in np.ndindex(power.shape[:2]):
            rail_power(mean, sources.directivity.rule, source, np.pi / 2, _ELEVATIONS[k], power[source, k])
        upward = power.sum(axis=(2, 3))
        self._vertical = upward / upward[:, [len(_ELEVATIONS) // 2]].clip(min=1e-30)

    def spreading(
        self, record: np.ndarray, span: np.ndarray, aside: np.ndarray, rise: np.ndarray, radius: float
    ) -> np.ndarray:
        """Like `_spreading`, by period. Over the angle t in plan, the dipole's sin²φ dx is `aside` dt.

        Ballast is taken as hard, which is too loud: so the cells scale the whole shape, and nothing fills the trough.
        """
        aside = aside.clip(min=1e-6)
        first, last = np.arctan(span / aside)
        plan = aside[:, None] / np.cos(first[:, None] + (last - first)[:, None] * _STEPS)
        total = np.zeros((len(record), PERIOD_COUNT))
        for shares, vertical, up in zip(self._shares, self._vertical, (rise, rise - B_ABOVE_A), strict=True):
            gain = np.interp(np.arctan2(up[:, None], plan), _ELEVATIONS, vertical)
            dipole = (gain / (plan**2 + up[:, None] ** 2).clip(min=NEAREST**2)).mean(axis=1) * aside * (last - first)
            total += shares[record] * (dipole + _END_ON * _spreading(span, aside, up, radius))[:, None]
        return total
