"""Closing the slits that drawing leaves at barriers: sound would pass them as if they were gateways."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.inputs.heights import Features3D
from noisemap.inputs.layers.outlines import TOUCHING

_SAME_PLACE = 3.0  # gaps; lines that meet this near to a vertex leave no slit there


class _Sides(NamedTuple):
    """The straight pieces of barriers, then of buildings."""

    ends: np.ndarray  # (n, 2, 3)
    line: np.ndarray  # the part of a barrier, or the ring of a building, that each lies on
    run: np.ndarray  # (n, 2): how far along that its ends are


def close_slits(barriers: Features3D, footprints: np.ndarray, widest: float) -> None:
    """Give each barrier short further parts that span its gaps of up to `widest` metres to barriers and buildings."""
    parts, owner = shapely.get_parts(barriers.shapes, return_index=True)
    near = np.unique(shapely.STRtree(footprints).query(parts, predicate="dwithin", distance=widest + 1e-9)[1])
    lines = np.concatenate([parts, shapely.get_rings(shapely.get_parts(footprints[near]))])
    spans, part = _spans(lines, len(parts), widest)
    for k in np.unique(owner[part]):
        own = np.concatenate([parts[owner == k], shapely.linestrings(spans[owner[part] == k])])
        barriers.shapes[k] = shapely.multilinestrings(own)
    repair = f"misses a barrier or building by up to {100 * widest:g} cm, and the gap is closed"
    barriers.layer.report_repair(barriers.layer.select(owner[part]), repair)


def _sides_of(lines: np.ndarray) -> _Sides:
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    lengths = np.hypot(*np.diff(points[:, :2], axis=0).T)
    kept, run = (line[1:] == line[:-1]) & (lengths > 0), np.r_[0.0, np.cumsum(lengths)]
    ends = np.stack([points[:-1], points[1:]], axis=1)
    return _Sides(ends[kept], line[1:][kept], np.column_stack([run[:-1], run[1:]])[kept])


def _spans(lines: np.ndarray, barriers: int, widest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the spans (n, 2, 3) from a vertex to the nearest point of another line, and the barrier part of each."""
    sides = _sides_of(lines)
    is_last = np.diff(sides.line, append=-1) != 0
    vertices = np.concatenate([sides.ends[:, 0], sides.ends[is_last, 1]])
    line, run = np.r_[sides.line, sides.line[is_last]], np.r_[sides.run[:, 0], sides.run[is_last, 1]]
    tree = shapely.STRtree(shapely.linestrings(sides.ends[:, :, :2]))
    vertex, side = tree.query(shapely.points(vertices[:, :2]), predicate="dwithin", distance=widest + 1e-9)

    start, step = sides.ends[side, 0], sides.ends[side, 1] - sides.ends[side, 0]
    share = (((vertices[vertex] - start) * step)[:, :2].sum(axis=1) / (step[:, :2] ** 2).sum(axis=1)).clip(0, 1)
    spans = np.stack([vertices[vertex], start + step * share[:, None]], axis=1)
    gap, one, other = np.hypot(*(spans[:, 1, :2] - spans[:, 0, :2]).T), line[vertex], sides.line[side]
    apart = abs(sides.run[side, 0] + np.diff(sides.run[side])[:, 0] * share - run[vertex])
    wanted = np.flatnonzero((np.minimum(one, other) < barriers) & ((one != other) | (apart > _SAME_PLACE * widest)))
    wanted = wanted[np.lexsort([gap[wanted].round(9), other[wanted], vertex[wanted]])]
    wanted = wanted[np.unique(np.column_stack([vertex, other])[wanted], axis=0, return_index=True)[1]]
    wanted = wanted[gap[wanted] > TOUCHING]
    spans, one, other = spans[wanted], one[wanted], other[wanted]

    meeting = shapely.intersection(lines[one], lines[other], grid_size=TOUCHING / 2)
    is_open = ~shapely.dwithin(meeting, shapely.points(spans[:, 0, :2]), _SAME_PLACE * widest)
    is_open |= (one == other) & ~shapely.is_closed(lines[one])
    spans[:, :, 2] = np.where(one < barriers, spans[:, 0, 2], spans[:, 1, 2])[:, None]
    return spans[is_open], np.where(one < barriers, one, other)[is_open]
