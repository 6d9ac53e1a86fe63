"""Sound that goes to and fro between a train and a wall beside it: Directive 2002/49/EC, Annex II, 2.5.6 (2021).

The text works in the section across the track. A ray that is oblique to it keeps its offset along the track.
"""

import math

import numpy as np

from noisemap.geometry.beams import distance_in_front
from noisemap.geometry.jit import Record, compiled, inlined, widen
from noisemap.geometry.mesh import Blocks
from noisemap.geometry.rubber_band import Place
from noisemap.geometry.walk import look
from noisemap.geometry.walls import underside_at
from noisemap.kernels.cnossos.bands import diffraction
from noisemap.kernels.cnossos.setup import BANDS, Cnossos
from noisemap.kernels.paths import TracedPath
from noisemap.kernels.simd import ONE, f32
from noisemap.kernels.world import SiteGeometry

_TO_RAIL = 0.75  # m from the middle of a track to the nearer rail head, where the train's side stands
_FARTHEST = 5.0  # times its height that a wall may stand away
_LOWEST = 0.5 - 1e-6  # m, as for any reflector
_LEAST_REFLECTANCE = 0.2
_ALONGSIDE = math.cos(math.radians(20.0))
_BEFORE = 1e-3  # m before a wall from where it is looked at


@inlined
def _distance(a: Place, b: Place) -> float:
    return math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)


@compiled
def _detour(source: Place, edge: Place, receiver: Place, offset: float) -> float:
    """Return δ [m] over an edge that runs along the track, negative if it is below the ray."""
    over = math.hypot(_distance(source, edge) + _distance(edge, receiver), offset)
    delta = over - math.hypot(_distance(source, receiver), offset)
    above = (edge[1] - source[1]) * (receiver[0] - source[0]) > (receiver[1] - source[1]) * (edge[0] - source[0])
    return delta if above else -delta


@compiled
def _add_images(
    setup: Cnossos,
    hs: float,
    foot: float,
    top: Place,
    receiver: Place,
    offset: float,
    reflectance: np.ndarray,
    gain: np.ndarray,
) -> None:
    """Add the images' energy, relative to the source's, to `gain`: eq. 2.5.39 to 2.5.48 with Cref = 1.

    foot : of the wall above the rail head [m]
    """
    direct, delta = _distance((0.0, hs), receiver) ** 2 + offset**2, f32(_detour((0.0, hs), top, receiver, offset))
    for n in range(1, setup.train_reflections + 1):
        if foot > max(hs, hs + (top[1] - hs) / (2.0 * n + 1.0)):
            break  # the ray strikes the bank that the wall stands on
        image = (-2.0 * n * top[0], hs)
        spreading = direct / (_distance(image, receiver) ** 2 + offset**2)
        own = f32(_detour(image, top, receiver, offset))
        lifted = (receiver[0], max(receiver[1], top[1] * (receiver[0] - image[0]) / (top[0] - image[0])))
        for b in range(BANDS):
            if reflectance[b] < _LEAST_REFLECTANCE - 1e-9:
                continue
            wavelength = setup.bands[b].wavelength
            energy = spreading * diffraction(delta, wavelength, ONE) / diffraction(own, wavelength, ONE)
            for i in range(1, n + 1):
                retro = _detour(image, (-(2.0 * i - 1.0) * top[0], top[1]), lifted, offset)
                energy *= reflectance[b] / diffraction(f32(-retro), wavelength, ONE)
            gain[b] += energy


@compiled
def _raised_wall(town: Blocks, obstacle: int, x: float, y: float) -> int:
    """Return the wall of a raised obstacle that a point lies just before, or -1. The mesh does not have those."""
    for w in range(town.walls_from[obstacle], town.walls_from[obstacle + 1]):
        wall = town.walls[w]
        along = (x - wall.x) * wall.ux + (y - wall.y) * wall.uy
        if 0.0 < distance_in_front(wall, x, y) < 4.0 * _BEFORE and -_BEFORE < along < wall.length + _BEFORE:
            return w
    return -1


@compiled
def reflect_at_train(
    setup: Cnossos, site: SiteGeometry, route: np.ndarray, profile: np.ndarray, receiver: Record, path: TracedPath,
    gain: np.ndarray,
) -> None:  # fmt: skip
    """Add to `gain`, by band, if the path's first leg crosses a wall that stands near the track and along it."""
    source, onward, (tx, ty, hs) = path.source, route[len(route) - 2], path.track
    if onward.distance < _TO_RAIL:
        return
    ux, uy = (onward.x - source[0]) / onward.distance, (onward.y - source[1]) / onward.distance
    across, rail_head = abs(ux * ty - uy * tx), source[2] - hs
    # Of several walls the first counts that hides at least half as much as any.
    top, foot, nearest, steepest, obstacle = (1.0, 0.0), 0.0, -1.0, 0.0, widen(0)
    for choosing in range(2):
        for k in range(1, len(profile)):
            point, before = profile[k], profile[k - 1]
            if point.x >= onward.distance or nearest >= 0.0:
                break
            corner = (point.x * across - _TO_RAIL, point.z - rail_head)
            if point.obstacle >= 0 and point.z - before.z >= _LOWEST and 0.0 < corner[0] <= _FARTHEST * corner[1]:
                steepest = max(steepest, corner[1] / corner[0])
                if choosing and corner[1] / corner[0] >= 0.5 * steepest:
                    top, foot, nearest = corner, before.z - rail_head, point.x - _BEFORE
                    obstacle = widen(point.obstacle)
    if nearest < 0.0:
        return
    x, y = source[0] + ux * nearest, source[1] + uy * nearest
    if site.blocks.raised[obstacle]:
        w = _raised_wall(site.blocks, obstacle, x, y)
    else:
        w = look(site.mesh, widen(path.triangle), x, y, ux, uy, -math.inf, 0.0, 2.0 * _BEFORE)[0]
    if w >= 0 and abs(site.blocks.walls[w].ux * tx + site.blocks.walls[w].uy * ty) > _ALONGSIDE:
        end = (route[0].distance * across - _TO_RAIL, receiver.z - rail_head)
        offset = route[0].distance * abs(ux * tx + uy * ty)
        foot = max(foot, underside_at(site.blocks.walls[w], x, y) - rail_head)
        _add_images(setup, hs, foot, top, end, offset, site.reflectance[site.blocks.walls[w].face], gain)


def caution(setup: Cnossos, sources: np.ndarray) -> float:
    """The gain comes and goes with each house along a track, which the estimate of the error does not foresee."""
    return 0.5 if setup.train_reflections > 0 and sources["above_rail"].any() else 1.0
