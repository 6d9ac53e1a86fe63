"""Buildings and barriers as geometry sees them: outlines with a top, and perhaps an underside."""

from copy import copy
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.triangulation import as_complex, fraction_along, segments_of

_CROWDED = 100  # points for each polygon, from which it pays not to make shapes of them
ON_WALL = 0.001  # m; anything nearer to a wall stands on it
OFF_WALL = 0.005  # m; and is moved out to this distance


class Decks(NamedTuple):
    """The decks of bridges, in plane pieces. They screen, and have no walls that reflect."""

    tops: np.ndarray  # 3D polygons
    depths: np.ndarray  # from there to the underside [m]
    is_ground: np.ndarray  # false if it only closes the foot of a wall on a bridge that has no width


NO_DECKS = Decks(np.empty(0, object), np.empty(0), np.empty(0, bool))


class Obstacles(NamedTuple):
    """Obstacles are numbered through: first the buildings, then the barriers."""

    footprints: np.ndarray  # polygons or multipolygons, which may touch and overlap
    roofs: np.ndarray  # altitude [m]
    barriers: np.ndarray  # lines; their Z is the top
    absolute: np.ndarray  # per barrier: Z is an altitude, not a height above the ground
    undersides: np.ndarray  # altitude, by building; minus infinity if it stands on the ground
    feet: np.ndarray  # by barrier: None, or a line of the same segments whose Z is the underside. Both are altitudes
    of_roof: np.ndarray  # by barrier: it stands for the ridges or gables of a pitched roof. These come first
    decks: Decks

    def part(self, chosen: np.ndarray) -> "Obstacles":
        buildings, barriers = np.split(chosen, [len(self.footprints)])
        return Obstacles(
            self.footprints[buildings], self.roofs[buildings], self.barriers[barriers], self.absolute[barriers],
            self.undersides[buildings], self.feet[barriers], self.of_roof[barriers], self.decks,
        )  # fmt: skip

    @property
    def raised(self) -> np.ndarray:
        """Which obstacles are open beneath."""
        return np.r_[np.isfinite(self.undersides), ~shapely.is_missing(self.feet)]

    @property
    def drawn(self) -> "Obstacles":
        """Without the edges of pitched roofs."""
        return self.part(np.r_[np.full(len(self.footprints), True), ~self.of_roof])

    def building_segments(self) -> tuple[np.ndarray, np.ndarray]:
        return outline_segments(self.footprints)

    def barrier_segments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the barriers' straight pieces (n, 2, 3), and the obstacle that each belongs to."""
        parts, barrier = shapely.get_parts(self.barriers, return_index=True)
        segments, part = segments_of(parts, include_z=True)
        return segments, barrier[part] + len(self.footprints)

    def raised_segments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Like `barrier_segments`, for those with an underside: tops, undersides and obstacles."""
        raised = np.flatnonzero(~shapely.is_missing(self.feet))
        parts, barrier = shapely.get_parts(self.barriers[raised], return_index=True)
        tops, part = segments_of(parts, include_z=True)
        feet = segments_of(shapely.get_parts(self.feet[raised]), include_z=True)[0]
        return tops, feet, raised[barrier[part]] + len(self.footprints)

    def building_at(self, points: np.ndarray) -> np.ndarray:
        """Return the highest building that stands on the ground at each point (n, 2), or -1."""
        return topmost(only(self.footprints, np.isinf(self.undersides)), self.roofs, points)

    def is_within_raised(self, places: np.ndarray) -> np.ndarray:
        """Return which places (n, 3) lie between the underside and the roof of a building."""
        raised = np.flatnonzero(np.isfinite(self.undersides))
        if len(raised) == 0:
            return np.zeros(len(places), bool)
        k, place = shapely.STRtree(shapely.points(places[:, :2])).query(self.footprints[raised], predicate="intersects")
        within = (self.undersides[raised[k]] < places[place, 2]) & (places[place, 2] < self.roofs[raised[k]] - 1e-6)
        return np.isin(np.arange(len(places)), place[within])

    def roof_at(self, points: np.ndarray) -> np.ndarray:
        """Return the altitude of that building's roof at each point (n, 2), or minus infinity."""
        return np.append(self.roofs, -np.inf)[self.building_at(points)]

    def touching(self) -> np.ndarray:
        """Return the pairs (2, n) of obstacles that touch, each in both orders, sorted by the first."""
        shapes = np.concatenate([self.footprints, self.barriers])
        pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=ON_WALL)
        return pairs[:, pairs[0] != pairs[1]]

    def touches_walls(self, places: np.ndarray) -> np.ndarray:
        """Return which places (n, 3) are at an obstacle in plan, and not beneath it."""
        shapes = np.concatenate([self.footprints, self.barriers])
        k, place = shapely.STRtree(shapely.points(places[:, :2])).query(shapes, "dwithin", ON_WALL)
        undersides = np.r_[self.undersides, np.full(len(self.barriers), -np.inf)]
        return np.isin(np.arange(len(places)), place[places[place, 2] >= undersides[k]])

    def step_off_walls(self, points: np.ndarray) -> np.ndarray:
        """Return the points (n, 2), those that stand on a wall moved just off it, to its lowest side."""
        spots, shapes = shapely.points(points), np.concatenate([self.footprints, self.barriers])
        near = np.isin(
            np.arange(len(shapes)), shapely.STRtree(shapes).query(shapely.box(*(points - 0.1).T, *(points + 0.1).T))[1]
        )
        nearby = self.part(near)
        walls = np.vstack([nearby.building_segments()[0], nearby.barrier_segments()[0][:, :, :2]])
        tree = shapely.STRtree(shapely.linestrings(walls))
        point, wall = tree.query(spots, predicate="dwithin", distance=ON_WALL)
        order = np.lexsort([wall, point])
        point, first = np.unique(point[order], return_index=True)
        if len(point) == 0:
            return points
        wall = wall[order][first]
        start, end = as_complex(walls[wall]).T
        foot = start + (end - start) * fraction_along(walls[wall], points[point])
        # Straight out first; in a corner, one of the other directions is free.
        turns = np.exp(1j * np.pi / 8 * np.array([0, 8, 2, -2, 6, -6, 1, -1, 3, -3, 5, -5, 7, -7, 4, -4]))
        tries = foot[:, None] - 1j * OFF_WALL * ((end - start) / abs(end - start))[:, None] * turns
        places = np.column_stack([tries.real.ravel(), tries.imag.ravel()])
        roof = self.roof_at(places)
        roof[tree.query(shapely.points(places), predicate="dwithin", distance=ON_WALL)[0]] = np.inf
        best = roof.reshape(tries.shape).argmin(axis=1)
        moved = points.copy()
        moved[point] = places.reshape(*tries.shape, 2)[np.arange(len(point)), best]
        return moved


