"""The order in which a grid is filled, from coarse to fine."""

from collections.abc import Iterator

import numpy as np

from noisemap.engine.sharing import Stage

SEAM = 64  # every so many rows and columns take nothing from their sides, so no level depends on how the grid is cut
_COARSEST = 20.0  # m; a grid with larger cells is computed in full
_WIDEST = 160.0  # m between the first computed cells
_MOST_STEP = 16  # cells between them
LEAST_ERROR = 0.25  # dB; below this too few places would be saved to pay for the guesses


def first_step(spacing: float, target_error: float) -> int:
    """Return how many cells apart the first computed ones are; 1 if none is interpolated."""
    if target_error < LEAST_ERROR or spacing > _COARSEST:
        return 1
    return min(2 ** int(np.log2(_WIDEST / spacing)), _MOST_STEP)


def first_cells(shape: tuple[int, int], step: int) -> np.ndarray:
    """Return a mask of those, in a window that starts on a seam."""
    return np.asarray((np.indices(shape) % step == 0).all(axis=0).ravel())


def grid_stages(first: np.ndarray, shape: tuple[int, int], step: int, spacing: float) -> Iterator[Stage]:
    """Each stage doubles the known cells: first the centres of their squares, then the middles of the sides."""
    row, column = np.indices(shape).reshape(2, -1)
    while (step := step // 2) >= 1:
        on, odd = (row % step == 0) & (column % step == 0) & ~first, row // step % 2 + column // step % 2
        for count, offsets in ((2, ((1, 1), (1, -1))), (1, ((1, 0), (0, 1)))):
            cells = np.flatnonzero(on & (odd == count))
            down, right = step * np.vstack([offsets, np.negative(offsets)]).T[..., None]
            r, c = row[cells] + down, column[cells] + right
            across = ((row[cells] % SEAM == 0) & (down != 0)) | ((column[cells] % SEAM == 0) & (right != 0))
            usable = (r >= 0) & (r < shape[0]) & (c >= 0) & (c < shape[1]) & ~across
            yield Stage(cells, np.where(usable, r * shape[1] + c, -1), spacing * step * count**0.5)


def cells_beside(shape: tuple[int, int]) -> np.ndarray:
    """Return the four next to each cell, or -1. A seam knows only the side that is of its own tile."""
    cells = np.pad(np.arange(shape[0] * shape[1]).reshape(shape), 1, constant_values=-1)
    beside = np.array([cells[:-2, 1:-1], cells[1:-1, :-2], cells[2:, 1:-1], cells[1:-1, 2:]])
    beside[0, ::SEAM], beside[1, :, ::SEAM] = -1, -1
    return beside.reshape(4, -1)


def stages_for(places: np.ndarray, stages: list[Stage]) -> tuple[np.ndarray, list[Stage]]:
    """Return a mask of some places and of all that they take from, and the stages cut down to those."""
    needed, kept = np.append(places, False), []
    for stage in stages[::-1]:
        kept.append(stage.part(needed[stage.places]))
        needed[kept[-1].neighbours] = True
    return needed[:-1], kept[::-1]
