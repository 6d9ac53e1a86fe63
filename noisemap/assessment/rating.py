"""Rating levels, held against their limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import level
from noisemap.acoustics.rounding import rounded_up, to_the_nearest
from noisemap.assessment import din4109
from noisemap.assessment.quietening import quietening_table
from noisemap.disk.arrays import grid_of_zeros, strips
from noisemap.errors import present
from noisemap.inputs.layer import uniform_ids
from noisemap.kernels.receivers import Sums
from noisemap.methods.attributes import RATED
from noisemap.results import RATED_MAPS
from noisemap.site.allowance import (
    IRRELEVANT,
    PLANTS,
    day_and_night,
    peaks_by_period,
    rated_groups,
    rounding_of,
    rule_of,
)
from noisemap.site.schedule import DAY, DAY_WITH_REST, NIGHT, PLANT, PRIOR, TOTAL
from noisemap.site.site import Site


@dataclass(frozen=True)
class Rating:
    site: Site
    at_points: dict[str, dict[str, Sums]]  # by where and kind of source
    rated: dict[str, np.ndarray]  # of the plants, as from `Schedule.rate`
    peaks: dict[str, np.ndarray]  # by place and plant that has peaks

    def tables(self) -> dict[str, Any]:
        """Return them by their names in `Levels`."""
        site, found = self.site, {}
        if "receivers" in site.zones and rated_groups(self.site):
            names = {"id": uniform_ids(present(site.scene.receivers).layer.ids)}
            found["rating"] = self._table("receivers", names, present(site.receivers).places)
            found["rating_shares"] = pd.concat(self._shares(), ignore_index=True) if rule_of(self.site) else None
            self._ask_for_prior_load(found["rating"])
            if site.scene.settings.wants_shares:
                found["quietening"] = quietening_table(site, self.at_points["receivers"], self._peaks("receivers"))
        if "facades" in site.zones and site.facades:
            building = uniform_ids(site.facades.buildings["building"].to_numpy(object))[site.facades.building]
            names = {"point": np.arange(len(building)) + 1, "building": building}
            places = site.facades.receivers.places[: len(building)]
            found["facade_rating"] = self._table("facades", names, places) if rated_groups(self.site) else None
            found["outdoor_levels"] = self._located(self._outdoor_levels(names), places) if rule_of(self.site) else None
            if "quietening" in found and found["facade_rating"]["verdict"].str.contains("exceeded").any():
                site.scene.notes.warnings.append(
                    "Facades exceed their limits, but quietening.csv looks at the receivers only. Put some there."
                )
        return found

    def maps(self, out: Path | None) -> dict[str, dict[str, np.ndarray]]:
        """Of the grid and the section. They know no zones, so the day comes with and without the rest periods."""
        if not self.rated:
            return {}
        rated = self.rated["grid"]
        grid = {name: grid_of_zeros(rated.shape[:2], out) for name in RATED_MAPS}
        for rows in strips(rated.shape, rated, *grid.values()):
            for k, name in enumerate(RATED_MAPS):
                grid[name][rows] = level(rated[rows, :, TOTAL, k])
        section = {
            name: level(self.rated["section"][:, TOTAL, k]).astype(np.float32) for k, name in enumerate(RATED_MAPS)
        }
        return {"grid": grid, "section": section}

    def _of_plants(self, where: str) -> np.ndarray:
        """Return energies by place, by TOTAL, PLANT and PRIOR, and by day and night."""
        zoning = self.site.zones[where]
        rated = self.rated[where][: len(zoning.zone)]
        found = np.dstack(
            [np.where(zoning.rest[:, None], rated[:, :, DAY_WITH_REST], rated[:, :, DAY]), rated[:, :, NIGHT]]
        )
        found[:, [TOTAL, PRIOR]] += np.nan_to_num(zoning.prior * self._outdoors(where)[:, None])[:, None]
        return found

    def _plain(self, where: str, kinds: list[str]) -> np.ndarray:
        summed = np.sum([self.at_points[where][kind].weighted for kind in kinds], axis=0)
        return np.asarray(summed[: len(self.site.zones[where].zone)] @ day_and_night(self.site))

    def _peaks(self, where: str) -> np.ndarray:
        count = len(self.site.zones[where].zone)
        return self.peaks.get(where, np.empty((count, 0)))[:count]

    def _columns(self, where: str, name: str, kinds: list[str]) -> dict[str, np.ndarray]:
        """Each is by place, and by day and night."""
        zoning, is_plant = self.site.zones[where], name == PLANTS
        parts = level(self._of_plants(where)) if is_plant else None
        levels = level(self._plain(where, kinds)) if parts is None else parts[:, TOTAL]
        rounded = rounding_of(self.site, name)(levels)
        limit, nothing = zoning.of_plants if is_plant else zoning.of_traffic, np.full(levels.shape, np.nan)
        peak = level(peaks_by_period(self.site, self._peaks(where)).max(axis=1, initial=0.0)) if is_plant else nothing
        columns = {"Lr": levels, "rounded": rounded, "limit": limit, "excess": (rounded - limit).round(6) + 0.0}
        columns |= {"Lmax": peak, "limit_max": zoning.of_peaks if is_plant else nothing}
        cases = {}
        if parts is not None and rule_of(self.site) == "ta-laerm":
            columns |= {"Lr_plant": parts[:, PLANT], "Lr_prior": parts[:, PRIOR]}
            is_known = ~np.isnan(zoning.prior) | present(self.site.schedule).prior.any()
            cases["irrelevant"] = ~(to_the_nearest(parts[:, PLANT]) > limit - IRRELEVANT)
            cases["prior load needed"] = ~is_known & (rounded <= limit)
        cases["exceeded"] = rounded > limit
        verdict = np.select(list(cases.values()), list(cases), "kept")
        with_peak = np.where(verdict == "exceeded", "both exceeded", "peak exceeded")
        verdict = np.where(to_the_nearest(peak) > columns["limit_max"], with_peak, verdict)
        return columns | {"verdict": np.where(np.isnan(limit) | ~self._outdoors(where)[:, None], "", verdict)}

    def _outdoors(self, where: str) -> np.ndarray:
        every = np.full(len(self.site.zones[where].zone), True)
        return present(self.site.receivers).outdoors if where == "receivers" else every

    def _table(self, where: str, names: dict[str, np.ndarray], places: np.ndarray) -> gpd.GeoDataFrame:
        tables, place = [], np.repeat(np.arange(len(places)), len(RATED))
        for name, kinds in rated_groups(self.site).items():
            columns = {key: one[place] for key, one in names.items()} | {"period": np.tile(RATED, len(places))}
            columns |= {key: one.ravel() for key, one in self._columns(where, name, kinds).items()}
            tables.append(pd.DataFrame(columns | {"kind": name, "zone": self.site.zones[where].zone[place]}, place))
        table = pd.concat(tables).sort_index(kind="stable")
        return self._located(table.reset_index(drop=True), places[table.index])

    def _located(self, table: pd.DataFrame, places: np.ndarray) -> gpd.GeoDataFrame:
        (x, y), z = (places[:, :2] + self.site.scene.frame.origin).T, places[:, 2]
        return gpd.GeoDataFrame(
            table.assign(x=x, y=y, z=z), geometry=gpd.points_from_xy(x, y, z), crs=self.site.scene.frame.crs
        )

    def _ask_for_prior_load(self, table: pd.DataFrame) -> None:
        layer = present(self.site.scene.receivers).layer
        undecided = table[table["verdict"] == "prior load needed"]
        layer.warn(
            np.isin(uniform_ids(layer.ids), undecided["id"]), f"prior_{next(iter(undecided['period']), RATED[0])}",
            f"not given, though the plant is less than {IRRELEVANT:g} dB below the guide value, which is for all "
            'plants together. Give "prior_day" and "prior_night" (0 for none), or other plants with "prior"',
        )  # fmt: skip

    def _shares(self) -> Iterator[pd.DataFrame]:
        """At night, a plant's share is that in the receiver's loudest hour."""
        site, zoning = self.site, self.site.zones["receivers"]
        ids, every = uniform_ids(present(site.scene.receivers).layer.ids), np.arange(len(zoning.zone))
        for name, kinds in rated_groups(self.site).items():
            energies = np.concatenate([self.at_points["receivers"][kind].by_feature for kind in kinds], axis=2)
            parts = np.einsum("npk,pr->nrk", energies, day_and_night(self.site))
            peaks, hour, total = np.zeros(parts.shape), np.full(parts.shape[:2], "", object), parts.sum(axis=2)
            if name == PLANTS:
                schedule = present(site.schedule)
                by_time = schedule.by_feature.by_time(energies)
                loudest = by_time[:, :, NIGHT:].sum(axis=1).round(12).argmax(axis=1)
                times = np.column_stack([np.where(zoning.rest, DAY_WITH_REST, DAY), NIGHT + loudest])
                parts, total = by_time[every[:, None], :, times], self._of_plants("receivers")[:, TOTAL]
                peaks[:, :, schedule.peaks > 0] = peaks_by_period(self.site, self._peaks("receivers")).transpose(
                    0, 2, 1
                )
                hour[:, 1] = [
                    f"{start % 24:02.0f}:00-{(start + 1) % 24:02.0f}:00" for start in schedule.night + loudest
                ]
            place, period, source = np.nonzero(parts + peaks)
            order = np.lexsort([-parts[place, period, source], period, place])
            at = place, period, source = place[order], period[order], source[order]
            yield pd.DataFrame({
                "id": ids[place], "period": np.array(RATED)[period],
                "source": np.concatenate([site.names[kind] for kind in kinds])[source].astype(str),
                "kind": np.repeat(kinds, [len(site.names[kind]) for kind in kinds])[source],
                "Lr": level(parts[at]), "percent": 100.0 * parts[at] / np.maximum(total[place, period], 1e-300),
                "Lmax": level(peaks[at]), "hour": hour[place, period],
            })  # fmt: skip

    def _outdoor_levels(self, names: dict[str, np.ndarray]) -> pd.DataFrame:
        levels = {kind: rounded_up(level(self._plain("facades", [kind]))) for kind in self.site.by_kind}
        if self.site.schedule:
            levels[PLANTS] = to_the_nearest(level(self._of_plants("facades")[:, TOTAL]))
        return pd.DataFrame(names | din4109.outdoor_levels(levels, self.site.zones["facades"].guide))
