"""The arrays that the kernels read, built once for a layout."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.engine.layout import Layout, Listeners
from noisemap.engine.roads_rls90 import junction_surcharge
from noisemap.engine.setups import kernel_setup
from noisemap.engine.sources import SourceSet
from noisemap.geometry.box_tree import BoxTree, build_tree
from noisemap.geometry.mesh import Zones, build_mesh
from noisemap.geometry.panels import build_panels
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE, SIDE, SOURCE
from noisemap.geometry.triangulation import probe_points
from noisemap.geometry.walls import wall_ends
from noisemap.inputs.layer import Layer
from noisemap.inputs.scene import Scene
from noisemap.kernels.methods import Setup
from noisemap.kernels.world import RECEIVER, Emitters, Search, Site, search_for


@dataclass(frozen=True)
class Model:
    scene: Scene
    setup: Setup
    site: Site
    emitters: dict[str, Emitters]  # by kind of source
    names: dict[str, np.ndarray]  # the ids of their features
    heading: float

    def search(self, target_error: float, finer: float = 1.0, apart: bool = False) -> Search:
        settings = self.scene.settings
        return search_for(
            target_error, settings.method.max_distance, settings.reflection_order, self.heading, apart, finer
        )

    @property
    def receiver_search(self) -> Search:
        settings = self.scene.settings
        return self.search(settings.receiver_error, apart=bool(settings.receivers and settings.receivers.shares))

    def receivers(self, listeners: Listeners) -> np.ndarray:
        """Return RECEIVER records of the listeners that are outdoors."""
        places, junctions = listeners.places[listeners.outdoors], self.scene.junctions
        receivers = np.zeros(len(places), RECEIVER)
        receivers["x"], receivers["y"], receivers["z"] = places.T
        receivers["height"] = listeners.height[listeners.outdoors]
        receivers["triangle"] = probe_points(self.site.mesh.triangles, places[:, :2])[0]
        receivers["surcharge"] = junction_surcharge(junctions, places) if junctions else 1.0
        return receivers


def build_model(layout: Layout) -> Model:
    scene, site = layout.scene, _site(layout)
    kinds = {one.kind: [other for other in layout.sources if other.kind == one.kind] for one in layout.sources}
    emitters = {kind: _emitters(sets, scene.settings.bands.weighting) for kind, sets in kinds.items()}
    names = {kind: np.concatenate([one.layer.ids for one in sets]) for kind, sets in kinds.items()}
    return Model(
        scene, kernel_setup(scene), site, emitters, names, _heading(site.blocks.walls, list(emitters.values()))
    )


def _site(layout: Layout) -> Site:
    scene, land, settings = layout.scene, layout.land, layout.scene.settings

    def polygons(layers: list[Layer]) -> np.ndarray:
        return np.concatenate([np.empty(0, object), *(shapely.force_2d(layer.shapes) for layer in layers)])

    zones = Zones(
        polygons=polygons([scene.ground.layer] if scene.ground else []),
        g=scene.ground.g if scene.ground else np.empty(0),
        default=settings.ground.default,
        hard_roofs=settings.method.name != "iso9613-2",
        covers=polygons([cover.layer for cover in scene.covers]),
    )
    mesh, blocks = build_mesh(land.terrain, land.obstacles, zones, scene.bounds)
    reflectance = np.ascontiguousarray(1.0 - land.absorption[:, settings.bands.octave_index])

    def tree(walls: np.ndarray) -> BoxTree:
        ends = wall_ends(blocks.walls[walls])
        return build_tree(ends.min(axis=1), ends.max(axis=1), walls)

    reflecting = np.flatnonzero(reflectance[blocks.walls["obstacle"]].any(axis=1))
    return Site(
        mesh, blocks, tree(reflecting), tree(np.arange(len(blocks.walls))), *build_panels(land.panels), reflectance
    )


def _emitters(sets: list[SourceSet], weighting: np.ndarray) -> Emitters:
    records = np.concatenate([one.records for one in sets], dtype=SOURCE)
    sides = np.concatenate([one.sides for one in sets], dtype=SIDE)
    offsets = np.repeat(np.cumsum([0] + [len(one.sides) for one in sets[:-1]]), [len(one.records) for one in sets])
    records["first_side"] += offsets
    records["last_side"] += offsets
    records["power"] = np.arange(len(records))
    before = np.cumsum([0] + [len(one.layer) for one in sets])
    records["feature"] = np.concatenate([one.features + count for one, count in zip(sets, before, strict=False)])
    power = np.ascontiguousarray(np.concatenate([one.power for one in sets]))

    start = np.column_stack([records["x"], records["y"]])
    end = start + np.column_stack([records["dx"], records["dy"]])
    low, high = np.minimum(start, end), np.maximum(start, end)
    for k in np.flatnonzero(records["form"] == AREA_SOURCE):
        own = sides[records["first_side"][k] : records["last_side"][k]]
        low[k], high[k] = (own["x0"].min(), own["y0"].min()), (own["x0"].max(), own["y0"].max())
    heard, point = power.any(axis=(1, 2)), records["form"] == POINT_SOURCE
    points, extended = (build_tree(low[k], high[k], k) for k in map(np.flatnonzero, (heard & point, heard & ~point)))
    return Emitters(records, sides, points, extended, power, power @ weighting, weighting)


def _heading(walls: np.ndarray, emitters: list[Emitters]) -> float:
    """Return a direction that turns with the scene, and that nothing in it is likely to be drawn along."""
    lines = [one.sources["dx"] + 1j * one.sources["dy"] for one in emitters]
    sides = [one.sides["x1"] - one.sides["x0"] + 1j * (one.sides["y1"] - one.sides["y0"]) for one in emitters]
    drawn = np.concatenate([*lines, *sides, walls["ux"] + 1j * walls["uy"], [1.0]])
    return float(np.angle(drawn[abs(drawn) > 0.1][0])) + 0.7
