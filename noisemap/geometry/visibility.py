"""The shortest way on one side of a sight line where no convex one will do, as out of a yard: A* on a visibility graph.

All is in the frame of `lateral.CORNER`. A way may swing over to the other side behind the source or the receiver, so
each node there exists twice, once for either end.
"""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record, widen
from noisemap.geometry.lateral import Point, crossing, heading, set_turn
from noisemap.geometry.route import CLEARANCE
from noisemap.geometry.triangulation import SNAP_NOISE

_AT_SOURCE, _OWN_SIDE, _AT_RECEIVER = 0, 1, 2
_OFFSET = 2.0 * CLEARANCE  # of a node from its corner, both outward and onward
_JOINT = CLEARANCE / 5.0  # m; no way leads through a narrower gap
_WINDOW = 4  # walls that join are at most this far apart in the list, as a barrier's two faces alternate
_SHARP = math.cos(math.radians(110.0))  # a corner that turns by more needs a node on either wall

NODE = record(
    along="f8",
    aside="f8",
    walls=("f8", 4),  # the directions in which its two walls leave it
    cost="f8",  # the length of the best way from the start so far
    rest="f8",  # the straight distance to the goal
    previous="i4",
    region="i2",
    done="i2",
)


@inlined
def _leaving(corners: np.ndarray, k: int) -> tuple[float, float]:
    """Return the direction from corner k to the other end of its wall."""
    da, ds = corners[k ^ 1].along - corners[k].along, corners[k ^ 1].aside - corners[k].aside
    length = max(math.sqrt(da * da + ds * ds), 1e-12)
    return da / length, ds / length


@compiled
def _joined(corners: np.ndarray, k: int) -> tuple[float, float, float]:
    """Return the direction of the wall that carries the face on beyond corner k, and the angle of open air there.

    At a free end that is the wall itself, and a full circle.
    """
    ua, us = _leaving(corners, k)
    va, vs, least = ua, us, 2.0 * math.pi
    for j in range(max((k ^ 1) - 2 * _WINDOW, (k ^ 1) & 1), min(k + 2 * _WINDOW + 2, len(corners)), 2):
        if abs(corners[j].along - corners[k].along) + abs(corners[j].aside - corners[k].aside) < _JOINT:
            wa, ws = _leaving(corners, j)
            angle = math.atan2((ua * ws - us * wa) * (1.0 if k & 1 else -1.0), ua * wa + us * ws) % (2.0 * math.pi)
            if 1e-3 < angle < least:
                va, vs, least = wa, ws, angle
    return va, vs, least


@inlined
def _set_node(node: Record, along: float, aside: float, walls: tuple[float, float, float, float], region: int) -> None:
    node.along, node.aside, node.region, node.cost, node.done = along, aside, region, math.inf, 0
    node.walls[0], node.walls[1], node.walls[2], node.walls[3] = walls


@compiled
def _lay_nodes(
    corners: np.ndarray, side: float, length: float, widest: float, ends: tuple[bool, bool], nodes: np.ndarray
) -> int:
    """Write the source, the receiver, and a node just outside each projecting corner; return their count.

    ends : whether a way may swing over behind the source, and behind the receiver
    """
    _set_node(nodes[0], 0.0, 0.0, (0.0, 0.0, 0.0, 0.0), _OWN_SIDE)
    _set_node(nodes[1], length, 0.0, (0.0, 0.0, 0.0, 0.0), _OWN_SIDE)
    count = 2
    for k in range(len(corners)):
        if abs(corners[k].aside) > widest or (corners[k].aside * side < -2.0 * _OFFSET and not (ends[0] or ends[1])):
            continue
        ua, us = _leaving(corners, k)
        va, vs, angle = _joined(corners, k)
        if angle < math.pi + 1e-7 or (k & 1 == 0 and -(ua * va + us * vs) > _SHARP):
            continue
        # Where a roof sinks below the plane, a wall ends that has no second face to lead a way round its tip.
        for back in range(2 if angle == 2.0 * math.pi and abs(corners[k].excess) < SNAP_NOISE else 1):
            facing = 1.0 if (k & 1) != back else -1.0
            along = corners[k].along - _OFFSET * (ua + facing * us)
            aside = corners[k].aside - _OFFSET * (us - facing * ua)
            own = aside * side > 0.0
            for region, wanted in (
                (_OWN_SIDE, own),
                (_AT_SOURCE, ends[0] and not own),
                (_AT_RECEIVER, ends[1] and not own),
            ):
                if wanted:
                    _set_node(nodes[count], along, aside, (ua, us, va, vs), region)
                    count += 1
    return count


