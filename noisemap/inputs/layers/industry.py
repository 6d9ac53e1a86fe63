"""Industrial sources: points, lines and areas with their sound power and hours."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.periods import PERIODS, Clock
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.directivity import Facing, read_facing
from noisemap.inputs.layers.powers import Powers, read_powers
from noisemap.inputs.layers.times import minutes_by_period, over_the_whole_day, read_when, weigh_minutes
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS, first_vertices, is_sloping, single_points
from noisemap.methods.attributes import RATED
from noisemap.project.schema import Settings, SourceTable


@dataclass(frozen=True)
class Plants:
    geometry: Features3D
    powers: Powers
    distance: np.ndarray  # m at which those levels are sound pressure levels; NaN where they are powers
    space: np.ndarray  # the share of all directions into which the source radiated then
    dc: np.ndarray  # dB
    hours: np.ndarray  # by feature and period
    passages: np.ndarray  # likewise, of the vehicle whose power it has; NaN unless it is a route
    speed: np.ndarray  # km/h of that vehicle
    shots: np.ndarray  # by feature and period; NaN unless its levels are those of one shot's energy [dB re 1 pJ]
    above_roof: np.ndarray  # m; NaN unless it stands on one
    upright: np.ndarray  # it is an upright or sloping area
    rise: np.ndarray  # m from a line to the top of its upright area, or NaN
    facing: Facing
    running: np.ndarray  # by feature and minute of the day; never, if the clock hours are not given
    uses_coefficients = False


def read_plants(layer: Layer, table: SourceTable, settings: Settings) -> Plants:
    clock, dimensions = settings.clock, shapely.get_dimensions(layer.shapes)
    single_points(layer, dimensions == POINTS)
    above_roof = layer.numbers("above_roof")
    places = raise_features(layer, example="1 (metres)", exempt=~np.isnan(above_roof))
    layer.warn(
        ~np.isnan(above_roof + layer.numbers("height", False)),
        "height",
        'not used, because there is "above_roof"',
    )
    rise = _rise(layer, places, dimensions, above_roof)
    upright = (is_sloping(layer) & np.isnan(above_roof)) | ~np.isnan(rise)

    running = read_when(layer)
    timed, by_clock = np.asarray(running.any(axis=1)), weigh_minutes(running, minutes_by_period(clock).T) / 60
    whole_day = settings.rates_plants and "evening" in clock.periods
    available = np.where(timed[:, None], by_clock, clock.hours) if whole_day else None
    shots, stated = _counts(layer, "shots", "shots", clock, available), _stated_hours(layer, clock, whole_day)
    shooting = ~np.isnan(shots[:, 0])
    powers = read_powers(layer, shooting, np.where(timed[:, None], by_clock, stated) == 0, clock, whole_day)
    measured = powers.is_measured
    distance = np.where(measured, layer.numbers("distance") if measured.any() else 0.0, np.nan)
    layer.require(measured & np.isnan(distance), "distance", "10 (metres from the source's centre)")
    layer.refuse(
        measured & ((dimensions == POLYGONS) | upright), "lpa", "a measured level for an area", "Give its power per m²."
    )
    space = 1.0 / layer.words("space", {"full": 1, "half": 2, "quarter": 4, "eighth": 8}, 2, only=measured)

    passages, speed = _counts(layer, "n", "passages", clock, available), layer.numbers("speed")
    route = ~np.isnan(passages[:, 0])
    layer.refuse(
        route & ((dimensions != LINES) | upright | shooting),
        "n_day",
        "passages need a route",
        "Draw it as a line, or empty the field.",
    )
    layer.refuse(route & powers.is_total, "lwa_total", "a route has none", 'Give the power of one vehicle as "lwa".')
    layer.require(route & np.isnan(speed), "speed", "10 (km/h)")
    layer.warn(~route & ~np.isnan(speed), "speed", "no effect without passages (n_day, n_evening, n_night)")
    counted = route | shooting
    hours = np.empty((len(layer), len(PERIODS)))
    for p, (period, length) in enumerate(zip(PERIODS, clock.hours, strict=True)):
        name, values = f"hours_{period}", stated[:, p]
        if length and layer.column(name) is not None:
            layer.warn(layer.is_filled(name, False) & timed, name, 'not used, because there is "when"')
            layer.warn(np.isnan(values) & ~counted & ~timed, name, f"empty, so the source runs all {length:g} hours")
            layer.warn(
                (values < length) & counted & ~timed,
                name,
                "no effect: passages and shots are those of the whole period",
            )
        if not length:
            others = " or ".join(
                f"hours_{one} (up to {most:g})" for one, most in zip(PERIODS, clock.hours, strict=True) if most
            )
            remedy = (
                f"Count those hours in the period that has them, {others}, and set this to 0. "
                "For a source that is always on, empty all three."
            )
            layer.refuse((values > 0) & ~counted & ~timed, name, f"[periods] leaves no {period}", remedy)
        hours[:, p] = np.where(timed, by_clock[:, p], np.nan_to_num(values, nan=length))
        stranded = timed & (by_clock[:, p] == 0) & ((passages[:, p] > 0) | (shots[:, p] > 0)) & (length > 0)
        layer.refuse(
            stranded, "when", f"has no time in the {period}, which has passages or shots", "Correct one of them."
        )
    for period, in_use in zip(RATED, (hours[:, :2].sum(axis=1), hours[:, 2]), strict=True):
        is_closed = powers.is_car_park & (in_use == 0) & (layer.numbers(f"movements_{period}") > 0)
        layer.warn(is_closed, f"movements_{period}", "no effect: by its hours, the car park is closed then")
    dc = np.nan_to_num(layer.numbers("dc"))
    return Plants(
        places, powers, distance, space, dc, hours, passages, np.where(route, speed, np.nan), shots,
        above_roof, upright, rise, read_facing(layer, table.directivity, upright), running,
    )  # fmt: skip


def _stated_hours(layer: Layer, clock: Clock, whole_day: bool) -> np.ndarray:
    """whole_day : a figure for the day holds for the evening too, unless that has its own"""
    day, evening, night = clock.hours
    most = (day + evening * whole_day, evening, night)
    hours = np.column_stack(
        [layer.numbers(f"hours_{period}", high=high or np.inf) for period, high in zip(PERIODS, most, strict=True)]
    )
    if not whole_day:
        return hours
    layer.refuse(
        (hours[:, 0] > day) & ~np.isnan(hours[:, 1]), "hours_day", f"is more than the {day:g} hours before the evening",
        'Empty "hours_evening", and it holds for the whole day.',
    )  # fmt: skip
    return over_the_whole_day(hours, np.array([clock.hours]))


def _counts(layer: Layer, stem: str, things: str, clock: Clock, available: np.ndarray | None) -> np.ndarray:
    """Return a count by feature and period; NaN for a feature that has none in any.

    available : the hours by feature and period, if a count for the day is one for the evening too
    """
    counts = np.column_stack([layer.numbers(f"{stem}_{period}") for period in PERIODS])
    counts = counts if available is None else over_the_whole_day(counts, available)
    given = ~np.isnan(counts).all(axis=1)
    for p, period in enumerate(PERIODS):
        if period in clock.periods:
            layer.warn(given & np.isnan(counts[:, p]), f"{stem}_{period}", "not given, and read as none")
        else:
            remedy = f"Count those {things} in the period that has their hours."
            layer.refuse(counts[:, p] > 0, f"{stem}_{period}", f"[periods] leaves no {period}", remedy)
    return np.where(given[:, None], np.nan_to_num(counts), np.nan)


def _rise(layer: Layer, places: Features3D, dimensions: np.ndarray, above_roof: np.ndarray) -> np.ndarray:
    """A line with a `top` is the foot of an upright area."""
    top = layer.numbers("top")
    unfit = (dimensions != LINES) | bool(getattr(layer.table, "z", None))
    layer.refuse(
        unfit & ~np.isnan(top), "top", 'only a line with a "height" has one', "Empty the field, or draw a 3D area."
    )
    rise = top - np.where(np.isnan(above_roof), first_vertices(places.shapes)[:, 2], above_roof)
    layer.refuse(
        rise <= 0, "top", 'is not above its "height"', 'Give the lower edge as "height" and the upper one as "top".'
    )
    return np.asarray(rise)
