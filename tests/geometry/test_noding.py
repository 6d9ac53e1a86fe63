"""Cutting drawn lines with a terrain's edges, against snap-rounding all of them."""

import numpy as np
import pytest
import shapely

from noisemap.geometry.noding import edges_near, node
from noisemap.geometry.obstacles import outline_segments, topmost
from noisemap.geometry.terrain import build_terrain, terrain_of_triangles
from noisemap.geometry.triangulation import snap_rounded, triangulate, triangulate_edges


def lattice(rng):
    cells = np.argwhere(rng.random((41, 41)) < 0.5)
    cells = np.unique(np.vstack([cells, [[0, 0], [0, 40], [40, 0], [40, 40]]]), axis=0)
    return np.column_stack([cells, rng.normal(0, 0.3, len(cells))])


def outlines(rng):
    """Some lie along the lattice, some askew, and some a few micrometres beside others."""
    boxes = shapely.box(*(corner := rng.integers(2, 30, (2, 8))), *(corner + rng.integers(1, 9, (2, 8))))
    askew = [shapely.affinity.rotate(one, rng.uniform(0, 90)) for one in boxes[:4]]
    twins = [shapely.affinity.translate(one, *rng.uniform(-3e-6, 3e-6, 2)) for one in askew[:2]]
    return np.array([*boxes[4:], *askew, *twins])


@pytest.mark.parametrize("seed", range(6))
def test_the_pieces_cross_nowhere_and_cover_the_same_lines(seed):
    rng = np.random.default_rng(seed)
    edges = build_terrain(lattice(rng), np.empty((0, 2, 3)), 10.0).edges
    drawn = snap_rounded(outline_segments(outlines(rng))[0])
    pieces, whole = node(drawn, edges)
    assert 0.2 < whole.mean() < 0.95
    ours = shapely.linestrings(np.vstack([pieces, edges[whole]]))
    assert shapely.STRtree(ours).query(ours, "crosses").size == 0
    given = shapely.linestrings(np.vstack([drawn, edges]))
    for one, other in ((ours, given), (given, ours)):
        probes = shapely.line_interpolate_point(one, rng.random(len(one)), normalized=True)
        assert shapely.STRtree(other).query_nearest(probes, return_distance=True)[1].max() < 4e-6


def test_no_edge_that_meets_a_line_is_ruled_out():
    rng = np.random.default_rng(0)
    start = rng.uniform(0, 300, (20_000, 1, 2))
    edges, lines = start + rng.uniform(-3, 3, (20_000, 2, 2)), rng.uniform([20, 100], [280, 160], (5, 2, 2))
    met = shapely.STRtree(shapely.linestrings(edges)).query(shapely.linestrings(lines), "intersects")[1]
    near = edges_near(edges, lines)
    assert set(met) <= set(near)
    assert len(near) < len(edges) / 4


def test_crossing_edges_are_refused_though_one_of_them_is_there_already():
    square = np.array([[0, 0], [1, 0], [1, 1.1], [0, 1.0]])
    with pytest.raises(RuntimeError):
        triangulate_edges(square, np.array([[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [1, 3]]))


def test_a_terrain_of_given_triangles_is_that_of_their_edges_as_breaklines():
    rng = np.random.default_rng(1)
    points = lattice(rng)
    mesh = triangulate(outline_segments(np.array([shapely.box(0, 0, 40, 40)]))[0], points[:, :2])
    assert np.array_equal(mesh.points, points[:, :2])
    sides = np.stack([mesh.corners, np.roll(mesh.corners, 1, axis=1)], axis=2).reshape(-1, 2)
    places = rng.uniform(-30, 70, (3000, 2))
    assert terrain_of_triangles(points, mesh.corners, 50.0).altitude(places) == pytest.approx(
        build_terrain(points, points[sides], 50.0).altitude(places), abs=1e-6
    )


def test_many_points_lie_in_the_same_polygons_as_few():
    rng = np.random.default_rng(2)
    polygons, places = np.append(outlines(rng), [None, shapely.Polygon()]), rng.integers(0, 80, (4000, 2)) / 2
    rank = rng.random(len(polygons))
    few = np.concatenate([topmost(polygons, rank, part) for part in np.split(places, 40)])
    assert np.array_equal(topmost(polygons, rank, places), few)
    assert 0.05 < (few >= 0).mean() < 0.9
