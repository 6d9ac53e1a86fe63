"""One triangulation that holds terrain, buildings, barriers and ground zones, laid out for walking."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.jit import entry, record
from noisemap.geometry.noding import edges_near, node
from noisemap.geometry.obstacles import Obstacles, outline_segments, topmost
from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import (
    NO_TOP,
    Triangulation,
    distinct_points,
    fraction_along,
    probe_points,
    segments_of,
    snap_rounded,
    triangulate,
    triangulate_edges,
)
from noisemap.geometry.walls import WALL, Faces, connected, join_faces, raised_walls, segments_under, wall_ends

_MARGIN = 10.0  # m of mesh round everything that a path can touch

# What a walker finds on entering a triangle by this half-edge, whose start is then on the left.
EDGE = record(
    x="f8",  # of the corner ahead
    y="f8",
    onward=("i4", 2),  # the next half-edge if that corner is on the right (0) or on the left (1); -1 at the rim
    mark="i4",  # or -1 if nothing changes here
    wall="i4",  # that faces the walker, or -1
)
MARK = record(
    ground=("f8", 2),  # left and right end
    top=("f8", 2),  # of a barrier
    roof="f8",  # ahead
    g="f8",
    building="i4",
    cover="i4",
    barrier="i4",
)


class Mesh(NamedTuple):
    triangles: np.ndarray  # TRIANGLE
    edges: np.ndarray  # EDGE
    marks: np.ndarray  # MARK
    is_level: bool


class Blocks(NamedTuple):
    """The walls and the neighbours of each obstacle k, from `..._from[k]` to `..._from[k + 1]`."""

    walls: np.ndarray  # WALL
    walls_from: np.ndarray
    neighbours: np.ndarray
    neighbours_from: np.ndarray
    block: np.ndarray  # of each obstacle: the first of those that it is joined to, by way of others too
    members: np.ndarray  # of the block that obstacle k is the first of
    members_from: np.ndarray
    raised: np.ndarray  # whether each obstacle is open beneath
    buildings: int  # how many of the obstacles, the first, are buildings or their pitched roofs


class Zones(NamedTuple):
    polygons: np.ndarray  # the later one wins
    g: np.ndarray
    default: float
    hard_roofs: bool  # G is 0 on buildings, not that of the ground under them
    covers: np.ndarray  # polygons of woods, works and housing; the later one wins


def build_mesh(terrain: Terrain, obstacles: Obstacles, zones: Zones, bounds: np.ndarray) -> tuple[Mesh, Blocks]:
    """Build the mesh for sources and receivers within `bounds` (xmin, ymin, xmax, ymax)."""
    outlines, building = obstacles.building_segments()
    barriers, barrier = obstacles.barrier_segments()
    raised, aloft = obstacles.raised, raised_walls(obstacles)
    outlines, building = outlines[~raised[building]], building[~raised[building]]
    barriers, barrier = barriers[~raised[barrier]], barrier[~raised[barrier]]
    segments, owner = np.vstack([outlines, barriers[:, :, :2]]), np.concatenate([building, barrier])
    borders = outline_segments(np.concatenate([zones.polygons, zones.covers]))[0]
    plan = _triangulate_within(np.r_[bounds, wall_ends(aloft).ravel()], segments, borders, terrain.edges)

    triangles = plan.records(terrain.altitude(plan.points))
    centres = np.column_stack([triangles["x"].mean(axis=1), triangles["y"].mean(axis=1)])
    triangles["building"] = obstacles.building_at(centres)
    triangles["roof"] = np.append(obstacles.roofs, NO_TOP)[triangles["building"]]
    g = np.append(zones.g, zones.default)[topmost(zones.polygons, np.arange(len(zones.g)), centres)]
    triangles["g"] = np.where((triangles["building"] >= 0) & zones.hard_roofs, 0.0, g)
    triangles["cover"] = topmost(zones.covers, np.arange(len(zones.covers)), centres)

    marked = np.flatnonzero(plan.fixed.ravel() & (plan.twins.ravel() >= 0))
    edges, marks = np.empty(plan.corners.size, EDGE), np.empty(len(marked), MARK)
    lay_edges(triangles, marked, edges, marks)
    if len(barriers):
        absolute = obstacles.absolute[barrier - len(obstacles.footprints)]
        _raise_barriers(marks, _ends_of(plan, marked), barriers, barrier, absolute)

    rising = (marks["building"] >= 0) | (marks["barrier"] >= 0)
    upright, marked = marks[rising], marked[rising]
    behind = plan.twins.ravel()[marked] // 3
    tops = np.maximum(upright["top"], upright["roof"][:, None])
    exposed = (tops > np.maximum(upright["ground"], triangles["roof"][behind, None]) + 1e-6).any(axis=1)
    face_owner = np.where(upright["top"].mean(axis=1) >= upright["roof"], upright["barrier"], upright["building"])
    faces = Faces(_ends_of(plan, marked[exposed]), tops[exposed], face_owner[exposed], behind[exposed])
    walls, edges["wall"][marked[exposed]] = join_faces(faces, segments, owner)
    if len(aloft):
        aloft["triangle"] = probe_points(triangles, wall_ends(aloft).mean(axis=1))[0]
        walls = np.concatenate([walls, aloft], dtype=WALL)
        order = np.argsort(walls["obstacle"], kind="stable")
        walls, edges["wall"] = walls[order], np.append(np.argsort(order), -1)[edges["wall"]]

    numbers = np.arange(len(obstacles.footprints) + len(obstacles.barriers) + 1)
    one, other = obstacles.touching()
    block = connected(len(numbers) - 1, one, other)
    members = np.argsort(block, kind="stable")
    walls_from, neighbours_from, members_from = (
        np.searchsorted(keys, numbers) for keys in (walls["obstacle"], one, block[members])
    )
    buildings = len(obstacles.footprints) + int(obstacles.of_roof.sum())
    blocks = Blocks(walls, walls_from, other.copy(), neighbours_from, block, members, members_from, raised, buildings)
    return Mesh(triangles, edges, marks, bool(np.ptp(triangles["z"]) < 1e-6)), blocks


def _triangulate_within(places: np.ndarray, walls: np.ndarray, borders: np.ndarray, edges: np.ndarray) -> Triangulation:
    """edges : of the terrain"""
    reached = np.vstack([places.reshape(-1, 2), walls.reshape(-1, 2)])
    low, high = np.floor(reached.min(axis=0) - _MARGIN), np.ceil(reached.max(axis=0) + _MARGIN)
    frame = shapely.box(*low, *high)

    def clipped(lines: np.ndarray) -> np.ndarray:
        return segments_of(shapely.get_parts(shapely.clip_by_rect(shapely.linestrings(lines), *frame.bounds)))[0]

    def inside(lines: np.ndarray) -> np.ndarray:
        middles = (lines[:, 0] + lines[:, 1]) / 2
        return np.asarray(((middles >= low) & (middles <= high)).all(axis=1))

    drawn = np.vstack([clipped(borders), segments_of(np.array([frame.exterior]))[0], walls])
    pieces, whole = node(snap_rounded(drawn), edges)
    vertices, index = distinct_points(np.vstack([pieces[inside(pieces)], edges[whole & inside(edges)]]).reshape(-1, 2))
    try:
        return triangulate_edges(vertices, index.reshape(-1, 2))
    except RuntimeError:  # crossings within a micrometre of each other
        return triangulate(np.vstack([clipped(edges), drawn]), np.empty((0, 2)))


def _raise_barriers(
    marks: np.ndarray, ends: np.ndarray, segments: np.ndarray, obstacle: np.ndarray, absolute: np.ndarray
) -> None:
    """Give each mark on a barrier its top; of barriers drawn on one line, the highest counts."""
    near = edges_near(ends, segments)
    mark, segment = segments_under(ends[near], segments)
    mark = near[mark]
    along = np.column_stack([fraction_along(segments[segment], ends[mark, k]) for k in (0, 1)])
    top = segments[segment, :1, 2] * (1 - along) + segments[segment, 1:, 2] * along
    top += np.where(absolute[segment, None], 0.0, marks["ground"][mark])
    order = np.lexsort([segment, top.mean(axis=1).round(6)])[::-1]
    highest = order[np.unique(mark[order], return_index=True)[1]]
    marks["top"][mark[highest]], marks["barrier"][mark[highest]] = top[highest], obstacle[segment[highest]]


def _ends_of(plan: Triangulation, half_edges: np.ndarray) -> np.ndarray:
    triangle, k = np.divmod(half_edges, 3)
    return np.asarray(plan.points[plan.corners[triangle[:, None], (k[:, None] + [0, 1]) % 3]])


@entry
def lay_edges(triangles: np.ndarray, marked: np.ndarray, edges: np.ndarray, marks: np.ndarray) -> None:
    """Fill in all but walls and barriers, given the half-edges at which something changes."""
    for half_edge in range(len(edges)):
        edge, triangle, k = edges[half_edge], triangles[half_edge // 3], half_edge % 3
        edge.x, edge.y, edge.mark, edge.wall = triangle.x[(k + 2) % 3], triangle.y[(k + 2) % 3], -1, -1
        edge.onward[0], edge.onward[1] = triangle.twin[(k + 2) % 3], triangle.twin[(k + 1) % 3]
    for m in range(len(marks)):
        mark, triangle, k = marks[m], triangles[marked[m] // 3], marked[m] % 3
        edges[marked[m]].mark = m
        mark.ground[0], mark.ground[1] = triangle.z[k], triangle.z[(k + 1) % 3]
        mark.top[0], mark.top[1], mark.barrier = NO_TOP, NO_TOP, -1
        mark.roof, mark.g, mark.building, mark.cover = triangle.roof, triangle.g, triangle.building, triangle.cover
