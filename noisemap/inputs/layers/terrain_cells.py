"""The cells of a raster that keep it within a height error. A large one's are kept between runs, under its checksum."""

import hashlib
import os
import zipfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from noisemap.disk.writing import replacing

WORTH_KEEPING = 1_000_000  # cells
MOST_BYTES = 500_000_000  # of all that is kept; what was used longest ago goes first


class ChosenCells(NamedTuple):
    cells: np.ndarray  # counted row by row
    corners: np.ndarray  # (n, 3) of the triangles between those
    error: float  # m


def cache_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("noisemap"), "terrain")


def chosen_cells(relief: np.ndarray, max_error: float, most: int) -> ChosenCells:
    if relief.size < WORTH_KEEPING:
        return _choose(relief, max_error, most)
    digest = hashlib.sha256(
        f"{relief.shape} {relief.dtype} {max_error} {most} {metadata.version('pydelatin')}".encode()
    )
    digest.update(np.ascontiguousarray(relief).data)
    path = cache_folder() / f"{digest.hexdigest()[:32]}.npz"
    with suppress(OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        with path.open("rb") as file, np.load(file, allow_pickle=False) as kept:
            chosen = ChosenCells(kept["cells"], kept["corners"], float(kept["error"]))
        path.touch()
        return chosen
    chosen = _choose(relief, max_error, most)
    with suppress(OSError):  # it only saves time
        _keep(chosen, path)
    return chosen


def _choose(relief: np.ndarray, max_error: float, most: int) -> ChosenCells:
    from pydelatin import Delatin  # noqa: PLC0415

    mesh = Delatin(relief, max_error=max_error, max_points=most)
    column, row = mesh.vertices[:, :2].round().astype(int).T
    cells = (len(relief) - 1 - row) * relief.shape[1] + column  # it counts rows from the bottom
    order = np.argsort(cells)  # neighbours are then near in memory, which halves the time of all that follows
    return ChosenCells(cells[order], np.argsort(order)[mesh.triangles].astype(np.int32), mesh.error)


def _keep(chosen: ChosenCells, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, cells=chosen.cells, corners=chosen.corners, error=chosen.error)
    room = MOST_BYTES
    for one in sorted(path.parent.glob("*.npz"), key=lambda one: -one.stat().st_mtime):
        room -= one.stat().st_size
        if room < 0:
            one.unlink()
