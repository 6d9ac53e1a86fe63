"""Running the published test cases that ship in the package."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from noisemap import api
from noisemap.errors import InputWarning
from noisemap.project.project import load

CASES = Path(__file__).parent / "cases"


class Suite(NamedTuple):
    method: str
    origin: str


SUITES = {"cnossos": Suite("cnossos-eu", "ISO/TR 17534-4, 23 of its 28 cases")}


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
    project, tolerance = load(case / "project.toml", assignments), expected["tolerance"]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result, terms = api.run(project, threads=threads), api.explain(project, "R").terms
    assert result.receivers is not None and result.bands is not None
    computed, day = float(result.receivers["Lday"].iloc[0]), result.bands.iloc[0]
    comparisons = [Comparison("LA", _deviation(computed, expected["LA"]), tolerance)]
    for band, level in zip(expected["bands"], expected["L"], strict=True):
        comparisons.append(Comparison(f"L {band} Hz", _deviation(day[f"L{band}"], level), tolerance))
    comparisons += _compare_paths(terms, expected)
    return Verdict(case.name, expected["title"], expected["LA"], computed, max(comparisons, key=lambda one: one.excess))


def _deviation(ours: float, theirs: float | None) -> float:
    if math.isnan(ours) or theirs is None:
        return 0.0 if math.isnan(ours) and theirs is None else math.inf
    return float(ours - theirs)


def _compare_paths(terms: pd.DataFrame, expected: dict[str, Any]) -> Iterator[Comparison]:
    for extra in set(terms["path"]) - {path["path"] for path in expected["paths"]}:
        yield Comparison(f"unexpected {extra} path", math.inf, 0.0)
    for path in expected["paths"]:
        own = terms[terms["path"] == path["path"]]
        for column in ("LH", "LF"):
            for k, band in enumerate(expected["bands"]):
                ours = own.loc[own["band"] == str(band), column].dropna().tolist() or [math.nan]
                deviation = _deviation(ours[0], path[column] and path[column][k]) if len(ours) == 1 else math.inf
                yield Comparison(f"{path['path']} {column} {band} Hz", deviation, expected["tolerance"])
