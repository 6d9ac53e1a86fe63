"""A whole job: layers out, the engine, and its complaints back to the layers."""

from __future__ import annotations

import json
import os
import shutil
from pathlib import Path
from typing import Any, Callable, Sequence

from .advice import in_the_panels_terms
from .engine import require_engine, run_command, run_engine
from .errors import Failure
from .export import Snapshot, write_project
from .paths import unused_path
from .server import Server


class _NamingLayers:
    """A feedback whose warnings name the user's layers and controls, and not our copies and project file."""

    def __init__(self, feedback: Any, snapshots: list[Snapshot], named: dict[str, Snapshot]) -> None:
        self._feedback, self._snapshots, self._named = feedback, snapshots, named

    def pushWarning(self, text: str) -> None:
        self._feedback.pushWarning(_with_layer_names(text, self._snapshots, self._named))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._feedback, name)


def run_job(
    verb: str, tables: dict[str, Any], snapshots: list[Snapshot], out: Path, feedback: Any, options: Sequence[str] = ()
) -> None:
    """Run a command into `out`. Its inputs stay in a folder there, from which it can be run again."""
    _with_inputs(tables, snapshots, out, feedback, lambda file, told: run_engine(verb, file, out, told, options))


def ask_server(
    server: Server,
    verb: str,
    tables: dict[str, Any],
    snapshots: list[Snapshot],
    out: Path,
    feedback: Any,
    on_stage: Callable[[str], None],
) -> None:
    _with_inputs(tables, snapshots, out, feedback, lambda file, told: server.ask(verb, file, out, told, on_stage), True)


def _with_inputs(
    tables: dict[str, Any],
    snapshots: list[Snapshot],
    out: Path,
    feedback: Any,
    work: Callable[[Path, Any], None],
    is_scratch: bool = False,
) -> None:
    require_engine()
    existed, inputs = os.path.lexists(out), unused_path(out / "inputs")
    named: dict[str, Snapshot] = {}
    try:
        inputs.mkdir(parents=True)
        named = write_project(tables, snapshots, inputs / "project.toml", inputs, feedback)
        work(inputs / "project.toml", _NamingLayers(feedback, snapshots, named))
    except BaseException as error:
        if not is_scratch:
            shutil.rmtree(inputs if existed else out, ignore_errors=True)
        if isinstance(error, Failure):
            raise _in_the_users_terms(error, snapshots, named) from None
        raise


def run_check(tables: dict[str, Any], snapshots: list[Snapshot], out: Path, feedback: Any) -> None:
    """Write the report into the new folder `out`, with the layers' own names. Errors in the data are part of it."""
    require_engine()
    out.mkdir(parents=True)
    named = write_project(tables, snapshots, out / "project.toml", out / "inputs", feedback)
    try:
        run_engine("check", out / "project.toml", out, feedback)
    except Failure:
        if not (out / "check.json").exists():
            raise
    report = json.loads((out / "check.json").read_text(encoding="utf-8"))
    for key in ("errors", "warnings", "repairs"):
        report[key] = [_with_layer_names(text, snapshots, named) for text in report[key]]
    (out / "check.json").write_text(json.dumps(report), encoding="utf-8")


def import_osm(file: Path, out: Path, feedback: Any) -> None:
    """Write osm.gpkg, and a project file for it."""
    run_engine("import osm", file, out, feedback)
    if not (out / "project.toml").exists():
        run_command(["init", str(out.absolute())], out, feedback)


def write_report(folder: Path, options: Sequence[str], feedback: Any) -> Path:
    run_command(["report", str(folder.absolute()), *options], folder, feedback)
    return folder / "report.html"


def _with_layer_names(text: str, snapshots: list[Snapshot], named: dict[str, Snapshot]) -> str:
    several = sum(one.startswith("[[sources]] ") for one in named) > 1
    headings = {heading: one.name for heading, one in named.items() if not (several and heading == "[[sources]]")}
    text = in_the_panels_terms(text, headings)
    for number, snapshot in enumerate(snapshots, 1):
        text = text.replace(f"{snapshot.role}-{number}.gpkg", snapshot.name)
    return text


def _in_the_users_terms(failure: Failure, snapshots: list[Snapshot], named: dict[str, Snapshot]) -> Failure:
    renamed = Failure(*(_with_layer_names(one, snapshots, named) for one in (str(failure), failure.details)))
    for heading, positions in failure.features.items():
        if heading in named and named[heading].layer_id and named[heading].feature_ids:
            renamed.features[named[heading].layer_id] = [named[heading].feature_ids[k] for k in positions]
    return renamed
