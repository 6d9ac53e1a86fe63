"""Constrained triangulation of lines that may cross or overlap, and finding the triangle under a point."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pythoncdt
import shapely

from noisemap.geometry.jit import Record, compiled, entry, inlined, record, widen

GRID = 2.0**-20  # m; vertices snap to it, so that crossings are robust
SNAP_NOISE = 4 * GRID  # m; how far snapping can move a line
_SCAFFOLD = 3  # vertices that pythoncdt puts round all others, and numbers first
NO_TOP = -1e30  # the altitude of a roof or barrier that is not there

# Corners run anticlockwise. Half-edge 3t + k leads from corner k of triangle t to the next corner.
TRIANGLE = record(
    x=("f8", 3),
    y=("f8", 3),
    z=("f8", 3),  # of the ground
    roof="f8",
    g="f8",
    twin=("i4", 3),  # the same edge in the neighbouring triangle, or -1
    building="i4",  # or -1
    cover="i4",  # the wood, works or housing area over it, or -1
)


class Triangulation(NamedTuple):
    points: np.ndarray  # (n, 2)
    corners: np.ndarray  # (m, 3) indices into points
    twins: np.ndarray  # (m, 3)
    fixed: np.ndarray  # (m, 3) whether the half-edge lies on one of the given lines

    def records(self, z: np.ndarray) -> np.ndarray:
        """Return bare ground as TRIANGLE records, given the altitude of each point."""
        triangles = np.zeros(len(self.corners), TRIANGLE)
        triangles["x"], triangles["y"] = self.points[self.corners, 0], self.points[self.corners, 1]
        triangles["z"], triangles["twin"] = z[self.corners], self.twins
        triangles["roof"], triangles["building"], triangles["cover"] = NO_TOP, -1, -1
        return triangles


def snap(points: np.ndarray) -> np.ndarray:
    return np.round(points / GRID) * GRID


def as_complex(points: np.ndarray) -> np.ndarray:
    """Return plan coordinates as complex numbers, which numpy sorts and searches quickly."""
    return points[..., 0] + 1j * points[..., 1]


def segments_of(lines: np.ndarray, include_z: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the straight pieces (n, 2, 2 or 3) of single lines or rings, and the line that each comes from."""
    points, owner = shapely.get_coordinates(lines, include_z=include_z, return_index=True)
    keep = (owner[1:] == owner[:-1]) & (points[1:] != points[:-1])[:, :2].any(axis=1)
    return np.stack([points[:-1][keep], points[1:][keep]], axis=1), owner[1:][keep]


def fraction_along(segments: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return where each point's foot lies on its segment in plan: 0 at the start, 1 at the end."""
    start = as_complex(segments[:, 0])
    return np.clip(((as_complex(points) - start) / (as_complex(segments[:, 1]) - start)).real, 0.0, 1.0)


def triangulate(segments: np.ndarray, points: np.ndarray, noded: bool = False) -> Triangulation:
    """Triangulate so that every segment (n, 2, 2) is made of edges. The outermost segments must close a ring.

    noded : the segments probably do not cross
    """
    if noded:
        with suppress(RuntimeError):  # they do, as a reprojected rim may
            return _triangulate_noded(segments, points)
    return _triangulate_noded(snap_rounded(segments), points)


def snap_rounded(segments: np.ndarray) -> np.ndarray:
    """Return the pieces into which segments (n, 2, 2) cut each other."""
    if len(segments) == 0:
        return segments
    lines = shapely.union_all([shapely.multilinestrings(shapely.linestrings(segments))], grid_size=GRID)
    return segments_of(shapely.get_parts(lines))[0]


def distinct_points(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the snapped points (n, 2) once each, in order, and which of those each given one is."""
    unique, index = np.unique(as_complex(snap(points)), return_inverse=True)
    return np.column_stack([unique.real, unique.imag]), index


def _triangulate_noded(pieces: np.ndarray, points: np.ndarray) -> Triangulation:
    vertices, index = distinct_points(np.vstack([pieces.reshape(-1, 2), points]))
    return triangulate_edges(vertices, index[: 2 * len(pieces)].reshape(-1, 2))


def edge_keys(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return a number for each pair of vertices, whichever comes first."""
    return np.asarray(np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other))


def distinct_edges(corners: np.ndarray) -> np.ndarray:
    """Return each edge of some triangles (m, 3) once, as a pair of vertices."""
    keys = _distinct(edge_keys(corners, np.roll(corners, -1, axis=1)).ravel())
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)  # ten times as fast as the hashing of np.unique
    return np.asarray(keys[np.diff(keys, prepend=-1) > 0])


