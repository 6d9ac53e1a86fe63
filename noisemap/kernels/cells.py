"""Spending paths where they matter: pieces are laid out in cells of one path each, and uncertain cells are divided.

Nothing is dropped. A weak piece shares a cell with its neighbours, and the path of one of them, chosen in proportion
to its guessed importance, is scaled to stand for all. A point source always has a path of its own.
"""

import math

import numpy as np

from noisemap.geometry.jit import FULL, Record, compiled, inlined, widen
from noisemap.kernels.workspace import Sampler
from noisemap.kernels.world import Emitters, Search

_SHORTEST = 2e-5  # of a cell, as a share of its distance


@compiled
def rank_pieces(emitters: Emitters, pieces: np.ndarray, count: int) -> None:
    """Fill in the running sums, one place beyond the last piece too."""
    for period in range(3):
        total = 0.0
        for k in range(count):
            pieces[k].expected[period] = total
            total += pieces[k].guess * emitters.loudness[emitters.sources[pieces[k].source].power, period]
        pieces[count].expected[period] = total
    # Each period weighs the same, however quiet it is.
    totals = pieces[count].expected
    for k in range(count + 1):
        pieces[k].rank = 0.0
        for period in range(3):
            if totals[period] > 0.0:
                pieces[k].rank += pieces[k].expected[period] / totals[period]


@inlined
def _piece_at(pieces: np.ndarray, first: int, stop: int, rank: float) -> int:
    last = stop - 1
    while first < last:
        middle = (first + last + 1) // 2
        if pieces[middle].rank <= rank:
            first = middle
        else:
            last = middle - 1
    return first


@compiled
def _set_cell(cell: Record, pieces: np.ndarray, first: int, stop: int, start: float, end: float) -> None:
    """Let a cell stand for the pieces `first` to `stop`, or for a share of one, and choose its path."""
    cell.first, cell.stop, cell.start, cell.end = first, stop, start, end
    for period in range(3):
        cell.expected[period] = (pieces[stop].expected[period] - pieces[first].expected[period]) * (end - start)
    cell.piece, cell.at, cell.amount = first, (start + end) / 2.0, pieces[first].amount * (end - start)
    importance = pieces[stop].rank - pieces[first].rank
    if stop - first > 1 and importance > 0.0:
        # Just off the middle, where a symmetric scene has a boundary between two pieces.
        middle = pieces[first].rank + 0.50003 * importance
        k = _piece_at(pieces, first, stop, middle)
        own = max(pieces[k + 1].rank - pieces[k].rank, 1e-12 * importance)
        cell.piece, cell.at, cell.amount = k, (middle - pieces[k].rank) / own, pieces[k].amount * importance / own


@compiled
def lay_cells(search: Search, sources: np.ndarray, pieces: np.ndarray, count: int, sampler: Sampler) -> int:
    """Make the first cells, all of them pending; return their count."""
    share = pieces[count].rank / search.cells
    cells = first = widen(0)
    while first < count:
        piece, stop, parts = pieces[first], first + 1, 1
        importance = pieces[stop].rank - piece.rank
        if piece.span > 0.0 and importance >= 0.5 * share:
            parts = math.ceil(max(piece.span / search.span, min(importance / share, 3.0) if share > 0.0 else 0.0))
        elif piece.span > 0.0:
            while stop < count and pieces[stop].span > 0.0 and pieces[stop + 1].rank - piece.rank < 1.2 * share:
                if search.apart and sources[pieces[stop].source].feature != sources[piece.source].feature:
                    break
                stop += 1
        if cells + parts > len(sampler.cells):
            return FULL
        for part in range(parts):
            cell = sampler.cells[cells]
            _set_cell(cell, pieces, first, stop, part / parts, (part + 1) / parts)
            cell.before, cell.after = cells - 1, cells + 1
            sampler.pending[cells] = cells
            cells += 1
        first = stop
    if cells > 0:
        sampler.cells[cells - 1].after = -1
    return cells


@inlined
def _ratio(cell: Record, period: int, otherwise: float) -> float:
    """Return how the energy that arrives compares with the guess."""
    return cell.unit[period] * cell.amount / cell.expected[period] if cell.expected[period] > 0.0 else otherwise


