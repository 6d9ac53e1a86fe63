"""From the energies of a run to its results."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from affine import Affine

from noisemap.assessment import facade_tables
from noisemap.assessment.tables import band_table, indicators, receiver_table, share_table
from noisemap.assessment.windows import Room
from noisemap.disk.arrays import grid_of_zeros, strips
from noisemap.kernels.receivers import Sums
from noisemap.results import Grid, Levels
from noisemap.site.site import Site

_BY_KIND_ONLY = ("exposure", "exposure_summary", "health", "windows")  # the rules for these know no sum of kinds


@dataclass(frozen=True)
class Assessment:
    site: Site
    room: Room | None  # behind each facade point
    at_points: dict[str, dict[str, Sums]]  # at the receivers and the facades, by kind of source
    on_grid: dict[str, np.ndarray]  # by kind; A-weighted, by row, column and period
    rated_maps: dict[str, dict[str, np.ndarray]]  # of the plants, on the grid and in the section
    out: Path | None  # the result folder, on whose disk a large grid is kept

    def levels(self) -> tuple[Levels, dict[str, Levels]]:
        """Return the levels of all sources together, and of each kind alone."""
        by_kind = {kind: self._assessed(kind, self._summed([kind])) for kind in self.on_grid}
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
        site, scene, settings = self.site, self.site.scene, self.site.scene.settings

        def total(where: str, field: str) -> np.ndarray:
            return np.asarray(np.sum([getattr(self.at_points[where][kind], field) for kind in kinds], axis=0))

        receivers = bands = shares = grid = facades = facade_bands = buildings = section = None
        own, rated = settings.for_kind(kinds[0]), self.rated_maps if kinds == ["industry"] else {}
        has_bands = not own.bands.single and all(settings.for_kind(kind).bands is own.bands for kind in kinds)
        if site.receivers and scene.receivers:
            ids = scene.receivers.layer.ids
            receivers = receiver_table(scene, ids, site.receivers, total("receivers", "weighted"))
            if has_bands:
                bands = band_table(own, ids, total("receivers", "by_band"))
            if settings.wants_shares:
                shares = share_table(
                    settings, ids, {kind: self.at_points["receivers"][kind] for kind in kinds}, site.names
                )
        if site.facades:
            asked = len(site.facades.building)
            weighted = total("facades", "weighted")[:asked]
            facades, buildings = (
                facade_tables.facade_table(site, weighted),
                facade_tables.building_table(site, weighted),
            )
            if has_bands:
                facade_bands = band_table(
                    own, facades["point"].to_numpy(object), total("facades", "by_band")[:asked], "point"
                )
        if scene.grid:
            west, north = np.array([scene.grid.west, scene.grid.north]) + scene.frame.origin
            arrays = {name: grid_of_zeros(scene.grid.shape, self.out) for name in settings.indicators}
            for rows in strips(scene.grid.shape, *arrays.values(), *self.on_grid.values()):
                summed = np.sum([self.on_grid[kind][rows] for kind in kinds], axis=0)
                for name, values in indicators(settings, summed).items():
                    arrays[name][rows] = values
            arrays |= rated.get("grid", {})
            grid = Grid(arrays, Affine(scene.grid.spacing, 0, west, 0, -scene.grid.spacing, north), scene.frame.crs)
        if site.section:
            points = site.section.receivers
            table = receiver_table(
                scene, np.arange(len(points.places)).astype(object), points, total("section", "weighted")
            )
            section = pd.DataFrame(table.drop(columns=["id", "geometry"])).assign(**rated.get("section", {}))
            section.insert(0, "distance", site.section.distance)
        return Levels(
            receivers, bands, shares, grid, facades, facade_bands, buildings, None, None, None, section=section
        )

    def _assessed(self, kind: str, levels: Levels) -> Levels:
        site, sums = self.site, self.at_points["facades"][kind]
        if site.facades is None:
            return levels
        people = facade_tables.people_tables(site, kind, sums.weighted, levels.grid)
        asked = Sums(*(one[: len(site.facades.building)] for one in sums))
        windows = (
            facade_tables.window_table(self.room, levels.facades, kind, asked, site.scene.settings)
            if self.room
            else None
        )
        return replace(levels, **people, windows=windows)
