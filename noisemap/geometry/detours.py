"""A lateral path that is open: round what the sight line pierces, and round whatever then stands in its way."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.geometry import lateral
from noisemap.geometry.beams import distance_in_front
from noisemap.geometry.beneath import BENEATH, MET, passes
from noisemap.geometry.bodies import Bodies, SpanFinder, find_spans
from noisemap.geometry.jit import FULL, compiled, inlined, widen
from noisemap.geometry.lateral import Point
from noisemap.geometry.mesh import Blocks, Mesh
from noisemap.geometry.overlay import find_turns, overlay
from noisemap.geometry.route import CLEARANCE, measure_out
from noisemap.geometry.screen import BANK
from noisemap.geometry.visibility import shortest_way
from noisemap.geometry.walk import DECK, start_profile, walk
from noisemap.geometry.walls import top_at, underside_at

NO_WAY = -1
# In a town, each way round meets further houses. One among more blocks than this is given up if it is faint already:
_CROWDED = 4
_FAINT = 10.0  # times the path difference over the top
_FAINT_RANGE = (1.0, 30.0)  # m; the top's screening has its limits
_TALL = 1.0  # m above the lateral plane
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
    over_the_top: float  # the path difference there [m]
    widest: float  # how far a way may swing out [m]
    through_buildings: bool  # those that are not joined to what it goes round count as ground: 5.5.1.3


class Scratch(NamedTuple):
    obstacles: np.ndarray
    corners: np.ndarray
    nodes: np.ndarray
    route: np.ndarray
    profile: np.ndarray
    band: np.ndarray
    finder: SpanFinder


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


@compiled
def _among_bodies(bodies: Bodies, sight: Sight, route: np.ndarray, scratch: Scratch, first: int) -> int:
    """Add to a way's profile the bodies that it does not pass beneath; return its start, or NO_WAY at a deck."""
    count = find_spans(bodies, route, scratch.finder)
    if count == FULL or first < len(scratch.profile) - first + 4 * count + 4:
        return NO_WAY
    lateral.lift(route, sight.source, sight.receiver, scratch.band)
    ends = (sight.source[2], sight.receiver[2])
    for span in scratch.finder.spans[:count]:
        how = passes(scratch.band[: len(route)], span)
        if how == MET and span.obstacle == DECK:
            return NO_WAY
        if how != BENEATH:
            first = overlay(scratch.profile, first, span, (span.top[0], span.top[1]), ends)
    find_turns(route, scratch.profile, first)
    return first


@inlined
def _is_joined(town: Blocks, obstacle: int, obstacles: np.ndarray) -> bool:
    for other in obstacles:  # noqa: SIM110 (numba has no generator expressions)
        if town.block[other] == town.block[obstacle]:
            return True
    return False


@compiled
def _in_the_way(
    town: Blocks, sight: Sight, route: np.ndarray, scratch: Scratch, count: int, joined: bool, found: int
) -> tuple[int, int, bool, bool]:
    """List the obstacles that a route runs through: those `joined` to the listed ones, or else the others.

    Unless `found` is negative, a further cut ties each building, and each tall barrier among the others, to the sight
    line. Return the new counts of obstacles and corners, whether the way stays convex, and whether it is underground.
    """
    source, obstacles, known, underground = sight.source, scratch.obstacles, count, False
    (ux, uy, length), convex = lateral.heading(source, sight.receiver), True
    for k in range(len(route) - 1):
        start, end = route[k + 1], route[k]
        leg = max(end.distance - start.distance, 1e-9)
        for point in scratch.profile[start.point : end.point]:
            onward = (point.x - start.distance) / leg
            x, y = start.x + (end.x - start.x) * onward - source[0], start.y + (end.y - start.y) * onward - source[1]
            along = x * ux + y * uy
            height = sight.heights[0] + (sight.heights[1] - sight.heights[0]) * min(max(along / length, 0.0), 1.0)
            plane = lateral.altitude(source, sight.receiver, along / length)
            clearance, bulge = max(BANK - height, _GRAZING), 0.5 * sight.curvature * along * (length - along)
            underground |= point.ground > plane + max(clearance, bulge)
            obstacle = widen(point.obstacle)
            if obstacle < 0 or point.z <= plane + (clearance if joined else max(clearance, bulge)):
                continue
            if _is_joined(town, obstacle, obstacles[:known]) != joined:
                continue
            if not joined and sight.through_buildings and obstacle < town.buildings:
                continue
            is_building = obstacle < town.buildings
            tied = found >= 0 and (is_building or (not joined and point.z > plane + _TALL))
            if tied and 0.0 < along < length and found + 2 < len(scratch.corners) - 2 * len(town.walls):
                one, other = scratch.corners[found], scratch.corners[found + 1]
                one.along, one.aside = along, y * ux - x * uy
                other.along, other.aside = along, -math.copysign(CLEARANCE, one.aside)
                found += 2
            convex &= tied or lateral.is_listed(obstacles, count, obstacle)
            count = lateral.note(obstacles, count, obstacle)
    return count, found, convex, underground


