"""The continuous barrier rule: a German annex to DIN ISO 9613-2, extended so that a shadow's side has no step.

Each block of touching obstacles near the ray is rated alone, by its top and both ends. A ray passing beside it has a
negative detour round the near end, so the block fades out. The blocks that the ray pierces are also rated as one group,
in which a block counts the more, the deeper it is pierced. The strongest of these ratings holds. As each is continuous,
so is the result.
"""

import math

import numpy as np

from noisemap.geometry import lateral
from noisemap.geometry.box_tree import query_region
from noisemap.geometry.detours import NO_WAY, follow
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.lateral import Point
from noisemap.geometry.mesh import Blocks, Mesh
from noisemap.geometry.route import CLEARANCE
from noisemap.geometry.rubber_band import band_length, path_difference, place, ray_length, stretch
from noisemap.geometry.screen import BANK, NO_EDGE, measure_band, measure_top, set_way, weather_factor
from noisemap.geometry.visibility import shortest_way
from noisemap.geometry.walk import DECK
from noisemap.geometry.walls import middle_height
from noisemap.kernels.iso9613.bands import screen, top_screen
from noisemap.kernels.iso9613.setup import CLOSED, Iso9613
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import Tracer
from noisemap.kernels.world import SiteGeometry

_FADING = f32(10.0)  # times as fast as an edge screens, a way fades out in higher ground
_LOW = 1.0  # m; a part of a block that is this much lower than its highest is a low one
_FULL_MEMBER = 0.2  # m; a block that needs at least this detour on all three ways counts fully in a group


@inlined
def _add_edge(edges: np.ndarray, count: int, x: float, z: float) -> int:
    """Insert an edge into a profile whose first and last points are the feet of source and receiver."""
    slot = count
    while slot > 1 and (slot == count or edges[slot - 1].x > x):
        edges[slot].x, edges[slot].z, edges[slot].ground = edges[slot - 1].x, edges[slot - 1].z, edges[slot - 1].ground
        slot -= 1
    edges[slot].x, edges[slot].z = x, z
    return count + 1


@compiled
def _standing(town: Blocks, obstacle: int, profile: np.ndarray, source: Point, receiver: Point) -> float:
    """Return how far the profile has a raised obstacle above the ray.

    That is infinite if it counts as it is, and minus infinity if the ray may pass beneath it.
    """
    if not town.raised[obstacle]:
        return math.inf
    highest, (ux, uy, length) = -math.inf, lateral.heading(source, receiver)
    for point in profile:
        if point.obstacle == obstacle:
            highest = max(highest, point.z - lateral.altitude(source, receiver, point.x / length))
    if highest > -math.inf:
        return highest
    for wall in lateral.walls_of(town, obstacle):
        share = ((wall.x - source[0]) * ux + (wall.y - source[1]) * uy) / length
        if wall.underside > lateral.altitude(source, receiver, min(share, 1.0)):
            return -math.inf
    return math.inf


@compiled
def _lower(corners: np.ndarray, length: float, height: float) -> None:
    """Lower some walls until they are no more than `height` above the ray where it crosses them."""
    drop = 0.0
    for k in range(0, len(corners), 2):
        a, b = corners[k], corners[k + 1]
        share = lateral.crossing(a, b)
        if share >= 0.0 and 0.0 < a.along + (b.along - a.along) * share < length:
            drop = max(drop, a.excess + (b.excess - a.excess) * share - height)
    for corner in corners:
        corner.excess -= drop


