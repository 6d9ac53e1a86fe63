"""The terms behind each ray, in decibels, from the same compiled formulas as every level."""

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.geometry.jit import entry
from noisemap.geometry.screen import NO_EDGE
from noisemap.kernels.iso9613.bands import COLUMNS, TERMS, load, load_band, reflected, terms
from noisemap.kernels.iso9613.setup import CLOSED, CONTINUOUS, Iso9613
from noisemap.kernels.paths import LEFT, REFLECTION, RIGHT, only_where
from noisemap.kernels.workspace import BATCH

SUMMANDS = (("Dc", "DOmega", 1.0), *((name, name, -1.0) for name in ("Adiv", "Aatm", "Agr", "Amisc")))


@entry
def _factors(setup: Iso9613, rays: np.ndarray, columns: np.ndarray, factors: np.ndarray) -> None:
    for start in range(0, len(rays), BATCH):
        batch = rays[start : start + BATCH]
        load(setup, batch, columns[0])
        for b in range(len(setup.bands)):
            band = load_band(setup, batch, columns[0], b)
            for row in range(len(batch)):
                values = terms(columns[0], row, band, setup.rule)
                for k in range(len(values)):
                    factors[k, start + row, b] = values[k]
                factors[len(values), start + row, b] = reflected(batch[row], setup.bands[b], b)


def tabulate(setup: Iso9613, rays: np.ndarray) -> dict[str, np.ndarray]:
    """Return each term by ray, and by band where it differs; NaN where it does not apply."""
    factors = np.empty((len(TERMS) + 1, len(rays), len(setup.bands)))
    _factors(setup, rays, np.zeros(1, COLUMNS), factors)
    factor = dict(zip((*TERMS, "reflectance"), factors, strict=True))
    left, right = rays["kind"] == LEFT, rays["kind"] == RIGHT
    way = np.where(left, rays["left"], np.where(right, rays["right"], rays["top"]))
    screen = np.where(left[:, None], factor["left"], np.where(right[:, None], factor["right"], factor["top"]))
    edged, sideways = way["z"] != NO_EDGE, left | right
    table = {
        "d": rays["length"],
        "DOmega": level(rays["solid_angle"]),
        "Lrefl": only_where(rays["kind"] == REFLECTION, level(factor["reflectance"])),
        "Adiv": -level(rays["spreading"]),
        "Aatm": -level(factor["air"]),
        "Agr": -level(factor["ground"]),
        "Abar": -level(factor["barrier"]),
        "Amisc": -level(factor["other"]),
        "Cmet": -level(rays["lasting"][:, 0]),
        "dp": rays["dp"],
        "hs": rays["hs"],
        "hr": rays["hr"],
    }
    if setup.spectral:
        middle = only_where(rays["dp"] > 30 * (rays["hs"] + rays["hr"]), rays["g_middle"])
        table |= {"Gs": rays["g_source"], "Gm": middle, "Gr": rays["g_receiver"]}
    else:
        table["hm"] = rays["hm"]
    table |= {"z": only_where(edged, way["z"]), "e": only_where(edged, way["e"])}
    if setup.rule == CONTINUOUS:
        table |= {f"z_{side}": only_where(rays[side]["z"] != CLOSED, rays[side]["z"]) for side in ("left", "right")}
        table["B"] = -level(rays["screening"][:, : len(setup.bands)])
    else:
        table |= {
            "Kmet": only_where(edged, np.where(sideways, 1.0, rays["kmet"])),
            "Dz": only_where(edged, level(screen)),
        }
    if len(setup.covers):
        table |= {"Afol": factor["foliage_db"], "Ahous": factor["housing_db"]}
        table["Asite"] = table["Amisc"] - table["Afol"] - table["Ahous"]
    return table
