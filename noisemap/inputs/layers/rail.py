"""Railways: tracks, their traffic, and the trains and vehicles that it is made of."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.periods import PERIODS, Clock
from noisemap.inputs.formats.tables import key_of, read_plain
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.courses import TUNNELS
from noisemap.inputs.layers.roads import ready_power
from noisemap.project.schema import Settings, SheetTable, SourceTable

EXAMPLES = Path(__file__).parent / "examples"
_LISTED = 30  # names in a message

Consist = dict[tuple[int, int], float]  # how many of each vehicle, by its table and its row there


class Service(NamedTuple):
    """One train's traffic on some tracks."""

    tracks: np.ndarray
    consist: Consist
    passages: np.ndarray  # by period
    speed: np.ndarray  # km/h, by track
    idle: np.ndarray  # hours by period, on all these tracks together


@dataclass(frozen=True)
class Rails:
    geometry: Features3D  # the rail heads
    ready: np.ndarray  # pW/m by feature, source (A, B), period and octave; NaN where it comes from traffic
    services: list[Service]
    vehicles: list[Layer]  # the examples, and the user's own
    radius: np.ndarray  # m; infinite if straight
    joints: np.ndarray  # in 100 m
    crossing: np.ndarray  # m of road that cross the middle of the line
    g: np.ndarray  # NaN: by the track
    tunnel: np.ndarray

    @property
    def uses_coefficients(self) -> bool:
        return bool(self.services)


def read_rails(layer: Layer, table: SourceTable, settings: Settings) -> Rails:
    clock = settings.clock
    ready = np.stack([ready_power(layer, f"lw_{one}", clock) for one in "ab"], axis=1)
    given = ~np.isnan(ready).all(axis=(1, 2, 3))
    tunnel, speed = layer.switch("tunnel", TUNNELS), layer.numbers("speed")
    vehicles = [read_plain(SheetTable(path=EXAMPLES / "vehicles.csv"), "vehicles", layer)]
    vehicles += [read_plain(table.vehicles, "vehicles", layer)] if table.vehicles else []
    consists = _consists(vehicles, table, layer)

    own = layer.is_filled("train") | np.any(
        [layer.is_filled(f"{stem}_{one}") for stem in ("n", "idle") for one in PERIODS], axis=0
    )
    services = _services(layer, own, [np.array([k]) for k in range(len(layer))], layer, speed, consists, clock)
    served = own.copy()
    if table.traffic:
        traffic = read_plain(table.traffic, "traffic", layer)
        tracks = tracks_of(traffic, layer)
        served |= in_timetable(layer, tracks, own)
        services += _services(traffic, np.full(len(traffic), True), tracks, layer, speed, consists, clock)
    layer.warn(given & served, None, "has sound power and traffic; the traffic is not used")
    layer.refuse(
        ~given & ~served & ~tunnel, "line", "no traffic and no sound power",
        f'Give it a row in a table named under {layer.heading} as traffic = "traffic.csv" (with n_day = 0 if no train '
        "runs), or the fields train and n_day, n_evening, n_night, or lw_a_day_63 … lw_b_night_8000.",
    )  # fmt: skip
    if any(source == 0 for service in services for source, _ in service.consist):
        layer.notes.warnings.append(f"{layer.origin}: its traffic has example vehicles, which stand for no real ones.")
    return Rails(
        geometry=raise_features(layer, default=0.0),
        ready=np.where(given[:, None, None, None], np.nan_to_num(ready), np.nan).reshape(
            -1, 2, len(PERIODS), len(OCTAVES)
        ),
        services=services,
        vehicles=vehicles,
        radius=np.where((radius := layer.numbers("radius")) > 0, radius, np.inf),
        joints=np.nan_to_num(layer.numbers("joints")),
        crossing=np.nan_to_num(layer.numbers("crossing")),
        g=layer.numbers("g"),
        tunnel=tunnel,
    )


def _some(names: list[str]) -> str:
    return ", ".join(names[:_LISTED]) + f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)


