"""Arrays too large for memory. They lie in files that go when the arrays do, and are worked through strip by strip."""

import mmap
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from noisemap.disk.writing import unused_name

MOST_IN_MEMORY = 2_000_000  # cells of a grid, and of each strip of a larger one


def grid_of_zeros(shape: tuple[int, ...], near: Path | None) -> np.ndarray:
    """Return single-precision zeros by row, column and any more.

    near : a large one goes to the disk of this folder, which need not exist yet; by default, with the temporary files
    """
    if shape[0] * shape[1] <= MOST_IN_MEMORY:
        return np.zeros(shape, np.float32)
    near = Path(tempfile.gettempdir()) if near is None else near.absolute()
    path, size = (
        next(one for one in (near, *near.parents) if one.is_dir()) / unused_name(".noisemap-"),
        4 * int(np.prod(shape)),
    )
    handle = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0), 0o600)
    try:
        if sys.platform != "win32":
            path.unlink()
        # The room is taken now: to find the disk full when writing to a mapped page would end the process.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(handle, 0, size)
        os.ftruncate(handle, size)
        return np.ndarray(shape, np.float32, mmap.mmap(handle, size))
    finally:
        os.close(handle)


def release(*arrays: np.ndarray) -> None:
    """Give back the memory of those that lie in files. Windows takes it back by itself, when it needs it."""
    for array in arrays:
        base: object = array
        while isinstance(base, np.ndarray):
            base = base.base
        if isinstance(base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            base.madvise(mmap.MADV_DONTNEED)


def strips(shape: tuple[int, ...], *arrays: np.ndarray) -> Iterator[slice]:
    """Yield the rows of a grid, some at a time, and release the arrays after each."""
    height = max(MOST_IN_MEMORY // max(shape[1], 1), 1)
    for top in range(0, shape[0], height):
        yield slice(top, min(top + height, shape[0]))
        release(*arrays)
