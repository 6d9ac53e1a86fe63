"""The rays of a path: over the top, and round each side."""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry import lateral
from noisemap.geometry.detours import Sight, find_way
from noisemap.geometry.ground_line import mean_ground_factor, mean_height
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.rubber_band import detour_over
from noisemap.geometry.screen import set_way, weather_factor
from noisemap.geometry.walls import top_at
from noisemap.kernels.directivity import track_gain
from noisemap.kernels.ground import alternative_ground, solid_angle
from noisemap.kernels.journal import Journal, note_ray
from noisemap.kernels.paths import (
    DIRECT,
    LEFT,
    NOTHING_HIDDEN,
    REFLECTION,
    RIGHT,
    SHADOW_RIM,
    TracedPath,
    hidden_by,
    note_direction,
)
from noisemap.kernels.reflectors import admit, cosine_in_plan
from noisemap.kernels.schall03.edges import LOWEST, over_the_top
from noisemap.kernels.schall03.setup import Schall03
from noisemap.kernels.workspace import Tracer, scratch_of
from noisemap.kernels.world import NEAREST, SiteGeometry

_C2_TRACK, _C2_YARD = 40.0, 20.0


@compiled
def _reflect(site: SiteGeometry, route: np.ndarray, band: np.ndarray, ray: Record) -> bool:
    """Return whether the ray strikes all its walls."""
    level = route[0].distance / ray.length
    for k in range(1, len(route) - 1):
        turn, wall = route[k], site.blocks.walls[route[k].wall]
        top = top_at(wall, turn.x, turn.y)
        if detour_over(band, len(band), (turn.distance, top), 0.0) < 0.0:
            return False
        size, before = (
            min(wall.surface, top - turn.surface) * cosine_in_plan(route, k, wall) * level,
            turn.distance / level,
        )
        admit(site, wall.face, size, before, ray.length - before, ray)
    return True


@inlined
def _on_a_line(path: TracedPath) -> bool:
    return path.track[0] != 0.0 or path.track[1] != 0.0


@inlined
def _direct(path: TracedPath, route: np.ndarray, band: np.ndarray, ray: Record) -> None:
    """δ is an angle in space, to the ray as it leaves the source."""
    note_direction(ray, route, band)
    along = (ray.east * path.track[0] + ray.north * path.track[1]) / max(math.hypot(ray.east, ray.north), 1e-9)
    ray.gain = track_gain(1.0 - (along * math.cos(ray.elevation)) ** 2) if _on_a_line(path) else 1.0


@compiled
def _round_the_sides(
    site: SiteGeometry, tracer: Tracer, receiver: Record, path: TracedPath, rays: np.ndarray, row: int,
    journal: Journal,
) -> int:  # fmt: skip
    """Append the lateral ways after `rays[row]`; return how many."""
    source, end, profile = path.source, (receiver.x, receiver.y, receiver.z), tracer.profile[path.first :]
    if lateral.terrain_blocks(profile, source[2], receiver.z, 0.0, LOWEST):
        return 0
    listed, screened = lateral.pierced(profile, source[2], receiver.z, 0.0, LOWEST, tracer.obstacles)
    heights, top = (max(source[2] - profile[0].ground, 0.0), receiver.height), rays[row].way.z * rays[row].kmet
    sight = Sight(source, end, heights, widen(receiver.triangle), 0.0, listed, screened, top, math.inf, False)
    added = 0
    for kind in (LEFT, RIGHT):
        side = lateral.LEFT if kind == LEFT else lateral.RIGHT
        turns, first = find_way(site.mesh, site.blocks, site.bodies, sight, side, scratch_of(tracer))
        if turns == 0:
            continue
        added += 1
        rays[row + added] = rays[row]
        ray, route, band = rays[row + added], tracer.route[:turns], tracer.band
        length, e = lateral.measure(route, source, end)
        lateral.lift(route, source, end, band)
        before = math.hypot(band[1].x, band[1].z - band[0].z)
        set_way(ray.way, max(length - ray.length, 0.0), before, e, max(length - before - e, 0.0))
        ray.kind, ray.detours, ray.drefl = kind, 1, 0.0
        ray.kmet = weather_factor(before, ray.way.after, ray.length, ray.way.z)
        _direct(path, route, band, ray)
        note_ray(journal, row + added, route, tracer.edges[first:], band[:turns])
    return added


@compiled
def describe(
    setup: Schall03, site: SiteGeometry, tracer: Tracer, beams: np.ndarray, receiver: Record, path: TracedPath,
    rays: np.ndarray, count: int, journal: Journal,
) -> int:  # fmt: skip
    """Append the rays of a traced path to `rays[:count]`; return the new count."""
    route, profile, ray = tracer.route[: path.turns], tracer.profile[path.first :], rays[count]
    dp, z = route[0].distance, path.source[2]
    ray.sample, ray.kind, ray.condition, ray.detours = path.sample, REFLECTION if path.turns > 2 else DIRECT, 0, 0
    ray.length, ray.lowest = max(math.hypot(dp, receiver.z - z), NEAREST), math.inf
    for b in range(len(setup.bands)):
        ray.reflectance[b] = 1.0
    knots = over_the_top(site, tracer, receiver, path, ray)
    band = tracer.band[:knots]
    if not _reflect(site, route, band, ray) or ray.lowest <= setup.bands[len(setup.bands) - 1].wavelength:
        return count

    ray.spreading = 1.0 / (4.0 * math.pi * ray.length**2)  # eq. 11
    ray.solid_angle = solid_angle(dp, max(z - profile[0].ground, 0.0), receiver.height)
    ray.hm = mean_height(profile, z, receiver.z) * dp / ray.length  # eq. 15
    water = mean_ground_factor(profile, 0.0, dp)  # the mesh has 1 for water in the place of G
    ray.ground = alternative_ground(ray.hm, ray.length) - 3.0 * water  # eq. 13, 16
    ray.kmet = weather_factor(ray.way.before, ray.way.after, ray.length, ray.way.z)
    ray.c2 = _C2_TRACK if _on_a_line(path) else _C2_YARD
    for period in range(PERIOD_COUNT):
        ray.share[period] = ray.lasting[period] = 1.0
    _direct(path, route, band, ray)
    note_ray(journal, count, route, profile, band)
    ray.hidden = hidden_by(profile, band)
    if setup.lateral and path.turns == 2 and knots > 2 and dp > 1e-3 and ray.hidden == NOTHING_HIDDEN:
        ray.hidden = SHADOW_RIM
        count += _round_the_sides(site, tracer, receiver, path, rays, count, journal)
    return count + 1
