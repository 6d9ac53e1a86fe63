"""What a method's package under `kernels` offers, as `KERNEL`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Setup = Any  # a named tuple of the package's own, with `bands`; its type leads to the package


def _straight(_: np.void, __: np.ndarray) -> tuple[float, list[np.ndarray]]:
    return 0.0, []


def _no_caution(_: Setup, __: np.ndarray) -> float:
    return 1.0


class Kernel(NamedTuple):
    describe: Callable[..., int]  # compiled: a traced path to rays
    attenuate: Callable[..., None]  # compiled: a batch of rays to the share of power that arrives, by band
    ray: np.dtype
    columns: np.dtype  # scratch for `attenuate`
    # These are for `explain`.
    tabulate: Callable[[Setup, np.ndarray], dict[str, np.ndarray]]  # the terms by ray, and perhaps by band
    # Terms of `tabulate` with their signs, by the column of a source's terms that they go into. The rest is screening.
    summands: tuple[tuple[str, str, float], ...] = (("Adiv", "Adiv", -1.0), ("Aatm", "Aatm", -1.0))
    conditions: tuple[str, ...] = ("",)  # of the weather, by the suffix of their terms
    shared_terms: tuple[str, ...] = ()  # that are the same under all conditions
    # From a ray and its knots to its curvature and mean ground lines.
    outline: Callable[[np.void, np.ndarray], tuple[float, list[np.ndarray]]] = _straight
    # From the settings and the SOURCE records to a factor on the error budget, where the estimate is too bold.
    caution: Callable[[Setup, np.ndarray], float] = _no_caution
