"""Roads: traffic, or ready sound power, and what else their emission depends on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import energy, per_hour
from noisemap.acoustics.periods import PERIODS, Clock
from noisemap.acoustics.traffic import CLASSES
from noisemap.errors import InputError
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.courses import TUNNELS
from noisemap.project.periods import Split
from noisemap.project.schema import Settings, SourceTable

SILENT = -99.0  # dB; this or less stands for no sound, as in NoiseModelling
FORWARD_SHARE = {"both": 1, "forward": 2, "backward": 0}  # in halves
_JUNCTIONS = {"none": 0, "lights": 1, "roundabout": 2}
_MOSTLY_HEAVY = 50.0  # %
_A_FRACTION = 0.45  # %
_ROUNDED = 0.1  # of a total, by which its rounded parts may miss it
_LORRIES = 90.0  # km/h, of their speed limiters in the EU
_LIGHT, _HEAVY = CLASSES.index("1"), CLASSES.index("3")


@dataclass(frozen=True)
class Roads:
    geometry: Features3D  # the carriageway
    ready: np.ndarray  # pW/m by feature, period and octave; NaN where it comes from traffic
    flow: np.ndarray  # vehicles per hour, by feature, period and class
    speed: np.ndarray  # km/h, likewise
    temperature: np.ndarray  # °C, by feature and period
    slope: np.ndarray  # % along the line; NaN: from the terrain
    forward: np.ndarray  # the share of traffic that runs along the line
    junction: np.ndarray  # 0 none, 1 lights, 2 roundabout
    junction_distance: np.ndarray  # m; NaN: the junction is at the end of the line
    studded: np.ndarray  # the share of light vehicles on studs, over the year
    tunnel: np.ndarray

    @property
    def uses_coefficients(self) -> bool:
        return bool(self.flow.any())


def read_roads(layer: Layer, table: SourceTable, settings: Settings) -> Roads:
    tunnel, clock = layer.switch("tunnel", TUNNELS), settings.clock
    ready = ready_power(layer, "lw", clock)
    from_traffic = np.isnan(ready[:, 0, 0])
    otherwise = "sound power (lw_day_63 … lw_night_8000)"
    flow = read_flows(layer, table, clock, from_traffic & ~tunnel, ~from_traffic, otherwise)
    junction = _first_word(layer, "junction", _JUNCTIONS, "junc_type", {"0": 0, "1": 1, "2": 2}, 0)
    distance = abs(layer.numbers("junction_distance"))
    layer.warn(
        (junction > 0) & np.isnan(distance), "junction_distance", "not given, so the junction is at the line's end"
    )
    layer.warn((junction == 0) & (distance > 0) & (distance < 100), "junction_distance", 'no effect without "junction"')
    share, months = layer.numbers("studded_share"), layer.numbers("studded_months")
    layer.require((share > 0) & np.isnan(months), "studded_months", "4 (months a year)")
    layer.require((months > 0) & np.isnan(share), "studded_share", "0.5")
    own = [first_of(layer, [f"temperature_{period}", "temperature"]) for period in PERIODS]
    return Roads(
        geometry=raise_features(layer, default=0.0),
        ready=ready,
        flow=flow,
        speed=_speeds(layer, flow),
        temperature=np.nan_to_num(np.column_stack(own), nan=settings.atmosphere.temperature),
        slope=layer.numbers("slope"),
        forward=_first_word(layer, "direction", FORWARD_SHARE, "way", {"1": 2, "2": 0, "3": 1}, 1) / 2,
        junction=junction,
        junction_distance=distance,
        studded=np.nan_to_num(share * months / 12),
        tunnel=tunnel,
    )


def first_of(layer: Layer, names: list[str], low: float = -np.inf) -> np.ndarray:
    """Return the first of several attributes that a feature has; its own values come before any fallback."""
    values = np.full(len(layer), np.nan)
    for with_default in (False, True):
        for name in names:
            values = np.where(np.isnan(values), layer.numbers(name, with_default, low), values)
    return values


def _first_word(
    layer: Layer, name: str, words: dict[str, int], other: str, codes: dict[str, int], default: int
) -> np.ndarray:
    """Read our attribute, or else NoiseModelling's numbered one."""
    if layer.column(name) is None and layer.column(other) is not None:
        return layer.words(other, codes, default)
    return layer.words(name, words, default)


