"""The bare ground: a triangulation of height points and breaklines, carried on level beyond its rim."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.noding import divided_at, edges_near
from noisemap.geometry.triangulation import (
    SNAP_NOISE,
    Triangulation,
    as_complex,
    distinct_edges,
    distinct_points,
    fraction_along,
    probe_points,
    segments_of,
    snap,
    triangulate,
    triangulate_edges,
)

_ON_RIM = 0.01  # m; a point this near the convex hull is part of the rim
_CONFLICT = 0.05  # m; heights at one place that differ by more are reported


class Terrain(NamedTuple):
    triangles: np.ndarray  # TRIANGLE records
    edges: np.ndarray  # (n, 2, 2), every edge once
    conflicts: np.ndarray  # (n, 2) places that were given several heights, of which the mean is taken

    @property
    def is_level(self) -> bool:
        some = self.edges[:: len(self.edges) // 100 + 1]  # mostly settle it
        return len(some) == 0 or all(np.ptp(self.altitude(one)) < 1e-6 for one in (some, self.edges))

    def altitude(self, points: np.ndarray) -> np.ndarray:
        """Return the altitude of the ground [m] under points (..., 2 or 3)."""
        flat = points.reshape(-1, points.shape[-1])[:, :2]
        z = probe_points(self.triangles, flat)[1] if len(self.triangles) else np.zeros(len(flat))
        return z.reshape(points.shape[:-1])

    def boxes(self) -> np.ndarray:
        """Return xmin, ymin, xmax and ymax of each triangle."""
        if len(self.triangles) == 0:
            return np.empty((0, 4))
        x, y = self.triangles["x"], self.triangles["y"]
        return np.column_stack([x.min(axis=1), y.min(axis=1), x.max(axis=1), y.max(axis=1)])

    def part(self, chosen: np.ndarray) -> "Terrain":
        """Return a terrain that is the same on the triangles of a mask."""
        if len(self.triangles) == 0:
            return self
        kept = self.triangles[chosen]
        places, first, index = np.unique(kept["x"] + 1j * kept["y"], return_index=True, return_inverse=True)
        corners = index.reshape(-1, 3)
        ends = distinct_edges(corners)
        points = np.column_stack([places.real, places.imag])
        # A frame makes it convex again, so that any triangle can be walked to.
        frame = np.array(shapely.box(*(points.min(axis=0) - 1), *(points.max(axis=0) + 1)).exterior.coords[:4])
        ring = len(points) + np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
        mesh = triangulate_edges(np.vstack([points, frame]), np.vstack([ends, ring]))
        return Terrain(mesh.records(np.r_[kept["z"].ravel()[first], np.zeros(4)]), points[ends], self.conflicts[:0])

    def crossings(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return where segments (n, 2, 2 or 3) cross edges: the segment, the share of its length, and the edge."""
        if len(self.edges) == 0 or len(segments) == 0:
            return np.empty(0, int), np.empty(0), np.empty(0, int)
        near = edges_near(self.edges, segments)
        tree = shapely.STRtree(shapely.linestrings(self.edges[near]))
        segment, edge = tree.query(shapely.linestrings(segments[:, :, :2]), predicate="intersects")
        a, b = as_complex(segments[segment]).T
        c, d = as_complex(self.edges[near[edge]]).T
        before, after = ((a - c) / (d - c)).imag, ((b - c) / (d - c)).imag
        share = np.divide(before, before - after, out=np.zeros(len(a)), where=before != after)
        return segment, share.clip(0, 1), near[edge]

    def replaced(self, region: shapely.Geometry, breaklines: np.ndarray, points: np.ndarray) -> "Terrain":
        """Return a terrain that is the same outside a region, and within it has only these lines and points."""
        rim = segments_of(shapely.get_rings(shapely.get_parts(region)))[0]
        side, share, edge = self.crossings(rim)
        cuts = rim[side, 0] * (1 - share[:, None]) + rim[side, 1] * share[:, None]
        pieces = divided_at(self.edges, edge, cuts)[0]
        shapely.prepare(region)
        outside = pieces[~shapely.intersects_xy(region, *pieces.mean(axis=1).T)]
        kept = np.vstack([outside, divided_at(rim, side, cuts)[0]])
        lines = np.vstack([np.dstack([kept, self.altitude(kept)]), breaklines])
        terrain = _triangulated(points, lines, None, noded=True)
        return terrain._replace(conflicts=np.vstack([self.conflicts, terrain.conflicts]))


def build_terrain(points: np.ndarray, breaklines: np.ndarray, reach: float) -> Terrain:
    """Triangulate points (n, 3) and breaklines (m, 2, 3); with neither, the ground is flat at zero.

    Up to `reach` metres beyond the rim, the ground has the height of the nearest point of the rim.
    """
    if len(points) + len(breaklines) == 0:
        return Terrain(np.empty(0), np.empty((0, 2, 2)), np.empty((0, 2)))
    return _triangulated(points, breaklines, 2 * reach, False)


