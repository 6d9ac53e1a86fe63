"""The table of what must be quietened, against runs with the sources quietened so."""

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from tests.scenes import industry, layer, points, project, road

PLACES = [Point(0, 0), Point(60, 0), Point(30, -200), Point(30, -20)]
POWER = np.array([82.0, 86.0, 70.0, 70.0])


def works(less=0.0, less_peaks=0.0, **receivers):
    plants = layer(
        PLACES, id=["fan", "press", "pump", "neighbour"], lwa=POWER - np.append(np.broadcast_to(less, 3), 0), height=2,
        when=["00:00-24:00", "05:30-14:00", "00:00-24:00", "00:00-24:00"], prior=[0, 0, 0, 1],
        lwa_max=[None, 104.0 - less_peaks, None, None],
    )  # fmt: skip
    houses = points((0, 25), (65, 30), id=["west", "east"], zone="WA", **receivers)
    one = project({"kind": "industry", "path": plants}, houses, {"name": "iso9613-2"}, rating={"rule": "ta-laerm"})
    return noisemap.run(one)


def is_exceeded(result):
    return result.rating["verdict"].isin(["exceeded", "both exceeded"]).any()


def test_the_plan_keeps_all_limits_and_no_source_could_do_a_decibel_less():
    first = works()
    table = first.quietening.set_index("source").loc[["fan", "press", "pump"]]
    assert is_exceeded(first) and len(first.quietening) == 3
    assert table["receiver"].tolist() == ["west", "east", ""] and table["reduction"]["pump"] == 0
    less, peaks = table["reduction"].to_numpy(), table["peak"]["press"]
    assert set(works(less, peaks).rating["verdict"]) <= {"kept", "irrelevant"}
    assert all(is_exceeded(works(less - np.eye(3)[k], peaks)) for k in (0, 1))
    assert "peak exceeded" in set(works(less, peaks - 1).rating["verdict"])
    assert set(works(table["to_be_irrelevant"].to_numpy(), peaks).rating["verdict"]) == {"irrelevant"}
    assert table["alone"].isna().all()


def test_where_others_fill_the_limit_the_plant_must_become_irrelevant():
    table = works(prior_night=45).quietening
    assert table["reduction"].tolist() == table["to_be_irrelevant"].tolist()


def test_a_single_road_needs_its_excess():
    receivers = {"path": points((0, 30), limit_night=45), "shares": True}
    result = noisemap.run(project(road(LineString([(-300, 0), (300, 0)])), receivers))
    (row,), excess = result.quietening.to_dict("records"), result.receivers["Lnight"][0] - 45
    assert row["reduction"] == row["alone"] == pytest.approx(excess + 0.25, abs=0.3)
    assert (row["receiver"], row["period"]) == ("1", "night")


def test_limits_on_buildings_that_it_or_the_run_does_not_look_at_are_named():
    house, far = layer(box(10, 10, 20, 20), height=6.0, limit_night=30), points((300, 0), limit_night=60)
    one = project(industry(Point(0, 0)), buildings=house)
    one = noisemap.Project(one, receivers={"path": far, "shares": True})
    for tables, said in (({}, "only a run with facade points checks"), ({"facades": {}}, "at the receivers only")):
        warnings = noisemap.run(noisemap.Project(one, **tables)).record["warnings"]
        assert sum("facade points checks" in text or "receivers only" in text for text in warnings) == 1
        assert any(said in text for text in warnings)
