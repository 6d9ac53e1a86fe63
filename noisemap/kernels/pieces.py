"""What a receiver can hear: its beams, and the sources in each, cut at shadow edges and by distance."""

import math

import numpy as np

from noisemap.geometry.beams import bearing_of, clip, distance_in_front, meets_bearing, meets_wall, reflect, start_beams
from noisemap.geometry.box_tree import query
from noisemap.geometry.jit import FULL, Record, compiled, inlined, widen
from noisemap.geometry.panels import clip_to_view, image_in
from noisemap.geometry.sectors import divide, sector_at
from noisemap.geometry.sources import AREA_SOURCE, hatch
from noisemap.kernels.guess import LEAST, Screen, beam_passing, detour, passing, screen_of, strikes
from noisemap.kernels.thinning import thin_beams
from noisemap.kernels.workspace import Finder
from noisemap.kernels.world import NEAREST, Emitters, Search, Site

_LONGEST = 0.4  # of a piece, as a share of its distance: within the half that BUB 4.2.2 allows
_ALIKE = 2.5  # stretches whose guesses differ by less than this factor are not cut apart
_WIDEST = 0.1  # bearing; how far apart the views are that look for walls

Line = tuple[float, float, float, float]  # x, y, dx, dy


@compiled
def _screens(
    walls: np.ndarray, beam: Record, sector: Record, receiver_z: float, x: float, y: float, z: float
) -> tuple[float, Screen]:
    """Guess the share of energy that gets from (x, y, z) along a beam to the receiver; also return the worst screen."""
    distance = max(math.sqrt((x - beam.x) ** 2 + (y - beam.y) ** 2), 1e-6)
    before = (beam.screen_distance, beam.screen_z)
    mirror = screen_of(walls[beam.wall], beam, x, y, distance) if beam.order > 0 else (0.0, 0.0)
    likely = strikes(before, mirror, (distance, z), receiver_z)
    worst, largest = before, detour(before, receiver_z, distance, z)
    for w in (sector.first, sector.highest):
        if w >= 0:
            screen = screen_of(walls[w], beam, x, y, distance)
            if screen[0] > 0.0:
                likely = min(likely, strikes(before, mirror, screen, receiver_z))
                delta = detour(screen, receiver_z, distance, z)
                if delta > largest:
                    worst, largest = screen, delta
    return likely * passing(largest) + LEAST, (worst if largest > 0.0 else (0.0, 0.0))


@compiled
def _next_stretch(
    walls: np.ndarray, beam: Record, sectors: np.ndarray, receiver_z: float,
    line: Line, z: float, dz: float, start: float, end: float,
) -> tuple[float, float, Screen]:  # fmt: skip
    """Follow a line from `start` towards `end` while it is screened alike; return how far, the guess, the screen."""
    x, y, dx, dy = line
    here = start + (end - start) * 1e-9
    s = sector_at(sectors, bearing_of(beam, x + dx * here, y + dy * here))
    step = 1 if (x - beam.x) * dy - (y - beam.y) * dx > 0.0 else -1
    here, first, total, screen = start, 0.0, 0.0, (0.0, 0.0)
    while here < end:
        stop = end
        if 0 <= s + step < len(sectors):
            edge = sectors[s if step > 0 else s - 1].high
            if (bearing_of(beam, x + dx * end, y + dy * end) - edge) * step > 0.0:
                stop = min(max(meets_bearing(beam, edge, x, y, dx, dy), here), end)
        onward = step
        for w in (sectors[s].first, sectors[s].highest):
            crossing = meets_wall(walls[w], x, y, dx, dy) if w >= 0 else here
            if here + 1e-4 < crossing < stop - 1e-4:  # as where a road runs into a building
                stop, onward = crossing, 0
        if stop > here + 1e-9 or stop == end:
            t = (here + stop) / 2.0
            guess, worst = _screens(walls, beam, sectors[s], receiver_z, x + dx * t, y + dy * t, z + dz * t)
            if first == 0.0:
                first, screen = guess, worst
            elif not first / _ALIKE < guess < first * _ALIKE:
                break
            total += guess * (stop - here)
        here, s = stop, s + onward
    return here, total / (here - start), screen


