"""The geometry of a path: ground regions, the ways over and round obstacles, and the size of reflectors."""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry import lateral
from noisemap.geometry.detours import Sight, find_way
from noisemap.geometry.ground_line import mean_ground_factor, mean_height
from noisemap.geometry.jit import Record, compiled, widen
from noisemap.geometry.panels import seen_from_panel
from noisemap.geometry.rubber_band import detour_over, stretch
from noisemap.geometry.screen import BANK, measure_band, measure_top, set_way, weather_factor
from noisemap.geometry.walls import top_at
from noisemap.kernels.ground import alternative_ground, solid_angle
from noisemap.kernels.iso9613.bands import top_screen
from noisemap.kernels.iso9613.continuous import screen_continuously
from noisemap.kernels.iso9613.covers import pass_through
from noisemap.kernels.iso9613.setup import CLOSED, CONTINUOUS, ISO_17534, Iso9613
from noisemap.kernels.journal import Journal, note_ray
from noisemap.kernels.paths import (
    DIRECT,
    LEFT,
    NOTHING_HIDDEN,
    REFLECTION,
    RIGHT,
    SHADOW_RIM,
    TracedPath,
    by_direction,
    hidden_by,
    note_direction,
)
from noisemap.kernels.reflectors import admit, cosine, cosine_in_plan
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import Tracer, scratch_of
from noisemap.kernels.world import NEAREST, SiteGeometry

_HIGH_SOURCE = 30.0  # m; the interim procedure for wind turbines is for higher ones
_WIDEST_SWING = 8.0  # of a lateral path, in times that of the top path: ISO/TR 17534-3, 5.2
_ON_THE_ROAD = 0.2  # m; the source region of a source this low is all carriageway


@compiled
def _reflect_at_walls(site: SiteGeometry, route: np.ndarray, band: np.ndarray, ray: Record) -> bool:
    """Return whether the ray strikes all its walls. Each is foreshortened along its own axes: ISO/TR 17534-3, T19."""
    stretched = ray.length / ray.dp
    for k in range(1, len(route) - 1):
        turn, wall = route[k], site.blocks.walls[route[k].wall]
        top = top_at(wall, turn.x, turn.y)
        if detour_over(band, len(band), (turn.distance, top), 0.0) < 0.0:
            return False
        in_plan = cosine_in_plan(route, k, wall)
        upright = cosine(in_plan * ray.dp, band[len(band) - 1].z - band[0].z)
        size, before = min(wall.surface * in_plan, (top - turn.surface) * upright), turn.distance * stretched
        admit(site, wall.face, size, before, ray.length - before, ray)
    return True


@compiled
def _reflect_at_panel(site: SiteGeometry, tracer: Tracer, receiver: Record, path: TracedPath, ray: Record) -> int:
    """Fill in length and screening of a ray that bends at a tilted surface; return its count of knots, or 0."""
    turn, panel, band = tracer.route[1], site.panels[path.panel], tracer.band
    if path.panel_z < turn.surface:
        return 0
    before = math.hypot(turn.distance, path.panel_z - path.source[2])
    after = math.hypot(ray.dp - turn.distance, path.panel_z - receiver.z)
    ray.length = before + after
    start, point = seen_from_panel(panel, path.source), seen_from_panel(panel, (turn.x, turn.y, path.panel_z))
    size = min(
        panel.length * cosine(start[2], start[0] - point[0]), panel.width * cosine(start[2], start[1] - point[1])
    )
    admit(site, 2 * (len(site.blocks.block) + path.panel), size, before, after, ray)
    # Each leg has its own string, and the one that is screened more counts.
    first = stretch(tracer.profile[path.first : turn.point + 1], path.source[2], path.panel_z, 0.0, band)
    second = stretch(tracer.profile[turn.point :], path.panel_z, receiver.z, 0.0, band[first - 1 :])
    measure_band(band[:first], ray.top)
    measure_band(band[first - 1 : first - 1 + second], ray.left)
    ray.top.after += after
    if ray.left.z > ray.top.z:
        set_way(ray.top, ray.left.z, before + ray.left.before, ray.left.e, ray.left.after)
    return first - 1 + second


@compiled
def _ground(setup: Iso9613, profile: np.ndarray, receiver: Record, path: TracedPath, ray: Record) -> None:
    hs, hr, dp = max(path.source[2] - profile[0].ground, 0.0), receiver.height, ray.dp
    ray.hs, ray.hr, ray.solid_angle = hs, hr, 1.0
    ray.hm = ray.g_source = ray.g_middle = ray.g_receiver = 0.0
    is_high = setup.interim and hs > _HIGH_SOURCE
    if setup.spectral:
        ray.g_source = path.g if hs < _ON_THE_ROAD else mean_ground_factor(profile, 0.0, min(30.0 * hs, dp))
        ray.g_receiver = mean_ground_factor(profile, dp - min(30.0 * hr, dp), dp)
        if dp > 30.0 * (hs + hr):
            ray.g_middle = mean_ground_factor(profile, 30.0 * hs, dp - 30.0 * hr)
    elif is_high:
        ray.agr = -3.0
    else:
        ray.hm = mean_height(profile, path.source[2], receiver.z)
        ray.agr, ray.solid_angle = alternative_ground(ray.hm, ray.length), solid_angle(dp, hs, hr)
    by_direction(setup.c0, receiver.x - path.source[0], receiver.y - path.source[1], ray.lasting)
    distant = 1.0 - 10.0 * (hs + hr) / dp if dp > 10.0 * (hs + hr) and not is_high else 0.0
    for period in range(PERIOD_COUNT):
        cmet = ray.lasting[period] * distant  # eq. 21, 22
        ray.share[period], ray.lasting[period] = 1.0, 10.0 ** (-cmet / 10.0) if cmet > 0.0 else 1.0


