"""How a body that is open beneath screens. No standard says; docs/heights.md states this rule.

A body that the ray passes beneath is not there, unless it leaves only a slit. One that the ray passes over is part of
the profile, like a building. One that the ray meets, or that leaves a slit, is lowered until as much passes over it as
would pass over and beneath it together.
"""

import math

import numpy as np

from noisemap.geometry.bodies import between
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.overlay import TOUCHING, clearance, find_turns, overlay
from noisemap.geometry.rubber_band import Place, band_length, place, ray_length, stretch
from noisemap.geometry.screen import weighted_screen
from noisemap.geometry.triangulation import NO_TOP
from noisemap.geometry.walk import DECK
from noisemap.geometry.walls import underside_at

NO_PATH = -1
BENEATH, MET, OVER = 0, 1, 2  # how a ray passes a span
_GRAZING = 1e-5  # m
_JOINED = 0.02  # m in height, within which two bodies touch
_ON_DECK = 0.05  # m above a deck that something is put which lies within it
_FLOOR = 0.5  # m beside a body, within which an edge belongs to the gap beneath it
_HALVINGS = 24
_AT_THE_EDGE = 1.0 / 3.0  # the share that passes an edge which the ray grazes


@compiled
def ray_at(band: np.ndarray, x: float, late: bool) -> float:
    """Return the altitude of a band; where it is upright, that of its first knot there or, if `late`, of its last."""
    k = 1
    while k < len(band) - 1 and (band[k].x <= x if late else band[k].x < x):
        k += 1
    a, b = band[k - 1], band[k]
    if b.x - a.x < 1e-9:
        return float(b.z if late else a.z)
    return float(a.z + (b.z - a.z) * (x - a.x) / (b.x - a.x))


@compiled
def passes(band: np.ndarray, span: Record) -> int:
    beneath = over = True
    for k in range(-2, len(band)):
        x = span.x[k + 2] if k < 0 else band[k].x
        if k < 0 or span.x[0] < x < span.x[1]:
            z = ray_at(band, x, k == -1) if k < 0 else band[k].z
            beneath &= z < between(span, span.underside, x) - _JOINED / 2.0  # not between a deck and its wall
            over &= z >= between(span, span.top, x) - _GRAZING
    return OVER if over else BENEATH if beneath else MET


@inlined
def _holds(span: Record, x: float, z: float) -> bool:
    within = span.x[0] - _GRAZING <= x <= span.x[1] + _GRAZING and span.x[0] < span.x[1]
    return bool(within and between(span, span.underside, x) < z < between(span, span.top, x) - _GRAZING)


@compiled
def _free_the_ends(spans: np.ndarray, source: Place, receiver: Place) -> bool:
    """Lower a deck that an end lies within, as at an abutment; return False if one lies within a building."""
    for span in spans:
        for x, z in (source, receiver):
            if _holds(span, x, z):
                if span.obstacle != DECK:
                    return False
                drop = between(span, span.top, x) - z + _ON_DECK
                for e in range(2):
                    span.top[e] -= drop
                    span.underside[e] -= drop
    return True


@compiled
def _group(spans: np.ndarray) -> None:
    for k in range(len(spans)):
        for j in range(k):
            a, b = spans[j], spans[k]
            start, end = max(a.x[0], b.x[0]), min(a.x[1], b.x[1])
            if a.group == b.group or start > end + TOUCHING:
                continue
            touch = False
            for x in (start, end):
                lower = max(between(a, a.underside, x), between(b, b.underside, x))
                touch |= lower <= min(between(a, a.top, x), between(b, b.top, x)) + _JOINED
            kept, dropped = min(a.group, b.group), max(a.group, b.group)
            for span in spans[: k + 1 if touch else 0]:
                if span.group == dropped:
                    span.group = kept


@compiled
def _opening(profile: np.ndarray, band: np.ndarray, spans: np.ndarray, group: int) -> float:
    """Return the height of the way beneath a group: 0 if there is none, and infinite if the ray does not meet it."""
    met = False
    for span in spans:
        met |= span.group == group and span.settled == 0 and passes(band, span) == MET
    least, source, receiver = math.inf, band[0], band[len(band) - 1]
    for span in spans[: len(spans) if met else 0]:
        if span.group == group:
            least = min(least, clearance(profile, span))
            if span.x[0] <= _GRAZING and source.z >= span.top[0] - _GRAZING:
                least = 0.0
            if span.x[1] >= receiver.x - _GRAZING and receiver.z >= span.top[1] - _GRAZING:
                least = 0.0
    return least if least > _JOINED else 0.0


