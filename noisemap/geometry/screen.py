"""The string over a profile with straight rays, measured in its three parts."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record, widen
from noisemap.geometry.rubber_band import band_length, nearest_corner, place, ray_length

NO_EDGE = -1e6  # m, in place of a path difference
BANK = 0.5  # m that something must stand out to be an edge; a kerb would otherwise take 4.8 dB from a road

WAY = record(
    z="f8",  # path difference; negative if the edge is clear of the ray
    before="f8",  # from the source to the first edge
    e="f8",  # from there to the last
    after="f8",
)


@inlined
def set_way(way: Record, z: float, before: float, e: float, after: float) -> None:
    way.z, way.before, way.e, way.after = z, before, e, after


@compiled
def measure_band(band: np.ndarray, way: Record) -> None:
    """Measure a stretched band; if nothing blocks the ray, there is no edge."""
    last = len(band) - 1
    if last == 1:
        set_way(way, NO_EDGE, 0.0, 0.0, 0.0)
        return
    before, after = band_length(band, widen(0), widen(1), 0.0), band_length(band, last - 1, last, 0.0)
    e = band_length(band, widen(1), last - 1, 0.0)
    set_way(way, max(before + e + after - ray_length(place(band[0]), place(band[last]), 0.0), 0.0), before, e, after)


@compiled
def measure_top(profile: np.ndarray, band: np.ndarray, terrain: bool, way: Record) -> None:
    """Like `measure_band`, but a free ray has the edge with the smallest detour, with that as negative.

    terrain : whether that edge may be bare ground
    """
    measure_band(band, way)
    if len(band) == 2:
        source, receiver = place(band[0]), place(band[1])
        k, z = nearest_corner(profile, source, receiver, 0.0, BANK, terrain)
        if k >= 0:
            set_way(
                way, z, ray_length(source, place(profile[k]), 0.0), 0.0, ray_length(place(profile[k]), receiver, 0.0)
            )


@inlined
def weighted_screen(z: float) -> float:
    """Return 10^(Dz/10) of the A-weighted level, for a path difference z [m]."""
    return 3.0 + 80.0 * z


@inlined
def weather_factor(before: float, after: float, distance: float, z: float) -> float:
    """Return Kmet, also called Kw."""
    return math.exp(-math.sqrt(before * after * distance / (2.0 * z)) / 2000.0) if z > 0.0 else 1.0
