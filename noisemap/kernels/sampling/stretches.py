"""Cutting a line within one beam, at shadow edges and by distance, and guessing what each piece brings."""

import math

import numpy as np

from noisemap.geometry.beams import bearing_of, meets_bearing, meets_wall
from noisemap.geometry.jit import FULL, Record, compiled, inlined, widen
from noisemap.geometry.sectors import sector_at
from noisemap.kernels.sampling.guess import (
    LEAST,
    OVER_ROOFS,
    Screen,
    cost_factor,
    detour,
    passing,
    screen_of,
    spreading,
    strikes,
)
from noisemap.kernels.sampling.rings import Line
from noisemap.kernels.world import NEAREST

_LONGEST = 0.4  # of a piece, as a share of its distance: within the half that BUB 4.2.2 allows
_LONGEST_DIRECTIONAL = 0.03  # likewise with a table of directivity, whose lobes may be narrow
_POINT_SPAN = 1e-9  # too short to be divided, and yet not 0: such a point may share a path with others
_ROUND_THE_SIDES, _LATERAL_COST = 0.04, 0.4  # for a screened point: what lateral paths add, and their cost factor
_ALIKE = 2.5  # stretches whose guesses differ by less than this factor are not cut apart


@inlined
def _screens(
    walls: np.ndarray, beam: Record, sector: Record, receiver_z: float, x: float, y: float, z: float
) -> tuple[float, float, Screen]:
    """Guess the share of energy that gets from (x, y, z) along a beam to the receiver.

    Also return the share that the reflections alone keep, and the worst screen.
    """
    distance = max(math.sqrt((x - beam.x) ** 2 + (y - beam.y) ** 2), 1e-6)
    before = (beam.screen_distance, beam.screen_z)
    mirror = screen_of(walls[beam.wall], beam, x, y, distance) if beam.order > 0 else (0.0, 0.0)
    likely = strikes(before, mirror, (distance, z), receiver_z)
    kept = beam.kept
    worst, largest = before, detour(before, receiver_z, distance, z)
    for w in (widen(sector.first), widen(sector.highest) if sector.highest != sector.first else -1):
        if w >= 0:
            screen = screen_of(walls[w], beam, x, y, distance)
            if screen[0] > 0.0:
                likely = min(likely, strikes(before, mirror, screen, receiver_z))
                delta = detour(screen, receiver_z, distance, z)
                kept = beam.kept * (OVER_ROOFS if delta < 0.02 else 0.8)
                if delta > largest:
                    worst, largest = screen, delta
    return kept * likely * passing(largest) + LEAST, kept * likely, (worst if largest > 0.0 else (0.0, 0.0))


@compiled
def next_stretch(
    walls: np.ndarray, beam: Record, sectors: np.ndarray, receiver_z: float,
    line: Line, z: float, dz: float, start: float, end: float,
) -> tuple[float, float, float, Screen]:  # fmt: skip
    """Follow a line from `start` towards `end` while it is screened alike; return how far, and what `_screens` does."""
    x, y, dx, dy = line
    here = start + (end - start) * 1e-9
    s = sector_at(sectors, bearing_of(beam, x + dx * here, y + dy * here))
    step = 1 if (x - beam.x) * dy - (y - beam.y) * dx > 0.0 else -1
    here, first, total, kept, screen = start, 0.0, 0.0, 0.0, (0.0, 0.0)
    while here < end:
        stop = end
        if 0 <= s + step < len(sectors):
            edge = sectors[s if step > 0 else s - 1].high
            if (bearing_of(beam, x + dx * end, y + dy * end) - edge) * step > 0.0:
                stop = min(max(meets_bearing(beam, edge, x, y, dx, dy), here), end)
        onward = step
        for w in (sectors[s].first, sectors[s].highest):
            crossing = meets_wall(walls[w], x, y, dx, dy) if w >= 0 else here
            if here + 1e-4 < crossing < stop - 1e-4:  # as where a road runs into a building
                stop, onward = crossing, 0
        if stop > here + 1e-9 or stop == end:
            t = (here + stop) / 2.0
            guess, reflected, worst = _screens(walls, beam, sectors[s], receiver_z, x + dx * t, y + dy * t, z + dz * t)
            if first == 0.0:
                first, kept, screen = guess, reflected, worst
            elif not first / _ALIKE < guess < first * _ALIKE:
                break
            total += guess * (stop - here)
        here, s = stop, s + onward
    return here, total / (here - start), kept, screen


