"""Roads and car parks as RLS-19 describes them."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.levels import energy
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer, numbered
from noisemap.inputs.layers.courses import TUNNELS
from noisemap.inputs.layers.derived_powers import ONE_MOVEMENT, movements
from noisemap.inputs.layers.roads import FORWARD_SHARE, SILENT, daily_total, first_of, heavy_share
from noisemap.inputs.shapes import POLYGONS
from noisemap.methods.attributes import RATED
from noisemap.methods.rls19 import ROAD_CLASSES, SURFACES, emission
from noisemap.methods.tables import rows_of
from noisemap.project.schema import Settings, SourceTable

_LANE = 3.5  # m; an assumption
_LORRIES, _ON_MOTORWAYS = 80.0, 90.0  # km/h, where they have no limit of their own; unconfirmed
_ONEWAY = {"yes": 2, "true": 2, "1": 2, "ja": 2, "-1": 0, "no": 1, "false": 1, "0": 1, "nein": 1}  # in halves


@dataclass(frozen=True)
class Rls19Roads:
    """A second axis is by day and night, and a third by group."""

    geometry: Features3D
    ready: np.ndarray  # pW/m, or of a car park pW/m²; NaN where it comes from traffic
    flow: np.ndarray  # vehicles an hour
    speed: np.ndarray
    dsd: np.ndarray  # dB
    slope: np.ndarray  # %; NaN: from the terrain
    forward: np.ndarray  # the share of traffic that runs along the line
    offset: np.ndarray  # m from the axis to each direction's source line, to its right
    drefl: np.ndarray  # dB
    tunnel: np.ndarray
    uses_coefficients = False


def read_roads(layer: Layer, table: SourceTable, _: Settings) -> Rls19Roads:
    tunnel, is_park = layer.switch("tunnel", TUNNELS), shapely.get_dimensions(layer.shapes) == POLYGONS
    levels = _pairs(layer, "lw")
    given = ~np.isnan(levels).all(axis=1)
    for k, period in enumerate(RATED):
        layer.warn(given & np.isnan(levels[:, k]), f"lw_{period}", f"not given, so the {period} is silent")
    ready = np.where(
        given[:, None], np.where(levels > SILENT, energy(levels), 0.0), _car_parks(layer, is_park & ~given)
    )
    if "split" in table.model_fields_set:
        layer.notes.warnings.append(f"{layer.heading} split has no effect: the class of road gives the shares.")
    road_class, needed = layer.words("road_class", numbered(ROAD_CLASSES), -1), ~given & ~is_park & ~tunnel
    flow = _flows(layer, needed, given, road_class)
    speed = _speeds(layer, flow, road_class == ROAD_CLASSES.index("motorway"))
    height, width = layer.numbers("canyon_height"), layer.numbers("canyon_width")
    layer.require(~np.isnan(height) & np.isnan(width), "canyon_width", "20 (metres)")
    layer.require(np.isnan(height) & ~np.isnan(width), "canyon_height", "10 (metres)")
    halves = layer.words("direction", FORWARD_SHARE, 1)
    forward = np.where(halves == 1, layer.words("oneway", _ONEWAY, 1), halves) / 2
    return Rls19Roads(
        raise_features(layer, default=0.0), ready, flow, speed, _surfaces(layer, flow, speed), layer.numbers("slope"),
        forward, _offsets(layer, forward != 0.5), emission.canyon_term(height, width), tunnel,
    )  # fmt: skip


def _pairs(layer: Layer, stem: str) -> np.ndarray:
    return np.column_stack([layer.numbers(f"{stem}_{period}") for period in RATED])


def _car_parks(layer: Layer, parks: np.ndarray) -> np.ndarray:
    """Eq. 10."""
    layer.require(parks & np.isnan(layer.numbers("spaces")), "spaces", "50 (an area among the roads is a car park)")
    usual = np.array([*emission.PARK_USES.values(), (np.nan, np.nan)])[
        layer.words("park_use", numbered(emission.PARK_USES), -1)
    ]
    surcharge = np.array(list(emission.PARKED.values()))[layer.words("parked", numbered(emission.PARKED), 0)]
    each = energy(ONE_MOVEMENT + surcharge) / np.maximum(shapely.area(layer.shapes), 1e-9)
    return np.where(parks[:, None], movements(layer, parks, usual) * each[:, None], np.nan)


def _flows(layer: Layer, needed: np.ndarray, given: np.ndarray, road_class: np.ndarray) -> np.ndarray:
    """What is not counted comes from table 2."""
    hourly, daily = _pairs(layer, "m"), daily_total(layer)
    counted, has_total = ~np.isnan(hourly).all(axis=1), ~np.isnan(daily)
    layer.warn(given & (counted | has_total), None, "has sound power and traffic; the traffic is not used")
    layer.warn(needed & counted & has_total, "aadt", "not used, because there are hourly counts")
    layer.refuse(
        needed & ~counted & ~has_total, "m_day", "no traffic and no sound power",
        "Give m_day, p1_day, p2_day and the same for the night; aadt with road_class; or lw_day and lw_night.",
    )  # fmt: skip
    classes = f'"{ROAD_CLASSES[-1]}" (or {", ".join(ROAD_CLASSES[:-1])})'
    layer.require(needed & ~counted & (daily > 0) & (road_class < 0), "road_class", classes)
    names = [[f"M_{period}_per_DTV", f"p1_{period}", f"p2_{period}"] for period in RATED]
    usual = [[[float(row[name]) for name in own] for own in names] for row in rows_of("rls19", "traffic")]
    usual = np.array([*usual, np.full((2, 3), np.nan)])[road_class]
    hourly = np.where(counted[:, None], hourly, np.nan_to_num(daily[:, None] * usual[:, :, 0]))

    shares, lorries = np.dstack([_pairs(layer, one) for one in ("p1", "p2")]), usual[:, :, 1:]
    heavy = heavy_share(layer, daily, needed)
    for name in ("heavy", "aadt_heavy"):
        split = needed & layer.is_filled(name) & np.isnan(shares).any(axis=(1, 2)) & (road_class >= 0)
        layer.warn(split, name, "holds by day and night, and is split into Lkw1 and Lkw2 as the class of road has them")
    scaled = lorries / lorries.sum(axis=2, keepdims=True) * heavy[:, None, None]
    shares = np.where(np.isnan(shares), np.where(np.isnan(scaled), lorries, scaled), shares)
    for k, period in enumerate(RATED):
        layer.require(needed & np.isnan(hourly[:, k]), f"m_{period}", "0 (vehicles an hour)")
        for g in range(2):
            layer.require(needed & (hourly[:, k] > 0) & np.isnan(shares[:, k, g]), f"p{g + 1}_{period}", "3 (%)")
    shares = np.nan_to_num(np.dstack([shares, _pairs(layer, "pm")]))
    cars = 100.0 - shares.sum(axis=2, keepdims=True)
    layer.refuse(
        needed & (cars < -1e-6).any(axis=(1, 2)), "p1_day", "the shares add up to over 100 %", "Give them in per cent."
    )
    return np.asarray(
        np.nan_to_num(hourly * needed[:, None])[:, :, None] * np.dstack([cars.clip(min=0), shares]) / 100.0
    )


def _speeds(layer: Layer, flow: np.ndarray, on_motorway: np.ndarray) -> np.ndarray:
    speed, usual = np.empty(flow.shape), np.where(on_motorway, _ON_MOTORWAYS, _LORRIES)
    for k, ends in enumerate([[""], ["_night", ""]]):
        cars = first_of(layer, [f"speed{end}" for end in ends], low=0.0)
        layer.require(flow[:, k].any(axis=1) & np.isnan(cars), "speed", "50 (km/h)")
        speed[:, k] = cars[:, None]
        for g in (1, 2):
            own = first_of(layer, [*(f"v_lkw{g}{end}" for end in ends), "v3", "max_v3"], low=0.0)
            speed[:, k, g] = np.minimum(np.where(np.isnan(own), usual, own), cars)
    return emission.held(np.nan_to_num(speed))


def _surfaces(layer: Layer, flow: np.ndarray, speed: np.ndarray) -> np.ndarray:
    own = np.column_stack([*(layer.numbers(f"dsd_{one}") for one in ("pkw", "lkw", "lkw")), np.zeros(len(layer))])
    named = flow.any(axis=(1, 2)) & np.isnan(own).any(axis=1)
    surface = layer.words("surface", numbered(SURFACES) | {"reference": 0}, 0, only=named)
    dsd = np.where(np.isnan(own[:, None]), emission.surface_term(surface[:, None, None], speed), own[:, None])
    layer.warn(
        np.asarray((np.isnan(dsd) & (flow > 0)).any(axis=(1, 2))),
        "surface",
        "has no correction at this speed, so 0 dB is taken",
    )
    return np.asarray(np.nan_to_num(dsd))


def _offsets(layer: Layer, oneway: np.ndarray) -> np.ndarray:
    """A road with neither `lanes` nor `width` is one source line."""
    lanes, width, given = layer.numbers("lanes"), layer.numbers("width"), layer.numbers("lane_width")
    lane = np.where(np.isnan(given), np.fmin(_LANE, width / lanes), given)
    edge = np.where(np.isnan(width) | (~np.isnan(given) & ~np.isnan(lanes)), lanes * lane, width) / 2
    each_way = np.ceil(np.nan_to_num(lanes, nan=1.0) / np.where(oneway, 1, 2))
    inward = np.select([each_way >= 5, each_way >= 3], [1.5, 1.0], 0.5)
    return np.asarray(np.nan_to_num(edge - inward * lane).clip(min=0.0))
