"""Walking a straight line from triangle to triangle: the profile of a vertical plane, and what blocks a view."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, prefetch, record, widen
from noisemap.geometry.mesh import Mesh
from noisemap.geometry.triangulation import ground_altitude, locate

# A walk runs this far [m] to the right of its line. A corner or a wall exactly on the line is then always passed
# on the same side, however the scene is turned, and no ray slips between two touching buildings.
ASIDE = 1e-5
DECK = -2  # in place of an obstacle: that of a bridge. Like the ground, it has no way round

POINT = record(
    x="f8",  # distance from the source along the unfolded path, in plan
    z="f8",  # altitude
    ground="f8",  # altitude of the terrain
    g="f8",  # ground factor from here to the next point
    cover="i4",  # likewise, or -1
    obstacle="i4",  # on whose top the point lies, DECK, or -1
)

# The edge that a walk is about to cross: the half-edge beyond it, then how far its left and right end lie to the
# left of the line, then how far they lie along it.
Gate = tuple[int, float, float, float, float]
Foot = tuple[float, float, float, int]  # x, ground, g and cover of a POINT


@inlined
def _first_gate(triangle: Record, x: float, y: float, ux: float, uy: float) -> Gate:
    """Return the edge by which a line from (x, y) in the direction (ux, uy) leaves the triangle."""
    for k in range(3):
        n = k + 1 if k < 2 else 0
        rx, ry, lx, ly = triangle.x[k] - x, triangle.y[k] - y, triangle.x[n] - x, triangle.y[n] - y
        right, left = ux * ry - uy * rx, ux * ly - uy * lx
        if left > 0.0 >= right:
            return widen(triangle.twin[k]), left, right, ux * lx + uy * ly, ux * rx + uy * ry
    return -1, 1.0, 0.0, 0.0, 0.0


@inlined
def _next_gate(edge: Record, gate: Gate, x: float, y: float, ux: float, uy: float) -> Gate:
    _, left, right, left_along, right_along = gate
    one, other = ux * (edge.y - y), uy * (edge.x - x)
    side, along = one - other, ux * (edge.x - x) + uy * (edge.y - y)
    # Multiplying by 0 or 1 is exact. A choice would become a branch, which is guessed wrong every other time.
    is_left = one > other
    new, old = 1.0 * is_left, 1.0 - is_left
    return (
        widen(edge.onward[np.uint64(is_left)]),
        new * side + old * left,
        old * side + new * right,
        new * along + old * left_along,
        old * along + new * right_along,
    )


@inlined
def _enter(edges: np.ndarray, gate: Gate) -> Record:
    """A walk mostly waits for memory, so both ways on are fetched before it is known which is taken."""
    edge = edges[np.uint64(gate[0])]
    prefetch(edges, edge.onward[0])
    prefetch(edges, edge.onward[1])
    return edge


@inlined
def _before(gate: Gate, distance: float) -> bool:
    """Whether the walk meets the edge within `distance`."""
    half_edge, left, right, left_along, right_along = gate
    return half_edge >= 0 and right_along * left - left_along * right < distance * (left - right)


@inlined
def _crossing(gate: Gate) -> tuple[float, float]:
    """Return where the edge is met: the share of its length from the left end, and the distance walked."""
    _, left, right, left_along, right_along = gate
    share = left / (left - right)
    return share, left_along + (right_along - left_along) * share


@inlined
def _prepend(profile: np.ndarray, first: int, foot: Foot, z: float, obstacle: int) -> int:
    point = profile[np.uint64(first - 1)]
    point.x, point.ground, point.g, point.cover = foot
    point.z, point.obstacle = z, obstacle
    return first - 1


@compiled
def start_profile(triangle: Record, x: float, y: float, distance: float, profile: np.ndarray, first: int) -> int:
    """Put the surface under (x, y) before `profile[first]`; return the new first index."""
    ground = ground_altitude(triangle, x, y)
    obstacle = triangle.building if triangle.roof > ground else -1
    return _prepend(
        profile, first, (distance, ground, triangle.g, triangle.cover), max(ground, triangle.roof), obstacle
    )


@compiled
def walk(mesh: Mesh, here: int, start: Record, end: Record, profile: np.ndarray, first: int) -> tuple[int, int]:
    """Extend a profile by the leg from `start` to `end`; return the triangle reached and the new first index.

    Paths are walked from the receiver, whose triangle is known, so the profile is filled from its end and lies in
    `profile[first:]`, source first. `start` and `end` have x, y and their `distance` from the source.
    """
    length = math.sqrt((end.x - start.x) ** 2 + (end.y - start.y) ** 2)
    ux, uy = ((end.x - start.x) / length, (end.y - start.y) / length) if length > 0.0 else (1.0, 0.0)
    x, y = start.x + ASIDE * uy, start.y - ASIDE * ux
    here = locate(mesh.triangles, here, x, y)
    triangle = mesh.triangles[here]
    roof, g, building, cover = triangle.roof, triangle.g, triangle.building, triangle.cover
    gate = _first_gate(triangle, x, y, ux, uy)
    entered, met = 3 * here, 0
    # First only note where something changes, in the unused start of the profile: this loop has no branch to guess.
    while _before(gate, length - ASIDE):  # an end on the edge of a zone is always on its near side
        entered = gate[0]
        edge, note = _enter(mesh.edges, gate), profile[np.uint64(met)]
        note.z, note.x = _crossing(gate)
        note.obstacle = edge.mark
        prefetch(mesh.marks, edge.mark)
        met += edge.mark >= 0
        gate = _next_gate(edge, gate, x, y, ux, uy)
    distance, last = start.distance, end.distance
    for k in range(met):
        mark, share = mesh.marks[np.uint32(profile[k].obstacle)], profile[k].z
        distance = max(min(start.distance - profile[k].x, distance), last)
        ground = mark.ground[0] + (mark.ground[1] - mark.ground[0]) * share
        behind, ahead = max(roof, ground), max(mark.roof, ground)
        foot = (distance, ground, g, cover)
        first = _prepend(profile, first, foot, behind, building if roof > ground else -1)
        fenced = False
        if mark.barrier >= 0:
            top = mark.top[0] + (mark.top[1] - mark.top[0]) * share
            fenced = top > max(behind, ahead)
            if fenced:
                first = _prepend(profile, first, foot, top, mark.barrier)
        roof, g, building, cover = mark.roof, mark.g, mark.building, mark.cover
        _prepend(profile, first, foot, ahead, building if roof > ground else -1)
        first -= fenced | (ahead != behind)
    here = entered // 3
    return here, start_profile(mesh.triangles[here], end.x, end.y, end.distance, profile, first)


@compiled
def look(
    mesh: Mesh, here: int, x: float, y: float, ux: float, uy: float, z: float, start: float, end: float
) -> tuple[int, int]:
    """Return the first wall in a direction, and the one that stands highest in view; -1 for none.

    The view is from altitude z and has come `start` metres at (x, y). It ends after `end` metres in all, or at the
    first wall that is as high as z.
    """
    gate = _first_gate(mesh.triangles[locate(mesh.triangles, here, x, y)], x, y, ux, uy)
    first = highest = -1
    steepest = -math.inf
    while steepest < 0.0 and _before(gate, end - start):
        edge = _enter(mesh.edges, gate)
        if edge.wall >= 0:
            mark = mesh.marks[edge.mark]
            share, walked = _crossing(gate)
            top = max(mark.roof, mark.top[0] + (mark.top[1] - mark.top[0]) * share)
            slope = (top - z) / max(start + walked, ASIDE)
            if first < 0:
                first = edge.wall
            if slope > steepest:
                steepest, highest = slope, edge.wall
        gate = _next_gate(edge, gate, x, y, ux, uy)
    return first, highest
