"""The insulation that the German 24. BImSchV requires, and the BASt report's two proposals, which are not law."""

import numpy as np

from noisemap.acoustics.levels import energy, level

NIGHT = "22:00-06:00"
ROOMS = {"bedroom": 27.0, "living": 37.0, "office": 42.0, "open-plan": 47.0}  # D [dB], table 1
# E [dB] of table 2, by kind of source and route.
ROUTES = {
    "road": {"town": 6.0, "country": 3.0},
    "rail": {"railway": 0.0, "block-braked": 2.0, "yard": 4.0, "tram": 3.0},
}
_TIGHTER = 3.0  # dB that proposal 1 adds for roads
_ON_CTR = 3.0  # dB that proposal 2 adds to Rw + Ctr,50-3150
UNKNOWN_CTR = {False: -8.0, True: -10.0}  # of other windows, and of coupled ones
_CLASSES = np.array([25, 30, 35, 40, 45, 50])  # R′w from which the classes of VDI 2719 begin


def absorption_area(floor: float) -> float:
    return 0.8 * floor


def flat_summand(kind: str, route: str, rule: str) -> float:
    return ROUTES[kind][route] + _TIGHTER * (rule == "proposal-1" and kind == "road")


def credit(kind: str, rule: str, ctr: float) -> float:
    """Return what a window counts as, less its Rw [dB]."""
    return ctr + _ON_CTR if rule == "proposal-2" and kind == "road" else 0.0


def required_overall(rating_level: np.ndarray, room: str, floor: float, outer: float, summand: float) -> np.ndarray:
    """Return R′w,res [dB]: eq. 1 and 2. Areas are in m²."""
    return np.asarray(rating_level + level(outer / absorption_area(floor)) - ROOMS[room] + summand)


def required_window(overall: np.ndarray, outer: float, window: float, wall: float) -> np.ndarray:
    """Return the window's R′w [dB]: eq. 3. NaN where the wall, of reduction `wall` [dB], alone lets too much in."""
    return -level((outer * energy(-overall) - (outer - window) * energy(-wall)) / window)


def resulting(outer: float, window: float, wall: float, reduction: float) -> float:
    """Return Rw,res [dB] with a window of that reduction: eq. 4."""
    return -float(level((window * energy(-reduction) + (outer - window) * energy(-wall)) / outer))


def window_class(required: np.ndarray) -> np.ndarray:
    """Return the class that holds the requirement, rounded up to whole decibels; 0 if any window will do."""
    return np.where(np.isnan(required), np.nan, np.digitize(np.ceil(required - 1e-9), _CLASSES))
