"""The decisive outdoor level La of DIN 4109-2:2018, and what it asks of a dwelling; both at second hand."""

import numpy as np

from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.rounding import rounded_up

_RANGES, _ENDS = np.array(["I", "II", "III", "IV", "V", "VI", "VII", ""]), (55, 60, 65, 70, 75, 80, np.inf)
_DWELLING, _LEAST = 30.0, 30.0  # dB: K, and the least R'w,ges


def outdoor_levels(levels: dict[str, np.ndarray], guide: np.ndarray) -> dict[str, np.ndarray]:
    """Eq. 44. The night counts for bedrooms where it is less than 10 dB below the day, for each kind of source apart.

    levels : Lr by kind of source, place, and day and night
    guide : the guide value of TA Lärm for the day, which plants count with at least; NaN for none
    """
    sums = np.zeros((2, len(guide)))
    for kind, (day, night) in ((kind, one.T) for kind, one in levels.items()):
        day = np.fmax(day, guide) if kind == "industry" else day
        sums += np.nan_to_num(energy(np.array([day, np.fmax(day, night + 10.0)]) - 5.0 * (kind == "rail")))
    columns: dict[str, np.ndarray] = {}
    for end, outdoors in zip(("", "_bedroom"), level(sums) + 3.0, strict=True):
        whole = rounded_up(outdoors)
        columns |= {f"La{end}": outdoors, f"range{end}": _RANGES[np.searchsorted(_ENDS, whole)]}
        columns[f"R_required{end}"] = np.maximum(whole - _DWELLING, _LEAST)
    return columns
