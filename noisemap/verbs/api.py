"""The verbs: what the commands and Python programs call."""

import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import geopandas as gpd

from noisemap.assessment.tables import emission_table, finding_table
from noisemap.disk.writing import explaining_a_full_disk
from noisemap.engine.cluster import Cluster
from noisemap.engine.explain import explain_receiver
from noisemap.engine.job import Job
from noisemap.engine.local import Local
from noisemap.engine.solver import announcing_compilation, available_threads
from noisemap.engine.unfinished import FOLDER, UnfinishedRun
from noisemap.errors import InputError
from noisemap.outputs import difference
from noisemap.outputs.classes import Classes, make_classes
from noisemap.outputs.findings import write_findings
from noisemap.outputs.folder import OutputFolder, any_of, refuse_link
from noisemap.outputs.levels import planned_files, space_for, write_result
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.project.project import Project
from noisemap.project.schema import KINDS, Settings
from noisemap.project.unused import unused_in_a_run
from noisemap.results import Difference, Explanation, Result
from noisemap.verbs.diff import compare, open_results
from noisemap.verbs.opening import OpenProject, PathLike, warn_of
from noisemap.verbs.record import VERSION, backdrop_of, identity, start_record


def _classes(settings: Settings) -> Classes | None:
    if not (settings.receivers or settings.grid or settings.facades):
        raise InputError(
            "The project has no [receivers], [grid] or [facades]. Add one, to say where levels are wanted."
        )
    table, coloured = settings.isophones, settings.grid or settings.facades
    return make_classes(table.step, table.limits, settings.whole_decibels, table.colours) if coloured else None


def run(
    project: PathLike | Project,
    out: PathLike | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    scheduler: str | None = None,
) -> Result:
    """Compute the levels at the project's receivers, facades and grid, and write them to the folder `out` if given.

    With `out`, a run that was interrupted is resumed.

    threads : default: one for each core
    progress : is called now and then with the number of receivers and cells done and the number in all
    scheduler : the address of a Dask scheduler, whose workers then do the work
    """
    start = time.perf_counter()
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}, but must be at least 1.")
    opened, threads = OpenProject(project), threads or available_threads()
    settings = opened.settings
    classes, kinds = _classes(settings), list(dict.fromkeys(source.kind for source in settings.used_sources.values()))
    planned = planned_files(set(kinds), bool(settings.receivers), bool(settings.grid), bool(settings.facades))
    folder = opened.folder(out, "run.json", planned, any_of(planned_files(set(KINDS), True, True, True)))
    if out is not None:
        refuse_link(Path(out, FOLDER))
    inputs = opened.checksums()
    opened.notes.warnings += unused_in_a_run(settings)
    with closing(Local(threads) if scheduler is None else Cluster(scheduler)) as runner, explaining_a_full_disk(out):
        with announcing_compilation():
            site = opened.place_site()
            opened.tell()
            late = opened.late_checksums()
            basis = [*identity(settings, inputs), *late.values()]
            unfinished = None if out is None else UnfinishedRun(Path(out), basis, opened.indirect_checksums)
            if folder and site.scene.grid:
                folder.require_space(space_for(site.scene.grid.shape, len(kinds)))
            record, job = start_record(site.scene, inputs | late), Job(site, runner, unfinished)
        opened.tell()
        prepared = time.perf_counter()
        job.propagate(progress)
    propagated = time.perf_counter()

    record |= opened.tell() | job.figures() | ({"legend": classes.legend()} if classes else {})
    total, by_kind = job.gathering.levels()
    result = Result(**vars(total), kinds=by_kind, record=record)

    def stop_clock() -> None:
        now = time.perf_counter()
        times = {"total": now - start, "prepare": prepared - start, "propagate": propagated - prepared - job.checking}
        times |= {"measure_error": job.checking, "write": now - propagated}
        record["seconds"] = {name: round(max(value, 0.0), 4) for name, value in times.items()}

    stop_clock()
    if folder:
        with folder.writing(record) as stage:
            write_result(result, classes, backdrop_of(site), stage)
            stop_clock()
    if unfinished:
        unfinished.remove()
    return result


