"""The coefficient tables for railways: an EU edition, or a folder of the user's own in the same layout."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.emissions.coefficients import BUILT_IN, CoefficientTable, folder_of
from noisemap.sheets.numbers import parse_number

WAVELENGTHS = (  # mm, nominal
    2000, 1600, 1250, 1000, 800, 630, 500, 400, 315, 250, 200, 160, 125, 100, 80, 63, 50, 40, 31.5, 25, 20, 16, 12.5,
    10, 8, 6.3, 5, 4, 3.15, 2.5, 2, 1.6, 1.25, 1, 0.8,
)  # fmt: skip
_PRINTED = {120.0: 125, 12.0: 12.5, 3.2: 3.15, 1.2: 1.25}  # as the older tables have them
# Rows that have a part to play, by our names and by the codes of table 3.3.
BALLAST, SLAB = ("monoblock_medium", "b"), ("crossing", "cl", "slab", "s")
_HARD = re.compile(r".*(slab|direct|crossing|street).*|s|cl|nb|ns|t1")

Spectra = dict[str, np.ndarray]  # dB, by the name of the row


@dataclass(frozen=True)
class RailTables:
    brake: Spectra  # the wheel's roughness; these four are by wavelength
    roughness: Spectra
    contact: Spectra
    impact: Spectra  # of one joint in 100 m
    track: Spectra  # this and the following are by third octave
    wheel: Spectra
    superstructure: np.ndarray
    traction: Spectra  # of A and of B
    aerodynamic: list[tuple[np.ndarray, float, float]]  # of A and of B: the level at v0, v0 and the slope α
    bridge_transfer: Spectra
    tram_track: Spectra  # Ctr
    bridge_constant: dict[str, float]
    ground: dict[str, float]  # G under the source, by track and tram track
    curves: list[tuple[bool, float, float]]  # for trams or not, below which radius, dB
    own_curves: bool


def _spectrum(table: CoefficientTable, row: dict[str, str], label: str, axis: tuple[float, ...]) -> np.ndarray:
    """Return a row's levels. By wavelength, the last value at either end holds beyond it."""
    columns = {_PRINTED.get(value, value): name for name in row if (value := parse_number(name, "plain")) > 0}
    filled = [k for k, one in enumerate(axis) if row.get(columns.get(one, ""))]
    first, last = (filled[0], filled[-1]) if filled and axis is WAVELENGTHS else (0, len(axis) - 1)
    values = [table.number(row, columns.get(one, f"{one:g}"), label) for one in axis[first : last + 1]]
    return np.pad(values, (first, len(axis) - 1 - last), mode="edge")


def load_rail_tables(coefficients: str | Path) -> RailTables:
    folder, edition = folder_of(coefficients, "rail")
    ground: dict[str, float] = {}

    def opened(name: str, key: str, needed: bool = True) -> CoefficientTable | None:
        exists = any((folder / f"{name}{suffix}").exists() for suffix in (".csv", ".xlsx"))
        return CoefficientTable(folder / f"{name}.csv", edition, key) if exists or needed else None

    def spectra(name: str, key: str, axis: tuple[float, ...] = THIRD_OCTAVES, needed: bool = True) -> Spectra:
        if (table := opened(name, key, needed)) is None:
            return {}
        found = {}
        for label in table.names(key, needed):
            row = table.row({key: label})
            found[label] = _spectrum(table, row, f"{key} {label}", axis)
            if key in ("track", "tram_track"):
                ground[label] = table.number(row, "g", f"{key} {label}", float(not _HARD.fullmatch(label.lower())))
        return found

    def pair(table: CoefficientTable, key: dict[str, str]) -> list[np.ndarray]:
        return [_spectrum(table, table.row(key | {"source": one}), f"source {one}", THIRD_OCTAVES) for one in "AB"]

    traction, air = (
        CoefficientTable(folder / "traction.csv", edition, "traction"),
        CoefficientTable(folder / "aerodynamic.csv", edition, "v0"),
    )
    bridges, own_curves = opened("bridge_constant", "bridge", False), opened("curves", "vehicle", False)
    curves = own_curves or CoefficientTable(BUILT_IN / "rail" / "curves.csv", "2021", "vehicle")

    def limit(row: dict[str, str]) -> float:
        up_to = math.nextafter(curves.number(row, "up_to", "a curve", 0.0), math.inf)
        return max(up_to, curves.number(row, "below", "a curve", 0.0))

    return RailTables(
        brake=spectra("wheel_roughness", "brake", WAVELENGTHS),
        roughness=spectra("rail_roughness", "roughness", WAVELENGTHS),
        contact=spectra("contact_filter", "contact", WAVELENGTHS),
        impact=spectra("impact_roughness", "impact", WAVELENGTHS, needed=False),
        track=spectra("track_transfer", "track"),
        wheel=spectra("wheel_transfer", "wheel"),
        superstructure=next(iter(spectra("superstructure_transfer", "superstructure").values())),
        traction={name: np.array(pair(traction, {"traction": name})) for name in traction.names("traction")},
        aerodynamic=[
            (levels, air.numbers({"source": one}, ["v0"])[0], air.numbers({"source": one}, ["alpha"])[0])
            for one, levels in zip("AB", pair(air, {}), strict=True)
        ],
        bridge_transfer=spectra("bridge_transfer", "bridge", needed=False),
        tram_track=spectra("tram_track", "tram_track", needed=False),
        bridge_constant={one: bridges.numbers({"bridge": one}, ["dB"])[0] for one in bridges.names("bridge", False)}
        if bridges
        else {},
        ground=ground,
        curves=[
            (row["vehicle"].lower() == "tram", limit(row), curves.number(row, "dB", "a curve")) for row in curves.rows
        ],
        own_curves=own_curves is not None,
    )


def first_named(rows: Spectra, names: tuple[str, ...]) -> str | None:
    return next((row for name in names for row in rows if row.lower() == name), None)
