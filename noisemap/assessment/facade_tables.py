"""The tables that come of the facades' levels."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.levels import class_edges
from noisemap.acoustics.periods import NIGHT_INDICATOR, main_indicator
from noisemap.assessment import health
from noisemap.assessment.exposure import count_area, count_people, under_buildings
from noisemap.assessment.summary import legal_limits, summary_table
from noisemap.assessment.tables import indicators
from noisemap.assessment.windows import Room, is_legal
from noisemap.disk.arrays import strips
from noisemap.errors import present
from noisemap.inputs.layer import uniform_ids
from noisemap.kernels.receivers import Sums
from noisemap.project.schema import Settings
from noisemap.results import Grid
from noisemap.site.reach import built_on, covered_cells, mapped_cells
from noisemap.site.site import Site

_ROWS_BEYOND = 100  # a strip, from which a level may reach the inside of a block of buildings


def facade_table(site: Site, energy: np.ndarray) -> gpd.GeoDataFrame:
    facades, frame = present(site.facades), site.scene.frame
    points = facades.receivers.part(np.arange(len(facades.building)))
    (x, y), z = (points.places[:, :2] + frame.origin).T, points.places[:, 2]
    columns = {"building": uniform_ids(facades.buildings["building"].to_numpy(object))[facades.building]}
    columns |= {"x": x, "y": y, "z": z, "height": points.height} | indicators(site.scene.settings, energy)
    azimuth = np.degrees(np.arctan2(*present(points.facing).T)).round(6) % 360
    columns |= {"point": np.arange(len(x)) + 1, "azimuth": azimuth, "length": facades.length}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y, z), crs=frame.crs)


def building_table(site: Site, energy: np.ndarray) -> gpd.GeoDataFrame:
    """Return each building with its loudest and its quietest facade."""
    facades, frame = present(site.facades), site.scene.frame
    table = facades.buildings.assign(building=uniform_ids(facades.buildings["building"].to_numpy(object)))
    table["points"] = np.bincount(facades.building, minlength=len(table))
    for name, levels in indicators(site.scene.settings, energy).items():
        grouped = pd.Series(np.nan_to_num(levels, nan=-np.inf)).groupby(facades.building)
        for end, values in (("max", grouped.max()), ("min", grouped.min())):
            table[f"{name}_{end}"] = values.replace(-np.inf, np.nan)
    table["counted_at"] = table.pop("counted_at")  # the columns of the first release keep their places
    return gpd.GeoDataFrame(table, geometry=frame.to_world(facades.outlines), crs=frame.crs)


def _limits(settings: Settings) -> dict[str, np.ndarray]:
    main = main_indicator(settings.indicators)
    return {main: np.array(settings.exposure.lden), NIGHT_INDICATOR: np.array(settings.exposure.lnight)}


def _area(site: Site, levels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return km² by class, of all mapped cells, those under buildings too."""
    grid, buildings, area = present(site.scene.grid), built_on(site), np.zeros(len(edges) + 1)
    boxes = shapely.bounds(buildings)
    rim = int(np.nanmax(boxes[:, 3] - boxes[:, 1], initial=0.0) / grid.spacing) + _ROWS_BEYOND
    for rows in strips(grid.shape, levels):
        wider = slice(max(rows.start - rim, 0), min(rows.stop + rim, grid.shape[0]))
        filled = under_buildings(levels[wider], covered_cells(grid.strip(wider), buildings))
        own = filled[rows.start - wider.start : rows.stop - wider.start]
        area += count_area(own[mapped_cells(grid.strip(rows))], grid.spacing, edges)
    return area


def people_tables(site: Site, kind: str, energy: np.ndarray, grid: Grid | None) -> dict[str, pd.DataFrame]:
    """Return the exposure and its effects in the project's classes, and their summary in the law's."""
    settings = site.scene.settings
    own, legal = _limits(settings), legal_limits(settings)
    levels = indicators(settings, energy)
    exposure, in_bands = (_exposure_table(site, kind, one, levels, grid) for one in (own, legal))
    return {
        "exposure": exposure,
        "health": _health_table(settings, kind, own, exposure),
        "exposure_summary": summary_table(in_bands, _health_table(settings, kind, legal, in_bands)),
    }


def _exposure_table(
    site: Site, kind: str, classes: dict[str, np.ndarray], levels: dict[str, np.ndarray], grid: Grid | None
) -> pd.DataFrame:
    facades, settings = present(site.facades), site.scene.settings
    (building, point, length), tables = facades.counted, []
    estimated = ",".join(
        name for name in ("people", "dwellings") if facades.buildings["estimated"].str.contains(name).any()
    )
    for name, limits in classes.items():
        edges = class_edges(limits, settings.whole_decibels)
        sums = count_people(facades.buildings, building, levels[name][point], length, edges)
        area = _area(site, grid.levels[name], edges) if grid else np.nan
        columns = {"kind": kind, "indicator": name, "from": np.r_[np.nan, limits], "to": np.r_[limits, np.nan]}
        columns |= {"people": sums.pop("people"), "dwellings": sums.pop("dwellings"), "km2": area}
        tables.append(pd.DataFrame(columns | sums | {"estimated": estimated}))
    return pd.concat(tables, ignore_index=True)


def _health_table(
    settings: Settings, kind: str, classes: dict[str, np.ndarray], exposure: pd.DataFrame
) -> pd.DataFrame:
    """Return the people affected, counted from the first class on. The curves are for the Directive's indicators."""
    rows = []
    for (effect, indicator), curves in health.CURVES.items():
        if settings.prescribing or indicator not in classes:
            continue
        limits, people = classes[indicator], exposure.loc[exposure["indicator"] == indicator, "people"].to_numpy()
        levels, population = health.middles(limits, settings.whole_decibels), people.sum()
        if kind in curves:
            count = health.affected(curves[kind], levels, people[1:])
            start = next(iter(limits[levels >= health.lowest_level(curves[kind])]), np.nan)
            rows.append((kind, effect, indicator, start, count, 100 * count / max(population, 1e-12)))
        if (kind, indicator) == ("road", "Lden"):
            share, incidence = health.heart_disease_share(levels, people[1:], population), settings.exposure.incidence
            cases = np.nan if incidence is None else share * incidence / 1e5 * population
            start = next(iter(limits[levels > health.HEART_FROM]), np.nan)
            rows.append((kind, "ischaemic heart disease", indicator, start, cases, 100 * share))
    table = pd.DataFrame(rows, columns=["kind", "effect", "indicator", "from", "people", "percent"])
    return table.astype(dict.fromkeys(("from", "people", "percent"), float))


def window_table(room: Room, facades: gpd.GeoDataFrame, kind: str, sums: Sums, settings: Settings) -> gpd.GeoDataFrame:
    points = facades[["point", "building", "x", "y", "height", "geometry"]]
    rooms = room.assess(kind, sums.weighted, sums.by_band, settings)
    return gpd.GeoDataFrame(
        points.assign(kind=kind).join(rooms).assign(estimate="no" if is_legal(settings, kind) else "yes")
    )
