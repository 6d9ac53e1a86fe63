"""The terrain as it is used, to look at."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from noisemap.outputs.rasters import write_levels
from noisemap.results import Grid

_CELLS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 1000.0)  # m
_MOST_CELLS = 4_000_000
_MARGIN = 50.0  # m, for the slopes of earthworks


def write_terrain(altitude: Callable[[np.ndarray], np.ndarray], bounds: np.ndarray, crs: Any, path: Path) -> None:
    """altitude : from places (rows, columns, 2) to the ground there"""
    low, high = bounds[:2] - _MARGIN, bounds[2:] + _MARGIN
    cell = next((one for one in _CELLS if np.prod((high - low) / one) < _MOST_CELLS), _CELLS[-1])
    low, high = np.floor(low / cell) * cell, np.ceil(high / cell) * cell
    x, y = np.arange(low[0] + cell / 2, high[0], cell), np.arange(high[1] - cell / 2, low[1], -cell)
    z = altitude(np.stack(np.meshgrid(x, y), axis=2)).astype(np.float32)
    write_levels(Grid({"altitude": z}, Affine(cell, 0, low[0], 0, -cell, high[1]), crs), "altitude", path, "m")
