"""Rating levels, against the plain level of the same source and hand arithmetic."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.acoustics.rounding import rounded_up, to_the_nearest
from noisemap.assessment.din4109 import outdoor_levels
from noisemap.verification.rating import rating_cases
from tests.cli.test_commands import command
from tests.scenes import X0, Y0, decibel_sum, industry, layer, points, project, route

ISO, STREET = {"name": "iso9613-2"}, LineString([(0, -200), (0, 200)])


def db(ratio):
    return 10 * np.log10(ratio)


def rated(sources, receivers=None, rule="ta-laerm", out=None, method=ISO, day=None, **tables):
    receivers = points((100, 0), zone="WA") if receivers is None else receivers
    rating = {"rule": rule} | ({"day": day} if day else {})
    return noisemap.run(project(sources, receivers, method, rating=rating, **tables), out)


def steady(source=None, receivers=None):
    return noisemap.run(project(source or industry(Point(0, 0)), receivers, ISO)).receivers["Lday"][0]


@pytest.mark.parametrize("own", [False, True])
def test_the_worked_examples_hold(own):
    assert {one.excess <= 0 for one in rating_cases(own)} == {True}


def test_rounding():
    assert rounded_up(np.array([59.0, 59.04, 59.1])).tolist() == [59, 59, 60]
    assert to_the_nearest(np.array([40.44, 40.45, 41.5, 42.5])).tolist() == [40, 41, 42, 43]


@pytest.mark.parametrize(
    ("columns", "zone", "day", "expected"),
    [
        ({"when": "06:00-08:00, 22:45-01:15"}, "WA", "working", [db((10**0.6 + 1) / 16), 0]),
        ({"when": "06:00-08:00, 22:30-23:30"}, "MI", "working", [db(2 / 16), db(0.5)]),
        ({"when": "12:00-16:00, 05:45-06:00"}, "WR", "sunday", [db((2 * 10**0.6 + 2) / 16), db(0.25)]),
        ({"kt": 3, "ki": 6}, "GE", "working", [9, 9]),
        ({"hours_day": 6, "hours_evening": 2, "hours_night": 2}, "MU", "working", [db(0.5), 0]),
        ({"hours_day": 12, "hours_evening": 4, "hours_night": 0.5}, "MI", "working", [0, db(0.5)]),
    ],
)
def test_hours_and_surcharges(columns, zone, day, expected):
    result = rated(industry(Point(0, 0), **columns), points((100, 0), zone=zone), day=day)
    assert result.rating["Lr"].to_numpy() - steady() == pytest.approx(expected, abs=0.01)


LANE = LineString([(0, -20), (0, 20)])


def plant(shape, **columns):
    return {"kind": "industry", "path": layer(shape, height=1, **columns)}


def lr(source, **options):
    return rated(source, **options).rating["Lr"].tolist()


@pytest.mark.parametrize(
    ("shape", "columns"),
    [
        (Point(0, 0), {"lwa": 90, "hours_day": 14, "hours_night": 1}),
        (Point(0, 0), {"lwa": 85, "lwa_day": 100}),
        (Point(0, 0), {"lwa_day": 100, "lwa_night": 90}),
        (Point(0, 0), {"lea": 120, "shots_day": 160, "shots_night": 1}),
        (LANE, {"lwa": 100, "speed": 10, "n_day": 32, "n_night": 2, "when": "14:00-23:00"}),
    ],
)
def test_a_figure_for_the_day_holds_for_its_16_hours(shape, columns):
    two_periods = {"day": "06:00-22:00", "night": "22:00-06:00"}
    source = plant(shape, **columns)
    assert lr(source) == pytest.approx(lr(source, periods=two_periods), abs=0.01)


def test_an_hour_of_the_night_holds_a_whole_passage():
    def night(count, when):
        return lr(plant(LANE, lwa=100, speed=10, n_day=0, n_night=count, when=when))[1]

    one = night(1, "05:00-06:00")
    assert [night(1, "22:00-06:00"), night(16, "22:00-06:00")] == pytest.approx([one, one + db(2)], abs=0.01)


def test_a_car_park_that_closes_early_has_all_movements_of_its_loudest_hour():
    def park(when):
        figures = {"spaces": 50, "movements_day": 1, "movements_night": 0.2, "kpa": 3, "ki": 4, "kstro": 0}
        return plant(box(0, 0, 30, 30), when=when, **figures)

    assert lr(park("07:00-22:15")) == pytest.approx(lr(park("07:00-23:00")), abs=0.01)
    assert "the car park is closed then" in "".join(rated(park("06:00-22:00")).record["warnings"])


def test_the_loudest_hour_is_each_receivers_own():
    fans = industry([Point(0, 0), Point(300, 0)], when=["22:00-23:00", "03:00-04:00"], id=["early", "late"])
    result = rated(fans, points((100, 0), (200, 0), zone="WA"))
    assert result.rating.query("period == 'night'")["Lr"].tolist() == pytest.approx([steady()] * 2, abs=0.01)
    shares = result.rating_shares
    assert shares[["source", "hour"]].to_numpy().tolist() == [["early", "22:00-23:00"], ["late", "03:00-04:00"]]
    assert shares["percent"].tolist() == pytest.approx([100, 100])


@pytest.mark.parametrize("shape", [LineString([(60, -80), (60, 50)]), box(0, -30, 60, 40)], ids=["route", "yard"])
def test_a_peak_comes_from_the_worst_place_without_cmet(shape):
    source = industry(shape, lw=20, lwa_max=110, when="08:00-09:00")
    nearest = industry(Point(60, 0), lw=110 - 6.99)  # equal octaves are 6.99 dB(A) more than one
    table = rated(source, method=ISO | {"c0": 3}, receivers=points((100, 0), zone="WA", height=1)).rating
    assert table["Lmax"][0] == pytest.approx(steady(nearest, points((100, 0), height=1)), abs=0.03)
    assert np.isnan(table["Lmax"][1])
    assert table["limit_max"].tolist() == [85, 60]


@pytest.mark.parametrize(
    ("level", "prior", "peak", "verdict"),
    [
        (34.4, None, None, "irrelevant"),
        (37, None, None, "prior load needed"),
        (37, 37, None, "kept"),
        (38, 38, None, "exceeded"),
        (41, None, None, "exceeded"),
        (30, None, 140, "peak exceeded"),
        (45, None, 140, "both exceeded"),
    ],
)
def test_the_verdict_at_night_in_a_residential_area(level, prior, peak, verdict):
    source = industry(Point(0, 0), lw=93 + level - steady(), lwa_max=peak)
    row = rated(source, points((100, 0), zone="WA", prior_night=prior)).rating.iloc[1]
    assert (row["verdict"], row["Lr"]) == (verdict, pytest.approx(decibel_sum([level, prior]), abs=0.01))


def test_receivers_facades_and_cells_agree():
    fan, house = industry(Point(0, 0), when="05:30-07:00", kt=3), layer(box(100, -2, 104, 2), height=8, zone="WA")
    grid = {"spacing": 10, "extent": [X0 + 45, Y0 + 195, X0 + 55, Y0 + 205]}
    result = rated(fan, points((99.9, 0), (50, 200), zone="WA"), buildings=house, facades={}, grid=grid)
    at_window, in_the_open = result.rating["Lr"].to_numpy().reshape(2, 2)
    assert result.facade_rating.groupby("period")["Lr"].max().tolist() == pytest.approx(at_window, abs=0.02)
    assert at_window[1] == pytest.approx(steady(), abs=0.05)  # half an hour with 3 dB, and not its own wall
    cells = [result.grid.levels[name][0, 0] for name in ("Lr_day_rest", "Lr_night", "Lr_day")]
    assert cells == pytest.approx([*in_the_open, in_the_open[0] - 6], abs=0.01)


def test_a_halls_wall_and_a_car_park_by_hand():
    gate = layer(LineString([(0, 0), (0, 5)]), height=0.5, top=4.5, indoor=85, rw=20, cd=-3)
    park = layer(box(0, 0, 30, 30), height=0.5, spaces=109, movements_day=1, movements_night=0, kpa=3, ki=4, kstro=0)
    for source, expected in ((gate, 85 - 3 - 20 + db(20)), (park, 63 + 7 + 5 + db(109))):
        table = noisemap.emission(project({"kind": "industry", "path": source}, method=ISO))
        assert table["lwa_total"][0] == pytest.approx(expected, abs=0.01)


def test_a_wind_turbine_by_the_interim_procedure():
    turbine = {"kind": "industry", "path": points((0, 0), height=140, lwa=105, spectrum="wind-turbine")}
    ears = points(*[(x, 0) for x in (500, 1000, 2000, 3000, 5000)], height=5)
    result = noisemap.run(project(turbine, ears, ISO | {"ground": "interim", "c0": 2}, ground=None))
    assert result.receivers["Lnight"].tolist() == pytest.approx([40.90, 33.97, 26.20, 21.22, 14.41], abs=0.1)


def side_by_side():
    roads = route("rls-19", STREET) | {"method": "rls-19"}
    tracks = route("schall-03", LineString([(200, -200), (200, 200)])) | {"method": "schall-03"}
    return [roads, tracks, industry(Point(100, 80))]


def test_methods_side_by_side_give_what_each_gives_alone():
    house = layer(box(110, -30, 120, 30), height=9, absorption=0.2)
    result = rated(side_by_side(), rule="din18005", buildings=house)
    alone = [
        noisemap.run(project(one, None, {"name": one.get("method", "iso9613-2")}, buildings=house)).receivers["Lnight"][
            0
        ]
        for one in side_by_side()
    ]
    night = result.rating.query("period == 'night'").set_index("kind")
    assert night["Lr"].to_dict() == pytest.approx({"traffic": decibel_sum(alone[:2]), "industry": alone[2]}, abs=0.01)
    assert night["limit"].tolist() == [45, 40]
    apart = rated(side_by_side(), rule="16-bimschv", buildings=house)
    assert apart.rating.query("period == 'night'")["rounded"].tolist() == np.ceil(np.round(alone[:2], 1)).tolist()
    assert "does not rate industry" in "".join(apart.record["warnings"])


def test_the_outdoor_level_of_three_kinds():
    levels = {"road": [[60, 48]], "rail": [[62, 61]], "industry": [[50, 47]]}
    found = outdoor_levels({kind: np.array(one, float) for kind, one in levels.items()}, np.array([55.0]))
    assert found["La"] == pytest.approx(decibel_sum([60, 57, 55]) + 3)
    assert found["La_bedroom"] == pytest.approx(decibel_sum([60, 66, 57]) + 3)
    assert (found["range_bedroom"], found["R_required_bedroom"]) == ("V", 41)


@pytest.mark.parametrize(
    ("before", "after", "zone", "reason", "protection"),
    [
        (60.4, 62.5, "WA", "rise of 3 dB", "yes"),
        (60.4, 62.3, "WA", "", "no"),
        (55.0, 58.0, "WA", "rise of 3 dB", "no"),
        (68.8, 69.3, "MI", "reaches the threshold", "yes"),
        (71.0, 71.2, "MI", "rises above the threshold", "yes"),
        (71.0, 71.2, "GE", "", "no"),
        (71.0, 75.0, None, "rise of 3 dB", "no limit"),
    ],
)
def test_a_substantial_change(tmp_path, before, after, zone, reason, protection):
    def run(power, out=None):
        street = {"kind": "road", "path": layer(STREET, lw_day=power, lw_night=power - 20)}
        return rated(street, points((30, 0), zone=zone), "16-bimschv", out, {"name": "rls-19"})

    loss = 80 - run(80).rating["Lr"][0]
    run(before + loss, tmp_path / "a"), run(after + loss, tmp_path / "b")
    assert command("diff", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "c").exit_code == 0
    row = pd.read_csv(tmp_path / "c" / "change.csv", keep_default_na=False).iloc[0]
    assert (row["reason"], row["protection"]) == (reason, protection)


def test_windows_take_the_rounded_level_and_are_no_estimate():
    house = layer(box(20, -3, 26, 3), height=8)
    tables = {"buildings": house, "facades": {}, "windows": {}}
    result = noisemap.run(project(route("rls-19", STREET), None, {"name": "rls-19"}, **tables))
    assert result.windows["Lr"].tolist() == np.ceil(result.facades["Lnight"].round(1)).tolist()
    assert set(result.windows["estimate"]) == {"no"} and "estimate from" not in "".join(result.record["warnings"])


def test_own_limits_work_without_a_rule_and_name_their_hours():
    result = noisemap.run(project(industry(Point(0, 0), hours_evening=0), points((100, 0), limit_day=40), ISO))
    assert result.rating["Lr"][0] == pytest.approx(steady() + db(12 / 16), abs=0.01)
    assert "not against Lday" in "".join(result.record["warnings"])


def test_a_section_has_the_levels_of_receivers_in_its_plane(tmp_path):
    wall, section = layer(LineString([(20, -50), (20, 50)]), height=5), {"spacing": 4, "top": 12}
    section["line"] = [[X0, Y0 + 3], [X0 + 40, Y0 + 3]]
    table = noisemap.run(project(method=ISO, barriers=wall, section=section), tmp_path).section
    ears = points(*[(x, 3) for x in table["distance"]], height=table["z"].to_numpy(), facade="no")
    twin = noisemap.run(project(None, ears, ISO, barriers=wall)).receivers
    assert len(table) == 30 and table["Lday"].tolist() == pytest.approx(twin["Lday"].tolist(), abs=0.01)
    assert (tmp_path / "section.png").stat().st_size > 10_000


def test_a_section_has_the_rating_levels_of_plants():
    fan, section = industry(Point(0, 0), when="05:30-07:00", kt=6), {"spacing": 8, "top": 8}
    table = rated(fan, section=section | {"line": [[X0 + 96, Y0], [X0 + 104, Y0]]}).section
    assert table[["Lr_day_rest", "Lr_night"]].to_numpy().ravel() == pytest.approx(lr(fan), abs=0.01)


def test_la_takes_a_buildings_own_guide_value_or_says_that_there_is_none():
    houses = layer([box(100, y, 104, y + 4) for y in (0, 30)], height=6, zone="WB", limit_day=[60, None], id=["a", "b"])
    result = rated(industry(Point(0, 0), lw=50), rule="din18005", buildings=houses, facades={})
    assert result.outdoor_levels.query("building == 'a'")["La"].to_numpy() == pytest.approx(63)
    assert 'feature b, field "zone": gives no guide value' in "".join(result.record["warnings"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "peaks are checked only by day"),
        ({"rule": "din18005"}, "no limits for peaks"),
        ({"periods": {"day": "07:00-23:00", "night": "23:00-07:00"}}, "rest periods keep their clock hours"),
    ],
)
def test_what_a_rating_leaves_open_is_said(options, words):
    sources = industry([Point(0, 0), Point(0, 9)], lwa_max=[110, None], when=["08:00-09:00", None])
    assert words in "".join(rated(sources, **options).record["warnings"])


def test_a_prior_load_is_no_level_where_it_is_none_or_the_receiver_is_indoors():
    receivers = points((100, 0), (50, 50), zone="WA", prior_day=[0, 40], prior_night=[0, 40])
    house = layer(box(45, 45, 55, 55), height=9.0)
    pump = industry(Point(0, 0), when="08:00-10:00")
    table = noisemap.run(
        project(pump, receivers, {"name": "iso9613-2"}, rating={"rule": "ta-laerm"}, buildings=house)
    ).rating
    assert table["Lr"].notna().tolist() == [True, False, False, False]
    assert table["Lr_prior"].isna().all()
    assert table["verdict"].tolist()[1:] == ["irrelevant", "", ""]
