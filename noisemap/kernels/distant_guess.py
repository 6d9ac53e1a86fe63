"""A quick guess of the distant sound at many places, the same for every method.

It tells where a place hears more or less than its neighbours, as through a gap. No level is computed from it alone.
"""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import direction_of, start_beams
from noisemap.geometry.jit import FULL, Record, compiled, entry, inlined, record, widen
from noisemap.geometry.mesh import Mesh
from noisemap.geometry.sectors import divide
from noisemap.kernels.sampling.guess import FAR, OVER_ROOFS, detour, passing, screen_of, spreading
from noisemap.kernels.sampling.horizon import middle_of, ring_of, turn_of
from noisemap.kernels.sampling.rings import FADES_FROM, beyond

DIRECTIONS = 128  # a power of two
_PER_TURN = DIRECTIONS // 4
_WIDEST = 0.2  # bearing; how far apart the views are that look for walls
_IN_VIEW = 250.0  # m; the shadow of a farther wall changes little from one place to the next
_FINEST = 1.0 / 8.0  # the side of a square whose sources are taken as one, as a share of its distance
_AROUND = 0.002  # of a screened source is heard by way of walls
_GLINT = 0.3  # and that much in the stripe that a wall reflects

# A square of a quadtree, which is followed by its parts.
SQUARE = record(
    x="f8",  # the centre of its power
    y="f8",
    power=("f4", PERIOD_COUNT),  # A-weighted
    compact=("f4", PERIOD_COUNT),  # of its loudest spot, if sources of this kind cast stripes
    side="f4",
    after="i4",  # the next square that is no part of it
)


class Outlook(NamedTuple):
    """What to guess."""

    squares: np.ndarray
    radii: np.ndarray  # of the rings; the last is the reach
    margin: float  # m beyond the reach, within which no source is missing
    heading: float
    gap: float  # the narrowest that is looked for, as a bearing


class Guesses(NamedTuple):
    energy: np.ndarray  # by place, ring and period
    compact: np.ndarray  # likewise, the most that one spot may bring
    walled: np.ndarray  # by place, the share of all directions that end at a wall
    free: np.ndarray  # by place and period, the energy of all these rings if nothing screened


@compiled
def _lay_shadows(
    walls: np.ndarray, beam: Record, z: float, sectors: np.ndarray, rings: range, half: np.ndarray
) -> float:
    """Fill in by direction and distance the share that passes in a direct beam; return how much of it is walled."""
    low, walled = -1.0, 0.0
    for sector in sectors:
        dx, dy = direction_of(beam, (low + sector.high) / 2.0)
        x, y, length = beam.x + FAR * dx, beam.y + FAR * dy, FAR * math.sqrt(dx * dx + dy * dy)
        first = highest = (0.0, 0.0)
        if sector.first >= 0:
            first = screen_of(walls[sector.first], beam, x, y, length)
            highest = screen_of(walls[sector.highest], beam, x, y, length)
            walled += (sector.high - low) / 2.0
        start, end = (low + 1.0) * _PER_TURN, (sector.high + 1.0) * _PER_TURN
        for ring in rings:
            distance, share = middle_of(ring), 1.0
            if 0.0 < first[0] < 1.17 * distance:
                before = max(first[0] / distance - 0.83, 0.0) / 0.34  # the part of the ring that is before the wall
                behind = passing(detour(highest, z, max(distance, 1.2 * highest[0]), z - 3.0))
                share = before + (1.0 - before) * min(behind, OVER_ROOFS)
            for k in range(int(start), min(int(end) + 1, len(half))):
                half[k, ring] += share * (min(end, k + 1.0) - max(start, 1.0 * k))
        low = sector.high
    return walled


@inlined
def _add(square: Record, spread: float, passes: float, energy: np.ndarray, compact: np.ndarray) -> None:
    for period in range(PERIOD_COUNT):
        energy[period] += square.power[period] * spread * (passes + _AROUND)
        compact[period] = max(compact[period], square.compact[period] * spread * max(passes, _GLINT))


@compiled
def _sum_squares(outlook: Outlook, eye: Record, shadows: np.ndarray, guesses: Guesses, r: int) -> None:
    radii, energy, compact, k = outlook.radii, guesses.energy[r], guesses.compact[r], 0
    nearest, reach = FADES_FROM * radii[0], radii[len(radii) - 1]
    while k < len(outlook.squares):
        square = outlook.squares[np.uint64(k)]
        x, y, across = square.x - eye.x, square.y - eye.y, 1.5 * square.side
        distance = math.sqrt(x * x + y * y)
        is_wanted = nearest - across < distance < reach + across
        is_coarse = square.side > _FINEST * distance or distance + across > reach + outlook.margin
        if is_wanted and is_coarse and square.after > k + 1:
            k += 1
            continue
        k = square.after
        if is_wanted and distance > nearest:
            direction = int(turn_of(eye, x, y) * _PER_TURN) & (DIRECTIONS - 1)
            passes = shadows[np.uint64(direction), np.uint64(ring_of(min(distance, reach) ** 2))]
            spread = spreading(distance) * min(0.5 + 0.5 * (reach - distance) / across, 1.0)
            for period in range(PERIOD_COUNT):
                guesses.free[r, period] += square.power[period] * spread * beyond(radii[0], distance)
            ring = 1
            while ring + 1 < len(radii) and distance > FADES_FROM * radii[ring]:
                ring += 1
            share = beyond(radii[ring - 1], distance)
            _add(square, spread * share, passes, energy[ring], compact[ring])
            if ring > 1 and share < 1.0:
                _add(square, spread * (1.0 - share), passes, energy[ring - 1], compact[ring - 1])


@entry
def guess_distant(
    mesh: Mesh, walls: np.ndarray, outlook: Outlook, receivers: np.ndarray,
    beams: np.ndarray, sectors: np.ndarray, shadows: np.ndarray, guesses: Guesses,
) -> None:  # fmt: skip
    """Add to the guesses of all rings but the first. The other arrays are scratch."""
    reach = outlook.radii[len(outlook.radii) - 1]
    rings = range(ring_of((FADES_FROM * outlook.radii[0]) ** 2), ring_of(reach * reach) + 1)
    for r in range(len(receivers)):
        receiver = receivers[r]
        start_beams(beams, receiver.x, receiver.y, outlook.heading, widen(-1))
        for k in range(DIRECTIONS):
            for ring in rings:
                shadows[k, ring] = 0.0
        for b in range(2):
            eye, half = (
                (widen(receiver.seen_from), receiver.z, min(reach, _IN_VIEW)),
                shadows[2 * b * _PER_TURN : 2 * (b + 1) * _PER_TURN],
            )
            count = divide(mesh, walls, beams[b], eye, outlook.gap, _WIDEST, sectors)
            if count != FULL:
                guesses.walled[r] += _lay_shadows(walls, beams[b], receiver.z, sectors[:count], rings, half) / 2.0
        _sum_squares(outlook, beams[0], shadows, guesses, r)