@inlined
def _joined(pieces: np.ndarray, one: Record, following: Record) -> bool:
    """Whether two cells are neighbouring stretches of the same line, guessed alike."""
    if one.stop - one.first > 1 or following.stop - following.first > 1:
        return False
    a, b = pieces[one.first], pieces[following.first]
    return one.first == following.first or (
        a.beam == b.beam and abs(a.x + a.dx - b.x) + abs(a.y + a.dy - b.y) < 1e-6 and a.span > 0.0 and b.span > 0.0
    )


@compiled
def estimate_errors(pieces: np.ndarray, cells: np.ndarray) -> tuple[float, float]:
    """Give each cell its squared error in the period where that is largest; return their sum and the largest."""
    for c in range(len(cells)):
        cells[c].error = 0.0
    for period in range(3):
        total = sampled = expected = 0.0
        for c in range(len(cells)):
            arriving = cells[c].unit[period] * cells[c].amount
            total += arriving
            if pieces[cells[c].piece].span > 0.0:
                sampled, expected = sampled + arriving, expected + cells[c].expected[period]
        if expected <= 0.0:
            continue
        # Where nothing has arrived yet, look on until something would have been 60 dB below the guess.
        typical = max(sampled / expected, 1e-6)
        total = max(total, typical * expected)
        for c in range(len(cells)):
            cell = cells[c]
            if cell.stop - cell.first > 1 or pieces[cell.first].span * (cell.end - cell.start) > _SHORTEST:
                error = _spread(pieces, cells, cell, period, typical) * cell.expected[period] / total
                cell.error = max(cell.error, error * error)
    total = largest = 0.0
    for c in range(len(cells)):
        total, largest = total + cells[c].error, max(largest, cells[c].error)
    return total, largest


@inlined
def _spread(pieces: np.ndarray, cells: np.ndarray, cell: Record, period: int, typical: float) -> float:
    """Return how far a cell's true ratio to the guess may be from the sampled one."""
    own = _ratio(cell, period, typical)
    before, after = cells[max(cell.before, 0)], cells[max(cell.after, 0)]
    one = _ratio(before, period, typical) if cell.before >= 0 else typical
    other = _ratio(after, period, typical) if cell.after >= 0 else typical
    if cell.stop - cell.first > 1:
        # Not by its own sample: to draw again only when that came out high would make the sum err low.
        return math.sqrt(0.3 * (one * one + other * other) + typical * typical)
    open_end = 0.35 * max(own, typical)
    left = 0.3 * abs(own - one) if cell.before >= 0 and _joined(pieces, before, cell) else open_end
    right = 0.3 * abs(own - other) if cell.after >= 0 and _joined(pieces, cell, after) else open_end
    # Neighbours that agree may still have something between them.
    return math.sqrt(0.5 * (left * left + right * right) + 0.02 * max(own, typical) ** 2)


@inlined
def _insert(cells: np.ndarray, new: int, before: int, after: int) -> None:
    cells[new].before, cells[new].after = before, after
    if before >= 0:
        cells[before].after = new
    if after >= 0:
        cells[after].before = new


@compiled
def divide_cells(pieces: np.ndarray, sampler: Sampler, count: int, threshold: float) -> tuple[int, int]:
    """Divide the cells whose error is above the threshold; return the new count, and that of the pending cells."""
    cells, pending = sampler.cells, 0
    for c in range(count):
        cell = cells[c]
        if cell.error <= threshold:
            continue
        if count + 2 > len(cells):
            return FULL, 0
        first, stop, start, end = widen(cell.first), widen(cell.stop), cell.start, cell.end
        added = count
        if stop - first == 1:
            # In three, so that the middle keeps its path.
            third = (end - start) / 3.0
            _set_cell(cells[count], pieces, first, stop, start, start + third)
            _set_cell(cells[count + 1], pieces, first, stop, end - third, end)
            _set_cell(cell, pieces, first, stop, start + third, end - third)
            _insert(cells, count, widen(cell.before), c)
            _insert(cells, count + 1, c, widen(cell.after))
            count += 2
        else:
            half = widen(cell.piece) + (1 if cell.at > 0.5 else 0)
            half = min(max(half, first + 1), stop - 1)
            _set_cell(cells[count], pieces, half, stop, start, end)
            _set_cell(cell, pieces, first, half, start, end)
            _insert(cells, count, c, widen(cell.after))
            sampler.pending[pending] = c
            count, pending = count + 1, pending + 1
        for new in range(added, count):
            sampler.pending[pending] = new
            pending += 1
    return count, pending
