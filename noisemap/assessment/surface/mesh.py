"""Triangles over a grid, with edges along all walls and along the line sources."""

from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import Obstacles
from noisemap.geometry.triangulation import (
    GRID,
    SNAP_NOISE,
    Triangulation,
    as_complex,
    segments_of,
    snap,
    triangulate,
)
from noisemap.geometry.walls import connected
from noisemap.inputs.layers.receivers import MapGrid

_LONGEST = 0.8  # cells, of an edge along a wall or ridge
_LEE = 0.08  # cells; this near behind a barrier, the level is far below that in the rest of the cell
_INSIDE = 0.01  # m from its vertex, that a node is taken to lie on its own side of a wall


class MapMesh(NamedTuple):
    """A node is a vertex as seen from one side: on a wall, a vertex has one for each."""

    triangles: Triangulation
    nodes: np.ndarray  # by triangle and corner; -1 indoors
    places: np.ndarray  # (n, 2) of the nodes, clear of the walls
    of_cell: np.ndarray  # the node by row and column, or -1
    built: np.ndarray  # by row and column: the centre is under a building
    by_barrier: np.ndarray  # by row and column: the centre is between a barrier and the edges that run beside it
    walled: np.ndarray  # a wall passes between the four cells round a corner, by the corner's row and column


def build_map_mesh(
    grid: MapGrid, bounds: np.ndarray, inner: np.ndarray, obstacles: Obstacles, ridges: np.ndarray, changing: np.ndarray
) -> MapMesh:
    """Only cells near an isophone, a wall or a ridge become vertices, so that open country costs nothing.

    bounds, inner : the grid's, and those within which the mesh is used; both are snapped, and become edges
    ridges : lines that are to be edges
    changing : by row and column, whether a neighbour is of another class
    """
    barriers = _clipped(obstacles.barriers, bounds)
    walls = np.concatenate([barriers, _clipped(shapely.boundary(obstacles.footprints), bounds)])
    beside = [shapely.offset_curve(barriers, side * _LEE * grid.spacing, quad_segs=2) for side in (1, -1)]
    ridges = np.append(_clipped(np.concatenate([ridges, *beside]), bounds), shapely.box(*inner).exterior)
    walled = _passed(grid, walls)

    cells = np.argwhere(_widened(changing | _round_corners(walled | _passed(grid, ridges))))
    centres, by_wall = grid.centres(cells), _round_corners(walled)[tuple(cells.T)]
    centres[by_wall] = obstacles.step_off_walls(centres[by_wall])  # to where they were computed
    built, by_barrier = np.zeros((2, *grid.shape), bool)
    built[tuple(cells.T)] = obstacles.building_at(centres) >= 0
    close = shapely.STRtree(shapely.points(centres[by_wall])).query(barriers, "dwithin", _LEE * grid.spacing)[1]
    by_barrier[tuple(cells[by_wall][close].T)] = True
    cells, centres = (one[~built[tuple(cells.T)]] for one in (cells, centres))

    # Finding the crossings first and dividing afterwards is three times as fast.
    lines = shapely.multilinestrings([*walls, *ridges, shapely.box(*bounds).exterior])
    lines = shapely.get_parts(shapely.union_all([lines], grid_size=GRID))
    lines = shapely.segmentize(shapely.set_precision(lines, 0.0), _LONGEST * grid.spacing)
    triangles = triangulate(segments_of(lines)[0], centres, noded=True)
    nodes, first = _nodes(triangles, obstacles, barriers)
    vertex, middle = triangles.corners.ravel()[first], triangles.points[triangles.corners[first // 3]].mean(axis=1)
    inward = middle - triangles.points[vertex]
    places = triangles.points[vertex] + inward * np.minimum(_INSIDE / np.hypot(*inward.T), 1.0)[:, None]

    node_at, of_cell = np.full(len(triangles.points), -1), np.full(grid.shape, -1, np.int32)
    node_at[vertex] = np.arange(len(vertex))
    of_cell[tuple(cells.T)] = node_at[np.searchsorted(as_complex(triangles.points), as_complex(snap(centres)))]
    return MapMesh(triangles, nodes, places, of_cell, built, by_barrier, walled)


def _clipped(lines: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    parts = shapely.get_parts(shapely.clip_by_rect(shapely.force_2d(lines), *bounds))
    return np.asarray(parts[shapely.length(parts) > 0])


def _passed(grid: MapGrid, lines: np.ndarray) -> np.ndarray:
    """Return, by the row and column of a cell's corner, whether a line may pass between the four centres round it."""
    pieces = segments_of(shapely.segmentize(lines, grid.spacing / 2))[0]
    low, high = pieces.min(axis=1) - _INSIDE, pieces.max(axis=1) + _INSIDE
    passed = np.zeros(np.add(grid.shape, 1), bool)
    for x, y in product((low[:, 0], high[:, 0]), (low[:, 1], high[:, 1])):
        row, column = (np.array([grid.north - y, x - grid.west]) / grid.spacing + 0.5).astype(int)
        passed[row.clip(0, grid.shape[0]), column.clip(0, grid.shape[1])] = True
    return passed


def _round_corners(corners: np.ndarray) -> np.ndarray:
    """Return the cells that have a marked corner."""
    return np.asarray(corners[:-1, :-1] | corners[:-1, 1:] | corners[1:, :-1] | corners[1:, 1:])


def _widened(cells: np.ndarray) -> np.ndarray:
    return _round_corners(_round_corners(np.pad(cells, 1)))


def _nodes(triangles: Triangulation, obstacles: Obstacles, barriers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the node by triangle and corner, and one of the corners of each node."""
    twins, fixed, corners = triangles.twins.ravel(), triangles.fixed.ravel(), triangles.points[triangles.corners]
    edge = np.flatnonzero(twins > np.arange(len(twins)))
    free = edge[~fixed[edge]]
    patch = connected(len(corners), free // 3, twins[free] // 3)
    sides = as_complex(corners[:, 1:] - corners[:, :1])
    by_size = np.argsort((sides[:, 0].conj() * sides[:, 1]).imag)
    largest = np.zeros(len(corners), int)
    largest[patch[by_size]] = by_size
    patches, indoors = np.unique(patch), np.zeros(len(corners), bool)
    indoors[patches] = obstacles.building_at(corners[largest[patches]].mean(axis=1)) >= 0
    indoors = indoors[patch]

    edge = edge[~indoors[edge // 3] & ~indoors[twins[edge] // 3]]
    drawn = edge[fixed[edge]] if len(barriers) else edge[:0]
    middles = shapely.points((corners.reshape(-1, 2)[drawn] + corners.reshape(-1, 2)[twins[drawn]]) / 2)
    pieces = shapely.linestrings(segments_of(barriers)[0])
    on_barrier = shapely.STRtree(middles).query(pieces, predicate="dwithin", distance=SNAP_NOISE)[1]
    edge = edge[~np.isin(edge, drawn[on_barrier])]
    both = np.r_[edge, twins[edge]]
    fan = connected(len(twins), both, twins[both] - twins[both] % 3 + (twins[both] + 1) % 3)
    first = np.flatnonzero((fan == np.arange(len(fan))) & ~np.repeat(indoors, 3))
    number = np.full(len(fan), -1)
    number[first] = np.arange(len(first))
    return number[fan].reshape(-1, 3), first
