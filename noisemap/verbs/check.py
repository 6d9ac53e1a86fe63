"""Reading a project without computing it."""

import logging
import sys
from pathlib import Path

import numpy as np

from noisemap.assessment.tables import finding_table
from noisemap.engine.beyond_range import warn_beyond_range
from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.models import Models
from noisemap.engine.solver import available_threads
from noisemap.errors import InputError
from noisemap.inputs.account import describe
from noisemap.outputs.findings import write_findings
from noisemap.outputs.terrain import write_terrain
from noisemap.project.project import Project
from noisemap.project.unused import unused_in_a_run
from noisemap.site.over_tracks import warn_over_tracks
from noisemap.site.reach import Reach
from noisemap.site.site import Site
from noisemap.verbs.opening import OpenProject, PathLike
from noisemap.verbs.record import VERSION
from noisemap.verbs.run import classes_of

_TERRAIN = "terrain_as_used.tif"

log = logging.getLogger("noisemap")


def check(project: PathLike | Project, out: PathLike | None = None) -> list[str]:
    """Read the project as `run` would and compute no map. Return its repairs and warnings, or raise all its errors.

    out : a folder for a report with the features concerned, which is written in either case, and the terrain as used
    """
    opened = OpenProject(project)
    folder = opened.folder(out, "check.json", ["check.gpkg", _TERRAIN])
    opened.notes.warnings += unused_in_a_run(opened.settings)
    errors: list[str] = []
    site = None
    try:
        with announcing_compilation():
            opened.notes.attempt(classes_of, opened.settings)
            opened.notes.failed = False  # the layers can be checked all the same
            site = opened.place_site()
            Reach(site).warn()
            warn_over_tracks(site, cells=False)
            warn_beyond_range(site, None, Models(), available_threads())
    except InputError as error:
        errors = str(error).split("\n\n")
        raise
    finally:
        for entry in opened.notes.account:
            log.info(describe(entry))
        notes = opened.tell()
        if folder and not isinstance(sys.exception(), KeyboardInterrupt):
            record = {"format": 1, "version": VERSION, "errors": errors} | notes | {"assumed": opened.notes.assumed}
            with folder.writing(record) as stage:
                write_findings(finding_table(opened.notes), stage / "check.gpkg")
                if site and len(site.land.terrain.triangles):
                    _write_terrain(site, stage / _TERRAIN)
    return [*notes["repairs"], *notes["warnings"]]


def _write_terrain(site: Site, path: Path) -> None:
    frame, terrain = site.scene.frame, site.land.terrain
    bounds = site.scene.bounds + np.tile(frame.origin, 2)
    write_terrain(lambda places: terrain.altitude(places - frame.origin), bounds, frame.crs, path)
