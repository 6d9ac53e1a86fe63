"""Buildings, set on the terrain."""

import numpy as np
import shapely

from noisemap.geometry.obstacles import Decks, outline_segments
from noisemap.geometry.terrain import Terrain
from noisemap.inputs.layers.obstacles import Buildings
from noisemap.site.decks import DEPTH
from noisemap.site.lines import cut_at_terrain

UNDERGROUND = 0.01  # m; what lies deeper than this is under the ground, not on it
_RESTING = 0.02  # m above a roof, within which an underside rests on it


def tops_and_undersides(buildings: Buildings, terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """Return both as altitudes. The underside is minus infinity where no sound can pass beneath."""
    layer, count = buildings.layer, len(buildings.roof)
    sides, building = outline_segments(layer.shapes)
    _, side, ground = cut_at_terrain(sides, terrain)
    lowest, highest = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(lowest, building[side], ground.min(axis=1))
    np.maximum.at(highest, building[side], ground.max(axis=1))
    tops = np.where(np.isnan(buildings.roof), lowest + buildings.height, buildings.roof)
    buried = tops < np.where(buildings.is_bridge, lowest, highest) - UNDERGROUND  # a bridge's ends lie in its banks
    layer.warn(buried, None, "its roof is under the ground, wholly or in part, and screens nothing there")

    undersides = np.where(np.isnan(buildings.underside), lowest + buildings.min_height, buildings.underside)
    given = (buildings.min_height > 0) | ~np.isnan(buildings.underside)
    layer.refuse(
        given & (undersides >= tops), "min_height", "the underside is not below the top",
        'Both "min_height" and "height" count from the ground; correct one of them.',
    )  # fmt: skip
    sunk = given & (undersides <= lowest)
    layer.warn(sunk & ~buildings.is_bridge, "underside_z", "not above the ground, so nothing passes beneath")
    return tops, _without_the_resting(layer.shapes, tops, np.where(given & ~sunk, undersides, -np.inf))


def _without_the_resting(footprints: np.ndarray, tops: np.ndarray, undersides: np.ndarray) -> np.ndarray:
    """A storey that lies wholly on others is as solid as they are."""
    raised = np.flatnonzero(np.isfinite(undersides))
    tree = shapely.STRtree(footprints if len(raised) else [])
    for k in raised[np.argsort(undersides[raised], kind="stable")]:
        near = tree.query(footprints[k])
        below = near[np.isinf(undersides[near]) & (tops[near] >= undersides[k] - _RESTING)]
        if len(below) and shapely.union_all(footprints[below]).buffer(0.1).covers(footprints[k]):
            undersides[k] = -np.inf
    return undersides


def surveyed_decks(bridges: Buildings, terrain: Terrain) -> Decks:
    tops, undersides = tops_and_undersides(bridges, terrain)
    depths = np.where(np.isfinite(undersides), tops - undersides, DEPTH)
    return Decks(shapely.force_3d(bridges.layer.shapes, tops), depths, np.full(len(tops), True))
