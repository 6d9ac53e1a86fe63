"""Rules of the method, against hand arithmetic."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import noisemap
from noisemap.acoustics.air import air_absorption
from noisemap.acoustics.bands import midband
from noisemap.kernels.cnossos.bands import diffraction
from noisemap.kernels.simd import decay
from tests.scenes import AIR, OCTAVES, A, bands, day, decibel_sum, industry, layer, levels, points, project, road

STILL = {"favourable": 0}


def over_hard_ground(distance, lw=93.0):
    return lw - 20 * np.log10(distance) - 11 - AIR * distance + 3


def paths(*arguments, **tables):
    return sorted(noisemap.explain(project(*arguments, **tables), 1).paths["path"])


def test_air_absorbs_as_the_standard_tabulates():
    assert air_absorption(midband(OCTAVES), 10, 70, 1013.25) == pytest.approx(AIR, abs=6e-7)


@pytest.mark.parametrize("x", [0, 1e-3, 0.7, 9, 45, 60])
def test_the_polynomial_is_the_exponential(x):
    assert 10 * np.log10(decay(np.float32(x))) == pytest.approx(-10 * x * np.log10(np.e), abs=0.002)


@pytest.mark.parametrize(("delta", "expected"), [(0.0, 4.77), (0.175, 10.0), (-0.05, 0.0), (-1.0, 0.0)])
def test_diffraction_fades_out_as_the_edge_sinks(delta, expected):
    assert 10 * np.log10(diffraction(*np.float32([delta, 1, 1]))) == pytest.approx(expected, abs=0.01)


def test_free_field_over_hard_ground():
    assert bands() == pytest.approx(over_hard_ground(np.hypot(100, 3)), abs=0.005)


def test_a_receiver_straight_above_the_source():
    assert bands(receivers=points((0, 0), height=11)) == pytest.approx(over_hard_ground(10), abs=0.005)


def test_lden_weights_the_periods():
    result = noisemap.run(project(industry(Point(0, 0), hours_day=12, hours_evening=1, hours_night=0.8))).receivers
    by_day = decibel_sum(over_hard_ground(np.hypot(100, 3)) + A)
    lden = by_day + 10 * np.log10((12 + 1 * 10**0.5 + 0.8 * 10) / 24)
    assert result.iloc[0, 5:9].tolist() == pytest.approx([by_day, by_day - 6.02, by_day - 10, lden], abs=0.005)


def test_favourable_conditions_count_by_period_and_direction_of_travel():
    # 600 m over hard ground: Aground is -3 dB in H, and -3 (1 + 2 (1 - 150/600)) = -7.5 dB in F.
    around = points((0, 600), (600, 0), (0, -600), (-600, 0), (424.264, 424.264))
    weather = {"favourable": {"day": [1, 0, 0.25, 0], "evening": 0.5, "night": [0, 1, 0, 0]}}
    gain = levels(receivers=around, atmosphere=weather) - decibel_sum(over_hard_ground(600) + A)
    p = np.array([[1, 0, 0.25, 0, 0.5], [0.5] * 5, [0, 1, 0, 0, 0.5]]).T
    assert gain == pytest.approx(10 * np.log10(1 - p + p * 10**0.45), abs=0.005)


def test_max_distance_holds_for_sources_and_for_images():
    wall = layer(LineString([(-50, 40), (150, 40)]), height=30)  # the image is 128.06 m away
    assert np.isnan(day(method={"max_distance": 99.9}))
    assert paths(method={"max_distance": 100}, barriers=wall) == ["direct"]
    assert paths(method={"max_distance": 128.1}, barriers=wall) == ["direct", "reflection"]


def test_a_tall_wall_adds_its_image_less_what_it_absorbs():
    wall = layer(LineString([(-50, 40), (150, 40)]), height=30, absorption=0.2)
    image = over_hard_ground(np.sqrt(100**2 + 80**2 + 3**2)) + 10 * np.log10(0.8)
    assert bands(barriers=wall) == pytest.approx(decibel_sum([over_hard_ground(np.hypot(100, 3)), image], 0), abs=0.005)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_a_street_canyon_has_two_images_of_each_order(order):
    walls = layer([LineString([(-50, y), (150, y)]) for y in (-10, 10)], height=60, absorption=0)
    images = [over_hard_ground(np.sqrt(100**2 + (20 * k) ** 2 + 3**2)) for k in range(-order, order + 1)]
    got = bands(barriers=walls, method={"reflection_order": order}, atmosphere=STILL)
    assert got == pytest.approx(decibel_sum(images, 0), abs=0.005)


@pytest.mark.parametrize(("length", "reflects"), [(0.79, False), (0.81, True)])
def test_a_reflector_must_be_half_a_metre_wide_as_the_ray_sees_it(length, reflects):
    # The cosine of the angle of incidence is 40 / 64.03, so the limit is 0.80 m.
    wall = layer(LineString([(50 - length / 2, 40), (50 + length / 2, 40)]), height=30)
    assert ("reflection" in paths(barriers=wall)) is reflects


@pytest.mark.parametrize(("height", "reflects"), [(0.49, False), (0.51, True)])
def test_a_reflector_must_be_half_a_metre_high(height, reflects):
    wall = layer(LineString([(0, 40), (100, 40)]), height=height)
    assert (
        "reflection" in paths(industry(Point(0, 0), height=0.1), points((100, 0), height=0.1), barriers=wall)
    ) is reflects


def test_a_wall_reflects_once_however_it_is_drawn():
    whole = LineString([(40, 40), (60, 40)])
    bits = [LineString([(x, 40), (x + 0.25, 40)]) for x in np.arange(40, 60, 0.25)]  # the ray meets a joint
    expected = day(barriers=layer(whole, height=9))
    for shapes in (bits, [whole, whole.reverse()], [shapely.segmentize(whole, 0.2)]):
        assert day(barriers=layer(shapes, height=9)) == pytest.approx(expected, abs=0.001)
    assert day(buildings=layer([box(40, 40, 60, 50)] * 2, height=9)) == pytest.approx(expected, abs=0.001)


def test_a_building_screens_alike_in_one_piece_in_two_or_overlapping():
    expected = bands(buildings=layer(box(40, -20, 50, 15), height=10))
    for parts in ([box(40, -20, 50, 0), box(40, 0, 50, 15)], [box(40, -20, 50, 6), box(40, 3, 50, 15)]):
        assert bands(buildings=layer(parts, height=10)) == pytest.approx(expected, abs=0.005)
    hidden = layer([box(40, -20, 50, 15), box(42, -5, 50, 5)], height=[10, 6])
    assert bands(buildings=hidden) == pytest.approx(expected, abs=0.005)


def test_only_point_sources_have_lateral_paths_and_no_closed_yard():
    house = layer(box(40, -10, 50, 10), height=10, absorption=1)
    assert paths(buildings=house) == ["direct", "left", "right"]
    assert paths(buildings=house, method={"lateral_diffraction": False}) == ["direct"]
    assert set(paths(industry(LineString([(0, -1), (0, 1)])), buildings=house)) == {"direct"}
    yard = layer(box(80, -20, 120, 20).difference(box(90, -10, 110, 10)), height=10, absorption=1)
    assert paths(buildings=yard) == ["direct"]


@pytest.mark.parametrize(
    ("place", "outside"),
    [((100, 0), (99.995, 0)), ((110, 3), (110.005, 3)), ((110, 10), (110.005, 10))],
    ids=["on a wall", "behind", "on a corner"],
)
def test_a_receiver_on_an_edge_hears_what_one_just_outside_does(place, outside):
    house = layer(box(100, -10, 110, 10), height=10, absorption=0.2)
    on_edge, beside = levels(industry(Point(0, 60)), points(place, outside), buildings=house)[:, 0]
    assert on_edge == pytest.approx(beside, abs=0.01)


def test_a_line_drawn_on_a_wall_radiates_from_just_before_it():
    house, gate = layer(box(-10, -10, 0, 10), height=10, absorption=1), industry(LineString([(0, -2), (0, 2)]))
    with pytest.warns(noisemap.InputWarning, match="lies on a wall"):
        assert day(gate, buildings=house) == pytest.approx(day(gate), abs=0.005)


def test_a_road_is_silent_under_a_building():
    house = layer(box(-5, -10, 5, 10), height=10, absorption=1)
    parts = [LineString([(0, -50), (0, -10)]), LineString([(0, 10), (0, 50)])]
    with pytest.warns(noisemap.InputWarning, match="silent there, for 20 m"):
        through = day(road(LineString([(0, -50), (0, 50)])), buildings=house, method={"target_error": 0})
    assert through == pytest.approx(day(road(parts), buildings=house, method={"target_error": 0}), abs=0.01)


def test_the_ground_under_a_road_is_hard_whatever_the_map_says():
    scene = project(road(LineString([(0, -0.05), (0, 0.05)])), points((60.75, 0)), ground={"default": 1.0})
    # G' = Gpath dp / (30 (zs + zr)) = 60.75 / 121.5
    assert noisemap.explain(scene, 1).terms["Gpath_prime_SR_H"][0] == pytest.approx(0.5, abs=1e-3)


def test_a_receiver_inside_a_building_has_no_level_but_one_above_it_has():
    with pytest.warns(noisemap.InputWarning, match="feature 1: lies inside a building"):
        got = levels(
            receivers=points((100, 0), (100, 0), height=[4, 30]), buildings=layer(box(95, -5, 105, 5), height=8)
        )
    assert np.isnan(got[0]).all()
    assert got[1, 0] == pytest.approx(decibel_sum(over_hard_ground(np.hypot(100, 29)) + A), abs=0.005)


def test_explained_paths_add_up_to_the_level():
    sources = [road(LineString([(0, -200), (10, 200)])), industry([Point(20, 5), box(0, 30, 20, 50)], lw=[90, 70])]
    scene = project(sources, buildings=layer([box(40, -10, 50, 10), box(60, 30, 120, 40)], height=9))
    explanation, result = noisemap.explain(scene, 1), noisemap.run(scene)
    for period in ("Lday", "Levening", "Lnight"):
        assert decibel_sum(explanation.paths[period]) == pytest.approx(result.receivers[period][0], abs=1e-4)
    rows = explanation.terms.query("band == '500'").dropna(subset="LH").fillna({"Labs": 0, "Dretrodif_H": 0})
    total = rows["LW"] + rows["Labs"] - rows["Dretrodif_H"] - rows["Adiv"] - rows["Aatm"] - rows["Aboundary_H"]
    assert total.to_numpy() == pytest.approx(rows["LH"].to_numpy(), abs=1e-3)
