"""The levels of one kind of source on a tile of the grid, from coarse to fine and ring by ring."""

import numpy as np
import shapely

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.interpolation import cells_beside, first_cells, grid_stages, stages_for
from noisemap.engine.quadtree import build_quadtree
from noisemap.engine.rings import guess_rings, ring_searches
from noisemap.engine.search import guessing
from noisemap.engine.sharing import Sharing
from noisemap.engine.tile_work import SMOOTH_KINDS, TileWork
from noisemap.engine.tiles import GridTile
from noisemap.kernels.distant_guess import Guesses

_BY_A_BODY = 20.0  # m
_GUESSING = 0.25  # about the share of an interpolated tile's time


def interpolate_cells(work: TileWork, tile: GridTile, kind: str, asked: np.ndarray) -> np.ndarray:
    """Return the energy by period of the cells in a mask. It does not depend on which others are asked for."""
    window, beside = tile.window, cells_beside(tile.window.shape)
    first = first_cells(window.shape, tile.step) | _by_bodies(work)
    needed = np.isin(np.arange(len(asked)), beside[:, asked]) | asked
    needed, stages = stages_for(needed, list(grid_stages(first, window.shape, tile.step, window.spacing)))
    sharing = _sharing(work, tile, kind, needed & work.outdoors)
    sharing.compute(np.flatnonzero(first))
    for stage in stages:
        sharing.interpolate(stage)
        work.advance((1.0 - _GUESSING) * asked.sum() / len(stages))
    sharing.review(np.where(asked, beside, -1))
    work.interpolated += int((asked & ~sharing.computed.all(axis=1)).sum())
    return np.asarray(sharing.energy.sum(axis=1)[asked])


def _sharing(work: TileWork, tile: GridTile, kind: str, wanted: np.ndarray) -> Sharing:
    emitters, records = work.model.emitters[kind], work.records(wanted)
    rings = ring_searches(work.search, tile.window.spacing)
    corner = complex(tile.window.west, tile.window.north) - tile.offset
    squares = build_quadtree(emitters, corner, kind not in SMOOTH_KINDS)
    found = guess_rings(work.model, squares, rings, tile.target_error, records, work.threads)
    found.energy[:, 0] = work.solve(emitters, guessing(rings[0]), wanted, _GUESSING).weighted
    found.compact[:, 0] = found.energy[:, 0] * _by_sharp_sources(work, tile, kind, records)[:, None]
    guesses = Guesses(*(np.zeros((len(wanted), *one.shape[1:])) for one in found))
    for whole, part in zip(guesses, found, strict=True):
        whole[wanted] = part

    def compute(ring: int, places: np.ndarray) -> np.ndarray:
        return work.solve(emitters, rings[ring], places, 0.0).weighted if len(places) else np.empty((0, PERIOD_COUNT))

    return Sharing(wanted, work.receivers.places[:, 2].copy(), guesses, tile.target_error, compute)


def _by_sharp_sources(work: TileWork, tile: GridTile, kind: str, records: np.ndarray) -> np.ndarray:
    """Return which cells' near sound has features narrower than a cell, as the trough over a track."""
    sources = work.model.emitters[kind].sources
    if kind not in SMOOTH_KINDS:
        return np.full(len(records), True)
    tracks = sources[sources["above_rail"] > 0]
    if len(tracks) == 0:
        return np.full(len(records), False)
    ends = np.column_stack([tracks["x"], tracks["y"], tracks["x"] + tracks["dx"], tracks["y"] + tracks["dy"]])
    cells = shapely.STRtree(shapely.points(records["x"], records["y"]))
    reach = max(tile.window.spacing, 2 * tile.window.height)
    near = cells.query(shapely.linestrings(ends.reshape(-1, 2, 2)), predicate="dwithin", distance=reach)[1]
    return np.isin(np.arange(len(records)), near)


def _by_bodies(work: TileWork) -> np.ndarray:
    """Return the cells near decks and raised obstacles, whose shadows the guess does not know."""
    obstacles = work.model.tile_scene.obstacles
    bodies = np.r_[np.r_[obstacles.footprints, obstacles.barriers][obstacles.raised], obstacles.decks.tops]
    near = np.zeros(len(work.outdoors), bool)
    if len(bodies):
        cells = shapely.STRtree(shapely.points(work.receivers.places[:, :2]))
        near[cells.query(bodies, predicate="dwithin", distance=_BY_A_BODY)[1]] = True
    return near
