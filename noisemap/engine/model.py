"""The arrays that the kernels read, built once for a scene."""

from dataclasses import dataclass

import numpy as np

from noisemap.engine.tile_scene import SITE_PARTS, SourceGroup, TileScene
from noisemap.geometry.bodies import build_bodies
from noisemap.geometry.box_tree import BoxTree, build_tree
from noisemap.geometry.mesh import build_mesh
from noisemap.geometry.obstacles import topmost
from noisemap.geometry.panels import build_panels
from noisemap.geometry.patches import NO_PATCHES
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE
from noisemap.geometry.triangulation import probe_points
from noisemap.geometry.views import view_mesh
from noisemap.geometry.walls import wall_ends
from noisemap.kernels.world import EXTENT, MIRROR, OFF_FACADE, RECEIVER, Emitters, SiteGeometry
from noisemap.site.land import Receivers
from noisemap.site.memory import remembered


@dataclass(frozen=True)
class TileModel:
    tile_scene: TileScene
    geometry: SiteGeometry
    views: SiteGeometry  # the same with a mesh of the walls alone, which guides the search
    emitters: dict[str, Emitters]  # by kind of source

    def receiver_records(self, receivers: Receivers) -> np.ndarray:
        """Return RECEIVER records of those that are outdoors."""
        places, surcharge = receivers.places[receivers.outdoors], self.tile_scene.surcharge
        records = np.zeros(len(places), RECEIVER)
        records["x"], records["y"], records["z"] = places.T
        records["height"] = receivers.height[receivers.outdoors]
        locate_records(records, self, self)
        if receivers.facing is not None:
            records["nx"], records["ny"] = receivers.facing[receivers.outdoors].T
            records["standoff"] = OFF_FACADE if receivers.standoff is None else receivers.standoff[receivers.outdoors]
        outlines, undersides = self.tile_scene.ceilings
        ceiling = topmost(outlines, undersides, places[:, :2])
        records["ceiling"] = np.where(records["height"] < np.append(undersides, 0.0)[ceiling], ceiling, -1)
        records["surcharge"] = surcharge(places) if surcharge else 1.0
        return records


def locate_records(records: np.ndarray, model: TileModel, guide: TileModel) -> None:
    places = np.column_stack([records["x"], records["y"]])
    records["triangle"] = probe_points(model.geometry.mesh.triangles, places)[0]
    records["seen_from"] = probe_points(guide.views.mesh.triangles, places)[0]


def build_model(tile_scene: TileScene) -> TileModel:
    emitters = {kind: emitters_of(group, tile_scene.weighting) for kind, group in tile_scene.groups.items()}
    inputs = {name: getattr(tile_scene, name) for name in ("terrain", *SITE_PARTS)}
    return TileModel(tile_scene, *remembered("meshes", inputs, lambda: _meshes(tile_scene)), emitters)


def _meshes(tile_scene: TileScene) -> tuple[SiteGeometry, SiteGeometry]:
    geometry = _geometry(tile_scene)
    mesh, walls = view_mesh(geometry.mesh, geometry.blocks.walls)
    return geometry, geometry._replace(mesh=mesh, blocks=geometry.blocks._replace(walls=walls))


def _geometry(tile_scene: TileScene) -> SiteGeometry:
    mesh, blocks = build_mesh(tile_scene.terrain, tile_scene.obstacles, tile_scene.zones, tile_scene.bounds)

    def tree(walls: np.ndarray) -> BoxTree:
        ends = wall_ends(blocks.walls[walls])
        return build_tree(ends.min(axis=1), ends.max(axis=1), walls)

    reflectance = tile_scene.reflectance.reshape(-1, len(tile_scene.weighting))
    reflecting = np.flatnonzero(reflectance[blocks.walls["face"]].any(axis=1))
    every = tree(np.arange(len(blocks.walls)))
    reflectors = every if len(reflecting) == len(blocks.walls) else tree(reflecting)
    mirrors = np.zeros(len(blocks.walls), MIRROR)
    for field in ("ux", "uy", "length"):
        mirrors[field] = blocks.walls[field]
    mirrors["x"], mirrors["y"] = wall_ends(blocks.walls).mean(axis=1).T
    bodies = build_bodies(tile_scene.obstacles, tile_scene.zones.hard_roofs)
    return SiteGeometry(
        mesh,
        blocks,
        bodies,
        mirrors,
        reflectors,
        every,
        *build_panels(tile_scene.panels),
        reflectance,
        tile_scene.absorbing_bases,
    )


def emitters_of(group: SourceGroup, weighting: np.ndarray) -> Emitters:
    records, power = group.records.copy(), np.ascontiguousarray(group.power)
    records["power"] = np.arange(len(records))
    loudness, point = power @ weighting, records["form"] == POINT_SOURCE
    extents = np.zeros(len(records), EXTENT)
    for field in ("x", "y", "dx", "dy"):
        extents[field] = records[field]
    extents["radius"], extents["loudness"], extents["is_point"] = group.radii(), loudness, point
    area = records["form"] == AREA_SOURCE
    extents["amount"] = np.select([point, area], [1.0, extents["radius"] ** 2], records["length"])
    extents["stays"] = area | (records["pattern"] >= 0)
    low, high = np.hsplit(group.boxes(), 2)
    points, every = (build_tree(low[one], high[one], np.flatnonzero(one)) for one in (point, np.full(len(point), True)))
    return Emitters(
        records, group.sides, points, extents, every, power, loudness, weighting, group.directivity, NO_PATCHES
    )
