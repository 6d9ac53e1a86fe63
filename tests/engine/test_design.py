"""Designed walls, against plain runs with them, with even walls, and with every combination."""

import itertools
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.verbs.design import design
from tests.scenes import industry, layer, points, project, road

EXACT = {"target_error": 0}
STREET = road(LineString([(-400, 0), (400, 0)]))
LINE = LineString([(-200, 6), (200, 6)])


def designed(one, out):
    record = design(one, out, None, lambda *_: None)
    return record, gpd.read_file(out / "design.gpkg")


def verdicts(one, barriers):
    result = noisemap.run(noisemap.Project(one, barriers=barriers, method=EXACT))
    return set(pd.concat([table for table in (result.rating, result.facade_rating) if table is not None])["verdict"])


def keeps(one, barriers):
    return not any("exceeded" in verdict for verdict in verdicts(one, barriers))


def roadside(limit=49.0, tallest=8.0):
    corners = [(-130, 25), (-20, 60), (90, 35)]
    houses = layer([box(x - 5, y + 2, x + 5, y + 12) for x, y in corners], height=7, absorption=0.2)
    receivers = points(*corners, id=list("abc"), limit_day=limit + 10, limit_night=limit)
    walls = layer(LINE, max_height=tallest, absorption=0.6, owner="town")
    return project(STREET, receivers, buildings=houses, barriers=walls, ground={"default": 0.7})


def test_beside_a_road_it_keeps_the_limits_with_far_less_than_an_even_wall(tmp_path):
    one = roadside(44)
    record, walls = designed(one, tmp_path)
    assert record["above"] == [] and keeps(one, walls)
    even = next(h for h in np.arange(1, 8.1, 0.5) if keeps(one, layer(LINE, height=h, absorption=0.6)))
    assert record["area"] == pytest.approx((walls.length * walls["height"]).sum(), abs=0.1)
    assert record["area"] <= 0.85 * even * LINE.length
    assert walls.length.tolist() == pytest.approx([10] * 40)
    assert set(walls["height"]) <= {0, *np.arange(1, 8.1, 0.5)}
    assert set(walls["owner"]) == {"town"} and set(walls["absorption"]) == {0.6}
    assert set(pd.read_csv(tmp_path / "rating.csv")["verdict"]) == {"kept"}


SMALL = {
    "a road": (road(LineString([(-25, 0), (25, 0)])), {}, 44, 60),
    "a fan, whose sound goes round the ends": (industry(Point(2, 1), lw=75.0), {"name": "iso9613-2"}, 36, 24),
}


@pytest.mark.parametrize(("source", "method", "limit", "length"), SMALL.values(), ids=SMALL)
def test_a_small_one_is_within_five_percent_of_the_best_of_all(tmp_path, source, method, limit, length):
    ends = np.linspace(-length / 2, length / 2, 5)
    one = project(
        source, points((-6, 22), (14, 30), limit_night=limit), method, design={"length": length / 4, "step": 1},
        barriers=layer(LineString([(ends[0], 5), (ends[-1], 5)]), max_height=3.0, absorption=0.6),
    )  # fmt: skip
    record, walls = designed(one, tmp_path)
    assert record["area"] > 0 and keeps(one, walls)
    pieces = [LineString([(a, 5), (b, 5)]) for a, b in itertools.pairwise(ends)]
    smaller = [one for one in itertools.product(range(4), repeat=4) if 1.05 * sum(one) * length / 4 < record["area"]]
    # A wall that fails cannot be mended by lowering it, so the largest of them settle it.
    largest = [heights for heights in smaller if sum(heights) == max(map(sum, smaller))]
    assert not [heights for heights in largest if keeps(one, layer(pieces, height=heights, absorption=0.6))]


def test_a_second_line_to_choose_from_makes_no_wall_larger(tmp_path):
    garden, house = LineString([(-40, 33), (40, 33)]), points((0, 40), height=2, limit_night=45)
    areas = []
    for lines in ([garden], [LINE], [garden, LINE]):
        one = project(STREET, house, barriers=layer(lines, max_height=4.0, absorption=0.6), design={"length": 20})
        record, walls = designed(one, tmp_path)
        assert keeps(one, walls)
        areas.append(record["area"])
    assert 0 < areas[2] <= min(areas[:2])


