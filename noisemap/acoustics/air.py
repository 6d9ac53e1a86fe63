"""Absorption of sound by the air: ISO 9613-1."""

import numpy as np


def air_absorption(frequency: np.ndarray, temperature: float, humidity: float, pressure: float) -> np.ndarray:
    """Return α [dB/m] of a pure tone: ISO 9613-1, eq. 3 to 5 and annex B.

    frequency [Hz], temperature [°C], relative humidity [%], pressure [hPa]
    """
    kelvin = temperature + 273.15
    t, p, f2 = kelvin / 293.15, pressure / 1013.25, frequency**2
    vapour = humidity * 10.0 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261) / p
    oxygen = p * (24.0 + 40400.0 * vapour * (0.02 + vapour) / (0.391 + vapour))
    nitrogen = p * t**-0.5 * (9.0 + 280.0 * vapour * np.exp(-4.170 * (t ** (-1.0 / 3.0) - 1.0)))
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + f2 / oxygen)
    relaxation = relaxation + 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen + f2 / nitrogen)
    return np.asarray(8.686 * f2 * (1.84e-11 * t**0.5 / p + t**-2.5 * relaxation))
