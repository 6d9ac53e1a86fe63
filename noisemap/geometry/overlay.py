"""Laying the top of a body onto a profile, as if it reached the ground."""

import math

import numpy as np

from noisemap.geometry.bodies import between
from noisemap.geometry.jit import Record, compiled, inlined, widen

TOUCHING = 1e-3  # m
_SAME = 1e-5  # m
_INSET = 2.0 * TOUCHING  # m by which a top ends before the source or receiver that is beneath it

Surface = tuple[float, float, float, int, int]  # z, ground, g, cover and obstacle of a POINT


@inlined
def _surface_at(profile: np.ndarray, k: int, x: float) -> Surface:
    """Return the surface at a distance between point k and the next."""
    a, b = profile[k], profile[k + 1]
    share = min(max((x - a.x) / max(b.x - a.x, 1e-12), 0.0), 1.0)
    obstacle = widen(a.obstacle if a.obstacle == b.obstacle else -1)
    return a.z + (b.z - a.z) * share, a.ground + (b.ground - a.ground) * share, a.g, widen(a.cover), obstacle


@inlined
def _surface_of(point: Record) -> Surface:
    return point.z, point.ground, point.g, widen(point.cover), widen(point.obstacle)


@inlined
def _covered(surface: Surface, span: Record, top: float) -> Surface:
    if top < surface[0] - _SAME:
        return surface
    return top, surface[1], span.g if span.g >= 0.0 else surface[2], surface[3], widen(span.obstacle)


@compiled
def _append(profile: np.ndarray, count: int, x: float, surface: Surface) -> int:
    """Append a point. The notch between two tops that touch is left out, as it would have corners that diffract."""
    z, ground, g, cover, obstacle = surface
    while count >= 2 and x - profile[count - 2].x < TOUCHING and profile[count - 1].z < min(profile[count - 2].z, z):
        count -= 1
    if count >= 2 and x - profile[count - 1].x < TOUCHING and abs(z - profile[count - 1].z) < _SAME:
        count -= 1
        obstacle = obstacle if obstacle != -1 else widen(profile[count].obstacle)
    point = profile[count]
    point.x, point.z, point.ground, point.g, point.cover, point.obstacle = x, z, ground, g, cover, obstacle
    return count + 1


@compiled
def overlay(profile: np.ndarray, first: int, span: Record, tops: tuple[float, float], ends: tuple[float, float]) -> int:
    """Raise `profile[first:]` to the `tops` along a span; return where it then begins.

    ends : the altitudes of source and receiver. The start of the array serves as scratch
    """
    old, last = profile[first:], len(profile) - first - 1
    length, thick = old[last].x, span.x[1] > span.x[0]
    from_source = thick and span.x[0] <= _SAME and ends[0] >= tops[0] - _SAME
    to_receiver = thick and span.x[1] >= length - _SAME and ends[1] >= tops[1] - _SAME
    inset = min(_INSET, length / 2.0)
    start = 0.0 if from_source else min(max(span.x[0], inset), length - inset)
    end = length if to_receiver else min(max(span.x[1], start), length - inset)
    count, k = widen(0), widen(0)
    if not from_source:
        count = _append(profile, count, old[0].x, _surface_of(old[0]))
        while k + 1 < last and old[k + 1].x <= start:
            k += 1
            count = _append(profile, count, old[k].x, _surface_of(old[k]))
        count = _append(profile, count, start, _surface_at(old, k, start))
    count = _append(profile, count, start, _covered(_surface_at(old, k, start), span, tops[0]))
    while k + 1 < last and old[k + 1].x < end:
        k += 1
        top = tops[0] + (tops[1] - tops[0]) * (old[k].x - start) / (end - start)
        count = _append(profile, count, old[k].x, _covered(_surface_of(old[k]), span, top))
    count = _append(profile, count, end, _covered(_surface_at(old, k, end), span, tops[1]))
    if not to_receiver:
        count = _append(profile, count, end, _surface_at(old, k, end))
        for point in old[k + 1 :]:
            count = _append(profile, count, point.x, _surface_of(point))
    for j in range(count - 1, -1, -1):
        profile[len(profile) - count + j] = profile[j]
    return len(profile) - count


@compiled
def find_turns(route: np.ndarray, profile: np.ndarray, first: int) -> None:
    """Tell each turn of a route its point in the profile anew."""
    point = first
    for k in range(len(route) - 1, 0, -1):
        while point < len(profile) - 1 and profile[point].x < route[k].distance - _SAME:
            point += 1
        route[k].point = point
    route[0].point = len(profile) - 1


@inlined
def _distance(a: Record, b: Record, x: float, z: float) -> float:
    dx, dz = b.x - a.x, b.z - a.z
    share = min(max(((x - a.x) * dx + (z - a.z) * dz) / max(dx * dx + dz * dz, 1e-18), 0.0), 1.0)
    return math.sqrt((a.x + dx * share - x) ** 2 + (a.z + dz * share - z) ** 2)


@compiled
def clearance(profile: np.ndarray, span: Record) -> float:
    """Return the narrowest place between a span's underside and the profile: beneath it, or to a wall beside it."""
    least = np.inf
    for k in range(len(profile) - 1):
        for e in range(2):
            if profile[k].x - least < span.x[e] < profile[k + 1].x + least:
                least = min(least, _distance(profile[k], profile[k + 1], span.x[e], span.underside[e]))
        if profile[k + 1].x >= span.x[0] - TOUCHING and profile[k].x <= span.x[1] + TOUCHING:
            for x in (max(profile[k].x, span.x[0] - TOUCHING), min(profile[k + 1].x, span.x[1] + TOUCHING)):
                upright = profile[k + 1].x - profile[k].x < _SAME
                floor = max(profile[k].z, profile[k + 1].z) if upright else _surface_at(profile, k, x)[0]
                least = min(least, between(span, span.underside, x) - floor)
    return float(least)
