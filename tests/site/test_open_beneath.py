"""Buildings and barriers with an underside."""

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from tests.scenes import X0, Y0, decibel_sum, industry, layer, points, project, road
from tests.site.heights import across, by_day, each_method, said, same, with_plants

STREET = road(LineString([(0, -150), (0, 150)]))
HOMES = points((40, 0), (60, 15), (-15, 5), height=[1.5, 4, 2])
SHAPES = {"buildings": box(10, -40, 22, 40), "barriers": LineString([(10, -40), (10, 40)])}
each_kind = pytest.mark.parametrize("kind", SHAPES)


def obstacle(kind, **columns):
    return {kind: layer(SHAPES[kind], **{"height": 9, "absorption": 0.2} | columns)}


@each_method
@each_kind
def test_an_underside_at_or_near_the_ground_is_the_solid_block(method, kind):
    solid = by_day(STREET, HOMES, method, **obstacle(kind))
    assert by_day(STREET, HOMES, method, **obstacle(kind, min_height=0)) == same(solid, 1e-6)
    assert by_day(STREET, HOMES, method, **obstacle(kind, min_height=0.01)) == same(solid, 0.3)


@with_plants
@each_kind
def test_so_it_is_for_the_ways_round_it(method, kind):
    homes = points((40, 35), (40, 60), (30, -10), (-15, 5))
    plant = industry(Point(-5, 25))
    solid = by_day(plant, homes, method, **obstacle(kind))
    assert by_day(plant, homes, method, **obstacle(kind, min_height=0.01)) == same(solid)


@each_method
@each_kind
def test_one_far_above_the_ray_is_no_obstacle(method, kind):
    assert by_day(STREET, HOMES, method, **obstacle(kind, min_height=6)) == same(by_day(STREET, HOMES, method))


def test_a_beam_in_free_air_passes_sound_over_it_and_beneath():
    # By RLS-90, halfway along a level ray of 100 m, 60 m up. The ground and the air take the same in each case.
    def passing(over, under):
        def share(height):
            return 1 / (3 + 80 * (2 * np.hypot(50, height) - 100))

        return share(over) + share(under) - share(under + 2 * (60.5 - under))

    source, ear = road(LineString([(0, 0), (0, 0.01)]), height=60), points((100, 0), height=60.5)
    free = by_day(source, ear, {"name": "rls-90"})[0]
    for over, under in ((4, 4), (8, 3)):
        beam = layer(LineString([(50, -99), (50, 99)]), height=60.5 + over, min_height=60.5 - under, absorption=1)
        z = (1 / passing(over, under) - 3) / 80
        kw = np.exp(-np.sqrt((50 + z / 2) ** 2 * 100 / (2 * z)) / 2000)
        found = by_day(source, ear, {"name": "rls-90"}, barriers=beam)[0]
        assert found == pytest.approx(free - 10 * np.log10(3 + 80 * z * kw), abs=0.05)


@each_method
def test_the_higher_the_gap_beneath_a_wall_the_more_passes(method):
    long = LineString([(10, -400), (10, 400)])
    found = [
        by_day(STREET, points((30, 0)), method, barriers=layer(long, height=6, min_height=gap, absorption=1))[0]
        for gap in (0, 0.05, 0.3, 1, 3)
    ]
    assert (np.diff(found) > 0).all()
    assert found[1] - found[0] < 3


@with_plants
def test_an_archway_lets_sound_through_and_its_storey_screens(method):
    def house(archway):
        parts = [box(20, -60, 30, -2), box(20, -2, 30, 2), box(20, 2, 30, 60)]
        return layer(parts, height=15, min_height=[0, archway, 0], absorption=1)

    low, high = points((50, 0), height=1.5), points((40, 0), height=14)
    assert by_day(None, low, method, buildings=house(4))[0] > by_day(None, low, method, buildings=house(0))[0] + 10
    assert by_day(None, high, method, buildings=house(4))[0] < by_day(None, high, method)[0] - 8


@with_plants
def test_a_canopy_screens_upward_what_is_beneath_it(method):
    ears, canopy = points((20, 0), (20, 0), height=[1.5, 40]), layer(box(-9, -9, 9, 9), height=4.5, min_height=4)
    change = by_day(None, ears, method, buildings=canopy) - by_day(None, ears, method)
    assert change[0] == pytest.approx(0, abs=0.01)
    assert change[1] < -10
    assert "whose underside reflects nothing" in said(None, ears, method, buildings=canopy)


@with_plants
def test_a_raised_wall_reflects_only_what_strikes_it(method):
    source, ear = industry(Point(0, 0), height=8), points((0, 20), height=8)

    def level(**columns):
        return by_day(source, ear, method, barriers=layer(LineString([(5, -50), (5, 50)]), absorption=0, **columns))

    assert level(height=20, min_height=2) == same(level(height=20), 0.2)
    assert level(height=20, min_height=8.1) == same(by_day(source, ear, method))
    assert level(height=20)[0] > level(height=20, min_height=8.1)[0] + 2


