"""The outside values for the emission of roads and railways, through the same code as any map."""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIODS, USUAL_CLOCK
from noisemap.acoustics.traffic import CLASSES
from noisemap.errors import InputWarning
from noisemap.kernels.directivity import rail_power
from noisemap.project.project import Project
from noisemap.verbs.emission import emission
from noisemap.verbs.opening import OpenProject
from noisemap.verification.propagation import CASES, Comparison, deviation

_TOLERANCE = 0.01  # dB
_EDITIONS = (2015, 2021)


def _lines(lengths: list[float]) -> gpd.GeoSeries:
    lines = [
        shapely.LineString([(500_000, 5_700_000 + k), (500_000 + one, 5_700_000 + k)]) for k, one in enumerate(lengths)
    ]
    return gpd.GeoSeries(lines, crs=25832)


def _worst(name: str, labels: list[str], ours: np.ndarray, theirs: Any) -> Comparison:
    each = (
        Comparison(f"{name} {label}", deviation(a, b), _TOLERANCE)
        for label, a, b in zip(labels, ours, theirs, strict=True)
    )
    return max(each, key=lambda one: one.excess)


def road_cases() -> Iterator[Comparison]:
    every, columns = pd.read_csv(CASES / "road" / "cases.csv"), [*(f"lw_{band}" for band in OCTAVES), "lwa"]
    for edition in _EDITIONS:
        cases = every[every["edition"] == edition]
        inputs = cases.loc[:, "surface":"v4b"].rename(columns={f"q{one}": f"q{one}_day" for one in CLASSES})
        roads = gpd.GeoDataFrame(inputs.reset_index(drop=True), geometry=_lines([200] * len(cases)))
        project = Project(
            method={"name": "cnossos-eu", "coefficients": f"eu-{edition}"}, sources=[{"kind": "road", "path": roads}]
        )
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = emission(project).query("period == 'day'")[columns].to_numpy()
        for row, ours, theirs in zip(cases.index, found, cases[columns].to_numpy(), strict=True):
            given = ~np.isnan(theirs)
            yield _worst(f"row {row + 2}", list(np.array(columns)[given]), ours[given], theirs[given])


def published_rail_cases() -> list[dict[str, Any]]:
    return list(json.loads((CASES / "rail" / "cases.json").read_text(encoding="utf-8"))["cases"])


def rail_levels(cases: list[dict[str, Any]], method: str, **choices: str) -> np.ndarray:
    """Return the directional power [dB re 1 pW/m] by case, source and octave. The cases are of one edition."""
    periods = [USUAL_CLOCK.hours.index(case.get("period_hours", 12)) for case in cases]
    vehicles, traffic = [], []
    for case, period in zip(cases, periods, strict=True):
        for k, vehicle in enumerate(case["vehicles"]):
            vehicles.append(vehicle | {"vehicle": f"{case['id']} {k}"})
            counts = {f"n_{PERIODS[period]}": vehicle.get("per_hour", 0) * USUAL_CLOCK.hours[period]}
            counts[f"idle_{PERIODS[period]}"] = vehicle.get("idle_hours", 0)
            traffic.append(
                {"line": case["id"], "train": vehicles[-1]["vehicle"], "speed": vehicle.get("speed")} | counts
            )
    lines = _lines([case["track"].get("length", 100) for case in cases])
    tracks = gpd.GeoDataFrame([case["track"] | {"id": case["id"]} for case in cases], geometry=lines)
    source = {"kind": "rail", "path": tracks, "traffic": pd.DataFrame(traffic), "vehicles": pd.DataFrame(vehicles)}
    project = Project(method={"name": method, "coefficients": f"eu-{cases[0]['edition']}"} | choices, sources=[source])
    (placed,) = OpenProject(project).place_site().sources
    power = np.zeros((len(cases), 2, len(PERIODS), len(OCTAVES)))
    for rail_parts, k in zip(placed.directivity.rail_parts, placed.features, strict=True):
        for rail_source in range(2):
            rail_power(
                rail_parts,
                placed.directivity.rule,
                rail_source,
                np.radians(cases[k]["phi"]),
                np.radians(cases[k]["psi"]),
                power[k, rail_source],
            )
    return level(power[np.arange(len(cases)), :, periods])


def rail_cases() -> Iterator[Comparison]:
    labels = [f"{source} {band} Hz" for source in "AB" for band in OCTAVES]
    for edition in _EDITIONS:
        cases = [case for case in published_rail_cases() if case["edition"] == edition]
        for case, ours in zip(cases, rail_levels(cases, "cnossos-eu", roughness_interpolation="level"), strict=True):
            theirs = [value for source in "AB" for value in case[source] or [None] * len(OCTAVES)]
            yield _worst(case["id"], labels, ours.ravel(), theirs)
