"""The sampled sources that one receiver works with, and finding those in a beam.

Of thousands of distant points and short lines, a sample in proportion to a guess of their share stands for all.
"""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import bounds_of, direction_of
from noisemap.geometry.box_tree import query_circle, take_marks
from noisemap.geometry.jit import Record, compiled, inlined, summing, vectorised
from noisemap.kernels.sampling.guess import FADING, draw, spreading
from noisemap.kernels.sampling.horizon import ring_of, shadow_at, turn_of
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import LANES, Shortlist
from noisemap.kernels.world import Emitters

_NEAR = 60.0  # m, within which every source is kept
_WIDE = 0.15  # and so is one longer than this share of its distance
_AROUND = 0.05  # a screened line may still be heard by way of a wall, so it counts as passing this much more
_SLACK = 0.05  # m, for single precision

Side = tuple[f32, f32, f32]
View = tuple[f32, f32, f32, f32, f32, f32, f32]


@compiled
def list_sources(emitters: Emitters, eye: Record, reach: float, exact_points: bool, listed: Shortlist) -> int:
    """List the sampled sources within `reach` of the beam's apex; return their count."""
    count = 0
    for k in listed.extent[: query_circle(emitters.every, eye.x, eye.y, reach, listed.marks, listed.extent)]:
        extent = emitters.extents[k]
        x, y, dx, dy = extent.x - eye.x, extent.y - eye.y, extent.dx, extent.dy
        t = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        listed.extent[count], listed.weight[count] = k, 1.0
        is_sampled = (extent.is_point == 0) | (exact_points == 0)
        count += is_sampled & ((x + t * dx) ** 2 + (y + t * dy) ** 2 <= (reach + extent.radius) ** 2)
    return count


@compiled
def thin_sources(
    emitters: Emitters, eye: Record, shadows: np.ndarray, outermost: int, wanted: float, listed: Shortlist, count: int
) -> int:
    """Keep about `wanted` of the distant ones; return the new count. `outermost` is the last ring with shadows."""
    totals = listed.totals
    totals[:] = 1e-200
    for k in range(count):
        extent = emitters.extents[listed.extent[k]]
        x, y = extent.x + extent.dx / 2.0 - eye.x, extent.y + extent.dy / 2.0 - eye.y
        distance, guess = math.sqrt(x * x + y * y), -1.0
        if not extent.stays and distance > _NEAR and extent.amount < _WIDE * distance:
            share = shadow_at(shadows, min(ring_of(x * x + y * y), outermost), turn_of(eye, x, y))
            guess = extent.amount * spreading(distance) * (share + _AROUND)
            for period in range(PERIOD_COUNT):
                totals[period] += guess * extent.loudness[period]
        listed.weight[k] = guess
    kept, credit = 0, 0.5
    for period in range(PERIOD_COUNT):
        totals[period] = wanted / totals[period]
    for k in range(count):
        loudness, weight = emitters.extents[listed.extent[k]].loudness, 1.0
        if listed.weight[k] > 0.0:
            most = 0.0
            for period in range(PERIOD_COUNT):
                most = max(most, loudness[period] * totals[period])
            weight, credit = draw(listed.weight[k] * most, credit)
        listed.extent[kept], listed.weight[kept] = listed.extent[k], weight
        kept += weight > 0.0
    return kept


@compiled
def lay_outlines(emitters: Emitters, eye: Record, listed: Shortlist, count: int) -> None:
    for k in range(count):
        extent = emitters.extents[listed.extent[k]]
        listed.x0[k], listed.y0[k] = extent.x - eye.x, extent.y - eye.y
        listed.x1[k], listed.y1[k] = extent.x + extent.dx - eye.x, extent.y + extent.dy - eye.y
        listed.radius[k] = extent.radius + _SLACK


@vectorised
def _depth(side: Side, x0: f32, y0: f32, x1: f32, y1: f32) -> f32:
    return max(side[0] * x0 + side[1] * y0, side[0] * x1 + side[1] * y1) - side[2]


@compiled
def mark_inside(listed: Shortlist, count: int, near: Side, low: Side, high: Side, far: Side) -> None:
    """The loop that runs in vector lanes. Testing every line so is quicker than searching a tree."""
    for k in range(count):
        x0, y0, x1, y1 = listed.x0[k], listed.y0[k], listed.x1[k], listed.y1[k]
        beside = min(_depth(low, x0, y0, x1, y1), _depth(high, x0, y0, x1, y1))
        between = min(_depth(near, x0, y0, x1, y1), _depth(far, x0, y0, x1, y1))
        listed.marks.bytes[k] = min(beside, between) >= -listed.radius[k]


