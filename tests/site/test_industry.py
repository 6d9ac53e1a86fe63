"""Directivity, routes, shots, upright areas and roofs."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, Point, Polygon, box

import noisemap
from tests.kernels.test_target_error import STILL, summed_over_hard_ground
from tests.scenes import OCTAVES, bands, day, decibel_sum, industry, layer, levels, points, project, random_town

METHODS = pytest.mark.parametrize("method", ["bub", "iso9613-2"])
# Falls by 1 dB every 10° from the axis, and twice as fast at 8 kHz.
CONE = pd.DataFrame({"directivity": "p", "angle": [0, 180], "d": [0, -18], "d_8000": [0, -36]})
SIDES = pd.DataFrame({"directivity": "p", "azimuth": [0, 90, 180, 270], "d": [0, -4, -10, 6]})
DOME = pd.DataFrame(
    {"directivity": "p", "azimuth": [0, 180, 0, 180], "elevation": [0, 0, 90, 90], "d": [0, -6, -9, -9]}
)


def aimed(table, shape=None, **columns):
    return industry(shape or Point(0, 0), directivity="P", **columns) | {"directivity": table}


@METHODS
@pytest.mark.parametrize(
    ("table", "facing", "place", "expected"),
    [
        (CONE, {"azimuth": 90}, (100, 0, 1), [0] * 8),
        (CONE, {"azimuth": 45.5}, (100, 0, 1), [-4.45] * 7 + [-8.9]),
        (CONE, {"tilt": 90}, (30, 0, 31), [-4.5] * 7 + [-9]),
        (SIDES, {"azimuth": 0}, (100, 0, 40), [-4] * 8),
        (SIDES, {"azimuth": 135}, (100, 0, 1), [3] * 8),
        (DOME, {"azimuth": 0}, (-30, 0, 31), [-6] * 8),
    ],
)
def test_directivity_is_read_by_angle_and_band(method, table, facing, place, expected):
    heard, settings = points(place[:2], height=place[2]), {"name": method}
    assert bands(aimed(table, **facing), heard, settings) - bands(None, heard, settings) == pytest.approx(
        expected, abs=0.005
    )


@METHODS
def test_turning_a_source_with_its_scene_changes_no_level(method):
    def turned(degrees):
        def turn(frame):
            return frame.set_geometry(frame.rotate(-degrees, origin=(500_000, 5_700_000)))

        town = random_town(3, count=12)
        sources = [
            aimed(DOME, Point(-15, 20), azimuth=20 + degrees, tilt=10),
            aimed(SIDES, LineString([(0, -20), (90, -25)]), lw=70),
        ]
        sources = [source | {"path": turn(source["path"])} for source in sources]
        tables = {name: turn(town[name]) for name in ("buildings", "barriers")}
        return levels(sources, turn(points((140, 60), (60, 150), (-40, 90))), {"name": method}, **tables)

    assert turned(113.7) == pytest.approx(turned(0), abs=0.005)


def by_path(source, method, **tables):
    terms = noisemap.explain(project(source, points((100, 0), height=1), {"name": method}, **tables), 1).terms
    return terms[terms["band"] == "1000"].groupby("path")["L"].agg(decibel_sum)


@METHODS
def test_a_reflected_path_takes_the_direction_in_which_it_left(method):
    wall = {"barriers": layer(LineString([(0, 50), (100, 50)]), height=20)}
    change = by_path(aimed(CONE, azimuth=0), method, **wall) - by_path(industry(Point(0, 0)), method, **wall)
    assert change.to_dict() == pytest.approx({"direct": -9, "reflection": -4.5}, abs=0.005)


@METHODS
def test_a_diffracted_path_takes_the_direction_of_its_first_edge(method):
    wall = {"barriers": layer(LineString([(10, -10), (10, 10 * 3**0.5)]), height=1 + 10 / 3**0.5, absorption=1)}
    plain = by_path(industry(Point(0, 0)), method, **wall)
    change = by_path(aimed(CONE, azimuth=90), method, **wall) - plain
    assert change.to_dict() == pytest.approx({"direct": -3, "left": -6, "right": -4.5}, abs=0.005)
    got = bands(aimed(CONE, azimuth=90), points((100, 0), height=1), {"name": method}, **wall)[4]
    assert got == pytest.approx(decibel_sum(plain + change), abs=0.005)


def test_layers_keep_their_own_patterns():
    one, other = aimed(CONE, azimuth=0), aimed(SIDES, Point(0, 1), azimuth=180)
    assert day([one, industry(Point(0, 2)), other]) == pytest.approx(
        decibel_sum([day(one), day(industry(Point(0, 2))), day(other)])
    )


def test_vehicles_on_a_route():
    route = industry(LineString([(0, 0), (200, 0)]), lw=100, n_day=24, n_evening=8, n_night=0, speed=10)
    table = noisemap.emission(project(route))
    assert table["lw_500"].tolist() == pytest.approx([100 - 36.99, 100 - 36.99, np.nan], abs=0.005, nan_ok=True)


def test_shots_spread_their_energy_over_the_period():
    shots = points((0, 0), height=1.6, le_500=130, shots_day=432, shots_evening=1440, shots_night=0)
    table = noisemap.emission(project({"kind": "industry", "path": shots}))
    assert table["lw_500"].tolist() == pytest.approx([110, 120, np.nan], nan_ok=True)


GATE = Polygon([(0, -6, 1), (0, 6, 1), (0, 6, 9), (0, -6, 9)])


@pytest.mark.parametrize("receiver", [(2, 1, 4), (10, -9, 1.5), (150, 20, 4)], ids=str)
@pytest.mark.parametrize(
    "source",
    [
        industry(GATE, lw=60, z="relative"),
        industry(GATE, lw=60, z="absolute"),
        industry(LineString([(0, -6), (0, 6)]), lw=60, top=9),
    ],
    ids=["3D", "altitudes", "line with a top"],
)
def test_an_upright_area_is_the_integral_of_its_points(source, receiver):
    y, z = (np.mgrid[-6:6:0.05, 1:9:0.05] + 0.025).reshape(2, -1)
    expected = summed_over_hard_ground(np.column_stack([0 * y, y, z]), 0.05**2, 60, np.array(receiver))
    got = bands(source, points(receiver[:2], height=receiver[2]), {"target_error": 0}, atmosphere=STILL)
    assert got == pytest.approx(expected, abs=0.02)


def test_a_sloping_gable_has_the_power_of_its_area():
    gable = Polygon([(0, -5, 2), (0, 5, 2), (3, 0, 6)])  # 10 m by 5 m, halved
    far = points((1500, 0))
    point = industry(Point(1, 0), lw=60 + 10 * np.log10(25), height=10 / 3)
    assert day(industry(gable, lw=60, z="relative"), far, atmosphere=STILL) == pytest.approx(
        day(point, far, atmosphere=STILL), abs=0.01
    )


def test_a_hall_screens_its_gate_and_sends_all_its_sound_to_the_front():
    hall, gate = layer(box(-30, -20, 0, 20), height=12), industry(GATE, lw=60, z="relative")
    heard = points((60, 0), (-60, 0))
    with_hall, free = (levels(gate, heard, buildings=one, atmosphere=STILL)[:, 0] for one in (hall, None))
    assert with_hall[0] == pytest.approx(free[0] + 3.01, abs=0.02)
    assert with_hall[1] < free[1] - 15


@pytest.mark.parametrize(
    "shape", [Point(5, 5), LineString([(2, 2), (8, 8)]), box(2, 2, 8, 8)], ids=lambda one: one.geom_type
)
def test_a_source_on_a_roof_stands_above_it(shape):
    slope = points((-99, -99, 0), (199, -99, 30), (199, 99, 30), (-99, 99, 0))
    scene = {"buildings": layer(box(0, 0, 10, 10), roof_z=25), "terrain": slope}
    on_roof = industry(shape, height=None, above_roof=1.5)
    assert day(on_roof, **scene) == pytest.approx(
        day(industry(shapely.force_3d(shape, 26.5), z="absolute"), **scene), abs=1e-6
    )


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (industry(Point(0, 0), directivity="fan"), "no table to look it up in"),
        (aimed(CONE), 'field "azimuth": no such field'),
        (aimed(CONE.assign(directivity="q"), azimuth=0), '"P" is unknown.*Use one of: q'),
        (aimed(CONE, box(0, 0, 5, 5)), "a level area has none"),
        (aimed(CONE.assign(angle=0), azimuth=0), "row 2: repeats the direction"),
        (aimed(CONE.drop(columns="d"), azimuth=0), 'field "d_63": not given'),
        (industry(Point(0, 0), n_day=5, speed=10), "passages need a route"),
        (industry(LineString([(0, 0), (9, 0)]), n_day=5), 'field "speed"'),
        (industry(Point(0, 0), shots_day=5), "no energy of a shot"),
        (industry(Point(0, 0), above_roof=1), "no building under it"),
        (industry(LineString([(0, 0), (9, 0)]), top=0.5), "not above its"),
        (industry(Polygon([(0, 0, 1), (9, 0, 5), (9, 9, 1), (0, 9, 5)]), z="relative"), "not plane"),
    ],
)
def test_what_is_refused(source, words):
    with pytest.raises(noisemap.InputError, match=f"(?s){words}"):
        noisemap.run(project(source))


def test_thirds_may_have_a_directivity_of_their_own():
    table = CONE.assign(d_500=[0, -9], d_630=[0, -27])
    settings, heard = {"name": "iso9613-2", "bands": "third-octave"}, points((100, 0), height=1)
    change = bands(aimed(table, azimuth=270), heard, settings) - bands(None, heard, settings)
    assert (len(change), change[9:13].tolist()) == (3 * len(OCTAVES), pytest.approx([-9, -9, -27, -18], abs=0.005))


def test_an_area_above_several_roofs_lies_on_each():
    halls = [box(0, -10, 20, 10), box(20, -10, 40, 10)]
    buildings = layer(halls, height=[6, 10], absorption=1)

    def heard(shapes):
        roofs = {"kind": "industry", "path": layer(shapes, lwa=60, spectrum="pink", above_roof=0.1)}
        return day(roofs, buildings=buildings, method={"target_error": 0})

    assert heard(box(0, -10, 40, 10)) == pytest.approx(heard(halls), abs=0.02)
