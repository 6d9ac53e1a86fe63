"""Buildings and barriers as geometry sees them: outlines with a top."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.triangulation import as_complex, fraction_along, segments_of

ON_WALL = 0.001  # m; anything nearer to a wall stands on it
OFF_WALL = 0.005  # m; and is moved out to this distance


class Obstacles(NamedTuple):
    """Obstacles are numbered through: first the buildings, then the barriers."""

    footprints: np.ndarray  # polygons or multipolygons, which may touch and overlap
    roofs: np.ndarray  # altitude [m]
    barriers: np.ndarray  # lines; their Z is the top
    absolute: np.ndarray  # per barrier: Z is an altitude, not a height above the ground

    def part(self, chosen: np.ndarray) -> "Obstacles":
        buildings, barriers = np.split(chosen, [len(self.footprints)])
        return Obstacles(
            self.footprints[buildings], self.roofs[buildings], self.barriers[barriers], self.absolute[barriers]
        )

    def building_segments(self) -> tuple[np.ndarray, np.ndarray]:
        return outline_segments(self.footprints)

    def barrier_segments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the barriers' straight pieces (n, 2, 3), and the obstacle that each belongs to."""
        parts, barrier = shapely.get_parts(self.barriers, return_index=True)
        segments, part = segments_of(parts, include_z=True)
        return segments, barrier[part] + len(self.footprints)

    def building_at(self, points: np.ndarray) -> np.ndarray:
        """Return the highest building over each point (n, 2), or -1."""
        return topmost(self.footprints, self.roofs, points)

    def roof_at(self, points: np.ndarray) -> np.ndarray:
        """Return the altitude of the roof over each point (n, 2), or minus infinity."""
        return np.append(self.roofs, -np.inf)[self.building_at(points)]

    def touching(self) -> np.ndarray:
        """Return the pairs (2, n) of obstacles that touch, each in both orders, sorted by the first."""
        shapes = np.concatenate([self.footprints, self.barriers])
        pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=ON_WALL)
        return pairs[:, pairs[0] != pairs[1]]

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


def outline_segments(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sides (n, 2, 2) of polygons, the outside on their right, and the polygon that each belongs to."""
    parts, polygon = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    segments, ring = segments_of(rings)
    return segments, polygon[part[ring]]


def topmost(polygons: np.ndarray, rank: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the polygon of the highest rank over each point (n, 2), the later of equals, or -1."""
    found = np.full(len(points), -1)
    if len(polygons) and len(points):
        polygon, point = shapely.STRtree(shapely.points(points)).query(polygons, predicate="intersects")
        order = np.argsort(rank, kind="stable")
        np.maximum.at(found, point, np.argsort(order)[polygon])
        found = np.append(order, -1)[found]
    return found