@compiled
def _corners_of(
    town: Blocks, block: int, profile: np.ndarray, source: Point, receiver: Point, corners: np.ndarray, count: int
) -> tuple[int, bool]:
    """Append a block's corners, as if it reached up past the ray; return the new count, and whether all of it does.

    A garden wall does not widen its house: what is lower than the block's top counts only where it is above the ray.
    """
    members, highest = town.members[town.members_from[block] : town.members_from[block + 1]], (-math.inf, -math.inf)
    for member in members:
        if _standing(town, member, profile, source, receiver) > -math.inf:
            own = lateral.highest_top(lateral.walls_of(town, member), source, receiver)
            highest = own if own[0] > highest[0] else highest
    one_piece = True
    for member in members:
        most, before = _standing(town, member, profile, source, receiver), count
        if most > -math.inf:
            walls = lateral.walls_of(town, member)
            count, whole = lateral.cut_walls(walls, source, receiver, highest[1] - _LOW, corners, count)
            one_piece &= whole
            if most < math.inf:
                _lower(corners[before:count], profile[len(profile) - 1].x, most)
    return count, one_piece


@compiled
def _screened(corners: np.ndarray, source: Point, receiver: Point) -> tuple[float, float]:
    """Return from which to which distance the ray crosses walls in plan; the second is 0 if it crosses none."""
    nearest, farthest, length = math.inf, 0.0, lateral.heading(source, receiver)[2]
    for k in range(0, len(corners), 2):
        share = lateral.crossing(corners[k], corners[k + 1])
        x = corners[k].along + (corners[k + 1].along - corners[k].along) * share
        if share >= 0.0 and 0.0 < x < length:
            nearest, farthest = min(nearest, x), max(farthest, x)
    return nearest, farthest


@compiled
def _bare_band(
    profile: np.ndarray, source_z: float, receiver_z: float, edges: np.ndarray, band: np.ndarray
) -> tuple[int, int]:
    """Copy ground and decks into `edges`, which may hold the profile, and stretch a band over it; count both."""
    count, last = 0, (-1.0, 0.0)
    for k in range(len(profile)):
        x, ground = profile[k].x, profile[k].ground
        z = profile[k].z if profile[k].obstacle == DECK else ground
        if k == len(profile) - 1 or x > last[0] or abs(z - last[1]) > CLEARANCE:
            edge, last = edges[count], (x, z)
            edge.x, edge.z, edge.ground, edge.obstacle = x, z, ground, -1
            count += 1
    return count, stretch(edges[:count], source_z, receiver_z, BANK, band)


@compiled
def _ground_under(
    mesh: Mesh, here: int, route: np.ndarray, source_z: float, receiver_z: float, edges: np.ndarray, band: np.ndarray
) -> float:
    """Return the path difference over the bare ground along a route, 0 if that is clear."""
    first = follow(mesh, here, route, edges)
    if first == NO_WAY:
        return CLOSED
    knots = _bare_band(edges[first:], source_z, receiver_z, edges, band)[1]
    return _detour(band[:knots])


@inlined
def _detour(band: np.ndarray) -> float:
    last = len(band) - 1
    return max(band_length(band, widen(0), last, 0.0) - ray_length(place(band[0]), place(band[last]), 0.0), 0.0)


