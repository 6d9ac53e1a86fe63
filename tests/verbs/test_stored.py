"""What users have stored with a released version opens whole. The files in `stored` were made by that version."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import noisemap
from tests.cli.test_commands import command

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(STORED / "project-1", tmp_path / "stored")


def flat(value, name=""):
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: one for part, inner in pairs for key, one in flat(inner, f"{name}.{part}").items()}
    return {name: Path(value).name if name.endswith(".path") and value else value}


def test_a_project_file_of_format_1_keeps_its_meaning_and_its_results_their_form(released):
    before = json.loads((released / "out" / "run.json").read_text(encoding="utf-8"))
    headers = {file: list(pd.read_csv(file)) for file in (released / "out").glob("*.csv")}
    after = noisemap.run(released / "project.toml", released / "out").record
    assert flat(before["settings"]).items() <= flat(after["settings"]).items()
    assert set(before) <= set(after)
    assert set(before["files"]) <= set(after["files"])
    for file, columns in headers.items():
        assert list(pd.read_csv(file))[: len(columns)] == columns


def test_results_of_format_1_are_reported_and_compared(released):
    assert command("report", released / "out", "--limit", "Lnight=45").exit_code == 0
    stored = pd.read_csv(released / "out" / "receivers.csv")
    page = (released / "out" / "report.html").read_text(encoding="utf-8")
    assert all(one in page for one in ("Süd", f"{stored['Lden'][0]:.1f}", "BUB"))
    noisemap.run(released / "project.toml", released / "new")
    change = noisemap.diff(released / "out", released / "new")
    assert change.receivers["Lden_a"].tolist() == stored["Lden"].tolist()
    assert change.grid.levels["Lnight"].shape == (3, 4)


def test_an_unfinished_run_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(STORED / "unfinished-1", tmp_path / "stored")
    result = noisemap.run(folder / "project.toml", folder / "out")
    assert result.record["tiles"] == {"all": 3, "resumed": 2}
    afresh = noisemap.run(folder / "project.toml")
    assert result.grid.levels["Lden"] == pytest.approx(afresh.grid.levels["Lden"], abs=0.01)
    assert result.receivers["Lden"][0] == pytest.approx(afresh.receivers["Lden"][0], abs=0.01)
