"""The plugin in a folder from someone else: what can be shown without QGIS."""

import errno
import json
import sys

import pytest

from qgis_plugin.core.disguises import is_disguised
from qgis_plugin.core.errors import failure_of
from qgis_plugin.core.named_files import outside
from qgis_plugin.core.paths import lies_in, replace_text, unused_path
from tests.scenes import points

VRT = '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>../a.csv</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
RASTER_VRT = '<VRTDataset rasterXSize="1" rasterYSize="1"/>'


def link(path, target):
    try:
        path.symlink_to(target, target.is_dir())
    except (OSError, NotImplementedError):
        pytest.skip("this user may not make links")
    if not path.is_symlink():
        pytest.skip("this system makes no links")


def test_a_link_to_nothing_is_no_unused_name(tmp_path):
    link(tmp_path / "inputs", tmp_path / "elsewhere")
    assert unused_path(tmp_path / "inputs") == tmp_path / "inputs-2"


def test_writing_a_file_follows_no_link(tmp_path):
    (mine := tmp_path / "mine.txt").write_text("mine")
    for name in ("project.toml", "project.toml.part"):
        link(tmp_path / name, mine)
    replace_text(tmp_path / "project.toml", "format = 1")
    assert (mine.read_text(), (tmp_path / "project.toml").read_text()) == ("mine", "format = 1")


def test_a_failed_write_names_the_file_and_leaves_no_draft(tmp_path):
    (tmp_path / "project.toml").mkdir()
    with pytest.raises(OSError) as error:
        replace_text(tmp_path / "project.toml", "")
    assert error.value.filename == str(tmp_path / "project.toml")
    assert [file.name for file in tmp_path.iterdir()] == ["project.toml"]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks open files")
def test_a_file_that_is_open_elsewhere_is_named(tmp_path):
    with (tmp_path / "project.toml").open("w"), pytest.raises(OSError) as error:
        replace_text(tmp_path / "project.toml", "")
    assert "project.toml" in str(failure_of(error.value)) and "open elsewhere" in str(failure_of(error.value))


def test_a_refused_write_says_what_to_do():
    assert "choose another folder" in str(failure_of(OSError(errno.EROFS, "Read-only file system", "results")))
    assert "No space" in str(failure_of(OSError(errno.ENOSPC, "No space left", "results")))


def test_a_link_does_not_lie_in_the_folder_that_it_leads_out_of(tmp_path):
    (folder := tmp_path / "study").mkdir()
    link(folder / "noisemap-results", tmp_path)
    assert lies_in(folder / "new" / "run", folder)
    assert not lies_in(folder / "noisemap-results" / "run", folder)


def test_files_named_outside_a_folder_are_listed(tmp_path):
    folder = tmp_path / "study"
    far = [str(folder / ".." / "a.csv"), str(tmp_path / "study-2" / "b.csv"), "../c.csv", "..\\d.csv"]
    settings = {
        "method": {"coefficients": "eu-2021"},
        "terrain": {"path": [str(folder / "tile.tif"), far[0]]},
        "sources": [{"traffic": {"path": far[1]}, "join": far[2], "fields": {"area": "m2/floor"}}],
        "ceilings": {"defaults": {"panel": far[3]}},
    }
    assert outside(settings, folder) == far


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.gpkg", VRT),
        ("a.shp", VRT),
        ("a.geojson", "{}" + " " * 500 + VRT),
        ("a.anything", VRT),
        ("a.tif", RASTER_VRT),
        ("a.TIF", "PDS_VERSION_ID = PDS3"),
        ("a.asc", RASTER_VRT),
    ],
    ids=["gpkg", "shp", "geojson", "unknown", "tif", "another format that points", "asc"],
)
def test_a_vrt_under_another_name_is_seen_through(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert is_disguised(tmp_path / name)


def test_a_vrt_as_the_overview_of_a_raster_is_seen_through(tmp_path):
    (tmp_path / "a.tif").write_bytes(b"II*\0")
    assert not is_disguised(tmp_path / "a.tif")
    (tmp_path / "a.tif.ovr").write_text(RASTER_VRT)
    assert is_disguised(tmp_path / "a.tif")


def test_files_that_are_what_they_say_pass(tmp_path):
    for name in ("a.gpkg", "a.shp", "a.fgb"):
        points((0, 0), note=[VRT]).to_file(tmp_path / name)
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": []}))
    (tmp_path / "a.VRT").write_text(VRT)
    assert not [file for file in tmp_path.iterdir() if is_disguised(file)]
