"""Bridges: their altitudes, decks and walls."""

import re

import numpy as np
import pytest
from matplotlib.image import imread
from shapely import LineString, Point, affinity, box

import noisemap
from tests.scenes import X0, Y0, layer, points, project, railway, road
from tests.site.heights import VALLEY, across, by_day, each_method, said, same

AXIS = LineString([(-150, 0), (150, 0)])
BELOW = points((0, 15), (0, 150), (220, 60), height=[4, 4, 2])


def at(z, *lines):
    return [LineString([(*place, z) for place in line.coords]) for line in lines]


@each_method
@pytest.mark.parametrize("gap", [0, 0.05, 0.8])
def test_a_deck_runs_on_through_forks_and_small_gaps(method, gap):
    lines = [LineString([(-150, 0), (0, 0)]), LineString([(150, 0), (gap, 0)]), LineString([(0, gap), (150, -20)])]
    expected = by_day(road(at(120, *lines), z="absolute"), BELOW, method, terrain=VALLEY)
    assert by_day(road(lines, bridge=True), BELOW, method, terrain=VALLEY) == same(expected)


@pytest.mark.parametrize("main", [[AXIS], [LineString([(-150, 0), (0, 0)]), LineString([(0, 0), (150, 0)])]])
def test_a_ramp_hangs_from_the_bridge_and_does_not_pull_it_down(main):
    ramp = [(0, 0, 120), (60, -250, 100)]
    twin = road([*at(120, *main), LineString(ramp)], z="absolute")
    drawn = road([*main, LineString([place[:2] for place in ramp])], bridge=True)
    assert by_day(drawn, BELOW, terrain=VALLEY) == same(by_day(twin, BELOW, terrain=VALLEY))


def test_a_roundabout_on_a_bridge_is_level_with_its_arms():
    lines = [Point(0, 0).buffer(20).exterior, LineString([(-150, 0), (-20, 0)]), LineString([(20, 0), (150, 0)])]
    lines = [LineString(line.coords) for line in lines]
    expected = by_day(road(at(120, *lines), z="absolute"), BELOW, terrain=VALLEY)
    assert by_day(road(lines, bridge=True), BELOW, terrain=VALLEY) == same(expected)


def test_a_bridge_starts_from_the_banks_that_lead_to_it():
    lines = [LineString([(-200, 0), (-30, 0)]), LineString([(-30, 0), (30, 0)]), LineString([(30, 0), (200, 0)])]
    columns = {"bridge": [False, True, False], "earthwork": True, "width": 10}
    expected = by_day(road(at(6, *lines), z="absolute", **columns), BELOW)
    assert by_day(road(lines, height=[6, 0, 6], **columns), BELOW) == same(expected)


@each_method
def test_a_deck_screens_like_a_building_under_the_road(method):
    line, ears = LineString([(-300, 0), (300, 0)]), points((0, 15), (0, 30), (0, 30), height=[1.5, 4, 25])
    block = layer(box(-300, -7, 300, 7), height=10, absorption=1)
    method = method | {"lateral_diffraction": False}
    expected = by_day(road(line, height=10, width=14), ears, method, buildings=block)
    assert by_day(road(line, height=10, bridge=True, width=14), ears, method) == same(expected, 0.15)
    assert "so the bridge has no deck" in said(road(line, height=10, bridge=True), ears, method)


def test_the_ground_on_a_deck_is_hard():
    line, ear, soft = LineString([(-300, 0), (300, 0)]), points((0, 38), height=11), {"default": 1.0}
    expected = by_day(road(line), points((0, 38), height=1))
    assert by_day(road(line, height=10, bridge=True, width=80), ear, ground=soft) == same(expected, 0.15)


@each_method
def test_a_curved_deck_has_no_cracks(method):
    bend = LineString([(200 * np.sin(a), 200 * np.cos(a) - 200) for a in np.linspace(-0.2, 0.2, 9)])
    ears, method = points((0, 15), (10, -25), height=1.5), method | {"lateral_diffraction": False}
    block = layer(bend.buffer(6, cap_style="flat", join_style="bevel"), height=10, absorption=1)
    expected = by_day(road(bend, height=10, width=12), ears, method, buildings=block)
    assert by_day(road(bend, height=10, bridge=True, width=12), ears, method) == same(expected, 0.25)


