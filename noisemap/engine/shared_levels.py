"""The levels of one kind of source on a grid or along facades, from coarse to fine and ring by ring."""

import numpy as np
import shapely

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.facade_rows import SPACING
from noisemap.engine.interpolation import cells_beside, first_cells, grid_stages, stages_for
from noisemap.engine.quadtree import build_quadtree
from noisemap.engine.rings import guess_rings, ring_searches
from noisemap.engine.search import guessing
from noisemap.engine.sharing import Sharing, Stage
from noisemap.engine.tile_work import SMOOTH_KINDS, TileWork
from noisemap.engine.tiles import GridTile, PointTile
from noisemap.errors import present
from noisemap.kernels.distant_guess import Guesses

_BY_A_BODY = 20.0  # m
_TINY = 1e-30
_GUESSING = 0.25  # about the share of an interpolated tile's time


def interpolate_cells(work: TileWork, tile: GridTile, kind: str, asked: np.ndarray) -> np.ndarray:
    """Return the energy by period of the cells in a mask."""
    window = tile.window
    first = first_cells(window.shape, tile.step) | _by_bodies(work)
    stages = list(grid_stages(first, window.shape, tile.step, window.spacing))
    corner = complex(window.west, window.north) - tile.offset
    rings = _Rings(work, kind, window.spacing, corner, 0)
    sharing = rings.share(asked, first, stages, cells_beside(window.shape))
    work.counts["interpolated"] += int((asked & ~sharing.computed.all(axis=1)).sum())
    return np.asarray(sharing.energy.sum(axis=1)[asked])


def interpolate_facades(
    work: TileWork, tile: PointTile, kind: str, asked: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return those of the points in a mask that stand in rows, their A-weighted energy and that by band."""
    rows = present(tile.in_rows)
    work = work.elsewhere(rows.receivers)
    asked, first = np.append(asked, False)[rows.own], rows.first | _by_bodies(work)
    stages = [one.part(~first[one.places]) for one in rows.stages()]
    rings = _Rings(work, kind, SPACING, 0j, tile.bands)
    sharing = rings.share(asked, first, stages, rows.beside())
    work.counts["interpolated_points"] += int((asked & ~sharing.computed.all(axis=1)).sum())
    # A ring that was not computed has the spectrum of its neighbours'.
    spectra = rings.spectra
    for places, neighbours, _ in stages:
        weights = sharing.energy[neighbours[::2]][..., None] + _TINY
        theirs = (spectra[neighbours[::2]] * weights).sum(axis=0) / weights.sum(axis=0)
        spectra[places] = np.where(sharing.computed[places, :, None, None], spectra[places], theirs)
    energy = sharing.energy[asked]
    return rows.own[asked], energy.sum(axis=1), (spectra[asked] * energy[..., None]).sum(axis=1)


class _Rings:
    def __init__(self, work: TileWork, kind: str, spacing: float, corner: complex, bands: int) -> None:
        """corner : of the lattice on which the guess sums the sources"""
        self._work, self._kind, self._spacing, self._corner = work, kind, spacing, corner
        self._emitters, self._searches = work.model.emitters[kind], ring_searches(work.search, spacing)
        # Where a ring was computed, each band's energy as a multiple of the A-weighted one.
        self.spectra = np.zeros((len(work.outdoors), len(self._searches), PERIOD_COUNT, bands))

    def share(self, asked: np.ndarray, first: np.ndarray, stages: list[Stage], beside: np.ndarray) -> Sharing:
        """What a place gets does not depend on which others are asked for."""
        work = self._work
        needed, stages = stages_for(np.isin(np.arange(len(asked)), beside[:, asked]) | asked, stages)
        wanted, ground = needed & work.outdoors, work.receivers.places[:, 2].copy()
        sharing = Sharing(wanted, ground, self._guess(wanted), work.tile.target_error, self._compute)
        sharing.compute(np.flatnonzero(first))
        for stage in stages:
            sharing.interpolate(stage)
            work.advance((1.0 - _GUESSING) * asked.sum() / len(stages))
        sharing.review(np.where(asked, beside, -1))
        return sharing

    def _guess(self, wanted: np.ndarray) -> Guesses:
        work, records = self._work, self._work.records(wanted)
        squares = build_quadtree(self._emitters, self._corner, self._kind not in SMOOTH_KINDS)
        found = guess_rings(work.model, squares, self._searches, work.tile.target_error, records, work.threads)
        found.energy[:, 0] = work.solve(self._emitters, guessing(self._searches[0]), wanted, _GUESSING).weighted
        is_sharp = _by_sharp_sources(self._emitters.sources, self._kind, records, self._spacing)
        found.compact[:, 0] = found.energy[:, 0] * is_sharp[:, None]
        guesses = Guesses(*(np.zeros((len(wanted), *one.shape[1:])) for one in found))
        for whole, part in zip(guesses, found, strict=True):
            whole[wanted] = part
        return guesses

    def _compute(self, ring: int, places: np.ndarray) -> np.ndarray:
        if len(places) == 0:
            return np.empty((0, PERIOD_COUNT))
        sums = self._work.solve(self._emitters, self._searches[ring], places, 0.0, bands=self.spectra.shape[3])
        self.spectra[places, ring] = sums.by_band / (sums.weighted[..., None] + _TINY)
        return sums.weighted


def _by_sharp_sources(sources: np.ndarray, kind: str, records: np.ndarray, spacing: float) -> np.ndarray:
    """Return which cells' near sound has features narrower than a cell, as the trough over a track."""
    if kind not in SMOOTH_KINDS:
        return np.full(len(records), True)
    tracks = sources[sources["above_rail"] > 0]
    if len(tracks) == 0:
        return np.full(len(records), False)
    ends = np.column_stack([tracks["x"], tracks["y"], tracks["x"] + tracks["dx"], tracks["y"] + tracks["dy"]])
    lines = shapely.STRtree(shapely.linestrings(ends.reshape(-1, 2, 2)))
    reach = np.maximum(spacing, 2 * records["height"])
    near = lines.query(shapely.points(records["x"], records["y"]), predicate="dwithin", distance=reach)[0]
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
