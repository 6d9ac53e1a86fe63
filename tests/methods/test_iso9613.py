"""ISO 9613-2 beyond its published cases, against hand arithmetic."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, Polygon, affinity, box

import noisemap
from tests import scenes
from tests.scenes import AIR, OCTAVES, A, decibel_sum, industry, layer, points, road

D = np.hypot(100, 3)
FREE = 93 - 20 * np.log10(D) - 11 - AIR * D + 3  # over hard ground, with no middle region
ACROSS = LineString([(50, -900), (50, 900)])


def project(sources=None, receivers=None, method=None, **tables):
    return scenes.project(sources, receivers, {"name": "iso9613-2"} | (method or {}), **tables)


def run(*arguments, **tables):
    return noisemap.run(project(*arguments, **tables))


def day(*arguments, **tables):
    return run(*arguments, **tables).receivers["Lday"].to_numpy()


def bands(*arguments, **tables):
    return run(*arguments, **tables).bands.iloc[0, 2:].to_numpy(float)


def terms(*arguments, **tables):
    return noisemap.explain(project(*arguments, **tables), 1).terms.query("band != 'A'")


def test_reference_levels_of_the_barrier_rules():
    # From a separate calculation of one thin wall.
    rows = np.array(
        [
            (0, 4, 30.43, 30.74),
            (15, 4, 32.68, 33.86),
            (19.9, 4, 38.51, 40.46),
            (20.1, 4, 42.72, 40.48),
            (21, 4, 42.61, 41.87),
            (23, 4, 42.34, 42.34),
            (0, 10.9, 40.97, 40.97),
            (0, 11.1, 40.90, 40.98),
        ]
    )
    receivers = points(*[(40, y) for y in rows[:, 0]], height=rows[:, 1])
    wall = layer(LineString([(20, -10), (20, 10)]), height=6, absorption=1)
    for rule, expected in (("standard", rows[:, 2]), ("continuous", rows[:, 3])):
        method = {"ground": "alternative", "barrier_rule": rule}
        assert day(industry(Point(0, 0), lw=80), receivers, method, barriers=wall) == pytest.approx(expected, abs=0.03)


# Each has a corner at (20, 10) that casts the shadow's edge through (40, 20) and (80, 40).
OBSTACLES = {
    "wall": {"barriers": layer(LineString([(20, -10), (20, 10)]), height=6, absorption=1)},
    "building": {"buildings": layer(box(20, -10, 30, 10), height=8, absorption=1)},
    "two in a row": {"buildings": layer([box(20, -10, 26, 10), box(30, -12, 36, 13)], height=[8, 10], absorption=1)},
    "two abreast": {"buildings": layer([box(20, -10, 30, 10), box(20, 16, 30, 30)], height=8, absorption=1)},
    "terrace": {"buildings": layer([box(20, -10, 30, 2), box(20, 2, 30, 10)], height=[11, 8], absorption=1)},
    "angle": {"buildings": layer(box(20, -15, 95, 10).difference(box(28, -8, 99, 20)), height=8, absorption=1)},
}


@pytest.mark.parametrize("ground", [{"ground": "alternative"}, {"g": 0}, {"g": 1}], ids=str)
@pytest.mark.parametrize("name", OBSTACLES)
def test_the_side_of_a_shadow_has_no_step_under_the_continuous_rule(name, ground):
    def step(rule):
        method = {"barrier_rule": rule, "ground": ground.get("ground", "spectral")}
        pair = day(
            None, points((40, 19.99), (40, 20.01)), method, ground={"default": ground.get("g", 0)}, **OBSTACLES[name]
        )
        return abs(pair[1] - pair[0])

    assert step("continuous") <= 0.2
    assert step("standard") > 2


@pytest.mark.parametrize(
    "outlines",
    [
        [box(20, -10, 28, 10), box(45, 5, 55, 35)],
        [box(15, -3, 22, 3), box(45, -25, 55, 20)],
        [box(20, -20, 30, -1), box(20, 1.5, 30, 20)],
        [affinity.rotate(box(20, -8, 32, 8), 25), affinity.rotate(box(48, 4, 58, 24), -10), box(40, -30, 46, -9)],
    ],
    ids=["staggered", "hidden", "gap", "three"],
)
def test_no_shadow_edge_of_a_group_has_a_step(outlines):
    corners = shapely.get_coordinates(outlines)
    edges = np.unique(corners[:, 1] * 80 / corners[:, 0])
    receivers = points(*[(80, y + offset) for y in edges for offset in (-0.01, 0.01)])
    buildings = layer(outlines, height=[7, 12, 9][: len(outlines)], absorption=1)
    steps = {
        rule: abs(np.diff(day(None, receivers, {"barrier_rule": rule}, buildings=buildings).reshape(-1, 2))).max()
        for rule in ("standard", "continuous")
    }
    assert steps["continuous"] <= 0.2 < 2 < steps["standard"]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("name", ["wall", "building"])
def test_a_ray_exactly_through_the_corner_is_no_exception(name, side):
    across = points(*[(40, side * y) for y in (19.99, 20, 20.01)])
    assert np.ptp(day(None, across, {"barrier_rule": "continuous"}, **OBSTACLES[name])) <= 0.2


def test_deep_in_the_shadow_of_a_group_the_rule_is_the_annex_and_agrees_with_iso_17534_over_hard_ground():
    two = layer([box(30, -12, 40, 15), box(60, -20, 70, 14)], height=[8, 10], absorption=1)
    assert bands(method={"barrier_rule": "continuous"}, buildings=two) == pytest.approx(bands(buildings=two), abs=0.005)


def test_a_lateral_path_that_swings_out_eight_times_as_far_as_the_top_one_is_dropped():
    wall = layer(LineString([(50, -21), (50, 19)]), height=5, absorption=1)  # 2.5 m above the ray
    assert set(terms(barriers=wall)["path"]) == {"direct", "left"}
    assert set(terms(barriers=wall, method={"barrier_rule": "standard"})["path"]) == {"direct", "left", "right"}


@pytest.mark.parametrize("rule", ["standard", "iso17534-3", "continuous"])
def test_a_bank_screens_like_a_wall_and_has_no_way_round(rule):
    bank = layer([LineString([(x, -30, z), (x, 30, z)]) for x, z in ((-9, 0), (44, 0), (50, 7), (56, 0), (120, 0))])
    wall = bands(method={"barrier_rule": rule, "lateral_diffraction": False}, barriers=layer(ACROSS, height=7))
    assert bands(method={"barrier_rule": rule}, terrain=bank) == pytest.approx(wall, abs=0.005)


def test_a_ripple_in_the_ground_is_no_screen():
    ripple = layer([LineString([(x, -30, z), (x, 30, z)]) for x, z in ((-9, 0), (0, 0), (3, 0.2), (9, 0), (120, 0))])
    assert bands(industry(Point(0, 0), height=0.3), terrain=ripple) == pytest.approx(FREE, abs=0.01)


def test_the_ground_under_a_building_keeps_its_g():
    got = terms(buildings=layer(box(5, -9, 25, 9), height=0.2), ground={"default": 1})
    assert (got["Gs"].iloc[0], got["Gr"].iloc[0]) == pytest.approx((1, 1))


def test_cmet_comes_off_the_long_term_level_by_period_and_direction_but_not_off_the_bands():
    result = run(receivers=points((100, 0), (-100, 0)), method={"c0": {"day": [0, 4, 0, 2], "night": 1}})
    cmet = decibel_sum(FREE + A) - result.receivers[["Lday", "Levening", "Lnight"]].to_numpy()
    assert cmet == pytest.approx(np.array([[2, 0, 0.5], [1, 0, 0.5]]), abs=0.005)  # 1 - 10 (1 + 4) / 100 = 0.5
    assert result.bands.iloc[0, 2:].to_numpy(float) == pytest.approx(FREE, abs=0.005)


@pytest.mark.parametrize(
    ("depth", "loss"),
    [(9, [0] * 8), (15, [0, 0, 1, 1, 1, 1, 2, 3]), (50, np.array([2, 3, 4, 5, 6, 8, 9, 12]) / 2)],
)
def test_foliage_by_its_depth(depth, loss):
    assert FREE - bands(foliage=layer(box(20, -50, 20 + depth, 50), height=12)) == pytest.approx(loss, abs=0.01)


def test_only_the_part_of_the_arc_below_the_treetops_counts():
    # The arc from 2 m to 2 m over 1,000 m is below 11 m for 100 m at either end: x (1000 - x) / 10000 = 9.
    got = terms(
        industry(Point(0, 0), height=2), points((1000, 0), height=2), foliage=layer(box(-9, -50, 500, 50), height=11)
    )
    assert got["Afol"].iloc[3] == pytest.approx(5.0, abs=0.01)


def test_sites_and_housing():
    area = box(20, -50, 80, 50)
    site = 60 * np.array([0, 0.015, 0.025, 0.025, 0.02, 0.02, 0.015, 0.015])
    assert FREE - bands(sites=layer(area, height=12)) == pytest.approx(site, abs=0.01)
    assert FREE - bands(housing=layer(area, height=9, density=0.4)) == pytest.approx([2.4] * 8, abs=0.01)
    assert FREE - bands(housing=layer(area, height=9, density=0.4, frontage=50)) == pytest.approx([5.41] * 8, abs=0.01)
    soft = terms(housing=layer(area, height=9, density=0.4), ground={"default": 1}).query("Agr > 0")
    assert (soft["Agr"] + soft["Ahous"]).tolist() == pytest.approx(np.maximum(soft["Agr"], 2.4).tolist(), abs=0.01)
    house = layer(box(40, -5, 50, 5), height=9)
    assert day(housing=layer(area, height=9, density=0.4), buildings=house) == pytest.approx(day(buildings=house))


def test_a_wall_reflects_the_bands_that_it_is_large_enough_for():
    # Both legs are 64.05 m. The height counts as 12 · 80 / 80.06 = 11.99 m, so λ < 2.24 m: from 250 Hz up.
    # A length of 12 m counts as 12 · 40 / 64.03 = 7.50 m, so λ < 0.877 m: from 500 Hz up.
    def reflected(absorption, half=50):
        got = terms(barriers=layer(LineString([(50 - half, 40), (50 + half, 40)]), height=12, absorption=absorption))
        return got.query("path == 'reflection'")["L"].notna().tolist()

    assert reflected(0.79) == [False] * 2 + [True] * 6
    assert reflected(0.79, half=6) == [False] * 3 + [True] * 5
    assert not any(reflected(0.8))


def test_an_upright_panel_reflects_like_a_wall():
    wall = layer(LineString([(0, 40), (100, 40)]), height=12, absorption=0.1)
    panel = layer(Polygon([(0, 40, 0), (100, 40, 0), (100, 40, 12), (0, 40, 12)]), absorption=0.1)
    for source in (industry(Point(0, 0)), industry(LineString([(-150, 0), (60, 0)]), lw=70)):
        expected = bands(source, barriers=wall, method={"target_error": 0})
        assert bands(source, reflectors={"path": panel, "z": "absolute"}) == pytest.approx(expected, abs=0.03)


def test_a_level_canopy_mirrors_in_height_but_not_through_its_hole():
    roof = box(-20, -20, 40, 20)
    scene = {"receivers": points((20, 0)), "method": {"bands": "a-weighted"}}
    got = noisemap.explain(project(reflectors=layer(roof, height=10, absorption=0), **scene), 1).terms.set_index("path")
    assert got["d"].to_dict() == pytest.approx({"direct": np.hypot(20, 3), "reflection": 25})
    holed = layer(roof.difference(box(11, -1, 13, 1)), height=10)
    assert noisemap.explain(project(reflectors=holed, **scene), 1).paths["path"].tolist() == ["direct"]
    with pytest.raises(noisemap.InputError, match="not plane"):
        run(reflectors={"path": layer(Polygon([(0, 0, 5), (9, 0, 5), (9, 9, 9), (0, 9, 5)])), "z": "absolute"})


def test_a_named_spectrum_keeps_its_shape_and_its_a_weighted_sum():
    source = {"kind": "industry", "path": points((0, 0), height=1, lwa=100, spectrum="ab30")}
    power = noisemap.explain(project(source, method={"bands": "third-octave"}), 1).terms.set_index("band")["LW"]
    # Table 3 of the BASt report sums to 100 dB(A) and has 67.3 dB(A) at 63 Hz and 93.6 at 1 kHz.
    assert power[["63", "1000", "A"]].tolist() == pytest.approx([67.3 + 26.2, 93.6, 100], abs=0.05)
    assert np.isnan(power["8000"])


@pytest.mark.parametrize(("space", "expected"), [(None, 87.98), ("full", 90.99)])
def test_a_level_at_a_distance_gives_the_power(space, expected):
    source = {"kind": "industry", "path": points((0, 0), height=1, lpa=60, distance=10, space=space)}
    assert noisemap.emission(project(source))["lwa"][0] == pytest.approx(expected, abs=0.005)


def test_a_long_line_measured_at_a_distance_gives_that_level_back():
    source = {"kind": "industry", "path": layer(LineString([(0, -900), (0, 900)]), height=1, lp_63=70, distance=5)}
    assert bands(source, points((5, 0), height=1))[0] == pytest.approx(70, abs=0.1)


def test_a_road_is_a_line_just_above_the_ground():
    line, ready = LineString([(0, -200), (0, 200)]), {f"lw_day_{band}": 80 for band in OCTAVES}
    as_road = road(line, q1_day=None, q1_evening=None, q1_night=None, **ready)
    assert day(as_road) == pytest.approx(day(industry(line, lw=80, height=0.05)), abs=0.005)


@pytest.mark.parametrize("rule", ["standard", "iso17534-3", "continuous"])
def test_explained_terms_add_up(rule):
    sources = [industry([Point(0, 0), LineString([(0, 20), (9, 40)])], lw=[93, 70])]
    scene = project(
        sources,
        method={"barrier_rule": rule, "c0": 2},
        buildings=layer([box(40, -6, 50, 9), box(0, -40, 99, -30)], height=14),
    )
    explanation = noisemap.explain(scene, 1)
    assert decibel_sum(explanation.paths["Lday"]) == pytest.approx(noisemap.run(scene).receivers["Lday"][0], abs=1e-3)
    rows = explanation.terms.query("band == '2000'").dropna(subset="L").fillna({"Lrefl": 0})
    total = rows["LW"] + rows["DOmega"] + rows["Lrefl"] - rows[["Adiv", "Aatm", "Agr", "Abar", "Amisc"]].sum(axis=1)
    assert total.tolist() == pytest.approx(rows["L"].tolist(), abs=1e-3)


def test_shares_are_each_sources_level_alone_loudest_first(tmp_path):
    shapes, levels = [Point(0, 0), Point(80, 9), LineString([(0, 30), (90, 40)])], [93, 90, 40]
    street = road(LineString([(-99, -60), (300, -60)]), id="street", q1_day=5, q1_evening=0, q1_night=0)
    asked = {"path": points((100, 0)), "shares": True}
    result = noisemap.run(project([industry(shapes, lw=levels), street], asked), tmp_path)
    assert result.shares["source"].tolist() == ["2", "1", "street", "3"]
    alone = [
        day(one)[0] for one in (industry(shapes[1], lw=90), industry(shapes[0]), street, industry(shapes[2], lw=40))
    ]
    assert result.shares["Lday"].tolist() == pytest.approx(alone, abs=0.1)
    assert result.shares["percent_day"].sum() == pytest.approx(100)
    assert (tmp_path / "shares.csv").read_text().startswith("id,source,kind,Lday,Levening,Lnight,Lden,percent_day")


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"atmosphere": {"favourable": 1}}, "[atmosphere] favourable"),
        ({"method": {"ground": "alternative"}}, "[ground]"),
        ({"junctions": points((0, 0))}, "[junctions]"),
        ({"method": {"reflection_order": 0}, "reflectors": layer(box(0, 0, 9, 9), height=5)}, "[reflectors]"),
    ],
)
def test_what_the_method_does_not_use_is_named(tables, named):
    (note,) = noisemap.check(project(**tables))
    assert note.startswith(f"{named} has no effect")
