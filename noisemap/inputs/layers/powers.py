"""How loud a plant is: a sound power by band, period or in all, a measured level, or the energy of a shot."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.frequencies import OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.periods import PERIODS, Clock
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.derived_powers import car_park_power, hall_power
from noisemap.inputs.layers.roads import SILENT

_IS_OCTAVE = np.isin(THIRD_OCTAVES, OCTAVES)


class Powers(NamedTuple):
    """By feature and period."""

    levels: np.ndarray  # dB re 1 pW (per m, per m²) by third octave; NaN where not given
    in_thirds: np.ndarray  # whether those are third octaves, not octaves
    lwa: np.ndarray  # NaN where there are levels by band
    is_total: np.ndarray  # by feature: they are those of its whole line or area
    is_measured: np.ndarray  # by feature: they are sound pressure levels
    is_car_park: np.ndarray  # by feature: they include KI


def read_powers(layer: Layer, shooting: np.ndarray, idle: np.ndarray, clock: Clock, whole_day: bool) -> Powers:
    """Read them by period.

    idle : by feature and period, whether it is switched off
    whole_day : the day's power is that of the evening too, unless that has its own
    """
    levels, lwa, is_total = _sound_power(layer, whole_day)
    (pressures, lpa), (energies, lea) = _levels(layer, "lp"), _levels(layer, "le")
    has_power, has_pressure, has_energy = (
        ~np.isnan(np.dstack(pair)).all(axis=(1, 2)) for pair in ((levels, lwa), (pressures, lpa), (energies, lea))
    )
    is_given = has_power | has_pressure | has_energy
    parked, (walls, wall) = car_park_power(layer, is_given), hall_power(layer, is_given)
    is_park, is_hall = ~np.isnan(parked[:, 0]), ~np.isnan(np.column_stack([walls, wall])).all(axis=1)
    lwa[is_hall], levels[np.ix_(is_hall, np.arange(len(PERIODS)), _IS_OCTAVE)] = (
        wall[is_hall, None],
        walls[is_hall, None],
    )
    lwa[is_park], is_total, has_power = parked[is_park], is_total | is_park, has_power | is_park | is_hall
    remedy = "Give le_63 … le_8000 or lea, in dB re 1 pJ."
    layer.refuse(shooting & ~has_energy, "lea", "shots, but no energy of a shot", remedy, own=True)
    remedy = "Give shots_day, shots_evening and shots_night."
    layer.refuse(has_energy & ~shooting, "shots_day", "the energy of a shot, but no shots", remedy, own=True)
    layer.warn(shooting & has_power, None, "has shots and a sound power; the latter is not used")
    has_power |= shooting
    layer.warn(has_power & has_pressure, None, "has a sound power and a measured level; the latter is not used")
    layer.refuse(
        ~has_power & ~has_pressure, "lwa", "no sound power",
        f"Give lw_63 … lw_8000, lwa, or lpa with distance. Other column names go under {layer.heading} as fields.",
    )  # fmt: skip
    measured = has_pressure & ~has_power
    for own, (by_band, weighted) in ((shooting, (energies, lea)), (measured, (pressures, lpa))):
        levels[own], lwa[own] = by_band[own], weighted[own]

    given = ~np.isnan(levels)
    banded, in_thirds = given.any(axis=2), given[:, :, ~_IS_OCTAVE].any(axis=2)
    gaps = ((banded & ~in_thirds)[:, :, None] & ~given & _IS_OCTAVE).any(axis=1)
    if gaps.any():
        name = f"lw_{THIRD_OCTAVES[np.argwhere(gaps)[0, 1]]}"
        layer.warn(gaps.any(axis=1), name, "not given; bands left out are silent")
    lacking = ~banded & np.isnan(lwa)
    for period in clock.periods:
        is_off = idle[:, PERIODS.index(period)]
        layer.warn(
            lacking[:, PERIODS.index(period)] & ~is_off, f"lwa_{period}", f"not given, so the {period} is silent"
        )
    lwa = np.where(banded, np.nan, np.where(lacking | (lwa <= SILENT), -np.inf, lwa))
    return Powers(np.where(levels <= SILENT, -np.inf, levels), in_thirds, lwa, is_total & ~shooting, measured, is_park)


def _by_band(layer: Layer, stem: str) -> np.ndarray:
    return np.column_stack([layer.numbers(f"{stem}_{band}") for band in THIRD_OCTAVES])


def _levels(layer: Layer, stem: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the levels by period and third octave, and the A-weighted ones."""
    every = np.zeros(len(PERIODS))
    return _by_band(layer, stem)[:, None] + every[:, None], layer.numbers(f"{stem}a")[:, None] + every


def _sound_power(layer: Layer, whole_day: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A period's own figures come first. With bands, a power by period or in all sets their level."""
    plain, weighted = _by_band(layer, "lw"), _by_band(layer, "lwa")
    has_plain = ~np.isnan(plain).all(axis=1)
    both = has_plain & ~np.isnan(weighted).all(axis=1)
    layer.warn(both, None, "has bands with and without A-weighting; the former are not used")
    bands = np.where(has_plain[:, None], plain, weighted - level(a_factors(THIRD_OCTAVES)))

    lwa, total, own = layer.numbers("lwa"), layer.numbers("lwa_total"), layer.numbers("lwa", with_default=False)
    is_total = ~np.isnan(np.where(np.isnan(own), total, layer.numbers("lwa_total", with_default=False)))
    layer.warn(is_total & ~np.isnan(own), "lwa", 'not used, because there is "lwa_total"')
    is_shape = is_total | (layer.joined_on == "spectrum")
    banded = ~np.isnan(bands).all(axis=1)
    layer.warn(banded & ~np.isnan(own) & ~is_shape, "lwa", "not used, because there are levels by band")
    usual = np.where(is_total, total, np.where(banded & ~is_shape, np.nan, lwa))

    levels: list[np.ndarray] = []
    sums: list[np.ndarray] = []
    for period in PERIODS:
        of_period, wanted = _by_band(layer, f"lw_{period}"), layer.numbers(f"lwa_{period}")
        has_own = ~np.isnan(of_period).all(axis=1)
        layer.warn(has_own & ~np.isnan(wanted), f"lwa_{period}", "not used, because there are levels by band")
        as_by_day = ~has_own & np.isnan(wanted) & (whole_day and period == "evening")
        wanted = np.where(has_own, np.nan, np.where(np.isnan(wanted), usual, wanted))
        shift = np.nan_to_num(wanted - level(np.nan_to_num(energy(bands)) @ a_factors(THIRD_OCTAVES)))
        shift[wanted <= SILENT] = -np.inf
        levels.append(np.where(has_own[:, None], of_period, bands + shift[:, None]))
        sums.append(wanted)
        levels[-1][as_by_day], sums[-1][as_by_day] = levels[0][as_by_day], sums[0][as_by_day]
    return np.stack(levels, axis=1), np.column_stack(sums), is_total
