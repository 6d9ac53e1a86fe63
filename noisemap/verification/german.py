"""The figures of RLS-19 and Schall 03 that come without a project."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from shapely import LineString, Point

from noisemap.acoustics.frequencies import A_WEIGHTING
from noisemap.errors import present
from noisemap.methods.description import Code
from noisemap.verbs.emission import emission
from noisemap.verbs.explain import explain
from noisemap.verbs.run import run
from noisemap.verification.propagation import Comparison, deviation
from noisemap.verification.scenes import figures, layer, quietly

_RAIL = "schall-03"
_TREATMENTS = ("monitored", "web-damper", "web-shield")
_ROUNDED, _OWN = 0.006, 0.05  # dB or m: of figures with two decimals; as for target_error = 0


def rls19_cases() -> Iterator[Comparison]:
    for what, ours, theirs, tolerance in Code("noisemap.methods.rls19.figures:emission_figures")(
        figures("test20-emission")
    ):
        yield Comparison(what, deviation(ours, theirs), tolerance)


def _track(
    case: dict[str, Any], ends: tuple[float, float], hourly: float = 1.0, **columns: Any
) -> list[dict[str, Any]]:
    units = pd.DataFrame(case["units"]).rename(columns={"n": "count", "tank": "tank_share"}).assign(train="t")
    names = case.get("track", [])
    columns["treatment"] = "+".join(one for one in names if one in _TREATMENTS)
    columns["track"] = next((one for one in names if one not in _TREATMENTS), None)
    line = layer(
        LineString([(x, 0) for x in ends]), train="t", n_day=16 * hourly, n_night=0, speed=case["v"], **columns
    )
    return [{"kind": "rail", "path": line, "trains": {"path": units}}]


def _level(sources: list[dict[str, Any]], distance: float, height: float) -> float:
    result = quietly(run, _RAIL, sources=sources, receivers=layer(Point(0, distance), height=height))
    return float(present(result.receivers)["Lday"][0])


def _by_height(case: dict[str, Any]) -> pd.DataFrame:
    table = quietly(emission, _RAIL, sources=_track(case, (0, 100)))
    return table[table["period"] == "day"].set_index("source")


def schall03_outside() -> Iterator[Comparison]:
    cases = figures("schall03")
    for case in cases["test_task_emission"]:
        ours = _by_height(case).loc[f"{case['height']} m", f"lw_{case['band']}"] + A_WEIGHTING[case["band"]]
        yield Comparison("emission of a wagon", deviation(ours, case["expected"]), case["tolerance"])
    for case in cases["test_task_terms"]:
        sources = _track({"units": [{"fz": 1, "n": 1}], "v": 100}, (-0.005, 0.005))
        ear = layer(Point(0, case["dp"]), height=case["hr"])
        terms = quietly(lambda project: explain(project, 1), _RAIL, sources=sources, receivers=ear).terms
        row = terms[(terms["part"] == f"{case['hg']} m") & (terms["band"] == "1000")].iloc[0]
        for name in (one for one in ("DI", "d", "Adiv", "hm", "Agr", "Aatm_1000") if one in case):
            yield Comparison(
                f"{name} from {case['hg']} m", deviation(row[name.partition("_")[0]], case[name]), _ROUNDED
            )
    for case in cases["second_program"]:
        way = {"height": case["rail_top"], "bridge": "massive-ballast" if case["K"] == 3 else None}
        ours = _level(
            _track(case, (case["x_from"], case["x_to"]), case["trains_an_hour"], **way), *case["receiver"][1:]
        )
        yield Comparison(case["name"], deviation(ours, case["expected"]), case["tolerance"])


def schall03_own() -> Iterator[Comparison]:
    for case in figures("schall03")["own_one_train_an_hour_rail_top_0.6_track_2000_m"]:
        powers = _by_height(case)["lwa"]
        for height, theirs in case["LWA_line_by_height"].items():
            yield Comparison(f"{case['name']}, LW' at {height} m", deviation(powers[f"{height} m"], theirs), _ROUNDED)
        for place, theirs in case["LpAeq"].items():
            ours = _level(_track(case, (-1000, 1000), height=0.6), *map(float, place.split(",")))
            yield Comparison(f"{case['name']}, at {place}", deviation(ours, theirs), _OWN)
