"""Tiles, interpolation and the measured error."""

import json
import logging
from functools import partial

import numpy as np
import pytest
from shapely import LineString, Point, affinity, box

import noisemap
from noisemap.engine import accuracy, clipping, interpolation, tiles
from noisemap.engine.clipping import Clipper
from noisemap.engine.rings import ring_searches
from noisemap.engine.sharing import Sharing
from noisemap.engine.solver import Solver
from noisemap.engine.tile_scene import whole_scene
from noisemap.kernels.distant_guess import Guesses
from noisemap.kernels.receivers import solve
from tests.kernels.test_target_error import (
    assert_promise,
    behind_a_ridge,
    dense_town,
    heat_pumps_in_a_town,
    motorway_behind_an_estate,
    road_through_a_gap,
    yard_behind_a_wall,
)
from tests.scenes import PERIODS, X0, Y0, industry, layer, model_of, open_places, points, project, random_town, road


def wide_town(**method):
    """A town four times as wide as the range, with a row of houses and a wall that cross all of it."""
    town = random_town(31, count=90, size=400)
    row = [box(10 * k, 200, 10 * k + 10, 208) for k in range(40)]
    town["buildings"] = layer(
        [*town["buildings"].translate(-X0, -Y0), *row],
        roof_z=[*town["buildings"]["roof_z"], *[11] * 40],
        absorption=0.1,
    )
    places = open_places(town, 31, 40, size=400)
    streets = road([LineString([(-20, y), (190, y + 15), (420, y)]) for y in (30, 180, 330)])
    plants = industry([*map(Point, places[:12]), box(90, 90, 130, 120)], lw=[95] * 12 + [60])
    if method.get("name") == "iso9613-2":  # where each path from a line or an area has lateral ones
        streets, plants = road(LineString([(150, 180), (230, 186)])), industry(list(map(Point, places[:12])))
    grid = {"spacing": 3.1, "extent": [X0, Y0 + 150, X0 + 420, Y0 + 250]}
    method = {"max_distance": 90, "target_error": 1, "error_sample": 0} | method
    return project([streets, plants], points(*places[12:]), method, grid=grid, **town)


@pytest.mark.parametrize(
    "method",
    [{}, {"max_distance": 130}, {"name": "iso9613-2", "barrier_rule": "continuous"}, {"name": "rls-90"}],
    ids=str,
)
def test_no_level_depends_on_the_tiling(monkeypatch, method):
    monkeypatch.setattr(tiles, "TILE_CELLS", 512)
    whole = noisemap.run(wide_town(**method))
    monkeypatch.setattr(tiles, "TILE_CELLS", 64)
    monkeypatch.setattr(tiles, "TILE_POINTS", 3)
    monkeypatch.setattr(clipping, "_WORTH_CLIPPING", 2.0)
    cut = noisemap.run(wide_town(**method))
    assert (whole.record["tiles"]["all"], cut.record["tiles"]["all"] > 12) == (2, True)
    assert whole.record["interpolated_cells"] > 300
    for one, other in zip(whole.kinds.values(), cut.kinds.values(), strict=True):
        assert other.grid.levels["Lnight"] == pytest.approx(one.grid.levels["Lnight"], abs=0.005, nan_ok=True)
        assert other.receivers["Lday"].to_numpy() == pytest.approx(one.receivers["Lday"], abs=0.005, nan_ok=True)


def test_no_cell_depends_on_the_thread_count():
    one, many = (noisemap.run(wide_town(), threads=threads).grid.levels["Lden"] for threads in (1, 5))
    assert np.array_equal(one, many, equal_nan=True)


