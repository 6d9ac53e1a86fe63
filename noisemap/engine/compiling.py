"""Compiling a method's kernels: all at once, and with a word to the user."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import event

from noisemap.engine.model import TileModel
from noisemap.engine.rings import guess_rings, ring_searches
from noisemap.engine.solver import Solver
from noisemap.kernels.dispatch import kernel_of
from noisemap.kernels.distant_guess import SQUARE
from noisemap.kernels.receivers import power_of, solve
from noisemap.kernels.world import RECEIVER

log = logging.getLogger("noisemap")


class _Notice(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is solve:
            log.warning("Compiling the method for this computer. That takes about a minute, and is needed only once.")

    def on_end(self, _: Any) -> None:
        """Nothing is left to say."""


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _Notice()):
        yield


def _compiled_here() -> int:
    return sum(solve.stats.cache_misses.values()) if hasattr(solve, "stats") else 0


def warm_up(model: TileModel) -> None:
    """Compile the kernels or load them from disk, so that this does not count as propagation."""
    scene, emitters, before = model.tile_scene, next(iter(model.emitters.values())), _compiled_here()
    search, nobody = scene.search(1.0), np.zeros(0, RECEIVER)
    solver = Solver(model, emitters, search)
    solver.solve(nobody)
    if _compiled_here() > before:  # what a grid and `explain` need besides
        rays = solver.retrace(nobody, np.empty(0, int), False).rays
        power_of(emitters, np.empty(0, np.int64), nobody, rays, np.empty((0, *emitters.power.shape[1:])))
        kernel_of(type(scene.setup)).tabulate(scene.setup, rays)
        guess_rings(model, np.zeros(0, SQUARE), ring_searches(search, 5.0), 1.0, nobody, 1)
