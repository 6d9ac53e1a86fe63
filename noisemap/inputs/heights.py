"""How high a layer's features are: by their `height`, or by their own Z."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import z_range


@dataclass(frozen=True)
class Features3D:
    """Features whose vertices all have a Z."""

    layer: Layer
    shapes: np.ndarray
    absolute: bool  # Z is an altitude, not a height above the ground


def z_reading(layer: Layer) -> str | None:
    """Return how the layer's Z is to be read, having made sure that it has one."""
    reading: str | None = getattr(layer.table, "z", None)
    if reading is not None:
        lowest = z_range(layer)[0]
        remedy = f'Give every vertex a Z, or remove z = "{reading}" under {layer.heading} and use the field "height".'
        layer.refuse(np.isnan(lowest), None, "has no Z", remedy)
        if reading == "relative":
            layer.refuse(lowest < 0, None, "has a negative Z", 'With z = "relative", Z is the height above the ground.')
        if layer.has("height") and len(layer):
            layer.notes.warnings.append(f'{layer.origin}: "height" has no effect, because z = "{reading}".')
    return reading


def require_height(layer: Layer, missing: np.ndarray, example: str) -> None:
    layer.refuse(
        missing & shapely.has_z(layer.shapes) & (layer.column("height") is None),
        "height",
        "no such field, but the geometry has Z values",
        f'Say under {layer.heading} what they mean: z = "absolute" for altitudes, or z = "relative" for metres above '
        'the ground. Or name the column with fields = { height = "..." }.',
    )
    layer.require(missing, "height", example)


def raise_features(
    layer: Layer, default: float | None = None, example: str = "", exempt: Any = np.False_
) -> Features3D:
    """Give every vertex its Z. Without a `default`, each feature needs a height, unless it is `exempt`."""
    reading = z_reading(layer)
    if reading is not None:
        return Features3D(layer, layer.shapes, reading == "absolute")
    height = layer.numbers("height")
    if default is None:
        height = np.where(exempt, 0.0, height)
        require_height(layer, np.isnan(height), example)
    else:
        if layer.column("height") is not None and layer.kind == "receivers":
            layer.warn(np.isnan(height) & ~exempt, "height", f"empty, so {default:g} m is taken")
        height = np.nan_to_num(height, nan=default)
    return Features3D(layer, shapely.force_3d(shapely.force_2d(layer.shapes), height), False)


def read_above_roof(layer: Layer) -> np.ndarray:
    """Return it by feature, or NaN. It beats a height, unless only that is the feature's own."""
    own_height = ~np.isnan(layer.numbers("height", with_default=False))
    above_roof = np.where(own_height, layer.numbers("above_roof", with_default=False), layer.numbers("above_roof"))
    layer.warn(own_height & ~np.isnan(above_roof), "height", 'not used, because there is an "above_roof"')
    return above_roof
