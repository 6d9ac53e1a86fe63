"""What stands on roofs, and pitched ones."""

import pytest
from shapely import LineString, Point, box

import noisemap
from tests.inputs import city_gml
from tests.scenes import industry, layer, points, project, road
from tests.site.heights import across, by_day, each_method, said, same, with_plants

HALL = layer(box(-20, -20, 20, 20), height=10, absorption=0.2)
STEPPED = layer([box(-20, -20, 0, 20), box(0, -20, 20, 20)], height=[6, 12], absorption=0.2)
FAN, SCREEN = industry(Point(0, 0), height=None, above_roof=1), LineString([(3, -6), (3, 6)])


@with_plants
def test_a_screen_and_a_receiver_stand_on_their_roofs(method):
    houses = layer([box(-20, -20, 20, 20), box(95, -5, 105, 5)], height=[10, 11], absorption=0.2)
    twin = {"buildings": houses, "barriers": layer(SCREEN, height=13, absorption=0.8)}
    tables = {"buildings": houses, "barriers": layer(SCREEN, above_roof=3, absorption=0.8)}
    expected = by_day(FAN, points((100, 0), height=12.5), method, **twin)
    assert by_day(FAN, points((100, 0), above_roof=1.5), method, **tables) == same(expected, 1e-6)


def test_a_screen_within_its_building_is_named_and_one_with_no_roof_refused():
    assert 'on a roof, give "above_roof"' in said(FAN, buildings=HALL, barriers=layer(SCREEN, height=3))
    for tables in ({"barriers": layer(SCREEN, above_roof=3)}, {"receivers": points((9, 9), above_roof=1)}):
        with pytest.raises(noisemap.InputError, match='"above_roof": there is no building under it'):
            said(**tables)


def test_a_screen_on_a_canopy_leaves_the_space_beneath_open():
    canopy, ear = layer(box(30, -30, 40, 30), height=5, min_height=4.5), points((80, 0), height=1.5)
    screen = layer(LineString([(35, -30), (35, 30)]), above_roof=3)
    assert by_day(None, ear, buildings=canopy, barriers=screen) == same(by_day(None, ear))


@with_plants
@pytest.mark.parametrize("shape", [lambda a, b: box(a, -20, b, 20), lambda a, b: LineString([(a, 3), (b, 3)])])
def test_areas_and_lines_follow_each_roof(method, shape):
    def level(shapes):
        source = industry(shapes, height=None, above_roof=0.5)
        return by_day(source, points((-30, 0), height=2), method, buildings=STEPPED)

    assert level(shape(-19, 20)) == same(level([shape(-19, 0), shape(0, 20)]), 0.15)


def test_so_does_a_screen():
    def level(barriers):
        ears = points((-10, 60), (10, 60), height=14)
        source = industry([Point(-10, 0), Point(10, 0)], height=None, above_roof=1)
        return by_day(source, ears, buildings=STEPPED, barriers=barriers)

    twin = layer([LineString([(-19, 5), (0, 5)]), LineString([(0, 5), (19, 5)])], height=[9, 15])
    assert level(layer(LineString([(-19, 5), (19, 5)]), above_roof=3)) == same(level(twin))


def city(folder, *buildings):
    (folder / "city.gml").write_text(city_gml.model(*buildings))
    return {"path": folder / "city.gml", "defaults": {"absorption": 1}}


@each_method
@pytest.mark.parametrize("altitude", [None, 50])
def test_a_pitched_roof_screens_with_its_ridge(tmp_path, method, altitude):
    # The roof overhangs by 1 m, so it meets the walls 1 m above its own edge.
    foot, ears = altitude or 0, points((45, 0), (36, 0), (80, 0), height=[4, 1.5, 12])
    house = city(tmp_path, city_gml.building("house", city_gml.lod2((20, -400, 30, 400), foot, foot + 4, foot + 10)))
    tables = {"terrain": across((-99, altitude), (99, altitude))} if altitude else {}
    street, block = road(LineString([(0, -60), (0, 60)])), box(20, -400, 30, 400)
    twin = {
        "buildings": layer(block, height=5, absorption=1),
        "barriers": layer(LineString([(25, -400), (25, 400)]), height=10, absorption=1),
    }
    found = by_day(street, ears, method, buildings=house, **tables)
    assert found == same(by_day(street, ears, method, **twin, **tables), 0.1)
    assert found[2] > by_day(street, ears, method, buildings=layer(block, height=10, absorption=1), **tables)[2] + 0.5


def test_what_stands_on_a_pitched_roof_counts_from_its_surface(tmp_path):
    house = city(tmp_path, city_gml.building("house", city_gml.lod2((20, -9, 30, 9), 0, 4, 10)))
    expected = by_day(industry(Point(22, 0), height=8), buildings=house)
    assert by_day(industry(Point(22, 0), height=None, above_roof=1), buildings=house) == same(expected, 1e-3)
    attic = industry([Point(22, 0), Point(0, 0)], height=[6.5, 1])
    assert "feature 1: lies inside a building" in said(attic, buildings=house)
    assert by_day(attic, buildings=house) == same(by_day(buildings=house), 1e-6)


