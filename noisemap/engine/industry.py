"""Industrial sources, placed on the land."""

import numpy as np
import shapely

from noisemap.acoustics.bands import BANDS, THIRD_OCTAVES, Bands
from noisemap.emissions.industry import band_power, mean_power, measuring_surface, spectra, spread_power
from noisemap.engine.land import Land
from noisemap.engine.sources import SourceSet, area_records, line_records, point_records, straight_pieces
from noisemap.inputs.industry import Plants
from noisemap.inputs.layer import numbered
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS


def place_plants(plants: Plants, land: Land, bands: Bands) -> SourceSet:
    places, layer = plants.places, plants.places.layer
    single = ~np.isnan(plants.lwa)
    spectrum = layer.words("spectrum", numbered(spectra()), -1, only=single | (layer.joined_on != "spectrum"))
    layer.warn(~single & (spectrum >= 0), "spectrum", "not used, because there are levels by band")
    if bands.single:
        layer.warn(single & (spectrum >= 0), "spectrum", 'no effect with bands = "a-weighted"')
    else:
        layer.warn(single & (spectrum < 0), "spectrum", "not given, so the A-weighted level is spread as pink noise")
    if bands.nominal == THIRD_OCTAVES:
        layer.warn(~single & ~plants.in_thirds, None, "has octaves, whose power is shared equally among their thirds")
    is_line = shapely.get_dimensions(places.shapes) == LINES
    gain = plants.dc + np.nan_to_num(measuring_surface(plants.distance, plants.space, is_line))

    def power_in(some: Bands) -> np.ndarray:
        spread = spread_power(plants.lwa, spectrum.clip(min=0), some)
        return mean_power(
            np.where(single[:, None], spread, band_power(plants.levels, plants.in_thirds, some)), gain, plants.hours
        )

    power, octaves = power_in(bands), power_in(BANDS["octave"])
    if bands.single:
        octaves[single & (spectrum < 0)] = 0.0  # no spectrum is assumed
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
    return SourceSet("industry", layer, octaves, power @ bands.weighting, records, features, power[features], sides)
