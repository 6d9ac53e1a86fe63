"""Z values that the project does not use, and that say something else than what it does."""

import numpy as np
import shapely

from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import Layer
from noisemap.inputs.scene import Scene
from noisemap.site.land import Land

_NEAR = 1.0  # m


def check_unused_z(scene: Scene, land: Land) -> None:
    raised = [scene.receivers, scene.barriers and scene.barriers.tops, scene.berms and scene.berms.crests]
    for one in (*raised, scene.reflectors and scene.reflectors.surfaces, *(one.geometry for one in scene.sources)):
        if isinstance(one, Features3D) and not getattr(one.layer.table, "z", None):
            vertices, feature = shapely.get_coordinates(one.layer.shapes, include_z=True, return_index=True)
            used, own = shapely.get_coordinates(one.shapes, include_z=True, return_index=True)
            height = used[np.unique(own, return_index=True)[1], 2][feature]
            ground = land.terrain.altitude(vertices) if np.isfinite(vertices[:, 2]).any() else height
            _doubt(one.layer, vertices[:, 2], feature, [ground, height, ground + height])
    if scene.buildings and not getattr(scene.buildings.layer.table, "z", None):
        layer, drawn, tops = scene.buildings.layer, scene.buildings.drawn, land.roofs.tops
        if np.isfinite(drawn).any():
            corners, building = shapely.get_coordinates(layer.shapes, return_index=True)
            ground = np.full(len(layer), -np.inf)
            np.maximum.at(ground, building, land.terrain.altitude(corners))
            _doubt(layer, drawn, np.arange(len(layer)), [ground, tops, scene.buildings.height])


def _doubt(layer: Layer, z: np.ndarray, feature: np.ndarray, agreeing: list[np.ndarray]) -> None:
    """agreeing : the values that Z may have without saying anything new"""
    odd = (abs(z) > 0) & ~(abs(z - np.array(agreeing)) <= _NEAR).any(axis=0)
    if odd.any():
        layer.warn(
            layer.select(feature[odd]), None,
            f"its Z, such as {z[odd][0]:.1f}, is not used, and matches neither the ground nor the height in use. If "
            f'it is meant, set under {layer.heading} z = "absolute" for altitudes, or z = "relative" for heights',
        )  # fmt: skip
