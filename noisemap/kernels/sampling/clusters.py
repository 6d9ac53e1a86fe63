"""A coarse picture of where the sound power lies round a receiver, for rating walls and beams."""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import direction_of
from noisemap.geometry.jit import Record, compiled, inlined, summing, vectorised
from noisemap.kernels.sampling.guess import FADING
from noisemap.kernels.sampling.horizon import FIRST_RING, middle_of, ring_of, turn_of
from noisemap.kernels.sampling.rings import FADES_FROM
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import RINGS, WEDGES
from noisemap.kernels.world import Emitters, Search

_AT_ONCE = 10.0  # m of a line that a narrow beam meets, if it meets any


@inlined
def cluster_of(ring: int, turn: float) -> int:
    return ring * WEDGES + (int(turn * (WEDGES / 4)) & (WEDGES - 1))


@compiled
def cluster_power(emitters: Emitters, eye: Record, pieces: np.ndarray, clusters: Record) -> None:
    """Sum the sampled pieces of the direct beams into clusters on a polar grid.

    Power is taken as a share of what each period is guessed to receive, which is added to `clusters.received`.
    """
    for piece in pieces:
        for period in range(PERIOD_COUNT):
            loudness = emitters.extents[piece.source].loudness[period]
            clusters.received[period] += piece.guess * (piece.in_ring + 1e-4) * loudness
    for k in range(RINGS * WEDGES):
        for column in range(5):
            clusters.sums[k, column] = 0.0
    for piece in pieces:
        if piece.span == 0.0:
            continue
        power = 0.0
        for period in range(PERIOD_COUNT):
            power += piece.amount * emitters.extents[piece.source].loudness[period] / clusters.received[period]
        x, y = piece.x + piece.dx / 2.0 - eye.x, piece.y + piece.dy / 2.0 - eye.y
        sums = clusters.sums[cluster_of(ring_of(x * x + y * y), turn_of(eye, x, y))]
        sums[0] += power
        sums[1] += power * x
        sums[2] += power * y
        sums[3] += power * (x * x + y * y + (piece.dx**2 + piece.dy**2) / 12.0)
        sums[4] += power * power * 1.5 * _AT_ONCE / max(_AT_ONCE, math.sqrt(piece.dx**2 + piece.dy**2))
    count = 0
    for k in range(RINGS * WEDGES):
        power = clusters.sums[k, 0]
        if power > 0.0:
            x, y = clusters.sums[k, 1] / power, clusters.sums[k, 2] / power
            clusters.power[count], clusters.x[count], clusters.y[count] = min(power, 1e15), x, y
            clusters.single[count] = min(clusters.sums[k, 4] / power, 1e15)
            clusters.radius[count] = 1.5 * math.sqrt(max(clusters.sums[k, 3] / power - x * x - y * y, 0.0)) + 0.5
            count += 1
    clusters.filled = count


@vectorised
def _by_way_of(clusters: Record, k: int, x: f32, y: f32, distance: f32, ring: tuple[f32, f32, f32]) -> tuple[f32, f32]:
    inner, least, reach = ring
    apart = np.sqrt((clusters.x[k] - x) ** 2 + (clusters.y[k] - y) ** 2)
    onward = apart + f32(0.2) * distance + f32(5.0)
    path = distance + onward
    share = ONE if f32(0.7) * (distance + apart) < reach else f32(0.05)
    share = share if path + clusters.radius[k] > inner else least
    spreading = ONE / (path * (ONE + path * f32(1 / FADING)))
    mean = clusters.power[k] * share * spreading / onward
    return f32(mean), f32(mean * clusters.single[k] * spreading / path)


@summing
def _reflected_at(clusters: Record, x: f32, y: f32, distance: f32, ring: tuple[f32, f32, f32]) -> tuple[f32, f32]:
    total, weighted = np.float64(0.0), np.float64(0.0)
    for k in range(clusters.filled):
        mean, product = _by_way_of(clusters, k, x, y, distance, ring)
        total, weighted = total + mean, weighted + product
    return f32(total), f32(weighted)


@compiled
def rate_places(search: Search, beams: np.ndarray, clusters: Record) -> None:
    """Fill in about what a wall may reflect in each place, whichever way it faces."""
    # A path that is too short for the ring may still grow by a further reflection.
    bounds = (f32(FADES_FROM * search.inner), f32(0.02 if search.order == 1 else 0.2), f32(search.reach))
    for ring in range(FIRST_RING if search.order == 1 else 0, ring_of(search.reach**2) + 1):
        distance = middle_of(ring)
        for wedge in range(WEDGES):
            dx, dy = direction_of(beams[2 * wedge // WEDGES], (wedge + 0.5) * 4.0 / WEDGES % 2.0 - 1.0)
            scale = distance / math.sqrt(dx * dx + dy * dy)
            mean, weighted = _reflected_at(clusters, f32(dx * scale), f32(dy * scale), f32(distance), bounds)
            clusters.reflected[ring * WEDGES + wedge] = mean + 1e-30
            clusters.at_once[ring * WEDGES + wedge] = weighted / (mean + 1e-30)
