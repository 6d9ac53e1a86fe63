"""Constrained triangulation of lines that may cross or overlap, and finding the triangle under a point."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pythoncdt
import shapely

from noisemap.geometry.jit import Record, compiled, entry, inlined, record, widen

GRID = 2.0**-20  # m; vertices snap to it, so that crossings are robust
SNAP_NOISE = 4 * GRID  # m; how far snapping can move a line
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
    lines = shapely.union_all([shapely.multilinestrings(shapely.linestrings(segments))], grid_size=GRID)
    return _triangulate_noded(segments_of(shapely.get_parts(lines))[0], points)


def _triangulate_noded(pieces: np.ndarray, points: np.ndarray) -> Triangulation:
    unique, index = np.unique(as_complex(snap(np.vstack([pieces.reshape(-1, 2), points]))), return_inverse=True)
    return triangulate_edges(np.column_stack([unique.real, unique.imag]), index[: 2 * len(pieces)].reshape(-1, 2))


def triangulate_edges(vertices: np.ndarray, edges: np.ndarray) -> Triangulation:
    """Like `triangulate`, for distinct vertices (n, 2) and pairs of them that do not cross."""
    cdt: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    cdt.insert_vertices(vertices)
    cdt.insert_edges(np.ascontiguousarray(edges, np.uintc))  # on Windows, uint32 is another C type
    cdt.erase_outer_triangles()
    corners = cdt.triangles_array()["vertices"].astype(np.int64)
    corners = corners[z_order(vertices[corners].mean(axis=1))]  # neighbours in plan are then near in memory

    count = len(vertices)
    start, end = corners.ravel(), np.roll(corners, -1, axis=1).ravel()
    forward, backward = start * count + end, end * count + start
    order = np.argsort(forward)
    found = order[np.searchsorted(forward, backward, sorter=order).clip(max=len(order) - 1)]
    twins = np.where(forward[found] == backward, found, -1)
    fixed = np.isin(np.minimum(forward, backward), edges.min(axis=1) * count + edges.max(axis=1))
    return Triangulation(vertices, corners, twins.reshape(-1, 3), fixed.reshape(-1, 3))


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
    cells = (offset * ((2**30 - 1) / max(offset.max(), 1.0))).astype(np.int64)
    for shift, mask in ((16, 0x0000FFFF0000FFFF), (8, 0x00FF00FF00FF00FF), (4, 0x0F0F0F0F0F0F0F0F),
                        (2, 0x3333333333333333), (1, 0x5555555555555555)):  # fmt: skip
        cells = (cells | cells << shift) & mask
    return np.argsort(cells[:, 0] | cells[:, 1] << 1, kind="stable")


def probe_points(triangles: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the triangle and the altitude of the ground under each point (n, 2)."""
    order = z_order(points)
    found, z = np.empty(len(points), np.int64), np.empty(len(points))
    _probe_points(triangles, np.ascontiguousarray(points[order], np.float64), found, z)
    back = np.argsort(order)
    return found[back], z[back]
