"""The terms behind each ray, in decibels and with the names and signs of each edition."""

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.geometry.screen import NO_EDGE
from noisemap.kernels.paths import REFLECTION, only_where
from noisemap.kernels.rls.rays import Rls

SUMMANDS = (
    ("Adiv", "Ds", 1.0),
    ("Agr", "DBM", 1.0),
    ("Adiv", "Ddiv", -1.0),
    ("Aatm", "Datm", -1.0),
    ("Agr", "Dgr", -1.0),
)


def tabulate(setup: Rls, rays: np.ndarray) -> dict[str, np.ndarray]:
    screened = rays["top"]["z"] != NO_EDGE
    edge = {"z": only_where(screened, rays["top"]["z"]), "Kw": only_where(screened, rays["kw"])}
    if setup.of_2019:
        return {
            "s": rays["length"],
            "DRV": only_where(rays["kind"] == REFLECTION, -level(rays["reflectance"])),
            "Ddiv": -level(rays["spreading"]) - rays["length"] / 200.0,
            "Datm": rays["length"] / 200.0,
            "Dgr": -rays["ground"],
            "Dz": level(rays["screen"]),
            "hm": rays["hm"],
        } | edge
    return {
        "s": rays["length"],
        "DE": only_where(rays["kind"] == REFLECTION, level(rays["reflectance"])),
        "Ds": level(rays["spreading"]),
        "DBM": rays["ground"],
        "Dz": level(rays["screen"]),
        "K": level(rays["lasting"][:, 0]),
        "hm": only_where(~screened, rays["hm"]),
    } | edge
