"""How large a scene may be. Beyond these limits the cause is nearly always a mistake in the data."""

import numpy as np
import shapely

from noisemap.inputs.layer import Layer

MOST_FEATURES, MOST_VERTICES = 5_000_000, 50_000_000  # of one layer
MOST_TERRAIN_CELLS = 150_000_000  # of rasters, under the scene
MOST_TERRAIN_POINTS = 3_000_000  # after thinning
MOST_LASER_POINTS, MOST_LASER_CELLS = 500_000_000, 25_000_000  # of one file
FARTHEST = 600_000.0  # m from the middle of the scene; no one projection is true to scale much farther


def refuse_strays(layers: list[Layer]) -> None:
    boxes = [shapely.bounds(layer.shapes) for layer in layers]
    middle = np.tile(np.quantile(np.vstack(boxes)[:, :2], 0.5, axis=0, method="higher"), 2)
    for layer, own in zip(layers, boxes, strict=True):
        distance = abs(own - middle).max(axis=1)
        layer.refuse(
            distance > FARTHEST, None,
            f"lies up to {distance.max() / 1000:,.0f} km from the other features; the limit is {FARTHEST / 1000:g} km",
            "Remove or move the feature, or correct the layer's coordinate system.",
        )  # fmt: skip