def _consists(vehicles: list[Layer], table: SourceTable, tracks: Layer) -> dict[str, Consist]:
    """Return what each vehicle's and each train's name stands for; the user's own come first, and hide examples."""
    single: dict[str, Consist] = {}
    for source, one in enumerate(vehicles):
        names = one.texts("vehicle")
        one.require(names == "", "vehicle", '"railcar"')
        repeated = np.array([name.lower() in map(str.lower, names[:k]) for k, name in enumerate(names)], bool)
        one.refuse(repeated, "vehicle", "{} is there more than once", "Give each vehicle one row.", names)
        single = {name.lower(): {(source, k): 1.0} for k, name in enumerate(names)} | {
            name: consist for name, consist in single.items() if name not in map(str.lower, names)
        }
    consists = dict(single)
    for data in (SheetTable(path=EXAMPLES / "trains.csv"), *([table.trains] if table.trains else [])):
        trains = read_plain(data, "trains", tracks)
        made: dict[str, Consist] = {}
        names, parts, counts = trains.texts("train"), trains.texts("vehicle"), trains.numbers("count")
        trains.require(names == "", "train", '"regional"')
        trains.require(np.isnan(counts), "count", "1 (vehicles of this kind)")
        unknown = np.array([part.lower() not in single for part in parts], bool)
        trains.refuse(unknown, "vehicle", "{} is unknown", f"Use one of: {_some(list(single))}.", parts)
        for name, part, count in zip(names[~unknown], parts[~unknown], counts[~unknown], strict=True):
            (vehicle,) = single[part.lower()]
            consist = made.setdefault(name.lower(), {})
            consist[vehicle] = consist.get(vehicle, 0.0) + count
        consists = made | {name: consist for name, consist in consists.items() if name not in made}
    return consists


def tracks_of(traffic: Layer, layer: Layer) -> list[np.ndarray]:
    """Return the tracks that each row of the traffic runs on."""
    names = np.where(layer.texts("line") == "", layer.ids, layer.texts("line"))
    by_line: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        by_line.setdefault(key_of(name), []).append(k)
    lines = traffic.texts("line")
    tracks = [np.array(by_line.get(key_of(name), []), int) for name in lines]
    known = _some(list(dict.fromkeys(map(str, names))))
    lost = np.array([len(one) == 0 for one in tracks], bool) & (not layer.has_lost_features)
    traffic.refuse(lost, "line", f"{{}} is no line of {layer.origin}", f"Use one of: {known}.", lines)
    return tracks


def in_timetable(layer: Layer, tracks: list[np.ndarray], has_own: np.ndarray) -> np.ndarray:
    """Return which tracks a row of the traffic runs on."""
    listed = layer.select(np.concatenate([np.empty(0, int), *tracks]))
    layer.warn(listed & has_own, "train", "is added to the trains that the timetable has on this track")
    return listed


def _services(
    table: Layer,
    used: np.ndarray,
    tracks: list[np.ndarray],
    layer: Layer,
    speed: np.ndarray,
    consists: dict[str, Consist],
    clock: Clock,
) -> list[Service]:
    """Read the rows of a traffic table, or the tracks' own fields."""
    names = table.texts("train")
    unknown = used & np.array([name.lower() not in consists for name in names], bool)
    table.refuse(unknown, "train", "{} is no known train or vehicle", f"Use one of: {_some(list(consists))}.", names)
    passages = np.column_stack([table.numbers(f"n_{period}") for period in PERIODS])
    idle = np.column_stack(
        [
            table.numbers(f"idle_{one}", high=100 * hours or np.inf)
            for one, hours in zip(PERIODS, clock.hours, strict=True)
        ]
    )
    standing, running = ~np.isnan(idle).all(axis=1), ~np.isnan(passages).all(axis=1)
    remedy = (
        "Give n_day, n_evening and n_night (in the whole period), or idle_day, idle_evening and idle_night (hours)."
    )
    table.refuse(used & ~standing & ~running, "n_day", "no passages and no hours of standing", remedy)
    for p, period in enumerate(PERIODS):
        if period in clock.periods:
            table.warn(used & running & np.isnan(passages[:, p]), f"n_{period}", "empty, and read as no trains")
        else:
            remedy = "Count those trains in the period that has their hours."
            table.refuse(used & (passages[:, p] > 0), f"n_{period}", f"[periods] leaves no {period}", remedy)
            remedy = "Count those hours in the period that has them."
            table.refuse(used & (idle[:, p] > 0), f"idle_{period}", f"[periods] leaves no {period}", remedy)
    top = table.numbers("speed")
    speeds = [np.fmin(speed[own], top[k]) for k, own in enumerate(tracks)]
    table.refuse(
        used & (passages > 0).any(axis=1) & np.array([np.isnan(one).any() for one in speeds], bool), "speed",
        "the train runs, but has no speed", f"Give km/h from 1 to 500 here, or as the line's speed in {layer.origin}.",
    )  # fmt: skip
    return [
        Service(tracks[k], consists[names[k].lower()], np.nan_to_num(passages[k]), speeds[k], np.nan_to_num(idle[k]))
        for k in np.flatnonzero(used & ~table.refused)
    ]
