"""The terms behind each ray, in decibels, from the same compiled formulas as every level."""

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.geometry.jit import entry
from noisemap.kernels.cnossos.bands import COLUMNS, TERMS, constants, g_prime, load, terms
from noisemap.kernels.cnossos.setup import ALWAYS, BANDS, FAVOURABLE, NEVER, Cnossos
from noisemap.kernels.paths import LEFT, REFLECTION, RIGHT, only_where
from noisemap.kernels.workspace import BATCH

_SECTIONS = {"SR": "whole", "SO": "source_side", "OR": "receiver_side"}


@entry
def _factors(setup: Cnossos, rays: np.ndarray, columns: np.ndarray, factors: np.ndarray, primes: np.ndarray) -> None:
    for start in range(0, len(rays), BATCH):
        batch = rays[start : start + BATCH]
        load(batch, columns[0])
        for row in range(len(batch)):
            primes[start + row, 0] = g_prime(batch[row].whole, batch[row].g_source)
            primes[start + row, 1] = g_prime(batch[row].source_side, batch[row].g_source)
            for b in range(BANDS):
                values = terms(columns[0], row, constants(setup.bands[b]))
                for k in range(len(values)):
                    factors[k, start + row, b] = values[k]


def tabulate(setup: Cnossos, rays: np.ndarray) -> dict[str, np.ndarray]:
    """Return each term by ray, and by band where it differs; NaN where it does not apply. Attenuations are positive."""
    factors, primes = np.empty((len(TERMS), len(rays), BANDS)), np.empty((len(rays), 2))
    _factors(setup, rays, np.zeros(1, COLUMNS), factors, primes)
    decibels = dict(zip(TERMS, level(factors), strict=True))
    diffracts = factors[TERMS.index("diffracts")] > 0

    lateral, edged, reflected = rays["delta_lateral"] != NEVER, rays["edges"] > 0, rays["kind"] == REFLECTION
    blocked, day = rays["delta_images"] == ALWAYS, rays["share"][:, 0]
    table = {
        "d": rays["length"][:, None],
        "Adiv": -level(rays["spreading"])[:, None],
        "Aatm": -decibels["air"],
        "Labs": only_where(reflected, level(rays["reflectance"])),
        "p": np.where(rays["condition"] == FAVOURABLE, day, 1.0 - day)[:, None],
        "Aboundary": -decibels["boundary"],
        "Aground": only_where(~diffracts, -decibels["ground"]),
        "Adif": only_where(diffracts, -decibels["boundary"]),
        "Dretrodif": only_where(reflected, level(rays["retro"])),
        "delta": only_where(lateral | edged, np.where(lateral, rays["delta_lateral"], rays["delta"])),
        "e": only_where(lateral | edged, rays["e"]),
        "Ddif_SR": np.where(diffracts, decibels["edge"], only_where(lateral, decibels["lateral"])),
        "Ddif_SpR": only_where(diffracts, decibels["edge_source"]),
        "Ddif_SRp": only_where(diffracts, decibels["edge_receiver"]),
        "Aground_SO": only_where(diffracts, -decibels["ground_source"]),
        "Aground_OR": only_where(diffracts, -decibels["ground_receiver"]),
        "Dground_SO": only_where(diffracts, -decibels["beside_source"]),
        "Dground_OR": only_where(diffracts, -decibels["beside_receiver"]),
    }
    if (rays["train"] > 1).any():
        table["Ltrain"] = level(rays["train"])
    for k, (name, field) in enumerate(_SECTIONS.items()):
        section, used = rays[field], ~blocked if name == "SR" else edged
        table[f"zs_{name}"] = only_where(used, section["start_height"].clip(min=0))
        table[f"zr_{name}"] = only_where(used, section["end_height"].clip(min=0))
        table[f"dp_{name}"], table[f"Gpath_{name}"] = only_where(used, section["dp"]), only_where(used, section["g"])
        if name != "OR":
            table[f"Gpath_prime_{name}"] = only_where(used, primes[:, k])
    return table


def outline(ray: np.void, knots: np.ndarray) -> tuple[float, list[np.ndarray]]:
    """Return a ray's curvature, and its mean ground lines as pairs of (distance, altitude), given its knots."""
    start, end = knots[0, 0], knots[-1, 0]
    spans = {"whole": (start, end)} if len(knots) == 2 or ray["edges"] == 0 else {}
    spans = spans or {"source_side": (start, knots[1, 0]), "receiver_side": (knots[-2, 0], end)}
    return 0.0 if ray["kind"] in (LEFT, RIGHT) else float(ray["curvature"]), [
        np.array([[x, ray[field]["slope"] * x + ray[field]["intercept"]] for x in span])
        for field, span in spans.items()
    ]
