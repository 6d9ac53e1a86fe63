"""What one tile is told of an earlier run."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.model import TileModel, build_model, emitters_of
from noisemap.engine.tile_scene import TileScene
from noisemap.engine.tiles import PointTile, Tile
from noisemap.kernels.world import Emitters
from noisemap.site.schedule import RATED_SHAPE

GONE, ADDED, COMMON = "gone", "added", "common"  # the power that only the earlier run had, only this one, and both
MOST_DRIFT = 1.3


class Energies(NamedTuple):
    """Of one kind of source, by place. What is not wanted has an axis of no length."""

    weighted: np.ndarray  # these three as in `Sums`
    by_band: np.ndarray
    by_feature: np.ndarray
    rated: np.ndarray  # as from `Schedule.rate`
    drift: np.ndarray  # the likely error, as a multiple of a fresh level's; 0 where there is none


def nothing_known(scene: TileScene, tile: Tile, kind: str) -> Energies:
    if isinstance(tile, PointTile):
        count, bands, features = tile.size, tile.bands, scene.groups[kind].features * tile.apart
    else:
        count, bands, features = tile.window.shape[0] * tile.window.shape[1], 0, 0
    shapes = (PERIOD_COUNT,), (PERIOD_COUNT, bands), (PERIOD_COUNT, features)
    rated = RATED_SHAPE if scene.schedule_of(kind) else (0,)
    return Energies(*(np.zeros((count, *shape)) for shape in (*shapes, rated, ())))


@dataclass
class Variant:
    """The site as it was. Its groups of sources are named "<kind>.<GONE, ADDED or COMMON>"."""

    scene: TileScene
    is_alike: bool  # in all but its sources

    @cached_property
    def model(self) -> TileModel:
        return build_model(self.scene)

    @cached_property
    def emitters(self) -> dict[str, Emitters]:
        return {name: emitters_of(group, self.scene.weighting) for name, group in self.scene.groups.items()}


class Change(NamedTuple):
    """What has changed for one kind of source."""

    patches: dict[str, np.ndarray]  # PATCH, round what is GONE or ADDED, and what stands otherwise in COMMON's way
    loudest: dict[str, np.ndarray]  # for a grid, the `loudest_spots` round each of those
    is_sweeping: bool  # so much that a fresh start is quicker
    is_identical: bool  # the same features in the same order, at the same hours


class Earlier(NamedTuple):
    energies: dict[str, Energies]  # by kind, at the tile's places
    changes: dict[str, Change]
    variant: Variant
