"""The mean ground line of a section of the profile, and heights and images with respect to it (5.5.2, 5.5.4)."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record

_NO_LENGTH = 1e-4  # m

SECTION = record(
    slope="f8",  # the line is z = slope * x + intercept
    intercept="f8",
    start_height="f8",  # square to the line; negative below it
    end_height="f8",
    dp="f8",  # between the feet of those heights
    g="f8",  # Gpath, eq. 5.28
)


@compiled
def fit_section(profile: np.ndarray, first: int, last: int, start_z: float, end_z: float, section: Record) -> None:
    """Fit the least-squares line (eq. 5.12 to 5.19) from `profile[first]` to `profile[last]`.

    start_z, end_z : altitude of the ray at the two ends [m]
    """
    x0, z0 = profile[first].x, profile[first].z
    area = moment = soft = 0.0
    xa = za = 0.0
    for k in range(first, last):
        xb, zb = profile[k + 1].x - x0, profile[k + 1].z - z0
        area += (xb - xa) * (za + zb)
        moment += (xb - xa) * (xa * (2.0 * za + zb) + xb * (za + 2.0 * zb))
        soft += (xb - xa) * profile[k].g
        xa, za = xb, zb
    length = xa
    if length > _NO_LENGTH:
        slope = (2.0 * moment - 3.0 * area * length) / length**3
        base = z0 + area / (2.0 * length) - slope * length / 2.0
        # Gpath = 0 is a case of its own in the method, so a rounding sliver of soft ground must not end it.
        section.g = soft / length if soft > _NO_LENGTH else 0.0
    else:
        slope, base = 0.0, min(z0, profile[last].z)
        section.g = profile[first].g
    cosine = 1.0 / math.sqrt(1.0 + slope * slope)
    section.slope, section.intercept = slope, base - slope * x0
    section.start_height = (start_z - base) * cosine
    section.end_height = (end_z - base - slope * length) * cosine
    section.dp = abs(length + slope * (end_z - start_z)) * cosine


@compiled
def mean_height(profile: np.ndarray, source_z: float, receiver_z: float) -> float:
    """Return the area between the straight ray and the terrain over its length in plan; not below 0.

    Terrain above the ray counts as negative area.
    """
    area = 0.0
    for k in range(len(profile) - 1):
        area += (profile[k + 1].x - profile[k].x) * (profile[k].ground + profile[k + 1].ground) / 2.0
    length = profile[len(profile) - 1].x
    return max((source_z + receiver_z) / 2.0 - (area / length if length > _NO_LENGTH else profile[0].ground), 0.0)


@compiled
def mean_ground_factor(profile: np.ndarray, start: float, end: float) -> float:
    """Return G between two distances, weighted by length in plan."""
    end = max(end, start + _NO_LENGTH)
    soft = covered = 0.0
    for k in range(len(profile) - 1):
        length = max(min(profile[k + 1].x, end) - max(profile[k].x, start), 0.0)
        soft, covered = soft + length * profile[k].g, covered + length
    return soft / covered if covered > 0.0 else profile[0 if start == 0.0 else len(profile) - 2].g


@inlined
def mirror(section: Record, x: float, z: float) -> tuple[float, float]:
    """Return the image of (x, z), mirrored square to the section's line."""
    offset = 2.0 * (z - section.slope * x - section.intercept) / (1.0 + section.slope**2)
    return x + offset * section.slope, z - offset
