"""Cutting a surface of triangles into its classes. Each boundary is found once, so the areas fit exactly."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.outputs.chains import Chains, enclosed_faces, join_chains
from noisemap.results import Surface

_CLEAR = 1e-4  # the share of an edge that a crossing keeps from its ends, so that no two isophones meet in a vertex


class Contours(NamedTuple):
    areas: dict[int, shapely.MultiPolygon]  # by class, from 0
    lines: dict[int, shapely.MultiLineString]  # by limit


class _Boundaries(NamedTuple):
    ends: np.ndarray  # (n, 2), as complex numbers
    left: np.ndarray  # the class on that side, or -1
    right: np.ndarray


class Tracer:
    """Takes a map's surface window by window."""

    def __init__(self, edges: np.ndarray) -> None:
        """edges : the levels at which the classes change; a class includes its lower one"""
        self._edges, self._origin = edges, np.zeros(2)
        self._chains: list[Chains] = []
        self._rims: tuple[list[_Boundaries], list[_Boundaries]] = ([], [])  # that run north to south, and across

    def add(self, surface: Surface) -> None:
        classes = np.where(np.isnan(surface.levels), -1, np.digitize(surface.levels, self._edges))
        across, along = _across_triangles(surface, classes, self._edges), _along_walls(surface, classes, self._edges)
        within = np.full(len(along.ends), True)
        for axis, values in enumerate((along.ends.real, along.ends.imag)):
            on_rim = (values[:, 0] == values[:, 1]) & np.isin(values[:, 0], surface.bounds[axis::2])
            self._rims[axis].append(_Boundaries(*(one[on_rim] for one in along)))
            within &= ~on_rim
        ends, left, right = (np.concatenate([one, other[within]]) for one, other in zip(across, along, strict=True))
        self._chains.append(join_chains(ends, left, right, np.arange(len(ends)) < len(across.ends)))
        self._origin = surface.origin

    def contours(self) -> Contours:
        if not any(len(one.lines) for one in self._chains) and not any(len(one.ends) for one in self._rims[0]):
            return Contours({}, {})
        seams = [
            _stitched(_Boundaries(*map(np.concatenate, zip(*one, strict=True))), turn)
            for one, turn in zip(self._rims, (1, 1j), strict=True)
        ]
        # A seam is left in its pieces, as other boundaries end on it.
        pieces = [
            Chains(
                shapely.linestrings(np.stack([ends.real, ends.imag], axis=2)), left, right, np.zeros(len(left), bool)
            )
            for ends, left, right in seams
        ]
        chains = Chains(*map(np.concatenate, zip(*self._chains, *pieces, strict=True)))
        faces, of_face = enclosed_faces(chains)
        areas = {int(k): shapely.multipolygons(faces[of_face == k]) for k in np.unique(of_face[of_face >= 0])}
        lines = {
            int(k): shapely.line_merge(shapely.multilinestrings(chains.lines[chains.marked & (chains.right == k)]))
            for k in np.unique(chains.right[chains.marked])
        }
        return Contours(
            {k: _valid(self._placed(one)) for k, one in areas.items()},
            {k: shapely.multilinestrings(shapely.get_parts(self._placed(one))) for k, one in lines.items()},
        )

    def _placed(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: points + self._origin)


def _stitched(rims: _Boundaries, turn: complex) -> _Boundaries:
    """Return what is left of the windows' rims, where classes differ across them. Times `turn`, they run north."""
    ends = rims.ends * turn
    places, index = np.unique(ends.ravel(), return_inverse=True)
    northward, index = ends[:, 1].imag > ends[:, 0].imag, np.sort(index.reshape(-1, 2), axis=1)
    west, east = (
        np.cumsum(
            np.bincount(index[:, 0], one + 1, len(places)) - np.bincount(index[:, 1], one + 1, len(places))
        ).astype(int)
        - 1
        for one in np.where(northward, [rims.left, rims.right], [rims.right, rims.left])
    )
    k = np.flatnonzero(west != east)
    return _Boundaries(np.column_stack([places[k], places[k + 1]]) * np.conj(turn), west[k], east[k])


