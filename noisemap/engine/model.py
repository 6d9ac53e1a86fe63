"""The arrays that the kernels read, built once for a layout."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.air import air_absorption
from noisemap.acoustics.bands import OCTAVES, a_factors, midband
from noisemap.acoustics.levels import PERIODS
from noisemap.engine.layout import Layout, Listeners
from noisemap.engine.sources import SourceSet
from noisemap.geometry.box_tree import build_tree
from noisemap.geometry.mesh import Zones, build_mesh
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE, SIDE, SOURCE
from noisemap.geometry.triangulation import probe_points
from noisemap.geometry.walls import wall_ends
from noisemap.kernels.cnossos.setup import set_up
from noisemap.kernels.methods import Setup
from noisemap.kernels.world import RECEIVER, Emitters, Search, Site, search_for
from noisemap.project.schema import Method, Settings


@dataclass(frozen=True)
class Model:
    method: Method
    bands: tuple[int, ...]
    setup: Setup
    site: Site
    emitters: dict[str, Emitters]  # by kind of source
    names: dict[str, np.ndarray]  # the id behind each of their records
    heading: float

    def search(self, target_error: float, finer: float = 1.0) -> Search:
        return search_for(target_error, self.method.max_distance, self.method.reflection_order, self.heading, finer)

    def receivers(self, listeners: Listeners) -> np.ndarray:
        """Return RECEIVER records of the listeners that are outdoors."""
        places = listeners.places[listeners.outdoors]
        receivers = np.zeros(len(places), RECEIVER)
        receivers["x"], receivers["y"], receivers["z"] = places.T
        receivers["height"] = listeners.height[listeners.outdoors]
        receivers["triangle"] = probe_points(self.site.mesh.triangles, places[:, :2])[0]
        return receivers


def build_model(layout: Layout) -> Model:
    scene, land = layout.scene, layout.land
    polygons, g = (shapely.force_2d(scene.ground.layer.shapes), scene.ground.g) if scene.ground else ([], [])
    zones = Zones(np.array(polygons, object), np.array(g), scene.settings.ground.default, roof=0.0)
    mesh, blocks = build_mesh(land.terrain, land.obstacles, zones, scene.bounds)
    reflectance = 1.0 - land.absorption
    reflecting = np.flatnonzero(reflectance.any(axis=1)[blocks.walls["obstacle"]])
    ends = wall_ends(blocks.walls[reflecting])
    site = Site(mesh, blocks, build_tree(ends.min(axis=1), ends.max(axis=1), reflecting), reflectance)

    kinds = {one.kind: [other for other in layout.sources if other.kind == one.kind] for one in layout.sources}
    emitters = {kind: _emitters(sets) for kind, sets in kinds.items()}
    names = {kind: np.concatenate([one.layer.ids[one.features] for one in sets]) for kind, sets in kinds.items()}
    heading = _heading(blocks.walls, list(emitters.values()))
    return Model(scene.settings.method, OCTAVES, _setup(scene.settings), site, emitters, names, heading)


def _setup(settings: Settings) -> Setup:
    weather = settings.atmosphere
    air = air_absorption(midband(OCTAVES), weather.temperature, weather.humidity, weather.pressure)
    favourable = _by_direction([getattr(weather.favourable, period) for period in PERIODS])
    return set_up(air, favourable, settings.method.lateral_diffraction, settings.method.name == "bub")


def _by_direction(lists: list[list[float]]) -> np.ndarray:
    """Bring lists of unequal length to a set of directions that holds all of theirs."""
    count = np.lcm.reduce([len(values) for values in lists])
    return np.array([np.interp(np.arange(count) / count, np.arange(len(v)) / len(v), v, period=1.0) for v in lists])


def _emitters(sets: list[SourceSet]) -> Emitters:
    records = np.concatenate([one.records for one in sets], dtype=SOURCE)
    sides = np.concatenate([one.sides for one in sets], dtype=SIDE)
    offsets = np.repeat(np.cumsum([0] + [len(one.sides) for one in sets[:-1]]), [len(one.records) for one in sets])
    records["first_side"] += offsets
    records["last_side"] += offsets
    records["power"] = np.arange(len(records))
    power = np.concatenate([one.power for one in sets])

    start = np.column_stack([records["x"], records["y"]])
    end = start + np.column_stack([records["dx"], records["dy"]])
    low, high = np.minimum(start, end), np.maximum(start, end)
    for k in np.flatnonzero(records["shape"] == AREA_SOURCE):
        own = sides[records["first_side"][k] : records["last_side"][k]]
        low[k], high[k] = (own["x0"].min(), own["y0"].min()), (own["x0"].max(), own["y0"].max())
    heard, point, weighting = power.any(axis=(1, 2)), records["shape"] == POINT_SOURCE, a_factors(OCTAVES)
    points, extended = (build_tree(low[k], high[k], k) for k in map(np.flatnonzero, (heard & point, heard & ~point)))
    return Emitters(records, sides, points, extended, power, power @ weighting, weighting)


def _heading(walls: np.ndarray, emitters: list[Emitters]) -> float:
    """Return a direction that turns with the scene, and that nothing in it is likely to be drawn along."""
    lines = [one.sources["dx"] + 1j * one.sources["dy"] for one in emitters]
    sides = [one.sides["x1"] - one.sides["x0"] + 1j * (one.sides["y1"] - one.sides["y0"]) for one in emitters]
    drawn = np.concatenate([*lines, *sides, walls["ux"] + 1j * walls["uy"], [1.0]])
    return float(np.angle(drawn[abs(drawn) > 0.1][0])) + 0.7
