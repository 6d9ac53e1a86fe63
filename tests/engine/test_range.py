"""What max_distance leaves out is reported where it matters, and only there. The twin has a range that takes in all."""

import re

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.engine import beyond_range
from tests.scenes import X0, Y0, industry, layer, open_places, points, project, random_town, road

FAR = {
    "points": lambda: industry([Point(1950 + 50 * k, 70 * k) for k in range(8)], lw=108, height=140),
    "line": lambda: industry(LineString([(1980, -3000), (1980, 3000)]), lw=80),
    "area": lambda: industry(box(1950, -300, 2600, 300), lw=60),
    "road": lambda: road(LineString([(1980, -3000), (1980, 3000)]), q1_day=9000, q1_night=3000, speed=130),
}
HOUSE = layer(box(0, 20, 10, 30), height=9, absorption=0.2)
GRID = {"spacing": 20, "extent": [X0, Y0 - 40, X0 + 60, Y0]}


def doubts(messages):
    return [one for one in messages if "would matter" in one]


def levels_of(result, where, name):
    return result.grid.levels[name].ravel() if where == "grid" else getattr(result, where)[name].to_numpy()


@pytest.mark.parametrize("form", FAR)
def test_sources_beyond_the_range_are_reported_with_what_they_would_add(form):
    def site(**method):
        return project(FAR[form](), points((0, 0)), method, buildings=HOUSE, facades={}, grid=GRID)

    result, twin = noisemap.run(site()), noisemap.run(site(max_distance=6000))
    assert doubts(twin.record["warnings"]) == []
    for said in (doubts(result.record["warnings"]), doubts(noisemap.check(site()))):
        assert len(said) == 3
        for where, message in zip(("receivers", "facades", "grid"), said, strict=True):
            name, rise = re.search(rf"^\[{where}\].*? (L\w+) would rise by ([\d.]+) dB", message).groups()
            true = levels_of(twin, where, name) - levels_of(result, where, name)
            assert float(rise) == pytest.approx(true[levels_of(twin, where, name) >= 35].max(), abs=0.5)
    advised = float(re.search(r"Set \[method\] max_distance = (\d+)", said[0])[1])
    assert doubts(noisemap.run(site(max_distance=advised)).record["warnings"]) == []


@pytest.mark.parametrize("method", ["bub", "iso9613-2", "rls-90"])
def test_so_they_are_under_every_method(method):
    source = road(LineString([(480, -3000), (480, 3000)]), speed=100)
    result, twin = (
        noisemap.run(project(source, points((0, 0)), {"name": method, "max_distance": one})) for one in (500, 4000)
    )
    (message,) = doubts(result.record["warnings"])
    true = twin.receivers["Lday"][0] - result.receivers["Lday"][0]
    assert float(re.search(r"rise by ([\d.]+) dB", message)[1]) == pytest.approx(true, abs=0.3)


def test_a_receiver_that_gets_no_level_is_told_what_it_would_have():
    source, heard = industry(Point(2100, 0), lw=115), points((0, 0), id="farm")
    twin = noisemap.run(project(source, heard, {"max_distance": 3000})).receivers["Lden"][0]
    with pytest.warns(noisemap.InputWarning, match=f"at receiver farm, which gets none, Lden would be {twin:.1f}"):
        noisemap.run(project(source, heard))


@pytest.mark.parametrize("most_obstacles", [10, 20_000])
def test_a_place_in_a_shadow_is_found_among_many_that_are_loud(monkeypatch, most_obstacles):
    monkeypatch.setattr(beyond_range, "_MOST_OBSTACLES", most_obstacles)
    sources = industry([Point(0, 0), Point(2300, 0)], lw=[90, 112])
    houses = layer([box(20, -60, 30, 60), *(box(-900 - 20 * k, 0, -890 - 20 * k, 9) for k in range(20))], height=20)
    heard = points(*((-10, y) for y in range(-50, 50)), (45, 0))
    (message,) = doubts(noisemap.run(project(sources, heard, buildings=houses)).record["warnings"])
    assert "at receiver 101," in message


def test_no_alarm_where_they_are_drowned_screened_or_faint():
    town = random_town(1)
    streets = [LineString([(-5000, y), (5000, y)]) for y in (-15, 135, 2500)]
    heard, grid = points(*open_places(town, 1, 20)), {"extent": [X0, Y0, X0 + 120, Y0 + 120]}
    drowned = project(road(streets), heard, facades={}, grid=grid, **town)
    pair = industry([Point(300, 0), Point(2100, 0)], lw=[88, 110])
    screened = project(pair, points((0, 0)), barriers=layer(LineString([(2090, -900), (2090, 900)]), height=30))
    faint = project(industry([Point(1900, 0), Point(2100, 0)], lw=80), points((0, 0)))
    for one in (drowned, screened, faint):
        assert doubts([*noisemap.run(one).record["warnings"], *noisemap.check(one)]) == []
    assert doubts(noisemap.check(project(pair, points((0, 0)))))


def test_empty_cells_are_counted_by_their_cause():
    area, house = box(-400, -400, 3600, 2000), box(200, 200, 600, 400)
    grid = {"spacing": 100, "area": layer(area.difference(box(3000, 1000, 3600, 2000)))}
    one = project(industry(Point(0, 0), hours_night=0), buildings=layer(house, height=5), grid=grid)
    x, y = np.meshgrid(np.arange(-350, 3600, 100), np.arange(-350, 2000, 100))
    beyond, result = int((np.hypot(x, y) > 2000).sum()) - 60, noisemap.run(one)
    assert result.record["empty_cells"] == {
        "outside_area": 60,
        "in_buildings": 8,
        "beyond_max_distance": beyond,
        "unreached": 0,
        "silent_in_a_period": 892 - beyond,
    }
    assert np.isnan(result.grid.levels["Lden"]).sum() == 68 + beyond
    message = f"[grid]: {beyond} of the 892 cells in the open are beyond max_distance = 2000 m of every source"
    message += ", and stay empty."
    assert message in result.record["warnings"]
    assert message in noisemap.check(one)


def test_each_kinds_map_and_the_facades_have_their_own_count():
    sources = [road(LineString([(-10, -99), (-10, 99)])), industry(Point(250, 0))]
    houses, grid = layer([box(0, 0, 4, 4), box(900, 0, 904, 4)], height=9), {"extent": [X0, Y0 - 10, X0 + 100, Y0]}
    said = " ".join(
        noisemap.check(project(sources, None, {"max_distance": 200}, buildings=houses, facades={}, grid=grid))
    )
    assert "5 of the 10 cells in the open are beyond max_distance = 200 m of all industry sources" in said
    assert "4 of the 8 points are beyond max_distance = 200 m of every source" in said
    assert "road sources, and" not in said


def test_cells_that_hear_only_a_source_indoors_are_reported():
    sources, grid = industry([Point(0, 5), Point(500, 5)]), {"extent": [X0, Y0, X0 + 100, Y0 + 10]}
    record = noisemap.run(
        project(sources, None, {"max_distance": 450}, buildings=layer(box(-5, 0, 2, 9), height=5), grid=grid)
    ).record
    assert record["empty_cells"]["unreached"] == 5
    assert "[grid]: 5 cells in the open stay empty" in " ".join(record["warnings"])
