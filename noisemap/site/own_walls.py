"""Receivers before a facade, which do not hear its reflection."""

from dataclasses import replace

import numpy as np
import shapely

from noisemap.geometry.triangulation import as_complex, fraction_along
from noisemap.inputs.layer import Layer
from noisemap.site.land import Land, Receivers

_BEFORE = 1.0  # m; a receiver this near to a wall stands before it


def with_own_walls(receivers: Receivers, layer: Layer, land: Land, reflecting: bool, rated: bool) -> Receivers:
    """Give the receivers that are marked `facade` their wall, and warn of those that may have been meant to be."""
    marked, unmarked = layer.switch("facade"), ~layer.is_filled("facade")
    facing, standoff, obstacle = _nearest_walls(land, receivers.places)
    found = obstacle >= 0
    if rated:  # a garden's receiver does hear the fence
        marked |= unmarked & found & (obstacle < len(land.obstacles.footprints) + land.obstacles.of_roof.sum())
        unmarked &= ~marked
    layer.warn(
        marked & ~found & receivers.outdoors, "facade",
        f"there is no wall of its height within {_BEFORE:g} m, so it hears every reflection",
    )  # fmt: skip
    reflects = np.append((land.absorption < 1).any(axis=(1, 2)), False)[obstacle]
    layer.warn(
        unmarked & reflects & receivers.outdoors & reflecting, "facade",
        f"not given, but the receiver stands within {_BEFORE:g} m of a wall, whose reflection adds up to 3 dB. "
        'Set it to "yes" to leave that out, as for a level at a facade or window, or to "no" to keep it',
    )  # fmt: skip
    if not (marked & found).any():
        return receivers
    return replace(receivers, facing=facing * marked[:, None], standoff=standoff)


def _nearest_walls(land: Land, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return how the nearest wall that is as high as each place faces, how far it is, and its obstacle or -1."""
    obstacles, spots = land.obstacles, shapely.points(places[:, :2])
    shapes = np.concatenate([obstacles.footprints, obstacles.barriers])
    near = np.unique(shapely.STRtree(shapes).query(spots, predicate="dwithin", distance=_BEFORE + 1e-6)[1])
    nearby = obstacles.part(np.isin(np.arange(len(shapes)), near))
    (outlines, building), (barriers, barrier) = nearby.building_segments(), nearby.barrier_segments()
    walls, owner = np.vstack([outlines, barriers[:, :, :2]]), np.r_[building, barrier]
    tops = np.vstack([np.tile(nearby.roofs[building, None], 2), barriers[:, :, 2]])
    follows_ground = np.r_[np.full(len(building), False), ~nearby.absolute[barrier - len(nearby.footprints)]]

    place, wall = shapely.STRtree(shapely.linestrings(walls)).query(spots, predicate="dwithin", distance=_BEFORE + 1e-6)
    share, (start, end) = fraction_along(walls[wall], places[place, :2]), as_complex(walls[wall]).T
    foot = start + (end - start) * share
    top = tops[wall, 0] + (tops[wall, 1] - tops[wall, 0]) * share
    top += follows_ground[wall] * land.terrain.altitude(np.column_stack([foot.real, foot.imag]))
    offset, normal = as_complex(places[place]) - foot, -1j * (end - start) / abs(end - start)
    ahead = (offset * normal.conj()).real
    normal *= np.where(wall < len(building), 1.0, np.sign(ahead))
    ahead = (offset * normal.conj()).real
    # At a corner both walls are equally near; the receiver stands before the one that it is more in front of.
    order = np.lexsort([-ahead, abs(offset).round(6), place])
    underside = np.r_[nearby.undersides, np.full(len(nearby.barriers), -np.inf)][owner[wall]]
    order = order[((top >= places[place, 2] - 1e-6) & (underside < places[place, 2]) & (ahead > 0))[order]]
    best = order[np.unique(place[order], return_index=True)[1]]

    facing, standoff, obstacle = np.zeros((len(places), 2)), np.zeros(len(places)), np.full(len(places), -1)
    facing[place[best]] = np.column_stack([normal.real, normal.imag])[best]
    standoff[place[best]], obstacle[place[best]] = ahead[best], near[owner[wall[best]]]
    return facing, standoff, obstacle
