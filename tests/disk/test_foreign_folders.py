"""A project or a result folder from someone else has nothing outside it read, written or deleted unseen."""

import json
import os
import shutil
import sqlite3
import time
import zipfile
from contextlib import closing

import numpy as np
import pytest
import rasterio
from affine import Affine
from shapely import Point

import noisemap
from tests.cli.test_commands import command
from tests.engine.test_resuming import interrupt
from tests.outputs.test_outputs import snapshot
from tests.scenes import CRS, X0, Y0, industry, link, points, project

PRIVATE = f"id,x,y\nsecret,{X0 + 100},{Y0}\n"
TWO_TILES = {"spacing": 5, "extent": [X0, Y0 + 10, X0 + 700, Y0 + 20]}


@pytest.fixture
def received(tmp_path):
    """A project's folder, beside a private file and a private folder."""
    folder = tmp_path / "received"
    folder.mkdir()
    (tmp_path / "private.csv").write_text(PRIVATE)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "receivers.csv").write_text("mine")
    industry(Point(0, 0))["path"].to_file(folder / "plant.gpkg")
    points((100, 0)).to_file(folder / "points.gpkg")
    (folder / "project.toml").write_text(
        f'crs = "{CRS}"\nmethod.name = "cnossos-eu"\nsources = [{{ kind = "industry", path = "plant.gpkg" }}]\n'
        'receivers.path = "points.gpkg"\n'
    )
    yield folder
    assert {one.name for one in tmp_path.iterdir()} == {"received", "private.csv", "mine"}
    assert (tmp_path / "private.csv").read_text() == PRIVATE
    assert [one.read_text() for one in (tmp_path / "mine").iterdir()] == ["mine"]


def run(folder, **tables):
    return noisemap.run(noisemap.Project(folder / "project.toml", **tables), folder / "out")


def list_files(out, names):
    record = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(record | {"files": names}))


def vector_vrt(source="../private.csv", inner="<SrcLayer>private</SrcLayer>"):
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="r"><SrcDataSource relativeToVRT="1">{source}</SrcDataSource>{inner}'
        f'<LayerSRS>{CRS}</LayerSRS><GeometryField encoding="PointFromColumns" x="x" y="y"/></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )


def write_tile(file, altitude):
    corner = Affine(100, 0, X0 - 200, 0, -100, Y0 + 200)
    with rasterio.open(file, "w", "GTiff", 10, 4, 1, CRS, corner, "float32") as raster:
        raster.write(np.full((4, 10), altitude, np.float32), 1)


def raster_vrt(source):
    return (
        f'<VRTDataset rasterXSize="10" rasterYSize="4"><SRS>{CRS}</SRS><GeoTransform>{X0 - 200},100,0,{Y0 + 200},0,-100'
        '</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
    )


@pytest.mark.parametrize("name", [".unfinished-run", "road"])
def test_a_linked_folder_among_the_results_is_refused(received, name):
    run(received)
    link(received / "out" / name, received.parent / "mine")
    list_files(received / "out", ["road/receivers.csv"])
    with pytest.raises(noisemap.InputError, match="is a link"):
        run(received)


def test_links_among_unfinished_tiles_are_not_followed(received):
    interrupt(noisemap.Project(received / "project.toml", grid=TWO_TILES), received / "out", 1)
    (tiles,) = (received / "out" / ".unfinished-run").iterdir()
    shutil.rmtree(tiles)
    for one in (tiles, tiles.with_name("other")):
        link(one, received.parent / "mine")
    assert run(received, grid=TWO_TILES).record["tiles"]["resumed"] == 0


def test_of_the_files_in_a_record_only_results_are_removed(received):
    run(received)
    out = received / "out"
    (out / "a" / "b" / "c").mkdir(parents=True)
    for name in ("thesis.docx", "a/receivers.csv", "Lden.tif"):
        (out / name).write_text("kept?")
    outside = ["../../private.csv", str(received.parent / "private.csv"), "a/b/c/../../../../../private.csv"]
    list_files(out, ["thesis.docx", "a/receivers.csv", "Lden.tif", *outside])
    run(received)
    assert [(out / name).exists() for name in ("thesis.docx", "a/receivers.csv", "Lden.tif")] == [True, True, False]


