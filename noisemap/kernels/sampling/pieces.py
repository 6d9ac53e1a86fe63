"""What a receiver can hear: its beams, and the pieces of the sources in each."""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import clip, distance_in_front, reflect, start_beams
from noisemap.geometry.box_tree import query
from noisemap.geometry.jit import FULL, Record, compiled, inlined, widen
from noisemap.geometry.panels import clip_to_view, image_in
from noisemap.geometry.patches import narrow_to, next_passage
from noisemap.geometry.sectors import divide
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE, hatch
from noisemap.kernels.directivity import guess_gain, is_directional
from noisemap.kernels.sampling.clusters import cluster_power, rate_places
from noisemap.kernels.sampling.guess import beam_passing
from noisemap.kernels.sampling.horizon import FIRST_RING, lay_horizon, lay_shadows, ring_of
from noisemap.kernels.sampling.rings import Line, line_in_ring
from noisemap.kernels.sampling.shortlist import lay_outlines, lay_powers, list_sources, sources_in, thin_sources
from noisemap.kernels.sampling.stretches import cut_line, guess_point, height_gap, next_stretch, set_piece
from noisemap.kernels.sampling.thinning import facing_walls, thin_beams, thin_walls
from noisemap.kernels.workspace import HORIZON, Finder
from noisemap.kernels.world import ALL_PATHS, NEAREST, OFF_FACADE, TOUCHING, Emitters, Search, SiteGeometry

_SAME_WAY = 0.8  # the cosine of 37°
_IN_LINE = 0.99  # of 8°
_SLIVER = 1e-9  # bearing; whether a narrower beam exists depends on rounding
_NEXT_TO = 2.0  # m
_WIDEST = 0.1  # bearing; how far apart the views are that look for walls
_REFLECTED = 6.0  # times as wide as in direct beams, at most, for a gap to be looked for
_FEW_BEAMS = 24.0  # among so few, each may be all that is heard, and is looked at as closely as a direct one
_COARSER = 4.0  # in a beam so faint that it stands for several, gaps may be this much wider before they are looked for


@inlined
def _next_wanted(
    emitters: Emitters, search: Search, beam: Record, line: Line, start: float, end: float
) -> tuple[float, bool]:
    """Follow a line from `start` while its paths are wanted, or are not; return how far, and which."""
    if search.touching == ALL_PATHS or beam.order < search.least_order:
        return end, beam.order >= search.least_order
    stop, touches = next_passage(emitters.patches, beam, line, start, end)
    return stop, touches == (search.touching == TOUCHING)


@compiled
def _add_points(emitters: Emitters, search: Search, finder: Finder, b: int, count: int) -> int:
    """Append the point sources in beam b, each to get a path of its own; return the new count."""
    beam, reach = finder.beams[b], search.reach
    for index in finder.found[: query(emitters.points, beam, reach, finder.listed.marks, finder.found)]:
        source = emitters.sources[index]
        start, end = clip(beam, reach, source.x, source.y, 0.0, 0.0)
        if start < end and _next_wanted(emitters, search, beam, (source.x, source.y, 0.0, 0.0), 0.0, 1.0)[1]:
            if count >= len(finder.pieces) - 1:
                return FULL
            piece = finder.pieces[count]
            set_piece(piece, source, (source.x, source.y, 0.0, 0.0), 0.0, 0.0)
            piece.amount, piece.span, piece.guess, piece.cost_factor = 1.0, 0.0, 0.0, 1.0
            piece.beam, piece.source, piece.in_ring = b, index, 1.0
            count += 1
    return count