@inlined
def _grazes(node: Record, da: float, ds: float) -> bool:
    """Whether a line through a node has both its walls on one side, as each leg of a taut string has."""
    one, other = da * node.walls[1] - ds * node.walls[0], da * node.walls[3] - ds * node.walls[2]
    return bool((min(one, other) > -4.0 * _OFFSET) | (max(one, other) < 4.0 * _OFFSET))


@inlined
def _keeps_side(a: Record, b: Record, screened: tuple[float, float]) -> bool:
    if a.region == b.region or (a.region != _OWN_SIDE and b.region != _OWN_SIDE):
        return bool(a.region == b.region)
    along = a.along + (b.along - a.along) * a.aside / (a.aside - b.aside) if a.aside != b.aside else a.along
    return bool(along < screened[0] if min(a.region, b.region) == _AT_SOURCE else along > screened[1])


@compiled
def _blocker(corners: np.ndarray, likely: int, a: Record, b: Record, ua: float, us: float) -> int:
    """Return the first corner of a wall between two nodes, or -1. The search begins at `likely`."""
    k = likely
    for _ in range(len(corners) // 2):
        p, q = corners[k], corners[k + 1]
        one = ua * (p.aside - a.aside) - us * (p.along - a.along)
        other = ua * (q.aside - a.aside) - us * (q.along - a.along)
        if min(one, other) < _JOINT and max(one, other) > -_JOINT:
            da, ds = q.along - p.along, q.aside - p.aside
            before = da * (a.aside - p.aside) - ds * (a.along - p.along)
            if before * (da * (b.aside - p.aside) - ds * (b.along - p.along)) < 0.0:
                return k
        k = k + 2 if k + 2 < len(corners) else 0
    return -1


@compiled
def _search(corners: np.ndarray, nodes: np.ndarray, start: int, stretch: float, screened: tuple[float, float]) -> bool:
    """Link the nodes from `start`, 0 or 1, to the other of the two; return whether that is reached."""
    goal = nodes[1 - start]
    for node in nodes:
        node.rest = math.sqrt((stretch * (node.along - goal.along)) ** 2 + node.aside**2)
    nodes[start].cost, current, likely = 0.0, start, widen(0)
    while current >= 0 and current != 1 - start:
        here, following, least = nodes[current], -1, math.inf
        here.done = 1
        for k in range(len(nodes)):
            node = nodes[k]
            if node.done:
                continue
            da, ds = node.along - here.along, node.aside - here.aside
            if _grazes(here, da, ds) and _grazes(node, da, ds) and max(k, current) > 1:
                cost = here.cost + math.sqrt((stretch * da) ** 2 + ds * ds)
                if cost < node.cost and cost + node.rest < goal.cost + 1e-9 and _keeps_side(here, node, screened):
                    length = max(math.sqrt(da * da + ds * ds), 1e-12)
                    wall = _blocker(corners, likely, here, node, da / length, ds / length)
                    if wall < 0:
                        node.cost, node.previous = cost, current
                    likely = likely if wall < 0 else wall
            if node.cost + node.rest < least:
                following, least = k, node.cost + node.rest
        current = following
    return current >= 0


@compiled
def shortest_way(
    corners: np.ndarray, side: float, source: Point, receiver: Point, screened: tuple[float, float], widest: float,
    nodes: np.ndarray, route: np.ndarray,
) -> int:  # fmt: skip
    """Write the way, receiver first and clear of its walls; return its count of turns, or 0 if there is none.

    screened : between these distances from the source it must not cross the sight line
    widest : how far it may swing out [m]
    """
    ux, uy, length = heading(source, receiver)
    behind_source = behind_receiver = False
    for k in range(0, len(corners), 2):
        share = crossing(corners[k], corners[k + 1])
        along = corners[k].along + (corners[k + 1].along - corners[k].along) * share
        behind_source |= share >= 0.0 and along < screened[0] - CLEARANCE
        behind_receiver |= share >= 0.0 and along > screened[1] + CLEARANCE
    nodes = nodes[: _lay_nodes(corners, side, length, widest, (behind_source, behind_receiver), nodes)]
    start = widen(behind_receiver)  # a search from within a closed yard ends soonest
    if not _search(corners, nodes, start, math.hypot(1.0, (receiver[2] - source[2]) / length), screened):
        return 0
    count, k = 1, 1 - start
    while k != start:
        count, k = count + 1, widen(nodes[k].previous)
    k = 1 - start
    for turn in range(count):
        set_turn(route[turn if start == 0 else count - 1 - turn], source, ux, uy, nodes[k].along, nodes[k].aside)
        k = widen(nodes[k].previous)
    return count