def test_a_tile_gets_only_the_features_that_it_needs():
    houses = layer([box(50 * k, 10, 50 * k + 10, 20) for k in range(200)], height=8)
    streets = road([LineString([(100 * k, 0), (100 * k + 100, 0)]) for k in range(100)])
    x, y = np.mgrid[-100:10_200:100, -100:200:100].reshape(2, -1)
    relief = points(*np.column_stack([x, y, 5 * np.sin(x / 300)]))
    site, _ = model_of(project(streets, method={"max_distance": 200}, buildings=houses, terrain=relief))
    clipper, place = Clipper(whole_scene(site)), np.array([X0 + 5020, Y0 + 5]) - site.scene.frame.origin
    part = clipper.cut(clipper.region(np.tile(place, 2)))
    assert (len(part.obstacles.footprints), len(part.groups["road"].records) <= 20) == (9, True)
    assert len(part.terrain.triangles) < len(clipper.whole.terrain.triangles) / 8
    around = place + np.random.default_rng(0).uniform(-1, 1, (50, 2)) * [200, 5]
    assert part.terrain.altitude(around) == pytest.approx(clipper.whole.terrain.altitude(around), abs=1e-9)


@pytest.mark.parametrize(
    ("scene", "extent", "spacing"),
    [
        (dense_town, (130, 120, 210, 180), 4),
        (road_through_a_gap, (-31, 27, 31, 120), 2),
        (behind_a_ridge, (-150, 40, 150, 240), 8),
        (motorway_behind_an_estate, (12, 10, 60, 26), 2),
        (heat_pumps_in_a_town, (60, 60, 130, 120), 3),
    ],
)
def test_an_interpolated_grid_keeps_the_promise_in_every_cell(scene, extent, spacing):
    grid = {"spacing": spacing, "extent": (np.array(extent) + np.array([X0, Y0, X0, Y0])).tolist()}

    def run(target_error):
        method = {"target_error": target_error, "error_sample": 0}
        result = noisemap.run(noisemap.Project(scene(), receivers=None, grid=grid, method=method))
        return np.column_stack([result.grid.levels[name].ravel() for name in PERIODS]), result.record

    exact = run(0)[0]
    for target_error in (0.5, 1, 3):
        found, record = run(target_error)
        assert np.array_equal(np.isnan(found), np.isnan(exact))
        assert_promise((found - exact)[~np.isnan(exact[:, 0])], target_error)
    assert record["interpolated_cells"] > 20


def roadside(seed):
    """A road at any angle, with a wall and a few houses, on a grid of any size."""
    rng = np.random.default_rng(seed)
    turned = partial(affinity.rotate, angle=rng.uniform(0, 180), origin=(0, 0))
    aside, corners = rng.uniform(4, 25), rng.uniform([-100, 30], [100, 130], (rng.integers(2, 9), 2))
    wall = layer(turned(LineString([(-500, aside), (rng.choice([60, 500]), aside)])), height=rng.uniform(2, 7))
    houses = layer([turned(box(x, y, x + 20, y + 10)) for x, y in corners], height=rng.uniform(5, 14, len(corners)))
    size = 10 * rng.integers(9, 26, 2)
    corner = rng.uniform(-0.9, -0.1, 2) * size + [X0, Y0]
    street = road(turned(LineString([(-600, 0), (rng.choice([30, 600]), 0)])))
    grid = {"spacing": 10, "extent": [*corner.tolist(), *(corner + size).tolist()]}
    return project(street, barriers=wall, buildings=houses, grid=grid)


@pytest.mark.parametrize("seed", range(8))
def test_and_at_an_ordinary_roadside_up_to_the_rim_of_the_grid(seed):
    exact, *others = (
        noisemap.run(noisemap.Project(roadside(seed), method={"target_error": one, "error_sample": 0})).grid.levels[
            "Lden"
        ]
        for one in (0, 0.5, 1)
    )
    for found, target_error in zip(others, (0.5, 1), strict=True):
        assert_promise((found - exact)[~np.isnan(exact)], target_error)