def terrain_of_triangles(points: np.ndarray, corners: np.ndarray, reach: float) -> Terrain:
    """Like `build_terrain`, and far quicker, for distinct points and the corners (m, 3) of triangles between them."""
    points, edges = np.column_stack([snap(points[:, :2]), points[:, 2]]), distinct_edges(corners)
    skirt = _skirt(points, 2 * reach).reshape(-1, 3)
    places, index = distinct_points(skirt[:, :2])
    number, known = np.full(len(places), -1), as_complex(places)
    found = np.searchsorted(known, as_complex(points)).clip(max=len(known) - 1)
    on_rim = np.flatnonzero(known[found] == as_complex(points))
    number[found[on_rim]] = on_rim
    far = np.flatnonzero(number < 0)
    number[far] = len(points) + np.arange(len(far))
    z = np.r_[points[:, 2], np.zeros(len(far))]
    z[number[index]] = skirt[:, 2]
    try:
        mesh = triangulate_edges(
            np.vstack([points[:, :2], places[far]]), np.vstack([edges, number[index].reshape(-1, 2)])
        )
    except RuntimeError:  # a reprojected rim may cross its own hull
        return _triangulated(points, points[edges], 2 * reach, False)
    return _terrain(mesh, z, np.empty((0, 2)))


def _triangulated(points: np.ndarray, breaklines: np.ndarray, skirt: float | None, noded: bool) -> Terrain:
    given = np.vstack([points, breaklines.reshape(-1, 3)])
    places, index = np.unique(as_complex(snap(given[:, :2])), return_inverse=True)
    z, spread = _mean_and_spread(index, given[:, 2], len(places))
    known = np.column_stack([places.real, places.imag, z])

    lines = known[index[len(points) :]].reshape(-1, 2, 3)
    lines = lines if skirt is None else np.vstack([lines, _skirt(known, skirt)])
    lines = lines[(lines[:, 0, :2] != lines[:, 1, :2]).any(axis=1)]
    mesh = triangulate(lines[:, :, :2], known[:, :2], noded)

    nearest = np.searchsorted(places, as_complex(mesh.points)).clip(max=len(places) - 1)
    altitude = z[nearest]
    new = np.flatnonzero(places[nearest] != as_complex(mesh.points))
    altitude[new], crossing_spread = _altitude_on_lines(mesh.points[new], lines)
    conflicts = np.vstack([known[spread > _CONFLICT, :2], mesh.points[new[crossing_spread > _CONFLICT]]])
    return _terrain(mesh, altitude, conflicts)


def _terrain(mesh: Triangulation, altitude: np.ndarray, conflicts: np.ndarray) -> Terrain:
    once = mesh.twins.ravel() < np.arange(mesh.twins.size)
    ends = np.column_stack([mesh.corners.ravel(), np.roll(mesh.corners, -1, axis=1).ravel()])[once]
    return Terrain(mesh.records(altitude), mesh.points[ends], conflicts)


def _mean_and_spread(group: np.ndarray, z: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, group, z)
    np.maximum.at(high, group, z)
    return (low + high) / 2, high - low


def _altitude_on_lines(points: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tree = shapely.STRtree(shapely.points(points))
    line, point = tree.query(shapely.linestrings(lines[:, :, :2]), predicate="dwithin", distance=SNAP_NOISE)
    along = fraction_along(lines[line], points[point])
    return _mean_and_spread(point, lines[line, 0, 2] * (1 - along) + lines[line, 1, 2] * along, len(points))


def _skirt(points: np.ndarray, width: float) -> np.ndarray:
    """Return breaklines (n, 2, 3): the rim, level lines outward from each of its points, and the ring they end on."""
    hull = shapely.convex_hull(shapely.linestrings(points[:, :2]))
    ring = shapely.get_exterior_ring(shapely.orient_polygons(shapely.simplify(hull, _ON_RIM / 10)))
    shapely.prepare(ring)
    core = shapely.Polygon(ring).buffer(-2 * _ON_RIM)
    shapely.prepare(core)
    points = points[~shapely.contains_xy(core, *points[:, :2].T)]
    rim = points[shapely.dwithin(ring, shapely.points(points[:, :2]), _ON_RIM)]
    station = shapely.line_locate_point(ring, shapely.points(rim[:, :2]))
    rim, station = rim[np.argsort(station)], np.sort(station)

    corners = as_complex(shapely.get_coordinates(ring))
    sides = np.diff(corners)
    normals = -1j * sides / abs(sides)
    side = (np.searchsorted(np.cumsum(abs(sides)), station + SNAP_NOISE) % len(sides)).astype(int)
    spokes = []
    for point, k in zip(rim, side, strict=True):
        place = complex(*point[:2])
        turn = np.angle(normals[k] / normals[k - 1]) if place == corners[k] else 0.0
        for back in np.linspace(turn, 0.0, 3 if turn > 1e-6 else 1):
            far = place + width * normals[k] * np.exp(-1j * back)
            spokes.append([point, [far.real, far.imag, point[2]]])
    outward = np.array(spokes)
    rings = [np.stack([loop, np.roll(loop, -1, axis=0)], axis=1) for loop in (rim, outward[:, 1])]
    return np.vstack([outward, *rings])
