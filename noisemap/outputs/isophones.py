"""Classes of level as polygons, and their limits as lines."""

from pathlib import Path

import geopandas as gpd
import numpy as np

from noisemap.outputs.classes import Classes
from noisemap.outputs.contours import Contours
from noisemap.outputs.tables import write_layer
from noisemap.results import Grid


def write_isophones(grid: Grid, indicator: str, contours: Contours, classes: Classes, path: Path) -> None:
    """Add the layers `<indicator>` and `<indicator>_lines` to a GeoPackage."""
    limits, names, colours = [np.nan, *classes.limits, np.nan], classes.names, classes.hex_colours
    bands = [(k + 1, names[k], limits[k], limits[k + 1], colours[k], area) for k, area in contours.areas.items()]
    table = gpd.GeoDataFrame(bands, columns=["class", "name", "from", "to", "colour", "geometry"], crs=grid.crs)
    write_layer(table, path, indicator, "MultiPolygon")
    lines = [(classes.limits[k], classes.edges[k], line) for k, line in contours.lines.items()]
    table = gpd.GeoDataFrame(lines, columns=["limit", "level", "geometry"], crs=grid.crs)
    write_layer(table, path, f"{indicator}_lines", "MultiLineString")
