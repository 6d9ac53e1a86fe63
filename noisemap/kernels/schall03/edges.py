"""The way over the top, by the directions of its edges, and the rules for walls close to a track."""

import math

import numpy as np

from noisemap.geometry.box_tree import query_region
from noisemap.geometry.jit import Record, compiled, widen
from noisemap.geometry.rubber_band import stretch
from noisemap.geometry.screen import measure_top, set_way
from noisemap.kernels.paths import TracedPath
from noisemap.kernels.workspace import Tracer
from noisemap.kernels.world import SiteGeometry

LOWEST = 0.3  # m that something must stand out to be an edge: less than a low wall counts with
_PARALLEL = 0.02  # the sine of the angle between two edges
_LOW_WALL, _LOW_WALL_REACH, _LOW_WALL_SHARE = (0.5, 1.0), 2.0, 0.7  # m above the rail top, and from the axis: 6.5
_MIRROR_REACH, _HARD = 5.0, 0.5  # m from the source, and the reflectance from which a wall is a reflecting one


@compiled
def _wall_at(site: SiteGeometry, tracer: Tracer, route: np.ndarray, point: Record) -> tuple[int, float]:
    """Return the wall that faces the source at a point of the profile, or -1; and the cosine of incidence in plan."""
    k = len(route) - 1
    while k > 1 and route[k - 1].distance < point.x:
        k -= 1
    start, end = route[k], route[k - 1]
    length = max(end.distance - start.distance, 1e-9)
    ux, uy = (end.x - start.x) / length, (end.y - start.y) / length
    x, y = start.x + ux * (point.x - start.distance), start.y + uy * (point.x - start.distance)
    found, facing, anywhere = widen(-1), 0.0, (0.0, 0.0, -1.0)
    count = query_region(site.walls, (x, y), 0.01, (anywhere, anywhere, anywhere), tracer.walls)
    for index in tracer.walls[: count if point.obstacle >= 0 else 0]:
        wall = site.blocks.walls[index]
        against = wall.ux * uy - wall.uy * ux
        is_there = wall.obstacle == point.obstacle and abs((x - wall.x) * wall.uy - (y - wall.y) * wall.ux) < 0.01
        if is_there and (found < 0 or against > facing):
            found, facing = widen(index), against
    return found, abs(facing)


@compiled
def _lower(profile: np.ndarray, k: int, z: float) -> None:
    for point in profile[max(k - 2, 1) : min(k + 3, len(profile) - 1)]:
        if point.obstacle == profile[k].obstacle and abs(point.x - profile[k].x) < 0.01:
            point.z = min(point.z, z)


@compiled
def over_the_top(site: SiteGeometry, tracer: Tracer, receiver: Record, path: TracedPath, ray: Record) -> int:
    """Stretch the band, and fill in the way and Drefl; return the count of knots."""
    route, profile, band, z = tracer.route[: path.turns], tracer.profile[path.first :], tracer.band, path.source[2]
    knots = stretch(profile, z, receiver.z, LOWEST, band)
    ray.drefl = 0.0
    first, cosine = _wall_at(site, tracer, route, profile[band[1].point]) if knots > 2 else (widen(-1), 0.0)
    if first >= 0 and path.track[2] > 0.0:
        wall, rail_top, aside = site.blocks.walls[first], z - path.track[2], band[1].x * cosine
        base, height = site.absorbing_bases[wall.obstacle], band[1].z - rail_top
        if not math.isnan(base):
            if aside <= _MIRROR_REACH and site.reflectance[wall.face, 4] > _HARD:
                ray.drefl = max(3.0 - base, 0.0)  # eq. 20
            # The higher sources find it lowered already.
            if (
                aside < _LOW_WALL_REACH
                and _LOW_WALL[0] <= height + 1e-6
                and height - 1e-6 <= _LOW_WALL[1] > path.track[2]
            ):
                _lower(profile, widen(band[1].point), rail_top + _LOW_WALL_SHARE * height)
                knots = stretch(profile, z, receiver.z, LOWEST, band)
    measure_top(profile, band[:knots], True, ray.way)
    if first < 0 or knots == 2:
        return knots
    last, other = _wall_at(site, tracer, route, profile[band[knots - 2].point]) if knots > 3 else (first, cosine)
    sine = math.sqrt(max(1.0 - cosine * cosine, 0.0))
    if last >= 0 and abs(sine * other - cosine * math.sqrt(max(1.0 - other * other, 0.0))) < _PARALLEL:
        before = e = after = 0.0
        for k in range(1, knots):
            leg = math.hypot((band[k].x - band[k - 1].x) * cosine, band[k].z - band[k - 1].z)
            before, after, e = (leg, after, e) if k == 1 else (before, leg, e + after)
        detour = math.hypot(before + e + after, band[knots - 1].x * sine) - ray.length  # eq. 25
        set_way(ray.way, max(detour, 0.0), before, e, after)
    return knots
