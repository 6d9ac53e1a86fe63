"""Places close above a railway, where the method's dipole leaves a quiet strip."""

import numpy as np
import shapely

from noisemap.disk.arrays import strips
from noisemap.geometry.triangulation import fraction_along
from noisemap.site.free_field import line_pieces
from noisemap.site.reach import covered_cells, mapped_cells
from noisemap.site.site import Site

_HIGHEST = 30.0  # m above a track, up to which places are looked for
_LONGEST = 20.0  # m of track whose altitude is taken as straight
_DOUBT = (
    "nearer to a track in plan than in height. The method takes the track's dipole in plan, so the level there is "
    "lower than a few metres aside, by up to 15 dB right above the track; do not rely on it"
)


def warn_over_tracks(site: Site, cells: bool) -> None:
    """cells : count those too. Any map of a railway has some, and no input can mend that"""
    scene, grid = site.scene, site.scene.grid
    tracks = [line_pieces(site, one, _LONGEST).ends for one in site.sources if len(one.directivity.rail_parts)]
    ends = np.concatenate([np.empty((0, 2, 3)), *tracks])
    ends = ends[(ends[:, 0, :2] != ends[:, 1, :2]).any(axis=1)]
    if len(ends) == 0:
        return
    if site.receivers and scene.receivers:
        scene.receivers.layer.warn(site.receivers.outdoors & _steep(ends, site.receivers.places), None, f"is {_DOUBT}")
    if site.facades and (count := _steep(ends, site.facades.receivers.places[: len(site.facades.building)]).sum()):
        scene.notes.warnings.append(f"[facades]: {count:,} {'point is' if count == 1 else 'points are'} {_DOUBT}.")
    if grid and cells:
        # The cells round places along the tracks; a track on a bridge or in a cutting has a wider strip.
        ground = site.land.terrain.altitude(ends[:, 0, :2])
        widths = np.minimum(abs(ground + grid.height - ends[:, 0, 2]) + grid.spacing, _HIGHEST + grid.spacing)
        beside, count = shapely.buffer(shapely.linestrings(ends[:, :, :2]), widths, quad_segs=1), 0
        for strip in map(grid.strip, strips(grid.shape)):
            centres = strip.centres(np.argwhere(covered_cells(strip, beside) & mapped_cells(strip)))
            centres = centres[site.land.obstacles.building_at(centres) < 0]
            count += _steep(ends, np.column_stack([centres, site.land.terrain.altitude(centres) + grid.height])).sum()
        if count:
            scene.notes.warnings.append(f"[grid]: {count:,} {'cell is' if count == 1 else 'cells are'} {_DOUBT}.")


def _steep(ends: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return which places (n, 3) see a piece of track (m, 2, 3) at more than 45°."""
    spots = shapely.STRtree(shapely.points(places[:, :2]))
    piece, place = spots.query(shapely.linestrings(ends), "dwithin", _HIGHEST)
    along = fraction_along(ends[piece], places[place])
    east, north, up = (places[place] - ends[piece, 0] - along[:, None] * (ends[piece, 1] - ends[piece, 0])).T
    return np.isin(np.arange(len(places)), place[np.hypot(east, north) < abs(up)])
