"""From a sample to the path that stands for it, and what every method's rays have in common."""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import distance_in_front, lay_route, leave_corners
from noisemap.geometry.beneath import NO_PATH, has_raised_wall, pass_bodies
from noisemap.geometry.bodies import find_spans
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.panels import strike
from noisemap.geometry.route import CLEARANCE, unfold
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.geometry.triangulation import ground_altitude, locate
from noisemap.kernels.workspace import Tracer
from noisemap.kernels.world import SiteGeometry

DIRECT, LEFT, RIGHT, REFLECTION = 0, 1, 2, 3
PATH_NAMES = ("direct", "left", "right", "reflection")
MOST_RAYS = 12  # of one sample: over the top and round both sides, from each height and under each condition
_LEAST_GAP = 0.01  # m; a nearer wall is part of a source whose power includes it: BUB chapter 4
# What may lie hidden in the stretch of line that a ray stands for: a gap in terrain or bodies, or a shadow's rim.
NOTHING_HIDDEN, TERRAIN_GAP, SHADOW_RIM = 0, 1, 2

# A ray is a path under one weather condition. Each method's record of it begins with these fields.
RAY_FIELDS = {
    "sample": "i4",
    "kind": "i4",
    "condition": "i4",
    "detours": "i4",  # how many lateral paths it adds to the count of paths
    "rail_source": "i4",  # which of a railway's sources, from the lowest
    "hidden": "i4",
    "east": "f8",  # in which direction it leaves a directional source
    "north": "f8",
    "elevation": "f8",  # rad
    "spreading": "f8",  # 10^(-Adiv/10)
    "share": ("f8", PERIOD_COUNT),  # with which the ray counts, by period
    "lasting": ("f8", PERIOD_COUNT),  # a further factor that only the A-weighted long-term level gets
}


class TracedPath(NamedTuple):
    """A path whose route and profile are in the tracer."""

    sample: int
    beam: int
    turns: int  # length of the route; 0 if there is no path, as from a source inside a building
    first: int  # where the profile begins
    source: tuple[float, float, float]
    g: float  # under the source
    is_point: bool  # the source was given as a point
    panel: int  # that reflects it, or -1
    panel_z: float  # altitude of that reflection
    is_directional: bool
    triangle: int  # under the source
    track: tuple[float, float, float]  # its direction in plan, and the source's height above the rail; 0 for no railway
    # A track in a yard has no direction.
    spans: int  # how many bodies it crosses in plan; -1 if none has any bearing on it, even as a reflector
    meets_body: bool


@inlined
def no_path() -> TracedPath:
    nothing, origin = widen(0), (0.0, 0.0, 0.0)
    return TracedPath(
        nothing, nothing, nothing, nothing, origin, 0.0, False, widen(-1), 0.0, False, nothing, origin, widen(-1), False
    )


@inlined
def hidden_by(profile: np.ndarray, band: np.ndarray) -> int:
    """Return TERRAIN_GAP if bare ground screens a path, else NOTHING_HIDDEN."""
    for k in range(1, len(band) - 1):
        if profile[band[k].point].obstacle < 0:
            return TERRAIN_GAP
    return NOTHING_HIDDEN


@inlined
def _altitude(source: Record, z: float, ground: float) -> float:
    return ground + z if source.draped else max(z, ground + source.height)


