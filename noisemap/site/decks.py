"""The decks of bridges, and the walls that stand on them."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import Decks
from noisemap.geometry.triangulation import as_complex, fraction_along
from noisemap.site.bridges import JOINT
from noisemap.site.lines import cut_at, foot_on, lengths_of

DEPTH = 1.0  # m from a deck's top to its underside; an assumption
_REACH, _BEYOND_EDGE = 20.0, 5.0  # m from a bridge's axis or from its deck, within which a wall stands on it
_ALONGSIDE = np.cos(np.radians(45.0))
_ROUND_A_BEND = 0.3  # of its distance from the axis that a wall may lie beyond the end of a straight piece
_WITHIN = 0.1  # weight of a metre from a deck's edge inwards, against one outwards
_OTHER_LEVEL, _AS_NEAR = 1.0, 1.0  # m between the altitudes of two decks, and between their distances from a wall
_PAST_AXIS = 0.02  # m, so that the source is on the deck
_SMALLEST = 1e-5  # m²


class Axes(NamedTuple):
    """The straight pieces of all bridges."""

    segments: np.ndarray  # (n, 2, 3), with altitudes
    width: np.ndarray  # of the deck; 0 if it has none


def _as_decks(tops: np.ndarray, is_ground: np.ndarray | bool = True) -> Decks:
    kept = shapely.area(tops) > _SMALLEST
    return Decks(tops[kept], np.full(kept.sum(), DEPTH), np.broadcast_to(is_ground, len(tops))[kept])


def decks_along(axes: Axes) -> Decks:
    """Return a rectangle for each piece, and what fills the bends and gaps between them."""
    segments, width = axes.segments[axes.width > 0], axes.width[axes.width > 0]
    along = np.diff(as_complex(segments))[:, 0]
    aside = 1j * along / abs(along) * width / 2
    ends = segments[:, :, None] + np.column_stack([aside.real, aside.imag, 0 * width])[:, None, None] * [[1], [-1]]
    rectangles = shapely.polygons(ends.reshape(-1, 4, 3)[:, [0, 1, 3, 2]])

    tips, ends = segments.reshape(-1, 3), ends.reshape(-1, 2, 3)
    one, other = shapely.STRtree(shapely.points(tips)).query(shapely.points(tips), predicate="dwithin", distance=JOINT)
    joined = (one // 2 < other // 2) & (abs(tips[one, 2] - tips[other, 2]) < JOINT)
    one, other = one[joined], other[joined]
    hulls = shapely.convex_hull(shapely.multipoints(np.hstack([ends[one], ends[other]])[:, :, :2]))
    for end in (one, other):
        hulls = shapely.difference(hulls, shapely.force_2d(rectangles[end // 2]))
    fillers, joint = shapely.get_parts(hulls, return_index=True)
    fillers = shapely.force_3d(fillers, np.minimum(tips[one, 2], tips[other, 2])[joint])
    return _as_decks(np.r_[rectangles, fillers])


def beside_bridges(walls: np.ndarray, axes: Axes) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Cut walls (n, 2, 3) where the bridge beside them bends or ends.

    Return the pieces, the wall of each, its piece of a bridge or -1, and whether one at another level is as near.
    """
    reach = np.maximum(axes.width / 2 + _BEYOND_EDGE, _REACH)

    def candidates(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tree = shapely.STRtree(shapely.linestrings(segments[:, :, :2]))
        axis, own = tree.query(shapely.linestrings(axes.segments[:, :, :2]), predicate="dwithin", distance=reach)
        turn = np.diff(as_complex(segments[own]))[:, 0] / np.diff(as_complex(axes.segments[axis]))[:, 0]
        alongside = (abs(turn.real) > _ALONGSIDE * abs(turn)) | (lengths_of(segments[own]) < JOINT)
        return own[alongside], axis[alongside]

    wall, axis = candidates(walls)
    shares = [fraction_along(walls[wall], axes.segments[axis, end]) for end in (0, 1)]
    pieces, wall = cut_at(walls, np.tile(wall, 2), np.concatenate(shares))

    piece, axis = candidates(pieces)
    middle, along = pieces[piece].mean(axis=1), np.diff(as_complex(axes.segments[axis]))[:, 0]
    foot = foot_on(axes.segments[axis], middle)
    offset = as_complex(middle - foot) * abs(along) / along
    fits = (abs(offset.real) <= np.maximum(_ROUND_A_BEND * abs(offset.imag), JOINT / 2)) & (abs(offset) <= reach[axis])
    piece, axis, z, distance = piece[fits], axis[fits], foot[fits, 2], abs(offset[fits])

    def best(rank: np.ndarray) -> np.ndarray:
        order, chosen = np.lexsort([axis, rank.round(6)])[::-1], np.full(len(pieces), -1)
        chosen[piece[order]] = order  # the best is written last
        return chosen

    # The nearest edge decides the level, and at that level the nearest axis is taken.
    outside = distance - axes.width[axis] / 2
    to_edge = np.maximum(outside, -_WITHIN * outside)
    nearest = best(to_edge)[piece]
    other_level = abs(z - z[nearest]) > _OTHER_LEVEL
    doubtful = np.isin(np.arange(len(pieces)), piece[other_level & (to_edge < to_edge[nearest] + _AS_NEAR)])
    return pieces, wall, np.append(axis, -1)[best(np.where(other_level, np.inf, distance))], doubtful


def decks_up_to(walls: np.ndarray, axes: Axes) -> tuple[np.ndarray, Decks]:
    """Return the deck's altitude (n, 2) under walls (n, 2, 3), and the deck from their pieces of bridge up to them."""
    feet = np.stack([foot_on(axes.segments, walls[:, end]) for end in (0, 1)], axis=1)
    under = np.dstack([walls[:, :, :2], feet[:, :, 2]])
    inward = (feet - under) / np.linalg.norm(feet - under, axis=2, keepdims=True).clip(min=_PAST_AXIS)
    corners = np.hstack([feet + inward * _PAST_AXIS, under])
    return feet[:, :, 2], _as_decks(shapely.convex_hull(shapely.multipoints(corners)), axes.width > 0)


def joined(decks: list[Decks]) -> Decks:
    return Decks(*(np.concatenate(arrays) for arrays in zip(*decks, strict=True)))
