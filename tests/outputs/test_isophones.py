"""Isophones between the cells, against receivers that are computed there."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from shapely import LineString, Point, affinity, box

import noisemap
from noisemap.assessment.surface import filling
from tests.scenes import X0, Y0, industry, layer, points, project, railway, random_town, road

AXIS = LineString([(-600, 0), (600, 0)])
EXTENT = np.array([-60, -50, 60, 50]) + [X0, Y0, X0, Y0]
ARC = LineString([(70 * np.cos(t), 70 * np.sin(t) - 40) for t in np.radians(np.arange(0, 360, 3))])


def turned(shape, angle):
    return affinity.rotate(shape, angle, origin=(0, 0))


def row(y, angle):
    return [turned(Point(x, y), angle).coords[0] for x in range(-36, 37, 2)]


def mapped(folder, sources, receivers=None, method=None, indicator="Lden", **tables):
    result = noisemap.run(project(sources, receivers, method, **{"grid": {"extent": list(EXTENT)}} | tables), folder)
    areas = gpd.read_file(folder / "isophones.gpkg", layer=indicator)
    assert areas.is_valid.all()
    assert areas.union_all().area == pytest.approx(areas.area.sum(), rel=1e-9)
    return result, areas


def errors(receivers, areas):
    """Return by how much each receiver's level lies outside the class that is drawn there."""
    found = receivers.sjoin(areas)
    assert found.index.nunique() == len(receivers)
    return np.fmax(np.fmax(found["from"] - found["Lden"], found["Lden"] - found["to"]), 0).to_numpy()


@pytest.mark.parametrize("angle", [0, 12, 45, 90])
@pytest.mark.parametrize("depth", [0.3, 12], ids=["thin", "deep"])
def test_each_side_of_a_wall_or_building_is_drawn_from_its_own_cells(tmp_path, angle, depth):
    scene = {
        "barriers": layer(turned(LineString([(-500, 10), (500, 10)]), angle), height=6, absorption=0.8),
        "buildings": layer(turned(box(-400, -20 - depth, 400, -20), angle), height=15, absorption=0.2),
    }
    heard = points(*row(9, angle), *row(12, angle), *row(-19, angle), *row(-21 - depth, angle))
    result, areas = mapped(tmp_path, road(turned(AXIS, angle)), heard, isophones={"step": 1}, **scene)
    before, behind = result.receivers["Lden"][[0, 37]]
    assert before > behind + 12
    assert errors(result.receivers, areas).max() < 1.5
    assert areas.area.sum() == pytest.approx(box(*EXTENT).difference(scene["buildings"].geometry[0]).area)
    # Nothing louder than the cells there is drawn anywhere behind the wall, up to the rim of the map.
    lee = layer(turned(box(-99, 10.01, 99, 25), angle)).geometry[0]
    assert areas["from"][areas.intersects(lee)].max() < behind + 4


def test_a_cell_right_behind_a_wall_does_not_colour_its_neighbourhood(tmp_path):
    wall = layer(turned(LineString([(-500, 10), (500, 10)]), 12), height=6, absorption=0.8)
    result, areas = mapped(
        tmp_path, road(turned(AXIS, 12)), points(*row(11, 12)), barriers=wall, isophones={"step": 0.5}
    )
    assert np.nanmin(result.grid.levels["Lden"][4, 3]) < result.receivers["Lden"].min() - 2  # 0.1 m behind it
    found = result.receivers.sjoin(areas)
    assert (found["to"] > found["Lden"]).all()


def test_a_curved_wall_and_a_courtyard_keep_their_own_levels(tmp_path):
    ring, yard = Point(-28, 0).buffer(22).exterior, box(10, -30, 50, 30).difference(box(12, -28, 48, 28))
    scene = {"barriers": layer(LineString(ring.coords), height=12), "buildings": layer(yard, height=12)}
    inside = [shapely.get_coordinates(one.exterior) for one in (Point(-28, 0).buffer(20), box(13, -27, 47, 27))]
    source, method = road(LineString([(0, -300), (0, 300)])), {"reflection_order": 0}
    result, areas = mapped(tmp_path, source, points(*np.vstack(inside)), method, **scene)
    assert result.receivers["Lden"].max() < np.nanmax(result.grid.levels["Lden"]) - 18
    assert errors(result.receivers, areas).max() < 2


def test_a_yard_without_a_cell_is_left_blank(tmp_path):
    house = box(-20, 10, 20, 30)
    areas = mapped(tmp_path, road(AXIS), buildings=layer(house.difference(box(-3, 17, 3, 23)), height=9))[1]
    assert areas.area.sum() == pytest.approx(120 * 100 - house.area)


