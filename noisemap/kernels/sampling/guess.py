"""A rough guess of how much sound passes a few walls.

It only steers where paths are spent. No level is computed from it, so a poor guess costs time, not correctness.
"""

from noisemap.geometry.beams import meets_wall
from noisemap.geometry.jit import Record, compiled, inlined
from noisemap.geometry.walls import top_at

Screen = tuple[float, float]  # distance from the receiver along the unfolded path (0: there is none), top altitude

LEAST = 0.002  # nothing is thought so faint that it is never looked at
FADING = 500.0  # m at which air and ground have taken half
FAR = 1e5  # m, beyond any wall
_DEAR = 400.0  # m
_FLOOR = 0.003  # the methods limit screening to 20 or 25 dB
# For a reflection whose ray seems to strike the wall, to do so only if it is straight, and to pass over it.
_LIKELY, _IF_STRAIGHT, _UNLIKELY = 0.8, 0.35, 0.06
OVER_ROOFS = 0.4  # for a ray that clears the walls in view, and may meet others behind them


@inlined
def screen_of(wall: Record, beam: Record, x: float, y: float, distance: float) -> Screen:
    """Return the wall as a screen for the point (x, y), which is `distance` from the beam's apex."""
    dx, dy = x - beam.x, y - beam.y
    share = meets_wall(wall, beam.x, beam.y, dx, dy)
    if not 0.0 < share < 0.9999:
        return 0.0, 0.0
    return share * distance, top_at(wall, beam.x + share * dx, beam.y + share * dy)


@inlined
def _bulge(near: float, distance: float) -> float:
    """Return how far a ray under favourable conditions is above the straight one."""
    return near * (distance - near) / max(2000.0, 16.0 * distance)


@inlined
def detour(screen: Screen, receiver_z: float, distance: float, z: float) -> float:
    """Return about the path difference [m] on the way to altitude z, with rays as curved as favourable ones."""
    near, top = screen
    far = distance - near
    if near <= 0.0 or far <= 0.0:
        return 0.0
    excess = top - receiver_z - (z - receiver_z) * near / distance - _bulge(near, distance)
    if excess <= 0.0:
        return 0.0
    return min(excess * excess * distance / (2.0 * near * far), 1.5 * excess)


@inlined
def spreading(distance: float) -> float:
    """Return how energy falls off in the open, with air and ground."""
    return 1.0 / (distance * distance * (1.0 + distance * (1.0 / FADING)))


@inlined
def cost_factor(distance: float) -> float:
    """Return the share of its paths that a piece gets, as a long path costs as much as several short ones."""
    return min(_DEAR / distance, 1.0)


@inlined
def draw(chance: float, credit: float) -> tuple[float, float]:
    """Take one step of a systematic sample; return the weight of this item, 0 if it is left out, and the new credit."""
    if chance >= 1.0:
        return 1.0, credit
    if credit + chance >= 1.0:
        return 1.0 / chance, credit + chance - 1.0
    return 0.0, credit + chance


@inlined
def passing(delta: float) -> float:
    """Return the share of energy that passes a path difference, at the pitch of traffic noise."""
    return 1.0 if delta <= 0.0 else 1.0 / (2.0 + 100.0 * delta) + _FLOOR


@inlined
def beam_passing(beam: Record, receiver_z: float, distance: float) -> float:
    """Return the share of a beam that passes the screen before its wall, which is `distance` away."""
    return passing(detour((beam.screen_distance, beam.screen_z), receiver_z, 2.0 * distance + 150.0, receiver_z))


@compiled
def strikes(before: Screen, wall: Screen, after: Screen, receiver_z: float) -> float:
    """Return how likely a ray over the screen `before` and on to the point `after` is to strike a wall."""
    if wall[0] <= 0.0:
        return 1.0
    rise = (after[1] - receiver_z) / after[0]
    z = receiver_z + rise * wall[0]
    if 0.0 < before[0] < wall[0]:
        z = max(z, before[1] + (after[1] - before[1]) * (wall[0] - before[0]) / max(after[0] - before[0], 1e-9))
    if z >= wall[1] + 0.25:
        return _UNLIKELY
    curved = receiver_z + rise * wall[0] + _bulge(wall[0], after[0])
    return _LIKELY if curved < wall[1] + 0.25 else _IF_STRAIGHT