@inlined
def height_gap(source: Record, receiver: Record, t: float) -> float:
    """Return about how far the receiver is above or below a source, erring low."""
    gap = abs(source.z + source.dz * t - receiver.z)
    return min(gap, abs(source.height + source.climb * t - receiver.height)) if source.draped else gap


@inlined
def set_piece(piece: Record, source: Record, line: Line, start: float, end: float) -> None:
    x, y, dx, dy = line
    z, dz = (source.height, source.climb) if source.draped else (source.z, source.dz)
    piece.x, piece.y, piece.z = x + dx * start, y + dy * start, z + dz * start
    piece.dx, piece.dy, piece.dz = dx * (end - start), dy * (end - start), dz * (end - start)


@compiled
def cut_line(
    walls: np.ndarray, beam: Record, sectors: np.ndarray, receiver: Record,
    source: Record, line: Line, start: float, end: float, width: float, pieces: np.ndarray, count: int,
) -> int:  # fmt: skip
    """Append the pieces of a line between the shares `start` and `end` of it; return the new count."""
    x, y, dx, dy = line
    length = source.length if source.length > 0.0 else math.sqrt(dx * dx + dy * dy)
    longest = _LONGEST_DIRECTIONAL if source.pattern >= 0 else _LONGEST
    while start < end - 1e-12:
        stop, guess, _, _ = next_stretch(walls, beam, sectors, receiver.z, line, source.z, source.dz, start, end)
        while start < stop:
            if count >= len(pieces) - 1:
                return FULL
            squared = (x + dx * start - beam.x) ** 2 + (y + dy * start - beam.y) ** 2
            step = 0.7 * longest * math.sqrt(squared + max(height_gap(source, receiver, start), NEAREST) ** 2) / length
            until = stop if stop - start < 1.2 * step else start + step
            t = (start + until) / 2.0
            squared = (x + dx * t - beam.x) ** 2 + (y + dy * t - beam.y) ** 2
            distance = math.sqrt(squared + max(height_gap(source, receiver, t), NEAREST) ** 2)
            piece = pieces[count]
            set_piece(piece, source, line, start, until)
            piece.amount = (until - start) * length * width
            piece.span = (until - start) * length / distance
            piece.guess = piece.amount * guess * spreading(distance)
            piece.cost_factor = cost_factor(distance)
            count, start = count + 1, until
    return count


@compiled
def guess_point(
    walls: np.ndarray,
    beam: Record,
    sectors: np.ndarray,
    receiver: Record,
    source: Record,
    weight: float,
    piece: Record,
) -> None:
    """Make a piece of a point source that is sampled."""
    sector = sectors[sector_at(sectors, bearing_of(beam, source.x, source.y))]
    guess = _screens(walls, beam, sector, receiver.z, source.x, source.y, source.z)[0]
    gap = max(height_gap(source, receiver, 0.0), NEAREST)
    distance = math.sqrt((source.x - beam.x) ** 2 + (source.y - beam.y) ** 2 + gap**2)
    set_piece(piece, source, (source.x, source.y, 0.0, 0.0), 0.0, 0.0)
    piece.amount, piece.span, piece.cost_factor = weight, _POINT_SPAN, cost_factor(distance)
    if beam.order == 0 and guess < 1.0:
        guess, piece.cost_factor = guess + _ROUND_THE_SIDES, piece.cost_factor * _LATERAL_COST
    piece.guess = weight * guess * spreading(distance)
