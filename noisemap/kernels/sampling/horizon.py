"""What screens a receiver in each direction, as a table that is quick to read.

A direction is a *turn*: the bearing in the two direct beams, counted on from 0 to 4. A distance is a *ring*: each is
√2 times as far as the one before.
"""

import math

import numpy as np

from noisemap.geometry.beams import direction_of
from noisemap.geometry.jit import Record, compiled, inlined
from noisemap.kernels.sampling.guess import FAR, detour, passing, screen_of
from noisemap.kernels.workspace import HORIZON, RINGS

_PER_TURN = HORIZON // 4
_INNERMOST = 53.0  # m², the square of the first ring's radius
_HALF_WALL = 4.0  # m
FIRST_RING = 6  # that has shadows; it starts at 58 m


@inlined
def ring_of(squared: float) -> int:
    exponent = (np.float64(1.0 + squared * (1.0 / _INNERMOST)).view(np.int64) >> 52) - 1023  # log2 is slower
    return min(int(exponent), RINGS - 1)


@inlined
def middle_of(ring: int) -> float:
    return math.sqrt(_INNERMOST * (1.5 * 2.0**ring - 1.0))


@inlined
def turn_of(eye: Record, dx: float, dy: float) -> float:
    """eye : the first direct beam"""
    forward, side = dx * eye.fx + dy * eye.fy, dy * eye.fx - dx * eye.fy
    bearing = side / (abs(side) + abs(forward) + 1e-12)
    return 1.0 + bearing if forward >= 0.0 else 3.0 - bearing


@compiled
def lay_horizon(walls: np.ndarray, beam: Record, sectors: np.ndarray, z: float, half: np.ndarray) -> None:
    """Fill half of the table from a direct beam's sectors. Each direction gets the weakest screen within it."""
    for k in range(len(half)):
        half[k].detour = math.inf
    low = -1.0
    for sector in sectors:
        for k in range(int((low + 1.0) * _PER_TURN), min(int((sector.high + 1.0) * _PER_TURN) + 1, len(half))):
            screen = (0.0, 0.0)
            if sector.highest >= 0:
                dx, dy = direction_of(beam, min(max((k + 0.5) / _PER_TURN - 1.0, low), sector.high))
                length = FAR * math.sqrt(dx * dx + dy * dy)
                screen = screen_of(walls[sector.highest], beam, beam.x + FAR * dx, beam.y + FAR * dy, length)
            delta = detour(screen, z, 2.0 * screen[0] + 200.0, z)
            if delta < half[k].detour:
                half[k].detour, half[k].distance, half[k].top = delta, screen[0], screen[1]
        low = sector.high


@compiled
def lay_shadows(horizon: np.ndarray, z: float, reach: float, shadows: np.ndarray) -> None:
    """Fill in, by ring and direction, about the share of sound that passes from there to a receiver at altitude z."""
    for ring in range(FIRST_RING, ring_of(reach * reach) + 1):
        row, distance = shadows[ring], math.sqrt(_INNERMOST * (2.0**ring - 1.0))
        for k in range(HORIZON):
            row[k] = passing(detour((horizon[k].distance, horizon[k].top), z, distance, z))
        # A wall fills several directions, and is heard by the most open of them.
        for _ in range(int(_HALF_WALL / distance * _PER_TURN + 0.5)):
            before, first = row[HORIZON - 1], row[0]
            for k in range(HORIZON):
                before, row[k] = row[k], max(before, row[k], row[k + 1] if k + 1 < HORIZON else first)


@inlined
def shadow_at(shadows: np.ndarray, ring: int, turn: float) -> float:
    return float(shadows[np.uint64(ring), np.uint64(int(turn * _PER_TURN) & (HORIZON - 1))])
