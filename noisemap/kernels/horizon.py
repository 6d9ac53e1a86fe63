"""What screens a receiver in each direction, as a table that is quick to read.

A direction is a *turn*: the bearing in the two direct beams, counted on from 0 to 4.
"""

import math

import numpy as np

from noisemap.geometry.beams import direction_of
from noisemap.geometry.jit import Record, compiled, inlined
from noisemap.kernels.guess import detour, passing, screen_of
from noisemap.kernels.workspace import HORIZON

_PER_TURN = HORIZON // 4
_FAR = 1e5  # m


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
                length = _FAR * math.sqrt(dx * dx + dy * dy)
                screen = screen_of(walls[sector.highest], beam, beam.x + _FAR * dx, beam.y + _FAR * dy, length)
            delta = detour(screen, z, 2.0 * screen[0] + 200.0, z)
            if delta < half[k].detour:
                half[k].detour, half[k].distance, half[k].top = delta, screen[0], screen[1]
        low = sector.high


@inlined
def passing_at(horizon: np.ndarray, turn: float, width: float, receiver_z: float, distance: float, z: float) -> float:
    """Return the largest share that passes from something `width` turns wide, at that distance and altitude."""
    least = math.inf
    for k in range(int((turn + 4.0 - width / 2.0) * _PER_TURN), int((turn + 4.0 + width / 2.0) * _PER_TURN) + 1):
        entry = horizon[k & (HORIZON - 1)]
        least = min(least, detour((entry.distance, entry.top), receiver_z, distance, z))
    return passing(least)
