"""Facade points, and the people counted at them."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

import noisemap
from noisemap.assessment import exposure, health
from noisemap.site.facade_points import feet_of
from tests.scenes import X0, Y0, decibel_sum, industry, layer, points, project, railway, random_town, road

HOUSE = box(40, -6, 48, 6)
STREET = road(LineString([(0, -200), (0, 200)]))


def run(shapes=HOUSE, sources=STREET, facades=None, out=None, tables=None, **columns):
    buildings = layer(shapes, **{"height": 9} | columns)
    one = project(sources, buildings=buildings, facades=facades or {}, **tables or {})
    return noisemap.run(noisemap.Project(one, receivers=None), out)


def places(shape):
    return sorted(map(tuple, feet_of(np.array([shape])).place.round(3).tolist()))


def test_a_wall_gets_the_fewest_equal_parts_of_up_to_5_m():
    assert places(box(0, 0, 10, 3)) == [(0, 1.5), (2.5, 0), (2.5, 3), (7.5, 0), (7.5, 3), (10, 1.5)]
    assert [x for x, y in places(box(0, 0, 10.2, 2.5)) if y == 0] == [1.7, 5.1, 8.5]
    assert places(shapely.segmentize(box(0, 0, 10, 3), 0.7)) == places(box(0, 0, 10, 3))


def test_short_walls_get_a_point_only_in_runs_of_over_5_m():
    assert places(box(0, 0, 4, 2.4)) == [(2, 0), (2, 2.4)]
    corners = [(0, 0), (4, 0), (4, 2), (5.5, 2), (5.5, 4), (0, 4)]  # steps of 2, 1.5 and 2 m
    for start in range(6):
        found = places(Polygon(corners[start:] + corners[:start]))
        assert [place for place in found if 0 < place[1] < 4 and place[0] > 0] == [(4, 1.375), (5.5, 2.625)]


def test_a_curve_is_cut_as_one_line_and_faces_outward():
    feet = feet_of(np.array([Point(0, 0).buffer(10, quad_segs=16)]))
    assert feet.length == pytest.approx([128 * 10 * np.sin(np.pi / 64) / 13] * 13)
    assert (feet.facing * feet.place).sum(axis=1) == pytest.approx([10] * 13, abs=0.03)


def test_a_courtyard_has_points_and_a_party_wall_none():
    yard = box(30, -10, 50, 10).difference(box(35, -5, 45, 5))
    table = run([yard, box(50, -10, 60, 10), box(30, 10.3, 50, 20), box(60, -10, 65, 10)], height=[9, 9, 9, 3]).facades
    x, y = table["x"] - X0, table["y"] - Y0
    assert sorted((abs(x - 40) + abs(y))[(abs(x - 40) < 5) & (abs(y) < 5)]) == pytest.approx([4.9 + 2.5] * 8)
    assert not ((abs(x - 50) < 0.2) & (abs(y) < 10)).any()
    assert not ((abs(y - 10.15) < 0.2) & (x < 50)).any()
    assert table.loc[(abs(x - 60) < 0.2), "building"].tolist() == [2] * 4  # above the garage's roof


def test_every_floor():
    table = run([HOUSE, box(48, -6, 60, 6)], facades={"every_floor": True}, height=[12, 6], floors=[3, None]).facades
    heights = table.groupby([(table["x"] - X0).round(1), "building"])["height"].unique().map(list)
    assert (heights[39.9, 1], heights[48.1, 1], heights[60.1, 2]) == ([2, 6, 10], [10], [1.5, 4.5])


def slope(percent):
    return layer([LineString([(x, y, x * percent / 100) for y in (-300, 300)]) for x in (-50, 100)])


@pytest.mark.parametrize(("height", "percent"), [(6, 20), (3, 0), (4, 0)], ids=["slope", "bungalow", "as high"])
def test_a_facade_point_stays_below_its_roof(height, percent):
    site = {"shapes": box(30, -5, 50, 5), "tables": {"terrain": slope(percent)}, "height": height}
    with pytest.warns(noisemap.InputWarning, match="halfway up the top floor"):
        found = run(**site).facades
    twin, roof = run(facades={"every_floor": True}, **site).facades, 0.3 * percent + height
    assert (found["z"] < roof).all()
    assert (found["height"][found["z"] - found["height"] + 4.01 < roof] == 4).all()
    back, twins_back = (one.query("azimuth == 90")["Lden"].to_numpy() for one in (found, twin))
    assert back == pytest.approx(twins_back, abs=0.3)
    assert back.max() < found["Lden"].max() - 12


def test_a_wall_under_the_ground_has_no_point_and_a_building_without_walls_is_reported():
    result = run([box(30, -5, 50, 5), box(30, 20, 34, 24)], tables={"terrain": slope(20)}, height=[3, 0])
    sunk, flat = (result.facades.query(f"building == {k}") for k in (1, 2))
    assert (sunk["x"].max() - X0, flat["height"].tolist()) == (pytest.approx(42.5), [4] * 4)
    said = " ".join(result.record["warnings"])
    assert "feature 1: has walls that are wholly under the ground" in said
    assert "feature 2: has no wall above the ground" in said


@pytest.mark.parametrize("method", ["bub", "iso9613-2"])
@pytest.mark.parametrize("shape", [HOUSE, shapely.segmentize(HOUSE, 1.0)], ids=["one wall", "in pieces"])
def test_a_facade_point_lacks_exactly_its_own_walls_reflection(method, shape):
    scene = {"buildings": layer([shape, box(-20, -30, -10, 30)], height=15), "facades": {}}
    one = project(industry(Point(0, 3)), points((39.9, 0)), {"name": method}, **scene)
    result, paths = noisemap.run(one), noisemap.explain(one, 1).paths
    (facade,) = result.facades.cx[X0 + 39 : X0 + 40, Y0 - 0.1 : Y0 + 0.1]["Lday"]
    own = paths.bounds["maxx"] > X0 + 39.95
    assert (own.sum(), len(paths)) == (1, 3)
    assert facade == pytest.approx(decibel_sum(paths["Lday"][~own]), abs=0.001)
    assert decibel_sum([facade, *paths["Lday"][own]]) == pytest.approx(result.receivers["Lday"][0], abs=0.001)


def test_the_louder_half_gets_the_people():
    levels = np.array([60, 50, 70, 55, np.nan, 40, 41, 42, 65.0])
    building, rule = np.array([0, 0, 0, 0, 0, 1, 1, 1, 2]), np.full(3, "louder-half")
    assert exposure.shares_of_points(building, levels, np.ones(9), rule).tolist() == [0.5, 0, 0.5, 0, 0, 0, 0, 1, 1]


FINE = {"lden": list(range(30, 90))}


def people_by_level(result):
    rows = result.exposure.query("indicator == 'Lden' and people > 0")
    return dict(zip(rows["from"], rows["people"], strict=True))


@pytest.mark.parametrize(
    ("columns", "setting", "rule"),
    [
        ({"dwellings": 1}, {}, "loudest"),
        ({"dwellings": 3, "floors": 3}, {}, "loudest"),
        ({"use": "terrace"}, {}, "loudest"),
        ({"use": "Einfamilienhaus"}, {"flats": "length"}, "loudest"),
        ({"dwellings": 4, "floors": 3}, {}, "louder-half"),
        ({"floors": 3}, {}, "louder-half"),
        ({"dwellings": 1}, {"houses": "louder-half"}, "louder-half"),
        ({"dwellings": 9}, {"flats": "length"}, "length"),
    ],
    ids=str,
)
def test_people_count_at_the_loudest_point_where_a_floor_is_one_dwelling(columns, setting, rule):
    result = run(box(10, -2, 20, 2), tables={"exposure": FINE | setting}, people=6, **columns)
    found = result.facades.sort_values("Lden", ascending=False)
    people = {"loudest": [6, 0, 0, 0, 0, 0], "louder-half": [2, 2, 2, 0, 0, 0], "length": 6 * found["length"] / 28}
    expected = found.assign(people=people[rule]).query("people > 0").groupby(found["Lden"] // 1)["people"].sum()
    assert people_by_level(result) == pytest.approx(expected.to_dict())
    assert result.buildings["counted_at"].tolist() == [rule]


@pytest.mark.parametrize("seed", range(6))
def test_people_and_area_add_up_for_each_kind_and_indicator(seed):
    town, rng = random_town(seed, aligned=seed % 2), np.random.default_rng(seed)
    shapes = [
        *town["buildings"].translate(-X0, -Y0),
        box(150, 0, 150.5, 0.5),
        MultiPolygon([box(160, 0, 165, 9), box(170, 0, 175, 9)]),
    ]
    people = rng.uniform(0, 40, len(shapes))
    town["buildings"] = layer(shapes, height=rng.uniform(3, 15, len(shapes)), people=people, dwellings=people / 3)
    sources = [road(LineString([(-20, -50), (-15, 200)])), railway(LineString([(-50, -30), (200, -20)]))]
    method = {"name": ["bub", "cnossos-eu"][seed % 2], "target_error": 2, "max_distance": 150, "error_sample": 0}
    grid = {"spacing": 10, "extent": [X0, Y0, X0 + 200, Y0 + 150]}
    table = noisemap.run(project(sources, None, method, grid=grid, facades={"every_floor": seed > 3}, **town)).exposure
    sums = table.groupby(["kind", "indicator"])[["people", "dwellings", "km2"]].sum()
    assert sums.to_numpy() == pytest.approx(np.tile([people.sum(), people.sum() / 3, 0.03], (4, 1)))


def test_the_files(tmp_path):
    shapes = [HOUSE, box(20, 20, 30, 30), box(300, 0, 310, 10)]
    result = run(shapes, out=tmp_path, people=[10, 0, 5], use=["house", "Grundschule", "hospital"], id=["=a", "b", "c"])
    facades, buildings, table = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("facades", "facades_by_building", "exposure")
    )
    assert list(facades)[:9] == ["building", "x", "y", "z", "height", "Lday", "Levening", "Lnight", "Lden"]
    own = facades[facades["building"] == "'=a"]
    assert buildings.loc[0, ["Lden_max", "Lden_min"]].tolist() == [own["Lden"].max(), own["Lden"].min()]
    assert (own.loc[own["Lden"].idxmax(), "azimuth"], own.loc[own["Lden"].idxmin(), "azimuth"]) == (270, 90)
    assert list(table)[:7] == ["kind", "indicator", "from", "to", "people", "dwellings", "km2"]
    day = table[table["indicator"] == "Lden"]
    assert day["from"].tolist()[1:] == day["to"].tolist()[:-1] == [55, 60, 65, 70, 75]
    assert day.loc[day["schools"] == 1, "from"].tolist() == [buildings["Lden_max"][1] // 5 * 5]
    assert (day["hospitals"].sum(), set(day["estimated"]), result.record["measured_error"]["facades"]["sample"]) == (
        1,
        {"dwellings"},
        20,
    )


def test_people_are_estimated_from_floor_space_and_marked():
    result = run([box(40, 0, 55, 15), box(40, 20, 55, 35)], use=["", "garage"], floors=[4, 1])
    assert result.buildings["people"].tolist() == pytest.approx([15 * 15 * 0.8 * 4 / 45, 0])
    assert (result.buildings["dwellings"][0], result.buildings["estimated"][0]) == (
        pytest.approx(16 / 2.1),
        "people,dwellings",
    )
    assert list(result.record["assumed"].values()) == [{"people": 1, "dwellings": 1}]


@pytest.mark.parametrize("facades", [{"every_floor": True}, {"height": 1.5}, {"height": 12}], ids=str)
def test_exposure_is_assessed_at_4_m_whatever_points_are_asked_for(facades):
    tables = {"exposure": FINE, "barriers": layer(LineString([(5, -99), (5, 99)]), height=3), "windows": {}}
    shapes = [box(10, -6, 20, 6), box(10, 10, 20, 14), box(22, 0, 22.5, 0.5)]
    asked, usual = (run(shapes, facades=one, tables=tables, height=15, people=[30, 4, 1]) for one in (facades, {}))
    assert people_by_level(asked) == pytest.approx(people_by_level(usual))
    assert 4 not in asked.facades["height"].tolist()
    assert len(asked.facades) == len(asked.windows) == len(asked.facade_bands) / 3 == asked.buildings["points"].sum()
    assert abs(asked.buildings["Lden_max"][0] - usual.buildings["Lden_max"][0]) > 1


def test_without_a_count_the_floors_are_a_third_of_the_height_and_not_made_whole():
    result = run([box(40, y, 50, y + 10) for y in (0, 20, 40)], height=[5, 8, 11])
    assert result.buildings["people"].tolist() == pytest.approx([2.96, 4.74, 6.52], abs=0.005)


def test_under_bub_a_level_is_rounded_before_it_is_counted():
    def people_from_55(name, gain):
        tables = {"method": {"name": name}}
        plain = run(box(40, -2, 44, 2), industry(Point(0, 0)), tables=tables, people=1).facades["Lden"].max()
        table = run(box(40, -2, 44, 2), industry(Point(0, 0), dc=gain - plain), tables=tables, people=1).exposure
        return table.query("indicator == 'Lden' and `from` == 55")["people"].sum()

    assert [people_from_55("bub", 54.6), people_from_55("bub", 54.4), people_from_55("cnossos-eu", 54.6)] == [0.5, 0, 0]


def test_cells_under_a_building_take_the_quietest_level_nearby():
    levels = np.array([[60, 61, 62, np.nan], [70, np.nan, 58, np.nan], [71, np.nan, 66, np.nan]])
    built = np.isnan(levels) & (np.arange(4) == 1)
    assert exposure.under_buildings(levels, built)[1:, 1].tolist() == [58, 58]
    assert np.isnan(exposure.under_buildings(levels, built)[:, 3]).all()


def test_the_harmful_effects_by_hand():
    annoyed, asleep = health.CURVES.values()
    assert health.middles(np.array([55, 60]), True).tolist() == [57, 62]
    assert health.affected(annoyed["road"], np.array([57.0, 42.0]), np.array([1000, 1000])) == pytest.approx(124.194)
    assert health.affected(asleep["rail"], np.array([52.0]), np.array([1000])) == pytest.approx(76.366)
    assert [round(health.lowest_level(one), 1) for one in (*annoyed.values(), *asleep.values())] == [
        45.6,
        36.1,
        37.0,
        40.7,
    ]
    assert health.heart_disease_share(np.array([52.0, 63.0]), np.array([300, 500]), 1000) == pytest.approx(0.04 / 1.04)


def test_the_effects_follow_the_exposure_and_industry_has_none():
    tables = {"exposure": {"lden": [55], "incidence": 500}}
    result = run(box(10, -2, 14, 2), [STREET, industry(Point(0, 9))], tables=tables, people=100)
    found = result.health.set_index("effect")
    assert (set(found["kind"]), result.exposure["people"][1]) == ({"road"}, 100)
    assert found.loc["highly annoyed", "people"] == pytest.approx(78.927 - 3.1162 * 57.5 + 0.0342 * 57.5**2)
    assert found.loc["ischaemic heart disease", "people"] == pytest.approx((1 - 1.08**-0.45) * 0.5)


def test_facades_need_buildings():
    with pytest.raises(noisemap.InputError, match="needs buildings"):
        noisemap.run(project(facades={}))