@compiled
def _at_the_turns(town: Blocks, sight: Sight, route: np.ndarray, obstacles: np.ndarray, count: int) -> int:
    """List the neighbours that carry a wall on where a route turns round its end; a walk may step over those."""
    source = sight.source
    ux, uy, length = lateral.heading(source, sight.receiver)
    for obstacle in obstacles[:count]:
        for other in town.neighbours[town.neighbours_from[obstacle] : town.neighbours_from[obstacle + 1]]:
            if lateral.is_listed(obstacles, count, other):
                continue
            for turn in route[1 : len(route) - 1]:
                share = ((turn.x - source[0]) * ux + (turn.y - source[1]) * uy) / length
                for wall in lateral.walls_of(town, other):
                    along = (turn.x - wall.x) * wall.ux + (turn.y - wall.y) * wall.uy
                    on_wall = abs(distance_in_front(wall, turn.x, turn.y)) < CLEARANCE and 0.0 < along < wall.length
                    z = lateral.altitude(source, sight.receiver, share)
                    if on_wall and underside_at(wall, turn.x, turn.y) < z < top_at(wall, turn.x, turn.y):
                        count = lateral.note(obstacles, count, other)
    return count


@compiled
def _is_faint(town: Blocks, sight: Sight, side: float, scratch: Scratch, count: int, found: int) -> bool:
    """Whether a way that is not found yet lies among many blocks, and will be over 10 dB below the one over the top."""
    blocks = 0
    for k in range(count):
        if blocks <= _CROWDED and not _is_joined(town, scratch.obstacles[k], scratch.obstacles[:k]):
            blocks += 1
    if blocks <= _CROWDED:
        return False
    source, receiver = sight.source, sight.receiver
    turns = lateral.wrap(scratch.corners[:found], side, source, receiver, True, scratch.route)
    direct = math.hypot(lateral.heading(source, receiver)[2], receiver[2] - source[2])
    faint = min(max(_FAINT * sight.over_the_top, _FAINT_RANGE[0]), _FAINT_RANGE[1])
    return lateral.measure(scratch.route[:turns], source, receiver)[0] - direct > faint


@compiled
def _find_way(
    mesh: Mesh, town: Blocks, bodies: Bodies, sight: Sight, side: float, outside: bool, scratch: Scratch
) -> tuple[int, int]:
    """Like `find_way`; the count is NO_WAY if only going round the `outside` of other obstacles closes the side."""
    source, receiver, screened = sight.source, sight.receiver, sight.screened
    count, done, found, convex, tied = sight.pierced, widen(0), widen(0), True, False
    while True:
        count, found, whole = lateral.cut_obstacles(
            town, source, receiver, scratch.obstacles, done, count, scratch.corners, found
        )
        corners, convex, done = scratch.corners[:found], convex and whole, count
        turns = lateral.wrap(corners, side, source, receiver, False, scratch.route) if convex else 0
        if turns > 0:
            lateral.keep_clear(scratch.route[:turns], side)
        elif _is_faint(town, sight, side, scratch, count, found):
            return 0, 0
        else:
            widest = math.inf if tied else sight.widest
            turns = shortest_way(corners, side, source, receiver, screened, widest, scratch.nodes, scratch.route)
        route = scratch.route[:turns]
        if turns <= 2 or (sight.widest < math.inf and lateral.swing(route, source, receiver) > sight.widest):
            return NO_WAY if turns == 0 and tied else 0, 0
        first = follow(mesh, sight.triangle, route, scratch.profile)
        if first != NO_WAY and len(bodies.records) > 0:
            first = _among_bodies(bodies, sight, route, scratch, first)
        if first == NO_WAY:
            return 0, 0
        count = _at_the_turns(town, sight, route, scratch.obstacles, count)
        if count > done:
            continue
        # First what is joined, so that it does not matter in which pieces that is drawn.
        for joined in (True, False):
            count, more, stays, underground = _in_the_way(
                town, sight, route, scratch, count, joined, found if outside else -1
            )
            convex &= stays
            for k in range(found, more):
                along = scratch.corners[k].along
                screened, tied, found = (min(screened[0], along), max(screened[1], along)), True, more
            if count > done:
                break
        if count == done:
            return (0, 0) if underground else (turns, first)
        if _is_faint(town, sight, side, scratch, count, found):
            return 0, 0


@compiled
def find_way(mesh: Mesh, town: Blocks, bodies: Bodies, sight: Sight, side: float, scratch: Scratch) -> tuple[int, int]:
    """Write the way on one side and its profile; return its count of turns, 0 if closed, and where the profile begins.

    It is the shortest one, which is convex unless it leads out of a yard (ISO/TR 17534-3, case T18) or past something
    that stands apart. Where that is tall, the report's case T17 takes the way round its outside.
    """
    turns = first = widen(NO_WAY)
    for attempt in range(2):
        if turns == NO_WAY:
            outside = attempt == 0 and not sight.through_buildings
            turns, first = _find_way(mesh, town, bodies, sight, side, outside, scratch)
    return turns, first
