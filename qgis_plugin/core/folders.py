"""Where the results of a QGIS project go. The project may be someone else's, and name any folder."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any

from ..i18n import tr
from .environment import home, host
from .errors import Failure
from .paths import can_write, lies_in, unused_path

_RESULTS = "noisemap-results"


def project_folder(project: Any) -> Path | None:
    """Return the folder of the project's file; None if it is unsaved, or kept in a database."""
    folder = Path(project.absolutePath())
    return folder if folder.is_absolute() else None


def work_folder(project: Any) -> Path | None:
    """Return the project's home, unless its file has set that to somewhere outside its own folder."""
    folder, stated = project_folder(project), Path(project.homePath())
    if not project.fileName():  # then the user has set it
        return stated if stated.is_absolute() else None
    return stated if folder is not None and lies_in(stated, folder) else folder


def new_run_folder(project: Any) -> Path:
    """Return a folder that no earlier run has used: beside the QGIS project, or else in our own."""
    folder, name = work_folder(project), time.strftime("%Y-%m-%d_%H-%M-%S")
    if folder is not None:
        base = folder / _RESULTS
        if not lies_in(base, folder):
            raise Failure(
                tr("{link} is a link to {target}. Remove it to go on.", link=base, target=os.path.realpath(base))
            )
        if can_write(base):
            return unused_path(base / name)
    return unused_path(home() / "results" / name)


def new_import_folder(project: Any) -> Path:
    folder = work_folder(project)
    return unused_path((folder if folder is not None and can_write(folder) else home()) / "noisemap-osm")


def own_run_folder(stored: str, project: Any) -> Path | None:
    """Return the folder of a run that the project remembers, if it lies where we put results."""
    folder, beside = Path(stored), work_folder(project)
    places = [beside, project_folder(project), home(), host().profile / "noisemap"]
    if any(place is not None and lies_in(folder, place) for place in places):
        return folder
    if beside is not None:  # the project may have been moved with its results
        moved = beside / _RESULTS / Path(stored.replace("\\", "/")).name
        if lies_in(moved, beside) and moved.is_dir():
            return moved
    return None
