"""Railways as sources. One record stands for both heights, which share their paths in plan."""

from dataclasses import replace
from functools import cache

import numpy as np
import shapely

from noisemap.acoustics.bands import BANDS, a_factors
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import per_hour
from noisemap.acoustics.periods import PERIODS
from noisemap.acoustics.traffic import RAIL_PARTS, SOURCE_A, SOURCE_B
from noisemap.emissions.industry import along_route
from noisemap.emissions.rail import HEIGHT_A, Track, Vehicle, moving_power, standing_power
from noisemap.emissions.rail_tables import BALLAST, SLAB, RailTables, Spectra, first_named, load_rail_tables
from noisemap.inputs.layer import Layer, numbered
from noisemap.inputs.layers.courses import NO, YES
from noisemap.inputs.layers.rail import Rails
from noisemap.kernels.directivity import ABSOLUTE_VALUE, NONE_BELOW, SAME_BELOW, no_directivity
from noisemap.methods.description import TrafficRules
from noisemap.project.schema import Settings
from noisemap.site.alignment import alignment_records, lay_alignment
from noisemap.site.land import Land
from noisemap.site.sources import NO_SIDES, SourceSet

_CROSSING_STEP = 0.25  # m
_BY_EDITION = {"eu-2015": ABSOLUTE_VALUE}  # of the vertical directivity, where it is not the latest


def place_rails(rails: Rails, land: Land, settings: Settings) -> SourceSet:
    layer, rules, bands = rails.geometry.layer, settings.description.traffic, settings.bands
    tables = load_rail_tables(settings.method.coefficients)
    vertical = (
        SAME_BELOW
        if rules.symmetric_rail_directivity
        else _BY_EDITION.get(str(settings.method.coefficients), NONE_BELOW)
    )
    from_traffic = np.isnan(rails.ready[:, 0, 0, 0])
    layer.warn(rails.tunnel, "tunnel", "in a tunnel, so it is silent")
    tracks = _tracks(rails, tables, rules, from_traffic)
    slab = first_named(tables.track, SLAB)
    layer.refuse(
        (rails.crossing > 0) & (slab is None), "crossing", "a level crossing needs slab track, which the tables lack",
        'Give tables of your own under [method] coefficients, with a row "slab" in track_transfer.csv.',
    )  # fmt: skip
    length = shapely.length(layer.shapes)
    layer.warn(
        2 * rails.crossing > length + 0.01, "crossing", "the line is shorter than twice that; all of it is crossing"
    )
    crossed = [
        one._replace(track=slab, for_trams=slab) if slab and width else one
        for one, width in zip(tracks, rails.crossing, strict=True)
    ]
    vehicles = _vehicles(rails, tables)
    if any(one.refused.any() for one in (layer, *rails.vehicles)):
        rails = replace(rails, services=[])  # so that the other checks can still add their errors

    ready = np.zeros((len(layer), RAIL_PARTS, len(PERIODS), len(THIRD_OCTAVES)))
    ready[:, [SOURCE_A, SOURCE_B]] = BANDS["third-octave"].from_octaves(np.nan_to_num(rails.ready))
    variants = [tracks, crossed] if rails.crossing.any() else [tracks]
    rail_parts = np.array([_traffic(rails, tables, vehicles, one, settings) for one in variants])
    rail_parts = np.where(from_traffic[:, None, None, None], rail_parts, ready) * ~rails.tunnel[:, None, None, None]
    g = np.array([[tables.ground.get(one.tram_track or one.track, 1.0) for one in variant] for variant in variants])

    alignment = lay_alignment(
        rails.geometry, land, np.zeros(len(layer)), np.where(rails.crossing > 0, _CROSSING_STEP, np.inf)
    )
    feature = alignment.feature
    variant = (abs(alignment.distance_to_end() - length[feature] / 2) < rails.crossing[feature]).astype(int)
    by_stretch = rail_parts[variant, feature].reshape(len(feature), -1, len(THIRD_OCTAVES))
    records, stretch, _ = alignment_records(rails.geometry, land, alignment, by_stretch, HEIGHT_A)
    variant, feature, records["above_rail"] = variant[stretch], feature[stretch], HEIGHT_A
    records["g"] = np.where(np.isnan(rails.g[feature]), g[variant, feature], rails.g[feature])

    mean = BANDS["octave"].from_thirds(alignment.mean(by_stretch, len(layer)).reshape(rail_parts.shape[1:]))
    parts = {"A": mean[:, :SOURCE_B].sum(axis=1), "B": mean[:, SOURCE_B:].sum(axis=1)}
    own, octaves = rail_parts[variant, feature], mean.sum(axis=1)
    directivity = no_directivity(len(bands.nominal))._replace(
        rail_parts=(own * (a_factors(THIRD_OCTAVES) if bands.single else 1.0)).astype(np.float32),
        rule=vertical,
    )
    power = bands.from_thirds(own.sum(axis=1))
    return SourceSet(
        "rail",
        layer,
        octaves,
        octaves @ BANDS["octave"].weighting,
        records,
        feature,
        power,
        NO_SIDES,
        directivity,
        parts,
    )