def _among(keys: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    return np.asarray(ordered[np.searchsorted(ordered, keys).clip(max=len(ordered) - 1)] == keys)


def triangulate_edges(vertices: np.ndarray, edges: np.ndarray) -> Triangulation:
    """Like `triangulate`, for distinct vertices (n, 2) and pairs of them. If those cross, raise RuntimeError."""
    cdt: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    cdt.insert_vertices(np.ascontiguousarray(vertices))
    edges = edges[edges[:, 0] != edges[:, 1]]
    wanted = waiting = _distinct(edge_keys(*edges.T + _SCAFFOLD))
    # Most edges of a terrain are there already, and to insert those would take longer than all else.
    while True:
        corners = cdt.triangles_array(copy=False)["vertices"]
        there = _among(waiting, np.sort(edge_keys(corners, np.roll(corners, -1, axis=1)), axis=None))
        if there.all():
            break
        missing = np.column_stack([waiting[~there] >> 32, waiting[~there] & 0xFFFFFFFF]) - _SCAFFOLD
        cdt.insert_edges(np.ascontiguousarray(missing, np.uintc))  # on Windows, uint32 is another C type
        waiting = waiting[there]
    triangles, divided = cdt.triangles_array(), cdt.piece_to_originals_count() > 0
    if divided:  # by a vertex that lies on it
        pieces = np.array([(one.v1, one.v2) for one in cdt.fixed_edges_iter()])
        wanted = _distinct(np.r_[wanted, edge_keys(*pieces.T)])
    del cdt
    return _within_the_ring(vertices, triangles["vertices"], triangles["neighbors"].astype(np.int32), wanted)


def _within_the_ring(
    vertices: np.ndarray, corners: np.ndarray, neighbours: np.ndarray, wanted: np.ndarray
) -> Triangulation:
    fixed = _among(edge_keys(corners, np.roll(corners, -1, axis=1)), wanted)
    outside = np.append((corners < _SCAFFOLD).any(axis=1), True)
    reached = np.flatnonzero(outside[:-1])
    while len(reached):
        reached = neighbours[reached][~fixed[reached]]
        reached = np.unique(reached[~outside[reached]])
        outside[reached] = True
    kept = np.flatnonzero(~outside)
    inner = corners[kept].astype(np.int32) - _SCAFFOLD
    order = z_order(
        vertices[inner[:, 0]] + vertices[inner[:, 1]] + vertices[inner[:, 2]]
    )  # neighbours in plan are then near in memory
    number = np.full(len(outside), -1, np.int32)
    number[kept[order]] = np.arange(len(kept))
    corners, neighbours = inner[order], number[neighbours[kept[order]]]
    ends = np.roll(corners, -1, axis=1)
    twins = 3 * neighbours + (corners[neighbours, 1] == ends) + 2 * (corners[neighbours, 2] == ends)
    return Triangulation(vertices, corners.astype(np.int64), np.where(neighbours >= 0, twins, -1), fixed[kept[order]])


@inlined
def _twice_area(triangle: Record, k: int, x: float, y: float) -> float:
    """Positive if (x, y) is on the inner side of edge k; exactly the negative of what the twin edge gives."""
    n = k + 1 if k < 2 else 0
    return (triangle.x[k] - x) * (triangle.y[n] - y) - (triangle.y[k] - y) * (triangle.x[n] - x)


@compiled
def locate(triangles: np.ndarray, start: int, x: float, y: float) -> int:
    """Return the triangle that holds (x, y), walking from `start`; beyond the mesh, one on its rim."""
    here, dice = start, 1
    while True:
        triangle = triangles[here]
        # Trying the edges in a fixed order can go round in circles in a constrained triangulation.
        dice = (dice * 75 + 74) % 65537
        before = here
        for turn in range(3):
            k = (dice + turn) % 3
            if _twice_area(triangle, k, x, y) < 0.0 and triangle.twin[k] >= 0:
                here = triangle.twin[k] // 3
                break
        if here == before:
            return here


@compiled
def ground_altitude(triangle: Record, x: float, y: float) -> float:
    # Weights are held at zero or above, so that a sliver cannot extrapolate.
    w2 = max(_twice_area(triangle, 0, x, y), 0.0)
    w0 = max(_twice_area(triangle, 1, x, y), 0.0)
    w1 = max(_twice_area(triangle, 2, x, y), 0.0)
    rise = w1 * (triangle.z[1] - triangle.z[0]) + w2 * (triangle.z[2] - triangle.z[0])
    return triangle.z[0] + rise / max(w0 + w1 + w2, 1e-300)


@entry
def _probe_points(triangles: np.ndarray, points: np.ndarray, found: np.ndarray, z: np.ndarray) -> None:
    here = widen(0)
    for i in range(len(points)):
        here = locate(triangles, here, points[i, 0], points[i, 1])
        found[i] = here
        z[i] = ground_altitude(triangles[here], points[i, 0], points[i, 1])


def z_order(points: np.ndarray) -> np.ndarray:
    """Return an order of the points (n, 2) in which neighbours in plan mostly follow each other."""
    if len(points) == 0:
        return np.empty(0, np.int64)
    offset = points - points.min(axis=0)
    return np.argsort(z_codes((offset * ((2**30 - 1) / max(offset.max(), 1.0))).astype(np.int64)), kind="stable")


def z_codes(cells: np.ndarray) -> np.ndarray:
    """Return the places of cells (n, 2) along Morton's curve."""
    for shift, mask in ((16, 0x0000FFFF0000FFFF), (8, 0x00FF00FF00FF00FF), (4, 0x0F0F0F0F0F0F0F0F),
                        (2, 0x3333333333333333), (1, 0x5555555555555555)):  # fmt: skip
        cells = (cells | cells << shift) & mask
    return np.asarray(cells[:, 0] | cells[:, 1] << 1)


def probe_points(triangles: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the triangle and the altitude of the ground under each point (n, 2)."""
    order = z_order(points)
    found, z = np.empty(len(points), np.int64), np.empty(len(points))
    _probe_points(triangles, np.ascontiguousarray(points[order], np.float64), found, z)
    back = np.argsort(order)
    return found[back], z[back]


def repeated(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each index as often as it is counted, and which of those times it is."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