def only(shapes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return the shapes in their places, with None for those that are not in a mask."""
    return np.where(chosen, shapes, np.array(None))


def outline_segments(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sides (n, 2, 2) of polygons, the outside on their right, and the polygon that each belongs to."""
    parts, polygon = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    segments, ring = segments_of(rings)
    return segments, polygon[part[ring]]


def planes_of(polygons: np.ndarray) -> np.ndarray:
    """Return of each 3D polygon that is not upright its rise to the east and north, and its Z at the origin."""
    points, owner = shapely.get_coordinates(shapely.get_exterior_ring(polygons), include_z=True, return_index=True)
    centre, normal = np.zeros((2, len(polygons), 3))
    np.add.at(centre, owner, points / np.bincount(owner)[owner, None])
    points, same = points - centre[owner], owner[1:] == owner[:-1]
    np.add.at(normal, owner[1:][same], np.cross(points[:-1][same], points[1:][same]))  # Newell's method
    rise = -normal[:, :2] / normal[:, 2:]
    return np.column_stack([rise, centre[:, 2] - (rise * centre[:, :2]).sum(axis=1)])


def _covering(polygons: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the pairs (2, n) of a polygon and a point in it."""
    if len(points) < _CROWDED * len(polygons):
        return np.asarray(shapely.STRtree(shapely.points(points)).query(polygons, predicate="intersects"))
    order, pairs = np.argsort(points[:, 0]), [np.empty((2, 0), int)]
    (x, y), boxes = points[order].T.copy(), shapely.bounds(polygons)
    for k in np.flatnonzero(~np.isnan(boxes[:, 0])):
        first, stop = np.searchsorted(x, boxes[k, 0]), np.searchsorted(x, boxes[k, 2], "right")
        near = first + np.flatnonzero((y[first:stop] >= boxes[k, 1]) & (y[first:stop] <= boxes[k, 3]))
        within = order[near[shapely.intersects_xy(copy(polygons[k]), x[near], y[near])]]  # it prepares the polygon
        pairs.append(np.array([np.full(len(within), k), within]))
    return np.hstack(pairs)


def topmost(polygons: np.ndarray, rank: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the polygon of the highest rank over each point (n, 2), the later of equals, or -1."""
    found = np.full(len(points), -1)
    if len(polygons) and len(points):
        polygon, point = _covering(polygons, points)
        order = np.argsort(rank, kind="stable")
        np.maximum.at(found, point, np.argsort(order)[polygon])
        found = np.append(order, -1)[found]
    return found
