"""Letting a few reflected beams stand for many faint ones.

A town shows a receiver thousands of walls, and looking into a beam costs more than tracing its paths. Each beam of the
last order is rated by a coarse picture of where the sound power lies. Those that rate high are kept as they are; of the
others, a sample in proportion to their rating is kept and weighted up, so the sum is right on average.
"""

import math

import numpy as np

from noisemap.geometry.beams import direction_of
from noisemap.geometry.jit import Record, compiled, summing
from noisemap.kernels.guess import beam_passing
from noisemap.kernels.lanes import ONE, f32
from noisemap.kernels.workspace import RINGS, WEDGES, Finder
from noisemap.kernels.world import Emitters, Search

_WIDE = 0.3  # the sine of half a beam's angle, above which it is always kept


@compiled
def _gather(emitters: Emitters, beams: np.ndarray, pieces: np.ndarray, blobs: Record) -> int:
    """Sum the lines and areas in the direct beams into blobs on a polar grid; return the count of blobs.

    Power is taken as a share of what each period is guessed to receive.
    """
    for period in range(3):
        blobs.received[period] = 1e-300
    for piece in pieces:
        for period in range(3):
            blobs.received[period] += piece.guess * emitters.loudness[emitters.sources[piece.source].power, period]
    for k in range(RINGS * WEDGES):
        blobs.sums[k, 0] = blobs.sums[k, 1] = blobs.sums[k, 2] = blobs.sums[k, 3] = 0.0
    eye = beams[0]
    for piece in pieces:
        if piece.beam > 1:
            break
        if piece.span == 0.0:
            continue
        power = 0.0
        for period in range(3):
            power += (
                piece.amount * emitters.loudness[emitters.sources[piece.source].power, period] / blobs.received[period]
            )
        x, y = piece.x + piece.dx / 2.0 - eye.x, piece.y + piece.dy / 2.0 - eye.y
        angle = math.atan2(y * eye.fx - x * eye.fy, x * eye.fx + y * eye.fy)
        ring = min(int(math.log2(1.0 + (x * x + y * y) / 53.0)), RINGS - 1)
        sums = blobs.sums[ring * WEDGES + int((angle / math.pi + 1.0) * WEDGES / 2.0) % WEDGES]
        sums[0] += power
        sums[1] += power * x
        sums[2] += power * y
        sums[3] += power * (x * x + y * y + (piece.dx**2 + piece.dy**2) / 12.0)
    count = 0
    for k in range(RINGS * WEDGES):
        power = blobs.sums[k, 0]
        if power > 0.0:
            x, y = blobs.sums[k, 1] / power, blobs.sums[k, 2] / power
            blobs.power[count], blobs.x[count], blobs.y[count] = min(power, 1e20), x, y
            blobs.radius[count] = 1.5 * math.sqrt(max(blobs.sums[k, 3] / power - x * x - y * y, 0.0)) + 0.5
            count += 1
    return count


@summing
def _seen(blobs: Record, count: int, x: f32, y: f32, ux: f32, uy: f32, spread: f32, start: f32, reach: f32) -> f32:
    """Return about the free-field energy from the blobs in a cone with its apex at (x, y), beyond `start`."""
    total = f32(0.0)
    for k in range(count):
        dx, dy, radius = blobs.x[k] - x, blobs.y[k] - y, blobs.radius[k]
        along = dx * ux + dy * uy
        distance = max(along, start)
        width = spread * distance
        inside = min(along + radius - start, reach + radius - along) / (radius + radius)
        aside = ((dy * ux - dx * uy) / (width + radius)) ** 2
        share = width * min(max(inside, f32(0.01)), ONE) / ((width + radius) * (ONE + aside * aside))
        total += blobs.power[k] * share / (distance * distance * (ONE + distance * f32(1 / 500)))
    return total


@compiled
def thin_beams(
    emitters: Emitters, search: Search, finder: Finder, receiver: Record, pieces: int, first: int, stop: int
) -> None:
    """Set the weights of the beams `first` to `stop`, given the pieces found in those before them."""
    beams, blobs = finder.beams, finder.blobs[0]
    count = _gather(emitters, beams, finder.pieces[:pieces], blobs)
    total = 3.0  # what the earlier beams bring
    for b in range(first, stop):
        beam = beams[b]
        (ax, ay), (bx, by) = direction_of(beam, beam.low), direction_of(beam, beam.high)
        one, other = math.sqrt(ax * ax + ay * ay), math.sqrt(bx * bx + by * by)
        ux, uy = (ax / one + bx / other) / 2.0, (ay / one + by / other) / 2.0
        cosine = math.sqrt(ux * ux + uy * uy)
        sine = math.sqrt(max(1.0 - cosine * cosine, 1e-14))
        beam.weight = math.inf
        if sine < _WIDE:
            ux, uy = ux / cosine, uy / cosine
            start = beam.near / max(ux * beam.fx + uy * beam.fy, 1e-6)
            x, y = f32(beam.x - beams[0].x), f32(beam.y - beams[0].y)
            seen = _seen(blobs, count, x, y, f32(ux), f32(uy), f32(sine / cosine), f32(start + 2.0), f32(search.reach))
            beam.weight = seen * beam_passing(beam, receiver.z, start)
            total += min(beam.weight, 1.0)
    threshold, credit = total / search.beams, 0.5
    for b in range(first, stop):
        chance = beams[b].weight / threshold
        beams[b].weight = 1.0
        if chance < 1.0:
            credit += chance
            beams[b].weight = 1.0 / chance if credit >= 1.0 else 0.0
            credit %= 1.0
