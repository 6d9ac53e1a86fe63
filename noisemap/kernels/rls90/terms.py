"""The terms behind each ray, in decibels and with the signs of RLS-90."""

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.geometry.screen import NO_EDGE
from noisemap.kernels.paths import REFLECTION, only_where
from noisemap.kernels.rls90.rays import Rls90


def tabulate(setup: Rls90, rays: np.ndarray) -> dict[str, np.ndarray]:
    screened = rays["top"]["z"] != NO_EDGE
    return {
        "s": rays["length"],
        "DE": only_where(rays["kind"] == REFLECTION, level(rays["reflectance"])),
        "Ds": level(rays["spreading"]),
        "DBM": rays["ground"],
        "Dz": level(rays["screen"]),
        "K": level(rays["lasting"][:, 0]),
        "hm": only_where(~screened, rays["hm"]),
        "z": only_where(screened, rays["top"]["z"]),
        "Kw": only_where(screened, rays["kw"]),
    }
