"""Runs that are killed, or that meet a full disk."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.engine import unfinished
from tests.cli.test_commands import command
from tests.scenes import X0, Y0, industry, layer, points, project, road

STORED = Path(__file__).parents[1] / "stored" / "unfinished-1"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A project file with nine tiles, and its result."""
    folder = tmp_path_factory.mktemp("town")
    layer([box(40 * k, 12, 40 * k + 25, 22) for k in range(100)], height=9).to_file(folder / "houses.gpkg")
    road([LineString([(100 * k, 0), (100 * k + 100, 3)]) for k in range(41)])["path"].to_file(folder / "roads.gpkg")
    industry(Point(2000, 60))["path"].to_file(folder / "plant.gpkg")
    points((50, 40), (1500, 90)).to_file(folder / "points.gpkg")
    (folder / "project.toml").write_text(
        'method = { name = "cnossos-eu", max_distance = 400, target_error = 0.3 }\nbuildings.path = "houses.gpkg"\n'
        'sources = [{ kind = "road", path = "roads.gpkg" }, { kind = "industry", path = "plant.gpkg" }]\n'
        'receivers.path = "points.gpkg"\n'
        f"grid = {{ spacing = 4, extent = [{X0}, {Y0 - 40}, {X0 + 4096}, {Y0 + 120}] }}\n"
    )
    return folder / "project.toml", noisemap.run(folder / "project.toml")


def assert_same(result, expected):
    assert np.array_equal(result.grid.levels["Lden"], expected.grid.levels["Lden"], equal_nan=True)
    assert result.receivers.equals(expected.receivers)
    assert result.bands.equals(expected.bands)
    for name in ("paths", "measured_error"):
        assert result.record[name] == expected.record[name]


def saved(out):
    return sorted((out / unfinished.FOLDER).glob("*/*.npz"))


def interrupt(one, out, tiles=3):
    def progress(*_):
        if len(saved(out)) >= tiles:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        noisemap.run(one, out, progress=progress)


def test_a_killed_run_resumes_to_the_same_result(town, tmp_path):
    file, expected = town
    with subprocess.Popen([sys.executable, "-m", "noisemap", "run", file, "--out", tmp_path, "--threads=1"]) as process:
        while len(saved(tmp_path)) < 3 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    finished = saved(tmp_path)
    assert not (tmp_path / "run.json").exists()
    finished[0].write_bytes(finished[0].read_bytes()[:300])  # as after a power cut
    result = noisemap.run(file, tmp_path)
    assert result.record["tiles"] == {"all": 9, "resumed": len(finished) - 1}
    assert_same(result, expected)
    assert not (tmp_path / unfinished.FOLDER).exists()


@pytest.mark.parametrize("change", ["layer", "setting", "folder and colours"])
def test_only_a_change_that_bears_on_levels_starts_anew(town, tmp_path, change):
    file = shutil.copytree(town[0].parent, tmp_path / "a") / "project.toml"
    interrupt(file, tmp_path / "out")
    if change == "layer":
        industry(Point(2000, 60), lw=99)["path"].to_file(file.with_name("plant.gpkg"))
    elif change == "setting":
        file = noisemap.Project(file, atmosphere={"humidity": 40})
    else:
        file = noisemap.Project(file.parent.rename(tmp_path / "b") / file.name, isophones={"step": 2})
    result = noisemap.run(file, tmp_path / "out")
    anew = any("starts anew" in warning for warning in result.record["warnings"])
    assert (result.record["tiles"]["resumed"], anew) == ((3, False) if change == "folder and colours" else (0, True))


def test_a_full_disk_is_a_clear_error_and_leaves_earlier_results(town, tmp_path, monkeypatch):
    noisemap.run(project(), tmp_path)
    before = (tmp_path / "receivers.csv").read_bytes()

    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for owner, name in ((np, "savez"), (Path, "write_bytes")):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, full)
            result = command("run", town[0], "--out", tmp_path)
        assert result.exit_code == 1
        assert re.search(r"Error: .*the disk is full. Make room", result.stderr)
        assert (tmp_path / "receivers.csv").read_bytes() == before
    assert noisemap.run(town[0], tmp_path).record["tiles"]["resumed"] == 9
    monkeypatch.setattr(shutil, "disk_usage", lambda _: type("Usage", (), {"free": 100_000}))
    with pytest.raises(noisemap.InputError, match="has 0.1 MB free"):
        noisemap.run(town[0], tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="the limit on a file's size is that of POSIX")
def test_a_geopackage_that_is_cut_short_is_an_error(tmp_path):
    import resource  # noqa: PLC0415

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    words = [sys.executable, "-m", "noisemap", "run", STORED / "project.toml", "--out", tmp_path]
    noisemap.run(STORED / "project.toml")  # so that nothing is left to compile
    done = subprocess.run(words, preexec_fn=limit, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert not (tmp_path / "run.json").exists()


@pytest.mark.parametrize(("plants", "resumed"), [([], 3), ([industry(Point(300, 60))], 0)], ids=["roads", "a plant"])
def test_tiles_of_the_first_release_are_computed_anew_only_where_a_correction_bears_on_them(tmp_path, plants, resumed):
    one = project(
        [road(LineString([(0, 0), (2000, 0)])), *plants],
        buildings=layer(box(200, 12, 400, 22), height=9),
        grid={"spacing": 4, "extent": [X0, Y0 + 30, X0 + 2048, Y0 + 38]},
    )
    interrupt(one, tmp_path)
    for file in saved(tmp_path)[3:]:
        file.unlink()
    for file in saved(tmp_path):
        with np.load(file) as archive:
            tile = {name: archive[name] for name in archive if name != "revision" and "cross_check" not in name}
        np.savez(file, **tile)
    record = noisemap.run(one, tmp_path).record
    assert record["tiles"]["resumed"] == resumed
    assert any("3 of the unfinished run's tiles are computed anew" in one for one in record["warnings"]) != bool(
        resumed
    )
