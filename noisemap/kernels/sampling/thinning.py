"""Letting a few reflected beams stand for many faint ones.

A town shows a receiver thousands of walls, and looking into a beam costs more than tracing its paths. Each beam of the
last order is rated by a coarse picture of where the sound power lies. Those that rate high are kept as they are; of the
others, a sample in proportion to their rating is kept and weighted up, so the sum is right on average.
"""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import direction_of
from noisemap.geometry.jit import Record, compiled, inlined, summing, vectorised
from noisemap.kernels.sampling.guess import FADING, beam_passing, draw
from noisemap.kernels.sampling.horizon import FIRST_RING, middle_of, ring_of, shadow_at, turn_of
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import RINGS, WEDGES, Finder
from noisemap.kernels.world import Emitters, Search, SiteGeometry

_WIDE = 0.3  # the sine of half a beam's angle, above which it is always kept
_DOUBT = 0.02  # added to the share that is guessed to pass, so that a wrong guess cannot give a huge weight
_WIDE_WALL = 0.1  # rad; a wall that fills more always gets its beams


@inlined
def _cluster_of(ring: int, turn: float) -> int:
    return ring * WEDGES + (int(turn * (WEDGES / 4)) & (WEDGES - 1))


@compiled
def cluster_power(emitters: Emitters, eye: Record, pieces: np.ndarray, clusters: Record) -> None:
    """Sum the lines and areas in the direct beams into clusters on a polar grid.

    Power is taken as a share of what each period is guessed to receive.
    """
    for period in range(PERIOD_COUNT):
        clusters.received[period] = 1e-300
    for piece in pieces:
        for period in range(PERIOD_COUNT):
            clusters.received[period] += piece.guess * emitters.loudness[emitters.sources[piece.source].power, period]
    for k in range(RINGS * WEDGES):
        clusters.sums[k, 0] = clusters.sums[k, 1] = clusters.sums[k, 2] = clusters.sums[k, 3] = 0.0
    for piece in pieces:
        if piece.beam > 1:
            break
        if piece.span == 0.0:
            continue
        power = 0.0
        for period in range(PERIOD_COUNT):
            power += (
                piece.amount
                * emitters.loudness[emitters.sources[piece.source].power, period]
                / clusters.received[period]
            )
        x, y = piece.x + piece.dx / 2.0 - eye.x, piece.y + piece.dy / 2.0 - eye.y
        sums = clusters.sums[_cluster_of(ring_of(x * x + y * y), turn_of(eye, x, y))]
        sums[0] += power
        sums[1] += power * x
        sums[2] += power * y
        sums[3] += power * (x * x + y * y + (piece.dx**2 + piece.dy**2) / 12.0)
    count = 0
    for k in range(RINGS * WEDGES):
        power = clusters.sums[k, 0]
        if power > 0.0:
            x, y = clusters.sums[k, 1] / power, clusters.sums[k, 2] / power
            clusters.power[count], clusters.x[count], clusters.y[count] = min(power, 1e20), x, y
            clusters.radius[count] = 1.5 * math.sqrt(max(clusters.sums[k, 3] / power - x * x - y * y, 0.0)) + 0.5
            count += 1
    clusters.filled = count


@vectorised
def _in_cone(clusters: Record, k: int, x: f32, y: f32, ux: f32, uy: f32, spread: f32, start: f32, reach: f32) -> f32:
    dx, dy, radius = clusters.x[k] - x, clusters.y[k] - y, clusters.radius[k]
    along = dx * ux + dy * uy
    distance = max(along, start)
    width = spread * distance
    inside = min(along + radius - start, reach + radius - along) / (radius + radius)
    aside = ((dy * ux - dx * uy) / (width + radius)) ** 2
    share = width * min(max(inside, f32(0.05)), ONE) / ((width + radius) * (ONE + aside * aside))
    return f32(clusters.power[k] * share / (distance * distance * (ONE + distance * f32(1 / FADING))))


@summing
def _seen(clusters: Record, x: f32, y: f32, ux: f32, uy: f32, spread: f32, start: f32, reach: f32) -> f32:
    """Return about the free-field energy from the clusters in a cone with its apex at (x, y), beyond `start`."""
    total = np.float64(0.0)
    for k in range(clusters.filled):
        total += _in_cone(clusters, k, x, y, ux, uy, spread, start, reach)
    return f32(total)


