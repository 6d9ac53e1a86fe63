"""Which tiles of an unfinished run a correction has moved since they were stored, so that they are not mixed in."""

import numpy as np
import shapely

from noisemap.engine.tile_scene import TileScene
from noisemap.engine.tiles import PointTile, Tile
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.project.schema import Settings

# Raise this with any correction that moves levels by more than target_error, and say below where it acts.
LEVELS_REVISION = 2


def has_moved(revision: int, tile: Tile, around: TileScene, settings: Settings) -> bool:
    """Whether the levels of a tile may differ from those that another revision gave it."""
    if revision != 1:
        return True
    obstacles, corrected = around.obstacles, settings.description.corrected
    groups = {kind: group.records for kind, group in around.groups.items() if len(group.records)}
    is_built, is_hilly = len(obstacles.footprints) + len(obstacles.barriers) > 0, not around.terrain.is_level
    return any(
        (
            isinstance(tile, PointTile) and tile.receivers.facing is not None,
            is_built and ("industry" in groups or around.order > 1),
            (shapely.length(shapely.get_parts(obstacles.barriers)) <= settings.barrier_gaps + 1e-6).any(),  # slits
            is_hilly and any(np.any(records["form"] != POINT_SOURCE) for records in groups.values()),
            obstacles.raised.any() or obstacles.of_roof.any() or len(obstacles.decks.tops) > 0,
            is_hilly and settings.terrain is not None and len(settings.terrain.path) > 1,  # breaklines on a raster
            "rail" in corrected and "rail" in groups,
            "screens" in corrected and (is_built or is_hilly or len(around.panels) > 0),
        )
    )
