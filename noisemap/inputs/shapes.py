"""Making a layer's geometry usable, and saying what that took."""

import numpy as np
import shapely

from noisemap.inputs.layer import Layer

POINTS, LINES, POLYGONS = 0, 1, 2  # dimensions
_NAMES = ("points", "lines", "polygons")
_COLLECT = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


def drop_unusable(layer: Layer, accepted: tuple[int, ...]) -> None:
    """Leave out features with no geometry, and refuse those of the wrong kind."""
    absent = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    layer.report_repair(absent, "has no geometry and is left out")
    layer.keep(~absent)
    dimensions = shapely.get_dimensions(layer.shapes)
    wrong = ~np.isin(dimensions, accepted)
    if wrong.any():
        needed = " or ".join(_NAMES[dimension] for dimension in accepted)
        found = f"is a {layer.shapes[wrong][0].geom_type}"
        layer.refuse(wrong, None, found, f"{layer.heading} needs {needed}. Convert or remove the feature.")
    points, feature = shapely.get_coordinates(layer.shapes, return_index=True)
    broken = layer.select(feature[~np.isfinite(points).all(axis=1)])
    layer.refuse(broken, None, "has a coordinate that is not a number", "Correct or remove the feature.")


def repair(layer: Layer) -> None:
    """Make outlines valid, and leave out what has no length or area."""
    dimensions = shapely.get_dimensions(layer.shapes)
    mixed = shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    layer.report_repair(mixed, "is a collection, of which only the parts of the highest dimension are kept")
    for k in np.flatnonzero(mixed):
        parts = shapely.get_parts(shapely.get_parts(layer.shapes[k]))
        layer.shapes[k] = _COLLECT[dimensions[k]](parts[shapely.get_dimensions(parts) == dimensions[k]])

    invalid = (dimensions == POLYGONS) & ~shapely.is_valid(layer.shapes)
    if invalid.any():
        reason = shapely.is_valid_reason(layer.shapes[invalid][0]).partition("[")[0].lower()
        layer.report_repair(invalid, f"the outline is invalid ({reason}) and is repaired")
        layer.shapes[invalid] = shapely.make_valid(layer.shapes[invalid], method="structure", keep_collapsed=False)

    size = np.where(dimensions == POLYGONS, shapely.area(layer.shapes), shapely.length(layer.shapes))
    if layer.kind == "industry" and getattr(layer.table, "z", None):
        size = np.where(dimensions == LINES, size + np.ptp(z_range(layer), axis=0), size)  # a stack is upright
    void = (dimensions != POINTS) & (size < 1e-6)
    layer.report_repair(void, "has no length or area in plan and is left out")
    layer.keep(~void)


def single_points(layer: Layer, mask: np.ndarray) -> None:
    several = mask & (shapely.get_num_coordinates(layer.shapes) > 1)
    layer.refuse(several, None, "holds several points", "Split it into single parts, each with its own attributes.")


def z_range(layer: Layer) -> np.ndarray:
    """Return the lowest and the highest Z (2, n) of each feature; NaN where it has none."""
    points, feature = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    extremes = np.array([np.full(len(layer), np.inf), np.full(len(layer), -np.inf)])
    with np.errstate(invalid="ignore"):
        np.minimum.at(extremes[0], feature, points[:, 2])
        np.maximum.at(extremes[1], feature, points[:, 2])
    return np.where(np.isfinite(extremes), extremes, np.nan)
