"""The cuts of obstacles with the lateral plane, and the convex way round them (5.5.1.3)."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, merged, record, widen
from noisemap.geometry.mesh import Blocks
from noisemap.geometry.route import CLEARANCE, measure_out
from noisemap.geometry.rubber_band import blocks, place, stands_out
from noisemap.geometry.triangulation import SNAP_NOISE

LEFT, RIGHT = 1.0, -1.0  # as seen from the source

# A corner of an obstacle's cut with the lateral plane, in plan: from the source towards the receiver, and to the left.
CORNER = record(along="f8", aside="f8", excess="f8")  # `excess`: of the top over the plane

Point = tuple[float, float, float]


@compiled
def terrain_blocks(
    profile: np.ndarray, source_z: float, receiver_z: float, curvature: float, least_rise: float
) -> bool:
    source, receiver = (0.0, source_z), (profile[len(profile) - 1].x, receiver_z)
    for k in range(1, len(profile) - 1):
        ground = (profile[k].x, profile[k].ground)
        if blocks(source, ground, receiver, curvature) and stands_out(profile, k, ground[1], least_rise):
            return True
    return False


@inlined
def is_listed(obstacles: np.ndarray, count: int, obstacle: int) -> bool:
    k = count - 1
    while k >= 0 and obstacles[k] != obstacle:
        k -= 1
    return k >= 0


@inlined
def note(obstacles: np.ndarray, count: int, obstacle: int) -> int:
    if is_listed(obstacles, count, obstacle):
        return count
    obstacles[count] = obstacle
    return count + 1


@compiled
def pierced(
    profile: np.ndarray, source_z: float, receiver_z: float, curvature: float, least_rise: float, obstacles: np.ndarray
) -> tuple[int, tuple[float, float]]:
    """List the obstacles that stand above the ray; return their count, and from which to which distance they do."""
    source, receiver = (0.0, source_z), (profile[len(profile) - 1].x, receiver_z)
    count, nearest, farthest = widen(0), math.inf, 0.0
    for k in range(1, len(profile) - 1):
        above = profile[k].obstacle >= 0 and blocks(source, place(profile[k]), receiver, curvature)
        if above and stands_out(profile, k, profile[k].z, least_rise):
            count = note(obstacles, count, widen(profile[k].obstacle))
            nearest, farthest = min(nearest, profile[k].x), profile[k].x
    return count, (nearest, farthest)


@inlined
def heading(source: Point, receiver: Point) -> Point:
    """Return the direction in plan, and the distance."""
    length = math.sqrt((receiver[0] - source[0]) ** 2 + (receiver[1] - source[1]) ** 2)
    return (receiver[0] - source[0]) / length, (receiver[1] - source[1]) / length, length


@inlined
def _positive(start: float, gain: float, length: float) -> tuple[float, float]:
    """Return from which to which t, within 0 to `length`, start + gain t is above 0; an empty range if nowhere."""
    starts, ends = start > 0.0, start + gain * length > 0.0
    if starts or ends:
        return 0.0 if starts else -start / gain, length if ends else -start / gain
    return length, 0.0


@compiled
def cut_walls(
    walls: np.ndarray, source: Point, receiver: Point, tall: float, corners: np.ndarray, count: int
) -> tuple[int, bool]:
    """Append both ends of each wall as far as it reaches the lateral plane, or the altitude `tall`.

    Return the new count, and whether all walls do so throughout.
    """
    ux, uy, length = heading(source, receiver)
    slope, whole = (receiver[2] - source[2]) / length, True
    for wall in walls:
        along = (wall.x - source[0]) * ux + (wall.y - source[1]) * uy
        aside = (wall.y - source[1]) * ux - (wall.x - source[0]) * uy
        forward, leftward = wall.ux * ux + wall.uy * uy, wall.uy * ux - wall.ux * uy
        excess, gain = wall.top - source[2] - slope * along, wall.rise - slope * forward
        one, other = _positive(excess, gain, wall.length), _positive(wall.top - tall, wall.rise, wall.length)
        if other[0] < other[1] and max(one[0], other[0]) <= min(one[1], other[1]):
            one, other = (min(one[0], other[0]), max(one[1], other[1])), (wall.length, 0.0)
        whole &= max(one[1] - one[0], other[1] - other[0]) == wall.length
        for start, end in (one, other):
            for k in range(2 if start < end else 0):
                corner, t = corners[count], end if k else start
                corner.along, corner.aside, corner.excess = along + forward * t, aside + leftward * t, excess + gain * t
                count += 1
    return count, whole


@merged
def walls_of(town: Blocks, obstacle: int) -> np.ndarray:
    return town.walls[town.walls_from[obstacle] : town.walls_from[obstacle + 1]]


@compiled
def highest_top(walls: np.ndarray, source: Point, receiver: Point) -> tuple[float, float]:
    """Return by how much some walls' tops rise above the lateral plane at most, and their altitude there."""
    ux, uy, length = heading(source, receiver)
    slope, highest = (receiver[2] - source[2]) / length, (-math.inf, -math.inf)
    for wall in walls:
        for t in (0.0, wall.length):
            along = (wall.x + wall.ux * t - source[0]) * ux + (wall.y + wall.uy * t - source[1]) * uy
            top = wall.top + wall.rise * t
            if top - source[2] - slope * along > highest[0]:
                highest = (top - source[2] - slope * along, top)
    return highest


