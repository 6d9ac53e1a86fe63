"""How much of a path runs through foliage, industrial sites and housing: annex A."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined
from noisemap.geometry.rubber_band import path_difference
from noisemap.kernels.iso9613.bands import top_screen
from noisemap.kernels.iso9613.setup import FOLIAGE, SITE
from noisemap.kernels.simd import f32

_RADIUS = 5000.0  # m, of the ray
_WAVELENGTH = f32(0.68)  # m; 500 Hz stands for the A-weighted level


@inlined
def _length_below(start: float, end: float, length: float) -> float:
    """Return over how much of `length` an arc is below a line, given its height above that at both ends."""
    bulge = length * length / (2.0 * _RADIUS)
    rate = end - start + bulge  # the height is start + rate t - bulge t²
    discriminant = rate * rate + 4.0 * bulge * start
    if discriminant <= 0.0:
        return length
    rises, sinks = (rate - math.sqrt(discriminant)) / (2.0 * bulge), (rate + math.sqrt(discriminant)) / (2.0 * bulge)
    return length * (1.0 - max(min(sinks, 1.0) - max(rises, 0.0), 0.0))


@compiled
def pass_through(covers: np.ndarray, profile: np.ndarray, source_z: float, receiver_z: float, ray: Record) -> None:
    """Fill in the ray's lengths in foliage and on sites, and its Ahous: eq. A.1 to A.3."""
    dp = max(profile[len(profile) - 1].x, 1e-6)
    slope = (receiver_z - source_z) / dp
    scattered = row = 0.0
    modelled = False
    for k in range(len(profile) - 1):
        a, b = profile[k], profile[k + 1]
        if a.cover < 0 or b.x - a.x < 1e-4:
            continue
        cover = covers[a.cover]
        start = source_z + slope * a.x + a.x * (dp - a.x) / (2.0 * _RADIUS) - a.ground - cover.height
        end = source_z + slope * b.x + b.x * (dp - b.x) / (2.0 * _RADIUS) - b.ground - cover.height
        inside = _length_below(start, end, b.x - a.x) * math.sqrt(1.0 + slope * slope)
        if cover.kind == FOLIAGE:
            ray.foliage += inside
        elif cover.kind == SITE:
            ray.site += inside
        else:
            modelled |= a.obstacle >= 0 and b.obstacle >= 0
            if scattered == 0.0 and inside > 0.0 and cover.frontage > 0.0:
                # The front row does no more than a wall of its height would.
                edge = (max(a.x, 1e-3), a.ground + cover.height)
                z = path_difference((0.0, source_z), edge, edge, (dp, receiver_z), 0.0, 0.0)
                wall = top_screen(f32(z), f32(0.0), _WAVELENGTH)
                row = 10.0 * math.log10(min(1.0 / (1.0 - cover.frontage / 100.0), wall))
            scattered += 0.1 * cover.density * inside
    ray.housing = 0.0 if modelled else min(scattered + row, 10.0)
