"""How the German rules make whole decibels. Each works on tenths, so 59.04 dB is 59 under either."""

from collections.abc import Callable

import numpy as np


def in_tenths(levels: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(levels * 10.0 + 0.5 + 1e-6) / 10.0)


def rounded_up(levels: np.ndarray) -> np.ndarray:
    return np.asarray(np.ceil(in_tenths(levels) - 1e-6))


def to_the_nearest(levels: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(in_tenths(levels) + 0.5 + 1e-6))


def rounded_above(limits: np.ndarray, rounding: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return the levels from which one of these gives more than the limits."""
    whole = np.floor(limits * 10.0 + 1e-6) / 10.0 if rounding is in_tenths else np.floor(limits + 1e-6)
    return np.asarray(whole + (0.45 if rounding is to_the_nearest else 0.05) - 1e-6)
