"""The search for the heights. Every design that it compares has been computed, not estimated."""

from collections.abc import Callable
from itertools import compress

import numpy as np

from noisemap.acoustics.levels import energy, level
from noisemap.engine.design.choice import choose
from noisemap.engine.design.pieces import Pieces
from noisemap.engine.design.trials import Trials

NEAR_THE_BEST = 0.5  # dB above what the highest walls give, for a place that they cannot protect
_ROUNDS, _FREE_ROUNDS = 10, 3
_ABOVE_THE_EVEN = (0, 1, 2, 4, 8)  # steps; a higher wall may be much shorter

Steps = tuple[int, ...]  # the index of each piece's height


class Search:
    def __init__(self, pieces: Pieces, trials: Trials) -> None:
        self._pieces, self._trials = pieces, trials
        self._top = np.array([len(one) - 1 for one in pieces.heights])
        self._tried: dict[Steps, np.ndarray] = {}
        bare, highest = self._loads(0 * self._top), self._loads(self._top)
        self._most = np.where(np.minimum(bare, highest) > 1.0, highest * energy(NEAR_THE_BEST), 1.0)

    def _heights(self, steps: np.ndarray) -> np.ndarray:
        return np.array([own[k] for own, k in zip(self._pieces.heights, steps, strict=True)])

    def _loads(self, steps: np.ndarray) -> np.ndarray:
        if (key := tuple(steps.tolist())) not in self._tried:
            self._tried[key] = self._trials.loads(self._heights(steps))
        return self._tried[key]

    def _excess(self, steps: np.ndarray) -> float:
        return float(level(np.maximum(self._loads(steps) / self._most, 1.0)).sum())

    def _best(self) -> np.ndarray:
        tried = map(np.array, self._tried)
        return min(tried, key=lambda steps: (self._excess(steps), self._heights(steps) @ self._pieces.lengths))

    def least(self) -> np.ndarray:
        """Return the height of each piece."""
        if self._excess(0 * self._top) > 0:
            line = self._pieces.line
            is_found = self._add_up(line >= 0, self._top)
            if self._trials.goes_round or not is_found or line.max() > 0:
                self._trim_even_walls()
                self._go_line_by_line()
                self._lower(self._best())
        return self._heights(self._best())

    def _go_line_by_line(self) -> None:
        """A wall behind another adds little to it, and one across the road undoes it."""
        line = self._pieces.line
        lines = [line == one for one in np.unique(line) if line.max() > 0]
        for own in lines:
            if self._excess(self._top * own) == 0:
                self._add_up(own, self._top * own)
        for own in lines:
            if (best := self._best())[own].any() and best[~own].any() and self._excess(best * ~own) > 0:
                self._add_up(own, best)

    def _add_up(self, free: np.ndarray, start: np.ndarray) -> bool:
        """Choose the free pieces as if their effects added up, and put what that leaves out right by the design."""
        heights, (lengths, line) = list(compress(self._pieces.heights, free)), (self._pieces.lengths, self._pieces.line)
        every = np.unique(np.concatenate(heights))
        table = self._trials.by_piece(every, free, self._heights(start))
        table = np.pad(table, ((0, len(self._most) - len(table)), (0, 0), (0, 0)))
        loads = [table[:, k, np.searchsorted(every, own)] for k, own in enumerate(heights)]
        steps, rest, is_found = start.copy(), np.full(len(table), -np.inf), False
        for round_ in range(_ROUNDS):
            explained = np.sum([one[:, k] for one, k in zip(loads, steps[free], strict=True)], axis=0)
            unexplained = self._loads(steps) - explained
            # Later rounds only grow more careful, so as not to swing between two designs that just fail.
            rest = unexplained if round_ < _FREE_ROUNDS else np.maximum(rest, unexplained) + 0.001 * self._most
            steps[free] = choose(heights, lengths[free], line[free], loads, self._most - rest)
            is_known = tuple(steps.tolist()) in self._tried
            is_kept = self._excess(steps) == 0
            is_found |= is_kept
            if is_kept and (is_known or round_ + 1 >= _FREE_ROUNDS):
                break
        return is_found

    def _least_that_does(self, design: Callable[[int], np.ndarray], most: int) -> int:
        """Return the lowest number whose design keeps the limits, given that that of `most` does."""
        low = 0
        while low < most:
            middle = (low + most) // 2
            low, most = (low, middle) if self._excess(design(middle)) == 0 else (middle + 1, most)
        return most

    def _trim_even_walls(self) -> None:
        top, line = self._top, self._pieces.line
        lowest = self._least_that_does(lambda step: np.minimum(top, step), int(top.max()))
        for step in dict.fromkeys(min(lowest + more, int(top.max())) for more in _ABOVE_THE_EVEN):
            steps = np.minimum(top, step)
            for own in (np.flatnonzero(line == one) for one in np.unique(line) if self._excess(steps) == 0):
                steps = self._trimmed(self._trimmed(steps, own), own[::-1])

    def _trimmed(self, steps: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Return a design with as few of some pieces as will do, from the first."""

        def design(count: int) -> np.ndarray:
            return np.where(np.isin(np.arange(len(steps)), own[count:]), 0, steps)

        return design(self._least_that_does(design, len(own)))

    def _lower(self, steps: np.ndarray) -> None:
        """Take a step off one piece after the other, as long as any can spare one."""
        waiting = list(np.flatnonzero(steps)) if self._excess(steps) == 0 else []
        while waiting:
            piece, lower = waiting.pop(0), steps.copy()
            lower[piece] -= 1
            if self._excess(lower) == 0:
                steps = lower
                waiting += [piece] * int(steps[piece] > 0)
