"""The sound power of industrial sources: BUB chapter 4."""

import numpy as np

from noisemap.acoustics.bands import OCTAVES, a_factors
from noisemap.acoustics.levels import PERIOD_HOURS, energy

SPECTRA = {"pink": np.zeros(len(OCTAVES))}  # unweighted shapes [dB] by octave


def octave_power(thirds: np.ndarray) -> np.ndarray:
    """Return the power [pW] by octave of levels (n, 24) from 50 Hz to 10 kHz; NaN is silence."""
    return np.asarray(np.nan_to_num(energy(thirds)).reshape(-1, len(OCTAVES), 3).sum(axis=2))


def spread_power(lwa: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Return the power [pW] by octave that has the shape of each of the SPECTRA, by index, and sums to `lwa`."""
    shapes = energy(np.array(list(SPECTRA.values())))[spectrum]
    return np.asarray(shapes * (energy(lwa) / (shapes @ a_factors(OCTAVES)))[:, None])


def mean_power(power: np.ndarray, dc: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return the power by source, period and band, with the directivity term `dc` and the operating time: eq. 4.2."""
    return np.asarray((power * energy(dc)[:, None])[:, None, :] * (hours / PERIOD_HOURS)[:, :, None])
