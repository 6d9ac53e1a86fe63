"""Classes of level as polygons, and their limits as lines."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import contourpy
import geopandas as gpd
import numpy as np
import rasterio.features
import rasterio.fill
import shapely

from noisemap.outputs.classes import Classes
from noisemap.outputs.tables import write_layer
from noisemap.results import Grid


class Surface(NamedTuple):
    """Levels that reach the rim of the grid and carry on under buildings, so that contours run up to the walls."""

    x: np.ndarray
    y: np.ndarray
    levels: np.ma.MaskedArray


def continuous_surface(grid: Grid, indicator: str, buildings: np.ndarray) -> Surface:
    levels = grid.levels[indicator].astype(float)
    known = ~np.isnan(levels)
    if len(buildings) and known.any():
        built = rasterio.features.rasterize(buildings, levels.shape, transform=grid.transform, all_touched=True) > 0
        filled = rasterio.fill.fillnodata(levels.copy(), known.astype(np.uint8), float(np.hypot(*levels.shape)))
        levels = np.where(built & ~known, filled, levels)
    rows, columns = (np.r_[0.0, np.arange(count) + 0.5, count] for count in levels.shape)
    x, y = grid.transform.c + columns * grid.transform.a, grid.transform.f + rows * grid.transform.e
    return Surface(x, y[::-1], np.ma.masked_invalid(np.pad(levels, 1, mode="edge")[::-1]))


def write_isophones(
    grid: Grid, indicator: str, surface: Surface, classes: Classes, buildings: np.ndarray, path: Path
) -> None:
    """Add the layers `<indicator>` and `<indicator>_lines` to a GeoPackage."""
    contours = contourpy.contour_generator(*surface, fill_type="OuterOffset", line_type="Separate")
    tree = shapely.STRtree(buildings)
    # contourpy leaves the lower limit out of a band; a class includes it.
    edges, limits = np.nextafter(classes.edges, -np.inf), [np.nan, *classes.limits, np.nan]
    bands, lines = [], []
    for k, (low, high) in enumerate(pairwise([-1e9, *edges, 1e9])):
        polygons = []
        for points, offsets in zip(*contours.filled(low, high), strict=True):
            rings = np.split(points, offsets[1:-1])
            if len(rings[0]) >= 4:
                polygons.append(shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 4]))
        valid = shapely.make_valid(np.array(polygons, object), method="structure", keep_collapsed=False)
        if len(parts := _outside(valid, tree)):
            colour = classes.hex_colours[k]
            bands.append((k + 1, classes.names[k], limits[k], limits[k + 1], colour, shapely.multipolygons(parts)))
    for limit, edge in zip(classes.limits, classes.edges, strict=True):
        pieces = np.array([shapely.LineString(line) for line in contours.lines(edge) if len(line) > 1], object)
        if len(parts := _outside(pieces, tree)):
            lines.append((limit, edge, shapely.multilinestrings(parts)))
    table = gpd.GeoDataFrame(bands, columns=["class", "name", "from", "to", "colour", "geometry"], crs=grid.crs)
    write_layer(table, path, indicator, "MultiPolygon")
    table = gpd.GeoDataFrame(lines, columns=["limit", "level", "geometry"], crs=grid.crs)
    write_layer(table, path, f"{indicator}_lines", "MultiLineString")


def _outside(shapes: np.ndarray, buildings: shapely.STRtree) -> np.ndarray:
    """Return the single parts of the shapes that are left when the buildings are cut out."""
    shape, building = buildings.query(shapes, predicate="intersects")
    for k in np.unique(shape):
        shapes[k] = shapes[k].difference(shapely.union_all(buildings.geometries[building[shape == k]]))
    parts = shapely.get_parts(shapes)
    return np.asarray(parts[~shapely.is_empty(parts)])
