"""The lines and areas that one receiver works with, and finding those in a beam.

Of thousands of distant, short lines, a sample in proportion to a guess of their share stands for all.
"""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import bounds_of, direction_of
from noisemap.geometry.jit import Record, compiled, vectorised
from noisemap.kernels.sampling.guess import draw, spreading
from noisemap.kernels.sampling.horizon import ring_of, shadow_at, turn_of
from noisemap.kernels.simd import f32
from noisemap.kernels.workspace import Shortlist
from noisemap.kernels.world import Emitters

_NEAR = 150.0  # m, within which every line is kept
_WIDE = 0.15  # and so is one longer than this share of its distance
_AROUND = 0.05  # a screened line may still be heard by way of a wall, so it counts as passing this much more
_SLACK = 0.05  # m, for single precision

Side = tuple[f32, f32, f32]


@compiled
def list_sources(emitters: Emitters, eye: Record, reach: float, listed: Shortlist) -> int:
    """List the lines and areas within `reach` of the beam's apex; return their count."""
    count = 0
    for k in range(len(emitters.extents)):
        extent = emitters.extents[k]
        x, y, dx, dy = extent.x - eye.x, extent.y - eye.y, extent.dx, extent.dy
        t = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        listed.extent[count], listed.weight[count] = k, 1.0
        count += (x + t * dx) ** 2 + (y + t * dy) ** 2 <= (reach + extent.radius) ** 2
    return count


@compiled
def thin_sources(
    emitters: Emitters, eye: Record, shadows: np.ndarray, outermost: int, wanted: float, listed: Shortlist, count: int
) -> int:
    """Keep about `wanted` of the distant lines; return the new count. `outermost` is the last ring with shadows."""
    totals = listed.totals
    totals[:] = 1e-200
    for k in range(count):
        extent = emitters.extents[listed.extent[k]]
        x, y = extent.x + extent.dx / 2.0 - eye.x, extent.y + extent.dy / 2.0 - eye.y
        distance, guess = math.sqrt(x * x + y * y), -1.0
        if extent.length > 0.0 and distance > _NEAR and extent.length < _WIDE * distance:
            share = shadow_at(shadows, min(ring_of(x * x + y * y), outermost), turn_of(eye, x, y))
            guess = extent.length * spreading(distance) * (share + _AROUND)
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
        listed.inside[k] = min(beside, between) >= -listed.radius[k]


@compiled
def _side(nx: float, ny: float, offset: float, x: float, y: float) -> Side:
    return f32(nx), f32(ny), f32(offset + nx * x + ny * y)


@compiled
def sources_in(listed: Shortlist, count: int, eye: Record, beam: Record, reach: float, found: np.ndarray) -> int:
    """Put the places in the list of all that may meet a beam into `found`; return their count."""
    x, y = beam.x - eye.x, beam.y - eye.y
    near, low, high = bounds_of(beam)
    dx, dy = direction_of(beam, (beam.low + beam.high) / 2.0)
    far = _side(-dx, -dy, -reach * math.sqrt(dx * dx + dy * dy), x, y)
    mark_inside(listed, count, _side(*near, x, y), _side(*low, x, y), _side(*high, x, y), far)
    hits = 0
    for word in range((count + 7) // 8):
        if listed.inside_by_eight[word] != 0:
            for k in range(8 * word, min(8 * word + 8, count)):
                found[hits] = k
                hits += listed.inside[k]
    return hits
