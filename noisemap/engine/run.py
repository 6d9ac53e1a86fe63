"""The main job: levels at the receivers and on the grid, for each kind of source and for all together."""

from collections.abc import Callable
from functools import partial

import numpy as np
from affine import Affine

from noisemap.engine.layout import Layout, Listeners, place_cells
from noisemap.engine.model import build_model
from noisemap.engine.propagate import Solver, empty_sums, propagate, warm_up
from noisemap.engine.tables import band_table, indicators, receiver_table, share_table
from noisemap.kernels.receivers import Sums
from noisemap.kernels.world import Search
from noisemap.results import Grid, Levels

Progress = Callable[[int, int], None]  # is told how many receivers are done, of how many


class Job:
    """Making one prepares everything; `propagate` is the long part."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.model = layout, build_model(layout)
        scene = layout.scene
        self.cells = place_cells(scene.grid, layout.land) if scene.grid else None
        self.paths = 0
        self._at_receivers: dict[str, Sums] = {}  # by kind of source
        self._on_grid: dict[str, Sums] = {}
        warm_up(self.model.setup, self.model.site, next(iter(self.model.emitters.values())), self.model.search(1.0))

    def propagate(self, threads: int, progress: Progress | None) -> None:
        scene, receivers = self.layout.scene, self.layout.receivers
        total = sum(int(one.outdoors.sum()) for one in (receivers, self.cells) if one) * len(self.model.emitters)
        done = 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if progress:
                progress(done, total)

        advance(0)
        if receivers and scene.receivers:
            bands = len(scene.settings.bands.nominal)
            self._at_receivers = self._solve(receivers, self.model.receiver_search, bands, threads, advance)
            heard = np.any([sums.weighted for sums in self._at_receivers.values()], axis=(0, 2))
            scene.receivers.layer.warn(receivers.outdoors & ~heard, None, "no source within max_distance reaches it")
        if self.cells:
            self._on_grid = self._solve(self.cells, self.model.search(scene.settings.grid_error), 0, threads, advance)
            if not any(sums.weighted.any() for sums in self._on_grid.values()):
                scene.notes.warnings.append("[grid]: no source within max_distance reaches any cell.")

    def _solve(
        self, listeners: Listeners, search: Search, bands: int, threads: int, advance: Callable[[int], None]
    ) -> dict[str, Sums]:
        model, rows, receivers = self.model, np.flatnonzero(listeners.outdoors), self.model.receivers(listeners)
        sums = {}
        for kind, emitters in model.emitters.items():
            sums[kind] = empty_sums(len(listeners.places), bands, len(model.names[kind]) if search.apart else 0)
            make_solver = partial(Solver, model.setup, model.site, emitters, search)
            self.paths += propagate(make_solver, receivers, rows, sums[kind], threads, advance)
        return sums

    def levels(self, kinds: list[str]) -> Levels:
        """Return the levels of these kinds of source together."""
        scene = self.layout.scene
        receivers = bands = shares = grid = None
        if self.layout.receivers and scene.receivers:
            sums, ids = {kind: self._at_receivers[kind] for kind in kinds}, scene.receivers.layer.ids
            receivers = receiver_table(
                scene, ids, self.layout.receivers, np.sum([one.weighted for one in sums.values()], 0)
            )
            if not scene.settings.bands.single:
                bands = band_table(scene.settings, ids, np.sum([one.by_band for one in sums.values()], axis=0))
            if self.model.receiver_search.apart:
                shares = share_table(scene.settings, ids, sums, self.model.names)
        if scene.grid:
            west, north = np.array([scene.grid.west, scene.grid.north]) + scene.frame.origin
            values = indicators(scene.settings, np.sum([self._on_grid[kind].weighted for kind in kinds], axis=0))
            arrays = {name: one.astype(np.float32).reshape(scene.grid.shape) for name, one in values.items()}
            grid = Grid(arrays, Affine(scene.grid.spacing, 0, west, 0, -scene.grid.spacing, north), scene.frame.crs)
        return Levels(receivers, bands, shares, grid)
