"""The main job."""

import os
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from noisemap.assessment.inventory import site_layers
from noisemap.assessment.levels import Assessment
from noisemap.assessment.rating import Rating
from noisemap.assessment.surface.filling import surfaces
from noisemap.disk.writing import explaining_a_full_disk
from noisemap.engine.beyond_range import warn_beyond_range
from noisemap.engine.cluster import Cluster
from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.job import Job
from noisemap.engine.local import Local
from noisemap.engine.peaks import peak_energies
from noisemap.engine.solver import available_threads
from noisemap.engine.source_terms import source_terms
from noisemap.engine.unfinished import FOLDER, UnfinishedRun
from noisemap.engine.update.archive import write_kept
from noisemap.engine.update.kept import Kept
from noisemap.engine.update.previous import Previous
from noisemap.errors import InputError, present
from noisemap.methods.attributes import KINDS
from noisemap.outputs.classes import Classes, make_classes
from noisemap.outputs.folder import OutputFolder, any_of, refuse_link
from noisemap.outputs.levels import planned_files, space_for, write_for_report, write_result
from noisemap.outputs.old_report import OldReport
from noisemap.project.project import Project
from noisemap.project.schema import Settings
from noisemap.project.unused import unused_in_a_run
from noisemap.results import Result
from noisemap.site.over_tracks import warn_over_tracks
from noisemap.site.reach import Reach
from noisemap.verbs.opening import OpenProject, PathLike
from noisemap.verbs.record import backdrop_of, cut_of, identity, start_record


def classes_of(settings: Settings) -> Classes | None:
    if not (settings.receivers or settings.grid or settings.facades or settings.section):
        raise InputError(
            "The project has no [receivers], [grid] or [facades]. Add one, to say where levels are wanted."
        )
    table, coloured = settings.isophones, settings.grid or settings.facades or settings.section
    return make_classes(table.step, table.limits, settings.whole_decibels, table.colours) if coloured else None


def plan_folder(opened: OpenProject, out: PathLike | None) -> OutputFolder | None:
    settings = opened.settings
    planned = planned_files(
        set(settings.methods), *map(bool, (settings.receivers, settings.grid, settings.facades, settings.section))
    )
    return opened.folder(out, "run.json", planned, any_of(planned_files(set(KINDS), True, True, True, True)))


def _kept_by(previous: PathLike | Result | None) -> Path | Kept | None:
    if previous is None or isinstance(previous, Result):
        return previous._kept if previous else None
    if not isinstance(previous, str | os.PathLike):
        raise InputError(f"previous is a {type(previous).__name__}, but must be a folder or what run() has returned.")
    return Path(previous)


def run(
    project: PathLike | Project,
    out: PathLike | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    scheduler: str | None = None,
    previous: PathLike | Result | None = None,
) -> Result:
    """Compute the levels at the project's receivers, facades and grid, and write them to the folder `out` if given.

    With `out`, a run that was interrupted is resumed.

    threads : default: one for each core
    progress : is called now and then with the number of receivers and cells done and the number in all
    scheduler : the address of a Dask scheduler, whose workers then do the work
    previous : an earlier run's folder or result; only what the changes since then can move is computed
    """
    start = time.perf_counter()
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}, but must be at least 1.")
    opened, threads = OpenProject(project), threads or available_threads()
    settings = opened.settings
    classes, folder = classes_of(settings), plan_folder(opened, out)
    old_report, near = OldReport(out), None if out is None else Path(out)
    if out is not None:
        refuse_link(Path(out, FOLDER))
    inputs = opened.checksums()
    earlier = Previous(_kept_by(previous), near, opened.notes)
    opened.notes.warnings += unused_in_a_run(settings)
    with closing(Local(threads) if scheduler is None else Cluster(scheduler)) as runner, explaining_a_full_disk(out):
        with announcing_compilation():
            site = opened.place_site(earlier.origin)
            reach = Reach(site)
            reach.warn()
            warn_over_tracks(site, cells=True)
            opened.tell()
            late = opened.late_checksums()
            basis = [*identity(settings, inputs), *late.values()]
            unfinished = None if out is None else UnfinishedRun(Path(out), basis, opened.indirect_checksums)
            if folder and site.scene.grid:
                folder.require_space(space_for(site.scene.grid.shape, len(settings.methods)))
            record, job = start_record(site.scene, inputs | late), Job(site, runner, unfinished, near, earlier)
        opened.tell()
        prepared = time.perf_counter()
        job.propagate(progress)
        peaks = peak_energies(site, job.models, threads)
    propagated = time.perf_counter()
    warn_beyond_range(site, job.gathering, job.models, threads)
    record |= {"empty_cells": reach.count_empty(job.gathering.on_grid)} if site.scene.grid else {}
    doubted = time.perf_counter()

    gathered, cut = job.gathering, cut_of(site)
    rating = Rating(site, gathered.at_points, gathered.rated, peaks)
    rated, terms = rating.tables(), source_terms(site, job.models) if folder else None
    record |= opened.tell() | job.figures() | ({"legend": classes.legend()} if classes else {})
    record |= {"section": cut._asdict()} if cut else {}
    total, by_kind = Assessment(
        site, opened.room, gathered.at_points, gathered.on_grid, rating.maps(near), near
    ).levels()
    result = Result(**vars(total), kinds=by_kind, record=record, _kept=job.kept(), **rated)

    def stop_clock() -> None:
        now = time.perf_counter()
        times = {"total": now - start, "prepare": prepared - start, "propagate": propagated - prepared - job.checking}
        times |= {"measure_error": job.checking + doubted - propagated, "write": now - doubted}
        record["seconds"] = {name: round(max(value, 0.0), 4) for name, value in times.items()}

    stop_clock()
    if folder:
        with folder.writing(record) as stage:
            write_result(result, classes, backdrop_of(site), partial(surfaces, site), cut, stage)
            write_for_report(site_layers(site), terms, stage)
            write_kept(present(result._kept), stage)
            stop_clock()
        old_report.mark()
    if unfinished:
        unfinished.remove()
    return result
