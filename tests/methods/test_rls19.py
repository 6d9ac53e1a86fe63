"""RLS-19 beyond its test tasks, by hand and against twins."""

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.methods import METHODS
from tests.scenes import layer, points, project, route

STREET = LineString([(0, -200), (0, 200)])


def scene(source, receivers=None, **tables):
    return project(source, receivers, {"name": "rls-19", "target_error": 0}, ground=None, **tables)


def power(shape=STREET, **columns):
    return noisemap.emission(scene({"kind": "road", "path": layer(shape, **columns)}))["lwa"].to_numpy()


def heard(*arguments, **tables):
    return noisemap.run(scene(*arguments, **tables)).receivers["Lday"].to_numpy()


@pytest.mark.parametrize(
    "cases", [cases for name in ("rls-19", "schall-03") for _, _, cases in METHODS[name].figures], ids=str
)
def test_the_figures_of_the_german_methods_hold(cases):
    found = list(cases())
    assert len(found) >= 20
    assert [one for one in found if one.excess > 0] == []


def test_a_daily_total_is_the_counts_of_table_2():
    counts = {"m_day": 555, "p1_day": 3, "p2_day": 11, "m_night": 140, "p1_night": 10, "p2_night": 25}
    assert power(aadt=10_000, road_class="motorway", speed=130) == pytest.approx(
        power(**counts, speed=130, v_lkw1=90, v_lkw2=90)
    )


def test_cars_alone_by_hand():
    expected = 10 * np.log10(1000 / 50) + 88 + 10 * np.log10(1 + 2.5**3.06) - 30
    assert power(m_day=1000, p1_day=0, p2_day=0, m_night=0, speed=50)[0] == pytest.approx(expected, abs=0.005)


def test_a_car_park_by_hand():
    found = power(box(0, 0, 50, 20), spaces=40, park_use="service-area", parked="lorries")
    assert found == pytest.approx(63 + 10 * np.log10(40 * np.array([1.5, 0.8])) + 10 - 30, abs=0.005)


def test_lanes_are_a_line_for_each_direction_with_its_own_gradient():
    up, down = LineString([(5.25, -200), (5.25, 200)]), LineString([(-5.25, 200), (-5.25, -200)])
    twin = route("rls-19", [up, down], trains=0.5, oneway="yes", slope=[8, -8])
    ears = points((12, 0), (-12, 0))
    found = heard(route("rls-19", STREET, lanes=4, slope=8), ears)
    assert found == pytest.approx(heard(twin, ears), abs=0.01)
    assert found[0] > found[1] + 0.1  # uphill is the louder side


def test_a_junction_raises_the_road_near_it_and_not_the_receiver():
    piece = route("rls-19", LineString([(0, -0.5), (0, 0.5)]))
    plain = heard(piece)
    for place, kind, rise in (((0, 60), "lights", 1.5), ((0, 60), "roundabout", 1.0), ((125, 0), "lights", 0)):
        assert heard(piece, junctions=layer(Point(place), type=kind)) - plain == pytest.approx(rise, abs=0.01)
    with pytest.raises(noisemap.InputError, match='"crossing" is unknown'):
        heard(piece, junctions=layer(Point(0, 60), type="crossing"))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"aadt": 5000, "speed": 50}, "road_class"),
        ({"m_day": 100, "m_night": 10, "speed": 50}, "p1_day"),
        ({"aadt": 5000, "road_class": "state", "speed": 50, "surface": "NL01"}, "sma-5-8"),
    ],
)
def test_what_is_lacking_is_named(columns, words):
    with pytest.raises(noisemap.InputError, match=words):
        power(**columns)


def test_a_road_that_only_passes_a_junction_is_named_and_can_be_exempted():
    lights = layer(Point(60, 0))
    lines = [STREET, LineString([(60, 0), (60, 50)]), LineString([(60, 50), (60, 200)])]
    said = noisemap.run(scene(route("rls-19", lines, id=list("abc")), junctions=lights)).record["warnings"]
    (message,) = [one for one in said if "at_junctions" in one]
    assert "feature a," in message and "more" not in message
    exempt = route("rls-19", STREET, at_junctions=False)
    assert heard(exempt, junctions=lights) == pytest.approx(heard(route("rls-19", STREET)), abs=0.01)
