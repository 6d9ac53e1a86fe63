"""What differs between systems and their libraries: names, open files, code pages, datums and units."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import rasterio
from affine import Affine
from shapely import LineString, Point, box

import noisemap
from noisemap.disk import writing
from tests.cli.test_commands import command
from tests.disk.test_foreign_folders import raster_vrt
from tests.outputs.test_outputs import snapshot
from tests.scenes import CRS, X0, Y0, day, industry, layer, points, project, road

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows has this limit")
FOLDERS = ["Lärm & Straße", "Łódź 東京", "neu!", "a;b", "{x", "50% #1 [a]", "it's"]
OSM = """<?xml version="1.0"?><osm version="0.6"><node id="1" lat="51" lon="9"/><node id="2" lat="51" lon="9.01"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>"""


def write_terrain(file, altitude, unit=None):
    with rasterio.open(file, "w", "GTiff", 4, 4, 1, CRS, Affine(100, 0, X0 - 200, 0, -100, Y0 + 200), "float32") as dem:
        dem.write(np.full((4, 4), altitude, np.float32), 1)
        if unit:
            dem.set_band_unit(1, unit)


@pytest.mark.parametrize("name", FOLDERS)
def test_any_name_serves_for_inputs_and_results(tmp_path, name):
    house, plain = layer(box(40, -10, 50, 10), height=8), tmp_path / "plain"
    plain.mkdir()
    house.to_file(plain / "houses.shp")
    points((100, 0)).to_file(plain / "points.gpkg")
    write_terrain(plain / "dem.tif", 30)
    with zipfile.ZipFile(plain / "dem.zip", "w") as archive:
        archive.write(plain / "dem.tif", "dem.tif")
    (plain / "town.osm").write_text(OSM)
    folder = plain.rename(tmp_path / name)
    receivers, out = (folder / "points.gpkg").rename(folder / f"{name}.gpkg"), folder / name
    grid = {"spacing": 50}
    one = project(receivers=receivers, buildings=folder / "houses.shp", terrain=folder / "dem.zip", grid=grid)
    found = noisemap.run(one, out).receivers
    assert (found["Lday"][0], found["z"][0]) == pytest.approx((day(buildings=house), 34), abs=1e-3)
    copy = shutil.copy(out / "isophones.gpkg", tmp_path)
    assert {"Lden", "Lnight_lines"} < set(gpd.list_layers(copy)["name"])
    assert noisemap.diff(out, out, folder / "change").receivers["Lday_diff"][0] == 0
    assert command("report", out).exit_code == 0
    assert "roads 1" in command("import", "osm", folder / "town.osm").stdout


def test_a_name_in_other_letter_case_is_pointed_out(tmp_path):
    points((100, 0)).to_file(tmp_path / "Points.gpkg")
    if (tmp_path / "points.gpkg").exists():
        pytest.skip("this disk ignores letter case")
    with pytest.raises(noisemap.InputError, match='there is "Points.gpkg"'):
        noisemap.check(project(receivers=tmp_path / "points.gpkg"))


def test_a_pipe_with_a_western_code_page_takes_any_letter(tmp_path):
    (tmp_path / "Łódź.osm").write_text(OSM)
    words = [sys.executable, "-m", "noisemap", "import", "osm", tmp_path / "Łódź.osm", "--out", tmp_path / "Łódź"]
    done = subprocess.run(words, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, b"\\u0141\xf3d\\u017a" in done.stdout) == (0, True)


def never(*_):
    raise AssertionError("the long work has begun")


def test_a_folder_that_cannot_be_written_is_refused_at_once(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "out").mkdir()
    monkeypatch.setattr(Path, "open", refuse)  # an administrator, as in CI, is refused nothing
    for out in ("out", "new/deeper"):
        with pytest.raises(noisemap.InputError, match=r"cannot be written \(Permission denied"):
            noisemap.run(project(), tmp_path / out, progress=never)
    assert list(tmp_path.rglob("*")) == [tmp_path / "out"]


@on_windows
@pytest.mark.parametrize("name", ["receivers.csv", "Lden.tif"])
def test_a_result_that_is_open_is_noticed_before_the_work(tmp_path, name):
    noisemap.run(project(grid={"spacing": 50}), tmp_path)
    with (tmp_path / name).open("rb"), pytest.raises(noisemap.InputError, match=f"{name}: is open in another program"):
        noisemap.run(project(), tmp_path, progress=never)


def test_one_that_is_opened_meanwhile_is_named_and_earlier_results_stay(tmp_path, monkeypatch):
    noisemap.run(project(), tmp_path)
    before, replace = snapshot(tmp_path), Path.replace

    def held(source, target):
        if source == tmp_path / "receivers_bands.csv" != target:
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(writing, "_PAUSES", (0, 0))
    with pytest.raises(OSError, match="receivers_bands.csv: is open in another program.*Close it in QGIS or Excel"):
        noisemap.run(project(industry(Point(0, 0), lw=80)), tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
def test_results_are_made_in_a_folder_that_is_as_open_as_any(tmp_path, monkeypatch):
    """On Windows, files keep the rights of the folder in which they were made."""
    modes, replace = set(), Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda one, to: modes.add(one.parent.parent.stat().st_mode) or replace(one, to)
    )
    noisemap.run(project(), tmp_path / "out")
    assert modes == {(tmp_path / "out").stat().st_mode}


def test_damaged_machine_code_is_compiled_anew(tmp_path):
    (tmp_path / "one.py").write_text("from noisemap.geometry.jit import entry\n@entry\ndef twice(x): return 2 * x")
    words = [sys.executable, "-c", f"import sys; sys.path.append({str(tmp_path)!r}); import one; print(one.twice(21))"]
    for pattern in ("*.nbi", "*.nbc", "none"):
        done = subprocess.run(words, capture_output=True, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
        assert done.stdout.strip() == b"42", done.stderr
        assert all(file.stat().st_size for file in tmp_path.rglob("*.nb?"))
        for file in tmp_path.rglob(pattern):
            file.write_bytes(b"")


@pytest.mark.parametrize(("wanted", "name", "marked"), [("1", "Süd", True), ("1", "South", False), ("0", "Süd", False)])
def test_a_csv_file_can_tell_excel_that_it_has_umlauts(tmp_path, monkeypatch, wanted, name, marked):
    monkeypatch.setenv("NOISEMAP_CSV_BOM", wanted)
    noisemap.run(project(receivers=points((100, 0), id=name)), tmp_path)
    assert (tmp_path / "receivers.csv").read_bytes().startswith(b"\xef\xbb\xbfid," if marked else b"id,")
    assert noisemap.run(project(receivers={"path": tmp_path / "receivers.csv"})).receivers["id"][0] == name


@pytest.mark.parametrize(
    ("crs", "said"),
    [
        ("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", "no datum shift is known"),
        ("EPSG:31467", "is good to"),
        ("EPSG:4326", None),
        ("EPSG:25833", None),
    ],
)
def test_a_datum_shift_that_is_unknown_or_rough_gets_a_warning(crs, said):
    notes = noisemap.check(project(receivers=points((100, 0)).to_crs(crs)))
    assert [said in one for one in notes] == ([True] if said else [])


@pytest.mark.parametrize(
    ("unit", "metres", "said"),
    [
        ("foot", 304.8, "converted"),
        ("US survey foot", 304.8006, "converted"),
        ("ftUS", 304.8006, "converted"),
        ("centimetre", 10, "converted"),
        ("m a.s.l.", 1000, None),
        ("fathom", 1000, "no known length"),
    ],
)
def test_the_unit_of_a_raster_is_converted_or_doubted(tmp_path, unit, metres, said):
    write_terrain(tmp_path / "dem.tif", 1000, unit)
    result = noisemap.run(project(terrain=tmp_path / "dem.tif"))
    assert result.receivers["z"][0] == pytest.approx(metres + 4, abs=1e-4)
    assert [said in one for one in result.record["repairs"] + result.record["warnings"]] == ([True] if said else [])


@pytest.mark.parametrize(("encoding", "said"), [("utf-8", "its text is UTF-8"), ("cp1252", "not UTF-8")])
def test_a_shapefile_that_does_not_say_its_encoding(tmp_path, encoding, said):
    points((100, 0), id="Übergäßchen", höhe=9).to_file(tmp_path / "r.shp", encoding=encoding)
    (tmp_path / "r.cpg").unlink()
    result = noisemap.run(project(receivers={"path": tmp_path / "r.shp", "fields": {"height": "Höhe"}}))
    assert (result.receivers["id"][0], result.receivers["height"][0]) == ("Übergäßchen", 9)
    assert any(said in one for one in result.record["repairs"] + result.record["warnings"])


def workbook(file, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file)
    return file


def test_a_merged_cell_counts_for_all_its_rows_and_columns(tmp_path):
    rows = [
        ["Counts"],
        ["id", "q1_day", "q1_evening", "q1_night", "speed"],
        [],
        [1, 900, 300, None, 80],
        [2, 500, 90, 9],
    ]
    table = workbook(tmp_path / "counts.xlsx", rows, ["A1:E1", "A2:A3", "C4:D4", "E4:E5"])
    lines = [LineString([(0, 0), (0, 90)]), LineString([(9, 0), (9, 90)])]
    joined = {"kind": "road", "path": layer(lines, id=[1, 2]), "join": table}
    twin = road(lines, q1_day=[900, 500], q1_evening=[300, 90], q1_night=[300, 9], speed=80)
    assert noisemap.emission(project(joined))["lwa"].tolist() == noisemap.emission(project(twin))["lwa"].tolist()


def test_a_strict_workbook_is_read(tmp_path):
    usual = workbook(tmp_path / "usual.xlsx", [["id", "x", "y"], ["Mill", X0 + 100, Y0]])
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict:
        for name in source.namelist():
            text = source.read(name).decode()
            for part, end in (("spreadsheetml", "main"), ("officeDocument", "relationships")):
                text = text.replace(
                    f"schemas.openxmlformats.org/{part}/2006/{end}", f"purl.oclc.org/ooxml/{part}/{end}"
                )
            strict.writestr(name, text)
    found = noisemap.run(project(receivers=tmp_path / "strict.xlsx")).receivers
    assert (found["id"][0], found["Lday"][0]) == ("Mill", pytest.approx(day()))


@pytest.mark.parametrize(("part", "said"), [("dbf", "has 2 shapes, but its .dbf has 1 rows"), ("shp", "is cut short")])
def test_a_shapefile_whose_parts_do_not_fit_is_refused(tmp_path, part, said):
    houses = layer([box(40, -10, 50, 10), box(60, -10, 70, 10)], height=8)
    houses.to_file(tmp_path / "new.shp")
    houses[:1].to_file(tmp_path / "old.shp")
    cut = (tmp_path / "new.shp").read_bytes()[:-50] if part == "shp" else (tmp_path / "old.dbf").read_bytes()
    (tmp_path / f"new.{part}").write_bytes(cut)
    with pytest.raises(noisemap.InputError, match=said):
        noisemap.check(project(buildings=tmp_path / "new.shp"))


@pytest.mark.parametrize("name", ["houses.shp", "houses.gpkg", "../houses.shp"])
def test_a_zip_of_a_folder_is_read(tmp_path, name):
    (tmp_path / "packed" / "Häuser").mkdir(parents=True)
    (house := layer(box(40, -10, 50, 10), height=8)).to_file(tmp_path / "packed" / "Häuser" / name)
    archive = shutil.make_archive(tmp_path / "houses", "zip", tmp_path / "packed")
    assert day(buildings=archive) == pytest.approx(day(buildings=house))


def test_a_result_that_excel_has_saved_is_no_crash_of_the_report(tmp_path):
    noisemap.run(project(), tmp_path)
    table = tmp_path / "receivers_bands.csv"
    table.write_text(table.read_text().replace(",", ";").replace(".", ","))
    result = command("report", tmp_path)
    assert (result.exit_code, "was changed" in result.stderr) == (2, True)


def test_a_vrt_that_has_lost_the_unit_of_its_tiles_gets_a_warning(tmp_path):
    write_terrain(tmp_path / "tile.tif", 1000, "ft")
    (tmp_path / "dem.vrt").write_text(raster_vrt("tile.tif"))
    assert any('tile.tif is in "ft"' in one for one in noisemap.check(project(terrain=tmp_path / "dem.vrt")))
