"""Running the loop over receivers on threads."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIODS
from noisemap.engine.model import TileModel
from noisemap.errors import InputError
from noisemap.kernels.dispatch import allocate_batch, kernel_of
from noisemap.kernels.journal import open_journal
from noisemap.kernels.receivers import Sums, solve
from noisemap.kernels.workspace import Workspace, allocate
from noisemap.kernels.world import Emitters, Search

_FIRST_ROOM, _MOST_ROOM = 1 << 16, 1 << 24  # pieces or samples of one receiver
_TURN = 0.05  # s that a thread works between looks at whether to stop
_BLOCK = 64  # receivers that stay together, for the sake of the processor's cache


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def empty_sums(receivers: int, bands: int, features: int) -> Sums:
    shape = (receivers, len(PERIODS))
    return Sums(np.zeros(shape), np.zeros((*shape, bands)), np.zeros((*shape, features)))


class TooManyPaths(InputError):
    """One receiver needs more memory than a solver may take."""


class Retraced(NamedTuple):
    rays: np.ndarray
    entries: list[np.ndarray]  # of the journal, by ray
    transfer: np.ndarray  # the share of the source's power that arrives, by ray and band


class Solver:
    """The loop over receivers with a workspace of its own, which grows when a receiver needs more."""

    def __init__(
        self, model: TileModel, emitters: Emitters, search: Search,
        bands: int = 0, features: int = 0, most_room: int = _MOST_ROOM, guide: TileModel | None = None,
    ) -> None:  # fmt: skip
        """Energy is also summed by band and by feature, if their counts are given.

        guide : another variant of the site, by which direct paths are sampled, so that both get the same ones
        """
        setup, geometry, self._guide = model.tile_scene.setup, model.geometry, (guide or model).views
        self._is_own_guide = guide is None or guide is model
        self._bands, self._features, self._most_room = bands, features, most_room
        search = search._replace(budget=search.budget * kernel_of(type(setup)).caution(setup, emitters.sources))
        self.setup, self.geometry, self.emitters, self.search = setup, geometry, emitters, search
        self._room = _FIRST_ROOM
        self.work = self._allocate()
        self._batch, self._journal = allocate_batch(setup), open_journal()
        self.paths = self.samples = 0

    def _allocate(self) -> Workspace:
        work = allocate(self.geometry, self.emitters, self.search.order, self._room)
        if self._is_own_guide:
            return work
        return work._replace(finder=allocate(self._guide, self.emitters, self.search.order, self._room).finder)

    def empty(self, receivers: int) -> Sums:
        return empty_sums(receivers, self._bands, self._features)

    def solve(self, receivers: np.ndarray) -> Sums:
        sums = self.empty(len(receivers))
        start = 0
        while True:
            done, paths, self.samples = solve(
                self.setup, self.geometry, self._guide, self.emitters, self.search, self.work, self._batch,
                self._journal, receivers[start:], Sums(*(array[start:] for array in sums)), 0,
            )  # fmt: skip
            start, self.paths = start + done, self.paths + int(paths)
            if start == len(receivers):
                return sums
            if self._room >= self._most_room:
                raise TooManyPaths(
                    f"[method]: one receiver has more than {self._most_room:,} possible paths.\n"
                    "Lower reflection_order or max_distance, or raise target_error."
                )
            self._room *= 4
            self.work = self._allocate()

    def retrace(self, receiver: np.ndarray, samples: np.ndarray, profiles: bool) -> Retraced:
        """Trace samples of the receiver that was solved last once more, to keep all about their rays."""
        batch, journal = self._batch, open_journal(8 * len(self._batch.rays), profiles)
        rays, transfer, entries = [batch.rays[:0]], [batch.transfer[:0]], []
        while len(waiting := samples[: len(batch.rays)]):
            self.work.sampler.pending[: len(waiting)], journal.written[0] = waiting, 0
            done, count, _ = solve(
                self.setup, self.geometry, self._guide, self.emitters, self.search, self.work, batch, journal,
                receiver, self.empty(1), len(waiting),
            )  # fmt: skip
            if journal.written[0] > len(journal.entries):
                journal = open_journal(2 * journal.written[0], profiles)
                continue
            written = journal.entries[: journal.written[0]].view(np.ndarray).copy()
            entries += np.split(written, np.searchsorted(written["ray"], np.arange(1, count)))[:count]
            rays, transfer = [*rays, batch.rays[:count].copy()], [*transfer, batch.transfer[:count].copy()]
            samples = samples[done:]
        return Retraced(np.concatenate(rays, dtype=batch.rays.dtype), entries, np.vstack(transfer))


def propagate(
    make_solver: Callable[[], Solver],
    receivers: np.ndarray,
    threads: int,
    advance: Callable[[int], None],
) -> tuple[Sums, int]:
    """Solve all receivers; return their energy and the count of paths.

    advance : is told how many more receivers are done, on the calling thread
    """
    # Blocks in a scattered order make the pace even, and so the estimate of the time left.
    blocks = np.random.default_rng(0).permutation(-(-len(receivers) // _BLOCK))
    order = (blocks[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
    order = order[order < len(receivers)]
    lock, stop = threading.Lock(), threading.Event()
    taken = finished = 0
    solvers = [make_solver() for _ in range(min(threads, max(len(receivers), 1)))]
    sums = solvers[0].empty(len(receivers))

    def work(solver: Solver) -> int:
        nonlocal taken, finished
        size = 1
        while not stop.is_set():
            with lock:
                size = max(min(size, (len(order) - taken) // (2 * threads)), 1)
                mine, taken = order[taken : taken + size], taken + size
            if len(mine) == 0:
                break
            start = time.perf_counter()
            found = solver.solve(receivers[mine])
            for whole, part in zip(sums, found, strict=True):
                whole[mine] = part
            size = int(size * min(_TURN / max(time.perf_counter() - start, 1e-6), 4.0))
            with lock:
                finished += len(mine)
        return solver.paths

    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(work, solver) for solver in solvers[: len(receivers)]]
        try:
            reported, running = 0, set(futures)
            while running:
                ended, running = wait(running, timeout=0.1, return_when="FIRST_EXCEPTION")
                for future in ended:
                    future.result()
                reported, before = finished, reported
                advance(reported - before)
        finally:
            stop.set()
    return sums, sum(future.result() for future in futures)
