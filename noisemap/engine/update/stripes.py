"""The most that one spot can send to a place by way of a change.

A wall mirrors a compact source, or a road seen through a gap, in a stripe that may pass between the solved cells.
Where so much would show, their word does not count.
"""

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.model import emitters_of
from noisemap.engine.quadtree import spots_of
from noisemap.engine.tile_scene import SourceGroup, TileScene
from noisemap.engine.update.patches import distance_to
from noisemap.kernels.world import Search

_SQUARE = 16.0  # m; what lies within one is a spot
_RINGS = np.r_[0.0, 4.0 * 1.3 ** np.arange(32)]  # m from a patch, at which each starts


def loudest_spots(group: SourceGroup, patches: np.ndarray, scene: TileScene) -> np.ndarray:
    """Return the A-weighted power of the loudest, by patch, ring round it and period."""
    loudest, boxes = np.zeros((len(patches), len(_RINGS), PERIOD_COUNT)), group.boxes()
    radii = np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T) / 2
    near = np.flatnonzero(distance_to(patches, (boxes[:, :2] + boxes[:, 2:]) / 2) <= scene.reach + radii)
    if len(near) == 0:
        return loudest
    places, power = spots_of(emitters_of(group.part(near), scene.weighting))
    places = np.column_stack([places.real, places.imag])
    for shift in (0.0, 0.5):  # the edge of a square may cut a spot in two
        square = np.unique(np.floor(places / _SQUARE + shift) @ np.array([1, 1j]), return_inverse=True)[1]
        summed = np.column_stack([np.bincount(square, one) for one in power.T])[square]
        for k in range(len(patches)):
            rings = np.searchsorted(_RINGS, distance_to(patches[k : k + 1], places), side="right") - 1
            np.maximum.at(loudest[k], rings, summed)
    return loudest


def brightest_stripe(loudest: np.ndarray, patches: np.ndarray, places: np.ndarray, search: Search) -> np.ndarray:
    """Return its energy by place and period, if nothing screens or absorbs it."""
    brightest = np.zeros((len(places), PERIOD_COUNT))
    for k in range(len(patches)):
        distance, nearer = distance_to(patches[k : k + 1], places), np.zeros(PERIOD_COUNT)
        for start, power in zip(_RINGS, loudest[k], strict=True):
            if (power > nearer).any():
                length, nearer = np.maximum(start + distance, 1.0), np.maximum(nearer, power)
                brightest = np.maximum(brightest, np.outer((length <= search.reach) / length**2, power))
    return brightest * search.arriving
