"""Ordinary sites with screens, each against the same site drawn another way."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, affinity, box

import noisemap
from tests.laws.random_sites import METHODS
from tests.scenes import X0, Y0, industry, layer, points, project, road

WITH_PLANTS = [name for name in METHODS if name != "rls-90"]
with_plants = pytest.mark.parametrize("method", WITH_PLANTS)
each_method = pytest.mark.parametrize("method", METHODS)


def day(method, sources=None, receivers=None, options=None, **tables):
    scene = project(sources, receivers, METHODS[method] | (options or {}), **tables)
    return noisemap.run(scene).receivers["Lday"].to_numpy()


def walls(*lines, height=5, absorption=1):
    return layer([LineString(line) for line in lines], height=height, absorption=absorption)


def bank(crest, x=50, foot=8):
    """A bank along y, whose crest has these (y, altitude)."""
    rows = [[(x + side, y, 0 if side else z) for y, z in crest] for side in (-200, -foot, 0, foot, 200)]
    return layer([LineString(row) for row in rows])


@with_plants
def test_a_short_wall_on_a_ridge_makes_nothing_louder(method):
    ridge = bank([(-300, 8), (300, 8)], foot=20)
    walled = day(method, terrain=ridge, barriers=walls([(50, -2), (50, 2)], height=2))
    assert walled <= day(method, terrain=ridge) + 1.5  # Kmet is another for the higher edge
    if method != "continuous":
        assert walled == pytest.approx(
            day(
                method,
                None,
                None,
                {"lateral_diffraction": False},
                terrain=ridge,
                barriers=walls([(50, -2), (50, 2)], height=2),
            )
        )


@with_plants
def test_no_way_leads_round_a_wall_whose_ends_are_in_a_bank(method):
    gap = bank([(-300, 9), (-4, 9), (-3, 0), (3, 0), (4, 9), (300, 9)])
    gate = {"path": layer(LineString([(50, -3.9, 8), (50, 3.9, 8)])), "z": "absolute", "defaults": {"absorption": 1}}
    closed = day(method, None, None, {"lateral_diffraction": False}, terrain=gap, barriers=gate)
    assert day(method, terrain=gap, barriers=gate) == pytest.approx(closed, abs=0.5 if method == "continuous" else 1e-3)


HALL = layer(box(20, -10, 35, 10), height=10, absorption=1)
BESIDE = points(*[(70, y) for y in (34.99, 35.01, 34, 30, 20)])


@with_plants
@pytest.mark.parametrize("end", [(-8, -20), (-8, 25), (5, 25)], ids=["behind", "round the back", "round and on"])
def test_a_low_wall_that_touches_a_hall_closes_no_side(method, end):
    line = [(20, -8), (-8, -8), end] if end[0] < 0 else [(20, -8), (-8, -8), (-8, 25), end]
    walled = day(method, None, BESIDE, buildings=HALL, barriers=walls(line, height=1.5))
    assert walled == pytest.approx(day(method, None, BESIDE, buildings=HALL), abs=0.05)


@with_plants
def test_a_yard_that_is_open_to_the_side_has_the_way_round_its_near_wing(method):
    wings = [box(20, -10, 35, 10), box(-15, -10, 20, -5), box(-15, -5, -10, 30), box(-10, 25, 5, 30)]
    yard = layer(shapely.union_all(wings), height=10, absorption=1)
    assert day(method, None, BESIDE, buildings=yard) == pytest.approx(
        day(method, None, BESIDE, buildings=HALL), abs=0.1
    )


@pytest.mark.parametrize("method", ["cnossos-eu", "standard"])
def test_the_way_out_of_a_yard_is_the_shortest(method):
    yard = layer(box(-10, -10, 15, 10).difference(box(-11, -5, 5, 5)), height=20, absorption=1)
    scene = project(None, points((100, 0), height=1), METHODS[method], buildings=yard)
    lengths = noisemap.explain(scene, 1).paths.set_index("path").length
    assert lengths[["left", "right"]].tolist() == pytest.approx(
        [np.hypot(10, 5) + 5 + 25 + np.hypot(85, 10)] * 2, abs=0.01
    )


def test_where_a_lateral_path_through_another_building_matters_the_run_says_so():
    houses = layer([box(45, -30, 55, 2), box(20, 0.5, 30, 30)], height=15, absorption=1)
    with pytest.warns(noisemap.InputWarning, match="lateral paths run straight through buildings"):
        through = noisemap.run(project(buildings=houses))
    around = noisemap.run(project(buildings=houses, method={"lateral_obstacles": "all"}))
    assert through.receivers["Lday"][0] > around.receivers["Lday"][0] + 1
    assert not around.record["warnings"]


BEHIND = points((40, 0), (40, 1), (40, 12))
HOUSE = {"buildings": layer(box(15, 0, 25, 40), height=5, absorption=1)}
SLITS = {
    "end to end": ([[(20, -60), (20, 0)], [(20, 0.002), (20, 60)]], [[(20, -60), (20, 60)]], {}),
    "side by side": ([[(20, -60), (20, 0.5)], [(20.03, 0), (20.03, 60)]], [[(20, -60), (20, 60)]], {}),
    "short of a wall": (
        [[(20, -60), (20, -0.08)], [(19, 0), (20, 0), (20, 60)]],
        [[(20, -60), (20, 0)], [(19, 0), (20, 0), (20, 60)]],
        {},
    ),
    "short of a house": ([[(20, -60), (20, -0.05)]], [[(20, -60), (20, 0)]], HOUSE),
    "past a corner": ([[(5, -60), (14.95, -0.02), (5, 60)]], [[(5, -60), (15, 0), (5, 60)]], HOUSE),
    "a ring": (
        [[(20, 0.3), (20, 20), (-9, 20), (-9, -20), (20, -20), (20, 0.25)]],
        [[(20, 0.3), (20, 20), (-9, 20), (-9, -20), (20, -20), (20, 0.3)]],
        {},
    ),
}


@each_method
@pytest.mark.parametrize("name", SLITS)
def test_a_slit_at_a_barrier_is_closed_and_reported(method, name):
    drawn, meant, more = SLITS[name]
    source = road(LineString([(0, -3), (0, 3)])) if method == "rls-90" else None
    with pytest.warns(noisemap.InputWarning, match="the gap is closed"):
        slit = day(method, source, BEHIND, barriers=walls(*drawn), **more)
    assert slit == pytest.approx(day(method, source, BEHIND, barriers=walls(*meant), **more), abs=0.1)


def test_a_gateway_stays_open_and_walls_that_meet_need_no_repair():
    gateway = walls([(20, -60), (20, 0.2)], [(20, 0.35), (20, 60)], [(10, 30), (20.05, 30)], [(20, 60), (0, 60)])
    assert noisemap.check(project(None, BEHIND, barriers=gateway)) == []
    wider = {"path": gateway, "close_gaps": 0.2}
    assert day("bub", None, BEHIND, barriers=gateway)[0] > day("bub", None, BEHIND, barriers=wider)[0] + 10


@pytest.mark.parametrize("method", ["iso9613-2", "standard", "continuous", "rls-90"])
@pytest.mark.parametrize("kerb", ["terrain", "barriers"])
def test_a_kerb_is_no_barrier(method, kerb):
    street, far = road(LineString([(0, -100), (0, 100)])), points((30, 0), (210, 0), (400, 0), height=2)
    steps = layer([LineString([(x, -150, z), (x, 150, z)]) for x, z in ((-9, 0), (3.5, 0), (3.52, 0.12), (450, 0.12))])
    drawn = {"terrain": steps, "barriers": walls([(3.5, -150), (3.5, 150)], height=0.12)}
    assert day(method, street, far, **{kerb: drawn[kerb]}) == pytest.approx(day(method, street, far), abs=0.15)


def test_a_barrier_that_is_too_low_to_screen_is_named():
    (note,) = noisemap.check(project(method=METHODS["iso9613-2"], barriers=walls([(9, -9), (9, 9)], height=0.4)))
    assert "lower than 0.5 m" in note


@with_plants
@pytest.mark.parametrize("shape", [Point(0, 0), LineString([(0, -2), (0, 2)]), Point(0.008, 0)], ids=str)
def test_a_source_on_a_wall_has_the_gain_of_that_wall_once(method, shape):
    house = layer(box(-10, -10, 0, 10), height=10, absorption=0)
    doubled = day(method, industry(shape)) + 3.01
    assert day(method, industry(shape), buildings=house) == pytest.approx(doubled, abs=0.05)
    assert day(method, industry(shape, dc=3.01), buildings=house) == pytest.approx(doubled, abs=0.05)


@with_plants
@pytest.mark.parametrize("angle", [0, 33])
def test_a_ray_into_a_corner_is_reflected_by_both_walls(method, angle):
    corner = affinity.rotate(LineString([(-2, 30), (-2, -2), (30, -2)]), angle, (0, 0))
    across = affinity.rotate(shapely.multipoints([(40, 39.99), (40, 40), (40, 40.01)]), angle, (0, 0))
    barriers = layer(corner, height=15, absorption=0)
    got = day(method, None, layer(list(across.geoms)), {"reflection_order": 2}, barriers=barriers)
    assert np.ptp(got) < 0.01


@each_method
@pytest.mark.parametrize("front", ["buildings", "barriers"])
def test_a_facade_point_leaves_out_the_wall_before_it_whichever_feature_that_is(method, front):
    def loudest(**tables):
        scene = project(road(LineString([(0, -100), (0, 100)])), None, METHODS[method], facades={}, **tables)
        facades = noisemap.run(scene).facades
        return facades.loc[facades["building"] == 1, "Lday"].max()

    house = layer(box(20, -10, 30, 10), height=9, absorption=0)
    drawn = {
        "buildings": {
            "buildings": layer([box(20, -10, 30, 10), box(19.98, -10, 25, 10)], height=[9, 9.5], absorption=0)
        },
        "barriers": {"buildings": house, "barriers": walls([(19.97, -10), (19.97, 10)], height=9.5, absorption=0)},
    }
    assert loudest(**drawn[front]) == pytest.approx(loudest(buildings=house), abs=0.05)


@each_method
@pytest.mark.parametrize("obstacle", ["buildings", "barriers"])
def test_a_receiver_before_a_facade_does_not_hear_it_if_it_says_so(method, obstacle):
    street = road(LineString([(0, -20), (0, 20)]))
    shape = box(20, -30, 30, 30) if obstacle == "buildings" else LineString([(20, 30), (20, -30)])
    wall, places = {obstacle: layer(shape, height=12, absorption=0)}, [(19.9, 0), (19.5, 0), (19, 0), (19.5, 0)]
    got = day(method, street, points(*places, facade=[True, True, True, False]), **wall)
    free = day(method, street, points(*places))
    assert got[:3] == pytest.approx(free[:3], abs=0.05)
    assert got[3] > free[3] + 2


def test_a_receiver_near_a_wall_is_asked_about_it_and_one_without_a_wall_is_told():
    def notes(x, height=4, **columns):
        house = layer(box(100, -9, 110, 9), height=8, absorption=0.2)
        return noisemap.check(project(None, points((x, 0), height=height, **columns), buildings=house))

    assert "stands within 1 m of a wall" in notes(99.5)[0]
    assert "no wall of its height within 1 m" in notes(98, facade="yes")[0]
    assert notes(98) == notes(99.5, facade="no") == notes(99.5, facade="yes") == notes(99.5, height=9) == []


@with_plants
@pytest.mark.parametrize("target_error", [0, 0.1, 0.5])
def test_an_area_across_a_wall_is_its_two_parts(method, target_error):
    options, wall = {"target_error": target_error}, walls([(20, -200), (20, 200)], height=4)
    both = points((60, 0), (150, 3))
    parts = day(method, industry([box(-30, -20, 20, 20), box(20, -20, 21.3, 20)], lw=60), both, options, barriers=wall)
    whole = day(method, industry(box(-30, -20, 21.3, 20), lw=60), both, options, barriers=wall)
    assert whole == pytest.approx(parts, abs=0.02)


@pytest.mark.parametrize("method", ["bub", "iso9613-2", "rls-90"])
def test_a_road_is_heard_through_a_gap_in_a_berm(method):
    berm = bank([(-700, 6), (-12, 6), (-4, 0), (4, 0), (12, 6), (700, 6)], x=20, foot=10)
    grid = {"spacing": 20, "extent": [X0 + 40, Y0 - 100, X0 + 200, Y0 + 100]}

    def mapped(target_error):
        options = METHODS[method] | {"target_error": target_error, "error_sample": 0}
        scene = project(road(LineString([(0, -600), (0, 600)])), None, options, terrain=berm, grid=grid)
        return noisemap.run(scene).grid.levels["Lnight"]

    error = mapped(0.5) - mapped(0)
    assert np.percentile(abs(error), 95) < 0.5
    assert abs(error.mean()) < 0.5 / 3


def test_the_bright_rim_of_a_shadow_is_not_missed():
    blocks = layer([box(20, y, 32, y + 30) for y in range(-100, 100, 40)], height=15, absorption=1)
    street, behind = (
        road(LineString([(0, -300), (0, 300)])),
        points(*[(x, y) for x in (50, 90) for y in range(-60, 60, 7)]),
    )
    error = day("iso9613-2", street, behind, buildings=blocks)
    error = error - day("iso9613-2", street, behind, {"target_error": 0}, buildings=blocks)
    assert abs(error.mean()) < 0.1 / 3


def test_barriers_that_do_not_act_as_drawn_are_named():
    def note(barriers, **tables):
        (only,) = noisemap.check(project(barriers=barriers, **tables))
        return only

    assert "wholly inside a building" in note(walls([(22, -5), (22, 5)], height=2.5), buildings=HALL)
    assert "lies on a barrier with another" in note(walls([(9, -9), (9, 9)], [(9, -5), (9, 5)], absorption=[0, 1]))
    assert "out of line" in note(walls([(0, 9), (50, 9.02), (99, 9)], absorption=0))
    through = {"path": layer(LineString([(30, 9, 3), (70, 9, 3)]), absorption=1), "z": "absolute"}
    assert "under the ground" in note(through, terrain=bank([(-300, 8), (300, 8)]))


@each_method
@pytest.mark.parametrize("lean", [0, 7.3])
def test_a_straight_wall_reflects_once_and_nothing_to_its_far_side(method, lean):
    street = road(LineString([(0, -40), (0, 40)]))
    wall = layer(LineString([(9 - lean, -300), (9, 0), (9 + lean, 300)]), height=5, absorption=0)
    none, first, third = (
        noisemap.run(
            project(street, points((40, 0), (-20, 0)), METHODS[method] | {"reflection_order": order}, barriers=wall)
        ).receivers["Lday"]
        for order in (0, 1, 3)
    )
    assert third.tolist() == pytest.approx([none[0], first[1]], abs=0.05)