@compiled
def _add_listed(
    site: SiteGeometry, emitters: Emitters, search: Search, finder: Finder, receiver: Record,
    b: int, sectors: np.ndarray, hits: int, count: int,
) -> int:  # fmt: skip
    """Append the pieces of the listed sources `finder.found[:hits]` in beam b; return the new count."""
    beam, pieces, strips, walls = finder.beams[b], finder.pieces, finder.strips, site.blocks.walls
    for place in finder.found[:hits]:
        index, weight = finder.listed.extent[place], finder.listed.weight[place] * beam.weight
        source, before, lines = emitters.sources[index], count, 1
        if source.form == AREA_SOURCE:
            angle = math.atan2(source.y - beam.y, source.x - beam.x)
            frame = (beam.x, beam.y, math.cos(angle), math.sin(angle))
            sides, gap = emitters.sides[source.first_side : source.last_side], height_gap(source, receiver, 0.0)
            lines = hatch(sides, frame, max(gap, NEAREST), search.hatching * source.hatching, finder.crossings, strips)
            if lines == FULL:
                return FULL
        else:
            strips[0].x, strips[0].y, strips[0].dx, strips[0].dy = source.x, source.y, source.dx, source.dy
            strips[0].width = 1.0
        for strip in strips[:lines]:
            line, width = (strip.x, strip.y, strip.dx, strip.dy), strip.width * weight
            start, end = clip(beam, search.reach, strip.x, strip.y, strip.dx, strip.dy)
            if beam.panel >= 0 and source.form != POINT_SOURCE:
                eye, begin = (receiver.x, receiver.y, receiver.z), (strip.x, strip.y, source.z)
                low, high = clip_to_view(site.panels[beam.panel], eye, begin, (strip.dx, strip.dy, source.dz))
                start, end = max(start, low), min(end, high)
            while start < end:
                if count >= len(pieces) - 1:
                    return FULL
                first, (stop, is_wanted) = count, _next_wanted(emitters, search, beam, line, start, end)
                if is_wanted or (b < 2 and search.order > 0):  # the direct beams tell where the power lies
                    if source.form == POINT_SOURCE:
                        guess_point(walls, beam, sectors, receiver, source, weight, pieces[count])
                        count += 1
                    else:
                        count = cut_line(
                            walls, beam, sectors, receiver, source, line, start, stop, width, pieces, count
                        )
                if count == FULL:
                    return FULL
                for k in range(first, count):
                    pieces[k].in_ring = 1.0 * is_wanted
                start = stop
        for k in range(before, count):
            piece = pieces[k]
            piece.beam, piece.source = b, index
            if search.has_rim or search.inner > 0.0:
                piece.in_ring *= line_in_ring(search, (piece.x - beam.x, piece.y - beam.y, piece.dx, piece.dy))
            if is_directional(emitters.directivity, source):
                east, north = beam.x - piece.x - piece.dx / 2.0, beam.y - piece.y - piece.dy / 2.0
                rise = receiver.z - source.z - source.dz / 2.0
                piece.guess *= guess_gain(emitters.directivity, source, emitters.power[source.power], east, north, rise)
    return count


@inlined
def _is_own(wall: Record, receiver: Record) -> bool:
    """Whether a wall is the facade that the receiver stands before, whatever pieces and features that is drawn in."""
    facing = wall.uy * receiver.nx - wall.ux * receiver.ny
    if facing < _SAME_WAY or distance_in_front(wall, receiver.x, receiver.y) > receiver.standoff + OFF_FACADE:
        return False
    along = (receiver.x - wall.x) * wall.ux + (receiver.y - wall.y) * wall.uy
    return bool(facing > _IN_LINE or -_NEXT_TO < along < wall.length + _NEXT_TO)


@inlined
def _is_behind(wall: Record, beam: Record) -> bool:
    """Whether no part of a wall stands out from the one that a beam has left, as the other face of a barrier."""
    start = (wall.x - beam.x) * beam.fx + (wall.y - beam.y) * beam.fy
    return bool(max(start, start + wall.length * (wall.ux * beam.fx + wall.uy * beam.fy)) < beam.near + 1e-4)


