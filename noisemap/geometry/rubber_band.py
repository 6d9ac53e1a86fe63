"""The shortest way over a profile, with straight or curved rays, and its path difference (5.5.1, 5.5.3).

`curvature` is 1/Γ [1/m] for rays that bulge upward, and 0 for straight ones.
"""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record

_GRAZING = 1e-6  # m; a point must be higher than this above a ray to block it
_CORNER = 1e-5  # m; and higher than this above its neighbours to be a corner

KNOT = record(x="f8", z="f8", point="i8")  # a corner of the band, and its index in the profile

Place = tuple[float, float]  # x, z


@inlined
def place(knot: Record) -> Place:
    return knot.x, knot.z


@inlined
def ray_length(a: Place, b: Place, curvature: float) -> float:
    """Return the length of the ray from a to b: eq. 5.21."""
    chord = math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)
    sine = 0.5 * chord * curvature
    if sine > 0.07:
        return 2.0 * math.asin(min(sine, 1.0)) / curvature
    square = sine * sine  # the arcsine's series, exact to 1e-11 here
    return chord * (1.0 + square * (1.0 / 6.0 + square * (3.0 / 40.0 + square * (15.0 / 336.0))))


@inlined
def above_ray(a: Place, b: Place, c: Place, curvature: float, margin: float) -> bool:
    """Whether b, which lies between a and c in x, is more than `margin` above the ray from a to c."""
    abx, abz, bcx, bcz = b[0] - a[0], b[1] - a[1], c[0] - b[0], c[1] - b[1]
    turn = abz * bcx - abx * bcz
    if turn <= 0.0:
        return False
    # Above the arc means that the circle through a, b and c is more curved than the ray.
    bend = 0.25 * curvature**2 * (abx**2 + abz**2) * (bcx**2 + bcz**2)
    return turn * turn > ((abx + bcx) ** 2 + (abz + bcz) ** 2) * max(bend, margin * margin)


@inlined
def blocks(a: Place, b: Place, c: Place, curvature: float) -> bool:
    return above_ray(a, b, c, curvature, _GRAZING)


@inlined
def _tie(band: np.ndarray, count: int, at: Place, point: int, curvature: float) -> int:
    """Carry the band on to a further place, and let go of the knots that it lifts clear of."""
    while count >= 2 and not blocks(place(band[count - 2]), place(band[count - 1]), at, curvature):
        count -= 1
    knot = band[count]
    knot.x, knot.z, knot.point = at[0], at[1], point
    return count + 1


@inlined
def stands_out(profile: np.ndarray, k: int, z: float, least_rise: float) -> bool:
    """Whether altitude z at point k is `least_rise` above the ground there, or above the line between both feet."""
    start, end, point = profile[0], profile[len(profile) - 1], profile[k]
    feet = start.ground + (end.ground - start.ground) * (point.x - start.x) / max(end.x - start.x, 1e-9)
    return bool(z - min(feet, point.ground) >= least_rise - _GRAZING)


@compiled
def stretch(profile: np.ndarray, source_z: float, receiver_z: float, least_rise: float, band: np.ndarray) -> int:
    """Put source, diffraction points and receiver for straight rays into `band`; return their count.

    least_rise : how far a point must stand out to count [m]; with 0, all do
    """
    last = len(profile) - 1
    start, end, rise = profile[0].x, profile[last].x, receiver_z - source_z
    count = _tie(band, 0, (start, source_z), 0, 0.0)
    for k in range(1, last):
        above = (profile[k].z - source_z) * (end - start) > rise * (profile[k].x - start)
        if above and (least_rise == 0.0 or stands_out(profile, k, profile[k].z, least_rise)):
            count = _tie(band, count, place(profile[k]), k, 0.0)
    return _tie(band, count, (end, receiver_z), last, 0.0)


@compiled
def bend(band: np.ndarray, count: int, curvature: float) -> int:
    """Turn the band of straight rays into that of curved ones, whose knots are among its own; return their count."""
    kept = 1
    for k in range(1, count):
        kept = _tie(band, kept, place(band[k]), band[k].point, curvature)
    return kept


@compiled
def band_length(band: np.ndarray, first: int, last: int, curvature: float) -> float:
    length = 0.0
    for k in range(first, last):
        length += ray_length(place(band[k]), place(band[k + 1]), curvature)
    return length


@compiled
def path_difference(source: Place, first: Place, last: Place, receiver: Place, e: float, curvature: float) -> float:
    """Return δ [m] over the diffraction points `first` to `last`, which are e apart: eq. 5.22 to 5.27."""
    detour = ray_length(source, first, curvature) + e + ray_length(last, receiver, curvature)
    direct = ray_length(source, receiver, curvature)
    if e == 0.0 and source[0] < first[0] < receiver[0]:
        sight = source[1] + (receiver[1] - source[1]) * (first[0] - source[0]) / (receiver[0] - source[0])
        if sight > first[1]:
            over = (first[0], sight)
            return 2.0 * (ray_length(source, over, curvature) + ray_length(over, receiver, curvature)) - detour - direct
    return detour - direct


@compiled
def nearest_corner(
    profile: np.ndarray, source: Place, receiver: Place, curvature: float, least_rise: float, terrain: bool
) -> tuple[int, float]:
    """With free sight, return the convex corner of the largest path difference and that difference, or index -1.

    least_rise : as in `stretch`
    terrain : whether bare ground has such corners
    """
    best, largest = -1, -math.inf
    for k in range(1, len(profile) - 1):
        if least_rise > 0.0 and not stands_out(profile, k, profile[k].z, least_rise):
            continue
        if not terrain and profile[k].obstacle == -1:
            continue
        before, corner, after = place(profile[k - 1]), place(profile[k]), place(profile[k + 1])
        if corner[1] > max(before[1], after[1]) + _CORNER or above_ray(before, corner, after, 0.0, _CORNER):
            delta = path_difference(source, corner, corner, receiver, 0.0, curvature)
            if delta > largest:
                best, largest = k, delta
    return best, largest


@compiled
def detour_over(band: np.ndarray, count: int, top: Place, curvature: float) -> float:
    """Return how much longer the band gets if it must pass over `top` too, or -1 if it is above that already."""
    after = 1
    while after < count - 1 and band[after].x < top[0]:
        after += 1
    before = after - 1
    if not blocks(place(band[before]), top, place(band[after]), curvature):
        return -1.0
    while before > 0 and not blocks(place(band[before - 1]), place(band[before]), top, curvature):
        before -= 1
    while after < count - 1 and not blocks(top, place(band[after]), place(band[after + 1]), curvature):
        after += 1
    lifted = ray_length(place(band[before]), top, curvature) + ray_length(top, place(band[after]), curvature)
    return max(lifted - band_length(band, before, after, curvature), 0.0)
