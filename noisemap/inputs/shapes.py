"""Making a layer's geometry usable, and saying what that took."""

import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.layer import Layer
from noisemap.inputs.limits import MOST_VERTICES

POINTS, LINES, POLYGONS = 0, 1, 2  # dimensions
_NAMES = ("points", "lines", "polygons")
_SERIAL = ("fid", "gid", "ogc_fid", "objectid", "gml_id")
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
        layer.keep(~wrong)
    if (count := int(shapely.get_num_coordinates(layer.shapes).sum())) > MOST_VERTICES:
        raise InputError(
            f"{layer.origin}: has {count:,} vertices, and {MOST_VERTICES:,} are allowed. Simplify or cut it."
        )
    points, feature = shapely.get_coordinates(layer.shapes, return_index=True)
    broken = layer.select(feature[~(abs(points) < 1e9).all(axis=1)])
    layer.refuse(broken, None, "has a coordinate that is not a number, or is absurd", "Correct or remove the feature.")
    layer.keep(~broken)


def repair(layer: Layer) -> None:
    """Make outlines valid, and leave out what has no length or area."""
    dimensions = shapely.get_dimensions(layer.shapes)
    mixed = shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    layer.report_repair(mixed, "is a collection, of which only the parts of the highest dimension are kept")
    for k in np.flatnonzero(mixed):
        parts = layer.shapes[k : k + 1]
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        parts = parts[~shapely.is_empty(parts)]
        dimensions[k] = shapely.get_dimensions(parts).max()
        layer.shapes[k] = _COLLECT[dimensions[k]](parts[shapely.get_dimensions(parts) == dimensions[k]])

    upright = is_sloping(layer)  # and so perhaps with no area in plan
    invalid = (dimensions == POLYGONS) & ~shapely.is_valid(layer.shapes) & ~upright
    if invalid.any():
        reason = shapely.is_valid_reason(layer.shapes[invalid][0]).partition("[")[0].lower()
        layer.report_repair(invalid, f"the outline is invalid ({reason}) and is repaired")
        layer.shapes[invalid] = shapely.make_valid(layer.shapes[invalid], method="structure", keep_collapsed=False)

    size = np.where(dimensions == POLYGONS, shapely.area(layer.shapes), shapely.length(layer.shapes))
    if layer.kind == "industry" and getattr(layer.table, "z", None):
        size = np.where(dimensions == LINES, size + np.ptp(z_range(layer), axis=0), size)  # a stack is upright
    void = (dimensions != POINTS) & (size < 1e-6) & ~(upright & (shapely.length(layer.shapes) > 1e-6))
    layer.report_repair(void, "has no length or area in plan and is left out")
    layer.keep(~void)
    if layer.kind in ("buildings", "barriers", "road", "rail", "industry"):
        _duplicates(layer)
    if layer.kind in ("buildings", "barriers"):  # sound goes round each part, not round all of them
        parts, feature = shapely.get_parts(layer.shapes, return_index=True)
        layer.keep(feature)
        layer.shapes = parts
        layer.keep(
            np.where(shapely.get_dimensions(parts) == POLYGONS, shapely.area(parts), shapely.length(parts)) >= 1e-6
        )


def _duplicates(layer: Layer) -> None:
    """Leave out what is there twice. Two sources may be meant, unless their ids are the same too."""
    boxes = pd.DataFrame(shapely.bounds(layer.shapes))
    suspects = np.flatnonzero(boxes.duplicated(keep=False))
    if len(suspects) == 0:
        return
    serial = [layer.column("id"), *map(layer.named, _SERIAL)]
    cells = layer.frame.iloc[suspects].drop(columns=[one for one in serial if one is not None]).astype(str)
    cells = cells.set_axis(range(cells.shape[1]), axis=1).assign(
        shape=shapely.to_wkb(shapely.normalize(layer.shapes[suspects]))
    )
    alike = layer.select(suspects[cells.duplicated()])
    same = layer.select(suspects[cells.assign(id=layer.ids[suspects].astype(str)).duplicated()])
    if layer.kind in ("buildings", "barriers"):
        same = alike
    layer.warn(
        alike & ~same,
        None,
        "has the shape and attributes of an earlier feature, and both sound; remove it if it is a copy",
    )
    layer.report_repair(same, "is a copy of an earlier feature and is left out")
    layer.keep(~same)


def first_vertices(shapes: np.ndarray) -> np.ndarray:
    """Return the first vertex (n, 3) of each shape."""
    points, feature = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    return np.asarray(points[np.unique(feature, return_index=True)[1]])


def is_sloping(layer: Layer) -> np.ndarray:
    """Return which features are industrial areas whose Z counts and varies."""
    if layer.kind != "industry" or not getattr(layer.table, "z", None):
        return np.zeros(len(layer), bool)
    return np.asarray((shapely.get_dimensions(layer.shapes) == POLYGONS) & (np.ptp(z_range(layer), axis=0) > 0.1))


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