@compiled
def _side(nx: float, ny: float, offset: float, x: float, y: float) -> Side:
    return f32(nx), f32(ny), f32(offset + nx * x + ny * y)


@inlined
def _sides_of(eye: Record, beam: Record, reach: float) -> tuple[Side, Side, Side, Side]:
    x, y = beam.x - eye.x, beam.y - eye.y
    near, low, high = bounds_of(beam)
    dx, dy = direction_of(beam, (beam.low + beam.high) / 2.0)
    far = _side(-dx, -dy, -reach * math.sqrt(dx * dx + dy * dy), x, y)
    return _side(*near, x, y), _side(*low, x, y), _side(*high, x, y), far


@compiled
def sources_in(listed: Shortlist, count: int, eye: Record, beam: Record, reach: float, found: np.ndarray) -> int:
    """Put the places in the list of all that may meet a beam into `found`; return their count."""
    mark_inside(listed, count, *_sides_of(eye, beam, reach))
    return take_marks(listed.marks, count, found)


@inlined
def _padded(count: int) -> int:
    """Return a count that fills the vector lanes, as what is left over takes far longer."""
    return (count + LANES - 1) // LANES * LANES


@compiled
def lay_powers(emitters: Emitters, received: np.ndarray, listed: Shortlist, count: int) -> None:
    """received : by period, the energy that the powers are a share of"""
    for k in range(count):
        extent, share = emitters.extents[listed.extent[k]], 0.0
        for period in range(PERIOD_COUNT):
            share += extent.loudness[period] / received[period]
        listed.power[k] = min(max(share * extent.amount * listed.weight[k], 1e-12), 1e18)
    for k in range(count, _padded(count)):
        listed.power[k] = 0.0


@vectorised
def _cut(side: Side, line: tuple[f32, f32, f32, f32, f32], start: f32, end: f32) -> tuple[f32, f32]:
    x, y, dx, dy, radius = line
    inside, rate = side[0] * x + side[1] * y - side[2] + radius, side[0] * dx + side[1] * dy
    crossing = -inside / (rate if abs(rate) > f32(1e-6) else f32(1e-6))
    entering = rate >= f32(-1e-6)
    return max(start, crossing if entering else start), min(end, end if entering else crossing)


@vectorised
def _heard(listed: Shortlist, k: int, sides: tuple[Side, Side, Side, Side], view: View) -> f32:
    apex_x, apex_y, angle, nearest, reach, screen, behind = view
    x, y, radius = listed.x0[k], listed.y0[k], listed.radius[k]
    dx, dy = listed.x1[k] - x, listed.y1[k] - y
    start, end = _cut(sides[0], (x, y, dx, dy, radius), f32(0.0), ONE)
    start, end = _cut(sides[1], (x, y, dx, dy, radius), start, end)
    start, end = _cut(sides[2], (x, y, dx, dy, radius), start, end)
    start = min(start, ONE)
    end = max(end, start)
    x, y = x - apex_x, y - apex_y
    one = np.sqrt((x + start * dx) ** 2 + (y + start * dy) ** 2)
    other = np.sqrt((x + end * dx) ** 2 + (y + end * dy) ** 2)
    near, far = max(min(one, other) - radius, f32(0.3) * radius) + ONE, max(one, other) + radius + ONE
    depth, width = far - near + f32(1e-3), angle * far  # of an area, the beam covers a part
    passing = min(max(screen + f32(3.0) - near, behind * depth), depth)
    wanted = (ONE if far > nearest else f32(1e-3)) if near < reach else f32(0.0)
    spread = near * far * (ONE + near * f32(1 / FADING))
    return f32(listed.power[k] * (end - start) * wanted * (width * passing / (spread * depth * (width + radius))))


@summing
def _heard_of_all(listed: Shortlist, count: int, sides: tuple[Side, Side, Side, Side], view: View) -> f32:
    total = np.float64(0.0)
    for k in range(_padded(count)):
        total += _heard(listed, k, sides, view)
    return f32(total)


@inlined
def heard_in(
    listed: Shortlist, count: int, eye: Record, beam: Record, depths: tuple[float, float, float], behind: float
) -> float:
    """Return about the energy from the listed sources in a beam; 0 only if there is none.

    depths : from where to where it is wanted, and where it is screened so that the share `behind` passes
    """
    nearest, reach, screen = depths
    apex, angle = (f32(beam.x - eye.x), f32(beam.y - eye.y)), f32(beam.high - beam.low + 1e-4)
    view = (apex[0], apex[1], angle, f32(nearest), f32(reach + 2.0), f32(screen), f32(behind))
    return float(_heard_of_all(listed, count, _sides_of(eye, beam, reach), view))
