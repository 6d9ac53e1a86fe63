"""A whole job: layers out, the engine, and its complaints back to the layers."""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path
from typing import Any, Sequence

from .engine import require_engine, run_command, run_engine
from .errors import Failure
from .export import Snapshot, write_project
from .paths import unused_path


class _NamingLayers:
    """A feedback whose warnings name the user's layers, and not our copies of them."""

    def __init__(self, feedback: Any, snapshots: list[Snapshot]) -> None:
        self._feedback, self._snapshots = feedback, snapshots

    def pushWarning(self, text: str) -> None:
        self._feedback.pushWarning(_with_layer_names(text, self._snapshots))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._feedback, name)


def run_job(
    verb: str, tables: dict[str, Any], snapshots: list[Snapshot], out: Path, feedback: Any, options: Sequence[str] = ()
) -> None:
    """Run a command into `out`. Its inputs stay in a folder there, from which it can be run again."""
    require_engine()
    existed, inputs = os.path.lexists(out), unused_path(out / "inputs")
    named: dict[str, Snapshot] = {}
    try:
        inputs.mkdir(parents=True)
        named = write_project(tables, snapshots, inputs / "project.toml", inputs, feedback)
        run_engine(verb, inputs / "project.toml", out, _NamingLayers(feedback, snapshots), options)
    except BaseException as error:
        shutil.rmtree(inputs if existed else out, ignore_errors=True)
        if isinstance(error, Failure):
            raise _in_the_users_terms(error, snapshots, named) from None
        raise


def run_check(tables: dict[str, Any], snapshots: list[Snapshot], out: Path, feedback: Any) -> None:
    """Write the report into the new folder `out`, with the layers' own names. Errors in the data are part of it."""
    require_engine()
    out.mkdir(parents=True)
    write_project(tables, snapshots, out / "project.toml", out / "inputs", feedback)
    try:
        run_engine("check", out / "project.toml", out, feedback)
    except Failure:
        if not (out / "check.json").exists():
            raise
    report = json.loads((out / "check.json").read_text(encoding="utf-8"))
    for key in ("errors", "warnings", "repairs"):
        report[key] = [_with_layer_names(text, snapshots) for text in report[key]]
    (out / "check.json").write_text(json.dumps(report), encoding="utf-8")


def import_osm(file: Path, out: Path, feedback: Any) -> None:
    """Write osm.gpkg, and a project file for it."""
    run_engine("import osm", file, out, feedback)
    if not (out / "project.toml").exists():
        run_command(["init", str(out.absolute())], out, feedback)


def write_report(folder: Path, language: str, limits: list[str], feedback: Any) -> Path:
    """limits : such as Lnight=49"""
    words = ["report", str(folder.absolute()), f"--language={language}", *(f"--limit={one}" for one in limits)]
    run_command(words, folder, feedback)
    return folder / "report.html"


def _with_layer_names(text: str, snapshots: list[Snapshot]) -> str:
    for number, snapshot in enumerate(snapshots, 1):
        text = text.replace(f"{snapshot.role}-{number}.gpkg", snapshot.name)
    return text


def _in_the_users_terms(failure: Failure, snapshots: list[Snapshot], named: dict[str, Snapshot]) -> Failure:
    renamed = Failure(_with_layer_names(str(failure), snapshots), _with_layer_names(failure.details, snapshots))
    for heading, positions in failure.features.items():
        if heading in named and named[heading].layer_id:
            renamed.features[named[heading].layer_id] = [named[heading].feature_ids[k] for k in positions]
    return renamed