@compiled
def trace(
    site: SiteGeometry, tracer: Tracer, beams: np.ndarray, receiver: Record,
    source: Record, piece: Record, at: float, lift: float, sample: int, is_directional: bool,
) -> TracedPath:  # fmt: skip
    """Lay out the path in the vertical plane from `lift` metres above the point `at` of a piece."""
    x, y, z = piece.x + piece.dx * at, piece.y + piece.dy * at, piece.z + piece.dz * at
    route = tracer.route
    route[0].x, route[0].y, route[0].wall = receiver.x, receiver.y, -1
    turns, panel, panel_z = lay_route(beams, widen(piece.beam), (x, y), route), widen(beams[piece.beam].panel), 0.0
    if panel >= 0:
        below = site.mesh.triangles[locate(site.mesh.triangles, receiver.triangle, x, y)]
        start = (x, y, _altitude(source, z, ground_altitude(below, x, y)) + lift)
        struck, (px, py, panel_z) = strike(
            site.panels[panel], site.panel_sides, start, (receiver.x, receiver.y, receiver.z)
        )
        route[1].x, route[1].y, route[2].x, route[2].y, route[2].wall = px, py, x, y, -1
        turns = 3 if struck else 0
    elif turns > 2:
        gap = distance_in_front(site.blocks.walls[route[turns - 2].wall], x, y)
        if turns > 3:
            leave_corners(site.blocks.walls, route[:turns])
        if gap < (_LEAST_GAP if source.has_wall else 2.0 * CLEARANCE):
            turns = 0
    if turns == 0:
        return no_path()
    here, first = unfold(site.mesh, receiver.triangle, route[:turns], tracer.profile)
    triangle = site.mesh.triangles[here]
    z = _altitude(source, z, ground_altitude(triangle, x, y))
    if z < triangle.roof - 1e-6:
        turns = 0
    g, spans, met = triangle.g, widen(-1), False
    if turns > 0 and len(site.bodies.records) > 0:
        crossed, walls = find_spans(site.bodies, route[:turns], tracer.crossed), site.blocks.walls
        if crossed > 0 or has_raised_wall(walls, route[:turns]):
            spans, ends = crossed, (z + lift, receiver.z)
            first, met = pass_bodies(
                walls, route[:turns], tracer.profile, first, tracer.crossed.spans, spans, ends, tracer.band
            )
            turns, g = (0, g) if first == NO_PATH else (turns, tracer.profile[first].g)
    g = source.g if source.g >= 0.0 else g
    is_point, track = source.form == POINT_SOURCE, (0.0, 0.0, 0.0)
    if source.above_rail > 0.0:
        length = max(math.sqrt(source.dx**2 + source.dy**2), 1e-9)
        length = math.inf if source.in_yard else length
        track = (source.dx / length, source.dy / length, source.above_rail + lift)
    return TracedPath(
        sample, widen(piece.beam), turns, first, (x, y, z + lift), g, is_point, panel, panel_z, is_directional, here,
        track, spans, met,
    )  # fmt: skip


@inlined
def lifted(path: TracedPath, lift: float) -> TracedPath:
    """Return the same path from higher up above a track, which needs no further walk unless it crosses bodies."""
    source = (path.source[0], path.source[1], path.source[2] + lift)
    return TracedPath(
        path.sample, path.beam, path.turns, path.first, source, path.g, path.is_point, path.panel, path.panel_z,
        path.is_directional, path.triangle, (path.track[0], path.track[1], path.track[2] + lift), path.spans,
        path.meets_body,
    )  # fmt: skip


@compiled
def note_direction(ray: Record, route: np.ndarray, band: np.ndarray) -> None:
    """Note the direction from the source to the first point at which the ray is diffracted or reflected."""
    source, onward = route[len(route) - 1], route[len(route) - 2]
    ray.east, ray.north = onward.x - source.x, onward.y - source.y
    ray.elevation = math.atan2(band[1].z - band[0].z, band[1].x - band[0].x)


@compiled
def by_direction(table: np.ndarray, dx: float, dy: float, values: np.ndarray) -> None:
    """Read a value per period for sound that travels along (dx, dy).

    table : by period and direction, clockwise from north in equal steps; it is interpolated, so that no map has rays
    """
    count = table.shape[1]
    position = (math.atan2(dx, dy) / (2.0 * math.pi) + 1.0) * count if count > 1 else 0.0
    k = int(position)
    for period in range(PERIOD_COUNT):
        one, following = table[period, k % count], table[period, (k + 1) % count]
        values[period] = one + (following - one) * (position - k)


def only_where(mask: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a term by ray, and perhaps by band, with NaN where it does not apply."""
    mask, values = (array if array.ndim == 2 else array[:, None] for array in (mask, values))
    return np.where(mask, values, np.nan)
