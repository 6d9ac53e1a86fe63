"""The verbs: what the commands and Python programs call."""

import os
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd

from noisemap.engine.explain import explain_receiver
from noisemap.engine.layout import Layout, lay_out
from noisemap.engine.propagate import announcing_compilation, available_threads
from noisemap.engine.record import backdrop_of, input_files, start_record
from noisemap.engine.run import Job
from noisemap.engine.tables import emission_table
from noisemap.errors import InputError, InputWarning
from noisemap.inputs.scene import read_scene
from noisemap.outputs.classes import Classes, make_classes
from noisemap.outputs.folder import OutputFolder
from noisemap.outputs.levels import planned_files, write_result
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.project.messages import Notes
from noisemap.project.project import Project, unpack
from noisemap.project.schema import Settings
from noisemap.results import Explanation, Result

PathLike = str | os.PathLike[str]


class _Task:
    """What all verbs begin with: the project, a place for results, and notes that reach the user once each."""

    def __init__(self, project: PathLike | Project) -> None:
        self.settings, self.file = unpack(project)
        self.notes = Notes()
        self._told: set[str] = set()

    def folder(self, out: PathLike | None, record: str, names: Iterable[str]) -> OutputFolder | None:
        return None if out is None else OutputFolder(Path(out), record, names, input_files(self.settings, self.file))

    def lay_out(self) -> Layout:
        return lay_out(read_scene(self.settings, self.notes))

    def tell(self) -> dict[str, Any]:
        """Warn of the notes that are new; return all of them for the record."""
        for message in (*self.notes.repairs, *self.notes.warnings):
            if message not in self._told:
                self._told.add(message)
                warnings.warn(message, InputWarning, stacklevel=3)
        return {
            "repairs": list(dict.fromkeys(self.notes.repairs)),
            "warnings": list(dict.fromkeys(self.notes.warnings)),
        }


def _classes(settings: Settings) -> Classes | None:
    if settings.receivers is None and settings.grid is None:
        raise InputError("The project has neither [receivers] nor a [grid]. Add one, to say where levels are wanted.")
    table = settings.isophones
    return make_classes(table.step, table.limits, settings.whole_decibels, table.colours) if settings.grid else None


def run(
    project: PathLike | Project,
    out: PathLike | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Compute the levels at the project's receivers and on its grid, and write them to the folder `out` if given.

    threads : default: one for each core
    progress : is called now and then with the number of receivers done and the number in all
    """
    start = time.perf_counter()
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}, but must be at least 1.")
    task, threads = _Task(project), threads or available_threads()
    settings = task.settings
    classes, kinds = _classes(settings), list(dict.fromkeys(source.kind for source in settings.used_sources.values()))
    folder = task.folder(out, "run.json", planned_files(set(kinds), bool(settings.receivers), bool(settings.grid)))
    with announcing_compilation():
        layout = task.lay_out()
        task.tell()
        record, job = start_record(layout.scene, task.file), Job(layout)
    prepared = time.perf_counter()
    job.propagate(threads, progress)
    propagated = time.perf_counter()

    record |= task.tell() | {"threads": threads, "paths": job.paths}
    total = job.levels(list(kinds))
    by_kind = {str(kind): job.levels([kind]) if len(kinds) > 1 else total for kind in kinds}
    result = Result(total.receivers, total.bands, total.shares, total.grid, by_kind, record)

    def stop_clock() -> None:
        now = time.perf_counter()
        times = {"total": now - start, "prepare": prepared - start, "propagate": propagated - prepared}
        record["seconds"] = {name: round(value, 4) for name, value in (times | {"write": now - propagated}).items()}

    stop_clock()
    if folder:
        with folder.writing(record) as stage:
            write_result(result, classes, backdrop_of(layout), stage)
            stop_clock()
    return result


def explain(project: PathLike | Project, receiver: str | int, out: PathLike | None = None) -> Explanation:
    """Return every path and term behind the level at the receiver with this id, and write them to `out` if given."""
    task = _Task(project)
    folder = task.folder(out, "explain.json", ["paths.csv", "paths.gpkg", "profile.png"])
    with announcing_compilation():
        layout = task.lay_out()
        notes = task.tell()
        terms, paths, profiles = explain_receiver(layout, receiver)
    if folder:
        from noisemap.outputs.profile_picture import draw_profiles  # noqa: PLC0415 (matplotlib is slow to import)

        with folder.writing(start_record(layout.scene, task.file) | notes | {"receiver": str(receiver)}) as stage:
            write_csv(terms, stage / "paths.csv")
            write_layer(paths, stage / "paths.gpkg", shape="LineString Z")
            draw_profiles(str(receiver), profiles, stage / "profile.png")
    return Explanation(terms, paths)


def emission(project: PathLike | Project, out: PathLike | None = None) -> gpd.GeoDataFrame:
    """Return the sound power of each source in each period, and write it to `out` if given."""
    task = _Task(project)
    folder = task.folder(out, "emission.json", ["emission.csv", "emission.gpkg"])
    with announcing_compilation():
        layout = task.lay_out()
    notes, table = task.tell(), emission_table(layout)
    if folder:
        with folder.writing(start_record(layout.scene, task.file) | notes) as stage:
            write_csv(table, stage / "emission.csv")
            write_layer(table, stage / "emission.gpkg")
    return table


def check(project: PathLike | Project) -> list[str]:
    """Read the project as `run` would and compute nothing. Return its repairs and warnings, or raise its errors."""
    task = _Task(project)
    try:
        with announcing_compilation():
            task.lay_out()
        _classes(task.settings)
    finally:
        notes = task.tell()
    return [*notes["repairs"], *notes["warnings"]]
