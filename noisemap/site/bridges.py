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
    spanned = _Spanner(lines, terrain, shapely.get_parts(banks), shapely.get_parts(laid[own]), surveyed).lines()
    laid[bare] = shapely.multilinestrings(spanned, indices=owner)

    aloft = height_range(spanned, terrain)[1] > _ALOFT
    reached = shapely.STRtree(spanned).query(spanned[aloft], predicate="dwithin", distance=JOINT)[1]
    grounded = bare & ~layer.select(np.flatnonzero(bare)[owner[reached]])
    layer.warn(grounded, "bridge", 'the ground does not fall away under it; give its deck a "height" or a Z')
    return laid


def _chain(lines: list[np.ndarray]) -> list[_Span]:
    """Join each end to the one that carries it on most nearly straight. End 2k is the start of line k."""
    tips = np.array([as_complex(line[[0, 1, -1, -2]]) for line in lines]).reshape(-1, 2)
    outward, spots = -np.diff(tips)[:, 0] / abs(np.diff(tips)[:, 0]), shapely.points(tips[:, 0].real, tips[:, 0].imag)
    one, other = shapely.STRtree(spots).query(spots, predicate="dwithin", distance=JOINT)
    straightness, partner = -(outward[one] * outward[other].conj()).real, np.full(len(tips), -1)
    for k in np.lexsort([other, one, abs(tips[one, 0] - tips[other, 0]).round(3), -straightness.round(3)]):
        is_stub = one[k] // 2 == other[k] // 2 and shapely.LineString(lines[one[k] // 2]).length < 4 * JOINT
        if straightness[k] > _SHARPEST and partner[one[k]] < 0 and partner[other[k]] < 0 and not is_stub:
            partner[one[k]], partner[other[k]] = other[k], one[k]
    spans, used = [], np.zeros(len(lines), bool)
    for start in np.r_[np.flatnonzero(partner < 0), np.arange(len(tips))].tolist():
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
        self, lines: list[np.ndarray], terrain: Terrain, banks: np.ndarray, decks: np.ndarray, surveyed: Decks
    ) -> None:
        """banks : lines with altitudes, whose ends a bridge may start from; decks : those on which it may anywhere"""
        self._lines, self._terrain, self._surveyed, self._spans = lines, terrain, surveyed, _chain(lines)
        self._known = shapely.STRtree(np.r_[shapely.get_point(banks, 0), shapely.get_point(banks, -1), decks])
        self._plans = [
            np.vstack([lines[k][:: -1 if back else 1] for k, back in zip(span.parts, span.backward, strict=True)])
            for span in self._spans
        ]
        self._axes = shapely.STRtree([shapely.LineString(plan) for plan in self._plans])
        self._z: dict[int, np.ndarray | None] = {}  # at the vertices; None while it is being worked out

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
            z = np.interp(stations, stations[[0, -1]], [self._at_end(s, plan[0]), self._at_end(s, plan[-1])])
        under = self._surveyed.tops[shapely.intersects(axis, self._surveyed.tops)]
        if (shared := shapely.length(shapely.intersection(axis, under))).sum() > axis.length / 2:
            z = np.maximum(z, shapely.get_coordinates(under[shared.argmax()], include_z=True)[0, 2])
        self._z[s] = z
        return z

    def _at_end(self, s: int, place: np.ndarray) -> float:
        spot, ground = shapely.Point(place), float(self._terrain.altitude(place))
        for k in self._known.query_nearest(spot, JOINT)[:1]:
            known = self._known.geometries[k]
            return max((known if known.geom_type == "Point" else known.interpolate(known.project(spot))).z, ground)
        for other in np.sort(self._axes.query(spot, "dwithin", JOINT)).tolist():
            station, stations = self._axes.geometries[other].project(spot), self._stations(other)
            passes = self._spans[other].is_ring or JOINT < station < stations[-1] - JOINT
            if other != s and passes and (other not in self._z or self._z[other] is not None):
                return max(float(np.interp(station, stations, self._altitudes(other))), ground)
        return ground
