"""Image sources of any order, found from the receiver's side.

A beam holds all rays that reach the receiver by one sequence of walls. Its apex is the receiver's image in those
walls, so a source lies in the beam exactly if its image source has a path, and as far from the apex as that image
is from the receiver. Two half-planes make up the direct beams.

Directions within a beam are given as a *bearing*, side / (|side| + forward), which runs from -1 on the right to 1 on
the left like an angle, but needs no trigonometry.
"""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record
from noisemap.geometry.route import CLEARANCE

# The direct beams start this far [m] from the receiver, in a direction that no scene is drawn in. No source then
# passes through an apex, and a ray to the joint of two walls is reflected by just one of them.
_OFF_CENTRE = 2e-5
_OFF_END = 5.0 * CLEARANCE

BEAM = record(
    x="f8",  # apex
    y="f8",
    fx="f8",  # forward: square to the last wall, of length 1
    fy="f8",
    near="f8",  # from the apex to that wall
    low="f8",  # bearings
    high="f8",
    screen_distance="f8",  # the worst screen before that wall, if the distance is above 0
    screen_z="f8",
    weight="f8",  # how many beams it stands for, as far as the sampled sources in it go
    onward="f8",  # likewise for the beams that it makes in turn
    kept="f8",  # a guess of the share that its reflections keep
    parent="i4",
    wall="i4",  # or -1
    order="i4",
    touches="i4",  # all its paths count as touching a patch
    panel="i4",  # the tilted surface in which the apex is mirrored, or -1; such a beam is otherwise like a direct one
)

Bound = tuple[float, float, float]  # nx, ny, offset: inside is where n·(point - apex) >= offset


@compiled
def start_beams(beams: np.ndarray, x: float, y: float, heading: float, panel: int) -> None:
    """Write the two half-planes round a point. `heading` [rad] must turn with the scene."""
    for k in range(2):
        beam = beams[k]
        beam.x, beam.y = x + _OFF_CENTRE * math.cos(heading), y + _OFF_CENTRE * math.sin(heading)
        beam.fx, beam.fy = (1 - 2 * k) * math.cos(heading), (1 - 2 * k) * math.sin(heading)
        beam.near, beam.low, beam.high = 0.0, -1.0, 1.0
        beam.weight = beam.onward = beam.kept = 1.0
        beam.screen_distance = beam.screen_z = 0.0
        beam.parent, beam.wall, beam.order, beam.panel, beam.touches = -1, -1, 0, panel, panel >= 0


@inlined
def direction_of(beam: Record, bearing: float) -> tuple[float, float]:
    """Return a vector, not of length 1, that points along a bearing."""
    forward = 1.0 - abs(bearing)
    return forward * beam.fx - bearing * beam.fy, forward * beam.fy + bearing * beam.fx


@inlined
def bearing_of(beam: Record, x: float, y: float) -> float:
    forward = (x - beam.x) * beam.fx + (y - beam.y) * beam.fy
    side = (y - beam.y) * beam.fx - (x - beam.x) * beam.fy
    return side / (abs(side) + max(forward, 1e-12))


@inlined
def bounds_of(beam: Record) -> tuple[Bound, Bound, Bound]:
    lx, ly = direction_of(beam, beam.low)
    hx, hy = direction_of(beam, beam.high)
    return (beam.fx, beam.fy, beam.near), (-ly, lx, 0.0), (hy, -hx, 0.0)