def test_a_link_in_place_of_a_result_is_replaced_and_not_followed(received):
    (received / "out").mkdir()
    for name in ("receivers.csv", "report.html", ".report.html.part", "receivers.gpkg-wal"):
        link(received / "out" / name, received.parent / "private.csv")
    run(received)
    assert command("report", received / "out").exit_code == 0
    assert "Lden" in (received / "out" / "receivers.csv").read_text()
    assert not (received / "out" / "receivers.gpkg-wal").exists()


@pytest.mark.parametrize("name", ["map.png", "receivers_bands.csv", "receivers.gpkg", "run.json"])
def test_a_report_takes_nothing_in_through_a_link(received, name):
    run(received, grid={"spacing": 20, "extent": [X0, Y0, X0 + 60, Y0 + 60]})
    list_files(received / "out", [name, "receivers.gpkg", "isophones.gpkg"])
    (received / "out" / name).unlink(missing_ok=True)
    link(received / "out" / name, received.parent / "private.csv")
    result = command("report", received / "out")
    assert (result.exit_code, "is a link" in result.stderr) == (2, True)


def test_an_input_or_output_that_a_link_takes_elsewhere_is_named(received):
    link(received / "here.csv", received.parent / "private.csv")
    assert any(
        "here.csv: a link leads" in one for one in run(received, receivers=received / "here.csv").record["warnings"]
    )
    assert "a link leads" in command("init", received, "--replace").stderr


def test_a_link_that_stays_in_the_folder_is_no_news(received):
    link(received / "here.gpkg", received / "points.gpkg")
    assert run(received, receivers=received / "here.gpkg").record["warnings"] == []


@pytest.mark.parametrize("name", ["r.gpkg", "r.geojson", "r.shp", "r.gml", "r.zip", "r", "outer.vrt"])
@pytest.mark.parametrize("table", ["receivers", "terrain"])
def test_a_vrt_under_another_name_is_refused_before_it_acts(received, name, table):
    text = vector_vrt("points.gpkg", f"<SrcSQL>VACUUM INTO '{received.parent / 'made.db'}'</SrcSQL>")
    if name == "r.zip":
        with zipfile.ZipFile(received / name, "w") as archive:
            archive.writestr("r.vrt", text)
    elif name == "outer.vrt":
        (received / "r.gpkg").write_text(text)
        (received / name).write_text(vector_vrt("r.gpkg", ""))
    else:
        (received / name).write_text(text)
    with pytest.raises(noisemap.InputError, match="is a VRT under another name"):
        noisemap.check(noisemap.Project(received / "project.toml", **{table: received / name}))
    assert command("init", received, "--replace").exit_code == 0


@pytest.mark.parametrize("name", ["dem.img", "dem.gpkg", "tile.tif.msk"])
def test_so_is_a_raster_one(received, name):
    write_tile(received / "tile.tif", 7)
    (received / name).write_text(raster_vrt("tile.tif"))
    with pytest.raises(noisemap.InputError, match="is a VRT under another name"):
        run(received, terrain=received / name.removesuffix(".msk"))


@pytest.mark.parametrize("verb", ["report", "diff"])
def test_so_is_one_among_results(received, verb):
    run(received)
    (received / "out" / "receivers.gpkg").write_text(vector_vrt("../../private.csv"))
    more = [received / "out", "--out", received / "change"] if verb == "diff" else []
    result = command(verb, received / "out", *more)
    assert (result.exit_code, "VRT under another name" in result.stderr) == (2, True)


def test_a_vrt_that_is_named_so_is_read_and_what_it_points_to_is_told(received):
    (received / "r.vrt").write_text(vector_vrt())
    result = run(received, receivers=received / "r.vrt")
    assert result.receivers["id"].tolist() == ["secret"]
    assert str(received.parent / "private.csv") in result.record["inputs"]
    assert any("r.vrt: points to data outside" in one and "private.csv" in one for one in result.record["warnings"])


def test_it_may_select_from_its_own_source(received):
    (received / "own.csv").write_text(f"{PRIVATE}far,{X0 + 500},{Y0}\n")
    (received / "r.vrt").write_text(vector_vrt("own.csv", "<SrcSQL>SELECT * FROM own WHERE id = 'far'</SrcSQL>"))
    result = run(received, receivers=received / "r.vrt")
    assert (result.receivers["id"].tolist(), result.record["warnings"]) == (["far"], [])