@compiled
def thin_beams(search: Search, finder: Finder, receiver: Record, first: int, stop: int) -> None:
    """Set the weights of the beams `first` to `stop`, given the clusters."""
    beams, clusters = finder.beams, finder.clusters[0]
    total = float(PERIOD_COUNT)  # what the earlier beams bring: all of each period
    for b in range(first, stop):
        beam = beams[b]
        (ax, ay), (bx, by) = direction_of(beam, beam.low), direction_of(beam, beam.high)
        one, other = math.sqrt(ax * ax + ay * ay), math.sqrt(bx * bx + by * by)
        ux, uy = (ax / one + bx / other) / 2.0, (ay / one + by / other) / 2.0
        cosine = math.sqrt(ux * ux + uy * uy)
        sine = math.sqrt(max(1.0 - cosine * cosine, 1e-14))
        beam.rating = math.inf
        if sine < _WIDE and beam.weight > 0.0:
            ux, uy = ux / cosine, uy / cosine
            start = beam.near / max(ux * beam.fx + uy * beam.fy, 1e-6)
            x, y = f32(beam.x - beams[0].x), f32(beam.y - beams[0].y)
            seen = _seen(clusters, x, y, f32(ux), f32(uy), f32(sine / cosine), f32(start + 2.0), f32(search.reach))
            beam.rating = beam.weight * seen * (beam_passing(beam, receiver.z, start) + _DOUBT)
            total += min(beam.rating, 1.0)
    threshold, credit = total / search.beams, 0.5
    for b in range(first, stop):
        weight, credit = draw(beams[b].rating / threshold, credit)
        beams[b].weight *= weight


@compiled
def facing_walls(site: SiteGeometry, finder: Finder, reach: float) -> int:
    """Put the mirrors that face the receiver and come within reach into `finder.found`; return the count."""
    eye, count = finder.beams[0], 0
    for k in range(len(site.mirrors)):
        mirror = site.mirrors[k]
        x, y = mirror.x - eye.x, mirror.y - eye.y
        before, aside = (
            y * mirror.ux - x * mirror.uy,
            max(abs(x * mirror.ux + y * mirror.uy) - mirror.length / 2.0, 0.0),
        )
        finder.found[np.uint64(count)] = k
        count += (before >= 1e-4) & (before * before + aside * aside <= reach * reach)
    return count


@vectorised
def _by_way_of(clusters: Record, k: int, x: f32, y: f32, distance: f32, reach: f32) -> f32:
    apart = np.sqrt((clusters.x[k] - x) ** 2 + (clusters.y[k] - y) ** 2)
    onward = apart + f32(0.2) * distance + f32(5.0)
    path = distance + onward
    share = ONE if f32(0.7) * (distance + apart) < reach else f32(0.05)
    return f32(clusters.power[k] * share / (onward * path * (ONE + path * f32(1 / FADING))))


@summing
def _reflected_at(clusters: Record, x: f32, y: f32, distance: f32, reach: f32) -> f32:
    """Return about the energy by way of a wall at (x, y) for each radian that it fills, whichever way it faces."""
    total = np.float64(0.0)
    for k in range(clusters.filled):
        total += _by_way_of(clusters, k, x, y, distance, reach)
    return f32(total)


@compiled
def thin_walls(site: SiteGeometry, search: Search, finder: Finder, count: int, keep_all: bool) -> int:
    """Draw from the mirrors in `finder.found` before their beams are made, by a rating that costs far less.

    Return the new count. With `keep_all`, those not drawn stay in the list at a weight of 0.
    """
    eye, clusters = finder.beams[0], finder.clusters[0]
    for ring in range(FIRST_RING, ring_of(search.reach**2) + 1):
        distance = middle_of(ring)
        for wedge in range(WEDGES):
            dx, dy = direction_of(finder.beams[2 * wedge // WEDGES], (wedge + 0.5) * 4.0 / WEDGES % 2.0 - 1.0)
            scale = distance / math.sqrt(dx * dx + dy * dy)
            reflected = _reflected_at(clusters, f32(dx * scale), f32(dy * scale), f32(distance), f32(search.reach))
            clusters.reflected[ring * WEDGES + wedge] = reflected + 1e-30
    total, outermost = 0.0, ring_of(search.reach**2)
    for k in range(count):
        mirror = site.mirrors[np.uint64(finder.found[k])]
        x, y = mirror.x - eye.x, mirror.y - eye.y
        squared, rating = x * x + y * y, math.inf
        width, ring = mirror.length * (y * mirror.ux - x * mirror.uy) / squared, min(ring_of(squared), outermost)
        if (width < _WIDE_WALL) & (mirror.length**2 < squared) & (ring >= FIRST_RING):
            turn = turn_of(eye, x, y)
            rating = (
                width * clusters.reflected[_cluster_of(ring, turn)] * (shadow_at(finder.shadows, ring, turn) + _DOUBT)
            )
            total += rating
        finder.weights[k] = rating
    kept, credit, scale = 0, 0.5, search.walls / (total + 1e-300)
    for k in range(count):
        weight, credit = draw(finder.weights[k] * scale, credit)
        if weight > 0.0 or keep_all:
            finder.found[kept], finder.weights[kept] = finder.found[k], weight
            kept += 1
    return kept
