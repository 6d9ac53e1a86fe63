"""Levels and energies, the periods of the day, and Lden."""

import numpy as np
from numpy.typing import ArrayLike

PERIODS = ("day", "evening", "night")
INDICATORS = ("Lday", "Levening", "Lnight", "Lden")
PERIOD_HOURS = np.array([12.0, 4.0, 8.0])
_PENALTIES = np.array([0.0, 5.0, 10.0])  # dB


def energy(level: ArrayLike) -> np.ndarray:
    """Return 10^(L/10)."""
    return np.asarray(10.0 ** (np.asarray(level, float) / 10.0))


def level(value: ArrayLike) -> np.ndarray:
    """Return 10 lg of an energy; silence has no level and becomes NaN."""
    value = np.asarray(value, float)
    return np.asarray(10.0 * np.log10(np.where(value > 0.0, value, np.nan)))


def day_evening_night(by_period: np.ndarray) -> np.ndarray:
    """Return the energy of Lden from those of the periods (last axis): Directive 2002/49/EC, Annex I."""
    return np.asarray(by_period @ (PERIOD_HOURS * energy(_PENALTIES)) / 24.0)


def class_edges(limits: np.ndarray, whole: bool) -> np.ndarray:
    """Return the unrounded levels at which classes change, if levels are rounded to `whole` decibels first or not."""
    return np.ceil(limits) - 0.5 if whole else limits