def test_a_deck_screens_what_is_right_beneath_it():
    ears = points((0, 0), (0, 6.9), (0, 7.1), height=2)
    found = by_day(road(AXIS, height=10, bridge=True, width=14), ears)
    assert found[1] == pytest.approx(found[2], abs=0.5)
    assert (found < by_day(road(AXIS, height=10), ears) - 15).all()


@each_method
@pytest.mark.parametrize("width", [None, 14])
def test_a_wall_stands_on_its_deck(method, width):
    wall, ears = affinity.translate(AXIS, 0, 6), points((0, 40), (0, 40), height=[4, 21])
    method = method | {"lateral_diffraction": False}
    dam = layer(box(-150, -7, 150, 7), roof_z=120, absorption=1) if width else None
    top = {"path": layer(at(123, wall), absorption=0.8), "z": "absolute"}
    expected = by_day(
        road(at(120, AXIS), "absolute", width=width), ears, method, terrain=VALLEY, buildings=dam, barriers=top
    )
    on_deck = layer(wall, height=3, bridge=True, absorption=0.8)
    found = by_day(road(AXIS, bridge=True, width=width), ears, method, terrain=VALLEY, barriers=on_deck)
    assert found == same(expected, 0.15)
    assert found[0] < by_day(road(AXIS, bridge=True), ears, method, terrain=VALLEY)[0] - 12


def test_a_wall_that_is_not_marked_is_named():
    wall = layer(affinity.translate(AXIS, 0, 6), height=3)
    assert "runs along a bridge" in said(road(AXIS, bridge=True), terrain=VALLEY, barriers=wall)
    assert "runs along" not in said(road(AXIS, bridge=True), terrain=VALLEY, barriers=wall.assign(bridge="no"))


def test_a_wall_runs_on_from_the_deck_to_the_ground():
    lines = [LineString([(-300, 0), (-150, 0)]), AXIS, LineString([(150, 0), (300, 0)])]
    walls, ears = [affinity.translate(line, 0, 6) for line in lines], points((200, 40), (140, 40))

    def level(shapes, bridge):
        barriers = layer(shapes, height=3, bridge=bridge, absorption=0.8)
        return by_day(road(lines, bridge=[False, True, False], width=14), ears, terrain=VALLEY, barriers=barriers)

    assert level(LineString([(-300, 6), (300, 6)]), True) == same(level(walls, [False, True, False]), 0.15)


@each_method
def test_the_road_beneath_a_bridge_and_its_wall_is_still_heard(method):
    valley_road, ear = LineString([(0, -300), (0, -5)]), points((0, 40))
    expected = by_day(road(valley_road), ear, method, terrain=VALLEY)
    top = layer(at(123, affinity.translate(AXIS, 0, 6)), absorption=0.8)
    both = road([valley_road, AXIS], bridge=[False, True], width=14, q1_day=[1000, 0])
    for sources, column in ((both, "bridge"), (road(valley_road), "bridge"), (road(valley_road), "min_height")):
        barriers = {"path": top.assign(**{column: 20 if column == "min_height" else True}), "z": "absolute"}
        assert by_day(sources, ear, method, terrain=VALLEY, barriers=barriers) == same(expected)
    assert "closed down to the ground" in said(
        road(valley_road), ear, terrain=VALLEY, barriers={"path": top, "z": "absolute"}
    )


def test_a_train_on_a_deck_is_mirrored_in_its_wall():
    wall, ear = affinity.translate(AXIS, 0, 3.5), points((0, 40), height=14)
    block = layer(box(-150, -5, 150, 5), height=10, absorption=1)

    def gain(source, **tables):
        return by_day(source, ear, **tables) - by_day(source, ear, {"train_reflections": 0}, **tables)

    expected = gain(railway(AXIS, height=10), buildings=block, barriers=layer(wall, height=13, absorption=0))
    on_deck = layer(wall, height=3, bridge=True, absorption=0)
    assert expected[0] > 1
    assert gain(railway(AXIS, height=10, bridge="yes", width=10), barriers=on_deck) == same(expected, 0.15)


