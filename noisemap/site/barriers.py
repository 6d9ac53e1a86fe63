"""Barriers, set on the ground, on roofs or on bridges."""

from typing import NamedTuple

import numpy as np

from noisemap.geometry.obstacles import NO_DECKS, Decks
from noisemap.geometry.terrain import Terrain
from noisemap.inputs.layers.obstacles import Barriers
from noisemap.site.decks import Axes, beside_bridges, decks_up_to
from noisemap.site.lines import as_lines, cut_at_terrain, lengths_of, segments_in
from noisemap.site.roofs import Roofs

_FOOTING = 1.0  # m by which a wall reaches into the ground where a part of it is raised
_DROP = 2.0  # m below its deck that the ground may lie where a wall runs on beyond a bridge


class PlacedBarriers(NamedTuple):
    """As in `Obstacles`."""

    tops: np.ndarray
    absolute: np.ndarray
    feet: np.ndarray
    decks: Decks  # from the bridges up to their walls


def place_barriers(
    barriers: Barriers, terrain: Terrain, roofs: Roofs, undersides: np.ndarray, axes: Axes
) -> PlacedBarriers:
    """undersides : of the buildings"""
    count, layer = len(barriers.bridge), barriers.tops.layer
    placed = PlacedBarriers(
        barriers.tops.shapes.copy(), np.full(count, barriers.tops.absolute), np.full(count, None, object), NO_DECKS
    )
    segments, owner = segments_in(barriers.tops.shapes)
    on_roof, on_bridge = barriers.on_roof[owner], barriers.bridge[owner]
    aloft = (barriers.min_height[owner] > 0) & ~on_roof & ~on_bridge

    def stand(pieces: np.ndarray, own: np.ndarray, base: np.ndarray, footing: np.ndarray | float = 0.0) -> None:
        """Count top and underside from the altitudes `base` (n, 2)."""
        tops, feet, mine = pieces.copy(), pieces.copy(), layer.select(own)
        tops[:, :, 2] += base * (barriers.on_roof[own] | (not barriers.tops.absolute))[:, None]
        feet[:, :, 2] = base + np.where(barriers.min_height[own] > 0, barriers.min_height[own], -footing)[:, None]
        low = layer.select(own[(tops[:, :, 2] < feet[:, :, 2] - 1e-6).any(axis=1)])
        layer.warn(
            low, None, "its top is below its underside or its deck, wholly or in part, and screens nothing there"
        )
        placed.tops[mine], placed.feet[mine] = (as_lines(one, own, count)[mine] for one in (tops, feet))
        placed.absolute[mine] = True

    pieces, segment, ground = cut_at_terrain(segments[aloft], terrain)
    stand(pieces, owner[aloft][segment], ground)

    pieces, own, level, overhangs = roofs.under_lines(segments[on_roof], owner[on_roof])
    building = np.append(roofs.levels.building, -1)[level]
    remedy = 'Move it onto one, or give its "height" instead.'
    layer.refuse(layer.select(own[building < 0]), "above_roof", "there is no building under it", remedy)
    stand(pieces, own, np.repeat(np.append(roofs.levels.tops, 0.0)[level, None], 2, axis=1))
    open_beneath = layer.select(own[overhangs | np.isfinite(np.append(undersides, 0.0)[building])])
    placed.feet[barriers.on_roof & ~open_beneath & (barriers.min_height == 0)] = None

    if not on_bridge.any():
        return placed
    pieces, own, base, footing, decks = _on_bridges(barriers, segments[on_bridge], owner[on_bridge], terrain, axes)
    stand(pieces, own, base, footing)
    return placed._replace(decks=decks)


def _on_bridges(
    barriers: Barriers, segments: np.ndarray, owner: np.ndarray, terrain: Terrain, axes: Axes
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Decks]:
    """Return pieces of the walls; the barrier of each, what it stands on and how deep; and the decks under them."""
    layer = barriers.tops.layer
    pieces, segment, axis, doubtful = beside_bridges(segments, axes)
    owner, held = owner[segment], axis >= 0
    layer.warn(
        layer.select(owner[doubtful]), "bridge",
        "runs beside decks at different levels, and takes the one whose edge is nearest. Look at it with explain",
    )  # fmt: skip
    base = np.zeros((len(pieces), 2))
    base[held], decks = decks_up_to(pieces[held], Axes(*(one[axis[held]] for one in axes)))

    alone = barriers.bridge & ~layer.select(owner[held])
    layer.warn(
        alone, "bridge", "no bridge runs beside it, so its foot is a straight line between the ground at its ends"
    )
    for k in np.flatnonzero(alone):
        stations = np.r_[0.0, np.cumsum(lengths_of(pieces[owner == k]))]
        z = np.interp(stations, stations[[0, -1]], terrain.altitude(pieces[owner == k][[0, -1], [0, 1]]))
        base[owner == k] = np.column_stack([z[:-1], z[1:]])
    held |= alone[owner]

    beyond, piece, ground = cut_at_terrain(pieces[~held], terrain)
    lowest, others = np.full(len(layer), np.inf), owner[~held][piece]
    np.minimum.at(lowest, owner[held], base[held].min(axis=1))
    dropped = layer.select(others[ground.min(axis=1) < lowest[others] - _DROP])
    layer.warn(dropped, "bridge", "runs on beyond the bridge, and stands on the lower ground there")
    order = np.argsort(np.r_[np.flatnonzero(held), np.flatnonzero(~held)[piece]], kind="stable")
    footing = np.r_[np.zeros(held.sum()), np.full(len(beyond), _FOOTING)]
    pieces, owner, base = np.vstack([pieces[held], beyond]), np.r_[owner[held], others], np.vstack([base[held], ground])
    return pieces[order], owner[order], base[order], footing[order], decks
