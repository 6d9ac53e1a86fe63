"""Terrain from 3D points, breaklines and contours, and from rasters."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyogrio.errors
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame
from noisemap.inputs.files import read_layer, require_file
from noisemap.inputs.heights import MAX_ALTITUDE, MIN_ALTITUDE
from noisemap.inputs.layer import Layer
from noisemap.inputs.raster import Raster, open_raster, thin
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS, drop_unusable, z_range
from noisemap.project import schema
from noisemap.project.messages import Notes

_VECTOR = {".geojson", ".json", ".shp", ".dxf", ".fgb", ".gml", ".kml", ".sqlite"}


@dataclass(frozen=True)
class Relief:
    points: np.ndarray  # (n, 3)
    breaklines: np.ndarray  # (m, 2, 3)
    cover: Any  # the polygon within which the ground is known; None if it is flat
    origin: str


FLAT = Relief(np.empty((0, 3)), np.empty((0, 2, 3)), None, "")


def open_terrain(data: Any, table: schema.Terrain, notes: Notes) -> Layer | Raster:
    if isinstance(data, Path) and data.suffix.lower() not in _VECTOR:
        require_file(data, "[terrain]")
        if not (data.suffix.lower() == ".gpkg" and _has_vector_layers(data)) and (raster := open_raster(data, table)):
            return raster
    layer = read_layer(data, table, "terrain", "[terrain]", notes)
    drop_unusable(layer, (POINTS, LINES, POLYGONS))
    return layer


def _has_vector_layers(path: Path) -> bool:
    try:
        return any(shape is not None for _, shape in pyogrio.list_layers(path))
    except pyogrio.errors.DataSourceError:
        return False


def read_relief(
    parts: Sequence[Layer | Raster], frame: Frame, bounds: np.ndarray, max_error: float, notes: Notes
) -> Relief:
    """Join the parts, already in the local frame; of a raster, only what lies near `bounds` is read."""
    pieces = [
        thin(part, frame, bounds, max_error, len(parts) == 1, notes) if isinstance(part, Raster) else _vertices(part)
        for part in parts
    ]
    points, breaklines = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
    origin = "; ".join(part.origin for part in parts)
    hull = shapely.convex_hull(shapely.multipoints(np.vstack([points, breaklines.reshape(-1, 3)])[:, :2]))
    if hull is None or not hull.area > 0.01 * hull.length:
        raise InputError(f"{origin}: the terrain covers no area. It needs at least three points that are not in line.")
    footprints = [part.shapes[0] for part in parts if isinstance(part, Raster)]
    cover = shapely.convex_hull(shapely.geometrycollections([hull, *footprints]))
    return Relief(points, breaklines, cover, origin)


def _vertices(layer: Layer) -> tuple[np.ndarray, np.ndarray]:
    extremes = z_range(layer)
    names = [name for name in ("z", "elevation", "height") if layer.has(name)]
    names.sort(key=lambda name: not layer.is_mapped(name))
    # Contours are often saved as 3D with every Z at zero.
    by_field = np.isnan(extremes[0]) | (
        bool(names) and (layer.is_mapped(names[0]) or not np.nan_to_num(extremes).any())
    )
    shapes = layer.shapes.copy()
    if by_field.any():
        name = names[0] if names else "z"
        z = layer.numbers(name, MIN_ALTITUDE, MAX_ALTITUDE, " m")
        layer.refuse(
            by_field & np.isnan(z), name, "no altitude here, and no Z in the geometry",
            'Use 3D features, or name the column under [terrain] with fields = { z = "..." }.',
        )  # fmt: skip
        shapes[by_field] = shapely.force_3d(shapely.force_2d(shapes[by_field]), z[by_field])
    absurd = ~by_field & ((extremes[0] < MIN_ALTITUDE) | (extremes[1] > MAX_ALTITUDE))
    layer.refuse(absurd, None, "has a Z that is no altitude in metres", "Correct or remove the feature.")

    parts = shapely.get_parts(shapely.get_parts(shapes))
    dimensions = shapely.get_dimensions(parts)
    lines = np.concatenate([parts[dimensions == LINES], shapely.get_rings(parts[dimensions == POLYGONS])])
    vertices, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    segments = np.stack([vertices[:-1], vertices[1:]], axis=1)[line[:-1] == line[1:]]
    return shapely.get_coordinates(parts[dimensions == POINTS], include_z=True), segments
