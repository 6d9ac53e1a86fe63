"""Tracks, their traffic and the sources of yards, as Schall 03 describes them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.periods import DAY_AND_NIGHT, PERIODS
from noisemap.inputs.formats.tables import read_plain
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer, numbered
from noisemap.inputs.layers.courses import TUNNELS
from noisemap.inputs.layers.rail import in_timetable, tracks_of
from noisemap.inputs.shapes import POINTS, single_points
from noisemap.methods.schall03.emission import variants_of
from noisemap.methods.schall03.trains import Train, default_trains, own_trains, unit_named
from noisemap.methods.tables import rows_of
from noisemap.project.schema import Settings, SourceTable

HOURS = np.array([hours for hours in DAY_AND_NIGHT.hours if hours])
YARD_SOURCES = {f"{row['shape']}-{row['number']}": row for row in rows_of("schall03", "yards")}


class Service(NamedTuple):
    """One train's traffic on one track."""

    track: int
    name: str
    train: Train
    hourly: np.ndarray  # by day and night
    speed: float  # the least of all limits


@dataclass(frozen=True)
class Tracks:
    geometry: Features3D  # the rail tops
    services: list[Service]
    yard_source: np.ndarray  # of YARD_SOURCES, or -1
    events: np.ndarray  # of those in an hour, by day and night
    tunnel: np.ndarray
    uses_coefficients = False


def read_tracks(layer: Layer, table: SourceTable, _: Settings) -> Tracks:
    tunnel, is_point = layer.switch("tunnel", TUNNELS), shapely.get_dimensions(layer.shapes) == POINTS
    single_points(layer, is_point)
    source = layer.words("yard_source", numbered(YARD_SOURCES), -1)
    needs_point = np.array([*(row["shape"] == "point" for row in YARD_SOURCES.values()), False])[source]
    remedy = "Draw point-1 to point-14 as points, and tracks and line-1 to line-4 as lines."
    layer.refuse(is_point != needs_point, "yard_source", "does not fit the feature's shape", remedy)
    if table.vehicles:
        layer.notes.warnings.append(f"{layer.heading} vehicles has no effect: the method has its own data sheets.")
    trains = default_trains() | (own_trains(read_plain(table.trains, "trains", layer)) if table.trains else {})

    own, speed = layer.is_filled("train") & ~is_point, layer.numbers("speed")
    layer.refuse(own & (source >= 0), "yard_source", 'given together with "train"', "Draw a line for each.")
    counts = _counts(layer, own | (source >= 0))
    services = _services(layer, own, [np.array([k]) for k in range(len(layer))], counts, speed, trains)
    served = own | (source >= 0)
    if table.traffic:
        traffic = read_plain(table.traffic, "traffic", layer)
        traffic.report_unused([f"idle_{period}" for period in PERIODS], "the method")
        tracks, every = [one[source[one] < 0] for one in tracks_of(traffic, layer)], np.full(len(traffic), True)
        served |= in_timetable(layer, tracks, own)
        services += _services(traffic, every, tracks, _counts(traffic, every), speed, trains)
    layer.refuse(
        ~served & ~tunnel, "line", "no traffic",
        f'Give it a row in a table named under {layer.heading} as traffic = "traffic.csv" (with n_day = 0 if no train '
        "runs), or the fields train, n_day and n_night.",
    )  # fmt: skip
    return Tracks(raise_features(layer, default=0.0), services, source, counts, tunnel)


def _counts(table: Layer, used: np.ndarray) -> np.ndarray:
    """Return them in an hour, by day and night."""
    day, evening, night = (table.numbers(f"n_{period}") for period in PERIODS)
    table.refuse(
        used & np.isnan(day) & np.isnan(night), "n_day", "no passages", "Give n_day (in 16 hours) and n_night (in 8)."
    )
    for period, values in (("day", day), ("night", night)):
        table.warn(used & np.isnan(values), f"n_{period}", "empty, and read as no trains")
    table.warn(used & (evening > 0), "n_evening", "is added to n_day, as the day lasts from 6 to 22 h")
    return np.asarray(np.column_stack([np.nan_to_num(day) + np.nan_to_num(evening), np.nan_to_num(night)]) / HOURS)


def _services(
    table: Layer,
    used: np.ndarray,
    tracks: list[np.ndarray],
    counts: np.ndarray,
    speed: np.ndarray,
    trains: dict[str, Train],
) -> list[Service]:
    names, own_speed = table.texts("train"), table.numbers("speed")
    found = [trains.get(name.lower()) or _single(name) for name in names]
    remedy = f"Use one of: {', '.join(trains)}; a unit such as 21 or 5-Z5_A10; or a train of your own table of trains."
    table.refuse(used & np.array([one is None for one in found], bool), "train", "{} is no known train", remedy, names)
    services = []
    for k, train in enumerate(found):
        if not used[k] or train is None:
            continue
        row, limits = table.select(np.array([k])), np.fmin(speed[tracks[k]], own_speed[k])
        if np.isnan(limits).any() and counts[k].any():
            table.refuse(row, "speed", "the train runs, but has no speed", "Give km/h here, or as the line's speed.")
        limits = np.fmin(np.nan_to_num(limits, nan=100.0), train.top_speed)
        services += [
            Service(track, names[k], train, counts[k], one) for track, one in zip(tracks[k], limits, strict=True)
        ]
    for assumed in dict.fromkeys(one.train.assumed for one in services if one.train.assumed):
        like = np.array([one is not None and one.assumed == assumed for one in found], bool)
        table.warn(used & like, "train", f"a default train, taken with {assumed}; for others, give a table of trains")
    return services


def _single(name: str) -> Train | None:
    unit = unit_named(name)
    return Train([(unit, 1.0)]) if unit and unit.variant in variants_of(unit.fz) else None
