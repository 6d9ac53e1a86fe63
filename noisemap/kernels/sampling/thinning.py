"""Letting a few reflections stand for many faint ones, at every order.

A town shows a receiver thousands of walls, and looking into a beam costs more than tracing its paths. Walls and beams
are rated by the clusters. Those that rate high are kept as they are; of the others, a sample in proportion to their
rating is kept and weighted up, so the sum is right on average.
"""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import direction_of
from noisemap.geometry.box_tree import query_circle
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.mesh import Mesh
from noisemap.geometry.sectors import view_along
from noisemap.kernels.sampling.clusters import cluster_of
from noisemap.kernels.sampling.guess import FAR, OVER_ROOFS, beam_passing, detour, draw, passing, screen_of, spreading
from noisemap.kernels.sampling.horizon import FIRST_RING, ring_of, shadow_at, turn_of
from noisemap.kernels.sampling.rings import FADES_FROM
from noisemap.kernels.sampling.shortlist import heard_in
from noisemap.kernels.workspace import Finder
from noisemap.kernels.world import Search, SiteGeometry

_WIDE = 0.3  # the tangent of half a beam's angle, above which it is always kept
_HIDDEN = 0.05  # of a beam that passes less on its way to the wall, the rest is not worth a look
_DOUBT = 0.06  # added to the share that is guessed to pass, so that a wrong guess cannot give a huge weight
_EACH_LOOK = 0.05  # of that tangent
_WIDE_WALL = 0.1  # rad; a wall that fills more always gets its beams
# What is taken to arrive anyway when walls are drawn: directly, and of what the lower orders are rated at.
_DIRECT, _EARLIER = 1.0, 0.3
_ONWARD = 30.0  # m, about from a wall to the sources that it reflects best


@inlined
def _rate(lot: Record, mean: float, at_once: float) -> None:
    """at_once : what it brings if it meets a source, which a narrow beam does seldom, and no less loudly"""
    lot.mean, lot.rms = mean, math.sqrt(mean * (mean + at_once))


@compiled
def _draw_lots(lots: np.ndarray, wanted: float, others: float) -> float:
    """Give each lot its weight, so that the sum errs as little as with `wanted` even ones; return their mean's sum.

    others : what arrives in other ways, where the direct sound of one period is 1
    """
    mean, rms = others, 0.0
    for lot in lots:
        if lot.mean < math.inf:
            mean, rms = mean + min(lot.mean, 1.0), rms + min(lot.rms, 1.0)
    scale, credit = wanted * max(rms, 0.2 * mean) / (mean * mean + 1e-300), 0.5
    for lot in lots:
        lot.weight, credit = draw(lot.rms * scale, credit)
    return mean


@compiled
def facing_walls(site: SiteGeometry, finder: Finder, reach: float) -> int:
    """Put the reflecting walls that face the receiver and come within reach into `finder.found`; return the count."""
    eye, count, found = finder.beams[0], 0, finder.found
    for w in found[: query_circle(site.reflectors, eye.x, eye.y, reach, finder.listed.marks, found)]:
        mirror = site.mirrors[np.uint64(w)]
        x, y = mirror.x - eye.x, mirror.y - eye.y
        before, aside = y * mirror.ux - x * mirror.uy, abs(x * mirror.ux + y * mirror.uy) - mirror.length / 2.0
        found[np.uint64(count)] = w
        # With room for single precision.
        count += (before >= -1e-3) & (before * before + max(aside, 0.0) ** 2 <= (reach + 0.01) ** 2)
    return count


@compiled
def thin_walls(site: SiteGeometry, search: Search, finder: Finder, count: int) -> float:
    """Draw lots for the walls in `finder.found` before their beams are made; return what they are rated at in all."""
    eye, clusters, outermost = finder.beams[0], finder.clusters[0], ring_of(search.reach**2)
    for k in range(count):
        mirror, lot = site.mirrors[np.uint64(finder.found[k])], finder.lots[k]
        x, y = mirror.x - eye.x, mirror.y - eye.y
        squared = x * x + y * y
        width, ring = mirror.length * (y * mirror.ux - x * mirror.uy) / squared, min(ring_of(squared), outermost)
        lot.mean = lot.rms = math.inf
        if (width < _WIDE_WALL) & (mirror.length**2 < squared) & (ring >= FIRST_RING):
            turn = turn_of(eye, x, y)
            place, share = cluster_of(ring, turn), shadow_at(finder.shadows, ring, turn) + _DOUBT
            _rate(lot, max(width, 1e-9) * clusters.reflected[place] * share, clusters.at_once[place] * share)
    return _draw_lots(finder.lots[:count], search.walls, _DIRECT)