@compiled
def cut_obstacles(
    town: Blocks, source: Point, receiver: Point, obstacles: np.ndarray, done: int, count: int,
    corners: np.ndarray, found: int,
) -> tuple[int, int, bool]:  # fmt: skip
    """Append the cuts of `obstacles[done:count]` to `corners[:found]`, and list and cut those that adjoin them.

    Return both new counts, and whether each cut is surely of one piece. A low or raised neighbour may be no part of
    the same cut, and is left out until a way meets it.
    """
    one_piece = True
    while done < count:
        obstacle, before = obstacles[done], found
        found, whole = cut_walls(walls_of(town, obstacle), source, receiver, math.inf, corners, found)
        ends = 0  # where a top sinks below the plane; with more than two, a building's cut may be in parts
        for corner in corners[before : before if whole else found]:
            ends += abs(corner.excess) < SNAP_NOISE
        one_piece &= whole or (obstacle < town.buildings and ends <= 2)
        if whole or (obstacle < town.buildings and found > before):
            for other in town.neighbours[town.neighbours_from[obstacle] : town.neighbours_from[obstacle + 1]]:
                if town.raised[other] or is_listed(obstacles, count, other):
                    continue
                stop, entire = cut_walls(walls_of(town, other), source, receiver, math.inf, corners, found)
                if stop > found and (entire if whole else not entire and other < town.buildings):
                    obstacles[count], count = other, count + 1
        done += 1
    return count, found, one_piece


@inlined
def altitude(source: Point, receiver: Point, share: float) -> float:
    """Return that of a way at a share of the sight line. Behind the lower end it stays level, clear of the ground."""
    return max(source[2] + (receiver[2] - source[2]) * share, min(source[2], receiver[2]))


@inlined
def crossing(a: Record, b: Record) -> float:
    """Return the share of the way from a to b at which the sight line is crossed, or -1."""
    return a.aside / (a.aside - b.aside) if (a.aside > 0.0) != (b.aside > 0.0) else -1.0


@compiled
def _open_range(corners: np.ndarray, side: float, length: float) -> tuple[float, float]:
    """Return between which distances the corners on one side are to be gone round.

    The range is empty if an obstacle reaches round on that side to behind the source or the receiver.
    """
    behind_source = behind_receiver = past_source = past_receiver = False
    for k in range(0, len(corners), 2):
        a, b = corners[k], corners[k + 1]
        if min(a.along, b.along) > 0.0 and max(a.along, b.along) < length:
            continue
        share = crossing(a, b)
        if share >= 0.0:
            behind_source |= a.along + (b.along - a.along) * share < 0.0
            behind_receiver |= a.along + (b.along - a.along) * share > length
        if (a.along > 0.0) != (b.along > 0.0):
            past_source |= (a.aside - (b.aside - a.aside) * a.along / (b.along - a.along)) * side > 0.0
        if (a.along > length) != (b.along > length):
            past_receiver |= (a.aside + (b.aside - a.aside) * (length - a.along) / (b.along - a.along)) * side > 0.0
    if (behind_source and past_source) or (behind_receiver and past_receiver):
        return 0.0, -1.0
    return 0.0 if behind_source else -math.inf, length if behind_receiver else math.inf


