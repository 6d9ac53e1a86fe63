"""Levels and energies."""

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.periods import Clock


def energy(level: ArrayLike) -> np.ndarray:
    """Return 10^(L/10)."""
    return np.asarray(10.0 ** (np.asarray(level, float) / 10.0))


def level(value: ArrayLike) -> np.ndarray:
    """Return 10 lg of an energy; silence has no level and becomes NaN."""
    value = np.asarray(value, float)
    return np.asarray(10.0 * np.log10(np.where(value > 0.0, value, np.nan)))


def per_hour(counts: np.ndarray, clock: Clock) -> np.ndarray:
    """Divide by the hours of each period (last axis); a period that has none gets 0."""
    hours = np.array(clock.hours)
    return np.asarray(counts * (hours > 0) / np.where(hours > 0, hours, 1.0))


def class_edges(limits: np.ndarray, whole: bool) -> np.ndarray:
    """Return the unrounded levels at which classes change, if levels are rounded to `whole` decibels first or not."""
    return np.ceil(limits) - 0.5 if whole else limits