def explain(project: PathLike | Project, receiver: str | int, out: PathLike | None = None) -> Explanation:
    """Return every path and term behind the level at the receiver with this id, and write them to `out` if given."""
    opened = OpenProject(project)
    folder = opened.folder(out, "explain.json", ["paths.csv", "paths.gpkg", "profile.png"])
    with announcing_compilation():
        site = opened.place_site()
        notes = opened.tell()
        terms, paths, profiles = explain_receiver(site, receiver)
    if folder:
        from noisemap.outputs.profile_picture import draw_profiles  # noqa: PLC0415 (matplotlib is slow to import)

        with folder.writing(
            start_record(site.scene, opened.checksums()) | notes | {"receiver": str(receiver)}
        ) as stage:
            write_csv(terms, stage / "paths.csv")
            write_layer(paths, stage / "paths.gpkg", shape="LineString Z")
            draw_profiles(str(receiver), profiles, stage / "profile.png")
    return Explanation(terms, paths)


def emission(project: PathLike | Project, out: PathLike | None = None) -> gpd.GeoDataFrame:
    """Return the sound power of each source in each period, and write it to `out` if given."""
    opened = OpenProject(project)
    folder = opened.folder(out, "emission.json", ["emission.csv", "emission.gpkg"])
    with announcing_compilation():
        site = opened.place_site()
    notes, table = opened.tell(), emission_table(site)
    if folder:
        with folder.writing(start_record(site.scene, opened.checksums()) | notes) as stage:
            write_csv(table, stage / "emission.csv")
            write_layer(table, stage / "emission.gpkg")
    return table


def check(project: PathLike | Project, out: PathLike | None = None) -> list[str]:
    """Read the project as `run` would and compute nothing. Return its repairs and warnings, or raise all its errors.

    out : a folder for a report with the features concerned, which is written in either case
    """
    opened = OpenProject(project)
    folder = opened.folder(out, "check.json", ["check.gpkg"])
    opened.notes.warnings += unused_in_a_run(opened.settings)
    errors: list[str] = []
    try:
        with announcing_compilation():
            opened.notes.attempt(_classes, opened.settings)
            opened.notes.failed = False  # the layers can be checked all the same
            opened.place_site()
    except InputError as error:
        errors = str(error).split("\n\n")
        raise
    finally:
        notes = opened.tell()
        if folder and not isinstance(sys.exception(), KeyboardInterrupt):
            record = {"format": 1, "version": VERSION, "errors": errors} | notes | {"assumed": opened.notes.assumed}
            with folder.writing(record) as stage:
                write_findings(finding_table(opened.notes), stage / "check.gpkg")
    return [*notes["repairs"], *notes["warnings"]]


def diff(a: PathLike, b: PathLike, out: PathLike | None = None) -> Difference:
    """Return the levels in the result folder `b` minus those in `a`, and write them to `out` if given."""
    variants = open_results(Path(a)), open_results(Path(b))
    inputs = [file for one in variants for file in one.files]
    planned = difference.planned_files(set(variants[0].kinds) & set(variants[1].kinds))
    possible = any_of(difference.planned_files(set(KINDS)))
    folder = None if out is None else OutputFolder(Path(out), "diff.json", planned, inputs, possible)
    notes: list[str] = []
    result = compare(*variants, notes)
    warn_of(notes)
    if folder:
        errors = " and ".join(f"{one.record['target_error']['grid']:g}" for one in variants)
        caption = f"A: {Path(a).resolve().name}. B: {Path(b).resolve().name}. Blue is quieter in B, grey has no level. "
        record = {"format": 1, "version": VERSION, "a": str(a), "b": str(b), "legend": difference.CHANGES.legend()}
        with folder.writing(record | {"warnings": list(dict.fromkeys(notes))}) as stage:
            difference.write_difference(result, f"{caption}Target errors: {errors} dB. noisemap {VERSION}.", stage)
    return result
