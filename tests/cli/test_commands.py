import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from noisemap.cli import app
from noisemap.verification.propagation import CASES

ROOT = Path(__file__).parents[2]
CASE = CASES / "cnossos" / "TC08" / "project.toml"
TOWN = ROOT / "sample_data" / "town" / "project.toml"


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


def test_run_explain_and_emission_share_a_folder(tmp_path):
    for verb in (["run"], ["explain", "--receiver", "R"], ["emission"]):
        assert (
            command(*verb, CASE, "--out", tmp_path, "--threads", 1, "--set", "sources.1.defaults.dc=10").exit_code == 0
        )
    assert pd.read_csv(tmp_path / "receivers.csv")["Lday"][0] == pytest.approx(40.61, abs=0.02)
    assert set(pd.read_csv(tmp_path / "paths.csv")["path"]) == {"direct", "left", "right"}
    assert pd.read_csv(tmp_path / "emission.csv")["lw_63"][0] == 103


def test_bad_input_exits_with_2_and_writes_nothing(tmp_path):
    result = command("run", CASE, "--out", tmp_path / "out", "--set", "barriers.path=[red]gone.shp")
    assert result.exit_code == 2
    assert "[red]gone.shp: no such file" in result.stderr
    assert not (tmp_path / "out").exists()


def test_check_reports_warnings_and_the_sample_has_none():
    assert "Warning: [method] c0 has no effect" in command("check", CASE, "--set", "method.c0=1").stderr
    result = command("check", TOWN)
    assert (result.exit_code, result.stderr) == (0, "")


def test_verify_prints_the_table_and_can_fail():
    result = command("verify")
    assert result.exit_code == 0
    assert [line for line in result.stdout.splitlines() if "cases hold" in line] == [
        "cnossos-eu: 28 of 28 cases hold",
        "iso9613-2: 19 of 19 cases hold",
        "iso9613-2: 24 of 24 cases hold",
        "iso9613-2: 41 of 41 cases hold, with a fitted emission",
        "rls-90: 41 of 41 cases hold, with a fitted emission",
        "rls-19: 12 of 12 cases hold",
        "road: 244 of 244 cases hold",
        "rail: 105 of 105 cases hold",
        "ceiling: 10 of 10 cases hold",
        "rls-19 emission: 100 of 100 cases hold",
        "schall-03: 20 of 20 cases hold",
        "schall-03 trains: 34 of 34 cases hold",
        "rating: 8 of 8 cases hold",
        "rating by hand: 4 of 4 cases hold",
    ]
    assert command("verify", "--set", "atmosphere.temperature=30").exit_code == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is a POSIX signal here")
def test_a_long_run_shows_the_time_left_and_can_be_cancelled(tmp_path):
    words = [sys.executable, "-m", "noisemap", "run", TOWN, "--out", tmp_path / "out", "--set", "method.target_error=0"]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            assert any(re.search(r"receivers, \d+:\d\d left", line) for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert not (tmp_path / "out" / "run.json").exists()


def test_a_case_runs_without_the_compiler(tmp_path):
    words = [sys.executable, "-m", "noisemap", "run", CASE, "--out", tmp_path]
    subprocess.run(words, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    assert pd.read_csv(tmp_path / "receivers.csv")["Lday"][0] == pytest.approx(30.61, abs=0.02)


def test_the_documented_batch_of_variants_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL)[1],
        names,
    )
    behind = names["table"].loc["behind the wall"]
    assert behind.is_monotonic_decreasing
    assert behind.iloc[0] > behind.iloc[-1] + 1