@compiled
def _rate(
    setup: Iso9613, site: SiteGeometry, tracer: Tracer, blocks: np.ndarray, profile: np.ndarray, terrain: np.ndarray,
    source: Point, eye: Record, ray: Record,
) -> float:  # fmt: skip
    """Put 10^(-B/10) of some blocks together into `ray.trial`; return the smallest of their three detours.

    terrain : the knots of the band over the bare ground
    """
    count, convex, receiver = widen(0), True, (eye.x, eye.y, eye.z)
    for block in blocks:
        count, one_piece = _corners_of(site.blocks, block, profile, source, receiver, tracer.corners, count)
        convex &= one_piece
    corners, edges, start, end = tracer.corners[:count], tracer.edges, (0.0, source[2]), (ray.dp, receiver[2])
    slope, found = (receiver[2] - source[2]) / ray.dp, len(terrain)
    for k in range(found):
        edges[k].x, edges[k].z = terrain[k].x, terrain[k].z

    height = NO_EDGE  # the largest path difference over any one edge
    for k in range(0, count, 2):
        a, b = corners[k], corners[k + 1]
        share = lateral.crossing(a, b)
        x = a.along + (b.along - a.along) * share
        if share >= 0.0 and 0.0 < x < ray.dp:
            edge = (x, source[2] + slope * x + a.excess + (b.excess - a.excess) * share)
            found, height = (
                _add_edge(edges, found, x, edge[1]),
                max(height, path_difference(start, edge, edge, end, 0.0, 0.0)),
            )
    near, near_side, screened = math.inf, 0.0, _screened(corners, source, receiver)
    if height == NO_EDGE:
        # The ray passes beside: the top at the nearest corner is carried on to it.
        edge, aside = start, 0.0
        for corner in corners:
            x, z = corner.along, source[2] + slope * corner.along
            detour = math.sqrt(x * x + corner.aside**2 + (z - source[2]) ** 2) - ray.length
            detour += math.sqrt((ray.dp - x) ** 2 + corner.aside**2 + (z - receiver[2]) ** 2)
            if 0.0 < x < ray.dp and detour < near:
                near, aside, edge = detour, corner.aside, (x, z + corner.excess)
        if near > setup.bands[0].wavelength / 10.0:
            for b in range(len(setup.bands)):
                ray.trial[b] = 1.0
            return NO_EDGE
        found, height = _add_edge(edges, found, edge[0], edge[1]), path_difference(start, edge, edge, end, 0.0, 0.0)
        near_side, screened = lateral.RIGHT if aside > 0.0 else lateral.LEFT, (edge[0], edge[0])
        corners = tracer.corners[: count + 2]  # and so is a wall, lest the far way slip through between
        corners[count].along = corners[count + 1].along = edge[0]
        corners[count].aside, corners[count + 1].aside = aside, near_side * CLEARANCE

    if height < -setup.bands[0].wavelength / 10.0 and len(terrain) == 2:
        ray.trial[:] = 1.0  # the ray passes so high that the top screens no band
        return NO_EDGE

    band = tracer.band[len(terrain) :]
    measure_band(band[: stretch(edges[:found], source[2], receiver[2], 0.0, band)], ray.top)
    if ray.top.z == NO_EDGE:
        ray.top.z = height
    buried, ahead = (0.0, 0.0), f32(_detour(terrain))
    for side in (lateral.LEFT, lateral.RIGHT):
        way = ray.left if side == lateral.LEFT else ray.right
        turns = (
            2
            if side == near_side
            else lateral.wrap(corners[:count], side, source, receiver, False, tracer.route)
            if convex
            else 0
        )
        if turns == 0:
            turns = shortest_way(corners, side, source, receiver, screened, math.inf, tracer.nodes, tracer.route)
        under = 0.0
        if turns > 2:
            route = tracer.route[:turns]
            length, e = lateral.measure(route, source, receiver)
            set_way(way, max(length - ray.length, 0.0), 0.0, e, 0.0)
            if not site.mesh.is_level:
                under = _ground_under(site.mesh, widen(eye.triangle), route, source[2], receiver[2], edges, band)
        else:
            set_way(way, -near if side == near_side else CLOSED, 0.0, 0.0, 0.0)
        buried = (under, buried[1]) if side == lateral.LEFT else (buried[0], under)

    z = f32(ray.top.z * weather_factor(ray.top.before, ray.top.after, ray.length, ray.top.z))
    for b in range(len(setup.bands)):
        wavelength = setup.bands[b].wavelength
        # The ways round the ends do not escape the terrain, and fade out where it is higher than under the ray.
        left = min(ONE / screen(f32(ray.left.z), f32(ray.left.e), wavelength), ray.terrain[b])
        right = min(ONE / screen(f32(ray.right.z), f32(ray.right.e), wavelength), ray.terrain[b])
        own = screen(_FADING * ahead, f32(0.0), wavelength)
        left *= min(own / screen(_FADING * f32(buried[0]), f32(0.0), wavelength), ONE)
        right *= min(own / screen(_FADING * f32(buried[1]), f32(0.0), wavelength), ONE)
        ray.trial[b] = min(ONE / top_screen(z, f32(ray.top.e), wavelength) + left + right, ONE)
    return min(height, ray.left.z, ray.right.z)


