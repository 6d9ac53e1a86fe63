"""The main job: levels at the receivers and on the grid, for each kind of source and for all together."""

import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from affine import Affine

from noisemap.engine import accuracy
from noisemap.engine.cluster import Cluster
from noisemap.engine.doubts import UNREACHED, out_of_reach
from noisemap.engine.forecast import describe_work, seconds_a_place
from noisemap.engine.layout import Layout
from noisemap.engine.local import Local
from noisemap.engine.parcel import Cutter, parcel_of
from noisemap.engine.propagate import empty_sums, warm_up
from noisemap.engine.tables import band_table, indicators, receiver_table, share_table
from noisemap.engine.tile_levels import Outcome
from noisemap.engine.tiles import GridTile, PointTile, Tile, plan_tiles
from noisemap.engine.unfinished import Unfinished
from noisemap.results import Grid, Levels

Progress = Callable[[int, int], None]  # is told how many receivers and cells are done, of how many

log = logging.getLogger("noisemap")


class Job:
    """Making one prepares everything; `propagate` is the long part."""

    def __init__(self, layout: Layout, runner: Local | Cluster, unfinished: Unfinished | None) -> None:
        self.layout, self._runner, self._cutter = layout, runner, Cutter(parcel_of(layout))
        self._tiles = plan_tiles(layout)
        self._unfinished = unfinished if len(self._tiles) > 1 else None
        scene, stocks = layout.scene, self._cutter.whole.stocks
        self._apart = bool(scene.settings.receivers and scene.settings.receivers.shares)
        count, bands = len(layout.receivers.places) if layout.receivers else 0, len(scene.settings.bands.nominal)
        self._at_receivers = {
            kind: empty_sums(count, bands, one.features * self._apart) for kind, one in stocks.items()
        }
        shape = scene.grid.shape if scene.grid else (0, 0)
        self._on_grid = {kind: np.zeros((*shape, 3), np.float32) for kind in stocks}
        self._errors = {where: {kind: np.empty((0, 3)) for kind in stocks} for where in ("receivers", "grid")}
        self.paths = self._interpolated = self._resumed = 0
        self.checking = 0.0  # s of `propagate` that went into measuring the error

        if unfinished and unfinished.discard_others():
            scene.notes.warnings.append(
                "An unfinished run in the output folder had other inputs or settings; it starts anew."
            )
        load = {tile.name: self._cutter.sources_near(tile.bounds) for tile in self._tiles}
        waiting = [tile for tile in self._tiles if load[tile.name] and not self._resume(tile)]
        # A tile of middling load comes first, as it is the one that is timed.
        self._waiting = sorted(waiting, key=lambda tile: load[tile.name])
        self._waiting = self._waiting[len(waiting) // 2 :] + self._waiting[: len(waiting) // 2]
        log.info(describe_work(self._tiles, self._waiting, self._resumed, self._forecast() if waiting else 0.0))

    def _resume(self, tile: Tile) -> bool:
        outcome = self._unfinished.load(tile.name) if self._unfinished else None
        if outcome is None or (isinstance(tile, PointTile) and not np.array_equal(outcome["rows"], tile.rows)):
            return False
        self._resumed += 1
        self._take(tile, outcome)
        return True

    def _forecast(self) -> float:
        start, first = time.perf_counter(), self._waiting[0]
        model = self._runner.model_for(self._cutter, first)
        seconds = (time.perf_counter() - start) * len({self._cutter.region(tile.bounds) for tile in self._waiting[1:]})
        warm_up(model.parcel.setup, model.site, next(iter(model.emitters.values())), model.parcel.search(1.0))
        for form in (PointTile, GridTile):
            if tiles := [tile for tile in self._waiting if isinstance(tile, form)]:
                seconds += seconds_a_place(model, first, tiles[0]) * sum(tile.size for tile in tiles)
        return seconds / self._runner.threads

    def propagate(self, progress: Progress | None) -> None:
        total = sum(tile.size for tile in self._tiles)
        done, begun = total - sum(tile.size for tile in self._waiting), 0.0

        def advance(tile: Tile, count: float) -> None:
            nonlocal begun
            begun = min(begun + count, tile.size - 1)
            if progress:
                progress(done + int(begun), total)

        if progress:
            progress(done, total)
        for tile, outcome in self._runner.run(self._cutter, self._waiting, advance):
            if self._unfinished:
                self._unfinished.save(tile.name, outcome)
            self._take(tile, outcome)
            self.checking += float(outcome["checking"]) / min(self._runner.tiles_at_once, len(self._waiting))
            done, begun = done + tile.size, 0.0
            advance(tile, 0.0)
        self._report()

    def _take(self, tile: Tile, outcome: Outcome) -> None:
        self.paths += int(outcome["paths"])
        self._interpolated += int(outcome["interpolated"])
        if outcome["unmeasured"]:
            self.layout.scene.notes.warnings.append(
                "[method] error_sample: some places have too many paths to be computed at target_error = 0, "
                "and are left out of the measured error."
            )
        for kind, sums in self._at_receivers.items():
            if isinstance(tile, PointTile):
                for name, whole in sums._asdict().items():
                    whole[tile.rows] = outcome[f"{kind}.{name}"]
            elif isinstance(tile, GridTile):
                self._on_grid[kind][tile.own] = outcome[f"{kind}.weighted"]
            errors = self._errors["grid" if isinstance(tile, GridTile) else "receivers"]
            errors[kind] = np.vstack([errors[kind], outcome[f"{kind}.errors"]])

    def _report(self) -> None:
        scene, receivers = self.layout.scene, self.layout.receivers
        if receivers and scene.receivers:
            heard = np.any([sums.weighted for sums in self._at_receivers.values()], axis=(0, 2))
            emitting = np.concatenate([one.layer.shapes for one in self.layout.sources])
            told = out_of_reach(scene.receivers.layer, emitting, scene.settings.method.max_distance)
            scene.receivers.layer.warn(receivers.outdoors & ~heard & ~told, None, UNREACHED)
        if scene.grid and not any(energy.any() for energy in self._on_grid.values()):
            scene.notes.warnings.append("[grid]: no source within max_distance reaches any cell.")
        for where, target in (("receivers", scene.settings.receiver_error), ("grid", scene.settings.grid_error)):
            scene.notes.warnings.extend(accuracy.doubts(where, self._errors[where], target))

    def figures(self) -> dict[str, Any]:
        """Return what `run.json` says of the work."""
        return {
            "threads": self._runner.threads,
            "paths": self.paths,
            "tiles": {"all": len(self._tiles), "resumed": self._resumed},
            "interpolated_cells": self._interpolated,
            "measured_error": {where: accuracy.measure(errors) for where, errors in self._errors.items()},
        }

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
            if self._apart:
                shares = share_table(scene.settings, ids, sums, self.layout.names)
        if scene.grid:
            west, north = np.array([scene.grid.west, scene.grid.north]) + scene.frame.origin
            values = indicators(scene.settings, np.sum([self._on_grid[kind] for kind in kinds], axis=0))
            arrays = {name: one.astype(np.float32) for name, one in values.items()}
            grid = Grid(arrays, Affine(scene.grid.spacing, 0, west, 0, -scene.grid.spacing, north), scene.frame.crs)
        return Levels(receivers, bands, shares, grid)
