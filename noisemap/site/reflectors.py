"""Tilted reflectors, placed on the land."""

import numpy as np
import shapely

from noisemap.geometry.panels import flatten, plane_of
from noisemap.geometry.terrain import Terrain
from noisemap.inputs.layers.covers import Reflectors

PLANE = 0.05  # m that a vertex may lie off its surface's plane


def place_panels(reflectors: Reflectors, terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """Return single 3D polygons with altitudes, and the feature of each."""
    layer = reflectors.surfaces.layer
    polygons, feature = shapely.get_parts(reflectors.surfaces.shapes, return_index=True)
    misfit, usable = np.zeros(len(polygons)), np.zeros(len(polygons), bool)
    for k, polygon in enumerate(polygons):
        if not reflectors.surfaces.absolute:  # one ground height for all of it keeps it plane
            lift = np.array([0.0, 0.0, terrain.altitude(shapely.get_coordinates(polygon)).min()])
            polygons[k] = shapely.transform(polygon, lift.__add__, include_z=True)
        origin, axes, misfit[k] = plane_of(polygons[k])
        flat = flatten(polygons[k], origin, axes)
        usable[k] = flat.is_valid and flat.area > 1e-6
    layer.refuse(layer.select(feature[misfit > PLANE]), None, "is not plane", "Split it into plane parts.")
    layer.refuse(layer.select(feature[~usable]), None, "has no area, or crosses itself", "Draw its outline again.")
    return polygons, feature