@inlined
def _cone_of(beam: Record) -> tuple[float, float, float, float]:
    """Return the direction of a beam's axis, the tangent of half its angle, and how far along it its wall is."""
    (ax, ay), (bx, by) = direction_of(beam, beam.low), direction_of(beam, beam.high)
    one, other = 0.5 / math.sqrt(ax * ax + ay * ay), 0.5 / math.sqrt(bx * bx + by * by)
    ux, uy = ax * one + bx * other, ay * one + by * other
    secant = 1.0 / max(math.sqrt(ux * ux + uy * uy), 1e-6)
    ux, uy = ux * secant, uy * secant
    return ux, uy, math.sqrt(max(secant * secant - 1.0, 1e-14)), beam.near / max(ux * beam.fx + uy * beam.fy, 1e-6)


@compiled
def _rate_by_place(search: Search, finder: Finder, receiver: Record, beams: np.ndarray) -> None:
    """Rate each beam by where its wall stands, which costs little, and does not ask which way it points."""
    eye, clusters, outermost = finder.beams[0], finder.clusters[0], ring_of(search.reach**2)
    for k in range(len(beams)):
        beam, lot = beams[k], finder.lots[k]
        lot.mean = lot.rms = 0.0
        if beam.weight > 0.0:
            ux, uy, spread, start = _cone_of(beam)
            x, y = beam.x + ux * start - eye.x, beam.y + uy * start - eye.y
            place = cluster_of(min(ring_of(x * x + y * y), outermost), turn_of(eye, x, y))
            longer = math.sqrt(spreading(start + _ONWARD) / spreading(math.sqrt(x * x + y * y) + _ONWARD))
            share = beam.weight * (beam_passing(beam, receiver.z, start) + _DOUBT) * (beam.kept + _DOUBT)
            mean = 2.0 * min(spread, 1.0) * clusters.reflected[place] * longer
            _rate(lot, mean * share, clusters.at_once[place] * longer * longer * share)


@compiled
def _first_screen(
    mesh: Mesh, walls: np.ndarray, beam: Record, z: float, reach: float, bearing: float
) -> tuple[float, float]:
    """Return how far a beam is open along a bearing, and about the share that passes from beyond."""
    first, highest = view_along(mesh, beam, (widen(walls[beam.wall].triangle), z, reach), bearing)
    if first < 0:
        return reach, 1.0
    dx, dy = direction_of(beam, bearing)
    x, y, length = beam.x + dx * FAR, beam.y + dy * FAR, FAR * math.sqrt(dx * dx + dy * dy)
    screen = screen_of(walls[highest], beam, x, y, length)
    behind = min(passing(detour(screen, z, 2.0 * screen[0] + 150.0, z)), OVER_ROOFS)
    return screen_of(walls[first], beam, x, y, length)[0], behind


@compiled
def _rate_by_view(
    site: SiteGeometry, search: Search, finder: Finder, receiver: Record, beams: np.ndarray, listed: int
) -> None:
    """Rate each beam by the sources that lie in it, and by a look or two along it."""
    for k in range(len(beams)):
        beam, lot = beams[k], finder.lots[k]
        lot.mean = lot.rms = 0.0
        if beam.weight > 0.0:
            _, _, spread, start = _cone_of(beam)
            lot.mean = lot.rms = math.inf
            if spread < _WIDE:
                looks, screen, behind = 1 + int(spread / _EACH_LOOK), 0.0, 0.0
                before = beam_passing(beam, receiver.z, start)
                for look in range(looks if before > _HIDDEN else 0):
                    bearing = beam.low + (beam.high - beam.low) * (look + 0.5003) / looks  # off any symmetry
                    one, other = _first_screen(site.mesh, site.blocks.walls, beam, receiver.z, search.reach, bearing)
                    screen, behind = max(screen, one), behind + other / looks
                # Of two screens, the worse counts.
                behind = min(behind / before + _DOUBT, 1.0) if before > _HIDDEN else 0.5
                depths = (FADES_FROM * search.inner, search.reach, screen)
                heard = heard_in(finder.listed, listed, finder.beams[0], beam, depths, behind)
                lot.mean = lot.rms = heard * beam.weight * (before + _DOUBT) * (beam.kept + _DOUBT)


@compiled
def thin_beams(
    site: SiteGeometry, search: Search, finder: Finder, receiver: Record, beams: np.ndarray, earlier: float, listed: int
) -> float:
    """Set the weights of all beams of one order; return what they and the `earlier` ones are rated at in all."""
    lots, order, total = finder.lots[: len(beams)], beams[0].order, earlier
    if order > 1:
        _rate_by_place(search, finder, receiver, beams)
        total = _draw_lots(lots, search.walls, earlier * _EARLIER)
        for k in range(len(beams)):
            beams[k].weight *= lots[k].weight
    if order < search.order:
        _rate_by_place(search, finder, receiver, beams)
        _draw_lots(lots, search.parents, earlier * _EARLIER if order > 1 else _DIRECT)
        for k in range(len(beams)):
            beams[k].onward = beams[k].weight * lots[k].weight
    _rate_by_view(site, search, finder, receiver, beams, listed)
    _draw_lots(lots, search.beams, float(PERIOD_COUNT))
    for k in range(len(beams)):
        beams[k].weight *= lots[k].weight
    return total