@pytest.mark.parametrize(
    "line", [turned(AXIS, 3), turned(AXIS, 20.6), turned(AXIS, 45), ARC], ids=["3", "21", "45", "arc"]
)
@pytest.mark.parametrize(
    ("source", "aside"),
    [(road, 0), (lambda line: industry(line, lw=70), 0), (railway, 3.5)],
    ids=["road", "conveyor", "rail"],
)
def test_a_strip_that_is_narrower_than_a_cell_forms_no_beads(tmp_path, line, source, aside):
    crest = line.offset_curve(aside).intersection(box(-50, -40, 50, 40))
    heard = points(*shapely.get_coordinates(crest.segmentize(2)))
    limit = noisemap.run(project(source(line), heard)).receivers["Lden"].min() - 0.6
    beside = shapely.intersection(shapely.offset_curve(line, np.arange(-9.5, 10)), box(-50, -40, 50, 40))
    twins = points(*shapely.get_coordinates(shapely.segmentize(beside, 7)))
    result, areas = mapped(tmp_path, source(line), twins, isophones={"limits": [limit]})
    (strip,) = areas.query("`class` == 2").geometry
    assert strip.covers(layer(crest).geometry[0])
    assert errors(result.receivers, areas).max() < 0.5  # the grid's target_error


def test_the_crest_has_its_height_under_a_method_without_sound_power(tmp_path):
    line, method = LineString([(-600, 0.1), (600, 0.1)]), {"name": "rls-90"}
    result, areas = mapped(tmp_path, road(line), points((0, 0)), method, "Lday", isophones={"step": 0.5})
    assert result.receivers["Lday"][0] > np.nanmax(result.grid.levels["Lday"]) + 1.5
    assert areas["from"].max() + 0.25 == pytest.approx(result.receivers["Lday"][0], abs=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_the_classes_tile_a_town_and_hold_their_cells_however_it_is_cut(tmp_path, monkeypatch, seed):
    town, method = random_town(seed, count=14, aligned=seed % 2), {"target_error": 2, "error_sample": 0}
    sources = [road(LineString([(-20, 35), (60, 35), (150, 80)])), railway(LineString([(75, -50), (75, 200)]))]
    scene = town | {"grid": {"extent": [X0, Y0, X0 + 140, Y0 + 120]}}
    monkeypatch.setattr(filling, "WINDOW", (5, 8, 99)[seed // 2])
    result, areas = mapped(tmp_path, sources, None, method, **scene)

    levels, solid = result.grid.levels["Lden"], town["buildings"].union_all()
    rows, columns = np.nonzero(~np.isnan(levels))
    centres = gpd.points_from_xy(X0 + 5 + 10 * columns, Y0 + 115 - 10 * rows)
    classes = np.clip(levels[rows, columns] // 5 - 5, 1, 11)
    assert shapely.dwithin(areas.set_index("class").geometry[classes].to_numpy(), centres, 0.006).all()
    assert areas.intersection(solid).area.sum() < 0.01
    blank = box(*scene["grid"]["extent"]).difference(solid).difference(areas.union_all()).buffer(-0.01)
    assert blank.area < 0.03 * areas.area.sum()
    assert not shapely.intersects(blank, centres).any()


def test_the_windows_leave_no_seams(tmp_path, monkeypatch):
    wall = layer(turned(LineString([(-500, 10), (500, 10)]), 12), height=6)
    whole = mapped(tmp_path, road(turned(AXIS, 12)), barriers=wall)[1]
    monkeypatch.setattr(filling, "WINDOW", 4)
    cut = mapped(tmp_path, road(turned(AXIS, 12)), barriers=wall)[1]
    assert cut.count_geometries().tolist() == whole.count_geometries().tolist()
    assert cut.difference(whole).area.sum() < 0.01 * whole.area.sum()


def test_the_picture_shows_the_same_classes(tmp_path):
    wall = layer(turned(LineString([(-500, 10), (500, 10)]), 12), height=9)
    colours = {"limits": [60, 65], "colours": ["#00ff00", "#ff0000", "#0000ff"]}
    areas = mapped(tmp_path, road(turned(AXIS, 12)), barriers=wall, isophones=colours)[1]
    pixels = (imread(tmp_path / "map.png")[..., :3] * 255).round()
    shown = np.array([(pixels == rgb).all(axis=2).sum() for rgb in ((0, 255, 0), (255, 0, 0), (0, 0, 255))])
    assert shown / shown.sum() == pytest.approx(areas.area / areas.area.sum(), abs=0.01)
