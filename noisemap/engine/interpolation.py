"""Filling a grid from coarse to fine: a cell is computed, unless its neighbours leave no doubt of its level.

Neighbours that agree can still have a stripe of sound from a gap between them. So a quick guess of the direct sound is
made at every cell, and a cell whose guess stands out from its neighbours' is computed too.
"""

from collections.abc import Callable, Iterator

import numpy as np

from noisemap.acoustics.levels import energy, level

SEAM = 64  # every so many rows and columns are computed in full, so no level depends on how the grid is cut
_WIDEST = 40.0  # m between computed cells
_MOST_STEP = 16  # cells between them
_LEAST_ERROR = 0.25  # dB; below this too few cells would be saved to pay for the guesses
_SILENCE = -999.0  # dB
_UNEVEN = 0.5  # m that a cell's ground may be off that of its neighbours
# In multiples of target_error, calibrated on a dense town:
_RANGE, _TWIST, _STANDING_OUT = 4.0, 1.2, 0.8

Offsets = tuple[tuple[int, int], tuple[int, int]]  # to two neighbours; the other two are opposite


def first_step(spacing: float, target_error: float) -> int:
    """Return how many cells apart the first computed ones are; 1 if none is interpolated."""
    if target_error < _LEAST_ERROR or 2 * spacing > _WIDEST:
        return 1
    return min(2 ** int(np.log2(_WIDEST / spacing)), _MOST_STEP)


def fill_grid(
    wanted: np.ndarray,
    ground: np.ndarray,
    guess: np.ndarray,
    step: int,
    target_error: float,
    compute: Callable[[np.ndarray], np.ndarray],
    skipped: Callable[[int], None],
    doubtful: np.ndarray | bool = False,
) -> np.ndarray:
    """Return the energy by row, column and period, of a window that starts on a seam.

    guess : energy, likewise
    compute : gives the energy by cell and period of the cells in a mask
    skipped : is told how many more cells were interpolated
    doubtful : cells that are computed in any case
    """
    row, column = np.arange(wanted.shape[0])[:, None], np.arange(wanted.shape[1])
    levels, guessed = np.full(guess.shape, np.nan), _decibels(guess)
    first = wanted & (doubtful | (row % SEAM == 0) | (column % SEAM == 0) | ((row % step == 0) & (column % step == 0)))
    levels[first] = _decibels(compute(first))
    for stage, offsets in _stages(row, column, step):
        stage &= wanted & ~first
        around = _neighbours(levels, stage, offsets)
        expected = _neighbours(np.where(wanted[..., None], guessed, np.nan), stage, offsets).mean(axis=0)
        plain = (
            (np.ptp(around, axis=0) <= _RANGE * target_error)
            & (abs(around[0] + around[1] - around[2] - around[3]) / 2 <= _TWIST * target_error)
            & (abs(guessed[stage] - expected) <= _STANDING_OUT * target_error)
            & (abs(ground[stage] - _neighbours(ground, stage, offsets).mean(axis=0)) <= _UNEVEN)[:, None]
        ).all(axis=1)
        levels[stage] = around.mean(axis=0)
        skipped(int(plain.sum()))
        stage[stage] = ~plain
        levels[stage] = _decibels(compute(stage))
    return np.where(levels > _SILENCE, energy(np.nan_to_num(levels)), 0.0)


def _decibels(energies: np.ndarray) -> np.ndarray:
    return np.nan_to_num(level(energies), nan=_SILENCE)


def _stages(row: np.ndarray, column: np.ndarray, step: int) -> Iterator[tuple[np.ndarray, Offsets]]:
    """Each stage doubles the known cells: first the centres of their squares, then the middles of the sides."""
    while (step := step // 2) >= 1:
        on, odd_row, odd_column = (row % step == 0) & (column % step == 0), row // step % 2, column // step % 2
        yield on & (odd_row + odd_column == 2), ((step, step), (step, -step))
        yield on & (odd_row + odd_column == 1), ((step, 0), (0, step))


def _neighbours(values: np.ndarray, cells: np.ndarray, offsets: Offsets) -> np.ndarray:
    """Return the values at the four neighbours (first axis) of the cells in a mask; NaN beyond the rim."""
    rim, (row, column) = _MOST_STEP, np.nonzero(cells)
    padded = np.pad(values, [(rim, rim)] * 2 + [(0, 0)] * (values.ndim - 2), constant_values=np.nan)
    return np.array([padded[row + rim + k * r, column + rim + k * c] for r, c in offsets for k in (1, -1)])
