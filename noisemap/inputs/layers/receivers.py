"""Where levels are wanted: receivers, and the cells of a grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame
from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import single_points
from noisemap.project import schema

MARGIN = 100.0  # m round the sources, where the grid has no extent of its own
MOST_CELLS = 2_000_000_000
MOST_UNASKED = 25_000_000  # of a grid whose extent is not given, where more are nearly always a mistake


@dataclass(frozen=True)
class MapGrid:
    """A north-up grid in the local frame."""

    west: float
    north: float
    spacing: float
    shape: tuple[int, int]  # rows, columns
    height: float
    area: Any  # the polygon that is mapped, or None for all of it

    @property
    def bounds(self) -> np.ndarray:
        rows, columns = self.shape
        return np.array([self.west, self.north - rows * self.spacing, self.west + columns * self.spacing, self.north])

    def strip(self, rows: slice) -> "MapGrid":
        return replace(
            self, north=self.north - rows.start * self.spacing, shape=(rows.stop - rows.start, self.shape[1])
        )

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """Return the centres (n, 2) of cells (n, 2), given by row and column from the north-west."""
        row, column = cells.T
        return np.column_stack([self.west + (column + 0.5) * self.spacing, self.north - (row + 0.5) * self.spacing])


def read_receivers(layer: Layer) -> Features3D:
    single_points(layer, np.ones(len(layer), bool))
    repeated = pd.Index([str(one) for one in layer.ids]).duplicated()
    layer.refuse(repeated, "id", "used more than once", "Give every receiver an id of its own.")
    return raise_features(layer, default=4.0, exempt=layer.is_filled("above_roof"))


def lay_grid(grid: schema.GridTable, frame: Frame, area: Layer | None, sources: np.ndarray) -> MapGrid:
    """Lay the grid from the north-west corner of its extent; one that we choose is on multiples of the spacing."""
    region = None if area is None else shapely.union_all(shapely.force_2d(area.shapes))
    origin = np.tile(frame.origin, 2)
    if grid.extent:
        bounds = np.array(grid.extent)
    else:
        bounds = shapely.total_bounds(sources) + MARGIN * np.array([-1, -1, 1, 1]) if region is None else region.bounds
        cells = ((np.array(bounds) + origin) / grid.spacing).round(6)
        bounds = np.concatenate([np.floor(cells[:2]), np.ceil(cells[2:])]) * grid.spacing
    columns, rows = np.maximum(np.ceil((bounds[2:] - bounds[:2]) / grid.spacing - 1e-6), 1)
    if rows * columns > (most := MOST_CELLS if grid.extent or region else MOST_UNASKED):
        raise InputError(
            f"[grid]: {rows * columns:,.0f} cells of {grid.spacing:g} m are more than the {most:,} allowed.\n"
            + (
                "Widen the spacing, or map the area in parts."
                if most == MOST_CELLS
                else "A stray source far away can be the cause. If you do want so many, give an extent or an area."
            )
        )
    west, _, _, north = bounds - origin
    return MapGrid(west, north, grid.spacing, (int(rows), int(columns)), grid.height, region)
