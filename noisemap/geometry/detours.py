"""A lateral path that is open: round what the sight line pierces, and round whatever then stands in its way."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.geometry import lateral
from noisemap.geometry.jit import compiled, inlined, widen
from noisemap.geometry.lateral import Point
from noisemap.geometry.mesh import Blocks, Mesh
from noisemap.geometry.route import measure_out
from noisemap.geometry.screen import BANK
from noisemap.geometry.visibility import shortest_way
from noisemap.geometry.walk import start_profile, walk

NO_WAY = -1
_GRAZING = 1e-3  # m; what stands less above the lateral plane is not in the way


class Sight(NamedTuple):
    """A screened sight line, and the method's rules for the ways round."""

    source: Point
    receiver: Point
    heights: tuple[float, float]  # of the two above the ground
    triangle: int  # of the receiver
    curvature: float  # of the ray; what stays below it is not in the way
    pierced: int  # how many obstacles it pierces: the first of `Scratch.obstacles`
    screened: tuple[float, float]  # from which to which distance
    widest: float  # how far a way may swing out [m]
    through_buildings: bool  # those that stand apart from the pierced ones count as ground: BUB 5.5.1.3


class Scratch(NamedTuple):
    obstacles: np.ndarray
    corners: np.ndarray
    nodes: np.ndarray
    route: np.ndarray
    profile: np.ndarray


@compiled
def follow(mesh: Mesh, here: int, route: np.ndarray, profile: np.ndarray) -> int:
    """Like `unfold`, for a route of any number of legs; return where the profile begins, or NO_WAY if it is full."""
    measure_out(route)
    first = start_profile(mesh.triangles[here], route[0].x, route[0].y, route[0].distance, profile, len(profile))
    route[0].point = first
    for k in range(1, len(route)):
        if first < 2 * len(mesh.marks) + 2:
            return NO_WAY
        here, first = walk(mesh, here, route[k - 1], route[k], profile, first)
        route[k].point = first
    return first


@inlined
def _touches(town: Blocks, obstacle: int, obstacles: np.ndarray) -> bool:
    for k in range(town.neighbours_from[obstacle], town.neighbours_from[obstacle + 1]):
        for other in obstacles:
            if other == town.neighbours[k]:
                return True
    return False


@compiled
def _in_the_way(
    town: Blocks, sight: Sight, route: np.ndarray, profile: np.ndarray, obstacles: np.ndarray, count: int
) -> tuple[int, bool]:
    """Add the obstacles that a route runs through to the list; return its count, and whether it runs underground."""
    source, known, underground = sight.source, count, False
    ux, uy, length = lateral.heading(source, sight.receiver)
    for k in range(len(route) - 1):
        start, end = route[k + 1], route[k]
        begins = (start.x - source[0]) * ux + (start.y - source[1]) * uy
        gain = ((end.x - start.x) * ux + (end.y - start.y) * uy) / max(end.distance - start.distance, 1e-9)
        for point in profile[start.point : end.point]:
            along = begins + gain * (point.x - start.distance)
            share = along / length
            height = sight.heights[0] + (sight.heights[1] - sight.heights[0]) * share
            bulge = 0.5 * sight.curvature * along * (length - along)
            z = source[2] + (sight.receiver[2] - source[2]) * share + max(bulge, BANK - height, _GRAZING)
            underground |= point.ground > z
            obstacle = widen(point.obstacle)
            if point.z > z and obstacle >= 0:
                passes = sight.through_buildings and obstacle < town.buildings
                if not passes or _touches(town, obstacle, obstacles[:known]):
                    count = lateral.note(obstacles, count, obstacle)
    return count, underground


@compiled
def find_way(mesh: Mesh, town: Blocks, sight: Sight, side: float, scratch: Scratch) -> tuple[int, int]:
    """Write the way on one side and its profile; return its count of turns, 0 if closed, and where the profile begins.

    It is convex where it can be, and taken round the outside of what it meets: ISO/TR 17534-3, case T17. Out of a yard
    (case T18), and where a top sinks below the lateral plane, it is the shortest one.
    """
    source, receiver = sight.source, sight.receiver
    count, done, found, convex = sight.pierced, widen(0), widen(0), True
    while True:
        count, found, whole = lateral.cut_obstacles(
            town, source, receiver, scratch.obstacles, done, count, scratch.corners, found
        )
        convex &= whole and (done == 0 or not sight.through_buildings)
        corners, done = scratch.corners[:found], count
        turns = lateral.wrap(corners, side, source, receiver, scratch.route) if convex else 0
        if turns > 0:
            lateral.keep_clear(scratch.route[:turns], side)
        else:
            convex = False
            turns = shortest_way(
                corners, side, source, receiver, sight.screened, sight.widest, scratch.nodes, scratch.route
            )
        route = scratch.route[:turns]
        if turns <= 2 or (sight.widest < math.inf and lateral.swing(route, source, receiver) > sight.widest):
            return 0, 0
        first = follow(mesh, sight.triangle, route, scratch.profile)
        if first == NO_WAY:
            return 0, 0
        count, underground = _in_the_way(town, sight, route, scratch.profile, scratch.obstacles, count)
        if count == done:
            return (0, 0) if underground else (turns, first)
