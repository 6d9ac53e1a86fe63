"""The main job: levels at the receivers and on the grid, for each kind of source and for all together."""

from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
from affine import Affine

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.levels import PERIODS, day_evening_night, level
from noisemap.engine.layout import Layout, Listeners, place_cells
from noisemap.engine.model import Model, build_model
from noisemap.engine.propagate import Solver, propagate, warm_up
from noisemap.results import INDICATORS, Grid, Levels

Progress = Callable[[int, int], None]  # is told how many receivers are done, of how many


class Job:
    """Making one prepares everything; `propagate` is the long part."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.model = layout, build_model(layout)
        scene = layout.scene
        self.cells = place_cells(scene.grid, layout.land) if scene.grid else None
        self.paths = 0
        # By kind of source: energy by receiver, period and band; A-weighted energy by cell and period.
        self._at_receivers: dict[str, np.ndarray] = {}
        self._on_grid: dict[str, np.ndarray] = {}
        warm_up(self.model.setup, self.model.site, next(iter(self.model.emitters.values())), self.model.search(1.0))

    def propagate(self, threads: int, progress: Progress | None) -> None:
        settings, receivers = self.layout.scene.settings, self.layout.receivers
        total = sum(int(one.outdoors.sum()) for one in (receivers, self.cells) if one) * len(self.model.emitters)
        done = 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            if progress:
                progress(done, total)

        advance(0)
        if receivers:
            self._at_receivers = self._solve(receivers, settings.receiver_error, True, threads, advance)
            silent = receivers.outdoors & ~np.any(list(self._at_receivers.values()), axis=(0, 2, 3))
            assert self.layout.scene.receivers
            self.layout.scene.receivers.layer.warn(silent, None, "no source within max_distance reaches it")
        if self.cells:
            self._on_grid = self._solve(self.cells, settings.grid_error, False, threads, advance)
            if not any(energy.any() for energy in self._on_grid.values()):
                self.layout.scene.notes.warnings.append("[grid]: no source within max_distance reaches any cell.")

    def _solve(
        self, listeners: Listeners, target_error: float, by_band: bool, threads: int, advance: Callable[[int], None]
    ) -> dict[str, np.ndarray]:
        model, outdoors = self.model, np.flatnonzero(listeners.outdoors)
        receivers, weighting = model.receivers(listeners), a_factors(model.bands)

        def keep(into: np.ndarray, indices: np.ndarray, energy: np.ndarray) -> None:
            into[outdoors[indices]] = energy if by_band else (energy * weighting).sum(axis=2)

        energies = {}
        for kind, emitters in model.emitters.items():
            energies[kind] = np.zeros((len(listeners.places), len(PERIODS), *([len(model.bands)] if by_band else [])))
            make_solver = partial(Solver, model.setup, model.site, emitters, model.search(target_error))
            self.paths += propagate(make_solver, receivers, partial(keep, energies[kind]), threads, advance)
        return energies

    def levels(self, kinds: list[str]) -> Levels:
        """Return the levels of these kinds of source together."""
        receivers = bands = grid = None
        if self.layout.receivers:
            energy = np.sum([self._at_receivers[kind] for kind in kinds], axis=0)
            receivers, bands = _receiver_tables(self.layout, self.model, energy)
        scene = self.layout.scene
        if scene.grid:
            west, north = np.array([scene.grid.west, scene.grid.north]) + scene.frame.origin
            values = _indicators(np.sum([self._on_grid[kind] for kind in kinds], axis=0))
            arrays = {name: one.astype(np.float32).reshape(scene.grid.shape) for name, one in values.items()}
            grid = Grid(arrays, Affine(scene.grid.spacing, 0, west, 0, -scene.grid.spacing, north), scene.frame.crs)
        return Levels(receivers, bands, grid)


def _indicators(by_period: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(INDICATORS, [*level(by_period).T, level(day_evening_night(by_period))], strict=True))


def _receiver_tables(layout: Layout, model: Model, energy: np.ndarray) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    assert layout.receivers and layout.scene.receivers
    layer, frame = layout.scene.receivers.layer, layout.scene.frame
    ids = uniform_ids(layer.ids)
    (x, y), z = (layout.receivers.places[:, :2] + frame.origin).T, layout.receivers.places[:, 2]
    columns = {"id": ids, "x": x, "y": y, "z": z, "height": layout.receivers.height}
    columns |= _indicators(energy @ a_factors(model.bands))
    bands = {"id": np.repeat(ids, len(PERIODS)), "period": np.tile(PERIODS, len(ids))}
    bands |= {f"L{band}": level(energy[:, :, b]).ravel() for b, band in enumerate(model.bands)}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y, z), crs=frame.crs), pd.DataFrame(bands)


def uniform_ids(ids: np.ndarray) -> np.ndarray:
    """Return ids as whole numbers if all of them are, else as text."""
    whole = all(isinstance(one, int) and abs(one) < 2**63 for one in ids)
    return ids.astype(np.int64) if whole else np.array([str(one) for one in ids], object)