@compiled
def _lay_the_closed(
    profile: np.ndarray, first: int, spans: np.ndarray, ends: tuple[float, float], band: np.ndarray
) -> tuple[int, int, bool]:
    """Lay in all that the ray passes over or cannot pass beneath.

    Return where the profile begins, the count of knots of the band over it, and whether the ray has met anything.
    """
    knots, again, met = widen(0), True, False
    while again:
        knots, again = stretch(profile[first:], ends[0], ends[1], 0.0, band), False
        for closing in range(2):  # a deck beneath is the floor of what is above it
            for group in range(len(spans)):
                if spans[group].group != group:
                    continue
                opening = _opening(profile[first:], band[:knots], spans, group)
                if opening != (0.0 if closing else math.inf):
                    continue
                again |= closing == 1
                no_deck = False  # then its walls reach the ground, for the sound from the bridge
                for span in spans:
                    no_deck |= span.group == group and span.is_ground == 0
                for span in spans:
                    counts = (no_deck and closing == 1) or passes(band[:knots], span) != BENEATH
                    if span.group == group and span.settled == 0 and counts:
                        span.settled = 1
                        if span.is_ground:
                            first = overlay(profile, first, span, (span.top[0], span.top[1]), ends)
        met |= again
    return first, knots, met


@inlined
def _on_chord(a: Place, b: Place, x: float) -> float:
    return a[1] + (b[1] - a[1]) * (x - a[0]) / max(b[0] - a[0], 1e-9)


@inlined
def _lowered(span: Record, e: int, a: Place, b: Place, share: float) -> float:
    """Return a corner of the top, with only a share of its height above the chord from a to b."""
    return float(span.top[e] - (1.0 - share) * max(span.top[e] - _on_chord(a, b, span.x[e]), 0.0))


@compiled
def _detour(spans: np.ndarray, group: int, a: Place, b: Place, share: float, drop: float) -> float:
    """Return the path difference over a group's lowered tops or, if `share` is negative, beneath its undersides.

    drop : by how much those are lowered [m]
    """
    here, length, sign = a, 0.0, math.copysign(1.0, share)
    for _ in range(2 * len(spans) + 1):
        best = b
        for span in spans:
            for e in range(2 if span.group == group else 0):
                x, z = span.x[e], _lowered(span, e, a, b, share) if sign > 0.0 else span.underside[e] - drop
                turn = (best[0] - here[0]) * (z - here[1]) - (best[1] - here[1]) * (x - here[0])
                if x >= here[0] and sign * turn > 1e-9:
                    best = (x, z)
        length, here = length + ray_length(here, best, 0.0), best
        if here[0] == b[0] and here[1] == b[1]:
            break
    return max(length - ray_length(a, b, 0.0), 0.0)


@compiled
def _as_one_edge(spans: np.ndarray, group: int, a: Place, b: Place, edge: Record) -> None:
    """Make `edge` a thin wall at the corner that reaches deepest below the chord, higher than it will need to be."""
    deepest = -math.inf
    for span in spans:
        for e in range(2 if span.group == group else 0):
            depth = _on_chord(a, b, span.x[e]) - span.underside[e]
            if depth > deepest:
                deepest = depth
                edge.x[0] = edge.x[1] = min(max(span.x[e], a[0] + TOUCHING), max(b[0] - TOUCHING, a[0]))
    edge.top[0] = edge.top[1] = max(a[1], b[1]) + 4.0 * (deepest + ray_length(a, b, 0.0))
    edge.g, edge.obstacle, edge.group, edge.settled = -1.0, DECK, group, 0  # there is no way round it


@compiled
def _slit_share(gap: float, near: float, length: float) -> float:
    """Return what a gap passes of a ray through its middle, `near` metres from one of the ray's ends."""
    z = math.hypot(near, gap) + math.hypot(length - near, gap) - length if gap > _JOINED else 0.0
    return 1.0 / max(weighted_screen(-z), 1.0) - 1.0 / weighted_screen(z)


@compiled
def _through_a_slit(profile: np.ndarray, band: np.ndarray, spans: np.ndarray, group: int) -> float:
    """Return the share that passes a group if the ray runs through a slit beneath it; else 1."""
    share, source, receiver = 1.0, place(band[0]), place(band[len(band) - 1])
    for span in spans:
        if span.group == group and span.settled == 0:
            near = min(span.x[0], receiver[0] - span.x[1])
            if near <= _GRAZING or passes(band, span) != BENEATH:
                return 1.0
            share = min(share, _slit_share(clearance(profile, span), near, receiver[0]))
    if share >= _AT_THE_EDGE:
        return 1.0
    if len(band) > 2:
        share /= weighted_screen(band_length(band, widen(0), len(band) - 1, 0.0) - ray_length(source, receiver, 0.0))
    return share + 1.0 / weighted_screen(_detour(spans, group, source, receiver, 1.0, 0.0))


