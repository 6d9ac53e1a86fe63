"""A tree of bounding boxes, for finding the walls and sources that a beam may meet."""

from typing import NamedTuple

import numpy as np

from noisemap.geometry.beams import Bound, bounds_of
from noisemap.geometry.jit import Record, compiled, inlined, record
from noisemap.geometry.triangulation import z_order

_FEW = 40  # items; more are put in order by marking them

BOX = record(x="f8", y="f8", half_width="f8", half_height="f8")


class BoxTree(NamedTuple):
    boxes: np.ndarray  # BOX; node k has the children 2k and 2k + 1, and the second half are the leaves
    items: np.ndarray  # of each leaf


class Marks(NamedTuple):
    """A flag for each item, all clear between uses."""

    bytes: np.ndarray
    words: np.ndarray  # the same memory, eight at a time


def new_marks(count: int) -> Marks:
    words = np.zeros(count // 8 + 1, np.int64)
    return Marks(words.view(np.uint8), words)


def build_tree(low: np.ndarray, high: np.ndarray, items: np.ndarray) -> BoxTree:
    """Build the tree over items with the given lower left and upper right corners (n, 2)."""
    order = z_order((low + high) / 2)
    leaves = 1 << max(len(items) - 1, 0).bit_length()
    lows, highs = np.full((2 * leaves, 2), 1e30), np.full((2 * leaves, 2), -1e30)
    lows[leaves : leaves + len(items)], highs[leaves : leaves + len(items)] = low[order] - 1e-6, high[order] + 1e-6
    width = leaves // 2
    while width:
        lows[width : 2 * width] = lows[2 * width : 4 * width].reshape(-1, 2, 2).min(axis=1)
        highs[width : 2 * width] = highs[2 * width : 4 * width].reshape(-1, 2, 2).max(axis=1)
        width //= 2
    boxes = np.zeros(2 * leaves, BOX)
    boxes["x"], boxes["y"] = ((lows + highs) / 2).T
    boxes["half_width"], boxes["half_height"] = ((highs - lows) / 2).T
    return BoxTree(boxes, items[order].astype(np.int64))


@inlined
def _reaches(box: Record, x: float, y: float, bound: Bound) -> bool:
    nx, ny, offset = bound
    return nx * x + ny * y + abs(nx) * box.half_width + abs(ny) * box.half_height >= offset


@inlined
def query(tree: BoxTree, beam: Record, reach: float, marks: Marks, found: np.ndarray) -> int:
    """List the items whose boxes meet the beam within `reach` of its apex, in ascending order; return their count."""
    count = _collect(tree, (beam.x, beam.y), reach, bounds_of(beam), found)
    if count < _FEW:
        sort(found, count)
        return count
    for item in found[:count]:
        marks.bytes[item] = 1
    return take_marks(marks, len(marks.bytes), found)


@inlined
def query_region(
    tree: BoxTree, centre: tuple[float, float], reach: float, bounds: tuple[Bound, Bound, Bound], found: np.ndarray
) -> int:
    """Like `query`, for the part of a circle that lies within three bounds."""
    count = _collect(tree, centre, reach, bounds, found)
    sort(found, count)
    return count


@compiled
def _collect(
    tree: BoxTree, centre: tuple[float, float], reach: float, bounds: tuple[Bound, Bound, Bound], found: np.ndarray
) -> int:
    """They come in the tree's order, which depends on where north is. No level may, so they must be sorted."""
    near, low, high = bounds
    leaves = len(tree.boxes) // 2
    count, node = 0, 1
    while True:
        box = tree.boxes[node]
        x, y = box.x - centre[0], box.y - centre[1]
        in_reach = max(abs(x) - box.half_width, 0.0) ** 2 + max(abs(y) - box.half_height, 0.0) ** 2 <= reach * reach
        if in_reach & _reaches(box, x, y, near) & _reaches(box, x, y, low) & _reaches(box, x, y, high):
            if node < leaves:
                node *= 2
                continue
            found[count] = tree.items[node - leaves]
            count += 1
        while node & 1:
            node >>= 1
        if node == 0:
            break
        node += 1
    return count


@compiled
def query_circle(tree: BoxTree, x: float, y: float, reach: float, marks: Marks, found: np.ndarray) -> int:
    """List all items within `reach` of a place and some more, in ascending order; return their count."""
    leaves, node = len(tree.boxes) // 2, 1
    while node > 0:
        box = tree.boxes[node]
        dx, dy = abs(box.x - x), abs(box.y - y)
        if max(dx - box.half_width, 0.0) ** 2 + max(dy - box.half_height, 0.0) ** 2 <= reach * reach:
            if 8 * node < leaves and (dx + box.half_width) ** 2 + (dy + box.half_height) ** 2 > reach * reach:
                node *= 2
                continue
            first, stop = node, node + 1
            while first < leaves:
                first, stop = 2 * first, 2 * stop
            for k in range(first - leaves, min(stop - leaves, len(tree.items))):
                marks.bytes[np.uint64(tree.items[k])] = 1
        while node & 1:
            node >>= 1
        node += node > 0
    return take_marks(marks, len(marks.bytes), found)


@compiled
def take_marks(marks: Marks, count: int, found: np.ndarray) -> int:
    """List which of the first `count` are marked, and clear them; return how many."""
    hits = 0
    for word in range((count + 7) // 8):
        if marks.words[word] != 0:
            for k in range(8 * word, 8 * word + 8):
                found[np.uint64(hits)] = k
                hits += marks.bytes[np.uint64(k)]
            marks.words[word] = 0
    return hits


@compiled
def sort(values: np.ndarray, count: int) -> None:
    """Shell sort: numba's own sort allocates."""
    gap = 1
    while gap < count // 6:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, count):
            value, slot = values[k], k
            while slot >= gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap //= 3
