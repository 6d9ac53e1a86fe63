"""What a report lists and draws of the site: its sources, walls and buildings."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIODS
from noisemap.site.lines import height_range, with_altitudes
from noisemap.site.site import Site
from noisemap.site.sources import SourceSet


def site_layers(site: Site) -> dict[str, gpd.GeoDataFrame]:
    """Return a layer for each kind of source, and for the barriers and buildings."""
    scene, obstacles = site.scene, site.land.obstacles.drawn
    if not scene.settings.is_for_hand_in:
        return {}

    def located(columns: dict[str, np.ndarray], shapes: np.ndarray) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(columns, geometry=scene.frame.to_world(shapely.force_2d(shapes)), crs=scene.frame.crs)

    layers = {
        kind: pd.concat([located(*_sources(site, one)) for one in sets], ignore_index=True)
        for kind, sets in site.by_kind.items()
    }
    if scene.barriers and len(obstacles.barriers):
        tops = with_altitudes(obstacles.barriers, obstacles.absolute, site.land.terrain)
        (least, most), (right, left) = height_range(tops, site.land.terrain), scene.barriers.absorption.mean(axis=2).T
        columns = {"id": scene.barriers.tops.layer.ids.astype(str), "length": shapely.length(tops)}
        layers["barriers"] = located(columns | {"lowest": least, "highest": most, "left": left, "right": right}, tops)
        layers["barriers"] = layers["barriers"][most > 0]  # not the lines that wait for a design
    if len(obstacles.footprints):
        layers["buildings"] = located({"roof_z": site.land.roofs.tops}, obstacles.footprints)
    return layers


def _sources(site: Site, sources: SourceSet) -> tuple[dict[str, np.ndarray], np.ndarray]:
    facts = dict(sources.facts or {})
    feature = facts.pop("feature", np.arange(len(sources.layer))).astype(int)
    whole = level(sources.weighted * (1.0 if sources.size is None else sources.size[:, None]))[feature]
    stem = site.scene.settings.methods[sources.kind].power_name.lower()
    powers = {f"{stem}_{period}": whole[:, PERIODS.index(period)] for period in site.scene.settings.clock.periods}
    return {"id": sources.layer.ids[feature].astype(str)} | facts | powers, sources.layer.shapes[feature]
