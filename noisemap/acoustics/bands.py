"""Frequency bands and the A-weighting."""

import numpy as np

from noisemap.acoustics.levels import energy

SPEED_OF_SOUND = 340.0  # m/s; the methods fix it, whatever the temperature

OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)  # nominal centres [Hz]
A_WEIGHTING = {  # dB, IEC 61672-1, by nominal third-octave centre
    50: -30.2, 63: -26.2, 80: -22.5, 100: -19.1, 125: -16.1, 160: -13.4, 200: -10.9, 250: -8.6,
    315: -6.6, 400: -4.8, 500: -3.2, 630: -1.9, 800: -0.8, 1000: 0.0, 1250: 0.6, 1600: 1.0,
    2000: 1.2, 2500: 1.3, 3150: 1.2, 4000: 1.0, 5000: 0.5, 6300: -0.1, 8000: -1.1, 10000: -2.5,
}  # fmt: skip
THIRD_OCTAVES = tuple(A_WEIGHTING)


def midband(nominal: tuple[int, ...]) -> np.ndarray:
    """Return the exact midband frequencies 1000 · 10^(k/10) [Hz]."""
    return np.asarray(10.0 ** (np.round(10.0 * np.log10(nominal)) / 10.0))


def a_factors(nominal: tuple[int, ...]) -> np.ndarray:
    """Return the A-weighting as factors on energy."""
    return energy([A_WEIGHTING[band] for band in nominal])