def test_a_gradient_that_no_road_has_is_named():
    ravine = across((-400, 8), (-30, 8), (-15, 0), (15, 0), (30, 8), (400, 8))
    place = re.search(r"has a gradient of 53 % near (\d+), (\d+)", said(road(AXIS), terrain=ravine)).groups()
    assert (15 <= abs(int(place[0]) - X0) <= 30, int(place[1])) == (True, Y0)
    lines = [LineString([(-150, 0), (-30, 0)]), LineString([(-30, 0), (30, 0)]), LineString([(30, 0), (150, 0)])]
    assert "gradient" not in said(road(lines, bridge=[False, True, False]), terrain=ravine)
    assert "gradient" not in said(road(AXIS), terrain=across((-400, 0), (400, 120)))
    assert "which no railway has" in said(railway(AXIS), terrain=across((-400, 0), (400, 120)))


def test_a_road_in_the_air_is_named():
    assert "floats more than 2 m" in said(road(at(120, AXIS), z="absolute"), terrain=VALLEY)
    assert "floats" not in said(road(at(120, AXIS), z="absolute", bridge=True, width=9), terrain=VALLEY)


def test_explain_draws_the_deck(tmp_path):

    def deck_pixels(width):
        source = road(AXIS, height=10, bridge=True, width=width)
        noisemap.explain(project(source, points((0, 30))), 1, tmp_path / str(width))
        pixels = imread(next((tmp_path / str(width)).glob("*.png")))[:, :, :3]
        return (abs(pixels * 255 - [0xD9, 0xB3, 0x8C]).max(axis=2) < 1).sum()

    assert deck_pixels(14) > 1000 > 10 > deck_pixels(None)


LOOSE = {
    "gap": [[(-150, 0), (0, 0)], [(3, 0), (150, 0)]],
    "overlap": [[(-150, 0), (2, 0)], [(150, 0), (-2, 0)]],
    "carriageways": [[(-150, 0), (0, 0)], [(0, 4), (150, 4)], [(150, -4), (0, -4)]],
    "slip roads": [[(-150, 0), (150, 0)], [(-3, 5), (-150, 30)], [(3, 5), (150, 30)]],
}


@pytest.mark.parametrize("lines", LOOSE.values(), ids=LOOSE)
def test_pieces_that_miss_each_other_stay_aloft(lines):
    lines = [LineString(line) for line in lines]
    valley_road = LineString([(0.5, -300), (0.5, 300)])
    drawn = road([*lines, valley_road], bridge=[True] * len(lines) + [False])
    twin = road([*at(120, *lines), *at(100, valley_road)], z="absolute")
    assert by_day(drawn, BELOW, terrain=VALLEY) == same(by_day(twin, BELOW, terrain=VALLEY))


def test_loose_ends_are_named():
    assert "rests on a bridge" in said(road(list(map(LineString, LOOSE["gap"])), bridge=True), terrain=VALLEY)
    assert "meets nothing" in said(road(LineString([(-150, 0), (0, 0)]), bridge=True), terrain=VALLEY)
    assert "meets no" not in said(road([AXIS, affinity.translate(AXIS, 0, 9)], bridge=True), terrain=VALLEY)


def test_a_wall_takes_the_deck_on_whose_edge_it_stands():
    lines, wall = [AXIS, affinity.translate(AXIS, 0, 19)], affinity.translate(AXIS, 0, 12)
    roads, ear = road(lines, bridge=True, height=[15, 6], width=[24, 6]), points((0, 80), height=12)
    top = {"path": layer(at(18, wall), min_height=15, absorption=1), "z": "absolute"}
    on_deck = layer(wall, height=3, bridge=True, absorption=1)
    assert by_day(roads, ear, barriers=on_deck) == same(by_day(roads, ear, barriers=top), 0.15)
    assert "different levels" not in said(roads, ear, barriers=on_deck)
    assert "different levels" in said(road(lines, bridge=True, height=[15, 6], width=[24, 14]), ear, barriers=on_deck)


def test_a_road_on_a_building_does_not_float():
    assert "floats" not in said(road(AXIS, height=10), buildings=layer(box(-151, -7, 151, 7), height=10))
    assert "floats" in said(road(AXIS, height=10), buildings=layer(box(-151, -7, 0, 7), height=10))
