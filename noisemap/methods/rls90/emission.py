"""The emission level of a road by RLS-90. We do not hold its text: equation and table numbers are from memory."""

import numpy as np

from noisemap.acoustics.levels import energy

SOURCE_HEIGHT = 0.5  # m above the carriageway

# Table 3: vehicles an hour as a share of the daily total, and % of lorries; by day, then by night.
ROAD_CLASSES = {
    "motorway": ((0.06, 25.0), (0.014, 45.0)),
    "federal": ((0.06, 20.0), (0.011, 20.0)),
    "state": ((0.06, 20.0), (0.008, 10.0)),
    "municipal": ((0.06, 10.0), (0.011, 3.0)),
}
# Table 4: DStrO [dB] at 30, 40 and 50 km/h and more.
SURFACES = {"asphalt": (0, 0, 0), "concrete": (1, 1.5, 2), "even-paving": (2, 2.5, 3), "paving": (3, 4.5, 6)}
# Eq. 24: the factor on height over width, and the limit [dB].
CANYONS = {"reflecting": (4.0, 3.2), "absorbing": (2.0, 1.6), "highly-absorbing": (0.0, 0.0)}


def traffic_energy(flow: np.ndarray, lorries: np.ndarray, car_speed: np.ndarray, lorry_speed: np.ndarray) -> np.ndarray:
    """Return 10^((Lm25 + Dv)/10): eq. 7, 8.

    flow : M [vehicles per hour]
    lorries : p [%], over 2.8 t
    car_speed, lorry_speed : the limits [km/h]
    """
    car = 27.7 + 10.0 * np.log10(1.0 + (0.02 * np.clip(car_speed, 30.0, 130.0)) ** 3)
    lorry = 23.1 + 12.5 * np.log10(np.clip(lorry_speed, 30.0, 80.0))
    speed = energy(car - 37.3) * (100.0 + (energy(lorry - car) - 1.0) * lorries) / (100.0 + 8.23 * lorries)
    return np.asarray(energy(37.3) * flow * (1.0 + 0.082 * lorries) * speed)


def surface_term(surface: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Return DStrO [dB] of SURFACES, by index. A speed between two columns takes the higher."""
    return np.asarray(np.array(list(SURFACES.values()))[surface, np.searchsorted([30.0, 40.0], speed)])


def gradient_term(slope: np.ndarray) -> np.ndarray:
    """Return DStg [dB] for a slope in %: eq. 9."""
    return np.asarray(np.maximum(0.6 * abs(slope) - 3.0, 0.0))


def canyon_term(kind: np.ndarray, height: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Return Drefl [dB] between parallel fronts of CANYONS, by index: eq. 24."""
    factor, limit = np.array(list(CANYONS.values()))[kind].T
    return np.asarray(np.minimum(factor * height / width, limit))


def junction_term(distance: np.ndarray) -> np.ndarray:
    """Return K [dB] for a receiver this far [m] from the nearest crossing with working lights."""
    return np.asarray(3.0 - np.searchsorted([40.0, 70.0, 100.0], distance - 1e-6))