@compiled
def _round_the_sides(
    setup: Iso9613, site: SiteGeometry, tracer: Tracer, receiver: Record, path: TracedPath, knots: int,
    rays: np.ndarray, row: int, journal: Journal,
) -> int:  # fmt: skip
    """Fill in the lateral ways of `rays[row]`.

    For a journal or a directional source they become rays of their own; return how many.
    """
    source, end, ray = path.source, (receiver.x, receiver.y, receiver.z), rays[row]
    profile, rise = tracer.profile[path.first :], 0.0
    for knot in tracer.band[1 : knots - 1]:
        if profile[knot.point].obstacle < 0:
            return 0  # there is no way round terrain: ISO/TR 17534-3, 5.8
        rise = max(rise, ((knot.z - source[2]) * ray.dp - (receiver.z - source[2]) * knot.x) / ray.length)
    if lateral.terrain_blocks(profile, source[2], receiver.z, 0.0, BANK):
        return 0
    listed, screened = lateral.pierced(profile, source[2], receiver.z, 0.0, BANK, tracer.obstacles)
    widest = _WIDEST_SWING * rise if setup.rule == ISO_17534 else math.inf
    top = ray.top.z * ray.kmet
    sight = Sight(source, end, (ray.hs, ray.hr), widen(receiver.triangle), 0.0, listed, screened, top, widest, False)
    added = 0
    for kind in (LEFT, RIGHT):
        side = lateral.LEFT if kind == LEFT else lateral.RIGHT
        turns, first = find_way(site.mesh, site.blocks, site.bodies, sight, side, scratch_of(tracer))
        if turns == 0:
            continue
        route = tracer.route[:turns]
        length, e = lateral.measure(route, source, end)
        set_way(ray.left if kind == LEFT else ray.right, max(length - ray.length, 0.0), 0.0, e, 0.0)
        ray.detours += 1
        if len(journal.entries) == 0 and not path.is_directional:
            ray.part[kind] = 1.0
            continue
        added += 1
        lateral.lift(route, source, end, tracer.band)
        note_direction(rays[row + added], route, tracer.band)
        note_ray(journal, row + added, route, tracer.edges[first:], tracer.band[:turns])
    for k in range(1, added + 1):
        direction = rays[row + k].east, rays[row + k].north, rays[row + k].elevation
        rays[row + k] = ray
        rays[row + k].east, rays[row + k].north, rays[row + k].elevation = direction
        rays[row + k].detours = 0
        rays[row + k].kind = kind = LEFT if k == 1 and ray.left.z != CLOSED else RIGHT
        rays[row + k].part[DIRECT], rays[row + k].part[kind] = 0.0, 1.0
    return added


@compiled
def describe(
    setup: Iso9613, site: SiteGeometry, tracer: Tracer, beams: np.ndarray, receiver: Record, path: TracedPath,
    rays: np.ndarray, count: int, journal: Journal,
) -> int:  # fmt: skip
    """Append the ray of a traced path to `rays[:count]`; return the new count."""
    route, profile, ray = tracer.route[: path.turns], tracer.profile[path.first :], rays[count]
    ray.sample, ray.kind, ray.condition, ray.detours = path.sample, REFLECTION if path.turns > 2 else DIRECT, 0, 0
    ray.dp, ray.lowest = route[0].distance, math.inf
    for b in range(len(setup.bands)):
        ray.reflectance[b] = 1.0
    if path.panel >= 0:
        knots = _reflect_at_panel(site, tracer, receiver, path, ray)
        if knots == 0:
            return count
    else:
        ray.length = max(math.sqrt(ray.dp**2 + (receiver.z - path.source[2]) ** 2), NEAREST)
        knots = stretch(profile, path.source[2], receiver.z, BANK, tracer.band)
        if path.turns > 2 and not _reflect_at_walls(site, route, tracer.band[:knots], ray):
            return count
        measure_top(profile, tracer.band[:knots], setup.rule != ISO_17534, ray.top)
    if ray.lowest <= setup.bands[len(setup.bands) - 1].wavelength:
        return count

    ray.spreading = 10.0**-1.1 / ray.length**2  # eq. 7
    ray.kmet = weather_factor(ray.top.before, ray.top.after, ray.length, ray.top.z)
    set_way(ray.left, CLOSED, 0.0, 0.0, 0.0)
    set_way(ray.right, CLOSED, 0.0, 0.0, 0.0)
    ray.part[DIRECT], ray.part[LEFT], ray.part[RIGHT] = 1.0, 0.0, 0.0
    _ground(setup, profile, receiver, path, ray)
    ray.foliage = ray.site = ray.housing = 0.0
    if len(setup.covers) > 0:
        pass_through(setup.covers, profile, path.source[2], receiver.z, ray)
    if path.is_directional:
        note_direction(ray, route, tracer.band)
    note_ray(journal, count, route, profile, tracer.band[:knots])

    sideways = setup.lateral and path.turns == 2 and ray.dp > 1e-3
    ray.hidden = hidden_by(profile, tracer.band[:knots]) if path.panel < 0 else NOTHING_HIDDEN
    if sideways and knots > 2 and ray.hidden == NOTHING_HIDDEN:
        ray.hidden = SHADOW_RIM
    if setup.rule != CONTINUOUS:
        if sideways and knots > 2:
            count += _round_the_sides(setup, site, tracer, receiver, path, knots, rays, count, journal)
    elif sideways:
        screen_continuously(setup, site, tracer, profile, path.source, receiver, ray)
    else:
        for b in range(len(setup.bands)):
            ray.screening[b] = ONE / top_screen(f32(ray.top.z * ray.kmet), f32(ray.top.e), setup.bands[b].wavelength)
    return count + 1
