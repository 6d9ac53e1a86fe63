"""Industrial sources: points, lines and areas with their sound power and hours."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.frequencies import OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.periods import PERIODS, Clock
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.directivity import Facing, read_facing
from noisemap.inputs.layers.roads import SILENT
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS, first_vertices, is_sloping, single_points
from noisemap.project.schema import Settings, SourceTable


@dataclass(frozen=True)
class Plants:
    geometry: Features3D
    levels: np.ndarray  # dB re 1 pW (per m, per m²) by feature and third octave; NaN where not given
    in_thirds: np.ndarray  # whether a feature's levels are third octaves, not octaves
    lwa: np.ndarray  # NaN where there are levels by band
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

    (levels, lwa), (pressures, lpa) = _levels(layer, "lw"), _levels(layer, "lp")
    shots, (energies, lea) = _counts(layer, "shots", "shots", clock), _levels(layer, "le")
    shooting, has_energy = ~np.isnan(shots[:, 0]), ~np.isnan(np.column_stack([energies, lea])).all(axis=1)
    layer.refuse(
        shooting & ~has_energy,
        "lea",
        "shots, but no energy of a shot",
        "Give le_63 … le_8000 or lea, in dB re 1 pJ.",
        own=True,
    )
    layer.refuse(
        has_energy & ~shooting,
        "shots_day",
        "the energy of a shot, but no shots",
        "Give shots_day, shots_evening and shots_night.",
        own=True,
    )
    layer.warn(
        shooting & ~np.isnan(np.column_stack([levels, lwa])).all(axis=1),
        None,
        "has shots and a sound power; the latter is not used",
    )
    levels, lwa = np.where(shooting[:, None], energies, levels), np.where(shooting, lea, lwa)
    has_power, has_pressure = (
        ~np.isnan(np.column_stack(pair)).all(axis=1) for pair in ((levels, lwa), (pressures, lpa))
    )
    layer.warn(has_power & has_pressure, None, "has a sound power and a measured level; the latter is not used")
    measured = has_pressure & ~has_power
    distance = np.where(measured, layer.numbers("distance") if measured.any() else 0.0, np.nan)
    layer.require(measured & np.isnan(distance), "distance", "10 (metres from the source's centre)")
    layer.refuse(
        measured & ((dimensions == POLYGONS) | upright), "lpa", "a measured level for an area", "Give its power per m²."
    )
    levels, lwa = np.where(measured[:, None], pressures, levels), np.where(measured, lpa, lwa)
    space = 1.0 / layer.words("space", {"full": 1, "half": 2, "quarter": 4, "eighth": 8}, 2, only=measured)
    is_octave = np.isin(THIRD_OCTAVES, OCTAVES)
    given = ~np.isnan(levels)
    banded, in_thirds = given.any(axis=1), given[:, ~is_octave].any(axis=1)
    layer.refuse(
        ~banded & np.isnan(lwa), "lwa", "no sound power",
        f"Give lw_63 … lw_8000, lwa, or lpa with distance. Other column names go under {layer.heading} as fields.",
    )  # fmt: skip
    if layer.joined_on == "spectrum":  # the table gives the shape, and lwa the level
        weighted = level(np.nan_to_num(energy(levels)) @ a_factors(THIRD_OCTAVES))
        levels = levels + np.nan_to_num(lwa - weighted)[:, None]
    own_lwa = layer.numbers("lwa", with_default=False)
    layer.warn(
        banded & ~np.isnan(own_lwa) & (layer.joined_on != "spectrum"),
        "lwa",
        "not used, because there are levels by band",
    )
    gaps = (banded & ~in_thirds)[:, None] & ~given & is_octave
    if gaps.any():
        layer.warn(
            gaps.any(axis=1), f"lw_{THIRD_OCTAVES[np.argwhere(gaps)[0, 1]]}", "not given; bands left out are silent"
        )

    passages, speed = _counts(layer, "n", "passages", clock), layer.numbers("speed")
    route = ~np.isnan(passages[:, 0])
    layer.refuse(
        route & ((dimensions != LINES) | upright | shooting),
        "n_day",
        "passages need a route",
        "Draw it as a line, or empty the field.",
    )
    layer.require(route & np.isnan(speed), "speed", "10 (km/h)")
    layer.warn(~route & ~np.isnan(speed), "speed", "no effect without passages (n_day, n_evening, n_night)")
    counted = route | shooting
    hours = np.empty((len(layer), len(PERIODS)))
    for p, (period, length) in enumerate(zip(PERIODS, clock.hours, strict=True)):
        name = f"hours_{period}"
        values = layer.numbers(name, high=length or np.inf)
        if length and layer.column(name) is not None:
            layer.warn(np.isnan(values) & ~counted, name, f"empty, so the source runs all {length:g} hours")
            layer.warn((values < length) & counted, name, "no effect: passages and shots are those of the whole period")
        if not length:
            others = " or ".join(
                f"hours_{one} (up to {most:g})" for one, most in zip(PERIODS, clock.hours, strict=True) if most
            )
            remedy = (
                f"Count those hours in the period that has them, {others}, and set this to 0. "
                "For a source that is always on, empty all three."
            )
            layer.refuse((values > 0) & ~counted, name, f"[periods] leaves no {period}", remedy)
        hours[:, p] = np.nan_to_num(values, nan=length)
    dc = np.nan_to_num(layer.numbers("dc"))
    levels, lwa = np.where(levels <= SILENT, -np.inf, levels), np.where(banded, np.nan, lwa)
    return Plants(
        places, levels, in_thirds, lwa, distance, space, dc, hours, passages, np.where(route, speed, np.nan), shots,
        above_roof, upright, rise, read_facing(layer, table.directivity, upright),
    )  # fmt: skip


def _counts(layer: Layer, stem: str, things: str, clock: Clock) -> np.ndarray:
    """Return a count by feature and period; NaN for a feature that has none in any."""
    counts = np.column_stack([layer.numbers(f"{stem}_{period}") for period in PERIODS])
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


def _levels(layer: Layer, stem: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the levels by third octave, and the A-weighted one."""
    by_band = [layer.numbers(f"{stem}_{band}") for band in THIRD_OCTAVES]
    return np.column_stack(by_band), layer.numbers(f"{stem}a")
