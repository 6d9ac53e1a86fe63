"""How the German rules make whole decibels. Each works on tenths, so 59.04 dB is 59 under either."""

import numpy as np


def in_tenths(levels: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(levels * 10.0 + 0.5 + 1e-6) / 10.0)


def rounded_up(levels: np.ndarray) -> np.ndarray:
    return np.asarray(np.ceil(in_tenths(levels) - 1e-6))


def to_the_nearest(levels: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(in_tenths(levels) + 0.5 + 1e-6))