def test_a_gable_reflects(tmp_path):
    house = city(tmp_path, city_gml.building("house", city_gml.lod2((-10, 10, 10, 30), 0, 3, 14)))
    house["defaults"] = {"absorption": 0}
    source, ear = industry(Point(-2, 0), height=7), points((2, 0), height=7)
    expected = by_day(source, ear, buildings=layer(box(-10, 10, 10, 30), height=14, absorption=0))
    assert expected[0] > by_day(source, ear)[0] + 0.1
    assert by_day(source, ear, buildings=house) == same(expected, 0.01)


def test_a_cadastral_canopy_is_open_beneath(tmp_path):
    inner = "<bldg:function>51009_1610</bldg:function>" + city_gml.lod1((-25, 8, 25, 20), 100, 105)
    canopy, street, ear = (
        city(tmp_path, city_gml.building("canopy", inner)),
        road(LineString([(-50, 0), (50, 0)])),
        points((0, 28)),
    )
    for tables in ({}, {"terrain": across((-99, 100), (99, 100))}):
        assert by_day(street, ear, buildings=canopy, **tables) == same(by_day(street, ear, **tables))
    assert "is a canopy, and taken as open up to 0.5 m below its roof: 1 in" in said(street, ear, buildings=canopy)


def test_a_cadastral_bridge_carries_its_road(tmp_path):
    inner = "<bldg:function>53001_1800</bldg:function>" + city_gml.lod1((-65, -6, 65, 6), 107, 108)
    slab, valley = (
        city(tmp_path, city_gml.building("b", inner)),
        across((-65, 107.7), (-30, 100), (30, 100), (65, 107.7)),
    )
    lines, ears = [LineString([(-65, 0), (65, 0)]), LineString([(0, -100), (0, 100)])], points((30, 25), (8, 12))
    twin = [LineString([(*place, z) for place in line.coords]) for line, z in zip(lines, (108, 100), strict=True)]
    expected = by_day(road(twin, z="absolute", bridge=[True, False], width=[12, None]), ears, terrain=valley)
    sources = road(lines, bridge=[True, False])
    assert by_day(sources, ears, terrain=valley, buildings=slab | {"decks": True}) == same(expected)
    assert by_day(sources, ears, terrain=valley, buildings=slab) == same(
        by_day(road(twin, "absolute"), ears, terrain=valley)
    )
    assert "set decks = true" in said(sources, ears, terrain=valley, buildings=slab)
    assert by_day(sources, ears, buildings=slab) == same(by_day(sources, ears))
    assert "is a bridge, and left out" in said(sources, ears, buildings=slab)


HOUSE, ANNEX = (20, -10, 30, 10), (30, -10, 45, 10)


@pytest.fixture
def annexed(tmp_path):
    """A house with a low annex: as one LoD2 building, and as two blocks."""
    one = city(tmp_path, city_gml.building("house", city_gml.with_annex(HOUSE, 15, ANNEX, 3)))
    return one | {"defaults": {"absorption": 0.1}}, layer([box(*HOUSE), box(*ANNEX)], height=[15, 3], absorption=0.1)


@pytest.mark.parametrize("facades", [{"every_floor": True}, {"height": 4}])
def test_each_wall_has_facade_points_up_to_its_own_eaves(annexed, facades):
    def table(buildings):
        found = noisemap.run(project(industry(Point(80, 3), height=9), buildings=buildings, facades=facades)).facades
        return found.assign(x=found.geometry.x.round(2), y=found.geometry.y.round(2)).sort_values(["x", "y", "height"])

    found, expected = map(table, annexed)
    assert found[["x", "y", "height"]].to_numpy() == pytest.approx(expected[["x", "y", "height"]].to_numpy())
    assert found["Lday"].max() == pytest.approx(expected["Lday"].max(), abs=0.2)


@pytest.mark.parametrize("shape", [box(32, -8, 43, 8), LineString([(34, -8), (34, 8)]), Point(34, 0)])
def test_a_source_on_an_annex_stays_there_and_the_wall_above_reflects(annexed, shape):
    source, ears = industry(shape, height=None, above_roof=1), points((-20, 0), (90, 0), height=[4, 9])
    found, expected = (by_day(source, ears, {"lateral_diffraction": False}, buildings=one) for one in annexed)
    assert found == same(expected, 0.3)


def test_an_upright_area_stands_on_a_roof():
    def level(**columns):
        return by_day(industry(SCREEN, **columns), buildings=HALL)

    assert level(height=None, above_roof=0.5, top=3) == same(level(height=10.5, top=13), 1e-3)
