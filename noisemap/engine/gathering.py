"""Putting the tiles' outcomes together, into the results of a run."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from affine import Affine

from noisemap.assessment import facade_tables
from noisemap.assessment.tables import band_table, indicators, receiver_table, share_table
from noisemap.engine import accuracy
from noisemap.engine.solver import empty_sums
from noisemap.engine.tile_levels import TileResult
from noisemap.engine.tiles import GridTile, PointTile, Tile
from noisemap.results import Grid, Levels
from noisemap.site.plausibility import UNREACHED, out_of_reach
from noisemap.site.site import Site

_BY_KIND_ONLY = ("exposure", "health", "windows")  # the rules for these know no sum of kinds


class Gathering:
    def __init__(self, site: Site) -> None:
        self._site, scene = site, site.scene
        settings, names = scene.settings, site.names
        self._apart, bands = bool(settings.receivers and settings.receivers.shares), len(settings.bands.nominal)
        receivers = len(site.receivers.places) if site.receivers else 0
        facades = len(site.facades.building) if site.facades else 0
        self._at = {
            "receivers": {kind: empty_sums(receivers, bands, len(ids) * self._apart) for kind, ids in names.items()},
            "facades": {kind: empty_sums(facades, bands, 0) for kind in names},
        }
        shape = scene.grid.shape if scene.grid else (0, 0)
        self._on_grid = {kind: np.zeros((*shape, 3), np.float32) for kind in names}
        self._errors = {where: {kind: np.empty((0, 3)) for kind in names} for where in settings.target_errors}
        self._paths = self._interpolated = 0

    def take(self, tile: Tile, result: TileResult) -> None:
        self._paths += int(result["paths"])
        self._interpolated += int(result["interpolated"])
        if result["unmeasured"]:
            self._site.scene.notes.warnings.append(
                "[method] error_sample: some places have too many paths to be computed at target_error = 0, "
                "and are left out of the measured error."
            )
        for kind, errors in self._errors[tile.where].items():
            if isinstance(tile, PointTile):
                for name, whole in self._at[tile.where][kind]._asdict().items():
                    whole[tile.rows] = result[f"{kind}.{name}"]
            elif isinstance(tile, GridTile):
                self._on_grid[kind][tile.own] = result[f"{kind}.weighted"]
            self._errors[tile.where][kind] = np.vstack([errors, result[f"{kind}.errors"]])

    def report(self) -> None:
        """Note what is doubtful, once all tiles are in."""
        scene, receivers = self._site.scene, self._site.receivers
        if receivers and scene.receivers:
            heard = np.any([sums.weighted for sums in self._at["receivers"].values()], axis=(0, 2))
            emitting = np.concatenate([one.layer.shapes for one in self._site.sources])
            told = out_of_reach(scene.receivers.layer, emitting, scene.settings.method.max_distance)
            scene.receivers.layer.warn(receivers.outdoors & ~heard & ~told, None, UNREACHED)
        if scene.grid and not any(energy.any() for energy in self._on_grid.values()):
            scene.notes.warnings.append("[grid]: no source within max_distance reaches any cell.")
        if self._site.facades and not any(sums.weighted.any() for sums in self._at["facades"].values()):
            scene.notes.warnings.append("[facades]: no source within max_distance reaches any point.")
        for where, target in scene.settings.target_errors.items():
            scene.notes.warnings.extend(accuracy.doubts(where, self._errors[where], target))

    def figures(self) -> dict[str, Any]:
        return {
            "paths": self._paths,
            "interpolated_cells": self._interpolated,
            "measured_error": {where: accuracy.measure(errors) for where, errors in self._errors.items()},
        }

    def levels(self) -> tuple[Levels, dict[str, Levels]]:
        """Return the levels of all sources together, and of each kind alone."""
        by_kind = {kind: self._assessed(kind, self._summed([kind])) for kind in self._on_grid}
        first, *others = by_kind.values()
        if not others:
            return first, by_kind
        stacked = {
            name: pd.concat([getattr(one, name) for one in by_kind.values()], ignore_index=True)
            for name in _BY_KIND_ONLY
            if getattr(first, name) is not None
        }
        return replace(self._summed(list(by_kind)), **stacked), by_kind

    def _summed(self, kinds: list[str]) -> Levels:
        site, scene, settings = self._site, self._site.scene, self._site.scene.settings

        def total(where: str, field: str) -> np.ndarray:
            return np.asarray(np.sum([getattr(self._at[where][kind], field) for kind in kinds], axis=0))

        receivers = bands = shares = grid = facades = facade_bands = buildings = None
        if site.receivers and scene.receivers:
            ids = scene.receivers.layer.ids
            receivers = receiver_table(scene, ids, site.receivers, total("receivers", "weighted"))
            if not settings.bands.single:
                bands = band_table(settings, ids, total("receivers", "by_band"))
            if self._apart:
                shares = share_table(settings, ids, {kind: self._at["receivers"][kind] for kind in kinds}, site.names)
        if site.facades:
            weighted = total("facades", "weighted")
            facades, buildings = (
                facade_tables.facade_table(site, weighted),
                facade_tables.building_table(site, weighted),
            )
            if not settings.bands.single:
                facade_bands = band_table(
                    settings, facades["point"].to_numpy(object), total("facades", "by_band"), "point"
                )
        if scene.grid:
            west, north = np.array([scene.grid.west, scene.grid.north]) + scene.frame.origin
            values = indicators(settings, np.sum([self._on_grid[kind] for kind in kinds], axis=0))
            arrays = {name: one.astype(np.float32) for name, one in values.items()}
            grid = Grid(arrays, Affine(scene.grid.spacing, 0, west, 0, -scene.grid.spacing, north), scene.frame.crs)
        return Levels(receivers, bands, shares, grid, facades, facade_bands, buildings, None, None, None)

    def _assessed(self, kind: str, levels: Levels) -> Levels:
        site, sums = self._site, self._at["facades"][kind]
        if site.facades is None:
            return levels
        exposure = facade_tables.exposure_table(site, kind, sums.weighted, levels.grid)
        health = facade_tables.health_table(site.scene.settings, kind, exposure)
        windows = facade_tables.window_table(site.room, levels.facades, kind, sums) if site.room else None
        return replace(levels, exposure=exposure, health=health, windows=windows)
