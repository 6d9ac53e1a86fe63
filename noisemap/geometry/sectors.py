"""Dividing a beam at shadow edges, so that a road seen through a narrow gap is not missed."""

import math

import numpy as np

from noisemap.geometry.beams import bearing_of, direction_of
from noisemap.geometry.jit import FULL, Record, compiled, inlined, record, widen
from noisemap.geometry.mesh import Mesh
from noisemap.geometry.route import CLEARANCE
from noisemap.geometry.walk import look

_BESIDE = 2e-5  # bearing; each side of a shadow edge is looked at from this far away

# A sector reaches from the one before it to the bearing `high`. `first` and `highest` are its walls, or -1.
SECTOR = record(high="f8", first="i4", highest="i4", next_first="i4", next_highest="i4")

View = tuple[int, int]
Eye = tuple[int, float, float]  # a triangle near the start of the beam, the receiver's altitude, the reach


@compiled
def view_along(mesh: Mesh, beam: Record, eye: Eye, bearing: float) -> View:
    triangle, z, reach = eye
    dx, dy = direction_of(beam, bearing)
    length = math.sqrt(dx * dx + dy * dy)
    ux, uy = dx / length, dy / length
    start = (beam.near + CLEARANCE) / max(ux * beam.fx + uy * beam.fy, 1e-9) if beam.order > 0 else 0.0
    if start >= reach:
        return -1, -1
    return look(mesh, triangle, beam.x + ux * start, beam.y + uy * start, ux, uy, z, start, reach)


@compiled
def _shadow_edge(beam: Record, walls: np.ndarray, left: View, right: View, low: float, high: float) -> float:
    """Return a bearing between `low` and `high` at which one of the walls seen there ends, or else the middle."""
    for w in (left[0], right[0], left[1], right[1]):
        if w >= 0:
            wall = walls[w]
            for along in (0.0, wall.length):
                bearing = bearing_of(beam, wall.x + wall.ux * along, wall.y + wall.uy * along)
                if low + 2.0 * _BESIDE < bearing < high - 2.0 * _BESIDE:
                    return bearing
    return (low + high) / 2.0


@inlined
def _set(sector: Record, high: float, view: View, next_view: View) -> None:
    sector.high = high
    sector.first, sector.highest = view
    sector.next_first, sector.next_highest = next_view


@compiled
def divide(
    mesh: Mesh, walls: np.ndarray, beam: Record, eye: Eye, finest: float, widest: float, sectors: np.ndarray
) -> int:
    """Divide a beam into sectors that look at the same walls throughout; return their count.

    Every gap between walls that is wider than the bearing `finest` is found. A wall narrower than `widest` may be
    overlooked, which hides far less than an overlooked gap would reveal.
    """
    finest = max(finest, 5.0 * _BESIDE)
    if beam.high - beam.low <= finest:
        view = view_along(mesh, beam, eye, (beam.low + beam.high) / 2.0)
        _set(sectors[0], beam.high, view, view)
        return 1
    # Finished sectors fill the array from its start; the right-hand ends still to do are stacked from its end.
    low, view = beam.low, view_along(mesh, beam, eye, beam.low + _BESIDE)
    count, top = 0, len(sectors) - 1
    _set(sectors[top], beam.high, view_along(mesh, beam, eye, beam.high - _BESIDE), view)
    while top < len(sectors):
        end = sectors[top]
        end_view = (widen(end.first), widen(end.highest))
        if top - count < 2:
            return FULL
        if end.high - low > (max(widest, finest) if view == end_view else finest):
            edge = _shadow_edge(beam, walls, view, end_view, low, end.high)
            top -= 1
            before = view_along(mesh, beam, eye, edge - _BESIDE)
            plain = edge == (low + end.high) / 2.0  # no wall is known to end there
            _set(sectors[top], edge, before, before if plain else view_along(mesh, beam, eye, edge + _BESIDE))
        else:
            if count == 0 or (sectors[count - 1].first, sectors[count - 1].highest) != view:
                count += 1
            _set(sectors[count - 1], end.high, view, view)
            low, view = end.high, (widen(end.next_first), widen(end.next_highest))
            top += 1
    return count


@inlined
def sector_at(sectors: np.ndarray, bearing: float) -> int:
    low, high = 0, len(sectors) - 1
    while low < high:
        middle = (low + high) // 2
        if sectors[middle].high <= bearing:
            low = middle + 1
        else:
            high = middle
    return low
