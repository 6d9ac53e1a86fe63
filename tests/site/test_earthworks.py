"""Breaklines on a raster, berms, embankments and cuttings."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from shapely import LineString, box

import noisemap
from tests.scenes import CRS, X0, Y0, layer, model_of, points, project, railway, road
from tests.site.heights import across, by_day, each_method, said, same

STREET, EAR = road(LineString([(-50, 0), (50, 0)])), points((0, 40), height=2)
HILL = across((-400, 100), (-100, 100), (-50, 108), (50, 108), (100, 100), (400, 100))


def along(*stations, half=60):
    return [LineString([(-half, y, z), (half, y, z)]) for y, z in stations]


def raster(folder, cell, altitude):
    x, y = np.meshgrid(np.arange(-300, 300, cell) + cell / 2, np.arange(300, -300, -cell) - cell / 2)
    z, corner = altitude(x, y).astype(np.float32), Affine(cell, 0, X0 - 300, 0, -cell, Y0 + 300)
    shape = {"height": len(z), "width": len(z), "count": 1, "dtype": "float32"}
    with rasterio.open(folder / "dgm.tif", "w", crs=CRS, transform=corner, **shape) as file:
        file.write(z, 1)
    return folder / "dgm.tif"


def ground_at(places, *arguments, **tables):
    site = model_of(project(*arguments, **tables))[0]
    return site.land.terrain.altitude(np.array(places) + [X0, Y0] - site.scene.frame.origin)


CUTTING = along((-16, 100), (-7, 94), (7, 94), (16, 100))


@each_method
@pytest.mark.parametrize("cell", [2, 10])
def test_breaklines_replace_the_raster_between_them(tmp_path, method, cell):
    dgm = raster(tmp_path, cell, lambda x, y: 100 + np.sin(x) * np.sin(y) * (abs(y) < 9) * (abs(x) < 50))
    expected = by_day(STREET, EAR, method, terrain=layer(CUTTING + along((-30, 100), (60, 100))))
    assert by_day(STREET, EAR, method, terrain={"path": [dgm, layer(CUTTING)]}) == same(expected)


def test_the_raster_stays_as_it_is_elsewhere(tmp_path):
    def hill(x, y):
        return 100 + 9 * np.exp(-(x**2 + (y - 90) ** 2) / 400)

    lines = layer(CUTTING + along((160, 103)))
    terrain, ear = {"path": [raster(tmp_path, 2, hill), lines]}, points((0, 200))
    places = np.array([(0, 90), (15, 75), (0, 19), (0, 157), (0, 163), (64, 0), (0, -200)])
    assert ground_at(places, STREET, ear, terrain=terrain) == pytest.approx(hill(*places.T), abs=0.15)
    assert ground_at([(59, 0), (0, 11.5), (0, 160)], STREET, ear, terrain=terrain) == pytest.approx([94, 97, 103])
    assert "move the ground by -6.0 to +3.0 m" in said(STREET, ear, terrain=terrain)
    assert ground_at([(0, 88)], STREET, ear, terrain=terrain | {"breakline_gap": 200}) == pytest.approx([101.5])


def test_a_closed_breakline_levels_all_within_it(tmp_path):
    dgm = raster(tmp_path, 5, lambda x, y: 100 + 3 * np.sin(x / 20) * np.sin(y / 20))
    platform = layer(LineString([(x, y, 101) for x, y in box(-90, -90, 90, 90).exterior.coords]))
    places = np.random.default_rng(0).uniform(-89, 89, (50, 2))
    assert ground_at(places, STREET, EAR, terrain={"path": [dgm, platform]}) == pytest.approx(np.full(50, 101))


@each_method
def test_a_berm_drawn_as_a_line_is_its_breaklines(method):
    lines = layer(along((-99, 0), (8, 0), (14, 4), (16, 4), (22, 0), (99, 0), half=200))
    berm = layer(LineString([(-200, 15), (200, 15)]), height=4, crest=2, slope=1.5)
    expected = by_day(STREET, EAR, method, terrain=lines)
    assert by_day(STREET, EAR, method, berms=berm) == same(expected)
    assert expected[0] < by_day(STREET, EAR, method)[0] - 5


def test_a_berm_on_a_slope_runs_out_to_the_ground_and_carries_a_wall():
    slope = layer(along((-200, 80), (200, 120), half=300))
    berm = layer(LineString([(-99, 15), (99, 15), (99, 80)]), height=4, crest=2, slope=2)
    y = np.arange(-5.0, 35)
    expected = np.maximum(100 + y / 10, 105.5 - (abs(y - 15) - 1).clip(min=0) / 2)
    assert ground_at(np.column_stack([0 * y, y]), STREET, EAR, terrain=slope, berms=berm) == same(expected, 0.01)
    crest = LineString([(-90, 15), (90, 15)])
    top = {"path": layer(LineString([(-90, 15, 107.5), (90, 15, 107.5)]), absorption=1), "z": "absolute"}
    found = by_day(STREET, EAR, terrain=slope, berms=berm, barriers=layer(crest, height=2, absorption=1))
    assert found == same(by_day(STREET, EAR, terrain=slope, berms=berm, barriers=top))


def dug_by_hand():
    """The hill, with a cutting 14 m wide at 100 m whose sides slope by 1 in 1.5."""
    stations = ((-400, 0), (-100, 0), (-50, 8), (50, 8), (100, 0), (400, 0))
    lines = [[(-300, 0, 1), (-7, -1.5, 1), (-7, 0, 0), (7, 0, 0), (7, 1.5, 1), (300, 0, 1)]]
    across_it = [[(x, y + out * h, 100 + up * h) for y, out, up in lines[0]] for x, h in stations]
    return layer([LineString(line) for line in (*across_it, *zip(*across_it, strict=True))])


@each_method
@pytest.mark.parametrize("pieces", [1, 5])
def test_a_road_with_altitudes_makes_its_cutting(method, pieces):
    x, ear = np.linspace(-300, 300, pieces + 1), points((0, 40))
    lines = [LineString([(x[k], 0, 100), (x[k + 1], 0, 100)]) for k in range(pieces)]
    expected = by_day(road(lines, z="absolute", width=14), ear, method, terrain=dug_by_hand())
    planned = road(lines, z="absolute", earthwork=True, width=14, side_slope=1.5)
    assert by_day(planned, ear, method, terrain=HILL) == same(expected, 0.15)
    assert "under the ground" not in said(planned, ear, terrain=HILL)


@pytest.mark.parametrize("source", [road, railway])
def test_a_height_makes_an_embankment(source):
    line, ears = LineString([(-200, 0), (200, 0)]), points((0, 20), (0, 80), height=1.5)
    bank = layer(along((-99, 0), (-18, 0), (-6, 6), (6, 6), (18, 0), (99, 0), half=250))
    found = by_day(source(line, height=6, earthwork=True, width=12, side_slope=2), ears)
    assert found == same(by_day(source(line), ears, terrain=bank), 0.15)


def test_what_is_buried_between_its_vertices_is_named():
    line = LineString([(-300, 0, 100), (300, 0, 100)])
    assert "lies more than 0.5 m under the ground" in said(road(line, z="absolute"), terrain=HILL)
    wall = {"path": layer(LineString([(-300, 9, 103), (300, 9, 103)])), "z": "absolute"}
    assert "its top is under the ground" in said(STREET, terrain=HILL, barriers=wall)
    berm = {"path": wall["path"].assign(crest=1), "z": "absolute"}
    assert "its crest is not above the ground" in said(STREET, terrain=HILL, berms=berm)
    assert ground_at([(0, 9), (200, 9)], STREET, terrain=HILL, berms=berm) == pytest.approx([108, 103])
    assert "its roof is under the ground" in said(
        STREET, terrain=HILL, buildings=layer(box(-120, 20, 120, 30), height=5)
    )


def test_a_house_on_a_planned_slope_is_named():
    berm, house = layer(LineString([(-99, 15), (99, 15)]), height=4, crest=2), layer(box(0, 18, 9, 28), height=8)
    assert "stands on a planned earthwork" in said(STREET, EAR, berms=berm, buildings=house)


def test_an_earthwork_needs_its_width():
    with pytest.raises(noisemap.InputError, match='field "width"'):
        said(road(LineString([(-50, 0), (50, 0)]), height=3, earthwork=True))


def test_check_writes_the_terrain_as_it_is_used(tmp_path):
    berm = layer(LineString([(-99, 15), (99, 15)]), height=4, crest=2, slope=1.5)
    noisemap.check(project(STREET, EAR, terrain=HILL, berms=berm), tmp_path)
    with rasterio.open(tmp_path / "terrain_as_used.tif") as file:
        found = [one[0] for one in file.sample([(X0, Y0 + y) for y in (0, 15, 19)])]
        assert (file.crs.to_string(), found) == (CRS, pytest.approx([108, 112, 110], abs=0.1))


def test_a_berm_whose_foot_lifts_the_road_is_named():
    def berm(y):
        return layer(LineString([(-200, y), (200, y)]), height=5, crest=2, slope=2)

    assert "is lifted or lowered with the ground" in said(STREET, EAR, berms=berm(9))
    assert "lifted" not in said(STREET, EAR, berms=berm(12))


def test_a_negative_height_makes_a_cutting():
    line, flat, works = (
        LineString([(-200, 0), (200, 0)]),
        across((-400, 100), (400, 100)),
        {"earthwork": True, "width": 12},
    )
    twin = road(LineString([(-200, 0, 95), (200, 0, 95)]), z="absolute", **works)
    assert by_day(road(line, height=-5, **works), EAR, terrain=flat) == same(by_day(twin, EAR, terrain=flat))
    with pytest.raises(noisemap.InputError, match='"height": is negative.\nFor a cutting'):
        said(road(line, height=-5), EAR)
