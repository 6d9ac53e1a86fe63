"""One triangulation that holds terrain, buildings, barriers and ground zones, laid out for walking."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.jit import record
from noisemap.geometry.obstacles import Obstacles, outline_segments, topmost
from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import (
    NO_TOP,
    Triangulation,
    fraction_along,
    probe_points,
    segments_of,
    triangulate,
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
    plan = _triangulate_within(np.r_[bounds, wall_ends(aloft).ravel()], segments, np.vstack([terrain.edges, borders]))

    triangles = plan.records(terrain.altitude(plan.points))
    centres = plan.points[plan.corners].mean(axis=1)
    triangles["building"] = obstacles.building_at(centres)
    triangles["roof"] = np.append(obstacles.roofs, NO_TOP)[triangles["building"]]
    g = np.append(zones.g, zones.default)[topmost(zones.polygons, np.arange(len(zones.g)), centres)]
    triangles["g"] = np.where((triangles["building"] >= 0) & zones.hard_roofs, 0.0, g)
    triangles["cover"] = topmost(zones.covers, np.arange(len(zones.covers)), centres)

    marked = np.flatnonzero(plan.fixed.ravel() & (plan.twins.ravel() >= 0))
    ahead, k = np.divmod(marked, 3)
    corner = (ahead[:, None], (k[:, None] + [0, 1]) % 3)
    ends = plan.points[plan.corners[corner]]
    marks = np.zeros(len(marked), MARK)
    marks["ground"] = triangles["z"][corner]
    for field in ("roof", "g", "building", "cover"):
        marks[field] = triangles[field][ahead]
    _raise_barriers(marks, ends, barriers, barrier, obstacles.absolute[barrier - len(obstacles.footprints)])

    behind = plan.twins.ravel()[marked] // 3
    tops = np.maximum(marks["top"], marks["roof"][:, None])
    exposed = (tops > np.maximum(marks["ground"], triangles["roof"][behind, None]) + 1e-6).any(axis=1)
    face_owner = np.where(marks["top"].mean(axis=1) >= marks["roof"], marks["barrier"], marks["building"])
    faces = Faces(ends[exposed], tops[exposed], face_owner[exposed], behind[exposed])
    edges = _edge_table(plan, marked)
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


def _triangulate_within(places: np.ndarray, walls: np.ndarray, ground_lines: np.ndarray) -> Triangulation:
    reached = np.vstack([places.reshape(-1, 2), walls.reshape(-1, 2)])
    frame = shapely.box(*np.floor(reached.min(axis=0) - _MARGIN), *np.ceil(reached.max(axis=0) + _MARGIN))
    clipped = shapely.clip_by_rect(shapely.linestrings(ground_lines), *frame.bounds)
    inner, _ = segments_of(np.append(shapely.get_parts(clipped), frame.exterior))
    return triangulate(np.vstack([inner, walls]), np.empty((0, 2)))


def _raise_barriers(
    marks: np.ndarray, ends: np.ndarray, segments: np.ndarray, obstacle: np.ndarray, absolute: np.ndarray
) -> None:
    """Give each mark on a barrier its top; of barriers drawn on one line, the highest counts."""
    marks["top"], marks["barrier"] = NO_TOP, -1
    if len(segments) == 0:
        return
    mark, segment = segments_under(ends, segments)
    along = np.column_stack([fraction_along(segments[segment], ends[mark, k]) for k in (0, 1)])
    top = segments[segment, :1, 2] * (1 - along) + segments[segment, 1:, 2] * along
    top += np.where(absolute[segment, None], 0.0, marks["ground"][mark])
    order = np.lexsort([segment, top.mean(axis=1).round(6)])[::-1]
    highest = order[np.unique(mark[order], return_index=True)[1]]
    marks["top"][mark[highest]], marks["barrier"][mark[highest]] = top[highest], obstacle[segment[highest]]


def _edge_table(plan: Triangulation, marked: np.ndarray) -> np.ndarray:
    edges = np.zeros(plan.corners.size, EDGE)
    edges["x"], edges["y"] = plan.points[np.roll(plan.corners, -2, axis=1).ravel()].T
    edges["onward"] = np.column_stack([np.roll(plan.twins, -k, axis=1).ravel() for k in (2, 1)])
    edges["mark"] = edges["wall"] = -1
    edges["mark"][marked] = np.arange(len(marked))
    return edges
