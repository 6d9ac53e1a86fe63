"""An update after an edit, against finely computed runs of both variants."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.engine import accuracy, tiles
from tests.scenes import PERIODS, X0, Y0, industry, layer, open_places, points, project, random_town, road

TOWN = random_town(3, count=30, size=160)
ROADS = [LineString([(-20, y), (60, y + 6), (180, y - 4)]) for y in (-12, 70, 175)]
GRID = {"spacing": 5, "extent": [X0 - 20, Y0 - 40, X0 + 180, Y0 + 190]}
PLACES = open_places(TOWN, 1, 60, size=160)
WALL = layer(LineString([(20, -4), (80, 1)]), height=4.0, absorption=0.2)


def with_row(frame, more):
    return pd.concat([frame, more], ignore_index=True)


def town(method=None, sources=None, receivers=None, **tables):
    method = {"max_distance": 300, "error_sample": 0} | (method or {})
    receivers = points(*PLACES) if receivers is None else receivers
    return project(sources or road(ROADS), receivers, method, **TOWN | tables)


EDITS = {
    "a wall": {"barriers": with_row(TOWN["barriers"], WALL)},
    "a house goes": {"buildings": TOWN["buildings"].iloc[1:]},
    "a house absorbs": {"buildings": TOWN["buildings"].assign(absorption=[0.9] + [0.1] * 29)},
    "more traffic": {"sources": road(ROADS, q1_day=[1000, 1800, 1000], q1_night=[100, 70, 100])},
    "a new road": {"sources": road([LineString([(-60, 0), (-50, 120)]), *ROADS])},
    "a berm": {"berms": layer(LineString([(90, -2), (130, -5)]), height=3.0, crest=1.0)},
    "a car park is paved": {
        "ground": TOWN["ground"] | {"path": with_row(TOWN["ground"]["path"], layer(box(0, -38, 90, -15), g=0.0))}
    },
}


def at_cells(result, cells):
    return np.column_stack([result.grid.levels[name][tuple(cells.T)] for name in PERIODS])


def some_cells(*results, count=150):
    outdoors = np.all([np.isfinite(one.grid.levels["Lday"]) for one in results], axis=0)
    cells = np.random.default_rng(0).permutation(np.argwhere(outdoors))[:count]
    x, y = results[0].grid.transform @ (cells[:, 1] + 0.5, cells[:, 0] + 0.5)
    return cells, points(*zip(x - X0, y - Y0, strict=True))


def fine(receivers, method=None, **tables):
    one = town((method or {}) | {"target_error": 0.03}, receivers=receivers, **tables)
    return noisemap.run(one).receivers[PERIODS].to_numpy()


def p95(off):
    return np.nanpercentile(abs(off), 95, axis=0).max()


def assert_promise(off, target):
    assert p95(off) <= target
    assert abs(np.nanmean(off, axis=0)).max() <= target / 3
    assert np.nanmax(abs(off)) <= 5 * target


@pytest.fixture(scope="module")
def before():
    return noisemap.run(town(grid=GRID))


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_the_difference_is_that_of_two_fine_runs(before, edit):
    after = noisemap.run(town(grid=GRID, **edit), previous=before)
    assert after.record["update"]["corrected"] > 0
    cells, receivers = some_cells(before, after)
    old, new = fine(receivers), fine(receivers, **edit)
    assert abs(new - old).max() > 0.3
    assert_promise(at_cells(after, cells) - new, 0.5)
    assert p95(at_cells(after, cells) - at_cells(before, cells) - (new - old)) <= 0.3
    assert_promise(after.receivers[PERIODS].to_numpy() - fine(None, **edit), 0.1)
    whole = noisemap.run(town(**edit))
    assert p95((after.bands.iloc[:, 2:] - whole.bands.iloc[:, 2:]).to_numpy()) < 0.3


def test_without_an_edit_nothing_is_traced_and_every_level_stays(before):
    again = noisemap.run(town(grid=GRID, buildings=TOWN["buildings"].iloc[::-1]), previous=before)
    assert again.record["paths"] == again.record["update"]["anew"] == 0
    assert again.receivers.equals(before.receivers)
    assert np.array_equal(again.grid.levels["Lden"], before.grid.levels["Lden"], equal_nan=True)


def test_a_wall_that_closes_the_way_round_a_hall_counts_though_no_direct_path_meets_it():
    hall = layer(box(20, -15, 30, 15), height=25.0, absorption=1.0)
    lines = industry([LineString([(0, -2), (0, 0)]), LineString([(0, 0), (0, 2)])], lw=80.0)
    wing = layer([LineString([(25, side * 15), (25, side * 90)]) for side in (-1, 1)], height=25.0, absorption=1.0)
    method, behind = {"name": "iso9613-2"}, points((50, 0), (60, 2))
    first = noisemap.run(project(lines, behind, method, buildings=hall))
    closed = project(lines, behind, method, buildings=hall, barriers=wing)
    expected = noisemap.run(closed).receivers["Lday"]
    assert (first.receivers["Lday"] - expected).min() > 1
    assert noisemap.run(closed, previous=first).receivers["Lday"].tolist() == pytest.approx(expected.tolist(), abs=0.1)


HALL, SHED = box(20, -40, 40, 20), box(55, 80, 62, 88)
SCREEN = layer(LineString([(34, 64), (48, 55)]), height=10.0, absorption=0.8)
COMPACT = {
    "a chiller among fans": industry([Point(0, 0.5 * k) for k in range(12)], lw=[105.0] + [75.0] * 11),
    "a lane": road(LineString([(0, -15), (0, 15)])),
}


@pytest.mark.parametrize("sources", COMPACT.values(), ids=COMPACT)
def test_a_stripe_that_a_shed_mirrors_into_a_shadow_comes_is_screened_and_goes(sources):
    grid, result = {"spacing": 5, "extent": [X0 + 100, Y0 - 100, X0 + 300, Y0 + 60]}, None
    alone, both = layer(HALL, height=14.0), layer([HALL, SHED], height=14.0)
    for tables in ({}, {"buildings": both}, {"buildings": both, "barriers": SCREEN}, {"buildings": both}, {}):
        update, whole = (
            project(sources, None, {"target_error": one, "error_sample": 0}, grid=grid, **{"buildings": alone} | tables)
            for one in (0.5, 0.1)
        )
        earlier, result = result, noisemap.run(update, previous=result)
        found = result.grid.levels["Lday"]
        assert abs(found - noisemap.run(whole).grid.levels["Lday"]).max() < 1
        assert earlier is None or abs(found - earlier.grid.levels["Lday"]).max() > 3


def test_levels_that_failed_their_check_are_not_kept(monkeypatch):
    monkeypatch.setattr(accuracy, "doubts", lambda where, *_: ["Off."] * (where == "grid"))
    doubtful = noisemap.run(town(grid=GRID))
    counts, cells = noisemap.run(town(grid=GRID), previous=doubtful).record["update"], doubtful.grid.levels["Lden"]
    assert counts == {"kept": len(PLACES), "corrected": 0, "anew": np.isfinite(cells).sum()}


def test_after_twenty_edits_the_map_keeps_its_promise(before):
    rng, result, tables = np.random.default_rng(5), before, {"barriers": TOWN["barriers"]}
    for k in range(20):
        if k % 2:
            tables["sources"] = road(ROADS, q1_day=[1000, rng.uniform(500, 2000), 1000])
        else:
            start = rng.uniform(0, 160, 2)
            wall = layer(LineString([start, start + rng.uniform(-20, 20, 2)]), height=rng.uniform(2, 6), absorption=0.3)
            tables["barriers"] = with_row(tables["barriers"], wall)
        result = noisemap.run(town(receivers=points(PLACES[0]), grid=GRID, **tables), previous=result)
        assert result.record["update"]["corrected"] > 0
    cells, receivers = some_cells(result, count=300)
    assert_promise(at_cells(result, cells) - fine(receivers, **tables), 0.5)


def test_neither_threads_nor_tiles_change_an_update(monkeypatch):
    grid, found = GRID | {"spacing": 2.5}, []
    first = noisemap.run(town(grid=grid, method={"target_error": 1}))
    for threads, cells in ((2, 128), (1, 64)):
        monkeypatch.setattr(tiles, "TILE_CELLS", cells)
        one = town(grid=grid, method={"target_error": 1}, **EDITS["a wall"])
        found.append(noisemap.run(one, threads=threads, previous=first).grid.levels["Lden"])
    np.testing.assert_allclose(*found, atol=1e-3)


def test_tiles_out_of_reach_are_kept_and_a_wider_map_and_new_receivers_are_filled_in():
    def village(east, receivers, **tables):
        grid = {"spacing": 10, "extent": [X0, Y0 - 50, X0 + east, Y0 + 50]}
        roads = road([LineString([(x, 0), (x + 500, 0)]) for x in range(0, 3000, 500)])
        return project(roads, receivers, {"max_distance": 200, "error_sample": 0}, grid=grid, **tables)

    first = noisemap.run(village(2800, points((2000, 30))))
    same = noisemap.run(village(2800, points((2000, 30)), barriers=WALL), previous=first)
    assert np.array_equal(same.grid.levels["Lden"][:, 40:], first.grid.levels["Lden"][:, 40:])
    assert (first.grid.levels["Lden"] - same.grid.levels["Lden"]).max() > 1
    wider = village(3000, points((100, 30), (2000, 30)), barriers=WALL)
    after, whole = noisemap.run(wider, previous=same), noisemap.run(wider)
    assert_promise((after.grid.levels["Lden"] - whole.grid.levels["Lden"]).reshape(-1, 1), 0.5)
    assert after.receivers["Lden"].tolist() == pytest.approx(whole.receivers["Lden"].tolist(), abs=0.1)


def test_shares_and_ratings_follow_the_plants_and_their_hours():
    def works(when, **tables):
        plants = industry([Point(0, 0), Point(10, 0), Point(20, 0)][-len(when) :], when=when)
        grid = {"spacing": 10, "extent": [X0 - 30, Y0 - 30, X0 + 90, Y0 + 60]}
        receivers = {"path": points((50, 30), zone="WA")}
        return project(plants, receivers, {"name": "iso9613-2"}, rating={"rule": "ta-laerm"}, grid=grid, **tables)

    result = noisemap.run(works(["08:00-10:00"] * 3))
    for one in (works(["06:00-08:00"] * 3), works(["06:00-08:00"] * 2), works(["06:00-08:00"] * 2, barriers=WALL)):
        result, whole = noisemap.run(one, previous=result), noisemap.run(one)
        assert result.rating.equals(whole.rating)
        assert result.shares.equals(whole.shares)
        assert np.array_equal(result.grid.levels["Lr_day_rest"], whole.grid.levels["Lr_day_rest"], equal_nan=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("before")
    noisemap.run(town(grid=GRID), path)
    return path


def test_a_folder_serves_as_its_result_does_and_may_be_written_over(before, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "out")
    edited = town(grid=GRID, **EDITS["a wall"] | EDITS["more traffic"] | EDITS["a berm"])
    one, other = (
        noisemap.run(edited, tmp_path / "out", previous=tmp_path / "out"),
        noisemap.run(edited, previous=before),
    )
    assert one.record["update"] == other.record["update"]
    assert np.array_equal(one.grid.levels["Lden"], other.grid.levels["Lden"], equal_nan=True)
    assert noisemap.run(edited, previous=tmp_path / "out").record["paths"] == 0


def assert_in_full(one, previous, reason):
    result = noisemap.run(one, previous=previous)
    assert f"The previous run cannot be reused: {reason}. All is computed anew." in result.record["warnings"]
    assert "update" not in result.record
    np.testing.assert_allclose(result.receivers[PERIODS], noisemap.run(one).receivers[PERIODS], atol=1e-3)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"method": {"reflection_order": 0}}, "it differs in reflection_order"),
        ({"atmosphere": {"temperature": 25}}, "it differs in the method's settings or the weather"),
        ({"ground": {"default": 1.0}}, "it differs in the default ground"),
        ({"method": {"name": "bub"}}, "it is by another method"),
        ({"method": {"target_error": 0.05}}, "its target_error is larger"),
        ({"receivers": points((-30, -30))}, "its places lie elsewhere, or at other altitudes"),
        ({"crs": "EPSG:31467"}, "it is of another place or coordinate system"),
    ],
)
def test_what_bears_on_every_path_is_said_and_run_in_full(before, tables, reason):
    assert_in_full(town(**tables), before, reason)


def test_a_new_wood_is_named_as_the_reason():
    plant, method = (industry(Point(0, 0)), points((90, 0))), {"name": "iso9613-2"}
    wooded = project(*plant, method, foliage=layer(box(20, -20, 60, 20), height=15.0))
    assert_in_full(wooded, noisemap.run(project(*plant, method)), "it differs in foliage, housing or industrial sites")


def test_a_folder_of_the_first_release_is_run_in_full():
    stored = next(Path(__file__).parents[1].glob("stored/**/run.json")).parent
    assert_in_full(town(), stored, "it has no for_update.npz, as from an older release")


@pytest.mark.parametrize("damage", ["cut off", "an index beyond its array", "a missing array"])
def test_a_damaged_file_is_run_in_full(folder, tmp_path, damage):
    shutil.copy(folder / "run.json", tmp_path)
    with np.load(folder / "for_update.npz") as archive:
        arrays = dict(archive)
    if damage == "a missing array":
        del arrays["cnossos-eu.reflectance"]
    arrays["cnossos-eu.groups.road.records"]["pattern"] += 7 * (damage == "an index beyond its array")
    np.savez(tmp_path / "for_update.npz", **arrays)
    if damage == "cut off":
        (tmp_path / "for_update.npz").write_bytes((folder / "for_update.npz").read_bytes()[:-500])
    assert "for_update.npz" in json.loads((tmp_path / "run.json").read_bytes())["files"]
    assert_in_full(town(), tmp_path, "its for_update.npz is damaged")


def test_a_folder_that_holds_no_run_is_refused(tmp_path):
    with pytest.raises(noisemap.InputError, match="has no run.json"):
        noisemap.run(town(), previous=tmp_path)
