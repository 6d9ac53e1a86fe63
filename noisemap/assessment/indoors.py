"""The level in a room, band by band, from the spectrum before its facade. Spectra are A-weighted third octaves."""

import numpy as np

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.frequencies import OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.assessment.insulation import Element, rate

_ON_THE_FACADE = 3.0  # dB, the usual allowance for traffic noise
_REPORTED = slice(THIRD_OCTAVES.index(63), THIRD_OCTAVES.index(5000) + 1)  # the range of the BASt report


def weighted_thirds(unweighted: np.ndarray) -> np.ndarray:
    """Return A-weighted energies by third, of energies by octave or third (last axis).

    An octave is shared equally among its thirds, and keeps its own A-weighted level.
    """
    factors = a_factors(THIRD_OCTAVES)
    if unweighted.shape[-1] == len(THIRD_OCTAVES):
        return np.asarray(unweighted * factors)
    shares = factors / np.repeat(factors.reshape(-1, 3).sum(axis=1), 3)
    return np.asarray(np.repeat(unweighted * a_factors(OCTAVES), 3, axis=-1) * shares)


def indoor_spectrum(outside: np.ndarray, parts: list[tuple[float, Element]], absorption: float) -> np.ndarray:
    """outside : in free field, without the facade's own reflection
    parts : the area [m²] and the element of all that lets sound in
    absorption : the room's equivalent area [m²]
    """
    passing = sum(area * energy(-element.on_all_thirds()) for area, element in parts)
    return np.asarray(outside * energy(_ON_THE_FACADE) * passing / absorption)


def summand(outside: np.ndarray, window: Element) -> np.ndarray:
    """Return E [dB] on the basis of Rw: what the sum by single numbers misses for this pair."""
    passed = (outside * energy(-window.on_all_thirds()))[..., _REPORTED].sum(axis=-1)
    return np.asarray(level(passed) - level(outside[..., _REPORTED].sum(axis=-1)) + rate(window).rw_tenth)
