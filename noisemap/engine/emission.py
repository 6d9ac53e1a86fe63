"""The sources' sound power as a table."""

import geopandas as gpd
import numpy as np

from noisemap.acoustics.bands import OCTAVES, a_factors
from noisemap.acoustics.levels import PERIODS, level
from noisemap.engine.layout import Layout
from noisemap.engine.run import uniform_ids


def emission_table(layout: Layout) -> gpd.GeoDataFrame:
    """Return a row per feature and period. Where power varies along a road, it is the mean over its length."""
    sets, frame = layout.sources, layout.scene.frame
    power = np.concatenate([one.mean_power for one in sets]).reshape(-1, len(OCTAVES))
    ids = uniform_ids(np.concatenate([one.layer.ids for one in sets]))
    columns = {"id": np.repeat(ids, len(PERIODS)), "period": np.tile(PERIODS, len(ids))}
    columns |= {f"lw_{band}": level(power[:, b]) for b, band in enumerate(OCTAVES)}
    columns["lwa"] = level(power @ a_factors(OCTAVES))
    if len(sets) > 1:  # ids may repeat between layers
        counts = [len(one.layer) * len(PERIODS) for one in sets]
        columns["kind"] = np.repeat([one.kind for one in sets], counts)
        columns["layer"] = np.repeat(np.arange(len(sets)) + 1, counts)
    shapes = frame.to_world(np.concatenate([one.layer.shapes for one in sets]))
    return gpd.GeoDataFrame(columns, geometry=np.repeat(shapes, len(PERIODS)), crs=frame.crs)
