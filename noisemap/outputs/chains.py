"""From the straight pieces of boundaries to lines, and to the faces that those enclose."""

from typing import NamedTuple

import numpy as np
import shapely


class Chains(NamedTuple):
    """Lines that meet at their ends only."""

    lines: np.ndarray
    left: np.ndarray  # what lies on that side
    right: np.ndarray
    marked: np.ndarray


def join_chains(ends: np.ndarray, left: np.ndarray, right: np.ndarray, marked: np.ndarray) -> Chains:
    """Join pieces (n, 2), given as complex numbers, wherever just two meet that are marked alike.

    shapely's line_merge would need a geometry for each piece, and would forget the sides.
    """
    ends = np.where((left < right)[:, None], ends[:, ::-1], ends)
    left, right, own = np.maximum(left, right), np.minimum(left, right), np.arange(len(ends))
    places, index = np.unique(ends.ravel(), return_inverse=True)
    start, arriving = index[::2], np.full(len(places), -1)
    arriving[index[1::2]] = own
    before = arriving[start]
    alike = (before >= 0) & (marked[before] == marked) & (left[before] == left) & (right[before] == right)
    before = np.where(alike & (np.bincount(index)[start] == 2), before, own)

    # Each round doubles how far a piece looks back. A ring is opened at its lowest piece.
    back, lowest = before, own
    while True:
        lowest, back, known = np.minimum(lowest, lowest[back]), back[back], lowest
        if (lowest == known).all():
            break
    head = np.where((lowest == own) & _in_ring(before), own, before)
    rank = (head != own).astype(int)
    while (head[head] != head).any():
        rank, head = rank + rank[head], head[head]

    heads, chain = np.unique(head, return_inverse=True)
    every = np.r_[np.arange(len(heads)), chain]
    order = np.lexsort([np.r_[np.full(len(heads), -1), rank], every])
    points = np.r_[ends[heads, 0], ends[:, 1]][order]
    lines = shapely.linestrings(points.real, points.imag, indices=every[order]) if len(heads) else np.empty(0, object)
    return Chains(lines, left[heads], right[heads], marked[heads])


def _in_ring(before: np.ndarray) -> np.ndarray:
    back = before
    for _ in range(len(before).bit_length()):
        back = back[back]
    return np.asarray(before[back] != back)


def enclosed_faces(chains: Chains) -> tuple[np.ndarray, np.ndarray]:
    """Return the polygons, and what lies in each."""
    faces = shapely.get_parts(shapely.polygonize(chains.lines))
    # An outline starts with the first or last side of a chain, which knows what lies beside it.
    outlines = shapely.get_exterior_ring(faces)
    sides = np.concatenate(_end_sides(chains.lines)).tolist()
    number = dict(zip(sides, range(len(sides)), strict=True))
    found = np.array([number[one] for one in _end_sides(outlines)[0].tolist()], int)
    on_left, on_right = np.r_[chains.left, chains.right][found], np.r_[chains.right, chains.left][found]
    return faces, np.where(shapely.is_ccw(outlines), on_left, on_right)


def _end_sides(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first side of each line, and the last one backward, as bytes."""
    points, counts = shapely.get_coordinates(lines) + 0.0, shapely.get_num_coordinates(lines)  # no negative zero
    first, last = np.cumsum(counts) - counts, np.cumsum(counts) - 1
    return np.c_[points[first], points[first + 1]].view("V32").ravel(), np.c_[points[last], points[last - 1]].view(
        "V32"
    ).ravel()
