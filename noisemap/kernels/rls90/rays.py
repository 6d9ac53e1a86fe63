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


class Rls90(NamedTuple):
    """The method has no settings."""

    bands: np.ndarray = np.zeros(1)  # its one A-weighted value


@compiled
def describe(
    setup: Rls90, site: SiteGeometry, tracer: Tracer, beams: np.ndarray, receiver: Record, path: TracedPath,
    rays: np.ndarray, count: int, journal: Journal,
) -> int:  # fmt: skip
    """Append the ray of a traced path to `rays[:count]`; return the new count."""
    route, profile, ray = tracer.route[: path.turns], tracer.profile[path.first :], rays[count]
    band = tracer.band[: stretch(profile, path.source[2], receiver.z, 0.0, tracer.band)]
    ray.sample, ray.kind, ray.condition, ray.detours, ray.reflectance = path.sample, DIRECT, 0, 0, 1.0
    ray.hidden = hidden_by(profile, band)
    if path.turns > 2:
        turn, wall = route[1], site.blocks.walls[route[1].wall]
        top = top_at(wall, turn.x, turn.y)
        if detour_over(band, len(band), (turn.distance, top), 0.0) < 0.0 or top - turn.surface < 0.3 * math.sqrt(
            turn.distance
        ):
            return count
        ray.kind, ray.reflectance = REFLECTION, site.reflectance[wall.face, 0]

    s = ray.length = max(math.sqrt(route[0].distance ** 2 + (receiver.z - path.source[2]) ** 2), NEAREST)
    ray.spreading = 10.0 ** (1.12 - s / 2000.0) / (s * s)  # eq. 21
    ray.hm, ray.ground, ray.kw, ray.screen = 0.0, 0.0, 1.0, 1.0
    way = ray.top
    measure_band(band, way)
    if len(band) > 2:
        ray.kw = weather_factor(max(way.before, way.after) + way.e, min(way.before, way.after), s, way.z)
        ray.screen = weighted_screen(way.z * ray.kw)
    else:
        ray.hm = mean_height(profile, path.source[2], receiver.z)
        ray.ground = -alternative_ground(ray.hm, s)
    for period in range(PERIOD_COUNT):
        ray.share[period], ray.lasting[period] = 1.0, receiver.surcharge[period]  # eq. 2
    note_ray(journal, count, route, profile, band)
    return count + 1


@compiled
def attenuate(setup: Rls90, rays: np.ndarray, columns: Record, transfer: np.ndarray) -> None:
    """Eq. 20, 23."""
    for row in range(len(rays)):
        ray = rays[row]
        transfer[row, 0] = ray.spreading * ray.reflectance * 10.0 ** (ray.ground / 10.0) / ray.screen