@inlined
def set_turn(turn: Record, source: Point, ux: float, uy: float, along: float, aside: float) -> None:
    turn.x, turn.y, turn.wall = source[0] + along * ux - aside * uy, source[1] + along * uy + aside * ux, -1


@compiled
def wrap(corners: np.ndarray, side: float, source: Point, receiver: Point, roughly: bool, route: np.ndarray) -> int:
    """Write the convex way round the corners on one side, receiver first; return its count of turns, ends included.

    That is 2 if there is nothing to go round, and 0 if the source or the receiver may lie within the hull.

    roughly : pass over all that lies behind either of them
    """
    ux, uy, length = heading(source, receiver)
    nearest, farthest = (0.0, length) if roughly else _open_range(corners, side, length)
    if farthest < nearest:
        return 0
    along, aside = length, 0.0
    set_turn(route[0], source, ux, uy, along, aside)
    count = 1
    while count < len(route) - 1:
        da, ds, found = -along, -aside, False
        reach = math.sqrt(da * da + ds * ds)
        for corner in corners:
            # A corner on the sight line makes a path with no detour.
            a, s = corner.along - along, max(corner.aside * side, 0.0) + CLEARANCE / 10.0 - aside
            outward = ds * a - da * s
            if outward < -SNAP_NOISE * reach or corner.aside * side < -CLEARANCE / 2.0:
                continue
            onward = outward > SNAP_NOISE * reach or a * da + s * ds > reach * reach
            if onward and abs(a) + abs(s) > CLEARANCE and nearest <= corner.along <= farthest:
                da, ds, found, reach = a, s, True, math.sqrt(a * a + s * s)
        if not found:
            break
        along, aside = along + da, aside + ds
        set_turn(route[count], source, ux, uy, along, aside * side)
        count += 1
    set_turn(route[count], source, ux, uy, 0.0, 0.0)
    return count + 1


@compiled
def keep_clear(route: np.ndarray, side: float) -> None:
    """Move each turn outward, so that a wall which the route runs along stays out of its profile."""
    x, y = route[0].x, route[0].y
    for k in range(1, len(route) - 1):
        turn, following = route[k], route[k + 1]
        arriving, leaving = math.hypot(turn.x - x, turn.y - y), math.hypot(following.x - turn.x, following.y - turn.y)
        tx = (turn.x - x) / arriving + (following.x - turn.x) / leaving
        ty = (turn.y - y) / arriving + (following.y - turn.y) / leaving
        scale = side * 2.0 * CLEARANCE / max(tx * tx + ty * ty, 0.01)
        x, y = turn.x, turn.y
        turn.x, turn.y = x + scale * ty, y - scale * tx


@compiled
def swing(route: np.ndarray, source: Point, receiver: Point) -> float:
    """Return how far a route swings out from the sight line."""
    ux, uy, _ = heading(source, receiver)
    farthest = 0.0
    for turn in route:
        farthest = max(farthest, abs((turn.y - source[1]) * ux - (turn.x - source[0]) * uy))
    return farthest


@compiled
def measure(route: np.ndarray, source: Point, receiver: Point) -> tuple[float, float]:
    """Return the length of a route that lies in the lateral plane, and e, the part between its first and last turn."""
    ux, uy, length = heading(source, receiver)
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
    ux, uy, length = heading(source, receiver)
    measure_out(route)
    for k in range(len(route)):
        turn = route[len(route) - 1 - k]
        along = (turn.x - source[0]) * ux + (turn.y - source[1]) * uy
        band[k].x, band[k].z = turn.distance, altitude(source, receiver, along / length)
