"""The altitudes of bridges that have none of their own: straight from bank to bank, through forks and small gaps."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import Decks
from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import as_complex
from noisemap.inputs.layers.courses import Course
from noisemap.site.lines import height_range, with_altitudes

JOINT = 1.0  # m; ends this near to each other, or to a line, are joined
_LOOSE = 15.0  # m; an end that meets no road rests on a bridge this near
_SAG = 2.0  # m by which such an end may lie lower than the other before it is doubted
_SHARPEST = np.cos(np.radians(100.0))  # of the turn by which one line carries on another
_ALOFT = 0.5  # m


class _Span(NamedTuple):
    """Lines that carry each other on."""

    parts: list[int]
    backward: list[bool]
    is_ring: bool


def lay_bridges(course: Course, laid: np.ndarray, terrain: Terrain, surveyed: Decks) -> np.ndarray:
    """Return `laid`, the lines with altitudes or None by feature, with the bridges too.

    surveyed : decks from the layer of buildings
    """
    surface, layer, laid = course.geometry, course.geometry.layer, laid.copy()
    vertices, feature = shapely.get_coordinates(surface.shapes, include_z=True, return_index=True)
    has_height = layer.select(feature[vertices[:, 2] != 0]) | surface.absolute
    bare, own = course.bridge & ~has_height, course.bridge & has_height
    laid[own] = with_altitudes(surface.shapes[own], surface.absolute, terrain)
    if not bare.any():
        return laid
    approaches = has_height & shapely.is_missing(laid)
    banks = np.r_[laid[~shapely.is_missing(laid)], with_altitudes(surface.shapes[approaches], False, terrain)]
    parts, owner = shapely.get_parts(surface.shapes[bare], return_index=True)
    parts, owner = parts[shapely.length(parts) > 0], owner[shapely.length(parts) > 0]
    lines = [shapely.get_coordinates(part) for part in shapely.remove_repeated_points(parts)]
    onward = shapely.get_parts(surface.shapes[~bare])
    spanner = _Spanner(lines, terrain, onward, shapely.get_parts(banks), shapely.get_parts(laid[own]), surveyed)
    spanned = spanner.lines()
    laid[bare] = shapely.multilinestrings(spanned, indices=owner)
    carried, sagging = (layer.select(np.flatnonzero(bare)[owner[one]]) for one in spanner.doubts(spanned))
    layer.report_repair(carried, f"has an end that meets no other, and rests on a bridge within {_LOOSE:g} m")
    layer.warn(
        sagging, "bridge",
        f"has an end that meets nothing, so it runs down to the ground there, over {_SAG:g} m below its other end. "
        'If the bridge goes on, draw the rest, or give it a Z or a "height"',
    )  # fmt: skip

    aloft = height_range(spanned, terrain)[1] > _ALOFT
    reached = shapely.STRtree(spanned).query(spanned[aloft], predicate="dwithin", distance=JOINT)[1]
    grounded = bare & ~layer.select(np.flatnonzero(bare)[owner[reached]])
    layer.warn(grounded, "bridge", 'the ground does not fall away under it; give its deck a "height" or a Z')
    return laid


def _ends_of(lines: np.ndarray) -> np.ndarray:
    """End 2k is the start of line k."""
    return np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]).ravel()


def _join(lines: list[np.ndarray], partner: np.ndarray, free: np.ndarray, reach: float) -> None:
    """Give each of the `free` ends as its `partner` the one that carries it on most nearly straight."""
    tips = np.array([as_complex(line[[0, 1, -1, -2]]) for line in lines]).reshape(-1, 2)
    outward, spots = -np.diff(tips)[:, 0] / abs(np.diff(tips)[:, 0]), shapely.points(tips[:, 0].real, tips[:, 0].imag)
    one, other = shapely.STRtree(spots).query(spots, predicate="dwithin", distance=reach)
    one, other = one[free[one] & free[other]], other[free[one] & free[other]]
    straightness = -(outward[one] * outward[other].conj()).real
    for k in np.lexsort([other, one, abs(tips[one, 0] - tips[other, 0]).round(3), -straightness.round(3)]):
        is_stub = one[k] // 2 == other[k] // 2 and shapely.LineString(lines[one[k] // 2]).length < 4 * reach
        if straightness[k] > _SHARPEST and partner[one[k]] < 0 and partner[other[k]] < 0 and not is_stub:
            partner[one[k]], partner[other[k]] = other[k], one[k]


def _chain(partner: np.ndarray) -> list[_Span]:
    spans, used = [], np.zeros(len(partner) // 2, bool)
    for start in np.r_[np.flatnonzero(partner < 0), np.arange(len(partner))].tolist():
        span, end = _Span([], [], bool(partner[start] >= 0)), start
        while end >= 0 and not used[end // 2]:
            span.parts.append(end // 2)
            span.backward.append(end % 2 == 1)
            used[end // 2], end = True, int(partner[end ^ 1])
        spans += [span] if span.parts else []
    return spans


class _Spanner:
    """A span that ends on another, as a slip road does, takes its altitude there and leaves the other as it is."""

    def __init__(
        self, lines: list[np.ndarray], terrain: Terrain, onward: np.ndarray, banks: np.ndarray, decks: np.ndarray,
        surveyed: Decks,
    ) -> None:  # fmt: skip
        """onward : all other lines
        banks : those with altitudes, whose ends a bridge may start from; decks : those on which it may anywhere
        """
        self._lines, self._terrain, self._surveyed = lines, terrain, surveyed
        self._known = shapely.STRtree(np.r_[_ends_of(banks), decks])
        self._tips, partner = shapely.points(np.vstack([line[[0, -1]] for line in lines])), np.full(2 * len(lines), -1)
        _join(lines, partner, partner < 0, JOINT)
        self._lay_out(partner)
        self._loose = partner < 0  # by end: it meets nothing
        self._loose[shapely.STRtree(np.r_[_ends_of(onward), decks]).query(self._tips, "dwithin", JOINT)[0]] = False
        free = self._loose.copy()
        for end in np.flatnonzero(free).tolist():
            self._loose[end] = not self._carriers(end, JOINT, JOINT)
            free[end] = not self._carriers(end, _LOOSE, _LOOSE)
        _join(lines, partner, free, _LOOSE)
        self._lay_out(partner)
        self._z: dict[int, np.ndarray | None] = {}  # at the vertices; None while it is being worked out

    def _lay_out(self, partner: np.ndarray) -> None:
        self._spans = _chain(partner)
        self._span_of = {k: s for s, span in enumerate(self._spans) for k in span.parts}
        self._plans = [
            np.vstack([self._lines[k][:: -1 if back else 1] for k, back in zip(span.parts, span.backward, strict=True)])
            for span in self._spans
        ]
        self._axes = shapely.STRtree([shapely.LineString(plan) for plan in self._plans])

    def _outer_ends(self, s: int) -> list[int]:
        span = self._spans[s]
        return [2 * span.parts[0] + span.backward[0], 2 * span.parts[-1] + 1 - span.backward[-1]]

    def _carriers(self, end: int, reach: float, margin: float) -> list[tuple[int, float]]:
        """Return the other spans that pass an end more than `margin` from their own, and where; the nearest first."""
        spot, axes = self._tips[end], self._axes.geometries
        near = sorted(self._axes.query(spot, "dwithin", reach).tolist(), key=lambda s: (axes[s].distance(spot), s))
        passing = [(s, axes[s].project(spot)) for s in near if s != self._span_of[end // 2]]
        return [(s, at) for s, at in passing if self._spans[s].is_ring or margin < at < axes[s].length - margin]

    def doubts(self, laid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lines with a loose end that is held in the air, and those with one that has sunk to the ground."""
        ends = shapely.get_coordinates(_ends_of(laid), include_z=True)
        aloft, sunk = ends[:, 2] > self._terrain.altitude(ends) + _ALOFT, np.zeros(len(ends), bool)
        for s in range(len(self._spans)):
            outer = self._outer_ends(s)
            sunk[outer] = ends[outer, 2] < ends[outer[::-1], 2] - _SAG
        on_slab = shapely.STRtree(self._tips).query(self._surveyed.tops, "dwithin", _LOOSE)[1]
        aloft[on_slab] = sunk[on_slab] = False
        return np.flatnonzero(self._loose & aloft) // 2, np.flatnonzero(self._loose & ~aloft & sunk) // 2

    def lines(self) -> np.ndarray:
        laid = np.full(len(self._lines), None, object)
        for s in np.argsort([not span.is_ring for span in self._spans], kind="stable").tolist():
            span = self._spans[s]
            altitudes = np.split(self._altitudes(s), np.cumsum([len(self._lines[k]) for k in span.parts])[:-1])
            for k, back, z in zip(span.parts, span.backward, altitudes, strict=True):
                laid[k] = shapely.LineString(np.column_stack([self._lines[k], z[:: -1 if back else 1]]))
        return laid

    def _stations(self, s: int) -> np.ndarray:
        return np.r_[0.0, np.cumsum(abs(np.diff(as_complex(self._plans[s]))))]

    def _altitudes(self, s: int) -> np.ndarray:
        if (known := self._z.get(s)) is not None:
            return known
        self._z[s], plan, axis, stations = None, self._plans[s], self._axes.geometries[s], self._stations(s)
        if self._spans[s].is_ring:  # a roundabout is level, at the mean of the far ends of its arms
            tips = np.vstack([self._plans[k][[0, -1]] for k in self._axes.query(axis, "dwithin", JOINT)])
            far = tips[~shapely.dwithin(axis, shapely.points(tips), JOINT)]
            z = np.full(
                len(plan), self._terrain.altitude(far).mean() if len(far) else self._terrain.altitude(plan).max()
            )
        else:
            z = np.interp(stations, stations[[0, -1]], [self._at_end(end) for end in self._outer_ends(s)])
        under = self._surveyed.tops[shapely.intersects(axis, self._surveyed.tops)]
        if (shared := shapely.length(shapely.intersection(axis, under))).sum() > axis.length / 2:
            z = np.maximum(z, shapely.get_coordinates(under[shared.argmax()], include_z=True)[0, 2])
        self._z[s] = z
        return z

    def _at_end(self, end: int) -> float:
        spot = self._tips[end]
        ground = float(self._terrain.altitude(shapely.get_coordinates(spot)[0]))
        for reach in (JOINT, _LOOSE) if self._loose[end] else (JOINT,):
            for k in self._known.query_nearest(spot, reach)[:1]:
                known = self._known.geometries[k]
                return max((known if known.geom_type == "Point" else known.interpolate(known.project(spot))).z, ground)
            for other, station in self._carriers(end, reach, JOINT):
                if other not in self._z or self._z[other] is not None:
                    return max(float(np.interp(station, self._stations(other), self._altitudes(other))), ground)
        return ground
