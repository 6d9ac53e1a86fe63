"""The sound power of trains and yards by Schall 03."""

from functools import cache
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import energy
from noisemap.kernels.directivity import THREE_HEIGHTS
from noisemap.methods.tables import rows_of

PARTS = 12  # m runs from 1 to 11
ROLLING = [1, 2]  # those at the rail top
NO_ABSORBERS, AIR_CONDITIONED = "no-absorbers", "air-conditioned"  # variants from the notes under the data sheets


class Unit(NamedTuple):
    fz: int
    variant: str = ""
    axles: float = np.nan  # those of its data sheet, if not given
    tank_share: float = 0.2

    @property
    def is_tram(self) -> bool:
        return self.fz > 20


def by_octave(row: dict[str, str], stem: str) -> np.ndarray:
    return np.array([float(row[f"{stem}_{band}"]) for band in OCTAVES])


def sheet_of(fz: int) -> list[dict[str, str]]:
    return [row for row in rows_of("schall03", "vehicles") if int(row["fz"]) == fz]


def variants_of(fz: int) -> list[str]:
    noted = {1: NO_ABSORBERS, 2: NO_ABSORBERS, 4: NO_ABSORBERS, 21: AIR_CONDITIONED}
    return list(dict.fromkeys(row["variant"] for row in sheet_of(fz) if row["variant"])) or [
        "",
        *filter(None, [noted.get(fz)]),
    ]


def _noted(unit: Unit, m: int) -> float:
    if unit.variant == NO_ABSORBERS:
        return 5.0 if m in ROLLING else 2.0 * (unit.fz == 4)
    return 8.0 * (unit.variant == AIR_CONDITIONED and m == 4)


@cache
def unit_power(unit: Unit, speed: float) -> np.ndarray:
    """Return the A-weighted pW/m of one an hour, by height, part source and octave: eq. 1, before c and K."""
    factors = {row["kind"]: by_octave(row, "b") for row in rows_of("schall03", "speed-factors")}
    power = np.zeros((len(THREE_HEIGHTS), PARTS, len(OCTAVES)))
    for row in sheet_of(unit.fz):
        if row["variant"] not in ("", unit.variant):
            continue
        m, amount = int(row["m"]), unit.tank_share if row["tank_only"] == "1" else 1.0
        if m <= (2 if unit.is_tram else 4) and not np.isnan(unit.axles):
            amount *= unit.axles / float(row["axles0"])
        decibels = float(row["a_A"]) + by_octave(row, "da") + factors[row["kind"]] * np.log10(speed / 100.0)
        power[THREE_HEIGHTS.index(float(row["height"])), m] += amount * energy(decibels + _noted(unit, m))
    return power


def track_terms(names: list[str]) -> np.ndarray:
    """Return c1 + c2 [dB] by part source and octave: tables 7, 8 and 15."""
    terms = np.zeros((PARTS, len(OCTAVES)))
    for row in rows_of("schall03", "track"):
        if row["name"] in names:
            terms[[int(m) for m in row["m"].split()]] += by_octave(row, "c")
    return terms


def curve_term(radius: float, is_tram: bool, treated: bool) -> float:
    """Return K_L + K_LA [dB]: table 11, and 5.3.2."""
    if is_tram:
        return 4.0 * (radius < 200.0 and not treated)
    return 0.0 if radius >= 500.0 else (8.0 if radius < 300.0 else 3.0) - 3.0 * treated


def yard_power(row: dict[str, str], treated: bool) -> np.ndarray:
    """Return the A-weighted pW or pW/m of one event an hour, by octave: eq. 3, 4."""
    surcharge = float(row["K_L"] or 0) + float(row["K_LA"] or 0) * treated
    return energy(float(row["L_WA"]) + by_octave(row, "dL") + surcharge)
