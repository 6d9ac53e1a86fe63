"""A path by the segment method. There are no bands, so all is worked out here."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.ground_line import mean_height
from noisemap.geometry.jit import Record, compiled, record
from noisemap.geometry.rubber_band import detour_over, stretch
from noisemap.geometry.screen import WAY, measure_band, weather_factor, weighted_screen
from noisemap.geometry.walls import top_at
from noisemap.kernels.ground import alternative_ground
from noisemap.kernels.journal import Journal, note_ray
from noisemap.kernels.paths import DIRECT, RAY_FIELDS, REFLECTION, TracedPath, hidden_by
from noisemap.kernels.workspace import Tracer
from noisemap.kernels.world import NEAREST, SiteGeometry

RAY = record(
    **RAY_FIELDS,
    length="f8",  # s
    hm="f8",
    ground="f8",  # DBM [dB]
    top=WAY,
    kw="f8",
    screen="f8",  # 10^(Dz/10)
    reflectance="f8",  # 10^(DE/10)
)
COLUMNS = record(unused="f4")
_LOWEST_REFLECTOR = 1.0 - 1e-6  # m


class Rls(NamedTuple):
    of_2019: bool
    bands: np.ndarray = np.zeros(1)  # its one A-weighted value


@compiled
def _reflectance(setup: Rls, site: SiteGeometry, route: np.ndarray, band: np.ndarray) -> float:
    """Return what the walls of a route leave; 0 if the ray misses one, or one is too low."""
    left = 1.0
    for k in range(1, len(route) - 1):
        turn, wall = route[k], site.blocks.walls[route[k].wall]
        top = top_at(wall, turn.x, turn.y)
        least = 0.3 * math.sqrt(turn.distance)
        if setup.of_2019:
            nearer = min(route[k - 1].distance - turn.distance, turn.distance - route[k + 1].distance)
            least = max(0.3 * math.sqrt(nearer), _LOWEST_REFLECTOR)
        if detour_over(band, len(band), (turn.distance, top), 0.0) < 0.0 or top - turn.surface < least:
            return 0.0
        left *= site.reflectance[wall.face, 0]
    return left


@compiled
def describe(
    setup: Rls, site: SiteGeometry, tracer: Tracer, beams: np.ndarray, receiver: Record, path: TracedPath,
    rays: np.ndarray, count: int, journal: Journal,
) -> int:  # fmt: skip
    """Append the ray of a traced path to `rays[:count]`; return the new count."""
    route, profile, ray = tracer.route[: path.turns], tracer.profile[path.first :], rays[count]
    band = tracer.band[: stretch(profile, path.source[2], receiver.z, 0.0, tracer.band)]
    ray.sample, ray.kind, ray.condition, ray.detours, ray.reflectance = path.sample, DIRECT, 0, 0, 1.0
    ray.hidden = hidden_by(profile, band)
    if path.turns > 2:
        ray.kind, ray.reflectance = REFLECTION, _reflectance(setup, site, route, band)
        if ray.reflectance == 0.0:
            return count

    s = ray.length = max(math.sqrt(route[0].distance ** 2 + (receiver.z - path.source[2]) ** 2), NEAREST)
    at_a_metre = 1.0 / (2.0 * math.pi) if setup.of_2019 else 10.0**1.12
    ray.spreading = at_a_metre * 10.0 ** (-s / 2000.0) / (s * s)  # eq. 21; RLS-19, eq. 12, 13
    ray.hm, ray.ground, ray.kw, ray.screen = 0.0, 0.0, 1.0, 1.0
    way = ray.top
    measure_band(band, way)
    if len(band) > 2:
        ray.kw = weather_factor(max(way.before, way.after) + way.e, min(way.before, way.after), s, way.z)
        ray.screen = weighted_screen(way.z * ray.kw)
    if len(band) == 2 or setup.of_2019:
        ray.hm = mean_height(profile, path.source[2], receiver.z)
        if setup.of_2019:  # over the distance between the two feet
            dp = max(route[0].distance, 1e-6)
            ray.hm *= dp / math.hypot(dp, profile[len(profile) - 1].ground - profile[0].ground)
        ray.ground = -alternative_ground(ray.hm, s)
    for period in range(PERIOD_COUNT):
        ray.share[period], ray.lasting[period] = 1.0, receiver.surcharge[period]  # eq. 2
    note_ray(journal, count, route, profile, band)
    return count + 1


@compiled
def attenuate(setup: Rls, rays: np.ndarray, columns: Record, transfer: np.ndarray) -> None:
    """Eq. 20, 23; RLS-19, eq. 11."""
    for row in range(len(rays)):
        ray = rays[row]
        transfer[row, 0] = ray.spreading * ray.reflectance * min(10.0 ** (ray.ground / 10.0), 1.0 / ray.screen)
