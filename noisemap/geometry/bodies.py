"""Obstacles that are open beneath, and the decks of bridges. The mesh, with one top in each place, has none."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.box_tree import BoxTree, build_tree, query_region, sort
from noisemap.geometry.jit import FULL, Record, compiled, inlined, record, widen
from noisemap.geometry.obstacles import Obstacles, outline_segments, planes_of
from noisemap.geometry.sources import SIDE
from noisemap.geometry.walk import ASIDE, DECK

# What lies within an outline, between two planes. A straight piece of a barrier has a single side for its outline.
BODY = record(
    top=("f8", 3),  # its rise to the east and to the north, and its altitude at the origin
    underside=("f8", 3),
    g="f8",  # on its top; negative: that of the ground
    first_side="i8",
    last_side="i8",
    obstacle="i4",  # or DECK
    is_ground="i4",  # as in `Decks`
)
# Where a route crosses a body. Each pair is for the end nearer to the source, then for the other.
SPAN = record(
    x=("f8", 2),  # as in the profile
    top=("f8", 2),
    underside=("f8", 2),
    g="f8",
    obstacle="i4",
    is_ground="i4",
    group="i4",  # the first of the spans that it touches, by way of others too
    settled="i4",
)


class Bodies(NamedTuple):
    records: np.ndarray  # BODY
    sides: np.ndarray  # SIDE
    tree: BoxTree


class SpanFinder(NamedTuple):
    """Scratch."""

    found: np.ndarray  # a place for each body
    crossings: np.ndarray  # and for each side
    spans: np.ndarray  # SPAN


def build_bodies(obstacles: Obstacles, hard_roofs: bool) -> Bodies:
    buildings, decks = np.flatnonzero(np.isfinite(obstacles.undersides)), obstacles.decks
    tops, feet, barrier = obstacles.raised_segments()
    outlines, owner = outline_segments(np.concatenate([obstacles.footprints[buildings], shapely.force_2d(decks.tops)]))
    thick = len(buildings) + len(decks.tops)
    ends, owner = np.vstack([outlines, tops[:, :, :2]]), np.r_[owner, thick + np.arange(len(tops))]

    records, upward, on_decks = np.zeros(thick + len(tops), BODY), np.array([0.0, 0.0, 1.0]), planes_of(decks.tops)
    records["top"] = np.vstack([obstacles.roofs[buildings, None] * upward, on_decks, _planes_along(tops)])
    records["underside"] = np.vstack(
        [obstacles.undersides[buildings, None] * upward, on_decks - decks.depths[:, None] * upward, _planes_along(feet)]
    )
    records["obstacle"] = np.r_[buildings, np.full(len(decks.tops), DECK), barrier]
    records["g"] = np.where((records["obstacle"] == DECK) | hard_roofs, 0.0, -1.0)
    records["is_ground"] = np.r_[np.ones(len(buildings)), decks.is_ground, np.ones(len(tops))]
    limits = np.searchsorted(owner, np.arange(len(records) + 1))
    records["first_side"], records["last_side"] = limits[:-1], limits[1:]
    low, high = np.full((len(records), 2), np.inf), np.full((len(records), 2), -np.inf)
    np.minimum.at(low, owner, ends.min(axis=1))
    np.maximum.at(high, owner, ends.max(axis=1))
    sides = np.ascontiguousarray(ends).reshape(-1).view(SIDE)
    return Bodies(records, sides, build_tree(low, high, np.arange(len(records))))


def _planes_along(segments: np.ndarray) -> np.ndarray:
    """Return the plane through each segment (n, 2, 3) that is level across it."""
    start, step = segments[:, 0], segments[:, 1] - segments[:, 0]
    rise = step[:, :2] * (step[:, 2] / (step[:, :2] ** 2).sum(axis=1))[:, None]
    return np.column_stack([rise, start[:, 2] - (rise * start[:, :2]).sum(axis=1)])


@inlined
def _on_plane(plane: np.ndarray, x: float, y: float) -> float:
    return float(plane[0] * x + plane[1] * y + plane[2])


@compiled
def _crossings(sides: np.ndarray, x: float, y: float, ux: float, uy: float, crossings: np.ndarray) -> int:
    """List at which distances from (x, y) a line crosses the sides, ascending; return their count."""
    count = widen(0)
    for side in sides:
        one, other = ux * (side.y0 - y) - uy * (side.x0 - x), ux * (side.y1 - y) - uy * (side.x1 - x)
        if (one > 0.0) != (other > 0.0):
            share = one / (one - other)
            px, py = side.x0 + (side.x1 - side.x0) * share, side.y0 + (side.y1 - side.y0) * share
            crossings[count] = ux * (px - x) + uy * (py - y)
            count += 1
    sort(crossings, count)
    return count


@compiled
def _spans_of_leg(bodies: Bodies, start: Record, end: Record, finder: SpanFinder, count: int) -> int:
    length = end.distance - start.distance
    ux, uy = ((end.x - start.x) / length, (end.y - start.y) / length) if length > 1e-9 else (-1.0, 0.0)
    x, y = start.x - ASIDE * uy, start.y + ASIDE * ux  # where the walk runs
    middle, line = (x + ux * length / 2.0, y + uy * length / 2.0), ((-uy, ux, 0.0), (uy, -ux, 0.0), (0.0, 0.0, -1.0))
    for index in finder.found[: query_region(bodies.tree, middle, length / 2.0 + ASIDE, line, finder.found)]:
        body = bodies.records[index]
        thick = 1 if body.last_side - body.first_side > 1 else 0
        crossed = _crossings(bodies.sides[body.first_side : body.last_side], x, y, ux, uy, finder.crossings)
        for k in range(0, crossed - thick, 1 + thick):
            if finder.crossings[k + thick] <= 0.0 or finder.crossings[k] >= length:
                continue
            if count >= len(finder.spans) - 1:
                return FULL
            span = finder.spans[count]
            for e in range(2):
                along = min(max(finder.crossings[k + e * thick], 0.0), length)
                span.x[e] = start.distance + along
                span.top[e] = _on_plane(body.top, x + ux * along, y + uy * along)
                span.underside[e] = _on_plane(body.underside, x + ux * along, y + uy * along)
            span.g, span.obstacle, span.is_ground = body.g, body.obstacle, body.is_ground
            span.group, span.settled = count, 0
            if max(span.top[0] - span.underside[0], span.top[1] - span.underside[1]) > 0.0:
                count += 1
    return count


@compiled
def find_spans(bodies: Bodies, route: np.ndarray, finder: SpanFinder) -> int:
    """List where a measured route crosses bodies in plan; return the count."""
    count = widen(0)
    for k in range(len(route) - 1, 0, -1):
        if count != FULL:
            count = _spans_of_leg(bodies, route[k], route[k - 1], finder, count)
    return count


@inlined
def between(span: Record, ends: np.ndarray, x: float) -> float:
    """Return a span's top or underside at a distance."""
    share = min(max((x - span.x[0]) / max(span.x[1] - span.x[0], 1e-9), 0.0), 1.0)
    return float(ends[0] + (ends[1] - ends[0]) * share)
