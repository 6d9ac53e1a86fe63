"""The sound power that a source sends along one ray."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.acoustics.traffic import AERODYNAMIC_B, BRIDGE, RAIL_PARTS, SOURCE_A, SOURCE_B
from noisemap.geometry.jit import Record, compiled, entry, inlined, record
from noisemap.kernels.simd import decay, f32

B_ABOVE_A = 3.5  # m
THREE_HEIGHTS = (0.0, 4.0, 5.0)  # m above the rail top: Schall 03, table 5
# The vertical directivity of source A: the BUB mirrors it downward, the EU took the formula's absolute value in 2015,
# and has none below the horizontal since 2021.
SAME_BELOW, ABSOLUTE_VALUE, NONE_BELOW = 0, 1, 2
THIRDS = len(THIRD_OCTAVES)
_PER_DECIBEL = math.log(10.0) / 10.0
_BY_FREQUENCY = np.log10((np.array(THIRD_OCTAVES) + 600.0) / 200.0).astype(np.float32)  # in eq. 3.9
_ANY_WAY = 0.03  # in a guess, for a bridge's sound and for rays that leave towards an edge
_MOST_GAIN = 30.0  # dB; more than eq. 3.9 ever gives

# A table in equal steps, row by row: round from 0 to 360°, then up from -90 to 90°.
PATTERN = record(
    first="i8",
    round_steps="i8",
    up_steps="i8",  # 0 if it is the same at any elevation
    axial="i8",  # it is read by the angle from the axis alone
)


class Directivity(NamedTuple):
    """What makes sources directional."""

    patterns: np.ndarray  # PATTERN
    decibels: np.ndarray  # their rows, by band
    rail_parts: np.ndarray  # of railways: pW/m by source, part, period and third octave, weighted if there is one band
    rule: int
    by_height: np.ndarray  # or pW/m by source, one of THREE_HEIGHTS, period and band; the method directs those


def no_directivity(bands: int) -> Directivity:
    return Directivity(
        np.zeros(0, PATTERN),
        np.zeros((0, bands), np.float32),
        np.zeros((0, RAIL_PARTS, PERIOD_COUNT, THIRDS), np.float32),
        SAME_BELOW,
        np.zeros((0, len(THREE_HEIGHTS), PERIOD_COUNT, bands), np.float32),
    )


@inlined
def _dipole(sine_squared: float) -> float:
    """Return 10^(Δhor/10) at the angle φ to the track: BUB eq. 3.8."""
    return 0.01 + 0.99 * sine_squared


@compiled
def _rail(
    rail_parts: np.ndarray, rule: int, rail_source: int, sine_squared: float, psi: float, power: np.ndarray
) -> None:
    """Fill in the power by period and band, of source A (`rail_source` 0) or B: eq. 3.7 to 3.11."""
    bands, horizontal = power.shape[1], _dipole(sine_squared)
    angle = abs(psi) if rule == SAME_BELOW else max(psi, 0.0) if rule == NONE_BELOW else psi
    sine, cosine = math.sin(angle), math.cos(psi)
    slope = 40.0 / 3.0 * (4.0 / 3.0 * sine * cosine - sine)
    slope, below = abs(slope) if rule == ABSOLUTE_VALUE else slope, cosine * cosine if psi < 0.0 else 1.0
    power[:] = 0.0
    for t in range(THIRDS):
        if rail_source == 0:
            vertical = decay(f32((_MOST_GAIN - slope * _BY_FREQUENCY[t]) * _PER_DECIBEL)) * 10.0 ** (_MOST_GAIN / 10.0)
            one, other, factors = SOURCE_A, BRIDGE, (horizontal * vertical, 1.0)
        else:
            one, other, factors = SOURCE_B, AERODYNAMIC_B, (horizontal, horizontal * below)
        for period in range(PERIOD_COUNT):
            power[period, t * bands // THIRDS] += (
                rail_parts[one, period, t] * factors[0] + rail_parts[other, period, t] * factors[1]
            )


@entry
def rail_power(rail_parts: np.ndarray, rule: int, rail_source: int, phi: float, psi: float, power: np.ndarray) -> None:
    """As the kernels do it, for angles in radians."""
    _rail(rail_parts, rule, rail_source, math.sin(phi) ** 2, psi, power)


@compiled
def _place(pattern: Record, azimuth: float, elevation: float, tilt: float) -> tuple[int, float, int, float]:
    """Return the row before a direction, the share of the way to the next, and the same upward as a count of rows."""
    level, up = math.cos(elevation), math.sin(elevation)
    ahead, right = level * math.cos(azimuth), level * math.sin(azimuth)
    ahead, up = ahead * math.cos(tilt) + up * math.sin(tilt), up * math.cos(tilt) - ahead * math.sin(tilt)
    angle = math.atan2(math.hypot(right, up) if pattern.axial else right, ahead) % (2.0 * math.pi)
    around = angle / (2.0 * math.pi) * pattern.round_steps
    upward = (math.atan2(up, math.hypot(ahead, right)) / math.pi + 0.5) * pattern.up_steps
    column, row = min(int(around), pattern.round_steps - 1), min(int(upward), max(pattern.up_steps - 1, 0))
    width = pattern.round_steps + 1
    return pattern.first + row * width + column, around - column, width if pattern.up_steps > 0 else 0, upward - row


@inlined
def _read(decibels: np.ndarray, place: tuple[int, float, int, float], b: int) -> float:
    row, onward, above, upward = place
    low = decibels[row, b] + (decibels[row + 1, b] - decibels[row, b]) * onward
    high = decibels[row + above, b] + (decibels[row + above + 1, b] - decibels[row + above, b]) * onward
    return low + (high - low) * upward


@compiled
def _patterned(
    directivity: Directivity, source: Record, under_ceiling: bool, heading: float, elevation: float, power: np.ndarray
) -> None:
    """Multiply the power by what leaves towards a heading, clockwise from north.

    Under a ceiling that is what was sent there and went on, and what was sent the other way and came back.
    """
    own = source.pattern >= 0
    ahead = behind = onward = back = (0, 0.0, 0, 0.0)
    if own:
        ahead = _place(directivity.patterns[source.pattern], heading - source.azimuth, elevation, source.tilt)
        behind = _place(
            directivity.patterns[source.pattern], heading + math.pi - source.azimuth, elevation, source.tilt
        )
    if under_ceiling:
        onward = _place(directivity.patterns[source.through], heading - source.firing, 0.0, 0.0)
        back = _place(directivity.patterns[source.through + 1], heading + math.pi - source.firing, 0.0, 0.0)
    for b in range(power.shape[1]):
        one, other = _read(directivity.decibels, ahead, b) if own else 0.0, -math.inf
        if under_ceiling:
            one += _read(directivity.decibels, onward, b)
            other = _read(directivity.decibels, back, b) + (_read(directivity.decibels, behind, b) if own else 0.0)
        factor = math.exp(one * _PER_DECIBEL) + math.exp(other * _PER_DECIBEL)
        for period in range(PERIOD_COUNT):
            power[period, b] *= factor


@inlined
def is_directional(directivity: Directivity, source: Record) -> bool:
    return len(directivity.rail_parts) + len(directivity.by_height) > 0 or source.pattern >= 0 or source.ceiling >= 0


@inlined
def has_source_b(directivity: Directivity, source: Record) -> bool:
    """Whether it is a railway whose source B ever sounds."""
    loudest = 0.0
    for t in range(1, THIRDS if len(directivity.rail_parts) > 0 else 0, 3):
        for period in range(PERIOD_COUNT):
            loudest = max(
                loudest,
                directivity.rail_parts[source.power, SOURCE_B, period, t],
                directivity.rail_parts[source.power, AERODYNAMIC_B, period, t],
            )
        if loudest > 0.0:
            return True
    return False


@inlined
def lift_of(directivity: Directivity, source: Record, rail_source: int) -> float:
    """Return how far one of a railway's sources is above its lowest; -1 if it never sounds."""
    if rail_source == 0:
        return 0.0
    if len(directivity.by_height) == 0:
        return B_ABOVE_A if rail_source == 1 and has_source_b(directivity, source) else -1.0
    loudest = 0.0
    for period in range(PERIOD_COUNT):
        loudest = max(loudest, directivity.by_height[source.power, rail_source, period, 0])
    return THREE_HEIGHTS[rail_source] if loudest > 0.0 else -1.0


