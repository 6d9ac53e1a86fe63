"""Industrial sources, placed on the land."""

import numpy as np
import shapely

from noisemap.emissions.industry import SPECTRA, mean_power, octave_power, spread_power
from noisemap.engine.land import Land
from noisemap.engine.sources import SourceSet, area_records, line_records, point_records, straight_pieces
from noisemap.inputs.industry import Plants
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS


def place_plants(plants: Plants, land: Land) -> SourceSet:
    places, layer = plants.places, plants.places.layer
    spectrum = layer.words("spectrum", {name: k for k, name in enumerate(SPECTRA)}, -1)
    single = ~np.isnan(plants.lwa)
    layer.warn(single & (spectrum < 0), "spectrum", 'not given, so "lwa" is spread as pink noise')
    layer.warn(~single & (spectrum >= 0), "spectrum", "not used, because there are levels by band")
    power = np.where(single[:, None], spread_power(plants.lwa, spectrum.clip(min=0)), octave_power(plants.levels))
    power = mean_power(power, plants.dc, plants.hours)

    points, lines, areas = (
        np.flatnonzero(shapely.get_dimensions(places.shapes) == k) for k in (POINTS, LINES, POLYGONS)
    )
    segments, _, line = straight_pieces(places.shapes[lines])
    area_parts, area_features, sides = area_records(land, places, areas)
    records = np.concatenate(
        [
            point_records(land, places, points),
            line_records(land, layer, segments, lines[line], np.full(len(line), places.absolute), 0.0),
            area_parts,
        ],
        dtype=area_parts.dtype,
    )
    features = np.concatenate([points, lines[line], area_features])
    return SourceSet("industry", layer, power, records, features, power[features], sides)
