"""The ways round the obstacles that a sight line pierces (BUB 5.5.1.3)."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record
from noisemap.geometry.mesh import Blocks
from noisemap.geometry.route import CLEARANCE
from noisemap.geometry.rubber_band import blocks, place
from noisemap.geometry.triangulation import SNAP_NOISE

LEFT, RIGHT = 1.0, -1.0  # as seen from the source

# A corner of an obstacle's cut with the lateral plane, in plan: from the source towards the receiver, and to the left.
CORNER = record(along="f8", aside="f8")

Point = tuple[float, float, float]


@compiled
def terrain_blocks(profile: np.ndarray, source_z: float, receiver_z: float) -> bool:
    source, receiver = (0.0, source_z), (profile[len(profile) - 1].x, receiver_z)
    for k in range(1, len(profile) - 1):
        if profile[k].obstacle < 0 and blocks(source, place(profile[k]), receiver, 0.0):
            return True
    return False


@inlined
def _note(obstacles: np.ndarray, count: int, obstacle: int) -> int:
    for k in range(count):
        if obstacles[k] == obstacle:
            return count
    obstacles[count] = obstacle
    return count + 1


@compiled
def pierced(profile: np.ndarray, source_z: float, receiver_z: float, curvature: float, obstacles: np.ndarray) -> int:
    """List the obstacles that stand above the ray from source to receiver; return their count."""
    source, receiver = (0.0, source_z), (profile[len(profile) - 1].x, receiver_z)
    count = 0
    for k in range(1, len(profile) - 1):
        if profile[k].obstacle >= 0 and blocks(source, place(profile[k]), receiver, curvature):
            count = _note(obstacles, count, profile[k].obstacle)
    return count


@inlined
def _heading(source: Point, receiver: Point) -> Point:
    """Return the direction in plan, and the distance."""
    length = math.hypot(receiver[0] - source[0], receiver[1] - source[1])
    return (receiver[0] - source[0]) / length, (receiver[1] - source[1]) / length, length


@compiled
def cut_obstacles(
    town: Blocks, source: Point, receiver: Point, obstacles: np.ndarray, count: int, corners: np.ndarray
) -> int:
    """Cut `obstacles[:count]`, and all that adjoin them, with the lateral plane; return the count of corners.

    There are none if the cut crosses the sight line behind the source or the receiver, as round a closed yard.
    `obstacles` gains the adjoining ones.
    """
    ux, uy, length = _heading(source, receiver)
    slope = (receiver[2] - source[2]) / length
    found, done, in_sight_line = 0, 0, count
    while done < count:
        obstacle, before = obstacles[done], found
        for w in range(town.walls_from[obstacle], town.walls_from[obstacle + 1]):
            wall = town.walls[w]
            along = (wall.x - source[0]) * ux + (wall.y - source[1]) * uy
            aside = (wall.y - source[1]) * ux - (wall.x - source[0]) * uy
            forward, leftward = wall.ux * ux + wall.uy * uy, wall.uy * ux - wall.ux * uy
            # The cut ends where the plane rises above the wall's top.
            excess, gain = wall.top - source[2] - slope * along, wall.rise - slope * forward
            if excess <= 0.0 and excess + gain * wall.length <= 0.0:
                continue
            start = 0.0 if excess > 0.0 else -excess / gain
            end = wall.length if excess + gain * wall.length > 0.0 else -excess / gain
            a, b = corners[found], corners[found + 1]
            a.along, a.aside = along + forward * start, aside + leftward * start
            b.along, b.aside = along + forward * end, aside + leftward * end
            found += 2
            if (a.aside > 0.0) != (b.aside > 0.0):
                crossing = a.along + (b.along - a.along) * a.aside / (a.aside - b.aside)
                if not 0.0 <= crossing <= length:
                    return 0
        if found > before or done < in_sight_line:
            for k in range(town.neighbours_from[obstacle], town.neighbours_from[obstacle + 1]):
                count = _note(obstacles, count, town.neighbours[k])
        done += 1
    return found


@inlined
def _set_turn(turn: Record, source: Point, ux: float, uy: float, along: float, aside: float) -> None:
    turn.x, turn.y, turn.wall = source[0] + along * ux - aside * uy, source[1] + along * uy + aside * ux, -1


@compiled
def wrap(corners: np.ndarray, side: float, source: Point, receiver: Point, route: np.ndarray) -> int:
    """Write the convex way round the corners on one side, receiver first; return its count of turns, ends included."""
    ux, uy, length = _heading(source, receiver)
    along, aside = length, 0.0
    _set_turn(route[0], source, ux, uy, along, aside)
    count = 1
    while count < len(route) - 1:
        next_along = next_aside = 0.0
        for k in range(len(corners)):
            a, s = corners[k].along, corners[k].aside * side
            if s < -CLEARANCE / 2.0 or abs(a - along) + abs(s - aside) < CLEARANCE:
                continue
            s = max(s, 0.0) + CLEARANCE / 10.0  # a corner on the sight line makes a path with no detour
            da, ds = next_along - along, next_aside - aside
            reach = math.hypot(da, ds)
            outward = (ds * (a - along) - da * (s - aside)) / reach
            beyond = (a - along) * da + (s - aside) * ds > reach * reach
            if outward > SNAP_NOISE or (outward > -SNAP_NOISE and beyond):
                next_along, next_aside = a, s
        if next_aside == 0.0:
            break
        _set_turn(route[count], source, ux, uy, next_along, next_aside * side)
        along, aside = next_along, next_aside
        count += 1
    _set_turn(route[count], source, ux, uy, 0.0, 0.0)
    _keep_clear(route, count + 1, side)
    return count + 1


@compiled
def _keep_clear(route: np.ndarray, count: int, side: float) -> None:
    """Move each turn outward, so that a wall which the route runs along stays out of its profile."""
    x, y = route[0].x, route[0].y
    for k in range(1, count - 1):
        turn, following = route[k], route[k + 1]
        arriving, leaving = math.hypot(turn.x - x, turn.y - y), math.hypot(following.x - turn.x, following.y - turn.y)
        tx = (turn.x - x) / arriving + (following.x - turn.x) / leaving
        ty = (turn.y - y) / arriving + (following.y - turn.y) / leaving
        scale = side * 2.0 * CLEARANCE / max(tx * tx + ty * ty, 0.01)
        x, y = turn.x, turn.y
        turn.x, turn.y = x + scale * ty, y - scale * tx


@compiled
def measure(route: np.ndarray, source: Point, receiver: Point) -> tuple[float, float]:
    """Return the length of a route that lies in the lateral plane, and e, the part between its first and last turn."""
    ux, uy, length = _heading(source, receiver)
    slope = (receiver[2] - source[2]) / length
    total = e = 0.0
    for k in range(len(route) - 1):
        dx, dy = route[k + 1].x - route[k].x, route[k + 1].y - route[k].y
        leg = math.sqrt(dx * dx + dy * dy + (slope * (dx * ux + dy * uy)) ** 2)
        total += leg
        if 0 < k < len(route) - 2:
            e += leg
    return total, e


@compiled
def lift(route: np.ndarray, source: Point, receiver: Point, band: np.ndarray) -> None:
    """Write a route's turns as knots at the altitude of the lateral plane, source first."""
    ux, uy, length = _heading(source, receiver)
    for k in range(len(route)):
        turn = route[len(route) - 1 - k]
        along = (turn.x - source[0]) * ux + (turn.y - source[1]) * uy
        band[k].x, band[k].z = turn.distance, source[2] + (receiver[2] - source[2]) * along / length
