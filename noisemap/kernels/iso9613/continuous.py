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
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.lateral import Point
from noisemap.geometry.mesh import Blocks
from noisemap.geometry.rubber_band import path_difference, stretch
from noisemap.geometry.screen import NO_EDGE, measure_band, measure_top, set_way, weather_factor
from noisemap.kernels.iso9613.bands import screen, top_screen
from noisemap.kernels.iso9613.setup import CLOSED, Iso9613
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import Tracer
from noisemap.kernels.world import SiteGeometry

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
def _corners_of(town: Blocks, block: int, source: Point, receiver: Point, corners: np.ndarray, count: int) -> int:
    """Append the corners of a block's obstacles, each as if it reached up past the ray; return the new count.

    Parts that stay below the ray while another part is higher are left out: a garden wall does not widen its house.
    """
    members, level = town.members[town.members_from[block] : town.members_from[block + 1]], -math.inf
    for final in range(2):
        for member in members:
            walls = town.walls[town.walls_from[member] : town.walls_from[member + 1]]
            stop, highest = lateral.cut_walls(walls, source, receiver, True, corners, count), -math.inf
            for k in range(count, stop):
                highest = max(highest, corners[k].excess)
            level = max(level, highest)
            if final and highest >= (0.0 if level > 0.0 else level - 1.0):
                count = stop
    return count


@compiled
def _rate(
    setup: Iso9613, town: Blocks, tracer: Tracer, blocks: np.ndarray, terrain: np.ndarray,
    source: Point, receiver: Point, ray: Record,
) -> float:  # fmt: skip
    """Put 10^(-B/10) of some blocks together into `ray.trial`; return the smallest of their three detours.

    terrain : the knots of the band over the bare ground
    """
    count = widen(0)
    for block in blocks:
        count = _corners_of(town, block, source, receiver, tracer.corners, count)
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
    near, near_side = math.inf, 0.0
    if height == NO_EDGE:
        # The ray passes beside: the top at the nearest corner is carried on to it.
        edge = start
        for corner in corners:
            x, z = corner.along, source[2] + slope * corner.along
            detour = math.sqrt(x * x + corner.aside**2 + (z - source[2]) ** 2) - ray.length
            detour += math.sqrt((ray.dp - x) ** 2 + corner.aside**2 + (z - receiver[2]) ** 2)
            if 0.0 < x < ray.dp and detour < near:
                near, near_side, edge = (
                    detour,
                    lateral.RIGHT if corner.aside > 0.0 else lateral.LEFT,
                    (x, z + corner.excess),
                )
        if near > setup.bands[0].wavelength / 10.0:
            for b in range(len(setup.bands)):
                ray.trial[b] = 1.0
            return NO_EDGE
        found, height = _add_edge(edges, found, edge[0], edge[1]), path_difference(start, edge, edge, end, 0.0, 0.0)

    band = tracer.band[len(terrain) :]
    measure_band(band[: stretch(edges[:found], source[2], receiver[2], band)], ray.top)
    if ray.top.z == NO_EDGE:
        ray.top.z = height
    for side in (lateral.LEFT, lateral.RIGHT):
        way = ray.left if side == lateral.LEFT else ray.right
        turns = lateral.wrap(corners, side, source, receiver, tracer.route) if side != near_side else 2
        if turns > 2:
            length, e = lateral.measure(tracer.route[:turns], source, receiver)
            set_way(way, max(length - ray.length, 0.0), 0.0, e, 0.0)
        else:
            set_way(way, -near if side == near_side else CLOSED, 0.0, 0.0, 0.0)

    z = f32(ray.top.z * weather_factor(ray.top.before, ray.top.after, ray.length, ray.top.z))
    for b in range(len(setup.bands)):
        wavelength = setup.bands[b].wavelength
        # The ways round the ends do not escape the terrain.
        left = min(ONE / screen(f32(ray.left.z), f32(ray.left.e), wavelength), ray.terrain[b])
        right = min(ONE / screen(f32(ray.right.z), f32(ray.right.e), wavelength), ray.terrain[b])
        ray.trial[b] = min(ONE / top_screen(z, f32(ray.top.e), wavelength) + left + right, ONE)
    return min(height, ray.left.z, ray.right.z)


@compiled
def _rate_terrain(
    setup: Iso9613, tracer: Tracer, profile: np.ndarray, source: Point, receiver: Point, ray: Record
) -> int:
    """Put the screening by the bare ground into `ray.terrain`, its band into `tracer.band`; count its knots."""
    edges, count = tracer.edges, 0
    for k in range(len(profile)):
        if k == 0 or k == len(profile) - 1 or profile[k].x > profile[k - 1].x:
            edge = edges[count]
            edge.x, edge.z, edge.ground, edge.obstacle = profile[k].x, profile[k].ground, profile[k].ground, -1
            count += 1
    knots = stretch(edges[:count], source[2], receiver[2], tracer.band)
    measure_top(edges[:count], tracer.band[:knots], ray.top)
    z = f32(ray.top.z * weather_factor(ray.top.before, ray.top.after, ray.length, ray.top.z))
    for b in range(len(setup.bands)):
        ray.terrain[b] = ONE / top_screen(z, f32(ray.top.e), setup.bands[b].wavelength)
    return knots


@compiled
def screen_continuously(
    setup: Iso9613, site: SiteGeometry, tracer: Tracer, profile: np.ndarray, source: Point, receiver: Point, ray: Record
) -> None:
    """Fill in `ray.screening`, and the three ways of what screens most. Route and band are overwritten."""
    terrain = tracer.band[: _rate_terrain(setup, tracer, profile, source, receiver, ray)]
    ux, uy, _ = lateral.heading(source, receiver)
    wavelength, bands = setup.bands[0].wavelength, len(setup.bands)
    beside = math.sqrt(wavelength * ray.length / 20.0) + wavelength / 20.0  # where the detour is λ/10
    corridor = ((-uy, ux, -beside), (uy, -ux, -beside), (0.0, 0.0, -1.0))
    middle = ((source[0] + receiver[0]) / 2.0, (source[1] + receiver[1]) / 2.0)
    blocks, weights, count = tracer.obstacles, tracer.weights, widen(0)
    for w in tracer.walls[: query_region(site.walls, middle, ray.dp / 2.0 + wavelength, corridor, tracer.walls)]:
        count = lateral.note(blocks, count, site.blocks.block[site.blocks.walls[w].obstacle])

    for b in range(bands):
        ray.screening[b], ray.blend[b] = ray.terrain[b], 1.0
    shown, strongest = (ray.top.z, ray.top.e, CLOSED, 0.0, CLOSED, 0.0), ray.terrain[bands // 2]
    members = 0
    for k in range(count):
        block = blocks[k]
        depth = _rate(setup, site.blocks, tracer, blocks[k : k + 1], terrain, source, receiver, ray)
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
            _rate(setup, site.blocks, tracer, blocks[: k + 1], terrain, source, receiver, ray)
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