@compiled
def clip(beam: Record, reach: float, x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """Return from which to which t the point (x + t dx, y + t dy) is in the beam, within 0 to 1; empty if none."""
    x, y = x - beam.x, y - beam.y
    start, end = 0.0, 1.0
    for nx, ny, offset in bounds_of(beam):
        inside, rate = nx * x + ny * y - offset, nx * dx + ny * dy
        if inside < 0.0:
            if inside + rate <= 0.0:
                return 0.0, 0.0
            start = max(start, -inside / rate)
        elif inside + rate < 0.0:
            end = min(end, -inside / rate)
    if max(x * x + y * y, (x + dx) ** 2 + (y + dy) ** 2) > reach * reach:
        square, half = dx * dx + dy * dy, x * dx + y * dy
        discriminant = half * half - square * (x * x + y * y - reach * reach)
        if discriminant <= 0.0:
            return 0.0, 0.0
        start = max(start, (-half - math.sqrt(discriminant)) / square)
        end = min(end, (-half + math.sqrt(discriminant)) / square)
    return start, end


@inlined
def meets_bearing(beam: Record, bearing: float, x: float, y: float, dx: float, dy: float) -> float:
    """Return the t at which (x + t dx, y + t dy) lies on a bearing."""
    bx, by = direction_of(beam, bearing)
    rate = bx * dy - by * dx
    return (by * (x - beam.x) - bx * (y - beam.y)) / rate if rate != 0.0 else 0.0


@inlined
def distance_in_front(wall: Record, x: float, y: float) -> float:
    return (x - wall.x) * wall.uy - (y - wall.y) * wall.ux


@inlined
def meets_wall(wall: Record, x: float, y: float, dx: float, dy: float) -> float:
    """Return the t at which (x + t dx, y + t dy) is in line with a wall; -1 if the two are parallel."""
    rate = dx * wall.uy - dy * wall.ux
    return -distance_in_front(wall, x, y) / rate if abs(rate) > 1e-4 else -1.0


@compiled
def reflect(beams: np.ndarray, parent: int, walls: np.ndarray, w: int, start: float, end: float, child: Record) -> None:
    """Make `child` the beam that leaves wall w between the shares `start` and `end` of its length."""
    beam, wall = beams[parent], walls[w]
    child.near = distance_in_front(wall, beam.x, beam.y)
    child.fx, child.fy = wall.uy, -wall.ux
    child.x, child.y = beam.x - 2.0 * child.near * child.fx, beam.y - 2.0 * child.near * child.fy
    dx, dy = wall.ux * wall.length, wall.uy * wall.length
    one = bearing_of(child, wall.x + start * dx, wall.y + start * dy)
    other = bearing_of(child, wall.x + end * dx, wall.y + end * dy)
    child.low, child.high = min(one, other), max(one, other)
    child.parent, child.wall, child.order, child.panel = parent, w, beam.order + 1, -1


@compiled
def lay_route(beams: np.ndarray, b: int, source: tuple[float, float], route: np.ndarray) -> int:
    """Write the reflection points of beam b and the source after the receiver in `route[0]`; return the count."""
    x, y = source
    beam = beams[b]
    count = beam.order + 2
    route[count - 1].x, route[count - 1].y, route[count - 1].wall = x, y, -1
    while beam.order > 0:
        forward = (x - beam.x) * beam.fx + (y - beam.y) * beam.fy
        share = beam.near / max(forward, beam.near)
        x, y = beam.x + (x - beam.x) * share, beam.y + (y - beam.y) * share
        turn = route[beam.order]
        turn.x, turn.y, turn.wall = x + CLEARANCE * beam.fx, y + CLEARANCE * beam.fy, beam.wall
        beam = beams[beam.parent]
    return count


@compiled
def leave_corners(walls: np.ndarray, route: np.ndarray) -> None:
    """Move reflection points off the ends of their walls, so that a ray into a corner does not touch the other wall."""
    for turn in route[1 : len(route) - 1]:
        wall = walls[turn.wall]
        along, least = (turn.x - wall.x) * wall.ux + (turn.y - wall.y) * wall.uy, min(_OFF_END, wall.length / 2.0)
        shift = min(max(along, least), wall.length - least) - along
        turn.x, turn.y = turn.x + shift * wall.ux, turn.y + shift * wall.uy


@compiled
def wide_enough(beams: np.ndarray, b: int, walls: np.ndarray, route: np.ndarray, least: float) -> bool:
    """Whether every reflector of a route is at least `least` metres wide in plan, as the ray sees it."""
    beam = beams[b]
    while beam.order > 0:
        turn = route[beam.order + 1]
        dx, dy = turn.x - beam.x, turn.y - beam.y
        if (walls[beam.wall].surface * (dx * beam.fx + dy * beam.fy)) ** 2 < least**2 * (dx * dx + dy * dy):
            return False
        beam = beams[beam.parent]
    return True