def ready_power(layer: Layer, stem: str, clock: Clock) -> np.ndarray:
    names = [f"{stem}_{period}_{band}" for period in PERIODS for band in OCTAVES]
    levels = np.column_stack([layer.numbers(name) for name in names])
    given = ~np.isnan(levels).all(axis=1)
    gaps = np.isnan(levels) & given[:, None] & np.repeat(np.array(clock.hours) > 0, len(OCTAVES))
    if gaps.any():
        layer.warn(gaps.any(axis=1), names[np.argwhere(gaps)[0, 1]], "not given; bands and periods left out are silent")
    power = np.where(levels > SILENT, energy(levels), 0.0)
    return np.where(given[:, None], power, np.nan).reshape(-1, len(PERIODS), len(OCTAVES))


def read_flows(
    layer: Layer,
    table: SourceTable,
    clock: Clock,
    needed: np.ndarray,
    ready: np.ndarray,
    otherwise: str,
    if_uncounted: Mapping[str, str] | None = None,
) -> np.ndarray:
    """Return vehicles per hour by feature, period and class.

    otherwise : what a road may have instead
    if_uncounted : by period, what follows from having no count, if not that it is silent
    """
    flow = np.full((len(layer), len(PERIODS), len(CLASSES)), np.nan)
    for p, period in enumerate(PERIODS):
        for c, vehicle in enumerate(CLASSES):
            flow[:, p, c] = layer.numbers(f"q{vehicle}_{period}")
        total = layer.numbers(f"total_{period}")
        light = total - np.nansum(flow[:, p, 1:], axis=1)
        layer.refuse(light < -1e-6, f"total_{period}", "fewer than the heavy vehicles", "The total includes them.")
        flow[:, p, _LIGHT] = np.where(np.isnan(flow[:, p, _LIGHT]), light.clip(min=0), flow[:, p, _LIGHT])
    counted = ~np.isnan(flow).all(axis=(1, 2))
    daily = daily_total(layer)
    layer.warn(ready & (counted | ~np.isnan(daily)), None, "has sound power and traffic; the traffic is not used")
    layer.warn(needed & counted & ~np.isnan(daily), "aadt", "not used, because there are hourly counts")
    layer.refuse(
        needed & ~counted & np.isnan(daily), "q1_day", "no traffic and no sound power",
        f"Give vehicles per hour (q1_day … q4b_night), a daily total (aadt with heavy) or {otherwise}; "
        f"0 for a road without traffic. Other column names go under {layer.heading} as fields.",
    )  # fmt: skip
    for period in clock.periods:
        p = PERIODS.index(period)
        outcome = (if_uncounted or {}).get(period, f"the {period} is silent")
        layer.warn(needed & counted & np.isnan(flow[:, p]).all(axis=1), f"q1_{period}", f"no count, so {outcome}")
        for c, vehicle in enumerate(CLASSES):
            if layer.column(f"q{vehicle}_{period}") is not None:
                hole = needed & np.isnan(flow[:, p, c]) & ~np.isnan(flow[:, p]).all(axis=1)
                layer.warn(hole, f"q{vehicle}_{period}", "empty, and read as no vehicles")

    by_total = needed & ~counted
    if by_total.any():
        flow[by_total] = _split_total(layer, table.split, clock, daily, by_total)[by_total]
    elif "split" in table.model_fields_set:
        layer.notes.warnings.append(f"{layer.heading} split has no effect: no road is given by a daily total.")
    return np.where(needed[:, None, None] & (np.array(clock.hours) > 0)[:, None], np.nan_to_num(flow), 0.0)


