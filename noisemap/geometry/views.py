"""A mesh of the walls alone, in which a view crosses far fewer triangles than it would on a rough terrain."""

import numpy as np

from noisemap.geometry.mesh import EDGE, MARK, Mesh, lay_edges
from noisemap.geometry.triangulation import distinct_points, probe_points, triangulate_edges
from noisemap.geometry.walls import wall_ends

_IN_FRONT = 1e-3  # m


def view_mesh(mesh: Mesh, walls: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """Return a mesh that serves for `look` alone, and the walls with their triangles in it."""
    faces = np.flatnonzero(mesh.edges["wall"] >= 0)
    triangle, corner = faces[:, None] // 3, (faces[:, None] + np.arange(2)) % 3
    ends = np.stack([mesh.triangles[axis][triangle, corner] for axis in "xy"], axis=2)
    points, index = distinct_points(ends.reshape(-1, 2))
    wall, pairs = _joined(mesh.edges["wall"][faces], index.reshape(-1, 2), points, walls)
    used, pairs = np.unique(pairs, return_inverse=True)
    pairs, (x, y) = pairs.reshape(-1, 2), ([f(mesh.triangles[axis]) for f in (np.min, np.max)] for axis in "xy")
    points = np.vstack([points[used], [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])]])
    try:
        plan = triangulate_edges(points, np.vstack([pairs, len(used) + np.array([[0, 1], [1, 2], [2, 3], [3, 0]])]))
    except RuntimeError:  # walls within a micrometre of each other
        return mesh, walls
    keys = (plan.corners.astype(np.int64) * len(points) + np.roll(plan.corners, -1, axis=1)).ravel()
    order, wanted = np.argsort(keys), pairs[:, 0] * len(points) + pairs[:, 1]
    marked = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    if (keys[marked] != wanted).any():
        return mesh, walls
    triangles = plan.records(np.zeros(len(plan.points)))
    edges, marks = np.empty(plan.corners.size, EDGE), np.empty(len(marked), MARK)
    lay_edges(triangles, marked, edges, marks)
    edges["wall"][marked], own = wall, walls[wall]
    marks["top"] = own["top"][:, None] + own["rise"][:, None] * _along(points[pairs], own)
    seen, middles = walls.copy(), wall_ends(walls).mean(axis=1)
    seen["triangle"] = probe_points(triangles, middles + _IN_FRONT * np.column_stack([walls["uy"], -walls["ux"]]))[0]
    return Mesh(triangles, edges, marks, True), seen


def _along(ends: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Return how far along each wall some points (n, k, 2) lie."""
    x, y, ux, uy = (walls[name][:, None] for name in ("x", "y", "ux", "uy"))
    return np.asarray((ends[..., 0] - x) * ux + (ends[..., 1] - y) * uy)


def _joined(
    wall: np.ndarray, pairs: np.ndarray, points: np.ndarray, walls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join a wall's pieces, each a pair of points, wherever no other wall meets it."""
    order = np.lexsort([_along(points[pairs[:, :1]], walls[wall])[:, 0], wall])
    wall, pairs = wall[order], pairs[order]
    breaks = np.diff(wall, prepend=-1, append=-1) != 0
    breaks[1:-1] |= pairs[1:, 0] != pairs[:-1, 1]
    distinct = np.unique(pairs.min(axis=1) * len(points) + pairs.max(axis=1))
    stays = np.bincount(np.concatenate(np.divmod(distinct, max(len(points), 1))), minlength=len(points)) > 2
    stays[pairs[breaks[:-1], 0]] = stays[pairs[breaks[1:], 1]] = True
    starts, ends = stays[pairs[:, 0]], stays[pairs[:, 1]]
    return wall[starts], np.column_stack([pairs[starts, 0], pairs[ends, 1]])