@compiled
def _rate_terrain(
    setup: Iso9613, tracer: Tracer, profile: np.ndarray, source: Point, receiver: Point, ray: Record
) -> int:
    """Put the screening by the bare ground into `ray.terrain`, its band into `tracer.band`; count its knots."""
    count, knots = _bare_band(profile, source[2], receiver[2], tracer.edges, tracer.band)
    measure_top(tracer.edges[:count], tracer.band[:knots], True, ray.top)
    z = f32(ray.top.z * weather_factor(ray.top.before, ray.top.after, ray.length, ray.top.z))
    for b in range(len(setup.bands)):
        ray.terrain[b] = ONE / top_screen(z, f32(ray.top.e), setup.bands[b].wavelength)
    return knots


@compiled
def screen_continuously(
    setup: Iso9613, site: SiteGeometry, tracer: Tracer, profile: np.ndarray, source: Point, eye: Record, ray: Record
) -> None:
    """Fill in `ray.screening`, and the three ways of what screens most. Route and band are overwritten."""
    receiver = (eye.x, eye.y, eye.z)
    terrain = tracer.band[: _rate_terrain(setup, tracer, profile, source, receiver, ray)]
    ux, uy, _ = lateral.heading(source, receiver)
    wavelength, bands = setup.bands[0].wavelength, len(setup.bands)
    beside = math.sqrt(wavelength * ray.length / 20.0) + wavelength / 20.0  # where the detour is λ/10
    corridor = ((-uy, ux, -beside), (uy, -ux, -beside), (0.0, 0.0, -1.0))
    middle = ((source[0] + receiver[0]) / 2.0, (source[1] + receiver[1]) / 2.0)
    blocks, weights, count = tracer.obstacles, tracer.weights, widen(0)
    for w in tracer.walls[: query_region(site.walls, middle, ray.dp / 2.0 + wavelength, corridor, tracer.walls)]:
        wall = site.blocks.walls[w]
        if middle_height(wall, site.mesh.triangles) >= BANK - 1e-6:
            count = lateral.note(blocks, count, site.blocks.block[wall.obstacle])

    for b in range(bands):
        ray.screening[b], ray.blend[b] = ray.terrain[b], 1.0
    shown, strongest = (ray.top.z, ray.top.e, CLOSED, 0.0, CLOSED, 0.0), ray.terrain[bands // 2]
    members = 0
    for k in range(count):
        block = blocks[k]
        depth = _rate(setup, site, tracer, blocks[k : k + 1], profile, terrain, source, eye, ray)
        for b in range(bands):
            ray.screening[b] = min(ray.screening[b], ray.trial[b])
        if ray.trial[bands // 2] < strongest:
            shown, strongest = _ways(ray), ray.trial[bands // 2]
        if depth > 0.0:  # the pierced ones move to the front, the deepest first
            weight, slot = min(depth / _FULL_MEMBER, 1.0), members
            while slot > 0 and weights[slot - 1] < weight:
                blocks[slot], weights[slot], slot = blocks[slot - 1], weights[slot - 1], slot - 1
            blocks[slot], weights[slot], members = block, weight, members + 1

    # In decibels, the group is the mean over all thresholds of weight of those blocks that are above it.
    for k in range(members if members > 1 else 0):
        step = weights[k] - (weights[k + 1] if k + 1 < members else 0.0)
        if step > 0.0:
            _rate(setup, site, tracer, blocks[: k + 1], profile, terrain, source, eye, ray)
            for b in range(bands):
                ray.blend[b] *= ray.trial[b] ** step
            if step > 0.5 and ray.trial[bands // 2] < strongest:
                shown = _ways(ray)
    for b in range(bands):
        ray.screening[b] = min(ray.screening[b], ray.blend[b])
    ray.top.z, ray.top.e, ray.left.z, ray.left.e, ray.right.z, ray.right.e = shown


@inlined
def _ways(ray: Record) -> tuple[float, float, float, float, float, float]:
    return ray.top.z, ray.top.e, ray.left.z, ray.left.e, ray.right.z, ray.right.e
