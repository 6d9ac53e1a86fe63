"""From a cell to the path that stands for it, and what every method's rays have in common."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.geometry.beams import lay_route
from noisemap.geometry.jit import Record, compiled, widen
from noisemap.geometry.route import unfold
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.geometry.triangulation import ground_altitude
from noisemap.kernels.workspace import Tracer
from noisemap.kernels.world import Site

DIRECT, LEFT, RIGHT, REFLECTION = 0, 1, 2, 3
PATH_NAMES = ("direct", "left", "right", "reflection")

# A ray is a path under one weather condition. Each method's record of it begins with these fields.
RAY_FIELDS = {
    "cell": "i4",
    "kind": "i4",
    "spreading": "f8",  # 10^(-Adiv/10)
    "share": ("f8", 3),  # with which the ray counts, by period
}


class Path(NamedTuple):
    """A path whose route and profile are in the tracer."""

    cell: int
    beam: int
    turns: int  # length of the route; 0 if the source is inside a building
    first: int  # where the profile begins
    source: tuple[float, float, float]
    g: float  # under the source
    is_point: bool  # the source was given as a point


@compiled
def trace(
    site: Site, tracer: Tracer, beams: np.ndarray, receiver: Record, source: Record, piece: Record, at: float, cell: int
) -> Path:
    """Lay out the path in the vertical plane from the point `at` of a piece."""
    x, y, z = piece.x + piece.dx * at, piece.y + piece.dy * at, piece.z + piece.dz * at
    route = tracer.route
    route[0].x, route[0].y, route[0].wall = receiver.x, receiver.y, -1
    turns = lay_route(beams, widen(piece.beam), (x, y), route)
    here, first = unfold(site.mesh, receiver.triangle, route[:turns], tracer.profile)
    triangle = site.mesh.triangles[here]
    ground = ground_altitude(triangle, x, y)
    z = ground + z if source.draped else max(z, ground + source.height)
    if z < triangle.roof - 1e-6:
        turns = 0
    g = source.g if source.g >= 0.0 else triangle.g
    return Path(cell, widen(piece.beam), turns, first, (x, y, z), g, source.shape == POINT_SOURCE)


@compiled
def by_direction(table: np.ndarray, dx: float, dy: float, values: np.ndarray) -> None:
    """Read a value per period for sound that travels along (dx, dy).

    table : by period and direction, clockwise from north in equal steps; it is interpolated, so that no map has rays
    """
    count = table.shape[1]
    position = (math.atan2(dx, dy) / (2.0 * math.pi) + 1.0) * count if count > 1 else 0.0
    k = int(position)
    for period in range(3):
        one, following = table[period, k % count], table[period, (k + 1) % count]
        values[period] = one + (following - one) * (position - k)
