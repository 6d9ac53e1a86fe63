"""The file in a result folder that holds what an update needs: a zip of NumPy arrays, a large grid's in strips."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np
import shapely

from noisemap.disk.arrays import grid_of_zeros, release, strips
from noisemap.engine.update.kept import Kept, NothingToReuse, about
from noisemap.errors import InputError

FILE = "for_update.npz"
DAMAGED = f"its {FILE} is damaged"
MISREAD = (
    OSError,
    shapely.errors.ShapelyError,
    ValueError,
    KeyError,
    TypeError,
    IndexError,
    EOFError,
    MemoryError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_kept(kept: Kept, folder: Path) -> None:
    with zipfile.ZipFile(folder / FILE, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in kept.items():
            for rows in strips(array.shape, array) if name.startswith("grid.") else [None]:
                member, part = (f"{name}@{rows.start}", array[rows]) if rows else (name, array)
                with archive.open(f"{member}.npy", "w", force_zip64=True) as file:
                    np.save(file, part, allow_pickle=False)


def read_kept(folder: Path, out: Path | None) -> Kept:
    """out : the folder on whose disk a large grid is kept"""
    try:
        is_listed = FILE in json.loads((folder / "run.json").read_bytes()).get("files", [])
    except (OSError, ValueError, AttributeError, TypeError, RecursionError):
        raise InputError(f"--previous {folder}: has no run.json. Name the --out folder of a finished run.") from None
    if not (is_listed and (folder / FILE).is_file()):
        raise NothingToReuse(f"it has no {FILE}, as from an older release")
    try:
        with (folder / FILE).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            kept = {"about": archive["about"]}
            shape = (about(kept)["grid"] or {}).get("shape", [0, 0])
            for member in archive:
                (name, _, row), part = member.partition("@"), archive[member]
                if not row:
                    kept[name] = part
                    continue
                if name not in kept:
                    kept[name] = grid_of_zeros((*shape, *part.shape[2:]), out)
                kept[name][int(row) : int(row) + len(part)] = part
                release(kept[name])
    except MISREAD:
        raise NothingToReuse(DAMAGED) from None
    return kept
