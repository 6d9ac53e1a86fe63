"""Lines and areas against integrals and against dense rows of points, and the promise of `target_error`."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, Point, Polygon, box

import noisemap
from noisemap.engine.solver import Solver
from noisemap.project.project import unpack
from tests.geometry.plain_geometry import local
from tests.scenes import (
    AIR,
    A,
    bands,
    day,
    decibel_sum,
    industry,
    layer,
    levels,
    model_of,
    open_places,
    points,
    project,
    railway,
    random_town,
    road,
    route,
)

STILL = {"favourable": 0}


def summed_over_hard_ground(places, size, lw, receiver):
    distance = np.linalg.norm(places - receiver, axis=1)[:, None]
    return decibel_sum(lw + 10 * np.log10(size) - 20 * np.log10(distance) - 11 - AIR * distance + 3, axis=0)


@pytest.mark.parametrize("target_error", [0, 0.1, 1])
@pytest.mark.parametrize("receiver", [(0, 25, 4), (0, 0, 4), (130, 0.3, 1.5), (520, 0, 4)], ids=str)
def test_a_line_is_the_integral_of_its_points(receiver, target_error):
    x = np.arange(-500, 500, 0.02) + 0.01
    expected = summed_over_hard_ground(np.column_stack([x, 0 * x, 0 * x + 1]), 0.02, 70, np.array(receiver))
    line = industry(LineString([(-500, 0), (500, 0)]), lw=70)
    got = day(line, points(receiver[:2], height=receiver[2]), {"target_error": target_error}, atmosphere=STILL)
    assert got == pytest.approx(decibel_sum(expected + A), abs=max(target_error / 3, 0.01))


@pytest.mark.parametrize("target_error", [0, 0.1, 1])
@pytest.mark.parametrize("receiver", [(20, 10, 4), (50, 30, 1.5), (40, 70, 4), (400, 90, 4)], ids=str)
def test_an_area_is_the_integral_of_its_points(receiver, target_error):
    yard = shapely.Polygon([(0, 0), (100, 0), (100, 40), (30, 40), (30, 90), (0, 90)]).difference(box(5, 50, 15, 70))
    x, y = (np.mgrid[0:100:0.125, 0:90:0.125] + 0.0625).reshape(2, -1)
    inside = shapely.contains_xy(yard, x, y)
    expected = summed_over_hard_ground(np.column_stack([x, y, 0 * x + 1])[inside], 0.125**2, 60, np.array(receiver))
    got = day(
        industry(yard, lw=60),
        points(receiver[:2], height=receiver[2]),
        {"target_error": target_error},
        atmosphere=STILL,
    )
    assert got == pytest.approx(decibel_sum(expected + A), abs=max(target_error / 3, 0.01))


def test_an_upright_line_is_the_integral_of_its_points():
    z = np.arange(2, 32, 0.01) + 0.005
    expected = summed_over_hard_ground(np.column_stack([0 * z, 0 * z, z]), 0.01, 70, np.array([6, 0, 4]))
    stack = industry(LineString([(0, 0, 2), (0, 0, 32)]), lw=70, z="relative")
    assert bands(stack, points((6, 0)), atmosphere=STILL) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("order", [1, 2])
def test_a_line_in_a_town_is_a_dense_row_of_point_sources(order):
    town = random_town(11, count=15)
    receivers, method = points(*open_places(town, 11, 8)), {"reflection_order": order, "lateral_diffraction": False}
    row = industry([Point(x, -25) for x in np.arange(-20, 140, 0.04) + 0.02], lw=70 + 10 * np.log10(0.04))
    line = industry(LineString([(-20, -25), (140, -25)]), lw=70)
    assert levels(line, receivers, method | {"target_error": 0}, **town) == pytest.approx(
        levels(row, receivers, method, **town), abs=0.03
    )


def scatter(seed, low, high, count=40):
    return points(*np.random.default_rng(seed).uniform(low, high, (count, 2)))


def estate(rows, columns, height):
    return [(box(20 * i, 25 * j, 20 * i + 14, 25 * j + 10), height(i, j)) for i in range(columns) for j in range(rows)]


def as_buildings(pairs):
    return layer([shape for shape, _ in pairs], height=[height for _, height in pairs], absorption=0.1)


def dense_town():
    town = random_town(21, count=220, size=320)
    streets = [LineString([(-50, y), (400, y + 9)]) for y in (-20, 150, 360)] + [LineString([(170, -50), (160, 400)])]
    return project(road(streets, q1_day=[3000, 200, 900, 50]), points(*open_places(town, 21, 50, size=300)), **town)


def small_town():
    town = random_town(26, count=60, size=170)
    return project(road(LineString([(-50, -20), (220, -11)])), points(*open_places(town, 26, 24, size=170)), **town)


def road_through_a_gap():
    row = layer([box(-400, 20, -0.15, 26), box(0.15, 20, 400, 26)], height=18, absorption=0.1)
    return project(road(LineString([(-400, 0), (400, 0)])), scatter(1, (-1.5, 28), (1.5, 70)), buildings=row)


def gap_in_a_low_wall():
    wall = layer([LineString([(-400, 4), (-1, 4)]), LineString([(1, 4), (400, 4)])], height=3.5)
    return project(road(LineString([(-400, 0), (400, 0)])), scatter(2, (-30, 8), (30, 60)), barriers=wall)


def near_by_day_far_by_night():
    near = road(LineString([(-50, -8), (250, -8)]), q1_day=4000, q1_evening=0, q1_night=0)
    far = road(LineString([(-600, 700), (900, 640)]), q1_day=0, q1_evening=5, q1_night=20)
    houses = as_buildings(estate(6, 10, lambda i, j: 6 + (3 * i + 5 * j) % 9))
    return project(
        [near, far], points(*[(17 + 20 * i, 18 + 25 * j) for i in range(8) for j in range(5)]), buildings=houses
    )


def one_loud_spot_and_a_tower():
    houses = estate(12, 16, lambda i, j: 9) + [(box(150, 330, 180, 345), 70)]
    sources = [
        industry(LineString([(156, -60), (158, -60)]), lw=105),
        industry(LineString([(-40, -30), (-40, 300)]), lw=60),
    ]
    places = points(*[(107 + 20 * i, 113 + 25 * j) for i in range(7) for j in range(6)])
    return project(sources, places, buildings=as_buildings(houses))


def behind_a_ridge():
    ridge = [
        LineString([(x, y, z) for x, z in zip(range(-600, 601, 200), tops, strict=True)])
        for y, tops in ((-50, [0] * 7), (20, [0] * 7), (60, [14, 18, 9, 1, 16, 20, 12]), (110, [0] * 7), (500, [0] * 7))
    ]
    highway = road(LineString([(-600, 0), (600, 0)]))
    return project(highway, scatter(3, (-300, 90), (300, 400)), terrain=layer(ridge), ground={"default": 1})


def yard_behind_a_wall():
    wall, shed = layer(LineString([(-20, 42), (90, 42)]), height=4), layer(box(20, 10, 35, 22), height=7)
    return project(
        industry(box(0, 0, 70, 40), lw=60), scatter(4, (-150, 45), (200, 250)), barriers=wall, buildings=shed
    )


def ring_of_equal_lines():
    angle = np.linspace(0, 2 * np.pi, 4001)
    corners = 600 * np.column_stack([np.cos(angle), np.sin(angle)])
    ring = industry(list(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))), lw=70)
    return project(ring, scatter(5, (-80, -80), (80, 80), 20), buildings=layer(box(90, -60, 100, 60), height=12))


def motorway_behind_an_estate():
    """Thousands of walls and short lines, so that both are sampled."""
    lanes = [
        LineString([(20 * i, 25 * j - 7), (20 * i + 20, 25 * j - 7)]) for i in range(-15, 25) for j in range(-8, 20, 2)
    ]
    motorway = [LineString([(x, 560), (x + 10, 560)]) for x in range(-1200, 1400, 10)]
    houses = [
        (shapely.affinity.translate(one, -300, -200), top) for one, top in estate(28, 40, lambda i, j: 5 + i * j % 7)
    ]
    quiet = road(lanes, q1_day=3, q1_evening=1, q1_night=0.05, speed=30)
    places = points(*[(17 + 20 * i, 14 + 25 * j) for i in range(6) for j in range(4)])
    return project(
        [quiet, road(motorway, q1_day=6000, q1_night=2000, speed=120)], places, buildings=as_buildings(houses)
    )


def railway_through_a_town():
    town = random_town(22, count=120, size=250)
    tracks = railway(
        [LineString([(-400, y), (130, y + 5), (700, y + 60)]) for y in (-25, -29)], bridge=["plus10", None]
    )
    return project(tracks, points(*open_places(town, 22, 30, size=250), (-600, -27), (-450, -20)), **town)


def conveyor_with_a_narrow_lobe():
    lobe = pd.DataFrame({"directivity": "p", "azimuth": [0, 50, 55, 60, 180], "d": [-20, -20, 12, -20, -20]})
    belt = industry(LineString([(-150, -10), (350, -10)]), lw=70, directivity="p") | {"directivity": lobe}
    houses = as_buildings(estate(3, 10, lambda i, j: 6 + (3 * i + 5 * j) % 9))
    return project(belt, points(*[(17 + 20 * i, 18 + 25 * j) for i in range(8) for j in range(4)]), buildings=houses)


def heat_pumps_in_a_town():
    houses, power = estate(8, 10, lambda i, j: 5 + (3 * i + 5 * j) % 6), np.random.default_rng(23).uniform(45, 65, 80)
    beside = [Point(one.bounds[0] + 5 + k % 5, one.bounds[1] - 1.5) for k, (one, _) in enumerate(houses)]
    pumps = industry(beside, lw=power, hours_night=8 * (power < 58))
    places = points(*[(17 + 20 * i, 17 + 25 * j) for i in range(8) for j in range(5)])
    return project(pumps, places, buildings=as_buildings(houses))


def one_plant_in_a_town():
    town = random_town(25, count=150, size=280)
    plant, *places = open_places(town, 25, 61, size=280)
    return project(industry(Point(plant)), points(*places), **town)


SCENES = [
    heat_pumps_in_a_town,
    one_plant_in_a_town,
    railway_through_a_town,
    conveyor_with_a_narrow_lobe,
    ring_of_equal_lines,
    motorway_behind_an_estate,
    dense_town,
    road_through_a_gap,
    gap_in_a_low_wall,
    near_by_day_far_by_night,
    one_loud_spot_and_a_tower,
    behind_a_ridge,
    yard_behind_a_wall,
]


@cache
def solver_for(scene, method, order=None):
    drawn, changes = scene(), {"method": {"name": method} | ({"reflection_order": order} if order else {})}
    if method in ("rls-19", "schall-03"):
        shapes = [one for source in unpack(drawn)[0].sources for one in local(source.path)]
        changes["sources"] = [route(method, shapes)]
    site, model = model_of(noisemap.Project(drawn, **changes))
    (emitters,), receivers = model.emitters.values(), model.receiver_records(site.receivers)

    def solve(*accuracy, every=1):
        solver = Solver(model, emitters, model.tile_scene.search(*accuracy))
        return 10 * np.log10(solver.solve(receivers[::every].copy()).weighted)

    return cache(solve)


@pytest.mark.parametrize("scene", SCENES)
def test_at_zero_the_cutting_has_converged(scene):
    solve = solver_for(scene, "cnossos-eu")
    assert np.percentile(abs(solve(0)[::2] - solve(0, 2.0, every=2)), 95, axis=0).max() < 0.05


@pytest.mark.parametrize("target_error", [0.1, 0.5, 1, 3])
@pytest.mark.parametrize(
    ("scene", "method"),
    [(scene, "cnossos-eu") for scene in SCENES]
    + [
        (scene, method)
        for scene in (road_through_a_gap, near_by_day_far_by_night, behind_a_ridge)
        for method in ("iso9613-2", "rls-90")
    ]
    + [
        (scene, method)
        for scene in (road_through_a_gap, gap_in_a_low_wall, behind_a_ridge, railway_through_a_town)
        for method in ("rls-19", "schall-03")
    ]
    + [(one_loud_spot_and_a_tower, "iso9613-2")],
)
def test_the_error_stays_within_the_promise_in_every_period(scene, method, target_error):
    solve = solver_for(scene, method)
    assert_promise(solve(target_error) - solve(0), target_error)


@pytest.mark.parametrize("target_error", [0.25, 1, 3])
@pytest.mark.parametrize(
    ("scene", "order"), [(dense_town, 2), (one_plant_in_a_town, 2), (one_loud_spot_and_a_tower, 2), (small_town, 3)]
)
def test_and_at_every_order_of_reflection(scene, order, target_error):
    solve = solver_for(scene, "cnossos-eu", order)
    assert_promise(solve(target_error) - solve(0), target_error)


@pytest.mark.parametrize(("target_error", "within"), [(None, 0.001), (0, 0.001), (0.1, 0.01), (3, 1.0)])
def test_4000_equal_points_on_a_ring_are_36_db_more_than_one(target_error, within):
    angle = np.arange(4000) * 2 * np.pi / 4000
    ring = industry(list(shapely.points(300 * np.cos(angle), 300 * np.sin(angle))))
    centre, method = points((0, 0)), {"target_error": target_error}
    gain = day(ring, centre, method) - day(industry(Point(300, 0)), centre)
    assert gain == pytest.approx(10 * np.log10(4000), abs=within)


def assert_promise(error, target_error):
    assert np.percentile(abs(error), 95, axis=0).max() <= target_error
    assert abs(error.mean(axis=0)).max() <= target_error / 3
    assert abs(error).max() <= 5 * target_error


@pytest.mark.parametrize("target_error", [0.5, 1])
def test_the_edge_of_a_lone_reflection_is_found_where_it_passes_a_corner(target_error):
    shed = Polygon([(53, 87.4), (58.8, 88.4), (57.5, 96.3), (52, 95.3)])
    halls, lane = layer([box(20, -38, 40, 32), shed], height=14.0), road(LineString([(0, -15), (0, 15)]))
    across = points(*[(227.5, y) for y in np.arange(-30, 20, 0.5)])
    found, exact = (
        noisemap.run(project(lane, across, {"target_error": one}, buildings=halls)).receivers["Lday"]
        for one in (target_error, 0)
    )
    assert np.ptp(exact) > 10
    assert abs(found - exact).max() <= target_error
