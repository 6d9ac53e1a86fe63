"""Roads as sources, with their sound power."""

import numpy as np

from noisemap.acoustics.bands import BANDS
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.periods import PERIODS
from noisemap.emissions.road import JUNCTION_REACH, SOURCE_HEIGHT, Traffic, road_power
from noisemap.emissions.road_tables import ROLLING_CLASSES, RoadTables, load_tables
from noisemap.inputs.layer import numbered
from noisemap.inputs.layers.roads import Roads
from noisemap.kernels.directivity import no_directivity
from noisemap.project.schema import Settings
from noisemap.site.alignment import lay_alignment, road_records
from noisemap.site.land import Land
from noisemap.site.sources import NO_SIDES, SourceSet

_JUNCTION_STEP = 5.0  # m


def place_roads(roads: Roads, land: Land, settings: Settings) -> SourceSet:
    layer, rules, bands = roads.geometry.layer, settings.description.traffic, settings.bands
    tables = load_tables(settings.method.coefficients)
    from_traffic = np.isnan(roads.ready[:, 0, 0])
    surface = _surfaces(roads, tables, from_traffic)
    if not rules.studded_tyres or tables.studs is None:
        reason = "the tables have no studded_tyres.csv" if rules.studded_tyres else f"{rules.text} has no studded tyres"
        layer.warn(roads.studded > 0, "studded_share", f"no effect: {reason}")
    layer.warn(roads.tunnel, "tunnel", "in a tunnel, so it is silent")

    if bands.nominal == THIRD_OCTAVES:
        layer.notes.warnings.append(f"{layer.origin}: each octave's power is shared equally among its thirds.")

    approaching = from_traffic & (roads.junction > 0) & np.isnan(roads.junction_distance)
    slope = np.where(from_traffic, roads.slope, 0.0)
    alignment = lay_alignment(roads.geometry, land, slope, np.where(approaching, _JUNCTION_STEP, np.inf))
    feature, given = alignment.feature, np.nan_to_num(roads.junction_distance, nan=JUNCTION_REACH)
    distance = np.where(approaching[feature], alignment.distance_to_end(), given[feature])

    power = np.empty((len(feature), *roads.ready.shape[1:]))
    for p in range(len(PERIODS)):
        traffic = Traffic(
            roads.flow[feature, p],
            roads.speed[feature, p],
            surface[feature],
            roads.temperature[feature, p],
            alignment.slope,
            roads.forward[feature],
            roads.junction[feature],
            distance,
            roads.studded[feature] * rules.studded_tyres,
        )
        power[:, p] = road_power(tables, traffic)
    power = (
        np.where(from_traffic[feature, None, None], power, roads.ready[feature]) * ~roads.tunnel[feature, None, None]
    )
    mean = alignment.mean(power, len(layer))
    placed = road_records(roads.geometry, land, alignment, bands.from_octaves(power), SOURCE_HEIGHT)
    facts = {f"m_{period}": roads.flow[:, PERIODS.index(period)].sum(axis=1) for period in settings.clock.periods}
    facts |= {
        "speed": np.where(roads.flow[:, 0, 0] > 0, roads.speed[:, 0, 0], np.nan),
        "surface": layer.texts("surface"),
    }
    weighted, plain = mean @ BANDS["octave"].weighting, no_directivity(len(bands.nominal))
    return SourceSet("road", layer, mean, weighted, *placed, NO_SIDES, plain, facts=facts)


def _surfaces(roads: Roads, tables: RoadTables, used: np.ndarray) -> np.ndarray:
    layer, codes = roads.geometry.layer, numbered(tables.surfaces)
    if not used.any():
        return np.zeros(len(layer), int)
    if "reference" in codes:
        codes |= {alias: codes["reference"] for alias in ("DEF", "0") if alias not in codes}
    surface = layer.words("surface", codes, codes.get("reference", -1), only=used)
    layer.require(used & (surface < 0), "surface", f'"{tables.surfaces[0]}"')
    rolling = slice(len(ROLLING_CLASSES))
    low, high = tables.speeds[surface].T[:, :, None, None]
    outside = (roads.flow[..., rolling] > 0) & ((roads.speed[..., rolling] < low) | (roads.speed[..., rolling] > high))
    layer.warn(outside.any(axis=(1, 2)), "surface", "used at a speed for which its correction is not stated")
    return surface