@inlined
def track_gain(sine_squared: float) -> float:
    """Return 10^(DI/10) at the angle δ to the track: Schall 03, eq. 8."""
    return 0.22 + 1.27 * sine_squared


@inlined
def _across(source: Record, east: float, north: float) -> float:
    """Return sin²φ of a direction in plan to a line; 1 for one straight up."""
    squared = (east * east + north * north) * (source.dx**2 + source.dy**2)
    return (east * source.dy - north * source.dx) ** 2 / squared if squared > 0.0 else 1.0


@compiled
def guess_gain(
    directivity: Directivity, source: Record, plain: np.ndarray, east: float, north: float, rise: float
) -> float:
    """Return roughly how much more a directional line sends in a direction. It only steers where paths are spent."""
    if len(directivity.by_height) > 0:
        return track_gain(_across(source, east, north)) if source.above_rail > 0.0 and not source.in_yard else 1.0
    if source.pattern < 0:
        return _dipole(_across(source, east, north)) + _ANY_WAY
    elevation = math.atan2(rise, math.hypot(east, north))
    place = _place(
        directivity.patterns[source.pattern], math.atan2(east, north) - source.azimuth, elevation, source.tilt
    )
    most = -math.inf
    for b in range(plain.shape[1]):
        for period in range(PERIOD_COUNT):
            if plain[period, b] > 0.0:
                most = max(most, _read(directivity.decibels, place, b))
                break
    return math.exp(most * _PER_DECIBEL) + _ANY_WAY


@compiled
def radiate(
    directivity: Directivity, source: Record, plain: np.ndarray, receiver: Record, ray: Record, power: np.ndarray
) -> None:
    """Fill in the power along a ray, by period and band, of a source whose power is otherwise `plain`."""
    if len(directivity.rail_parts) > 0:
        sine_squared = _across(source, ray.east, ray.north)
        _rail(
            directivity.rail_parts[source.power], directivity.rule, ray.rail_source, sine_squared, ray.elevation, power
        )
        return
    apart = len(directivity.by_height) > 0
    for period in range(PERIOD_COUNT):
        for b in range(power.shape[1]):
            power[period, b] = (
                directivity.by_height[source.power, ray.rail_source, period, b] if apart else plain[period, b]
            )
    if source.pattern >= 0 or source.ceiling >= 0:
        under_ceiling = source.ceiling >= 0 and source.ceiling != receiver.ceiling
        _patterned(directivity, source, under_ceiling, math.atan2(ray.east, ray.north), ray.elevation, power)


@entry
def level_power(
    directivity: Directivity, sources: np.ndarray, headings: np.ndarray, under_ceiling: bool, power: np.ndarray
) -> None:
    """Multiply the power (heading, period, band) of `sources[0]` as the kernels do for level rays."""
    for k in range(len(headings)):
        _patterned(directivity, sources[0], under_ceiling, headings[k], 0.0, power[k])
