"""Cutting drawn lines and the edges of a terrain where they cross.

Snap-rounding is robust, but takes a minute for the millions of edges of a laser scan. So plain crossings are worked out
here, and only the lines that touch or nearly do are left to it.
"""

import numpy as np
import shapely

from noisemap.geometry.triangulation import SNAP_NOISE, as_complex, fraction_along, repeated, snap, snap_rounded

_DELICATE = 1e-3  # m between a line and the end of another
_STRETCH = 10.0  # m; a longer line is looked up in pieces, whose boxes hold fewer edges
_MOST_CELLS = 1500  # along a side of the raster that tells which edges are near


def divided_at(segments: np.ndarray, segment: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pieces into which places (m, 2) cut segments (n, 2, 2), and the segment of each.

    segment : that each place is on
    """
    every = np.arange(len(segments))
    share = np.r_[0.0 * every - 1, fraction_along(segments[segment], places), 0.0 * every + 2]
    segment, places = np.r_[every, segment, every], np.vstack([segments[:, 0], places, segments[:, 1]])
    order = np.lexsort([share, segment])
    segment, places = segment[order], places[order]
    same = segment[:-1] == segment[1:]
    return np.stack([places[:-1], places[1:]], axis=1)[same], segment[1:][same]


def _stretches(segments: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the lower left and upper right corners of short pieces, with a margin, and the segment of each."""
    start, step = segments[:, 0, :2], segments[:, 1, :2] - segments[:, 0, :2]
    counts = (abs(step).max(axis=1) // longest).astype(int) + 1
    segment, k = repeated(counts)
    step = (step / counts[:, None])[segment]
    one, other = start[segment] + step * k[:, None], start[segment] + step * (k[:, None] + 1)
    return np.minimum(one, other) - _DELICATE, np.maximum(one, other) + _DELICATE, segment


def edges_near(edges: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """Return the edges (n, 2, 2) that may come near a segment: a raster rules out most of the others."""
    if len(edges) == 0 or len(segments) == 0:
        return np.empty(0, int)
    corner, far = segments[:, :, :2].min(axis=(0, 1)) - 1.0, segments[:, :, :2].max(axis=(0, 1)) + 1.0
    cell = max((far - corner).max() / min(_MOST_CELLS, len(edges) ** 0.5 + 1), 1.0)
    size = ((far - corner) / cell).astype(int) + 1
    passed = np.zeros(size + 1, np.int32)
    low, high = (((one - corner) / cell).astype(int) + 1 for one in _stretches(segments, 0.9 * cell)[:2])
    for x in (low[:, 0], high[:, 0]):
        for y in (low[:, 1], high[:, 1]):
            passed[x, y] = 1
    summed = passed.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
    x0, y0 = ((np.minimum(edges[:, 0], edges[:, 1]) - corner) / cell).clip(0, size).astype(np.int32).T
    x1, y1 = ((np.maximum(edges[:, 0], edges[:, 1]) - corner) / cell + 1).clip(0, size).astype(np.int32).T
    return np.flatnonzero(summed[x1, y1] - summed[x0, y1] - summed[x1, y0] + summed[x0, y0])


def _sides(lines: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far the ends (2, n) of some segments lie to the left of as many lines."""
    start, end = as_complex(lines).T
    return np.asarray(((as_complex(others).T - start) * np.conj(end - start)).imag / abs(end - start))


def _nearly_met(segments: np.ndarray) -> np.ndarray:
    """Return which segments have the end of another right beside them, or are that other."""
    ends = segments.reshape(-1, 2)
    segment, end = shapely.STRtree(shapely.points(ends)).query(shapely.linestrings(segments), "dwithin", 4 * SNAP_NOISE)
    beside = (segments[segment] != ends[end, None]).any(axis=2).all(axis=1)
    return np.isin(np.arange(len(segments)), np.r_[segment[beside], end[beside] // 2])


def node(drawn: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return pieces (n, 2, 2) that do not cross, and the edges that needed no cut, as a mask.

    drawn, edges : neither crosses its own kind, and both are snapped
    """
    near, whole = edges_near(edges, drawn), np.full(len(edges), True)
    if len(near) == 0:
        return drawn, whole
    low, high, line = _stretches(drawn, max(_STRETCH, float(np.median(np.ptp(edges[near], axis=1)))))
    stretch, edge = shapely.STRtree(shapely.linestrings(edges[near])).query(shapely.box(*low.T, *high.T))
    pairs = np.sort(line[stretch] * len(near) + edge)
    line, edge = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(near))
    ours, theirs = _sides(edges[near[edge]], drawn[line]), _sides(drawn[line], edges[near[edge]])
    clear = [np.asarray(abs(one).min(axis=0) > _DELICATE) for one in (ours, theirs)]
    meet = ~((clear[0] & (ours.prod(axis=0) > 0)) | (clear[1] & (theirs.prod(axis=0) > 0)))
    plain, share = (clear[0] & clear[1])[meet], ours[:, meet]
    line, (touched, edge) = line[meet], np.unique(near[edge[meet]], return_inverse=True)
    whole[touched] = False

    share = (share[0, plain] / (share[0, plain] - share[1, plain]))[:, None]
    places = snap(drawn[line[plain], 0] + share * (drawn[line[plain], 1] - drawn[line[plain], 0]))
    lines, edge = np.vstack([drawn, edges[touched]]), edge + len(drawn)
    pieces, owner = divided_at(lines, np.r_[line[plain], edge[plain]], np.vstack([places, places]))
    delicate = np.zeros(len(lines), bool)
    delicate[line[~plain]] = delicate[edge[~plain]] = True
    delicate[: len(drawn)] |= _nearly_met(drawn)
    is_short = np.ptp(pieces, axis=1).max(axis=1) < _DELICATE  # between two crossings, whose lines may change places
    cut, crowded = as_complex(places), as_complex(pieces[is_short]).ravel()
    delicate[line[plain][np.isin(cut, crowded)]] = delicate[edge[plain][np.isin(cut, crowded)]] = True
    has_length = (pieces[:, 0] != pieces[:, 1]).any(axis=1)
    pieces, delicate = pieces[has_length], delicate[owner[has_length]]
    return np.vstack([pieces[~delicate], snap_rounded(pieces[delicate])]), whole
