"""Splitting a receiver's sound by the length of its paths in plan, so that distant sound can be shared.

Each ring fades into the next. Their shares add up to 1 at every distance, and none jumps as the receiver moves.
"""

import math

from noisemap.geometry.jit import compiled, inlined
from noisemap.kernels.world import Search

FADES_FROM = 0.7  # of a ring's radius
_GAUSS = math.sqrt(0.15)  # three points of Gauss and Legendre, as shares of a length from its middle

Line = tuple[float, float, float, float]  # x, y, dx, dy


@inlined
def beyond(radius: float, distance: float) -> float:
    """Return the share of a path that counts as longer than a ring's radius."""
    t = min(max((distance - FADES_FROM * radius) / ((1.0 - FADES_FROM) * radius), 0.0), 1.0)
    return t * t * (3.0 - 2.0 * t)


@inlined
def in_ring(search: Search, distance: float) -> float:
    share = beyond(search.inner, distance) if search.inner > 0.0 else 1.0
    return share - beyond(search.reach, distance) if search.has_rim else share


@compiled
def line_in_ring(search: Search, line: Line) -> float:
    """Return the share of a piece's energy that belongs to the ring; the piece is given from the beam's apex."""
    x, y, dx, dy = line
    share = whole = 0.0
    for t, weight in ((0.5 - _GAUSS, 5.0), (0.5, 8.0), (0.5 + _GAUSS, 5.0)):
        squared = (x + t * dx) ** 2 + (y + t * dy) ** 2 + 1e-6
        share, whole = share + weight / squared * in_ring(search, math.sqrt(squared)), whole + weight / squared
    return share / whole
