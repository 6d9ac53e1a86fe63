"""The places of one tile, and solving some of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from noisemap.engine.model import TileModel
from noisemap.engine.solver import Solver, propagate
from noisemap.engine.tiles import GridTile, PointTile, Tile
from noisemap.kernels.receivers import Sums
from noisemap.kernels.world import Emitters, Search
from noisemap.site.land import Receivers
from noisemap.site.site import place_cells

Advance = Callable[[float], None]  # is told how many more of the tile's places are done

# Behind a gap, a compact source reflects stripes narrower than a cell, which nothing round them gives away.
SMOOTH_KINDS = ("road", "rail")
_FEW = 10  # plants; each of so few matters too much for any to be interpolated
_INTERPOLATED, _CHECKING = 0.5, 4.0  # about the time of a cell and of a sampled place, as that of one solved in full


def receivers_of(model: TileModel, tile: Tile) -> Receivers:
    if isinstance(tile, PointTile):
        return tile.receivers
    return place_cells(tile.window, model.tile_scene.terrain, model.tile_scene.obstacles)


def search_of(model: TileModel, tile: Tile) -> Search:
    if isinstance(tile, PointTile):
        return model.tile_scene.search(tile.target_error, apart=tile.apart, exact_points=tile.exact_points)
    return model.tile_scene.search(tile.target_error)


def is_interpolated(model: TileModel, tile: Tile, kind: str) -> bool:
    is_smooth = kind in SMOOTH_KINDS or model.tile_scene.groups[kind].features > _FEW
    return isinstance(tile, GridTile) and tile.step > 1 and is_smooth


def effort(model: TileModel, tile: Tile, kind: str, places: float) -> tuple[float, float]:
    """Return about how many places could be solved in full in the time of a tile's levels, and of its error."""
    checked = len(tile.sample) * (tile.target_error > 0)
    return places * (_INTERPOLATED if is_interpolated(model, tile, kind) else 1.0), checked * _CHECKING


class TileWork:
    def __init__(self, model: TileModel, tile: Tile, threads: int, advance: Advance) -> None:
        self.model, self.tile, self.threads = model, tile, threads
        self.receivers = receivers_of(model, tile)
        self.outdoors = self.receivers.outdoors
        self.search = search_of(model, tile)
        self._records = model.receiver_records(self.receivers)
        self._record_of = np.cumsum(self.outdoors) - 1
        mapping, checking = np.sum([effort(model, tile, kind, len(self._records)) for kind in model.emitters], axis=0)
        kinds, share = len(model.emitters), checking / max(mapping + checking, 1e-9)
        # Places of the tile that are told as done for each that is solved.
        self._scale = (1.0 - share) * tile.size / max(len(self._records) * kinds, 1)
        self.sample_share = share * tile.size / max(len(tile.sample) * kinds, 1) / max(self._scale, 1e-9)
        self._advance = advance
        self.paths = self.interpolated = 0

    def records(self, places: np.ndarray) -> np.ndarray:
        """Return a copy of those of the places in a mask or list, which are outdoors."""
        return np.asarray(self._records[self._record_of[places]])

    def advance(self, places: float) -> None:
        self._advance(places * self._scale)

    def solve_with(self, make_solver: Callable[[], Solver], records: np.ndarray, share: float) -> Sums:
        """share : of a place's work, for the progress"""
        sums, paths = propagate(make_solver, records, self.threads, lambda count: self.advance(count * share))
        self.paths += paths
        return sums

    def solve(self, emitters: Emitters, search: Search, places: np.ndarray, share: float, **options: Any) -> Sums:
        make_solver = partial(Solver, self.model.tile_scene.setup, self.model.geometry, emitters, search, **options)
        return self.solve_with(make_solver, self.records(places), share)
