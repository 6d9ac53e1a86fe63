"""The sound power of a road by RLS-19. We do not hold its text: equation and table numbers are at second hand.

The last axis is by group: Pkw, Lkw1, Lkw2 and motorcycles.
"""

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.emissions.industry import along_route
from noisemap.methods.tables import rows_of

SOURCE_HEIGHT = 0.5  # m above the carriageway
JUNCTION_REACH = 120.0  # m
GROUPS = tuple(row["group"] for row in rows_of("rls19", "vehicles"))
_A, _B, _C, _SLOWEST, _FASTEST = (
    np.array([float(row[name]) for row in rows_of("rls19", "vehicles")]) for name in ("A", "B", "C", "v_min", "v_max")
)
PARKED = {"cars": 0.0, "motorcycles": 5.0, "lorries": 10.0, "buses": 10.0}  # DP [dB]
PARK_USES = {"park-and-ride": (0.3, 0.06), "service-area": (1.5, 0.8)}  # N by day and night


def held(speed: np.ndarray) -> np.ndarray:
    return np.asarray(np.clip(speed, _SLOWEST, _FASTEST))


def basic_power(speed: np.ndarray) -> np.ndarray:
    """Return LW0 [dB]: eq. 6."""
    return np.asarray(_A + 10.0 * np.log10(1.0 + (speed / _B) ** _C))


def surface_term(surface: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Return DSD [dB] of SURFACES by index, by each group's own speed; NaN where it has none: tables 4a, 4b.

    On paving, a speed between two columns takes the higher.
    """
    table = [
        [
            [float(row[f"{group}_{span}_60"] or "nan") for span in ("to", "to", "to", "over")]
            for group in ("pkw", "lkw", "lkw")
        ]
        for row in rows_of("rls19", "surfaces")
    ]
    for row in rows_of("rls19", "paving"):
        table.append([[float(row[f"v_{name}"]) for name in ("30", "40", "50_and_more", "50_and_more")]] * 3)
    with_motorcycles = np.pad(table, ((0, 0), (0, 1), (0, 0)))
    return np.asarray(with_motorcycles[surface, np.arange(len(GROUPS)), np.searchsorted([30.0, 40.0, 60.0], speed)])


def gradient_term(slope: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Return DLN [dB] for a slope in %, in the direction of travel: eq. 7a to 7c."""
    g, is_car = np.clip(slope, -12.0, 12.0), np.arange(len(GROUPS)) == 0
    down = np.where(
        is_car,
        np.maximum(-6.0 - g, 0.0) / 6.0 * (90.0 - np.minimum(speed, 70.0)) / 20.0,
        np.maximum(-4.0 - g, 0.0) / 8.0 * (speed - [0, 20, 0, 0]) / 10.0,
    )
    return np.asarray(down + np.maximum(g - 2.0, 0.0) / 10.0 * (speed + np.array([70, 0, 10, 10])) / [100, 10, 10, 10])


def junction_term(roundabout: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return DK [dB]: eq. 8."""
    return np.asarray(np.where(roundabout, 2.0, 3.0) * np.maximum(1.0 - distance / JUNCTION_REACH, 0.0))


def canyon_term(height: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Return Drefl [dB]: eq. 9."""
    return np.where(width <= 100.0, np.minimum(2.0 * height / width, 1.6), 0.0)


def line_power(flow: np.ndarray, speed: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return pW/m from vehicles an hour, and what is added to their LW0 [dB]: eq. 4, 5."""
    return np.asarray((along_route(flow, speed) * energy(basic_power(speed) + terms)).sum(axis=-1))