@inlined
def _gap(source: Record, receiver: Record, t: float) -> float:
    """Return about how far the receiver is above or below a source, erring low."""
    gap = abs(source.z + source.dz * t - receiver.z)
    return min(gap, abs(source.height + source.climb * t - receiver.height)) if source.draped else gap


@inlined
def _set_piece(piece: Record, source: Record, line: Line, start: float, end: float) -> None:
    x, y, dx, dy = line
    z, dz = (source.height, source.climb) if source.draped else (source.z, source.dz)
    piece.x, piece.y, piece.z = x + dx * start, y + dy * start, z + dz * start
    piece.dx, piece.dy, piece.dz = dx * (end - start), dy * (end - start), dz * (end - start)


@compiled
def _cut_line(
    walls: np.ndarray, beam: Record, sectors: np.ndarray, receiver: Record,
    source: Record, line: Line, start: float, end: float, width: float, pieces: np.ndarray, count: int,
) -> int:  # fmt: skip
    """Append the pieces of a line between the shares `start` and `end` of it; return the new count."""
    x, y, dx, dy = line
    length = source.length if source.length > 0.0 else math.sqrt(dx * dx + dy * dy)
    while start < end - 1e-12:
        stop, guess, _ = _next_stretch(walls, beam, sectors, receiver.z, line, source.z, source.dz, start, end)
        while start < stop:
            if count >= len(pieces) - 1:
                return FULL
            squared = (x + dx * start - beam.x) ** 2 + (y + dy * start - beam.y) ** 2
            step = 0.7 * _LONGEST * math.sqrt(squared + max(_gap(source, receiver, start), NEAREST) ** 2) / length
            until = stop if stop - start < 1.2 * step else start + step
            t = (start + until) / 2.0
            squared = (x + dx * t - beam.x) ** 2 + (y + dy * t - beam.y) ** 2
            distance = math.sqrt(squared + max(_gap(source, receiver, t), NEAREST) ** 2)
            piece = pieces[count]
            _set_piece(piece, source, line, start, until)
            piece.amount = (until - start) * length * width
            piece.span = (until - start) * length / distance
            piece.guess = piece.amount * guess / (distance * distance * (1.0 + distance / 500.0))
            count, start = count + 1, until
    return count


@compiled
def _add_points(emitters: Emitters, reach: float, finder: Finder, b: int, count: int) -> int:
    """Append the point sources in beam b; return the new count."""
    beam = finder.beams[b]
    for index in finder.found[: query(emitters.points, beam, reach, finder.found)]:
        source = emitters.sources[index]
        start, end = clip(beam, reach, source.x, source.y, 0.0, 0.0)
        if start < end:
            if count >= len(finder.pieces) - 1:
                return FULL
            piece = finder.pieces[count]
            _set_piece(piece, source, (source.x, source.y, 0.0, 0.0), 0.0, 0.0)
            piece.amount, piece.span, piece.guess, piece.beam, piece.source = 1.0, 0.0, 0.0, b, index
            count += 1
    return count


@compiled
def _add_extended(
    site: Site, emitters: Emitters, search: Search, finder: Finder, receiver: Record,
    b: int, sectors: np.ndarray, hits: int, count: int,
) -> int:  # fmt: skip
    """Append the pieces of the lines and areas `finder.found[:hits]` in beam b; return the new count."""
    beam, pieces, strips = finder.beams[b], finder.pieces, finder.strips
    for index in finder.found[:hits]:
        source, before, lines = emitters.sources[index], count, 1
        if source.form == AREA_SOURCE:
            angle = math.atan2(source.y - beam.y, source.x - beam.x)
            frame = (beam.x, beam.y, math.cos(angle), math.sin(angle))
            sides, gap = emitters.sides[source.first_side : source.last_side], _gap(source, receiver, 0.0)
            lines = hatch(sides, frame, max(gap, NEAREST), search.hatching, finder.crossings, strips)
            if lines == FULL:
                return FULL
        else:
            strips[0].x, strips[0].y, strips[0].dx, strips[0].dy = source.x, source.y, source.dx, source.dy
            strips[0].width = 1.0
        for strip in strips[:lines]:
            line, width = (strip.x, strip.y, strip.dx, strip.dy), strip.width * beam.weight
            start, end = clip(beam, search.reach, strip.x, strip.y, strip.dx, strip.dy)
            if beam.panel >= 0:
                eye, begin = (receiver.x, receiver.y, receiver.z), (strip.x, strip.y, source.z)
                low, high = clip_to_view(site.panels[beam.panel], eye, begin, (strip.dx, strip.dy, source.dz))
                start, end = max(start, low), min(end, high)
            if start >= end:
                continue
            count = _cut_line(
                site.blocks.walls, beam, sectors, receiver, source, line, start, end, width, pieces, count
            )
            if count == FULL:
                return FULL
        for k in range(before, count):
            pieces[k].beam, pieces[k].source = b, index
    return count


