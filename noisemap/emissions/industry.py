"""The sound power of industrial sources: chapter 4."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from noisemap.acoustics.bands import Bands, a_factors
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import energy, per_hour
from noisemap.acoustics.periods import Clock


@cache
def spectra() -> dict[str, np.ndarray]:
    """Return the named spectra, pink noise first, as unweighted energies by third octave."""
    shapes = {"pink": np.ones(len(THIRD_OCTAVES))}
    with (Path(__file__).parent / "data" / "spectra.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            weighted = energy([float(row.get(str(band)) or "-inf") for band in THIRD_OCTAVES])
            shapes[row["spectrum"]] = weighted / a_factors(THIRD_OCTAVES)
    return shapes


def band_power(levels: np.ndarray, in_thirds: np.ndarray, bands: Bands) -> np.ndarray:
    """Return the power [pW] in `bands` of levels (n, 24) from 50 Hz to 10 kHz; NaN is silence.

    in_thirds : whether a row holds third octaves, or octaves in every third column
    """
    power = np.nan_to_num(energy(levels))
    return np.where(in_thirds[:, None], bands.from_thirds(power), bands.from_octaves(power[:, 1::3]))


def spread_power(lwa: np.ndarray, spectrum: np.ndarray, bands: Bands) -> np.ndarray:
    """Return the power [pW] in `bands` that has the shape of a named spectrum, by index, and sums to `lwa`."""
    shapes = bands.from_thirds(np.array(list(spectra().values())))[spectrum]
    return np.asarray(shapes * (energy(lwa) / (shapes @ bands.weighting))[:, None])


def measuring_surface(distance: np.ndarray, share: np.ndarray, is_line: np.ndarray) -> np.ndarray:
    """Return LW - Lp [dB] for a level measured in free field `distance` metres from a point or an endless line.

    share : of all directions, into which the source radiates
    """
    return np.asarray(10.0 * np.log10(share * np.where(is_line, 4.0 * distance, 4.0 * np.pi * distance**2)))


def along_route(flow: np.ndarray, speed: np.ndarray | float) -> np.ndarray:
    """Return the vehicles a metre, from those an hour and km/h: eq. 2.1, 3.5 and 4.1, which has a misprinted sign."""
    return np.asarray(flow / (1000.0 * speed))


def duty(hours: np.ndarray, passages: np.ndarray, speed: np.ndarray, shots: np.ndarray, clock: Clock) -> np.ndarray:
    """Return what a source's level is multiplied by in each period, where `passages` and `shots` may be NaN.

    That is its share of the time (eq. 4.2), its vehicles a metre, or its shots a second.
    """
    share = np.where(np.isnan(passages), per_hour(hours, clock), along_route(per_hour(passages, clock), speed[:, None]))
    return np.where(np.isnan(shots), share, per_hour(shots, clock) / 3600.0)


def mean_power(power: np.ndarray, gain: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return a power by source, period and band, raised by `gain` [dB] and multiplied by its duty."""
    return np.asarray(power * (energy(gain)[:, None] * share)[:, :, None])
