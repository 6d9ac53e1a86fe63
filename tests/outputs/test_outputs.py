import hashlib
import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from matplotlib.image import imread
from shapely import LineString, Point, box

import noisemap
from noisemap.outputs import levels as level_files
from noisemap.outputs.classes import make_classes
from tests.scenes import X0, Y0, decibel_sum, industry, layer, points, project, road

GRID = {"spacing": 5, "extent": [X0 - 50, Y0 - 60, X0 + 150, Y0 + 60]}
HOUSE = box(41, -19, 59, 14)


def mapped(**tables):
    sources = [road(LineString([(-20, -200), (-10, 200)])), industry(Point(90, 30), id="$\\fan")]
    receivers = points((100, 0), (50, 0), (9000, 0), id=["=A1", 'Süd, "1"', "-3"])
    return project(sources, receivers, buildings=layer(HOUSE, height=9), **{"grid": GRID} | tables)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    noisemap.run(mapped(), folder)
    return folder


def snapshot(folder):
    return {file: file.read_bytes() if file.is_file() else None for file in folder.rglob("*")}


def test_tables_have_the_promised_form_and_text_stays_text(out):
    header, first, indoors, far = (out / "receivers.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header == "id,x,y,z,height,Lday,Levening,Lnight,Lden"
    assert first.startswith("'=A1,500100.000,5700000.000,4.000,4.000,")
    assert [len(cell.split(".")[1]) for cell in first.split(",")[5:]] == [2] * 4
    assert indoors == '"Süd, ""1""",500050.000,5700000.000,4.000,4.000,,,,'
    assert far.startswith("-3,")
    assert gpd.read_file(out / "receivers.gpkg")["id"][0] == "=A1"
    bands = pd.read_csv(out / "receivers_bands.csv")
    assert list(bands) == ["id", "period", "L63", "L125", "L250", "L500", "L1000", "L2000", "L4000", "L8000"]
    assert bands["period"].tolist() == ["day", "evening", "night"] * 3


def test_rasters_are_cloud_optimised_with_nodata_in_buildings(out):
    for name in ("Lden", "Lday", "Levening", "Lnight"):
        with rasterio.open(out / f"{name}.tif") as file:
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (file.dtypes[0], file.crs.to_epsg(), list(file.bounds)) == ("float32", 25832, GRID["extent"])
            x, y = np.meshgrid(np.arange(-47.5, 150, 5), np.arange(57.5, -60, -5))
            assert np.array_equal(file.read(1, masked=True).mask, shapely.contains_xy(HOUSE, x, y))


def test_the_kinds_are_mapped_apart_and_add_up(out):
    def read(folder):
        with rasterio.open(folder / "Lnight.tif") as file:
            return file.read(1, masked=True).compressed()

    assert read(out) == pytest.approx(decibel_sum([read(out / "road"), read(out / "industry")], 0), abs=1e-3)
    assert (out / "road" / "map.png").exists()


def test_class_raster_and_polygons_agree_with_the_levels(out):
    with rasterio.open(out / "Lden.tif") as file, rasterio.open(out / "Lden_isophones.tif") as classed:
        levels, classes = file.read(1, masked=True), classed.read(1, masked=True)
        assert np.array_equal(classes.compressed(), np.clip(levels.compressed() // 5 - 5, 1, 11))
        assert classed.colormap(1)[6] == (239, 121, 38, 255)
        assert classed.tags(1)["CLASS_6"] == "55–60 dB(A)"
        centres = shapely.points(*file.xy(*np.nonzero(~levels.mask)))
    assert "55–60 dB(A)" in (out / "Lden_isophones.tif.aux.xml").read_text(encoding="utf-8")
    polygons = gpd.read_file(out / "isophones.gpkg", layer="Lden").set_index("class")
    assert polygons.is_valid.all()
    assert shapely.intersects(polygons.geometry[classes.compressed()].to_numpy(), centres).all()
    assert polygons.area.sum() == pytest.approx(200 * 120 - HOUSE.area, rel=1e-6)
    assert 60 in gpd.read_file(out / "isophones.gpkg", layer="Lden_lines")["limit"].tolist()


def test_the_picture_shows_the_classes(out):
    pixels = (imread(out / "map.png")[..., :3] * 255).round()
    orange, unused = ((pixels == colour).all(axis=2).sum() for colour in ((239, 121, 38), (29, 132, 53)))
    assert orange > 5 * unused > 0  # a class that does not occur is in the legend only


def test_the_record_has_settings_checksums_and_times(tmp_path):
    points((100, 0)).to_file(tmp_path / "r.shp")
    noisemap.run(project(receivers=tmp_path / "r.shp"), tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert record["inputs"][str(tmp_path / "r.dbf")] == hashlib.sha256((tmp_path / "r.dbf").read_bytes()).hexdigest()
    assert (record["version"], record["paths"]) == (noisemap.__version__, 1)
    assert record["settings"]["atmosphere"]["humidity"] == 70
    assert set(record["seconds"]) == {"total", "prepare", "propagate", "measure_error", "write"}


def test_whole_decibels_move_the_limits_by_half_a_one():
    levels = np.array([54.49, 54.5, 55.0, 59.49, 59.5, np.nan])
    whole, plain = (make_classes(5, [55, 60], rounded, "colour-blind") for rounded in (True, False))
    assert (whole.classify(levels).tolist(), whole.names) == ([1, 2, 2, 2, 3, 0], ["< 55", "55–59", "≥ 60"])
    assert plain.classify(levels).tolist() == [1, 1, 2, 2, 2, 0]
    assert noisemap.run(project(method={"name": "bub"})).record["settings"]["isophones"]["rounding"] == "whole"


@pytest.mark.parametrize(
    "grid",
    [
        {"extent": [X0, Y0, X0 + 5, Y0 + 5]},
        {"extent": [X0, Y0, X0 + 300, Y0 + 10]},
        {"extent": [X0 + 9e3, Y0, X0 + 9.1e3, Y0 + 50]},
    ],
    ids=["one cell", "one row", "out of reach"],
)
def test_odd_grids_are_written(tmp_path, grid):
    noisemap.run(project(grid=grid, isophones={"limits": [50], "colours": ["#00ff00", [255, 0, 0]]}), tmp_path)
    with rasterio.open(tmp_path / "Lden_isophones.tif") as file:
        assert file.colormap(1)[2] == (255, 0, 0, 255)


def test_a_grid_is_limited_to_its_area_or_laid_round_the_sources():
    grid = noisemap.run(project(grid={"area": layer(shapely.Polygon([(0, 0), (101, 0), (0, 101)]))})).grid
    assert np.isfinite(grid.levels["Lden"]).sum() == 55
    grid = noisemap.run(project(grid={"spacing": 20})).grid
    assert (grid.levels["Lden"].shape, grid.transform.c, grid.transform.f) == ((10, 10), X0 - 100, Y0 + 100)


def test_a_failed_run_leaves_earlier_results_whole(tmp_path, monkeypatch):
    noisemap.run(project(), tmp_path)
    before = snapshot(tmp_path)

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(level_files, "_write_grid", disk_full)
    with pytest.raises(OSError, match="the disk is full"):
        noisemap.run(mapped(), tmp_path)
    shutil.rmtree(tmp_path / ".unfinished-run")  # its tiles, kept for the next try
    assert snapshot(tmp_path) == before


def test_a_new_run_removes_the_last_ones_files_and_no_others(tmp_path):
    noisemap.run(mapped(grid=GRID | {"spacing": 40}), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    noisemap.run(project(), tmp_path)
    names = {"notes.txt", "for_update.npz", "receivers.csv", "receivers.gpkg", "receivers_bands.csv", "run.json"}
    assert {file.name for file in tmp_path.iterdir()} == names


def test_an_input_is_never_overwritten(tmp_path):
    points((100, 0)).to_file(tmp_path / "receivers.gpkg")
    before = snapshot(tmp_path)
    with pytest.raises(noisemap.InputError, match="is an input"):
        noisemap.run(project(receivers=tmp_path / "receivers.gpkg"), tmp_path)
    assert snapshot(tmp_path) == before


def test_explain_writes_paths_from_source_to_receiver(tmp_path):
    noisemap.explain(mapped(), "=A1", tmp_path)
    lines, table = gpd.read_file(tmp_path / "paths.gpkg"), pd.read_csv(tmp_path / "paths.csv", dtype=str)
    assert lines["source"][0] == "$\\fan"
    assert np.ravel(lines.geometry[0].coords) == pytest.approx([X0 + 90, Y0 + 30, 1, X0 + 100, Y0, 4], abs=1e-6)
    assert len(table) == 9 * len(lines)
    assert imread(tmp_path / "profile.png").std() > 0


def test_explain_says_when_there_is_nothing_to_explain(tmp_path):
    assert noisemap.explain(mapped(), "-3", tmp_path).paths.empty
    with pytest.raises(noisemap.InputError, match='no receiver has the id "A1". Did you mean "=A1"'):
        noisemap.explain(mapped(), "A1")
