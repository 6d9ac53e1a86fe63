"""The arrays that the kernels read, built once for a parcel."""

from dataclasses import dataclass

import numpy as np

from noisemap.engine.tile_scene import Parcel, Stock
from noisemap.geometry.box_tree import BoxTree, build_tree
from noisemap.geometry.mesh import build_mesh
from noisemap.geometry.obstacles import topmost
from noisemap.geometry.panels import build_panels
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.geometry.triangulation import probe_points
from noisemap.geometry.walls import wall_ends
from noisemap.kernels.world import EXTENT, MIRROR, OFF_FACADE, RECEIVER, Emitters, SiteGeometry
from noisemap.methods.rls90.road_sources import junction_surcharge
from noisemap.site.land import Listeners


@dataclass(frozen=True)
class Model:
    parcel: Parcel
    geometry: SiteGeometry
    emitters: dict[str, Emitters]  # by kind of source

    def receivers(self, listeners: Listeners) -> np.ndarray:
        """Return RECEIVER records of the listeners that are outdoors."""
        places, junctions = listeners.places[listeners.outdoors], self.parcel.junctions
        receivers = np.zeros(len(places), RECEIVER)
        receivers["x"], receivers["y"], receivers["z"] = places.T
        receivers["height"] = listeners.height[listeners.outdoors]
        receivers["triangle"] = probe_points(self.geometry.mesh.triangles, places[:, :2])[0]
        receivers["building"] = -1
        if listeners.facing is not None:
            facing, triangles = listeners.facing[listeners.outdoors], self.geometry.mesh.triangles
            receivers["nx"], receivers["ny"] = facing.T
            behind = probe_points(triangles, places[:, :2] - 1.05 * OFF_FACADE * facing)[0]
            receivers["building"] = triangles["building"][behind]
        outlines, undersides = self.parcel.ceilings
        ceiling = topmost(outlines, undersides, places[:, :2])
        receivers["ceiling"] = np.where(receivers["height"] < np.append(undersides, 0.0)[ceiling], ceiling, -1)
        receivers["surcharge"] = junction_surcharge(*junctions, places) if junctions else 1.0
        return receivers


def build_model(parcel: Parcel) -> Model:
    emitters = {kind: _emitters(stock, parcel.weighting) for kind, stock in parcel.stocks.items()}
    return Model(parcel, _geometry(parcel), emitters)


def _geometry(parcel: Parcel) -> SiteGeometry:
    mesh, blocks = build_mesh(parcel.terrain, parcel.obstacles, parcel.zones, parcel.bounds)

    def tree(walls: np.ndarray) -> BoxTree:
        ends = wall_ends(blocks.walls[walls])
        return build_tree(ends.min(axis=1), ends.max(axis=1), walls)

    reflecting = np.flatnonzero(parcel.reflectance[blocks.walls["obstacle"]].any(axis=1))
    every = tree(np.arange(len(blocks.walls)))
    reflectors = every if len(reflecting) == len(blocks.walls) else tree(reflecting)
    mirrors = np.zeros(len(reflecting), MIRROR)
    for field in ("ux", "uy", "length"):
        mirrors[field] = blocks.walls[field][reflecting]
    (mirrors["x"], mirrors["y"]), mirrors["wall"] = wall_ends(blocks.walls[reflecting]).mean(axis=1).T, reflecting
    return SiteGeometry(mesh, blocks, mirrors, reflectors, every, *build_panels(parcel.panels), parcel.reflectance)


def _emitters(stock: Stock, weighting: np.ndarray) -> Emitters:
    records, power = stock.records.copy(), np.ascontiguousarray(stock.power)
    records["power"] = np.arange(len(records))
    loudness, point = power @ weighting, records["form"] == POINT_SOURCE
    extents = np.zeros(len(records), EXTENT)
    for field in ("x", "y", "dx", "dy", "length"):
        extents[field] = records[field]
    extents["radius"], extents["loudness"], extents["source"] = stock.radii(), loudness, np.arange(len(records))
    extents["length"][records["pattern"] >= 0] = 0.0
    places = np.column_stack([records["x"], records["y"]])[point]
    points = build_tree(places, places, np.flatnonzero(point))
    return Emitters(records, stock.sides, points, extents[~point], power, loudness, weighting, stock.directivity)
