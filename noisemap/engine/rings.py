"""A receiver's sound in rings by the length of its paths, and the quick guess of each."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.model import TileModel
from noisemap.geometry.beams import BEAM
from noisemap.geometry.sectors import SECTOR
from noisemap.kernels.distant_guess import DIRECTIONS, Guesses, Outlook, guess_distant
from noisemap.kernels.workspace import RINGS
from noisemap.kernels.world import Search

_NEAR = 70.0  # m, the radius of the first ring on a 5 m grid
_FURTHER = (500.0, 3000.0)  # m
_GAP = 0.025  # the narrowest gap that the guess looks for, as a bearing, for each dB of target_error
_UNREFLECTED = 0.64  # of what usually arrives
_AT_ONCE = 256  # places that a thread takes


def ring_searches(search: Search, spacing: float) -> list[Search]:
    """Return the search for each ring, from the nearest. A ring that would be thin is part of the one before."""
    near = _NEAR * max(spacing / 5.0, 0.5) ** 0.5
    radii = [0.0, *(one for one in (near, *_FURTHER) if one < 0.6 * search.reach), search.reach]
    return [search._replace(inner=inner, reach=reach, has_rim=reach < search.reach) for inner, reach in pairwise(radii)]


def guess_rings(
    model: TileModel, squares: np.ndarray, rings: list[Search], target_error: float, records: np.ndarray, threads: int
) -> Guesses:
    """Return the guesses for all rings but the first, whose places are left empty."""
    shape, scene = (len(records), len(rings), PERIOD_COUNT), model.tile_scene
    guesses = Guesses(np.zeros(shape), np.zeros(shape), np.zeros(len(records)), np.zeros(shape[::2]))
    radii, gap = np.array([one.reach for one in rings]), _GAP * min(target_error, 1.0)
    outlook = Outlook(squares if len(rings) > 1 else squares[:0], radii, scene.reach**0.5, scene.heading, gap)

    def work(start: int) -> None:
        scratch = np.empty(2, BEAM), np.empty(int(16 / gap), SECTOR), np.empty((DIRECTIONS, RINGS))
        own = Guesses(*(one[start : start + _AT_ONCE] for one in guesses))
        geometry = model.views
        guess_distant(geometry.mesh, geometry.blocks.walls, outlook, records[start : start + _AT_ONCE], *scratch, own)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(0, max(len(records), 1), _AT_ONCE)))
    return guesses._replace(free=guesses.free * _UNREFLECTED * rings[0].arriving)
