"""The geometry of a path under both conditions: BUB 5.5. Nothing here is done per band but reflection losses."""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry import lateral
from noisemap.geometry.beams import wide_enough
from noisemap.geometry.detours import Sight, find_way
from noisemap.geometry.ground_line import fit_section, mirror
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.rubber_band import (
    Place,
    band_length,
    bend,
    detour_over,
    nearest_corner,
    path_difference,
    place,
    stretch,
)
from noisemap.geometry.walls import top_at
from noisemap.kernels.cnossos.bands import diffraction
from noisemap.kernels.cnossos.setup import ALWAYS, BANDS, FAVOURABLE, HOMOGENEOUS, NEVER, Cnossos
from noisemap.kernels.cnossos.train import reflect_at_train
from noisemap.kernels.journal import Journal, note_ray
from noisemap.kernels.paths import DIRECT, LEFT, REFLECTION, RIGHT, TracedPath, by_direction, hidden_by, note_direction
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.workspace import Tracer, scratch_of
from noisemap.kernels.world import NEAREST, SiteGeometry

_LEAST_REFLECTOR = 0.5  # m, in width and in height: 5.5.1.4
_ON_LINE = 1e-4  # m; a point on its mean ground line counts as above it


@inlined
def _curvature(distance: float) -> float:
    """Return 1/Γ: eq. 5.20."""
    return 1.0 / max(1000.0, 8.0 * distance)


@compiled
def _start_ray(
    setup: Cnossos, ray: Record, path: TracedPath, receiver: Record, condition: int, distance: float
) -> None:
    """Fill in a ray with no edge and no reflection."""
    ray.sample, ray.condition, ray.g_source, ray.length = path.sample, condition, path.g, distance
    ray.detours = 0
    ray.curvature = _curvature(distance) if condition == FAVOURABLE else 0.0
    ray.spreading = 10.0**-1.1 / max(distance, NEAREST) ** 2  # eq. 5.30
    by_direction(setup.favourable, receiver.x - path.source[0], receiver.y - path.source[1], ray.share)
    if condition == HOMOGENEOUS:
        for period in range(PERIOD_COUNT):
            ray.share[period] = 1.0 - ray.share[period]  # eq. 5.3
    for period in range(PERIOD_COUNT):
        ray.lasting[period] = 1.0
    ray.edges, ray.e, ray.delta_images = 0, 0.0, 0.0
    ray.delta = ray.delta_main = ray.delta_source = ray.delta_receiver = ray.delta_lateral = NEVER
    for band in range(BANDS):
        ray.reflectance[band] = ray.retro[band] = ray.train[band] = 1.0


@compiled
def _reflect(setup: Cnossos, site: SiteGeometry, route: np.ndarray, band: np.ndarray, ray: Record) -> bool:
    """Put in the losses at the reflectors (eq. 5.54, 5.55); return whether the ray strikes them all."""
    foreshortening = route[0].distance / ray.length
    for k in range(1, len(route) - 1):
        turn = route[k]
        wall = site.blocks.walls[turn.wall]
        top = top_at(wall, turn.x, turn.y)
        detour = detour_over(band, len(band), (turn.distance, top), ray.curvature)
        if detour < 0.0 or (top - turn.surface) * foreshortening < _LEAST_REFLECTOR - 1e-6:
            return False
        for b in range(BANDS):
            ray.reflectance[b] *= site.reflectance[wall.face, b]
            ray.retro[b] *= diffraction(f32(-detour), setup.bands[b].wavelength, ONE)
    return True


@compiled
def _diffract(
    setup: Cnossos, profile: np.ndarray, source: Place, receiver: Place, first: int, last: int, ray: Record
) -> None:
    """Fill in both sides and the path differences, for the edges `profile[first]` to `profile[last]`."""
    one, other = place(profile[first]), place(profile[last])
    near, far = ray.source_side, ray.receiver_side
    fit_section(profile, widen(0), first, source[1], one[1], near)
    fit_section(profile, last, len(profile) - 1, other[1], receiver[1], far)
    source_image, receiver_image = mirror(near, source[0], source[1]), mirror(far, receiver[0], receiver[1])
    source_low, receiver_low = near.start_height < -_ON_LINE, far.end_height < -_ON_LINE

    ray.delta = path_difference(source, one, other, receiver, ray.e, ray.curvature)
    ray.delta_main = ray.delta_source = ray.delta_receiver = ray.delta
    if not (source_low or (setup.german and near.end_height < -_ON_LINE)):
        ray.delta_source = path_difference(source_image, one, other, receiver, ray.e, ray.curvature)
    if not (receiver_low or (setup.german and far.start_height < -_ON_LINE)):
        ray.delta_receiver = path_difference(source, one, other, receiver_image, ray.e, ray.curvature)
    if not setup.german and (source_low or receiver_low):
        start, end = source_image if source_low else source, receiver_image if receiver_low else receiver
        ray.delta_main = path_difference(start, one, other, end, ray.e, ray.curvature)
    if ray.delta_images != ALWAYS:
        ray.delta_images = path_difference(source_image, one, other, receiver_image, ray.e, ray.curvature)


