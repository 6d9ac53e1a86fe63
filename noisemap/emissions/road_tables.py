"""The coefficient tables for roads: an EU edition, or a folder of the user's own in the same layout."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noisemap.acoustics.bands import OCTAVES
from noisemap.errors import InputError

BUILT_IN = Path(__file__).parent / "data" / "road"
CLASSES = ("1", "2", "3", "4a", "4b")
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


class _Table:
    def __init__(self, path: Path, edition: str | None) -> None:
        self.path = path
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                rows = list(csv.DictReader(file, restval=""))
        except (OSError, UnicodeDecodeError, csv.Error) as error:
            raise InputError(f"{path}: cannot be read ({error}).\nLay the folder out like {BUILT_IN}.") from None
        editions = sorted({row["edition"] for row in rows if row.get("edition")})
        if edition is None and len(editions) > 1:
            raise InputError(f'{path}, field "edition": holds {" and ".join(editions)}. Keep the rows of one edition.')
        self.rows = [row for row in rows if edition is None or row.get("edition", edition) == edition]

    def numbers(self, key: dict[str, str], columns: list[str], empty: list[float] | None = None) -> list[float]:
        rows = [row for row in self.rows if all(row.get(name, "").strip() == value for name, value in key.items())]
        label = ", ".join(f"{name} {value}" for name, value in key.items())
        if len(rows) != 1:
            raise InputError(
                f"{self.path}: {len(rows)} rows for {label}, where one is needed.\nCompare with {BUILT_IN}."
            )
        values = []
        for k, column in enumerate(columns):
            cell = rows[0].get(column, "")
            try:
                values.append(empty[k] if empty and not cell else float(cell))
            except ValueError:
                values.append(np.nan)
            if np.isnan(values[-1]):
                raise InputError(
                    f'{self.path}, row for {label}, field "{column}": "{cell}" is not a number. Correct it.'
                )
        return values


def load_tables(coefficients: str | Path) -> RoadTables:
    """coefficients : "eu-2021", "eu-2015" or a folder, which may keep the road tables in a subfolder `road`"""
    if isinstance(coefficients, str):
        folder, edition = BUILT_IN, coefficients.removeprefix("eu-")
    elif coefficients.is_dir():
        folder, edition = coefficients / "road" if (coefficients / "road").is_dir() else coefficients, None
    else:
        raise InputError(f'[method] coefficients: {coefficients} is no folder. Give one, or "eu-2021" or "eu-2015".')

    table = _Table(folder / "vehicles.csv", edition)
    vehicles = {name: np.zeros((len(CLASSES), len(OCTAVES))) for name in ("AR", "BR", "AP", "BP")}
    for name, values in vehicles.items():
        for c, vehicle in enumerate(ROLLING_CLASSES if name.endswith("R") else CLASSES):
            values[c] = table.numbers({"class": vehicle, "coefficient": name}, _BANDS)

    table = _Table(folder / "surfaces.csv", edition)
    surfaces = list(dict.fromkeys(row.get("surface", "").strip() for row in table.rows))
    corrections = np.zeros((len(surfaces), len(CLASSES), len(OCTAVES) + 1))
    speeds = np.zeros((len(surfaces), 2))
    for s, surface in enumerate(surfaces):
        speeds[s] = table.numbers({"surface": surface, "class": "1"}, ["v_min", "v_max"], [0.0, np.inf])
        for c, vehicle in enumerate(ROLLING_CLASSES):
            columns = [*(f"alpha_{band}" for band in OCTAVES), "beta"]
            corrections[s, c] = table.numbers({"surface": surface, "class": vehicle}, columns)

    table = _Table(folder / "junctions.csv", edition)
    junctions = np.zeros((3, len(CLASSES), 2))
    for j, junction in enumerate(("lights", "roundabout"), 1):
        junctions[j] = [table.numbers({"class": vehicle, "junction": junction}, ["CR", "CP"]) for vehicle in CLASSES]

    studs = None
    if (folder / "studded_tyres.csv").exists():
        table = _Table(folder / "studded_tyres.csv", edition)
        studs = np.array([table.numbers({"coefficient": name}, _BANDS) for name in "ab"])
    return RoadTables(vehicles, surfaces, corrections[..., :-1], corrections[..., -1], speeds, junctions, studs)
