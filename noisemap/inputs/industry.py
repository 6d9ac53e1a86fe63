"""Industrial sources: points, lines and areas with their sound power and hours."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.bands import OCTAVES, THIRD_OCTAVES, a_factors
from noisemap.acoustics.levels import PERIOD_HOURS, PERIODS, energy, level
from noisemap.inputs.heights import Raised, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.roads import SILENT
from noisemap.inputs.shapes import POINTS, POLYGONS, single_points, z_range


@dataclass(frozen=True)
class Plants:
    places: Raised
    levels: np.ndarray  # dB re 1 pW (per m, per m²) by feature and third octave; NaN where not given
    in_thirds: np.ndarray  # whether a feature's levels are third octaves, not octaves
    lwa: np.ndarray  # NaN where there are levels by band
    distance: np.ndarray  # m at which those levels are sound pressure levels; NaN where they are powers
    space: np.ndarray  # the share of all directions into which the source radiated then
    dc: np.ndarray  # dB
    hours: np.ndarray  # by feature and period


def read_plants(layer: Layer) -> Plants:
    dimensions = shapely.get_dimensions(layer.shapes)
    single_points(layer, dimensions == POINTS)
    places = raise_features(layer, example="1 (metres)")
    if getattr(layer.table, "z", None):
        tilted = (dimensions == POLYGONS) & (np.ptp(z_range(layer), axis=0) > 0.1)
        layer.refuse(tilted, None, "is an area whose Z varies", 'Give it one Z, or a "height" to follow the ground.')

    (levels, lwa), (pressures, lpa) = _levels(layer, "lw"), _levels(layer, "lp")
    has_power, has_pressure = (
        ~np.isnan(np.column_stack(pair)).all(axis=1) for pair in ((levels, lwa), (pressures, lpa))
    )
    layer.warn(has_power & has_pressure, None, "has a sound power and a measured level; the latter is not used")
    measured = has_pressure & ~has_power
    distance = np.where(measured, layer.numbers("distance", 0.01, 5000.0, " m") if measured.any() else 0.0, np.nan)
    layer.require(measured & np.isnan(distance), "distance", "10 (metres from the source's centre)")
    layer.refuse(measured & (dimensions == POLYGONS), "lpa", "a measured level for an area", "Give its power per m².")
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
    own_lwa = layer.numbers("lwa", -np.inf, 220.0, " dB(A)", with_default=False)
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

    hours = np.empty((len(layer), len(PERIODS)))
    for p, (period, length) in enumerate(zip(PERIODS, PERIOD_HOURS, strict=True)):
        name = f"hours_{period}"
        values = layer.numbers(name, 0.0, length, " h")
        if layer.column(name) is not None:
            layer.warn(np.isnan(values), name, f"empty, so the source runs all {length:g} hours")
        hours[:, p] = np.nan_to_num(values, nan=length)
    dc = np.nan_to_num(layer.numbers("dc", -60.0, 30.0, " dB"))
    levels, lwa = np.where(levels <= SILENT, -np.inf, levels), np.where(banded, np.nan, lwa)
    return Plants(places, levels, in_thirds, lwa, distance, space, dc, hours)


def _levels(layer: Layer, stem: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the levels by third octave, and the A-weighted one."""
    by_band = [layer.numbers(f"{stem}_{band}", -np.inf, 220.0, " dB") for band in THIRD_OCTAVES]
    return np.column_stack(by_band), layer.numbers(f"{stem}a", -np.inf, 220.0, " dB(A)")