@pytest.mark.parametrize(
    "inner",
    [
        "<SrcSQL>VACUUM INTO '{0}/made.db'</SrcSQL>",
        "<srcsql>SELECT 1; VACUUM INTO '{0}/made.db'</srcsql>",
        "<SrcSQL dialect='OGRSQL'>SELECT * FROM points JOIN '{0}/private.csv'.private ON 1 = 1</SrcSQL>",
        "<OpenOptions><OOI key='PRELUDE_STATEMENTS'>VACUUM INTO '{0}/made.db'</OOI></OpenOptions>",
    ],
)
def test_but_gives_no_commands(received, inner):
    (received / "r.vrt").write_text(vector_vrt("points.gpkg", inner.format(received.parent)))
    with pytest.raises(noisemap.InputError, match="holds commands"):
        run(received, receivers=received / "r.vrt")


def test_a_changed_tile_of_a_vrt_changes_the_record_and_is_not_mixed_with_old_tiles(received):
    write_tile(received / "tile.tif", 7)
    (received / "dem.vrt").write_text(raster_vrt("tile.tif"))
    one = noisemap.Project(received / "project.toml", terrain=received / "dem.vrt", grid=TWO_TILES)
    interrupt(one, received / "out", 2)
    before = noisemap.run(one, received / "out")
    interrupt(one, received / "out", 2)
    write_tile(received / "tile.tif", 9)
    after = noisemap.run(one, received / "out")
    assert [(one.record["tiles"]["resumed"], one.receivers["z"][0]) for one in (before, after)] == [(2, 11), (0, 13)]
    assert len({one.record["inputs"][str(received / "tile.tif")] for one in (before, after)}) == 2


@pytest.mark.parametrize(("age", "resumed"), [(100, 2), (-100, 0)])
def test_tiles_that_do_not_list_such_files_are_judged_by_age(received, age, resumed):
    write_tile(received / "tile.tif", 7)
    (received / "dem.vrt").write_text(raster_vrt("tile.tif"))
    one = noisemap.Project(received / "project.toml", terrain=received / "dem.vrt", grid=TWO_TILES)
    interrupt(one, received / "out", 2)
    next((received / "out").rglob("*.json")).unlink()  # as the first release leaves them
    os.utime(received / "tile.tif", (time.time() - age,) * 2)
    assert noisemap.run(one, received / "out").record["tiles"]["resumed"] == resumed


def test_edits_that_are_still_in_a_geopackages_journal_count_as_a_change(received):
    points((100, 0), height=4.0).to_file(received / "points.gpkg", SPATIAL_INDEX="NO")
    one = noisemap.Project(received / "project.toml", grid=TWO_TILES)
    with closing(sqlite3.connect(received / "points.gpkg", isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        interrupt(one, received / "out", 2)
        editor.execute("UPDATE points SET height = 9")
        result = noisemap.run(one, received / "out")
        copy = shutil.copytree(received, received / "copy", ignore=shutil.ignore_patterns("*-shm", "copy"))
    assert (result.record["tiles"]["resumed"], result.receivers["height"][0]) == (0, 9)
    assert str(received / "points.gpkg-wal") in result.record["inputs"]
    before = snapshot(copy)
    assert noisemap.run(copy / "project.toml").receivers["height"][0] == 9
    assert snapshot(copy) == before


def test_a_project_in_python_needs_no_folder_for_that(tmp_path):
    (tmp_path / "r.gpkg").write_text(vector_vrt())
    with pytest.raises(noisemap.InputError, match="is a VRT under another name"):
        noisemap.run(project(receivers=tmp_path / "r.gpkg"))


@pytest.mark.parametrize(
    ("source", "name", "said"), [("gone.gpkg", "points", "is missing"), ("points.gpkg", "old", "no layer")]
)
def test_a_union_with_a_member_that_is_gone_is_refused(received, source, name, said):
    member = '<OGRVRTLayer name="{}"><SrcDataSource relativeToVRT="1">{}</SrcDataSource></OGRVRTLayer>'
    union = '<OGRVRTDataSource><OGRVRTUnionLayer name="all">{}</OGRVRTUnionLayer></OGRVRTDataSource>'
    (received / "r.vrt").write_text(union.format(whole := member.format("points", "points.gpkg")))
    assert len(run(received, receivers=received / "r.vrt").receivers) == 1
    (received / "r.vrt").write_text(union.format(whole + member.format(name, source)))
    with pytest.raises(noisemap.InputError, match=said):
        run(received, receivers=received / "r.vrt")