def daily_total(layer: Layer) -> np.ndarray:
    total, own = layer.numbers("aadt"), layer.numbers("aadt", with_default=False)
    light, heavy = layer.numbers("aadt_light"), layer.numbers("aadt_heavy")
    layer.refuse(heavy > own, "aadt_heavy", 'more than "aadt"', "The total includes the lorries.")
    at_odds = abs(light + heavy - own) > _ROUNDED * own
    layer.refuse(at_odds, "aadt", 'is not the sum of "aadt_light" and "aadt_heavy"', "Empty the one that is outdated.")
    by_class = np.isnan(own) & ~(np.isnan(light) & (np.isnan(heavy) | ~np.isnan(total)))
    layer.require(by_class & np.isnan(light), "aadt_light", "1000 (light vehicles a day)")
    return np.where(by_class, light + np.nan_to_num(heavy), total)


def heavy_share(layer: Layer, daily: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return it in %."""
    share, count = layer.numbers("heavy"), layer.numbers("aadt_heavy")
    counted = ~np.isnan(count)
    layer.warn(
        used & counted & ~np.isnan(layer.numbers("heavy", False)), "heavy", 'not used, because there is "aadt_heavy"'
    )
    doubt = f'over {_MOSTLY_HEAVY:g} % of the vehicles; if it is a count of lorries a day, name it as "aadt_heavy"'
    if (given := used & ~counted & (share > 0)).any() and share[given].max() <= _A_FRACTION:
        layer.warn(given, "heavy", f"at most {share[given].max():g} %. If that is a fraction, give it in per cent")
    assumed = np.array(["heavy" in one for one in layer.texts("assumed")], bool)  # as on a busway
    layer.warn(used & ~counted & ~assumed & (share > _MOSTLY_HEAVY), "heavy", doubt)
    return np.where(counted, 100.0 * count / np.maximum(daily, 1e-9), share)


def _split_total(layer: Layer, split: Split, clock: Clock, daily: np.ndarray, used: np.ndarray) -> np.ndarray:
    heavy = heavy_share(layer, daily, used)
    layer.require(used & (daily > 0) & np.isnan(heavy), "heavy", "5 (% of all vehicles)")
    shares = split.under(clock).shares
    if not split.model_fields_set:
        stated = ", ".join(f"{period} = {share:.3g}" for period, share in zip(PERIODS, shares, strict=True))
        doubt = f"spread over the day by the assumed split = {{ {stated} }}; set your own under {layer.heading}"
        layer.warn(used, "aadt", doubt)
    elif lost := [one for one, share in zip(PERIODS, shares, strict=True) if share and one not in clock.periods]:
        raise InputError(f"{layer.heading} split: [periods] leaves no {lost[0]}. Set its share to 0.")
    hourly = per_hour(daily[:, None] * shares, clock)
    flow = np.zeros((len(layer), len(PERIODS), len(CLASSES)))
    flow[:, :, _HEAVY] = hourly * np.nan_to_num(heavy)[:, None] / 100
    flow[:, :, _LIGHT] = hourly - flow[:, :, _HEAVY]
    return flow


def _speeds(layer: Layer, flow: np.ndarray) -> np.ndarray:
    speed, too_fast = np.empty(flow.shape), np.zeros(len(layer), bool)
    for p, period in enumerate(PERIODS):
        for c, vehicle in enumerate(CLASSES):
            names = [f"v{vehicle}_{period}", f"v{vehicle}", "speed"]
            values, moving = first_of(layer, names), flow[:, p, c] > 0
            name = next((name for name in names if layer.has(name)), "speed")
            layer.require(moving & np.isnan(values), name, "50 (km/h)")
            layer.refuse(moving & (values <= 0), name, "{} km/h, but there is traffic", "Give a speed above 0.", values)
            limit = layer.numbers(f"max_v{vehicle}")
            if vehicle in ("2", "3"):
                too_fast |= moving & (values > _LORRIES) & np.isnan(first_of(layer, names[:2])) & np.isnan(limit)
            speed[:, p, c] = np.where(moving, np.fmin(values, limit), 70.0)
    remedy = f"set defaults = {{ max_v2 = 80, max_v3 = 80 }} under {layer.heading}"
    layer.warn(
        too_fast, "speed", f"holds for lorries too, at over {_LORRIES:g} km/h; for a limit of their own, {remedy}"
    )
    return speed
