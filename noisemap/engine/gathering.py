"""Putting the tiles' energies together."""

from pathlib import Path
from typing import Any

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.disk.arrays import grid_of_zeros, release
from noisemap.engine import accuracy
from noisemap.engine.solver import empty_sums
from noisemap.engine.tile_levels import TileResult
from noisemap.engine.tiles import GridTile, PointTile, Tile
from noisemap.site.plausibility import out_of_reach
from noisemap.site.schedule import RATED_SHAPE
from noisemap.site.site import Site


class Gathering:
    def __init__(self, site: Site, out: Path | None) -> None:
        """out : the result folder, on whose disk a large grid is kept"""
        self._site, scene = site, site.scene
        settings, names = scene.settings, site.names
        bands = {kind: len(settings.for_kind(kind).bands.nominal) for kind in names}
        places = {"receivers": site.receivers, "facades": site.facades and site.facades.receivers}
        places["section"] = site.section and site.section.receivers
        counts = {where: len(one.places) if one else 0 for where, one in places.items()}
        self.at_points = {
            where: {
                kind: empty_sums(count, bands[kind], len(ids) * (where == "receivers" and settings.wants_shares))
                for kind, ids in names.items()
            }
            for where, count in counts.items()
        }
        shape = scene.grid.shape if scene.grid else (0, 0)
        self.on_grid = {kind: grid_of_zeros((*shape, PERIOD_COUNT), out) for kind in names}
        self.drift = {where: {kind: np.zeros(count) for kind in names} for where, count in counts.items()}
        self.drift["grid"] = {kind: grid_of_zeros(shape, out) for kind in names}  # as in `Energies`
        self.updated = dict.fromkeys(("kept", "corrected", "anew"), 0)  # levels, of a place and a kind each
        self.rated: dict[str, np.ndarray] = {}  # as from `Schedule.rate`, by where
        if site.schedule:
            self.rated = {where: np.zeros((count, *RATED_SHAPE)) for where, count in counts.items()}
            self.rated["grid"] = grid_of_zeros((*shape, *RATED_SHAPE), out)
        self._errors = {
            where: {kind: np.empty((0, PERIOD_COUNT)) for kind in names} for where in settings.target_errors
        }
        self._cross_checks = {where: np.empty(0) for where in settings.target_errors}
        self._paths = self._interpolated = self._interpolated_points = 0
        self._grid_is_heard = False

    def take(self, tile: Tile, result: TileResult) -> None:
        self._paths += int(result["paths"])
        self._interpolated += int(result["interpolated"])
        self._interpolated_points += int(result.get("interpolated_points", 0))
        if result["unmeasured"]:
            self._site.scene.notes.warnings.append(
                "[method] error_sample: some places have too many paths to be computed more finely, "
                "and are left out of the measured error."
            )
        own = tile.rows if isinstance(tile, PointTile) else tile.own
        for name in self.updated:
            self.updated[name] += int(result.get(name, 0))
        if "rated" in result:
            self.rated[tile.where][own] = result["rated"]
        for kind, errors in self._errors[tile.where].items():
            if f"{kind}.errors" not in result:  # it is another method's
                continue
            if isinstance(tile, PointTile):
                for name, whole in self.at_points[tile.where][kind]._asdict().items():
                    whole[tile.rows] = result[f"{kind}.{name}"]
            elif isinstance(tile, GridTile):
                self.on_grid[kind][tile.own] = result[f"{kind}.weighted"]
                self._grid_is_heard |= bool(result[f"{kind}.weighted"].any())
            self.drift[tile.where][kind][own] = result.get(f"{kind}.drift", result[f"{kind}.weighted"].any(axis=-1))
            self._errors[tile.where][kind] = np.vstack([errors, result[f"{kind}.errors"]])
            checked = result.get(f"{kind}.cross_check", np.empty(0))
            self._cross_checks[tile.where] = np.r_[self._cross_checks[tile.where], checked]
        release(*self.on_grid.values(), *self.rated.values(), *self.drift["grid"].values())

    def report(self) -> None:
        """Note what is doubtful, once all tiles are in."""
        scene, receivers = self._site.scene, self._site.receivers
        if receivers and scene.receivers:
            heard = np.any([sums.weighted for sums in self.at_points["receivers"].values()], axis=(0, 2))
            emitting = np.concatenate([one.layer.shapes for one in self._site.sources])
            told = out_of_reach(scene.receivers.layer, emitting, scene.settings.method.max_distance)
            cause = "gets no level: the sources in its range are silent, as inside a building or with no traffic"
            scene.receivers.layer.warn(receivers.outdoors & ~heard & ~told, None, cause)
        if scene.grid and not self._grid_is_heard:
            scene.notes.warnings.append("[grid]: no source within max_distance reaches any cell.")
        if self._site.facades and not any(sums.weighted.any() for sums in self.at_points["facades"].values()):
            scene.notes.warnings.append("[facades]: no source within max_distance reaches any point.")
        for where, target in scene.settings.target_errors.items():
            if doubts := accuracy.doubts(where, self._errors[where], target):
                scene.notes.warnings.extend(doubts)
                for drift in self.drift[where].values():  # so that no update keeps these levels
                    drift[:] = 0.0
            if check := next(filter(None, (one.cross_check for one in scene.settings.methods.values())), None):
                scene.notes.warnings.extend(accuracy.cross_check(where, self._cross_checks[where], check))

    def figures(self) -> dict[str, Any]:
        return {
            "paths": self._paths,
            "interpolated_cells": self._interpolated,
            "interpolated_points": self._interpolated_points,
            "measured_error": {where: accuracy.measure(errors) for where, errors in self._errors.items()},
        }
