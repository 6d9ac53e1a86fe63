"""The coefficient tables for roads: an EU edition, or a folder of the user's own in the same layout."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.traffic import CLASSES
from noisemap.emissions.coefficients import CoefficientTable, folder_of

ROLLING_CLASSES = CLASSES[:3]
_BANDS = [str(band) for band in OCTAVES]


@dataclass(frozen=True)
class RoadTables:
    vehicles: dict[str, np.ndarray]  # AR, BR, AP, BP, each by class and octave
    surfaces: list[str]
    alpha: np.ndarray  # by surface, class and octave
    beta: np.ndarray  # by surface and class
    speeds: np.ndarray  # the lowest and the highest for which a surface's figures hold
    junctions: np.ndarray  # C_R and C_P by kind (none, lights, roundabout) and class
    studs: np.ndarray | None  # a and b by octave


def load_tables(coefficients: str | Path) -> RoadTables:
    folder, edition = folder_of(coefficients, "road")
    table = CoefficientTable(folder / "vehicles.csv", edition, "coefficient")
    vehicles = {name: np.zeros((len(CLASSES), len(OCTAVES))) for name in ("AR", "BR", "AP", "BP")}
    for name, values in vehicles.items():
        for c, vehicle in enumerate(ROLLING_CLASSES if name.endswith("R") else CLASSES):
            values[c] = table.numbers({"class": vehicle, "coefficient": name}, _BANDS)

    table = CoefficientTable(folder / "surfaces.csv", edition, "surface")
    surfaces = table.names("surface")
    corrections = np.zeros((len(surfaces), len(CLASSES), len(OCTAVES) + 1))
    speeds = np.zeros((len(surfaces), 2))
    for s, surface in enumerate(surfaces):
        speeds[s] = table.numbers({"surface": surface, "class": "1"}, ["v_min", "v_max"], [0.0, np.inf])
        for c, vehicle in enumerate(ROLLING_CLASSES):
            columns = [*(f"alpha_{band}" for band in OCTAVES), "beta"]
            corrections[s, c] = table.numbers({"surface": surface, "class": vehicle}, columns)

    table = CoefficientTable(folder / "junctions.csv", edition, "junction")
    junctions = np.zeros((3, len(CLASSES), 2))
    for j, junction in enumerate(("lights", "roundabout"), 1):
        junctions[j] = [table.numbers({"class": vehicle, "junction": junction}, ["CR", "CP"]) for vehicle in CLASSES]

    studs = None
    if (folder / "studded_tyres.csv").exists():
        table = CoefficientTable(folder / "studded_tyres.csv", edition, "coefficient")
        studs = np.array([table.numbers({"coefficient": name}, _BANDS) for name in "ab"])
    return RoadTables(vehicles, surfaces, corrections[..., :-1], corrections[..., -1], speeds, junctions, studs)
