"""Runs that are killed, that meet a full disk, or that go to a cluster."""

import errno
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from shapely import LineString, Point, box

import noisemap
from noisemap.engine import cluster, unfinished
from tests.scenes import X0, Y0, industry, layer, points, project, road
from tests.test_commands import command

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="signals and file limits are those of POSIX")
STORED = Path(__file__).parent / "stored" / "unfinished-1"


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


def test_an_unfinished_run_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    result = noisemap.run(folder / "project.toml", folder / "out")
    assert result.record["tiles"] == {"all": 3, "resumed": 2}
    afresh = noisemap.run(folder / "project.toml")
    assert result.grid.levels["Lden"] == pytest.approx(afresh.grid.levels["Lden"], abs=0.01)
    assert result.receivers["Lden"][0] == pytest.approx(afresh.receivers["Lden"][0], abs=0.01)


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


@pytest.fixture
def workers():
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(processes=True, **options) as group, Client(group, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def local(town):
    """The result on threads, from a process that loads its machine code as workers do.

    This process may have compiled its own, which rounds the last bits differently.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(noisemap.run, town[0]).result()
    assert result.grid.levels["Lden"] == pytest.approx(town[1].grid.levels["Lden"], abs=1e-4, nan_ok=True)
    return result


def test_a_cluster_gives_the_local_result_without_the_files(town, local, workers, tmp_path):
    folder = shutil.copytree(town[0].parent, tmp_path / "town")
    result = noisemap.run(
        folder / "project.toml",
        scheduler=workers.scheduler.address,
        progress=lambda *_: shutil.rmtree(folder, ignore_errors=True),
    )
    assert_same(result, local)
    assert all(workers.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_so_it_does_when_a_worker_is_killed(town, local, workers, tmp_path):
    alive = list(workers.run(os.getpid).values())

    def progress(done, total):
        if len(alive) == 2 and 0 < done < total / 2:
            os.kill(alive.pop(), signal.SIGKILL)

    assert_same(noisemap.run(town[0], tmp_path, scheduler=workers.scheduler.address, progress=progress), local)
    assert len(alive) == 1


def test_a_worker_of_another_version_and_an_idle_scheduler_are_refused(town, workers, monkeypatch):
    monkeypatch.setattr(cluster, "code_digest", lambda: "another")
    result = command("run", town[0], "--out", town[0].parent / "out", "--scheduler", workers.scheduler.address)
    assert (result.exit_code, "another version" in result.stderr) == (2, True)
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 0}
    with LocalCluster(**options) as idle, pytest.raises(noisemap.InputError, match="has no workers"):
        noisemap.run(town[0], scheduler=idle.scheduler_address)
    with pytest.raises(noisemap.InputError, match="no Dask scheduler answers"):
        noisemap.run(town[0], scheduler="nonsense://")
