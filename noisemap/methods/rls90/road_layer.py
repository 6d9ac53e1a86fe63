"""Roads as RLS-90 describes them."""

from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.periods import USUAL_CLOCK
from noisemap.acoustics.traffic import CLASSES
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.courses import TUNNELS
from noisemap.inputs.layers.roads import daily_total, first_of, read_flows
from noisemap.methods.rls90 import CLOCK
from noisemap.project.schema import Settings, SourceTable

_LANE = 3.5  # m; an assumption
_IF_UNCOUNTED = {
    period: f"{span} h has no traffic, which lowers Lday: the day of RLS-90 (6-22 h) is made of the day's and the "
    "evening's counts. Give both (the same if yours is for all 16 hours), or m_day, p_day, m_night and p_night"
    for period, span in (("day", "6-18"), ("evening", "18-22"))
}


@dataclass(frozen=True)
class Rls90Roads:
    """Arrays with a second axis are by day (6 to 22 h) and by night."""

    geometry: Features3D
    lme: np.ndarray  # dB(A); NaN where it comes from traffic
    flow: np.ndarray  # M; NaN where it comes from the daily total and the class of road
    lorries: np.ndarray  # p [%]
    daily: np.ndarray
    car_speed: np.ndarray
    lorry_speed: np.ndarray
    dstro: np.ndarray  # dB; NaN: by the surface's name
    slope: np.ndarray  # %; NaN: from the terrain
    lane_offset: np.ndarray  # m from the axis to the middle of each outer lane
    canyon_height: np.ndarray  # m; 0 if there is none
    canyon_width: np.ndarray
    tunnel: np.ndarray
    uses_coefficients = False


def read_roads(layer: Layer, table: SourceTable, _: Settings) -> Rls90Roads:
    tunnel = layer.switch("tunnel", TUNNELS)
    lme = _pairs(layer, "lme")
    ready = ~np.isnan(lme).all(axis=1)
    for k, period in enumerate(CLOCK.periods):
        layer.warn(ready & np.isnan(lme[:, k]), f"lme_{period}", f"not given, so the {period} is silent")
    lme[ready] = np.nan_to_num(lme[ready], nan=-np.inf)

    flow, lorries = _pairs(layer, "m"), _pairs(layer, "p")
    needed, direct = ~ready & ~tunnel, ~np.isnan(flow).all(axis=1)
    layer.warn(ready & direct, "m_day", "not used, because there is an emission level")
    for k, period in enumerate(CLOCK.periods):
        layer.require(needed & direct & np.isnan(flow[:, k]), f"m_{period}", "0 (vehicles an hour)")
        layer.require(needed & (flow[:, k] > 0) & np.isnan(lorries[:, k]), f"p_{period}", "10 (% of lorries)")
    daily = daily_total(layer)
    by_class = ~direct & ~np.isnan(daily) & layer.is_filled("road_class")
    counted = needed & ~direct & ~by_class
    hint = "an emission level (lme_day, lme_night), or m_day, p_day, m_night and p_night"
    counts = read_flows(layer, table, USUAL_CLOCK, counted, ready, hint, _IF_UNCOUNTED)
    counts = np.stack([np.average(counts[:, :2], axis=1, weights=USUAL_CLOCK.hours[:2]), counts[:, 2]], axis=1)
    heavy = counts[:, :, [CLASSES.index("2"), CLASSES.index("3")]].sum(axis=2)
    layer.warn(heavy.any(axis=1), None, "vehicles over 3.5 t stand for the lorries of RLS-90, which begin at 2.8 t")
    flow[counted], lorries[counted] = (
        counts.sum(axis=2)[counted],
        (100 * heavy / np.maximum(counts.sum(axis=2), 1e-9))[counted],
    )
    flow[~needed] = 0.0

    speeds = []
    for vehicle, others in (("1", []), ("3", ["v1"])):
        names = [[f"v{vehicle}_{period}", f"v{vehicle}", "speed", f"v1_{period}", *others] for period in CLOCK.periods]
        given = np.column_stack([first_of(layer, one, low=0.0) for one in names])
        speeds.append(np.minimum(given, np.nan_to_num(layer.numbers(f"max_v{vehicle}"), nan=np.inf)[:, None]))
        layer.require(((flow != 0) & np.isnan(speeds[-1])).any(axis=1), "speed", "50 (km/h)")
    height, width = layer.numbers("canyon_height"), layer.numbers("canyon_width")
    layer.require(~np.isnan(height) & np.isnan(width), "canyon_width", "20 (metres)")
    layer.require(np.isnan(height) & ~np.isnan(width), "canyon_height", "10 (metres)")
    lane = np.nan_to_num(layer.numbers("lane_width"), nan=_LANE)
    return Rls90Roads(
        geometry=raise_features(layer, default=0.0),
        lme=lme,
        flow=flow,
        lorries=np.nan_to_num(lorries),
        daily=daily,
        car_speed=np.nan_to_num(speeds[0], nan=50.0),
        lorry_speed=np.nan_to_num(speeds[1], nan=50.0),
        dstro=layer.numbers("dstro"),
        slope=layer.numbers("slope"),
        lane_offset=np.nan_to_num((layer.numbers("width") - lane) / 2).clip(min=0),
        canyon_height=np.nan_to_num(height),
        canyon_width=np.nan_to_num(width, nan=1.0),
        tunnel=tunnel,
    )


def _pairs(layer: Layer, stem: str) -> np.ndarray:
    return np.column_stack([layer.numbers(f"{stem}_{period}") for period in CLOCK.periods])