@compiled
def _over_the_top(setup: Cnossos, profile: np.ndarray, band: np.ndarray, ray: Record) -> None:
    """Fill in the path in the vertical plane: 5.5.1.1, 5.5.1.2."""
    knots = len(band)
    source, receiver = place(band[0]), place(band[knots - 1])
    if knots > 2:
        ray.edges, ray.e, ray.delta_images = knots - 2, band_length(band, widen(1), knots - 2, ray.curvature), ALWAYS
        _diffract(setup, profile, source, receiver, band[1].point, band[knots - 2].point, ray)
        return
    fit_section(profile, widen(0), len(profile) - 1, source[1], receiver[1], ray.whole)
    corner, delta = nearest_corner(profile, source, receiver, ray.curvature, 0.0, True)
    if delta > -setup.bands[0].wavelength / 20.0:
        ray.edges = 1
        _diffract(setup, profile, source, receiver, corner, corner, ray)


@compiled
def _round_the_sides(
    setup: Cnossos, site: SiteGeometry, tracer: Tracer, receiver: Record, path: TracedPath,
    rays: np.ndarray, count: int, journal: Journal,
) -> int:  # fmt: skip
    """Append the lateral rays (5.5.1.3); return the new count."""
    source, end = path.source, (receiver.x, receiver.y, receiver.z)
    profile = tracer.profile[path.first :]
    distance = math.hypot(profile[len(profile) - 1].x, receiver.z - source[2])
    heights, direct = (source[2] - profile[0].ground, receiver.height), count - 2
    for condition in range(2):
        curvature = _curvature(distance) if condition == FAVOURABLE else 0.0
        listed, screened = lateral.pierced(profile, source[2], receiver.z, curvature, 0.0, tracer.obstacles)
        if listed == 0 or lateral.terrain_blocks(profile, source[2], receiver.z, curvature, 0.0):
            continue
        here, top = widen(receiver.triangle), rays[direct + condition].delta
        sight = Sight(source, end, heights, here, curvature, listed, screened, top, math.inf, setup.through_buildings)
        for kind in (LEFT, RIGHT):
            side = lateral.LEFT if kind == LEFT else lateral.RIGHT
            turns, first = find_way(site.mesh, site.blocks, site.bodies, sight, side, scratch_of(tracer))
            if turns == 0:
                continue
            route, ground = tracer.route[:turns], tracer.edges[first:]
            ray = rays[count]
            _start_ray(setup, ray, path, receiver, condition, distance)
            ray.kind, ray.detours = kind, condition == HOMOGENEOUS
            ray.length, ray.e = lateral.measure(route, source, end)
            ray.delta_lateral = max(ray.length - distance, 0.0)
            fit_section(ground, widen(0), len(ground) - 1, source[2], receiver.z, ray.whole)
            lateral.lift(route, source, end, tracer.band)
            note_direction(ray, route, tracer.band)
            note_ray(journal, count, route, ground, tracer.band[: len(route)])
            count += 1
    return count


@compiled
def describe(
    setup: Cnossos, site: SiteGeometry, tracer: Tracer, beams: np.ndarray, receiver: Record, path: TracedPath,
    rays: np.ndarray, count: int, journal: Journal,
) -> int:  # fmt: skip
    """Append the rays of a traced path to `rays[:count]`; return the new count."""
    route, profile, walls = tracer.route[: path.turns], tracer.profile[path.first :], site.blocks.walls
    reflected = path.turns > 2
    if reflected and not wide_enough(beams, path.beam, walls, route, _LEAST_REFLECTOR - 1e-6):
        return count
    distance = math.sqrt(route[0].distance ** 2 + (receiver.z - path.source[2]) ** 2)
    knots = stretch(profile, path.source[2], receiver.z, 0.0, tracer.band)
    blocked = knots > 2
    for condition in range(2):
        ray = rays[count]
        _start_ray(setup, ray, path, receiver, condition, distance)
        ray.kind = REFLECTION if reflected else DIRECT
        if condition == FAVOURABLE:
            knots = bend(tracer.band, knots, ray.curvature)
        band = tracer.band[:knots]
        if reflected and not _reflect(setup, site, route, band, ray):
            break  # a curved ray is higher still
        _over_the_top(setup, profile, band, ray)
        ray.hidden = hidden_by(profile, band)
        if path.track[2] > 0.0 and setup.train_reflections > 0:
            if condition == HOMOGENEOUS:
                reflect_at_train(setup, site, route, profile, receiver, path, ray.train)
            for b in range(BANDS):
                ray.train[b] = rays[count - condition].train[b]
        if path.is_directional:
            note_direction(ray, route, band)
        note_ray(journal, count, route, profile, band)
        count += 1
    if blocked and path.is_point and setup.lateral and not reflected:
        count = _round_the_sides(setup, site, tracer, receiver, path, rays, count, journal)
    return count