def test_what_is_within_the_body_has_no_level_and_what_is_beneath_has():
    skyway = layer(box(40, -10, 60, 10), height=9, min_height=3)
    ears = points((50, 0), (50, 0), (50, 0), height=[2, 5, 11])
    assert np.isnan(by_day(None, ears, buildings=skyway)).tolist() == [False, True, False]
    for height, empty in ((2, 0), (4, 4)):
        grid = {"spacing": 10, "height": height, "extent": [X0 + 30, Y0 - 20, X0 + 70, Y0 + 20]}
        assert np.isnan(noisemap.run(project(buildings=skyway, grid=grid)).grid.levels["Lday"]).sum() == empty
    sources = industry([Point(50, 0), Point(0, 0)], height=[5, 1])
    assert "feature 1: lies inside a building" in said(sources, buildings=skyway)
    assert by_day(sources, buildings=skyway) == same(by_day(buildings=skyway))


def test_a_canopy_has_no_facade_and_no_people_and_a_skyway_none_beneath_it():
    shapes = [box(20, 20, 30, 30), box(40, 20, 50, 30), box(60, 20, 70, 30)]
    houses = layer(shapes, height=[6, 4.2, 12], min_height=[0, 3.8, 6])
    result = noisemap.run(project(buildings=houses, facades={"every_floor": True}))
    assert result.buildings.set_index("building")["people"].to_dict() == pytest.approx(
        {1: 160 / 45, 2: 0, 3: 160 / 45}, abs=0.01
    )
    assert result.facades.groupby("building")["height"].agg(set).to_dict() == {1: {1.5, 4.5}, 3: {7.5, 10.5}}


@each_kind
def test_an_underside_above_the_top_is_refused(kind):
    with pytest.raises(noisemap.InputError, match='field "min_height": the underside is not below the top'):
        said(**obstacle(kind, min_height=9))


@each_method
@pytest.mark.parametrize("underside", [0, 0.01])
def test_each_side_of_a_wall_has_its_own_absorption(method, underside):
    def level(ends, **absorption):
        wall = layer(LineString(ends), height=9, min_height=underside, **absorption)
        return by_day(STREET, points((-15, 0)), method, barriers=wall)

    northward = [(8, -99), (8, 99)]
    hard, soft = level(northward, absorption=0), level(northward, absorption=0.9)
    assert hard[0] > soft[0] + 1
    assert level(northward, absorption=0, absorption_left=0.9) == same(soft)
    assert level(northward[::-1], absorption=0, absorption_left=0.9) == same(hard)
    assert level(northward[::-1], absorption_left=0, absorption_right=0.9) == same(soft)


@each_method
@pytest.mark.parametrize("lift", [0, 12])
def test_a_slit_at_the_foot_of_a_wall_leaks_little_even_if_the_ray_runs_through_it(method, lift):
    # The road is on a bank or a deck, and the ray down to the ear passes 1 cm above the edge that the wall stands on.
    bank = across((-400, 12), (6, 12), (8, 0), (400, 0))
    street = road(LineString([(0, -150), (0, 150)]), **({"height": lift, "bridge": True, "width": 12} if lift else {}))
    tables, wall = {} if lift else {"terrain": bank}, LineString([(5.9, -150), (5.9, 150)])

    def level(gap):
        barriers = layer(wall, height=4, min_height=gap, absorption=1, bridge=bool(lift))
        return by_day(street, points((150, 0), (60, 0), height=4), method, barriers=barriers, **tables)

    closed, bare = level(0), by_day(street, points((150, 0), (60, 0), height=4), method, **tables)
    found = np.array([closed, level(0.02), level(0.05), level(0.1), bare])
    assert (np.diff(found, axis=0) > -0.3).all()
    assert found[1] == same(closed, 0.5)
    # 5 cm at 1.65 m, the nearest that a lane comes: z = 0.76 mm, and 1 / (3 - 80 z) - 1 / (3 + 80 z) is -18.7 dB.
    assert (found[2] < decibel_sum([closed, bare - 18.7], axis=0) + 0.5).all()


@each_method
@pytest.mark.parametrize("offset", [-0.05, 0.01, 0.05])
def test_a_panel_drawn_beside_its_plinth_still_screens(method, offset):
    def wall(x):
        return LineString([(x, -300), (x, 300)])

    ears = points((30, 0), (60, 0), height=1.5)
    whole = by_day(STREET, ears, method, barriers=layer(wall(10), height=5, absorption=1))
    parts = layer([wall(10), wall(10 + offset)], height=[2, 5], min_height=[0, 2], absorption=1)
    assert by_day(STREET, ears, method, barriers=parts) == same(whole, 1.5)


def test_nothing_beneath_the_joint_of_two_canopies_stands_on_a_wall():
    canopies = layer([box(90, -9, 100, 9), box(100, -9, 110, 9)], height=6, min_height=5)
    assert "stands on a wall" not in said(buildings=canopies)
    assert "stands on a wall" in said(buildings=canopies.assign(min_height=0))
