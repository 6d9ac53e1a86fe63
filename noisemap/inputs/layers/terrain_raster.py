"""A terrain raster, thinned to the triangles that keep it within a height error."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame
from noisemap.inputs.formats.mosaic import Mosaic, to_cells, to_map
from noisemap.inputs.layers.terrain_cells import chosen_cells
from noisemap.inputs.limits import MOST_TERRAIN_CELLS, MOST_TERRAIN_POINTS
from noisemap.project.notes import Finding, Notes

_BLOCK = 512  # cells; the part that is read grows in such steps, so a small change of the scene leaves it the same
_STEP, _STEPPED = 2.5, 0.005  # in a surface model, more than this share of the cells is as many metres off the next
_MOST_HOLES = 1_000_000  # cells in which holes are outlined; a larger window is looked at more coarsely


class Thinned(NamedTuple):
    points: np.ndarray  # (n, 3)
    corners: np.ndarray  # (m, 3), of their triangles
    holes: np.ndarray  # polygons in which the altitudes are filled in
    tiles: int  # that lie under it


def thin(
    mosaic: Mosaic, frame: Frame, bounds: np.ndarray, max_error: float, finer: np.ndarray, notes: Notes
) -> Thinned | None:
    """Thin the part that lies near `bounds`; None if that has fewer than 2 by 2 altitudes.

    finer : the footprints of other rasters, round which all cells are kept, so that their rims reach no farther
    """
    cells = to_cells(mosaic.transform, frame.from_local(shapely.get_coordinates(shapely.box(*bounds)), mosaic.crs))
    cells = np.nan_to_num(cells).clip(-1e12, 1e12)
    low = np.clip((cells.min(axis=0) - 1) // _BLOCK * _BLOCK, 0, np.maximum(mosaic.size - 2, 0)).astype(int)
    high = np.minimum(np.maximum(((cells.max(axis=0) + 1) // _BLOCK + 1) * _BLOCK, low + 2), mosaic.size).astype(int)
    if (count := int(np.prod(high - low))) > MOST_TERRAIN_CELLS:
        raise InputError(
            f"{mosaic.origin}: {count:,} of its cells lie under the scene, and {MOST_TERRAIN_CELLS:,} are allowed.\n"
            "Resample it to larger cells, or map the area in parts."
        )
    altitude = mosaic.read(low, high)
    for name, apart in mosaic.contradictions.items():
        notes.warnings.append(
            f"{name}: contradicts an earlier tile of [terrain] by up to {apart:.0f} m where both have altitudes, and "
            "replaces it there. Keep only the bare ground."
        )
    missing = np.isnan(altitude)
    if missing.all() or min(altitude.shape) < 2:
        return None

    def place(cells: np.ndarray) -> np.ndarray:
        return frame.to_local(to_map(mosaic.transform, cells + low), mosaic.crs)

    cell = float(np.linalg.norm(np.diff(place(np.array([[0, 0], [1, 0]])), axis=0)))
    _doubt_surface(altitude, cell, mosaic, notes)
    holes = np.empty(0, object)
    if missing.any():
        altitude, holes = _fill(altitude, missing), shapely.transform(_outlines(missing), place)
        what = f"{missing.sum():,} cells have no altitude and are filled from their rim"
        notes.repairs.append(f"{mosaic.origin}: {what}.")
        notes.findings.append(Finding("repair", mosaic.heading, mosaic.origin, what, [""] * len(holes), holes))
    # Single precision, and ties between equal errors, must not depend on the altitude of the whole.
    relief = np.round(altitude - altitude.min(), 3)
    mesh = chosen_cells(relief, max(max_error, 1e-3), MOST_TERRAIN_POINTS)
    if len(mesh.cells) >= MOST_TERRAIN_POINTS:
        raise InputError(
            f"{mosaic.origin}: needs more than the {MOST_TERRAIN_POINTS:,} points allowed to stay within "
            f"{max_error:g} m.\nUnder [terrain], set max_error = {1.5 * mesh.error:.2g} or more. "
            "If this is a surface model with trees and roofs, use the bare terrain."
        )
    row, column = np.divmod(mesh.cells, altitude.shape[1])
    rim = shapely.get_coordinates(shapely.segmentize(shapely.union_all(finer).buffer(cell), cell))
    rim = np.floor(to_cells(mosaic.transform, frame.from_local(rim, mosaic.crs)) - low)
    rim = rim[((rim >= 0) & (rim < high - low)).all(axis=1)].astype(int)
    column, row = np.r_[column, rim[:, 0]], np.r_[row, rim[:, 1]]
    points = np.column_stack([place(np.column_stack([column, row]) + 0.5), altitude[row, column]])
    return Thinned(points, mesh.corners, holes, mosaic.count_within(low, high))


def _doubt_surface(altitude: np.ndarray, cell: float, mosaic: Mosaic, notes: Notes) -> None:
    bends = abs(np.diff(altitude[:: max(len(altitude) // 500, 1)], n=2, axis=1))  # a steep slope has none
    if cell <= 2.5 and bends.size and (share := (bends > _STEP).mean() / 2) > _STEPPED:
        notes.warnings.append(
            f"{mosaic.origin}: looks like a surface model with roofs and trees, as {share:.1%} of its cells are at a "
            f"step of over {_STEP:g} m. [terrain] needs the bare ground (DTM, DGM), not a DSM or DOM."
        )


def _fill(altitude: np.ndarray, missing: np.ndarray) -> np.ndarray:
    import rasterio.fill  # noqa: PLC0415

    known, reach = (~missing).astype(np.uint8), float(np.hypot(*altitude.shape))
    return np.asarray(rasterio.fill.fillnodata(np.where(missing, np.float32(0), altitude), known, reach))


def _outlines(missing: np.ndarray) -> np.ndarray:
    """Return the holes as polygons in columns and rows."""
    import rasterio.features  # noqa: PLC0415

    step = int(np.ceil(np.sqrt(missing.size / _MOST_HOLES)))
    coarse = missing
    for axis in (0, 1):
        coarse = np.logical_or.reduceat(coarse, np.arange(0, missing.shape[axis], step), axis=axis)
    shapes = [shapely.geometry.shape(one) for one, _ in rasterio.features.shapes(coarse.astype(np.uint8), coarse)]
    return np.asarray(shapely.transform(np.array(shapes, object), lambda cells: cells * step))
