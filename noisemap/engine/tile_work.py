"""The places of one tile, and solving some of them."""

from collections import Counter
from collections.abc import Callable
from copy import copy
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
_INTERPOLATED, _CHECKING = 0.35, 4.0  # about the time of a cell and of a sampled place, as that of one solved in full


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
    return is_smooth and (tile.step > 1 if isinstance(tile, GridTile) else tile.in_rows is not None)


def effort(model: TileModel, tile: Tile, kind: str, places: float) -> tuple[float, float]:
    """Return about how many places could be solved in full in the time of a tile's levels, and of its error."""
    checked = len(tile.sample) * (tile.target_error > 0)
    return places * (
        _INTERPOLATED if isinstance(tile, GridTile) and is_interpolated(model, tile, kind) else 1.0
    ), checked * _CHECKING


class TileWork:
    def __init__(self, model: TileModel, tile: Tile, threads: int, advance: Advance) -> None:
        self.model, self.tile, self.threads = model, tile, threads
        self.search = search_of(model, tile)
        self._stand_at(receivers_of(model, tile))
        mapping, checking = np.sum([effort(model, tile, kind, len(self._records)) for kind in model.emitters], axis=0)
        kinds, share = len(model.emitters), checking / max(mapping + checking, 1e-9)
        # Places of the tile that are told as done for each that is solved.
        self._scale = (1.0 - share) * tile.size / max(len(self._records) * kinds, 1)
        self.sample_share = share * tile.size / max(len(tile.sample) * kinds, 1) / max(self._scale, 1e-9)
        self._advance = advance
        self.counts = Counter[str]()

    def _stand_at(self, receivers: Receivers) -> None:
        self.receivers, self.outdoors = receivers, receivers.outdoors
        self._records, self._record_of = self.model.receiver_records(receivers), np.cumsum(self.outdoors) - 1

    def elsewhere(self, receivers: Receivers) -> "TileWork":
        """Return the work at other places, which adds to the same counts and progress."""
        other = copy(self)
        other._stand_at(receivers)
        return other

    def records(self, places: np.ndarray) -> np.ndarray:
        """Return a copy of those of the places in a mask or list, which are outdoors."""
        return np.asarray(self._records[self._record_of[places]])

    def advance(self, places: float) -> None:
        self._advance(places * self._scale)

    def solve_with(self, make_solver: Callable[[], Solver], records: np.ndarray, share: float) -> Sums:
        """share : of a place's work, for the progress"""
        sums, paths = propagate(make_solver, records, self.threads, lambda count: self.advance(count * share))
        self.counts["paths"] += paths
        return sums

    def solve(self, emitters: Emitters, search: Search, places: np.ndarray, share: float, **options: Any) -> Sums:
        make_solver = partial(Solver, self.model, emitters, search, **options)
        return self.solve_with(make_solver, self.records(places), share)
