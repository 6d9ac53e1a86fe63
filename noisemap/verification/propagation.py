"""The published cases of propagation."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.levels import energy, level
from noisemap.errors import InputWarning, present
from noisemap.methods import METHODS
from noisemap.project.project import load
from noisemap.verbs.explain import explain
from noisemap.verbs.run import run

CASES = Path(__file__).parent.parent / "cases"
SUITES = {suite.folder: (method.name, suite) for method in METHODS.values() for suite in method.suites}


class Comparison(NamedTuple):
    what: str
    deviation: float  # dB, ours less theirs; infinite if only one of the two has a level
    tolerance: float

    @property
    def excess(self) -> float:
        return abs(self.deviation) - self.tolerance


class Verdict(NamedTuple):
    case: str
    title: str
    expected: float  # dB(A)
    computed: float
    worst: Comparison

    @property
    def holds(self) -> bool:
        return self.worst.excess <= 0


def cases_of(suite: str) -> list[Path]:
    return sorted(file.parent for file in (CASES / suite).glob("*/expected.json"))


def verify_case(case: Path, assignments: Iterable[str] = (), threads: int | None = None) -> Verdict:
    """Compare the total, each band and each path with the published figures, through the same code as any map."""
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))
    project, tolerance = load(case / "project.toml", ["method.error_sample=0", *assignments]), expected["tolerance"]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result = run(project, threads=threads)
        comparisons = list(_compare_paths(explain(project, "R").terms, expected)) if expected.get("paths") else []
    if isinstance(expected["LA"], dict):
        return _by_receiver(case.name, expected, present(result.receivers).set_index("id")["Lday"])
    computed = float(present(result.receivers)["Lday"].iloc[0])
    comparisons.append(Comparison("LA", deviation(computed, expected["LA"]), tolerance))
    if result.bands is not None:
        comparisons += _compare_bands(result.bands.iloc[0], expected)
    return Verdict(case.name, expected["title"], expected["LA"], computed, max(comparisons, key=lambda one: one.excess))


def _by_receiver(case: str, expected: dict[str, Any], levels: pd.Series) -> Verdict:
    each = [
        Comparison(name, deviation(levels[name], one), expected["tolerance"]) for name, one in expected["LA"].items()
    ]
    worst = max(each, key=lambda one: one.excess)
    return Verdict(case, expected["title"], expected["LA"][worst.what], levels[worst.what], worst)


def deviation(ours: float, theirs: float | None) -> float:
    if math.isnan(ours) or theirs is None:
        return 0.0 if math.isnan(ours) and theirs is None else math.inf
    return float(ours - theirs)


def _compare_bands(day: pd.Series, expected: dict[str, Any]) -> Iterator[Comparison]:
    bands = expected["bands"]
    for band, theirs in zip(bands, expected.get("L") or [], strict=False):
        if band not in expected.get("not_compared", ()):
            yield Comparison(f"L {band} Hz", deviation(day[f"L{band}"], theirs), expected["tolerance"])
    if spectrum := expected.get("spectrum_normalised"):  # A-weighted, and shifted to a sum of 100 dB
        weighted = energy([day[f"L{band}"] for band in bands]) * a_factors(tuple(bands))
        for band, ours, theirs in zip(bands, level(weighted / weighted.sum()) + 100.0, spectrum, strict=True):
            yield Comparison(f"spectrum {band} Hz", deviation(ours, theirs), expected["spectrum_tolerance"])


def _compare_paths(terms: pd.DataFrame, expected: dict[str, Any]) -> Iterator[Comparison]:
    for extra in set(terms["path"]) - {path["path"] for path in expected["paths"]}:
        yield Comparison(f"unexpected {extra} path", math.inf, 0.0)
    for path in expected["paths"]:
        own = terms[terms["path"] == path["path"]]
        for column in ("LH", "LF") if "LH" in path else ("L",):
            for k, band in enumerate(expected["bands"]):
                ours = own.loc[own["band"] == str(band), column].dropna().tolist() or [math.nan]
                off = deviation(ours[0], path[column] and path[column][k]) if len(ours) == 1 else math.inf
                yield Comparison(f"{path['path']} {column} {band}", off, expected["tolerance"])
