"""The terms behind each ray, in decibels, from the same compiled formulas as every level."""

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.geometry.jit import entry
from noisemap.geometry.screen import NO_EDGE
from noisemap.kernels.paths import REFLECTION, only_where
from noisemap.kernels.schall03.bands import screening
from noisemap.kernels.schall03.setup import Schall03

SUMMANDS = (("Dc", "DI", 1.0), ("Dc", "DOmega", 1.0), *((name, name, -1.0) for name in ("Adiv", "Aatm", "Agr")))


@entry
def _screens(setup: Schall03, rays: np.ndarray, factors: np.ndarray) -> None:
    for row in range(len(rays)):
        for b in range(len(setup.bands)):
            ground = 10.0 ** (-rays[row].ground / 10.0)
            factors[0, row, b], factors[1, row, b] = screening(rays[row], setup.bands[b].wavelength, ground)


def tabulate(setup: Schall03, rays: np.ndarray) -> dict[str, np.ndarray]:
    factors, edged = np.empty((2, len(rays), len(setup.bands))), rays["way"]["z"] != NO_EDGE
    _screens(setup, rays, factors)
    reflectance = rays["reflectance"] * (setup.bands["wavelength"] < rays["lowest"][:, None])
    return {
        "d": rays["length"],
        "DI": level(rays["gain"]),
        "DOmega": level(rays["solid_angle"]),
        "Drho": only_where(rays["kind"] == REFLECTION, -level(reflectance)),
        "Adiv": -level(rays["spreading"]),
        "Aatm": rays["length"][:, None] * setup.bands["air"] * 10.0 / np.log(10.0),
        "Agr": rays["ground"],
        "Abar": -level(factors[1]),
        "hm": rays["hm"],
        "z": only_where(edged, rays["way"]["z"]),
        "e": only_where(edged, rays["way"]["e"]),
        "Kmet": only_where(edged, rays["kmet"]),
        "Dz": only_where(edged, level(factors[0])),
        "Drefl": only_where(edged, rays["drefl"]),
    }
