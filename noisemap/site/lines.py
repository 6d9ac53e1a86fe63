"""Lines in space as arrays of straight segments (n, 2, 3)."""

import numpy as np
import shapely

from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import as_complex, fraction_along, segments_of

_SHORTEST = 1e-3  # m


def segments_in(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the segments of lines that may have parts, and the line of each."""
    parts, line = shapely.get_parts(lines, return_index=True)
    segments, part = segments_of(parts, include_z=True)
    return segments, line[part]


def as_lines(segments: np.ndarray, line: np.ndarray, count: int) -> np.ndarray:
    """Return `count` lines made of their segments, in order; None for one that has none."""
    lines = np.full(count, None, object)
    if len(segments):
        starts = np.r_[True, (np.diff(line) != 0) | (abs(segments[1:, 0] - segments[:-1, 1]).max(axis=1) > 1e-9)]
        kept, part = np.column_stack([starts, np.full(len(starts), True)]), np.cumsum(starts) - 1
        parts = shapely.linestrings(segments[kept], indices=np.repeat(part, 1 + starts))
        shapely.multilinestrings(parts, indices=line[starts], out=lines)
    return lines


def lengths_of(segments: np.ndarray) -> np.ndarray:
    return np.asarray(abs(np.diff(as_complex(segments)))[:, 0])


def point_at(segments: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.asarray(segments[:, 0] + (segments[:, 1] - segments[:, 0]) * share[:, None])


def foot_on(segments: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the point of each segment that is nearest in plan."""
    return point_at(segments, fraction_along(segments, points))


def cut_at(segments: np.ndarray, segment: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut segments at shares of their length; return the pieces, and the segment of each."""
    length, every = lengths_of(segments)[segment], np.arange(len(segments))
    inner = np.minimum(share, 1 - share) * length > _SHORTEST
    segment, share = np.r_[every, segment[inner], every], np.r_[0.0 * every, share[inner], 0.0 * every + 1]
    order = np.lexsort([share, segment])
    segment, share = segment[order], share[order]
    again = (
        (np.diff(segment) == 0) & (np.diff(share) * lengths_of(segments)[segment[1:]] <= _SHORTEST) & (share[1:] < 1)
    )
    segment, share = (one[np.r_[True, ~again][: len(one)]] for one in (segment, share))
    points, same = point_at(segments[segment], share), segment[:-1] == segment[1:]
    return np.stack([points[:-1], points[1:]], axis=1)[same], segment[1:][same]


def cut_at_terrain(segments: np.ndarray, terrain: Terrain) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return pieces under which the ground is straight, the segment of each, and the ground (n, 2) at their ends."""
    pieces, segment = cut_at(segments, *terrain.crossings(segments)[:2])
    return pieces, segment, terrain.altitude(pieces)


def with_altitudes(lines: np.ndarray, absolute: np.ndarray | bool, terrain: Terrain) -> np.ndarray:
    """Return lines whose Z is an altitude. Where it was a height above the ground, they follow the ground."""
    laid, relative = lines.copy(), np.flatnonzero(~np.broadcast_to(absolute, len(lines)))
    segments, line = segments_in(lines[relative])
    pieces, segment, ground = cut_at_terrain(segments, terrain)
    pieces[:, :, 2] += ground
    laid[relative] = as_lines(pieces, line[segment], len(relative))
    return laid


def height_range(lines: np.ndarray, terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """Return how high lines with altitudes are above the ground at least and at most, between their vertices too."""
    segments, line = segments_in(lines)
    pieces, segment, ground = cut_at_terrain(segments, terrain)
    least, most = np.full(len(lines), np.inf), np.full(len(lines), -np.inf)
    np.minimum.at(least, line[segment], (pieces[:, :, 2] - ground).min(axis=1))
    np.maximum.at(most, line[segment], (pieces[:, :, 2] - ground).max(axis=1))
    return least, most


def probes_along(lines: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return points (n, 3) at most `step` apart that each stand for about as much of a line, and the line of each."""
    segments, line = segments_in(lines)
    counts = np.ceil(lengths_of(segments) / step).astype(int)
    segment = np.repeat(np.arange(len(segments)), counts)
    share = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment] + 0.5) / counts[segment]
    return point_at(segments[segment], share), line[segment]
