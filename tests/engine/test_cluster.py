"""Runs on the workers of a Dask scheduler."""

import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ProcessPoolExecutor

import pytest
from distributed import Client, LocalCluster

import noisemap
from noisemap.engine import cluster
from tests.cli.test_commands import command
from tests.engine.test_resuming import assert_same, town  # noqa: F401

# ruff: noqa: F811 (the fixture `town`)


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
            os.kill(alive.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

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


def test_a_run_says_when_all_workers_have_left_and_gives_up_in_the_end(town, workers, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "LONGEST_ABSENCE", 1.0)
    with pytest.raises(ConnectionError, match="All workers have left"):
        noisemap.run(town[0], scheduler=workers.scheduler.address, progress=lambda *_: workers.cluster.scale(0))
    assert "Waiting" in caplog.text