def _valid(area: shapely.MultiPolygon) -> shapely.MultiPolygon:
    """World coordinates are rounded more coarsely, which can fold a sliver."""
    if area.is_valid:
        return area
    return shapely.multipolygons(shapely.get_parts(shapely.make_valid(area, method="structure", keep_collapsed=False)))


def _next(corner: np.ndarray) -> np.ndarray:
    return np.asarray(corner - corner % 3 + (corner + 1) % 3)


def _each_limit(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a row and a limit for each limit between two columns of classes."""
    counts = abs(one - other)
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.minimum(one, other)[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def _crossing(surface: Surface, edge: np.ndarray, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far from its lower-numbered vertex each half-edge has a level, and where: alike from both sides."""
    vertices, levels = surface.corners.ravel(), surface.levels.ravel()
    a, b = np.where(vertices[edge] < vertices[_next(edge)], [edge, _next(edge)], [_next(edge), edge])
    share = _CLEAR + (1.0 - 2.0 * _CLEAR) * (limit - levels[a]) / (levels[b] - levels[a])
    start, end = _place(surface, a), _place(surface, b)
    return share, start + share * (end - start)


def _place(surface: Surface, corner: np.ndarray) -> np.ndarray:
    points = surface.points[surface.corners.ravel()[corner]]
    return np.asarray(points[:, 0] + 1j * points[:, 1])


def _across_triangles(surface: Surface, classes: np.ndarray, edges: np.ndarray) -> _Boundaries:
    """Return the pieces of the isophones, each with the louder side on its left."""
    triangle, limit = _each_limit(classes.min(axis=1), classes.max(axis=1))
    louder = classes[triangle] > limit[:, None]
    onward = np.roll(louder, -1, axis=1)
    falling, rising = (3 * triangle + one.argmax(axis=1) for one in (louder & ~onward, ~louder & onward))
    ends = np.column_stack([_crossing(surface, edge, edges[limit])[1] for edge in (falling, rising)])
    return _Boundaries(ends, limit + 1, limit)


def _along_walls(surface: Surface, classes: np.ndarray, edges: np.ndarray) -> _Boundaries:
    """Return the parts of walls and rims whose two sides are of different classes."""
    twins, vertices = surface.twins.ravel(), surface.corners.ravel()
    levels, classes = np.append(surface.levels, np.nan), np.append(classes, -1)
    edge = np.flatnonzero((twins < 0) | (twins > np.arange(len(twins))))
    behind = np.where(twins[edge] < 0, -1, [_next(twins[edge]), twins[edge]])
    before = np.array([edge, _next(edge)])
    parted = (levels[before] != levels[behind]).any(axis=0) & ((classes[edge] >= 0) | (classes[behind[0]] >= 0))
    edge, before, behind = edge[parted], before[:, parted], behind[:, parted]

    # Going along each edge, a side changes its class wherever one of its isophones ends.
    every, forward = np.arange(len(edge)), vertices[edge] < vertices[_next(edge)]
    rows, shares = [every, every], [np.zeros(len(edge)), np.ones(len(edge))]
    places, steps = [_place(surface, one) for one in before], [np.zeros((2 * len(edge), 2), int)]
    for side, (half_edge, corners) in enumerate(((edge, before), (twins[edge], behind))):
        start, end = classes[corners]
        row, limit = _each_limit(start, end)
        share, place = _crossing(surface, half_edge[row], edges[limit])
        rows.append(row)
        shares.append(np.where(forward[row], share, 1.0 - share))
        places.append(place)
        steps.append(np.outer(np.sign(end - start)[row], np.arange(2) == side))
    order = np.lexsort([np.concatenate(shares), np.concatenate(rows)])
    row, place, climbed = np.concatenate(rows)[order], np.concatenate(places)[order], np.vstack(steps)[order].cumsum(0)
    sides = climbed - climbed[np.searchsorted(row, row)] + classes[np.column_stack([before[0], behind[0]])][row]
    k = np.flatnonzero((row[1:] == row[:-1]) & (place[1:] != place[:-1]) & (sides[:-1, 0] != sides[:-1, 1]))
    return _Boundaries(np.column_stack([place[k], place[k + 1]]), sides[k, 0], sides[k, 1])