@compiled
def _lay_lowered(
    profile: np.ndarray, first: int, spans: np.ndarray, count: int, group: int, opening: float, band: np.ndarray
) -> int:
    """Lay in a group that the ray meets and may pass beneath; return where the profile begins."""
    own, start, end, roofed = spans[:count], math.inf, -math.inf, False
    source, receiver = place(band[0]), place(band[len(band) - 1])
    for span in own:
        if span.group == group:
            start, end = min(start, span.x[0]), max(end, span.x[1])
            roofed |= span.x[0] <= _GRAZING or span.x[1] >= receiver[0] - _GRAZING
    a, b = source, receiver
    for k in range(1, len(band) - 1):
        a = place(band[k]) if band[k].x <= start - _FLOOR else a
        b = place(band[k]) if end + _FLOOR <= band[k].x < b[0] else b
    # The way beneath is a slit, from the underside to its image in the floor.
    passing = 1.0 / weighted_screen(_detour(own, group, a, b, -1.0, 0.0))
    passing -= 1.0 / weighted_screen(_detour(own, group, a, b, -1.0, 2.0 * opening))
    passing = min(passing, _slit_share(opening, min(start - a[0], b[0] - end), b[0] - a[0]))
    if roofed:
        _as_one_edge(own, group, a, b, spans[count])
        own = spans[count : count + 1]
    else:
        passing += 1.0 / weighted_screen(_detour(own, group, a, b, 1.0, 0.0))
    return _lay_passing(profile, first, own, group, (a, b), passing, (source[1], receiver[1]))


@compiled
def _lay_passing(
    profile: np.ndarray, first: int, own: np.ndarray, group: int, chord: tuple[Place, Place], passing: float,
    ends: tuple[float, float],
) -> int:  # fmt: skip
    """Lay in a group so low that a share passes over it; return where the profile begins."""
    a, b = chord
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (low + high) / 2.0
        if weighted_screen(_detour(own, group, a, b, share, 0.0)) * passing < 1.0:
            low = share
        else:
            high = share
    for span in own:
        if span.group == group and span.settled == 0:
            # Just above the ray at least, so that every method sees an edge.
            share = max(high, 10.0 * TOUCHING / max(span.top[0] - _on_chord(a, b, span.x[0]), 1.0))
            tops = (_lowered(span, 0, a, b, share), _lowered(span, 1, a, b, share))
            first = overlay(profile, first, span, tops, ends)
    return first


@inlined
def has_raised_wall(walls: np.ndarray, route: np.ndarray) -> bool:
    found = False
    for turn in route[1 : len(route) - 1]:
        found |= turn.wall >= 0 and walls[turn.wall].underside > NO_TOP
    return found


@compiled
def _strikes(walls: np.ndarray, route: np.ndarray, spans: np.ndarray, band: np.ndarray) -> bool:
    """Whether the ray meets each reflecting wall above its underside, and where no other body hides it."""
    for turn in route[1 : len(route) - 1]:
        z = ray_at(band, turn.distance, False)
        if turn.wall >= 0 and z < underside_at(walls[turn.wall], turn.x, turn.y):
            return False
        for span in spans:
            if _holds(span, turn.distance, z):
                return False
    return True


@compiled
def pass_bodies(
    walls: np.ndarray, route: np.ndarray, profile: np.ndarray, first: int, spans: np.ndarray, count: int,
    ends: tuple[float, float], band: np.ndarray,
) -> tuple[int, bool]:  # fmt: skip
    """Put into `profile[first:]` what the `spans[:count]` do to a path; return its start, and whether any is met.

    That start is NO_PATH if the source lies within a body, or the ray misses its reflector.
    ends : the altitudes of source and receiver
    """
    own = spans[:count]
    if not _free_the_ends(own, (0.0, ends[0]), (route[0].distance, ends[1])):
        return NO_PATH, False
    _group(own)
    first, knots, met = _lay_the_closed(profile, first, own, ends, band)
    if not _strikes(walls, route, own, band[:knots]):
        return NO_PATH, False
    find_turns(route, profile, first)
    for turn in route[1 : len(route) - 1]:
        turn.surface = profile[turn.point].z
        if turn.wall >= 0:
            turn.surface = max(turn.surface, underside_at(walls[turn.wall], turn.x, turn.y))
    for group in range(count):
        if own[group].group != group:
            continue
        opening = _opening(profile[first:], band[:knots], own, group)
        if opening < math.inf:
            first, met = _lay_lowered(profile, first, spans, count, group, opening, band[:knots]), True
            continue
        passing = _through_a_slit(profile[first:], band[:knots], own, group)
        if passing < _AT_THE_EDGE:
            chord = (place(band[0]), place(band[knots - 1]))
            first, met = _lay_passing(profile, first, own, group, chord, passing, ends), True
    find_turns(route, profile, first)
    return first, met