def test_a_stripe_that_all_neighbours_miss_is_computed():
    true, first = np.ones((17 * 17, 2, 3)), interpolation.first_cells((17, 17), 8)
    true[[94, 133], [0, 1]] = 30.0
    guesses = Guesses(0.1 * true, 0 * true, np.zeros(len(true)), true[:, 1])
    sharing = Sharing(np.full(len(true), True), np.zeros(len(true)), guesses, 1.0, lambda ring, at: true[at, ring])
    sharing.compute(np.flatnonzero(first))
    for stage in interpolation.grid_stages(first, (17, 17), 8, 5.0):
        sharing.interpolate(stage)
    assert sharing.energy == pytest.approx(true)
    assert (~sharing.computed).all(axis=1).sum() > 200


@pytest.mark.parametrize("scene", [dense_town, heat_pumps_in_a_town, yard_behind_a_wall])
def test_the_rings_add_up_to_the_whole(scene):
    site, model = model_of(scene())
    (emitters,), receivers = model.emitters.values(), model.receiver_records(site.receivers)[:12]
    search = model.tile_scene.search(0.05)
    whole, *rings = (
        Solver(model, emitters, one).solve(receivers).weighted for one in (search, *ring_searches(search, 5.0))
    )
    assert len(rings) == 3
    assert 10 * np.log10(sum(rings) / whole) == pytest.approx(0, abs=0.1)


def test_cells_round_a_few_plants_are_never_interpolated():
    result = noisemap.run(project(grid={"spacing": 2, "extent": [X0 + 50, Y0, X0 + 150, Y0 + 100]}))
    assert result.record["interpolated_cells"] == 0


def test_the_measured_error_is_that_against_a_run_five_times_as_fine(tmp_path):
    def run(out=None, **method):
        return noisemap.run(noisemap.Project(dense_town(), method={"error_sample": 50} | method), out)

    error = (run(tmp_path, target_error=2).receivers[PERIODS] - run(target_error=0.4).receivers[PERIODS]).to_numpy()
    record = json.loads((tmp_path / "run.json").read_text())
    measured = record["measured_error"]["receivers"]
    assert (measured["sample"], record["seconds"]["measure_error"] > 0) == (50, True)
    assert measured["max"] == pytest.approx(abs(error).max(), abs=0.001)
    assert measured["p95"] == pytest.approx(np.percentile(abs(error), 95, axis=0).max(), abs=0.001)
    assert run(target_error=2, error_sample=0).record["measured_error"] == dict.fromkeys(
        ("receivers", "facades", "grid")
    )


def test_a_sample_beyond_the_promise_is_a_warning():
    errors = np.full((20, 3), 0.3)
    errors[:2, 2] = 1.4
    assert not accuracy.doubts("grid", {"road": errors}, 1.0)
    errors[0, 1] = -5.2
    assert "up to 5.20 dB" in accuracy.doubts("grid", {"road": errors}, 1.0)[0]
    assert accuracy.doubts("grid", {"road": np.full((20, 3), 1.1)}, 1.0)


def test_the_size_of_the_job_is_told_before_the_work(caplog):
    told = []
    with caplog.at_level(logging.INFO, "noisemap"):
        grid = {"spacing": 1, "extent": [X0, Y0, X0 + 200, Y0 + 10]}
        noisemap.run(project(grid=grid), progress=lambda *_: told.append(caplog.text))
    assert "1 receiver and 2,000 cells in 3 tiles. This will take" in told[0]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"grid": {"spacing": 0.01}}, "cells of 0.01 m are more than"),
        ({"sources": industry([Point(0, 0), Point(70_000, 90_000)]), "grid": {}}, "stray source"),
        (
            {"buildings": layer([box(5, 5, 9, 9), box(-500_000, -5_700_000, -499_990, -5_699_990)], height=5)},
            "feature 2",
        ),
    ],
)
def test_a_job_past_the_limits_is_refused(tables, words):
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.run(project(**tables))


def test_explain_uses_the_machine_code_of_run():
    noisemap.run(project())
    known = len(solve.signatures)
    assert len(noisemap.explain(project(), 1).paths) == 1
    assert len(solve.signatures) == known
