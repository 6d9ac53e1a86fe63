"""Giving each node of a map's mesh a level, from the cells on its own side of all walls."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.periods import INDICATORS
from noisemap.assessment.surface.mesh import build_map_mesh
from noisemap.assessment.surface.near_lines import OUTWARD, RADIUS, NearLines, meeting
from noisemap.disk.arrays import release
from noisemap.errors import present
from noisemap.geometry.obstacles import Obstacles
from noisemap.geometry.triangulation import snap
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.results import RATED_MAPS, MapName, Surface
from noisemap.site.site import Site

WINDOW = 192  # cells along a side that are meshed at once, which bounds the memory
_MARGIN = 6  # cells round them, so that neighbouring windows agree
_KERB = 0.5  # m; a lower barrier parts no levels
_FARTHEST = 5.0  # cells that a level is carried along a passage that has no cell of its own
_SHADOW = 6.0  # dB below a neighbour, from which a cell by a barrier counts as being behind it
_LAST_RESORT = 1e-4  # the weight of such a cell, or of one over a track: it stands for a strip far narrower than itself
_BEND = 0.1  # what is left at least, round a corner from the cells that give a node its level
_MOST_NEAR = 0.995  # the share of a cell's energy that is put down to the nearest stretch of line


def surfaces(site: Site, maps: dict[MapName, np.ndarray], edges: np.ndarray) -> Iterator[tuple[MapName, Surface]]:
    """Yield the surface of each map, window by window.

    maps : levels by row and column
    edges : the levels at which the classes change; far from those the surface is coarse
    """
    grid = present(site.scene.grid)
    obstacles = site.land.at_height(grid.height)
    lines = [NearLines(site, sources) for sources in site.sources]
    boxes = shapely.bounds(np.concatenate([obstacles.footprints, obstacles.barriers]))
    # Between its vertices, a top that is given as an altitude may stand over lower ground.
    tops, barrier = shapely.get_coordinates(obstacles.barriers, include_z=True, return_index=True)
    high = obstacles.absolute | np.isin(np.arange(len(obstacles.barriers)), barrier[tops[:, 2] >= _KERB])
    screening = np.r_[np.full(len(obstacles.footprints), True), high]

    def bounds_of(start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        west, east = grid.west + grid.spacing * np.array([start[1], stop[1]])
        north, south = grid.north - grid.spacing * np.array([start[0], stop[0]])
        return snap(np.array([west, south, east, north]))

    for start in np.argwhere(np.ones(-(-np.array(grid.shape) // WINDOW))) * WINDOW:
        inner = bounds_of(start, np.minimum(start + WINDOW, grid.shape))
        first, last = np.maximum(start - _MARGIN, 0), np.minimum(start + WINDOW + _MARGIN, grid.shape)
        levels = {name: one[first[0] : last[0], first[1] : last[1]].copy() for name, one in maps.items()}
        release(*maps.values())
        if all(np.isnan(one).all() for one in levels.values()):
            continue
        changing = np.zeros(last - first, bool)
        for one in levels.values():
            classes = np.where(np.isnan(one), -1, np.digitize(one, edges))
            changing[1:] |= classes[1:] != classes[:-1]
            changing[:, 1:] |= classes[:, 1:] != classes[:, :-1]
        bounds = bounds_of(first, last)
        part = replace(grid, west=bounds[0], north=bounds[3], shape=changing.shape)
        near = obstacles.part(screening & meeting(boxes, bounds + RADIUS * grid.spacing * OUTWARD))
        window = _Window(site, part, bounds, inner, near, lines, changing)
        for name, one in levels.items():
            yield name, window.surface(name, one)


class _Window:
    """One mesh serves all maps of a run."""

    def __init__(
        self, site: Site, grid: MapGrid, bounds: np.ndarray, inner: np.ndarray,
        obstacles: Obstacles, lines: list[NearLines], changing: np.ndarray,
    ) -> None:  # fmt: skip
        self._scene, self._grid, self._inner = site.scene, grid, inner
        ridges = np.concatenate([one.ridges(bounds) for one in lines])
        self._mesh = mesh = build_map_mesh(grid, bounds, inner, obstacles, ridges, changing)
        spots = shapely.STRtree(shapely.points(mesh.places))
        sides = np.vstack([obstacles.building_segments()[0], obstacles.barrier_segments()[0][:, :, :2]])
        walls = shapely.MultiLineString(list(sides))
        shapely.prepare(walls)
        self._near = [(one.kind, one.energy(bounds, mesh.places, spots, walls)) for one in lines]
        middles = mesh.triangles.points[mesh.triangles.corners].mean(axis=1)
        self._in_margin = ((middles < inner[:2]) | (middles > inner[2:])).any(axis=1)

        self._cells = np.nonzero(mesh.of_cell >= 0)
        is_cell = np.zeros(len(mesh.places), bool)
        is_cell[mesh.of_cell[self._cells]] = True
        troughs = ((one.kind, one.in_trough(bounds, spots)) for one in lines)
        self._troughs = [(kind, nodes[is_cell[nodes]]) for kind, nodes in troughs]
        self._between = np.flatnonzero(~is_cell)
        row_column = (mesh.places[self._between] - [self._grid.west, self._grid.north])[:, ::-1] * [-1, 1]
        row_column /= self._grid.spacing
        self._within = tuple(row_column.astype(int).clip(0, np.array(self._grid.shape) - 1).T)
        self._in_the_open = self._bilinear(row_column)
        outdoors = mesh.nodes[mesh.nodes[:, 0] >= 0]
        node, other = np.repeat(outdoors, 2, axis=1).ravel(), outdoors[:, [1, 2, 2, 0, 0, 1]].ravel()
        self._neighbours = node[~is_cell[node]], other[~is_cell[node]]

    def _bilinear(self, row_column: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return pairs of a node and a cell's node, and their weights, where no wall is between the four cells."""
        corner, onward = np.divmod(row_column + 0.5, 1.0)
        corner = corner.astype(int).clip(0, self._grid.shape)
        free, pairs = ~self._mesh.walled[tuple(corner.T)], []
        for step in np.ndindex(2, 2):
            cell = (corner[free] - 1 + step).clip(0, np.array(self._grid.shape) - 1)
            weight = np.where(step, onward[free], 1.0 - onward[free]).prod(axis=1)
            pairs.append((self._between[free], self._mesh.of_cell[tuple(cell.T)], weight))
        node, cell, weight = map(np.concatenate, zip(*pairs, strict=True))
        return node[cell >= 0], cell[cell >= 0], weight[cell >= 0] + 1e-9

    def surface(self, name: MapName, levels: np.ndarray) -> Surface:
        mesh, scene, (kinds, indicator) = self._mesh, self._scene, name
        weights = np.array(INDICATORS[RATED_MAPS.get(indicator, ("", indicator))[1]].weights(scene.settings.clock))
        near = np.sum([one @ weights for kind, one in self._near if kind in kinds], axis=0)
        at_cells, cell = levels[self._cells].astype(float), mesh.of_cell[self._cells]
        # A cell is the near stretch of line, weakened if that alone would be too loud, and a rest.
        ratio = near[cell] / energy(at_cells)
        share, weakening = np.minimum(ratio, _MOST_NEAR), -np.log(np.maximum(ratio / _MOST_NEAR, 1.0))
        values = np.full((3, len(near)), np.nan)
        values[:, cell] = at_cells, share, share * weakening
        empty = np.zeros(len(near), bool)
        empty[self._between] = np.isnan(levels[self._within]) & ~mesh.built[self._within]
        self._spread(values, self._trust(levels, kinds), empty)
        plain, share, weakening = values
        rest = np.maximum(1.0 - share, _BEND * (near == 0))
        found = level(energy(plain) * rest + near * np.exp(weakening / np.maximum(share, 1e-12)))
        found[cell] = at_cells
        triangles, by_corner = mesh.triangles, np.append(found, np.nan)[mesh.nodes]
        by_corner[np.isnan(by_corner).any(axis=1) | self._in_margin] = np.nan
        return Surface(scene.frame.origin, self._inner, triangles.points, triangles.corners, triangles.twins, by_corner)

    def _trust(self, levels: np.ndarray, kinds: tuple[str, ...]) -> np.ndarray:
        """Return by node how much its value counts for others."""
        mesh, trust = self._mesh, np.ones(len(self._mesh.places))
        cells = np.argwhere(mesh.by_barrier & (mesh.of_cell >= 0))
        around = [(cells - 1 + step).clip(0, np.array(levels.shape) - 1) for step in np.ndindex(3, 3)]
        loudest = np.fmax.reduce([levels[tuple(one.T)] for one in around])
        trust[mesh.of_cell[tuple(cells[levels[tuple(cells.T)] < loudest - _SHADOW].T)]] = _LAST_RESORT
        for kind, nodes in self._troughs:
            if kind in kinds:
                trust[nodes] = _LAST_RESORT
        return trust

    def _spread(self, values: np.ndarray, trust: np.ndarray, empty: np.ndarray) -> None:
        """Fill in the values (3, nodes) outward from the cells, along edges, which never pass through a wall."""
        places, travelled = self._mesh.places, np.zeros(len(empty))

        def average(node: np.ndarray, other: np.ndarray, weight: np.ndarray) -> None:
            weight = weight * trust[other]
            total = np.bincount(node, weight, len(empty))
            for one in values:
                np.divide(np.bincount(node, weight * one[other], len(empty)), total, out=one, where=total > 0)

        node, other, weight = self._in_the_open
        usable = ~np.isnan(values[0, other]) & ~empty[node]
        average(node[usable], other[usable], weight[usable])
        node, other = self._neighbours
        while True:
            missing = np.isnan(values[0])
            waiting = (missing & ~empty)[node]
            node, other = node[waiting], other[waiting]
            near, known = node[~missing[other]], other[~missing[other]]
            length = np.hypot(*(places[near] - places[known]).T).clip(min=1e-6)
            way = travelled[known] + length
            usable = way <= _FARTHEST * self._grid.spacing
            if not usable.any():
                return
            near, known, way = near[usable], known[usable], way[usable]
            average(near, known, way**-2.0)
            travelled[near] = np.inf
            np.minimum.at(travelled, near, way)