def _rows(layer: Layer, name: str, rows: Spectra | list[str], default: str | None, used: np.ndarray) -> list[str]:
    """Return each feature's row of a table; an empty default is none, and without one a row must be named."""
    names = [*rows, ""]
    codes = layer.words(
        name,
        numbered(rows),
        names.index(default) if default in names else -2,
        only=used,
        none=(NO + YES * (name == "bridge")) * (default == ""),
    )
    layer.refuse(used & (codes == -2), name, "not given", f"Use one of: {', '.join(rows)}.")
    return [names[max(code, -1)] for code in codes]


def _tracks(rails: Rails, tables: RailTables, rules: TrafficRules, used: np.ndarray) -> list[Track]:
    layer, ballast = rails.geometry.layer, first_named(tables.track, BALLAST)
    counting = rules.rail_joints and bool(tables.impact)
    reason = "the tables have no impact_roughness.csv" if rules.rail_joints else f"{rules.text} has no term for joints"
    layer.warn((rails.joints > 0) & (not counting), "joints", f"no effect: {reason}")
    layer.warn(
        np.isfinite(rails.radius) & (not tables.own_curves),
        "radius",
        "the tables have no curves.csv, so the EU's figures of 2021 are taken",
    )
    every = np.full(len(layer), True)
    track = _rows(layer, "track", tables.track, ballast, used)
    roughness = _rows(layer, "roughness", tables.roughness, first_named(tables.roughness, ("average", "a")), used)
    kinds = [*tables.bridge_constant, *tables.bridge_transfer]
    bridge = _rows(layer, "bridge", kinds, "", every)
    layer.warn(
        used & np.isin([word.lower() for word in layer.texts("bridge")], YES), "bridge",
        f"names no kind, so the bridge adds no sound of its own; the kinds are {', '.join(kinds) or 'none'}",
    )  # fmt: skip
    tram_track = _rows(layer, "tram_track", tables.tram_track, "", used)
    return [
        Track(
            track[k],
            (rules.trams_on_ballast and ballast) or track[k],
            roughness[k],
            rails.radius[k],
            bridge[k],
            rails.joints[k] * counting,
            tram_track[k],
        )
        for k in range(len(layer))
    ]


def _vehicles(rails: Rails, tables: RailTables) -> list[list[Vehicle]]:
    found = []
    for source, table in enumerate(rails.vehicles):
        used = table.select(np.array([k for service in rails.services for one, k in service.consist if one == source]))
        axles = table.numbers("axles")
        table.require(used & np.isnan(axles), "axles", "4")
        words = [_rows(table, name, getattr(tables, name), None, used) for name in ("brake", "wheel", "contact")]
        words.append(_rows(table, "traction", tables.traction, "", used))
        switches = [table.switch(name).tolist() for name in ("freight", "tram")]
        found.append([Vehicle(*row) for row in zip(axles.tolist(), *words, *switches, strict=True)])
    return found


def _traffic(
    rails: Rails, tables: RailTables, vehicles: list[list[Vehicle]], tracks: list[Track], settings: Settings
) -> np.ndarray:
    """Return the power [pW/m] by feature, part, period and third octave: eq. 3.4 to 3.6."""
    layer, rules, clock = rails.geometry.layer, settings.description.traffic, settings.clock
    power, length = np.zeros((len(layer), RAIL_PARTS, len(PERIODS), len(THIRD_OCTAVES))), shapely.length(layer.shapes)
    passing = cache(
        lambda vehicle, track, speed: moving_power(tables, vehicle, track, speed, settings.roughness_by_energy)
    )
    brief, unpowered = np.zeros((2, len(layer)), bool)
    for service in rails.services:
        idle = np.where(service.idle <= rules.shortest_stop, 0.0, service.idle)
        brief[service.tracks] |= (idle != service.idle).any()
        standing = np.zeros((RAIL_PARTS, len(THIRD_OCTAVES)))
        for (source, row), count in service.consist.items():
            vehicle = vehicles[source][row]
            standing += count * standing_power(tables, vehicle)
            for k, speed in zip(service.tracks, service.speed, strict=True):
                if service.passages.any() and tracks[k].track:
                    density = along_route(per_hour(count * service.passages, clock), speed)
                    power[k] += passing(vehicle, tracks[k], speed)[:, None] * density[:, None]
        if idle.any():
            power[service.tracks] += standing[:, None] * (per_hour(idle, clock) / length[service.tracks].sum())[:, None]
            unpowered[service.tracks] |= not standing.any()
    layer.warn(brief, None, f"a train stands for {rules.shortest_stop:g} h or less, which {rules.text} does not count")
    layer.warn(unpowered, None, "a train that stands here has no traction, and is silent")
    return power
