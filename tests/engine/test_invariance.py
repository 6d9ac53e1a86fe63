"""Moving, turning or raising a scene, or changing the thread count, changes no level."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import noisemap
from tests.scenes import PERIODS, X0, Y0, industry, layer, open_places, points, project, railway, random_town, road


def busy_town(seed, aligned):
    town = random_town(seed, aligned=aligned)
    places = np.unique(open_places(town, seed, 14, whole=aligned), axis=0)
    streets = road([LineString([(-30, -20), (60, -15), (170, -20)]), LineString([(-25, -20), (-20, 160)])], q3_day=40)
    plants = industry([Point(places[0]), Point(places[1]), box(150, 20, 175, 60)], lw=[95, 100, 65])
    if seed % 2:
        town["buildings"]["underside_z"] = [5.5 if k % 6 == 0 else None for k in range(len(town["buildings"]))]
        town["berms"] = layer(LineString([(0, -9), (50, -6), (90, -9)]), height=2, crest=1, slope=1.5)
        streets["path"]["height"], streets["path"]["bridge"], streets["path"]["width"] = [0, 6], [False, True], 9
    return town | {
        "sources": [streets, plants, railway(LineString([(-40, 150), (170, 165)]))],
        "receivers": points(*places[2:]),
    }


def transformed(value, move):
    if isinstance(value, dict):
        return {key: transformed(one, move) for key, one in value.items()}
    if isinstance(value, list):
        return [transformed(one, move) for one in value]
    return move(value.copy()) if hasattr(value, "geometry") else value


def shift(frame):
    return frame.set_geometry(frame.translate(12_345.678, -9_876.543))


def turn(frame):
    return frame.set_geometry(frame.rotate(117.3, origin=(X0 + 31, Y0 - 8)))


def lift(frame):
    if "roof_z" in frame:
        frame["roof_z"] += 1234.5
    if "underside_z" in frame:
        frame["underside_z"] += 1234.5
    return frame.set_geometry(frame.translate(zoff=1234.5)) if frame.has_z.any() else frame


def run(tables, threads=None, **method):
    return (
        noisemap.run(project(method={"error_sample": 0} | method, **tables), threads=threads)
        .receivers.filter(PERIODS)
        .to_numpy()
    )


@pytest.mark.parametrize("move", [shift, turn, lift])
@pytest.mark.parametrize(
    ("seed", "aligned", "target_error"), [(1, False, 0.1), (2, True, 0.1), (3, False, 1), (4, True, 0)]
)
def test_no_level_depends_on_where_the_scene_is(move, seed, aligned, target_error):
    tables = busy_town(seed, aligned)
    expected = run(tables, target_error=target_error)
    assert np.isfinite(expected).all()
    assert run(transformed(tables, move), target_error=target_error) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("move", [shift, turn, lift])
@pytest.mark.parametrize(
    "method",
    [
        {"name": "iso9613-2"},
        {"name": "iso9613-2", "barrier_rule": "continuous", "ground": "alternative"},
        {"name": "rls-90"},
    ],
    ids=["iso9613-2", "continuous", "rls-90"],
)
def test_nor_does_it_under_the_other_methods(move, method):
    tables = busy_town(8, False)
    assert run(transformed(tables, move), **method) == pytest.approx(run(tables, **method), abs=0.005)


def development_plan(seed):
    """Each kind of source has its own method."""
    tables = busy_town(seed, False)
    streets, plants, track = tables["sources"]
    streets["path"] = streets["path"].assign(aadt=9000, road_class="state", lanes=2).filter(regex=r"^(?!q\d)")
    track["path"] = track["path"].assign(train="S-Bahn", n_evening=0)
    return tables | {"sources": [streets | {"method": "rls-19"}, plants, track | {"method": "schall-03"}]}


def by_kind(tables, threads=None):
    result = noisemap.run(project(method={"name": "iso9613-2", "error_sample": 0}, **tables), threads=threads)
    return np.array([one.receivers[["Lday", "Lnight"]] for one in result.kinds.values()])


@pytest.mark.parametrize("move", [shift, turn, lift, None])
def test_nor_does_it_under_the_german_methods_side_by_side(move):
    tables = development_plan(9)
    other = by_kind(transformed(tables, move)) if move else by_kind(tables, threads=1)
    assert np.isfinite(other).all()
    assert other == pytest.approx(by_kind(tables), abs=0.005)


def test_no_level_depends_on_the_thread_count():
    tables = busy_town(5, False)
    assert np.array_equal(run(tables, 1, target_error=1), run(tables, 5, target_error=1))


def test_no_level_depends_on_the_other_receivers():
    tables = busy_town(6, False)
    far = points((5, 5), (900, -700))
    far.loc[0, "geometry"] = tables["receivers"].geometry[3]
    assert run(tables | {"receivers": far})[0] == pytest.approx(run(tables)[3], abs=0.005)


def test_a_grid_cell_has_the_level_of_a_receiver_at_its_centre():
    tables = busy_town(7, True)
    x, y = np.meshgrid(np.arange(5, 120, 10), np.arange(115, 0, -10))
    grid = {"spacing": 10, "extent": [X0, Y0, X0 + 120, Y0 + 120]}
    result = noisemap.run(
        project(
            **tables | {"receivers": points(*zip(x.ravel(), y.ravel(), strict=True))},
            grid=grid,
            method={"target_error": 0.2},  # too small for any cell to be interpolated
        )
    )
    on_grid = result.grid.levels["Lden"].ravel()
    built = shapely.union_all(tables["buildings"].geometry).buffer(-0.01)
    assert np.isnan(on_grid[shapely.contains_xy(built, x.ravel() + X0, y.ravel() + Y0)]).all()
    known = ~np.isnan(on_grid)
    assert known.sum() > 80
    assert on_grid[known] == pytest.approx(result.receivers["Lden"][known].to_numpy(), abs=1e-4)
