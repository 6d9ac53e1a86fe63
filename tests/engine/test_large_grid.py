"""A grid that goes to the disk strip by strip, against the same in memory."""

import filecmp
import gc
import json

import numpy as np
import pytest
import rasterio
from shapely import LineString, Point, box

import noisemap
from noisemap.disk import arrays
from tests.scenes import industry, layer, project, railway, road


def village():
    houses = layer([box(20, 20, 35, 75), box(60, 30, 75, 45)], height=8, absorption=0.2, zone="WA")
    sources = [
        road(LineString([(0, 0), (100, 5)])),
        railway(LineString([(0, 100), (40, 110)])),
        industry(Point(90, 60)),
    ]
    sources[2]["method"] = "iso9613-2"
    return project(
        sources,
        method={"max_distance": 80, "target_error": 1},
        buildings=houses,
        facades={},
        rating={"rule": "din18005"},
        grid={"spacing": 3, "area": layer(Point(50, 50).buffer(140))},
    )


def test_every_result_is_the_same_as_in_memory(tmp_path, monkeypatch):
    small, large = tmp_path / "small", tmp_path / "large"
    whole = noisemap.run(village(), small)
    monkeypatch.setattr(arrays, "MOST_IN_MEMORY", 1500)
    cut = noisemap.run(village(), large)
    assert not cut.grid.levels["Lden"].flags.owndata
    assert np.array_equal(cut.grid.levels["Lden"], whole.grid.levels["Lden"], equal_nan=True)
    del cut
    gc.collect()

    one, other = (json.loads((folder / "run.json").read_text(encoding="utf-8")) for folder in (small, large))
    assert all(one["empty_cells"][cause] > 0 for cause in ("outside_area", "in_buildings", "beyond_max_distance"))
    for key in ("empty_cells", "warnings", "files"):
        assert one[key] == other[key]
    assert {file.name for file in large.iterdir()} == {file.name for file in small.iterdir()}
    assert {file.name for file in tmp_path.iterdir()} == {"small", "large"}
    for name in one["files"]:
        if name.endswith((".csv", ".png")):
            assert filecmp.cmp(small / name, large / name, shallow=False), name
        elif name.endswith(".tif"):
            with rasterio.open(small / name) as a, rasterio.open(large / name) as b:
                assert np.array_equal(a.read(), b.read()), name
                assert (a.profile, a.descriptions, a.units, a.tags(1)) == (
                    b.profile,
                    b.descriptions,
                    b.units,
                    b.tags(1),
                )
                assert b.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
                assert "isophones" not in name or a.colormap(1) == b.colormap(1)


def test_a_raster_that_was_not_written_whole_is_a_full_disk(tmp_path, monkeypatch):
    def truncating(source, target, **options):
        copy(source, target, **options)
        target.write_bytes(target.read_bytes()[:-300])

    import rasterio.shutil  # noqa: PLC0415

    copy = rasterio.shutil.copy
    monkeypatch.setattr(rasterio.shutil, "copy", truncating)
    monkeypatch.setattr(arrays, "MOST_IN_MEMORY", 1500)
    with pytest.raises(OSError, match="disk is full"):
        noisemap.run(project(grid={"spacing": 3}), tmp_path)
    assert not list(tmp_path.rglob("*.tif"))