@compiled
def _add_beams(
    site: SiteGeometry, patches: np.ndarray, search: Search, finder: Finder, receiver: Record,
    b: int, sectors: np.ndarray, hits: int, count: int,
) -> int:  # fmt: skip
    """Append the beams that the walls `finder.found[:hits]` reflect from beam b; return the new count."""
    beams, walls = finder.beams, site.blocks.walls
    beam, reach, is_selective = beams[b], search.reach, search.touching == TOUCHING
    is_narrowed = is_selective and beam.order + 1 == search.order
    for k in range(hits):
        w, weight = finder.found[k], finder.lots[k].weight if b < 2 else beam.onward
        wall = walls[w]
        if distance_in_front(wall, beam.x, beam.y) < 1e-4 or (
            _is_own(wall, receiver) if b < 2 else _is_behind(wall, beam)
        ):
            continue
        line = (wall.x, wall.y, wall.ux * wall.length, wall.uy * wall.length)
        start, end = clip(beam, reach, line[0], line[1], line[2], line[3])
        while start < end - 1e-12:
            if count >= len(beams):
                return FULL
            stop, touches = next_passage(patches, beam, line, start, end) if is_selective else (end, False)
            kept, screen, beams[count].touches = 1.0, (0.0, 0.0), touches
            if is_narrowed and not touches:  # most lead nowhere near, and are not worth cutting up
                reflect(beams, b, walls, w, start, stop, beams[count])
                if not narrow_to(patches, beams[count], reach):
                    start = stop
                    continue
            if len(sectors) > 0 and weight > 0.0:
                # A ray strikes below the top, on its way down to a source.
                z = min(wall.top - 2.0, receiver.z)
                stop, _, kept, screen = next_stretch(walls, beam, sectors, receiver.z, line, z, 0.0 * z, start, stop)
            reflect(beams, b, walls, w, start, stop, beams[count])
            beams[count].screen_distance, beams[count].screen_z = screen
            beams[count].weight = beams[count].onward = weight
            beams[count].kept = kept * (0.1 + 0.9 * site.reflectance[wall.face, site.reflectance.shape[1] // 2])
            is_wanted = not is_narrowed or narrow_to(patches, beams[count], reach)
            count, start = count + (is_wanted and beams[count].high - beams[count].low > _SLIVER), stop
    return count


@compiled
def _divide_beam(
    site: SiteGeometry, search: Search, beam: Record, receiver: Record, sectors: np.ndarray, coarser: float
) -> int:
    if beam.panel >= 0:
        sectors[0].high, sectors[0].first, sectors[0].highest = 1.0, -1, -1
        return 1
    # The less of a beam reaches the receiver, the less a gap in it can matter.
    finest = search.gap / beam_passing(beam, receiver.z, max(beam.near, beam.screen_distance))
    finest *= min(beam.weight if beam.weight > 0.0 else beam.onward, _COARSER) * coarser
    triangle = receiver.seen_from if beam.order == 0 else widen(site.blocks.walls[beam.wall].triangle)
    return divide(site.mesh, site.blocks.walls, beam, (triangle, receiver.z, search.reach), finest, _WIDEST, sectors)


@inlined
def _looks_narrowly(search: Search) -> bool:
    """Whether the direct beams are narrowed to the patches, and need no horizon."""
    return search.order == 0 and search.touching == TOUCHING


@compiled
def _start(
    site: SiteGeometry, emitters: Emitters, search: Search, finder: Finder, receiver: Record
) -> tuple[int, int, int]:
    """Lay the unreflected beams and the shortlist; return its count, and where each direct beam's sectors end."""
    eye, reach = finder.beams[0], search.reach
    for k in range(-1, len(site.panels)):
        apex = (receiver.x, receiver.y, receiver.z)
        apex = apex if k < 0 else image_in(site.panels[k], apex)
        start_beams(finder.beams[2 * k + 2 :], apex[0], apex[1], search.heading, k)
        reach = max(reach, search.reach + min(math.hypot(apex[0] - receiver.x, apex[1] - receiver.y), search.reach))
    listed = list_sources(emitters, eye, reach, search.exact_points, finder.listed)
    middle = end = widen(0)
    if _looks_narrowly(search):
        for b in range(2):
            finder.beams[b].weight = 1.0 * narrow_to(emitters.patches, finder.beams[b], search.reach)
        lay_outlines(emitters, eye, finder.listed, listed)
        return listed, middle, end
    for b in range(2 if listed > 0 else 0):
        count = _divide_beam(site, search, finder.beams[b], receiver, finder.sectors[end:], 1.0)
        if count == FULL:
            return FULL, middle, end
        middle, end = end, end + count
        half = finder.horizon[b * HORIZON // 2 : (b + 1) * HORIZON // 2]
        lay_horizon(site.blocks.walls, finder.beams[b], finder.sectors[middle:end], receiver.z, half)
    if listed > search.sources or (listed > 0 and search.order > 0 and search.beams < math.inf):
        lay_shadows(finder.horizon, receiver.z, search.reach, finder.shadows)
    outermost = ring_of(search.reach**2)
    if listed > search.sources and outermost >= FIRST_RING:
        listed = thin_sources(emitters, eye, finder.shadows, outermost, search.sources, finder.listed, listed)
    lay_outlines(emitters, eye, finder.listed, listed)
    return listed, middle, end


@compiled
def _first_walls(
    site: SiteGeometry, emitters: Emitters, search: Search, finder: Finder, receiver: Record,
    count: int, thinning: bool, keep_all: bool,
) -> tuple[int, float]:  # fmt: skip
    """Put the walls that reflect first into `finder.found`, with their lots; return their count and their rating.

    count : of the pieces in the direct beams
    keep_all : those that are not drawn stay, at a weight of 0
    """
    hits, rating = facing_walls(site, finder, search.reach), 0.0
    if thinning and hits > 0:
        for period in range(PERIOD_COUNT):
            finder.clusters[0].received[period] = receiver.background[period] / search.arriving + 1e-300
        cluster_power(emitters, finder.beams[0], finder.pieces[:count], finder.clusters[0])
        rate_places(search, finder.beams, finder.clusters[0])
        rating = thin_walls(site, search, finder, hits)
    kept = widen(0)
    for k in range(hits):
        weight = finder.lots[k].weight if thinning else 1.0
        finder.found[kept], finder.lots[kept].weight = finder.found[k], weight
        kept += keep_all | (weight > 0.0)
    return kept, rating


@compiled
def _keep_to_ring(pieces: np.ndarray, count: int) -> int:
    kept = 0
    for k in range(count):
        if pieces[k].in_ring > 0.0:
            pieces[k].amount, pieces[k].guess = (
                pieces[k].amount * pieces[k].in_ring,
                pieces[k].guess * pieces[k].in_ring,
            )
            if kept < k:
                pieces[kept] = pieces[k]
            kept += 1
    return kept


@compiled
def find_pieces(site: SiteGeometry, emitters: Emitters, search: Search, finder: Finder, receiver: Record) -> int:
    """Fill `finder.beams` and `finder.pieces` for a receiver; return the count of pieces."""
    listed, middle, end = _start(site, emitters, search, finder, receiver)
    if listed == FULL:
        return FULL
    direct = (finder.sectors[:middle], finder.sectors[middle:end])
    any_points = search.exact_points and len(emitters.points.items) > 0
    thinning, beams, rating = listed > 0 and search.beams < math.inf, 2 + 2 * len(site.panels), 0.0
    b = count = widen(0)
    while b < beams:
        beam, sectors = finder.beams[b], direct[min(b, 1)]
        if thinning and b > 0 and finder.beams[b - 1].order < beam.order:
            rating = thin_beams(site, search, finder, receiver, finder.beams[b:beams], rating, listed)
        reflects_on = (
            beam.order < search.order and beam.panel < 0 and (any_points or (listed > 0 and beam.onward > 0.0))
        )
        if any_points:
            count = _add_points(emitters, search, finder, b, count)
        if listed > 0 and count != FULL:
            hits = widen(0)
            if beam.weight > 0.0:
                hits = sources_in(finder.listed, listed, finder.beams[0], beam, search.reach, finder.found)
            if (b >= 2 or _looks_narrowly(search)) and (hits > 0 or (reflects_on and beam.onward > 0.0)):
                coarser = min(max(beams / _FEW_BEAMS, 1.0), _REFLECTED) if beam.order > 0 else 1.0
                divided = _divide_beam(site, search, beam, receiver, finder.sectors, coarser)
                if divided == FULL:
                    return FULL
                sectors = finder.sectors[:divided]
            if hits > 0:
                count = _add_listed(site, emitters, search, finder, receiver, b, sectors, hits, count)
        if count == FULL:
            return FULL
        if b == 1 and reflects_on:
            hits, rating = _first_walls(site, emitters, search, finder, receiver, count, thinning, any_points)
            if thinning and hits > 0:
                lay_powers(emitters, finder.clusters[0].received, finder.listed, listed)
            for k in range(2):
                if beams != FULL:
                    beams = _add_beams(site, emitters.patches, search, finder, receiver, k, direct[k], hits, beams)
        elif b > 1 and reflects_on:
            hits = query(site.reflectors, beam, search.reach, finder.listed.marks, finder.found)
            beams = _add_beams(site, emitters.patches, search, finder, receiver, b, sectors, hits, beams)
        if beams == FULL:
            return FULL
        b += 1
    is_whole = not (search.has_rim or search.inner > 0.0 or search.least_order > 0 or search.touching != ALL_PATHS)
    return count if is_whole else _keep_to_ring(finder.pieces, count)
