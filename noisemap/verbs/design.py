"""The walls of least area that keep the limits."""

import logging
import warnings
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.design.least_area import Search
from noisemap.engine.design.pieces import Pieces, cut_pieces
from noisemap.engine.design.trials import Trials
from noisemap.engine.solver import available_threads
from noisemap.errors import InputError, InputWarning, present
from noisemap.inputs.scene import Scene
from noisemap.outputs.report.tables import BAD_VERDICTS
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.project.project import Project
from noisemap.results import Result
from noisemap.site.facades import facade_region
from noisemap.verbs.opening import OpenProject, warn_of
from noisemap.verbs.record import VERSION
from noisemap.verbs.run import plan_folder, run

_MOST_NAMED = 10
_USUAL_TRIALS, _SEARCH = 25, 80  # for the progress, which cannot know their number, and their percentage of it

log = logging.getLogger("noisemap")


def design(project: Project, out: Path, threads: int | None, progress: Callable[[int, int], None]) -> dict[str, Any]:
    """Write the walls, and a run with them that has no map; return the content of design.json."""
    opened, threads = OpenProject(project), threads or available_threads()
    plan_folder(opened, out)
    folder = present(opened.folder(out, "design.json", ["design.gpkg", "design.csv"]))
    with announcing_compilation():
        opened.notes.designing = True
        scene = opened.place_site().scene
        pieces, project = cut_pieces(scene), _without_maps(project, scene)
        told = opened.tell()
        tallest, done = pieces.table["height"].to_numpy(), count(1)
        log.info(f"Designing {pieces.lengths.sum():,.0f} m of wall in {len(tallest):,} pieces.")
        label = next(one["file"] for one in told["layers"] if one["table"] == "[barriers]")
        site = OpenProject(_with_walls(project, pieces, tallest, label)).place_site()
        trials = Trials(
            site, tallest, threads, lambda: progress(_SEARCH * (k := next(done)) // max(k + 3, _USUAL_TRIALS), 100)
        )
        heights = 0.0 * tallest if trials.is_needless else Search(pieces, trials).least()

    given = opened.settings.method.target_error
    method = {"target_error": trials.error if given is None else min(given, trials.error)}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result = run(
            Project(_with_walls(project, pieces, heights, label), method=method),
            out,
            threads=threads,
            progress=lambda places, total: progress(_SEARCH + (100 - _SEARCH) * places // max(total, 1), 100),
        )
    above = _above(result)
    doubts = [_still_above(above)] if above else []
    warn_of([*(one for one in result.record["warnings"] if one not in told["warnings"]), *doubts])
    built, table = pieces.lengths * (heights > 0), pieces.table.assign(height=heights, length=pieces.lengths)
    record = {"format": 1, "version": VERSION, "area": round(float(heights @ built), 1)}
    record |= {"length": round(float(built.sum()), 1), "highest": float(heights.max()), "above": above}
    with folder.writing(record := record | {"warnings": [*told["warnings"], *doubts]}) as stage:
        write_layer(table, stage / "design.gpkg")
        write_csv(table, stage / "design.csv")
    return record


def _without_maps(project: Project, scene: Scene) -> Project:
    if (region := facade_region(scene)) is not None:
        area = gpd.GeoDataFrame(geometry=scene.frame.to_world(region), crs=scene.frame.crs)
        project = Project(project, facades={"area": area})
    if not (scene.receivers or scene.settings.facades):
        raise InputError("A design needs [receivers] or [facades], whose limits it is to keep. Add one.")
    return Project(project, grid=None, section=None)


def _with_walls(project: Project, pieces: Pieces, heights: np.ndarray, label: str) -> Project:
    barriers = pieces.barriers(heights)
    table = {"path": barriers, "label": label, "join": None, "defaults": None}
    return Project(project, barriers=table if len(barriers) else None)


def _above(result: Result) -> list[dict[str, Any]]:
    """Return each receiver and building that exceeds a limit, in the period in which it does so most."""
    found: list[dict[str, Any]] = []
    for table, place, key in ((result.rating, "receiver", "id"), (result.facade_rating, "building", "building")):
        if table is not None:
            bad = pd.DataFrame(table[table["verdict"].isin(BAD_VERDICTS)])
            bad["by"] = np.fmax(bad["excess"].where(bad["verdict"] != "peak exceeded"), bad["Lmax"] - bad["limit_max"])
            for row in bad.sort_values("by", ascending=False, kind="stable").drop_duplicates(key).to_dict("records"):
                found.append({place: str(row[key]), "period": row["period"], "by": round(row["by"], 1)})
    return found


def _still_above(above: list[dict[str, Any]]) -> str:
    named = ", ".join(f"{one.get('receiver', one.get('building'))} +{one['by']:g} dB" for one in above[:_MOST_NAMED])
    return (
        f"No wall on these lines keeps all limits. Above them, {len(above):,} in all: {named}. "
        'Draw a line between them and the source, or one that is longer or nearer to it, or raise "max_height".'
    )
