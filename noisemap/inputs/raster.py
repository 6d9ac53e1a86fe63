"""A terrain raster, thinned to the triangles that keep it within a height error."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame
from noisemap.inputs.heights import MAX_ALTITUDE, MIN_ALTITUDE
from noisemap.project.messages import Notes
from noisemap.project.schema import Attributes

_BLOCK = 512  # cells; the part that is read grows in such steps, so a small change of the scene leaves it the same


@dataclass
class Raster:
    path: Path
    table: Attributes
    shapes: np.ndarray  # its footprint
    crs: Any
    origin: str
    heading: str = "[terrain]"
    crs_is_implied: bool = False


def open_raster(path: Path, table: Attributes) -> Raster | None:
    """Return None if the file is no raster."""
    import rasterio  # noqa: PLC0415 (slow to import, and small projects have no raster)
    import rasterio.errors  # noqa: PLC0415

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as file:
            if file.transform.is_identity or file.count == 0:
                raise InputError(
                    f"{path.name}: the raster has no position. Georeference it, or export it as a GeoTIFF."
                )
            if file.count >= 3 and file.dtypes[0] == "uint8":
                raise InputError(f"{path.name}: a colour picture, not altitudes. [terrain] needs an elevation model.")
            corners = _to_map(file.transform, np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [file.width, file.height])
            crs = pyproj.CRS(file.crs.to_wkt()) if file.crs else None
    except rasterio.errors.RasterioIOError:
        return None
    return Raster(path, table, np.array([shapely.Polygon(corners)]), crs, path.name)


def _to_map(transform: Any, cells: np.ndarray) -> np.ndarray:
    a, b, c, d, e, f = transform[:6]
    return np.asarray(cells @ np.array([[a, d], [b, e]]) + [c, f])


def thin(
    raster: Raster, frame: Frame, bounds: np.ndarray, max_error: float, alone: bool, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Return points (n, 3) and, if the raster is `alone`, their triangles' edges as breaklines (m, 2, 3)."""
    from pydelatin import Delatin  # noqa: PLC0415

    altitude, corner, transform = _read_window(raster, frame, bounds, notes)
    # Single precision, and ties between equal errors, must not depend on the altitude of the whole.
    relief = np.round(altitude - altitude.min(), 3).astype(np.float32)
    mesh = Delatin(relief, max_error=max(max_error, 1e-3))
    column, row = mesh.vertices[:, :2].round().astype(int).T
    row = len(altitude) - 1 - row  # it counts rows from the bottom
    centres = _to_map(transform, np.column_stack([column, row]) + corner + 0.5)
    points = np.column_stack([frame.to_local(centres, raster.crs), altitude[row, column]])
    if not alone:
        return points, np.empty((0, 2, 3))
    edges = np.column_stack([mesh.triangles.ravel(), np.roll(mesh.triangles, 1, axis=1).ravel()])
    return points, points[np.unique(np.sort(edges, axis=1), axis=0)]


def _read_window(raster: Raster, frame: Frame, bounds: np.ndarray, notes: Notes) -> tuple[np.ndarray, np.ndarray, Any]:
    import rasterio  # noqa: PLC0415
    import rasterio.errors  # noqa: PLC0415
    import rasterio.fill  # noqa: PLC0415

    corners = frame.from_local(shapely.get_coordinates(shapely.box(*bounds)), raster.crs)
    try:
        with rasterio.open(raster.path) as file:
            cells, size = _to_map(~file.transform, corners), np.array([file.width, file.height])
            low = np.clip((cells.min(axis=0) - 1) // _BLOCK * _BLOCK, 0, np.maximum(size - 2, 0)).astype(int)
            high = np.minimum(np.maximum(((cells.max(axis=0) + 1) // _BLOCK + 1) * _BLOCK, low + 2), size).astype(int)
            values = file.read(1, window=((low[1], high[1]), (low[0], high[0])), masked=True)
            altitude = values.astype(float).filled(np.nan) * file.scales[0] + file.offsets[0]
            transform = file.transform
    except rasterio.errors.RasterioIOError as error:
        raise InputError(
            f"{raster.origin}: the raster is damaged ({error.__cause__ or error}). Export it again."
        ) from None
    known = np.isfinite(altitude)
    if not known.any() or min(altitude.shape) < 2:
        raise InputError(f"{raster.origin}: fewer than 2 by 2 altitudes near the scene. Check its extent and CRS.")
    if absurd := [z for z in (altitude[known].min(), altitude[known].max()) if not MIN_ALTITUDE <= z <= MAX_ALTITUDE]:
        raise InputError(
            f"{raster.origin}: holds {absurd[0]:g}, which is no altitude in metres. "
            "If it marks missing cells, declare it as the raster's nodata value."
        )
    if not known.all():
        notes.repairs.append(f"{raster.origin}: {(~known).sum()} cells have no altitude and are filled from their rim.")
        reach = float(np.hypot(*altitude.shape))
        altitude = rasterio.fill.fillnodata(np.where(known, altitude, 0.0), known.astype(np.uint8), reach)
    return altitude, low, transform
