"""How finely to work for a `target_error`. The constants are calibrated on a dense, real town."""

import numpy as np

from noisemap.kernels.world import ALL_PATHS, Search

# How many more of everything are drawn than at 1 dB. That grows almost with the square of the accuracy, until most of
# what matters is drawn anyway. Above 1 dB so few are left that they must not fall off as fast.
_ERRORS = (0.002, 0.1, 0.25, 0.5, 1.0, 10.0)
_DENSITIES = (2000.0, 21.0, 10.0, 3.3, 1.0, 0.2)
_DENSITIES_OF_HIGHER_ORDERS = (8000.0, 45.0, 13.0, 3.6, 1.0, 0.15)
_ARRIVING = 0.25  # of power over distance squared: 1/4π, doubled by the ground, and half again by walls


def search_for(target_error: float, reach: float, order: int, heading: float, apart: bool, finer: float) -> Search:
    """Turn `target_error` [dB] into the settings of every shortcut; `finer` multiplies all resolutions."""
    error = max(target_error, 0.02) / finer

    # Each further reflection spreads the sound over many more paths, of which a few are far louder than guessed.
    spread, thins = max(order, 1), target_error > 0 and not apart
    densities = _DENSITIES if order <= 1 else _DENSITIES_OF_HIGHER_ORDERS
    density = float(np.exp(np.interp(np.log(error), np.log(_ERRORS), np.log(densities))))
    return Search(
        reach=reach + 1e-3,  # a source at exactly that distance counts
        inner=0.0,
        has_rim=False,
        order=order,
        least_order=0,
        touching=ALL_PATHS,
        arriving=_ARRIVING,
        heading=heading,
        budget=0.085 * error**0.9 if target_error > 0 else 0.1 * error,
        exact_points=not thins,
        sources=350.0 * spread * density**0.6 if thins else np.inf,
        walls=280.0 * spread**2.5 * density,
        beams=220.0 * spread**1.5 * density if thins else np.inf,
        parents=18.0 * spread**2.3 * density,
        samples=750.0 * spread * density if target_error > 0 else np.inf,
        span=min(0.45 * error**0.5, 0.4),
        gap=min(3e-3 * error, 4e-3),
        apart=apart,
        guessing=False,
        hatching=min(0.25 * error**0.5, 0.25),
    )


def guessing(search: Search) -> Search:
    """Return the settings for a quick guess of the direct sound."""
    return search._replace(order=0, guessing=True)
