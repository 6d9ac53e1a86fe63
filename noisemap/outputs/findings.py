"""What `check` found, as layers that show where."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from noisemap.outputs.tables import write_layer

_LAYERS = {"points": "MultiPoint", "lines": "MultiLineString", "polygons": "MultiPolygon"}
_COLLECT = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


def write_findings(findings: gpd.GeoDataFrame, path: Path) -> None:
    """Write a layer for each kind of geometry; a feature that has none stands among the points."""
    shapes = shapely.force_2d(findings.geometry.to_numpy())
    dimensions = shapely.get_dimensions(shapes).clip(min=0)
    for dimension, (name, form) in enumerate(_LAYERS.items()):
        mine = dimensions == dimension
        parts, owner = shapely.get_parts(shapes[mine], return_index=True)
        parts, part = shapely.get_parts(parts, return_index=True)
        usable = (
            (shapely.get_dimensions(parts) == dimension) & (shapely.get_type_id(parts) < 4) & ~shapely.is_empty(parts)
        )
        joined = np.full(int(mine.sum()), None, object)
        if usable.any():
            _COLLECT[dimension](parts[usable], indices=owner[part][usable], out=joined)
        write_layer(
            findings[mine].set_geometry(gpd.GeoSeries(joined, findings.index[mine], findings.crs)), path, name, form
        )
