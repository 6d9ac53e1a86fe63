"""Energies as the tables that users get."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import OCTAVES
from noisemap.acoustics.levels import PERIODS, day_evening_night, level
from noisemap.engine.layout import Layout, Listeners
from noisemap.inputs.scene import Scene
from noisemap.kernels.receivers import Sums
from noisemap.project.notes import Notes
from noisemap.project.schema import Settings


def uniform_ids(ids: np.ndarray) -> np.ndarray:
    """Return ids as whole numbers if all of them are, else as text."""
    whole = all(isinstance(one, int) and abs(one) < 2**63 for one in ids)
    return ids.astype(np.int64) if whole else np.array([str(one) for one in ids], object)


def indicators(settings: Settings, energy: np.ndarray) -> dict[str, np.ndarray]:
    """Return the method's levels from A-weighted energies by period (last axis)."""
    levels = {f"L{period}": level(energy[..., PERIODS.index(period)]) for period in settings.periods}
    return levels | ({"Lden": level(day_evening_night(energy))} if settings.periods == PERIODS else {})


def receiver_table(scene: Scene, ids: np.ndarray, listeners: Listeners, energy: np.ndarray) -> gpd.GeoDataFrame:
    (x, y), z = (listeners.places[:, :2] + scene.frame.origin).T, listeners.places[:, 2]
    columns = {"id": uniform_ids(ids), "x": x, "y": y, "z": z, "height": listeners.height}
    columns |= indicators(scene.settings, energy)
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y, z), crs=scene.frame.crs)


def band_table(settings: Settings, ids: np.ndarray, energy: np.ndarray) -> pd.DataFrame:
    columns = {"id": np.repeat(uniform_ids(ids), len(PERIODS)), "period": np.tile(PERIODS, len(ids))}
    columns |= {f"L{band}": level(energy[:, :, b]).ravel() for b, band in enumerate(settings.bands.nominal)}
    return pd.DataFrame(columns)


def share_table(
    settings: Settings, ids: np.ndarray, sums: dict[str, Sums], names: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Return a row for each source that reaches a receiver, the loudest first: by Lden, or else by day."""
    energy = np.concatenate([one.by_feature for one in sums.values()], axis=2).transpose(0, 2, 1)
    receiver, source = np.nonzero(energy.any(axis=2))
    parts, totals = energy[receiver, source], energy.sum(axis=1)[receiver]
    order = np.lexsort([-(day_evening_night(parts) if settings.periods == PERIODS else parts[:, 0]), receiver])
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


def emission_table(layout: Layout) -> gpd.GeoDataFrame:
    """Return a row per feature and period. Where power varies along a road, it is the mean over its length."""
    sets, frame, periods = layout.sources, layout.scene.frame, layout.scene.settings.periods
    used = [PERIODS.index(period) for period in periods]
    ids = uniform_ids(np.concatenate([one.layer.ids for one in sets]))
    columns = {"id": np.repeat(ids, len(periods)), "period": np.tile(periods, len(ids))}
    if octaves := [one.octaves[:, used] for one in sets if one.octaves is not None]:
        columns |= {f"lw_{band}": level(np.concatenate(octaves)[..., b]).ravel() for b, band in enumerate(OCTAVES)}
    columns["lwa" if octaves else "lme"] = level(np.concatenate([one.weighted[:, used] for one in sets])).ravel()
    if len(sets) > 1:  # ids may repeat between layers
        counts = [len(one.layer) * len(periods) for one in sets]
        columns["kind"] = np.repeat([one.kind for one in sets], counts)
        columns["layer"] = np.repeat([k + 1 for k in layout.scene.settings.used_sources], counts)
    shapes = frame.to_world(np.concatenate([one.layer.shapes for one in sets]))
    return gpd.GeoDataFrame(columns, geometry=np.repeat(shapes, len(periods)), crs=frame.crs)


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