@compiled
def _add_beams(
    site: Site, finder: Finder, receiver: Record, reach: float, b: int, sectors: np.ndarray, count: int
) -> int:
    """Append the beams that the walls in beam b reflect; return the new count."""
    beams, walls = finder.beams, site.blocks.walls
    beam = beams[b]
    for w in finder.found[: query(site.reflectors, beam, reach, finder.found)]:
        wall = walls[w]
        if distance_in_front(wall, beam.x, beam.y) < 1e-4 or w == beam.wall:
            continue
        line = (wall.x, wall.y, wall.ux * wall.length, wall.uy * wall.length)
        start, end = clip(beam, reach, line[0], line[1], line[2], line[3])
        while start < end - 1e-12:
            if count >= len(beams):
                return FULL
            stop, screen = end, (0.0, 0.0)
            if len(sectors) > 0:
                # A ray strikes below the top, on its way down to a source.
                z = min(wall.top, receiver.z)
                stop, _, screen = _next_stretch(walls, beam, sectors, receiver.z, line, z, 0.0 * z, start, end)
            reflect(beams, b, walls, w, start, stop, beams[count])
            beams[count].screen_distance, beams[count].screen_z = screen
            count, start = count + 1, stop
    return count


@compiled
def find_pieces(site: Site, emitters: Emitters, search: Search, finder: Finder, receiver: Record) -> int:
    """Fill `finder.beams` and `finder.pieces` for a receiver; return the count of pieces."""
    walls, any_extended = site.blocks.walls, len(emitters.extended.items) > 0
    beams = 2 + 2 * len(site.panels)
    for k in range(-1, len(site.panels)):
        apex = (receiver.x, receiver.y, receiver.z)
        apex = apex if k < 0 else image_in(site.panels[k], apex)
        start_beams(finder.beams[2 * k + 2 :], apex[0], apex[1], search.heading, k)
    b = count = widen(0)
    while b < beams:
        beam, sectors = finder.beams[b], widen(0)
        last = beam.order == search.order or beam.panel >= 0
        if last and any_extended and b > 0 and finder.beams[b - 1].order < beam.order and search.beams < math.inf:
            thin_beams(emitters, search, finder, receiver, count, b, beams)
        if len(emitters.points.items) > 0:
            count = _add_points(emitters, search.reach, finder, b, count)
        if any_extended and beam.weight > 0.0 and count != FULL:
            hits = query(emitters.extended, beam, search.reach, finder.found)
            if beam.panel >= 0:
                finder.sectors[0].high, finder.sectors[0].first, finder.sectors[0].highest, sectors = 1.0, -1, -1, 1
            elif hits > 0 or not last:
                # The less of a beam reaches the receiver, the less a gap in it can matter.
                finest = search.gap / beam_passing(beam, receiver.z, max(beam.near, beam.screen_distance))
                eye = (receiver.triangle if b < 2 else widen(walls[beam.wall].triangle), receiver.z, search.reach)
                sectors = divide(site.mesh, walls, beam, eye, finest, _WIDEST, finder.sectors)
            if sectors == FULL:
                return FULL
            count = _add_extended(site, emitters, search, finder, receiver, b, finder.sectors[:sectors], hits, count)
        if count != FULL and not last:
            beams = _add_beams(site, finder, receiver, search.reach, b, finder.sectors[:sectors], beams)
        if count == FULL or beams == FULL:
            return FULL
        b += 1
    return count
