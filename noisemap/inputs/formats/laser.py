"""The ground points of a laser scan, LAS or LAZ, as a raster."""

import struct
from typing import Any

import numpy as np

from noisemap.errors import InputError
from noisemap.inputs.formats.archives import Member
from noisemap.inputs.formats.mosaic import RasterTile
from noisemap.inputs.limits import MOST_LASER_CELLS, MOST_LASER_POINTS
from noisemap.project.notes import Notes

SUFFIXES = (".las", ".laz")
_GROUND = (2, 8)  # the classes of ASPRS: ground, and its key points
_CELL = 1.0  # in the scan's own units
_WIDEST_GAP = 50.0  # cells across which gaps, as under buildings, are filled without a word
_RECORD_HEADER = 54  # bytes
_MOST_CHUNKS = 1_000_000
_CHUNK = 1_000_000  # points


def read_scan(member: Member, notes: Notes) -> RasterTile:
    try:
        import laspy  # noqa: PLC0415
    except ImportError:
        raise InputError(
            f"{member.name}: a laser scan, which needs an extra: pip install laspy lazrs. Or turn its ground "
            "points into a GeoTIFF, as with Export to raster in QGIS."
        ) from None
    try:
        _require_few_records(member)
        with (
            member.open() as file,
            laspy.open(file, closefd=False, read_evlrs=False, laz_backend=laspy.LazBackend.Lazrs) as scan,
        ):
            if scan.header.are_points_compressed:
                _require_few_chunks(member, scan.header)
            return _gridded(member, scan, notes)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can raise anything, and lazrs a panic
        raise InputError(
            f"{member.name}: cannot be read as LAS or LAZ ({str(error)[:100]}). Download it again."
        ) from None


def _require_few_records(member: Member) -> None:
    """laspy reads as many as the header states, also beyond the end of the file."""
    with member.open() as file:
        points_start, records = struct.unpack("<96xII", file.read(104))
    if records * _RECORD_HEADER > min(points_start, member.size):
        raise ValueError("its header is damaged")


def _require_few_chunks(member: Member, header: Any) -> None:
    """lazrs ends the process if it cannot get the memory that a damaged count asks for."""
    with member.open() as file:
        file.seek(header.offset_to_point_data)
        table = int.from_bytes(file.read(8), "little", signed=True)
        if table <= header.offset_to_point_data:  # a stream has that place at its end
            file.seek(member.size - 8)
            table = int.from_bytes(file.read(8), "little", signed=True)
        file.seek(table + 4)
        if int.from_bytes(file.read(4), "little") > min(header.point_count, _MOST_CHUNKS):
            raise ValueError("its table of chunks is damaged")


def _gridded(member: Member, scan: Any, notes: Notes) -> RasterTile:
    import rasterio.fill  # noqa: PLC0415

    header = scan.header
    low = np.floor(header.mins[:2] / _CELL)
    size = np.floor(header.maxs[:2] / _CELL) - low + 1
    if header.point_count > MOST_LASER_POINTS or not ((size > 0).all() and size[0] <= MOST_LASER_CELLS / size[1]):
        raise InputError(
            f"{member.name}: has more than the {MOST_LASER_POINTS:,} points or {MOST_LASER_CELLS:,} m² allowed. "
            "Cut it into tiles."
        )
    columns, rows = size.astype(int)
    sums, counts, seen = np.zeros(rows * columns), np.zeros(rows * columns), 0
    for points in scan.chunk_iterator(min(_CHUNK, 50 * _CHUNK // header.point_format.size)):
        ground = np.isin(points.classification, _GROUND) & ~np.asarray(points.withheld, bool)
        x, y, z = (np.asarray(axis)[ground] for axis in (points.x, points.y, points.z))
        column, row = np.floor(x / _CELL) - low[0], rows - 1 - (np.floor(y / _CELL) - low[1])
        if ((column < -1) | (column > columns) | (row < -1) | (row > rows)).any():
            raise ValueError("points lie beyond the bounds that it states")
        cell = (row.clip(0, rows - 1) * columns + column.clip(0, columns - 1)).astype(np.int64)
        np.add.at(sums, cell, z)
        np.add.at(counts, cell, 1.0)
        seen += len(points)
    if seen < header.point_count:
        raise ValueError("it is cut short")
    if not counts.any():
        raise InputError(f"{member.name}: none of its points is classified as ground. Use a classified scan, or a DTM.")
    notes.repairs.append(
        f"{member.name}: its {int(counts.sum()):,} ground points of {seen:,} are averaged over cells of {_CELL:g} m."
    )
    mean = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0).astype(np.float32)
    known = (counts > 0).reshape(rows, columns).astype(np.uint8)
    values = rasterio.fill.fillnodata(mean.reshape(rows, columns), known, _WIDEST_GAP)
    transform = np.array([[_CELL, 0.0, low[0] * _CELL], [0.0, -_CELL, (low[1] + rows) * _CELL]])
    return RasterTile(member, transform, np.array([columns, rows]), header.parse_crs(), values)
