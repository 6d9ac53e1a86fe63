"""Energies as the tables that users get."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import INDICATORS, PERIODS, main_indicator
from noisemap.inputs.layer import uniform_ids
from noisemap.inputs.scene import Scene
from noisemap.kernels.receivers import Sums
from noisemap.project.notes import Notes
from noisemap.project.schema import Settings
from noisemap.site.land import Receivers
from noisemap.site.site import Site


def indicators(settings: Settings, energy: np.ndarray) -> dict[str, np.ndarray]:
    """Return the project's levels from A-weighted energies by period (last axis)."""
    return {name: level(energy @ INDICATORS[name].weights(settings.clock)) for name in settings.indicators}


def receiver_table(scene: Scene, ids: np.ndarray, receivers: Receivers, energy: np.ndarray) -> gpd.GeoDataFrame:
    (x, y), z = (receivers.places[:, :2] + scene.frame.origin).T, receivers.places[:, 2]
    columns = {"id": uniform_ids(ids), "x": x, "y": y, "z": z, "height": receivers.height}
    columns |= indicators(scene.settings, energy)
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y, z), crs=scene.frame.crs)


def band_table(settings: Settings, ids: np.ndarray, energy: np.ndarray, key: str = "id") -> pd.DataFrame:
    periods = settings.clock.periods
    energy = energy[:, [PERIODS.index(period) for period in periods]]
    columns = {key: np.repeat(uniform_ids(ids), len(periods)), "period": np.tile(periods, len(ids))}
    columns |= {f"L{band}": level(energy[:, :, b]).ravel() for b, band in enumerate(settings.bands.nominal)}
    return pd.DataFrame(columns)


def share_table(
    settings: Settings, ids: np.ndarray, sums: dict[str, Sums], names: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Return a row for each source that reaches a receiver, the loudest by the main indicator first."""
    energy = np.concatenate([one.by_feature for one in sums.values()], axis=2).transpose(0, 2, 1)
    receiver, source = np.nonzero(energy.any(axis=2))
    parts, totals = energy[receiver, source], energy.sum(axis=1)[receiver]
    order = np.lexsort([-parts @ INDICATORS[main_indicator(settings.indicators)].weights(settings.clock), receiver])
    columns = {
        "id": uniform_ids(ids)[receiver],
        "source": uniform_ids(np.concatenate([names[kind] for kind in sums]))[source],
        "kind": np.repeat(list(sums), [len(names[kind]) for kind in sums])[source],
    }
    levels, whole = indicators(settings, parts), indicators(settings, totals)
    columns |= levels | {
        f"percent_{name[1:]}": 100.0 * 10.0 ** ((levels[name] - whole[name]) / 10.0) for name in levels
    }
    return pd.DataFrame(columns).iloc[order].reset_index(drop=True)


def emission_table(site: Site) -> gpd.GeoDataFrame:
    """Return a row per feature and period, and for a railway's sources A and B. Along a line it is the mean."""
    sets, frame, periods = site.sources, site.scene.frame, site.scene.settings.clock.periods
    used, tables = [PERIODS.index(period) for period in periods], []
    for one, number in zip(sets, site.scene.settings.used_sources, strict=True):
        parts = one.parts or {"": np.empty(0) if one.octaves is None else one.octaves}
        feature, period, part = np.indices((len(one.layer), len(periods), len(parts))).reshape(3, -1)
        columns = {"id": one.layer.ids[feature], "period": np.array(periods)[period]}
        if any(other.parts for other in sets):
            columns["source"] = np.array(list(parts))[part]
        weighted = one.weighted[:, used][feature, period]
        if one.octaves is not None:
            octaves = np.array(list(parts.values()))[:, :, used][part, feature, period]
            columns |= {f"lw_{band}": level(octaves[:, b]) for b, band in enumerate(OCTAVES)}
            weighted = octaves @ a_factors(OCTAVES) if one.parts else weighted
        columns["lme" if site.scene.settings.methods[one.kind].emission_to_power else "lwa"] = level(weighted)
        if one.size is not None:
            columns["lwa_total"] = level(weighted * one.size[feature])
        if len(sets) > 1:  # ids may repeat between layers
            columns |= {"kind": np.full(len(feature), one.kind), "layer": np.full(len(feature), number + 1)}
        tables.append(pd.DataFrame(columns | {"geometry": frame.to_world(one.layer.shapes)[feature]}))
    table = pd.concat(tables, ignore_index=True)
    return gpd.GeoDataFrame(table.assign(id=uniform_ids(table["id"].to_numpy(object))), crs=frame.crs)


def finding_table(notes: Notes) -> gpd.GeoDataFrame:
    """Return a row for each feature that a message is about. Without a working CRS, none has a shape."""
    rows, frame = [], notes.frame
    for one in notes.findings:
        shapes: np.ndarray = np.full(len(one.ids), None)
        if frame is not None:
            shapes = frame.to_world(
                frame.place(one.shapes, one.unplaced.crs) if one.unplaced is not None else one.shapes
            )
            shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
        rows += [
            (one.severity, one.heading, one.origin, str(name), one.what, shape)
            for name, shape in zip(one.ids, shapes, strict=True)
        ]
    table = pd.DataFrame(rows, columns=["severity", "table", "file", "id", "message", "geometry"], dtype=object)
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(table["geometry"]), crs=frame.crs if frame else None)
