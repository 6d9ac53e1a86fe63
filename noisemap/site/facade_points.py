"""Where a building's receivers stand: case 1 of Annex II to Directive 2002/49/EC, 2.8."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.triangulation import as_complex

_LONGEST, _SHORTEST = 5.0, 2.5  # m of wall for one point
_STRAIGHT = 0.02  # m; a vertex this near the line through its neighbours is no corner
_ROUNDING = 1e-4  # m


class Feet(NamedTuple):
    """Points on the outlines."""

    outline: np.ndarray
    place: np.ndarray  # (n, 2)
    facing: np.ndarray  # (n, 2), outward and of length 1
    length: np.ndarray  # m of wall that each stands for


def _stretches(lengths: np.ndarray) -> Iterator[tuple[float, float]]:
    """Return where each stretch that gets points starts on a ring, and its length."""
    short, stations = lengths < _SHORTEST - _ROUNDING, np.cumsum(lengths) - lengths
    # A run of short walls may go over the ring's start.
    start = run = 0.0
    for k in np.roll(np.arange(len(lengths)), -int(np.argmin(short))).tolist():
        if short[k]:
            start, run = start if run else stations[k], run + lengths[k]
            continue
        if run > _LONGEST + _ROUNDING:
            yield start, run
        run = 0.0
        yield stations[k], lengths[k]
    if run > _LONGEST + _ROUNDING:
        yield start, run


def feet_of(outlines: np.ndarray) -> Feet:
    """Cut each wall, or each run of short walls, into the fewest equal parts of at most 5 m; return their middles."""
    rings, owner = shapely.get_rings(shapely.orient_polygons(outlines), return_index=True)
    found: list[tuple[np.ndarray, ...]] = [(np.empty(0, int), np.empty(0, complex), np.empty(0, complex), np.empty(0))]
    for ring, outline in zip(rings, owner, strict=True):
        drawn = as_complex(shapely.get_coordinates(ring))
        drawn = drawn[np.r_[True, abs(np.diff(drawn)) > 1e-9]]
        stations = np.r_[0.0, np.cumsum(abs(np.diff(drawn)))]
        corners = stations[:-1][
            np.isin(drawn[:-1], as_complex(shapely.get_coordinates(shapely.Polygon(ring).simplify(_STRAIGHT))))
        ]
        parts = [
            (corners[0] + start + (k + 0.5) * length / count, length / count)
            for start, length in _stretches(np.diff(corners, append=corners[0] + stations[-1]))
            for count in [int(np.ceil((length - _ROUNDING) / _LONGEST))]
            for k in range(count)
        ]
        at, lengths = np.array(parts).reshape(-1, 2).T
        at %= stations[-1]
        side = np.minimum(np.searchsorted(stations, at + 1e-7, side="right") - 1, len(drawn) - 2)
        along = np.diff(drawn)[side] / np.diff(stations)[side]
        found.append((np.full(len(at), outline), drawn[side] + along * (at - stations[side]), -1j * along, lengths))
    outline, place, facing, length = map(np.concatenate, zip(*found, strict=True))
    return Feet(outline, np.column_stack([place.real, place.imag]), np.column_stack([facing.real, facing.imag]), length)
