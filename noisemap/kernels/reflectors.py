"""Reflections that count only in the bands for which the surface is large enough."""

import math

import numpy as np

from noisemap.geometry.jit import Record, inlined
from noisemap.kernels.world import SiteGeometry

_LEAST_REFLECTANCE = 0.2  # ISO 9613-2, 7.5


@inlined
def cosine(normal: float, tangential: float) -> float:
    """Return the cosine of the angle of incidence along one axis of a reflector."""
    return abs(normal) / max(math.sqrt(normal * normal + tangential * tangential), 1e-12)


@inlined
def cosine_in_plan(route: np.ndarray, k: int, wall: Record) -> float:
    """Likewise for turn k of a route, by its longer leg."""
    turn = route[k]
    longer = route[k - 1].distance - turn.distance > turn.distance - route[k + 1].distance
    other = route[k - 1] if longer else route[k + 1]
    in_front = abs((other.x - turn.x) * wall.uy - (other.y - turn.y) * wall.ux)
    return float(in_front / max(abs(other.distance - turn.distance), 1e-12))


@inlined
def admit(site: SiteGeometry, surface: int, size: float, before: float, after: float, ray: Record) -> None:
    """Take in a reflection: ISO 9613-2, eq. 19, 20; Schall 03, eq. 27, 28.

    size : of the surface, foreshortened [m]
    before, after : the lengths of the path on either side of it [m]
    """
    ray.lowest = min(ray.lowest, size * size * (before + after) / max(2.0 * before * after, 1e-12))
    for b in range(site.reflectance.shape[1]):
        reflectance = site.reflectance[surface, b]
        ray.reflectance[b] *= reflectance if reflectance > _LEAST_REFLECTANCE + 1e-9 else 0.0