def test_it_says_who_stays_above_and_protects_the_others(tmp_path):
    receivers = points((0, 20), (60, 80), id=["attic", "garden"], height=[14, 2], limit_night=[45, 46])
    one = project(STREET, receivers, barriers=layer(LINE, max_height=3.0, absorption=0.6), design={"length": 40})
    with pytest.warns(noisemap.InputWarning, match=r"No wall on these lines keeps all limits.*attic \+"):
        record, walls = designed(one, tmp_path)
    rating = noisemap.run(noisemap.Project(one, barriers=walls, method=EXACT)).rating.query("period == 'night'")
    assert rating["verdict"].tolist() == ["exceeded", "kept"]
    assert record["above"] == [
        {"receiver": "attic", "period": "night", "by": pytest.approx(rating["excess"].iloc[0], abs=0.11)}
    ]
    assert json.loads((tmp_path / "design.json").read_text(encoding="utf-8"))["above"] == record["above"]


def test_no_wall_is_built_where_none_is_needed(tmp_path):
    record, walls = designed(roadside(70), tmp_path)
    assert (record["area"], record["above"], set(walls["height"])) == (0, [], {0})


def test_it_protects_facades_and_keeps_the_walls_that_stand(tmp_path):
    house = layer(box(-5, 40, 5, 50), height=6, absorption=0.2, limit_night=45)
    walls = layer(
        [LineString([(-200, 6), (-60, 6)]), LineString([(-60, 6), (200, 6)])], HOEHE=[3, None], max_height=[None, 6]
    )
    table = {"path": walls, "fields": {"height": "HOEHE"}, "defaults": {"absorption": 0.6}}
    one = noisemap.Project(
        project(STREET, buildings=house, barriers=table, facades={}, design={"length": 20}), receivers=None
    )
    record, pieces = designed(one, tmp_path)
    assert record["area"] > 0 and pieces.length.sum() == pytest.approx(260)
    assert keeps(one, pd.concat([walls[:1].assign(height=3.0), pieces]).drop(columns="HOEHE"))


def test_it_keeps_a_rating_with_its_loudest_hour_and_its_peaks(tmp_path):
    gate = industry(Point(0, 0), lw=76.0, when="05:00-06:00", lwa_max=104.0)
    receivers = points((0, 35), zone="WA", prior_day=0, prior_night=0)
    walls = layer(LineString([(-12, 3), (12, 3)]), max_height=5.0, absorption=0.6)
    one = project(gate, receivers, {"name": "iso9613-2"}, barriers=walls, rating={"rule": "ta-laerm"})
    assert "both exceeded" in verdicts(one, None)
    record, pieces = designed(one, tmp_path)
    assert keeps(one, pieces) and record["area"] < 60
    assert not any("screens nothing" in one for one in record["warnings"])


def test_a_wall_that_stands_on_the_line_already_is_named(tmp_path):
    walls = layer([LINE, LINE], height=[6, None], max_height=[None, 6], absorption=0.6)
    with pytest.warns(noisemap.InputWarning, match="has a wall on it already"):
        assert designed(noisemap.Project(roadside(), barriers={"path": walls}), tmp_path)[0]["area"] == 0


def test_a_line_that_waits_for_its_design_screens_nothing_and_says_so():
    planned, bare = noisemap.run(roadside()), noisemap.run(noisemap.Project(roadside(), barriers=None))
    assert planned.receivers["Lden"].tolist() == pytest.approx(bare.receivers["Lden"].tolist(), abs=0.1)
    assert any("screens nothing until it is designed" in one for one in planned.record["warnings"])


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"barriers": layer(LINE, height=3)}, 'give it a "max_height"'),
        ({"barriers": layer(LINE, max_height=0.5)}, "is below the lowest wall"),
        ({"receivers": points((0, 30))}, "There is no limit to keep"),
    ],
)
def test_what_is_missing_is_said_before_the_work(tmp_path, tables, said):
    with pytest.raises(noisemap.InputError, match=said):
        designed(noisemap.Project(roadside(), **tables), tmp_path)
    assert not list(tmp_path.iterdir())
