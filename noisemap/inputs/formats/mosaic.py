"""Terrain rasters, and tiles of them that share one lattice, read as one."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import metres_per_z
from noisemap.inputs.formats.archives import READ_ERRORS, Member, unpacked
from noisemap.inputs.formats.raster import open_raster
from noisemap.inputs.formats.vrt import sources_of
from noisemap.methods.attributes import MAX_ALTITUDE, MIN_ALTITUDE
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions
from noisemap.sheets.numbers import unit_factor

_AGREEING, _FEW = 1.0, 0.05  # m between tiles, but for this share of the cells that both have
_US_FOOT = 1200 / 3937  # m


class RasterTile(NamedTuple):
    member: Member
    transform: np.ndarray  # (2, 3), from the column and row of a cell's corner
    size: np.ndarray  # columns, rows
    crs: Any
    values: np.ndarray | None = None  # if it had to be read whole
    unit: str = ""  # of its values, as it states it

    def read(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the altitudes from column and row `low` to `high`; NaN where there is none."""
        import rasterio  # noqa: PLC0415 (slow to import, and small projects have no raster)

        if self.values is not None:
            return np.asarray(self.values[low[1] : high[1], low[0] : high[0]] * metres_per_z(self.crs))
        try:
            with open_raster(self.member) as file:
                values = file.read(1, window=((low[1], high[1]), (low[0], high[0])), masked=True)
                factor = _metres_per(self.unit) or metres_per_z(self.crs)
                with np.errstate(all="ignore"):
                    return (values.astype(np.float32).filled(np.nan) * file.scales[0] + file.offsets[0]) * factor
        except rasterio.errors.RasterioIOError as error:
            raise InputError(
                f"{self.member.name}: the raster is damaged ({error.__cause__ or error}). Export it again."
            ) from None


@dataclass
class Mosaic:
    pieces: list[RasterTile]
    table: LayerOptions
    crs: Any
    heading: str = "[terrain]"
    crs_is_implied: bool = False
    is_placed: bool = False
    shapes: np.ndarray = field(init=False)  # the footprint of each piece

    def __post_init__(self) -> None:
        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        self.shapes = shapely.polygons([to_map(one.transform, corners * one.size) for one in self.pieces])
        starts = np.array([_offset(self.pieces[0], one) for one in self.pieces]).round().astype(int)
        self.contradictions: dict[str, float] = {}  # by tile that has been read: how far it is off an earlier one [m]
        self._starts = starts - starts.min(axis=0)
        self.size = (self._starts + [one.size for one in self.pieces]).max(axis=0)
        self.transform = self.pieces[0].transform.copy()
        self.transform[:, 2] = to_map(self.transform, starts.min(axis=0))
        more = len(self.pieces) - 1
        self.origin = self.pieces[0].member.name + (f" and {more} more tile{'s' * (more > 1)}" if more else "")

    def count_within(self, low: np.ndarray, high: np.ndarray) -> int:
        ends = self._starts + [one.size for one in self.pieces]
        return int(((self._starts < high) & (ends > low)).all(axis=1).sum())

    def read(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Like `RasterTile.read`. Where tiles overlap, the later one counts."""
        altitude = np.full((high - low)[::-1], np.nan, np.float32)
        for piece, start in zip(self.pieces, self._starts, strict=True):
            first, last = np.maximum(low, start), np.minimum(high, start + piece.size)
            if (last > first).all():
                values = piece.read(first - start, last - start)
                if (absurd := (values < MIN_ALTITUDE) | (values > MAX_ALTITUDE)).any():
                    raise InputError(
                        f"{piece.member.name}: holds {values[absurd][0]:g}, which is no altitude in metres. "
                        "If it marks missing cells, declare it as the raster's nodata value."
                    )
                (left, top), (right, bottom) = first - low, last - low
                with np.errstate(invalid="ignore"):
                    apart = abs(altitude[top:bottom, left:right] - values)
                if (apart > _AGREEING).sum() > _FEW * np.isfinite(apart).sum():
                    self.contradictions[piece.member.name] = float(np.nanmax(apart))
                np.copyto(altitude[top:bottom, left:right], values, where=~np.isnan(values))
        return altitude


def to_map(transform: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return np.asarray(cells @ transform[:, :2].T + transform[:, 2])


def to_cells(transform: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.asarray((points - transform[:, 2]) @ np.linalg.inv(transform[:, :2]).T)


def _offset(first: RasterTile, other: RasterTile) -> np.ndarray:
    return to_cells(first.transform, other.transform[:, 2])


def open_tile(member: Member) -> RasterTile | None:
    """Return None if the file is no raster."""
    import rasterio.errors  # noqa: PLC0415

    try:
        with open_raster(member) as file:
            if file.transform.is_identity or file.transform.is_degenerate or file.count == 0:
                raise InputError(
                    f"{member.name}: the raster has no position. Georeference it, or export it as a GeoTIFF."
                )
            if file.count >= 3 and file.dtypes[0] == "uint8":
                raise InputError(f"{member.name}: a colour picture, not altitudes. [terrain] needs an elevation model.")
            crs = pyproj.CRS(file.crs.to_wkt()) if file.crs else _crs_beside(member)
            size = np.array([file.width, file.height])
            return RasterTile(member, np.reshape(file.transform[:6], (2, 3)), size, crs, unit=file.units[0] or "")
    except rasterio.errors.RasterioIOError:
        return None


def _crs_beside(member: Member) -> pyproj.CRS | None:
    """GDAL reads an ASCII grid's .prj in the ESRI dialect only, and passes over any other."""
    if member.suffix != ".asc":
        return None
    beside = (
        unpacked(member.path)
        if member.inner
        else [Member(one, None, 0) for one in map(member.path.with_suffix, (".prj", ".PRJ")) if one.is_file()]
    )
    for one in (one for one in beside if one.name.lower() == f"{member.name[:-4].lower()}.prj"):
        try:
            with one.open() as file:
                text = file.read(1 << 16).decode("utf-8-sig", errors="replace").strip()
            return pyproj.CRS.from_user_input(text) if text else None
        except (pyproj.exceptions.CRSError, *READ_ERRORS):
            return None
    return None


def _metres_per(unit: str) -> float | None:
    """Return None if no unit is stated, or one that is not known."""
    letters = re.sub(r"[^a-z]", "", unit.lower())
    if re.fullmatch(r"us(survey)?f(oo|ee)?t|f(oo|ee)?tus|survey(foot|feet)", letters):
        return _US_FOOT
    first = re.match(r"(?:international |intl\.? )?([a-z]*)", unit.lower().strip())  # as in "m above sea level"
    return unit_factor(first[1], "m") if first and first[1] else None


def _doubt_lost_unit(vrt: Path, notes: Notes) -> None:
    """gdalbuildvrt does not pass the unit on. The VRT may still scale the values, so nothing is converted."""
    for source in [one for one in sources_of(vrt) if isinstance(one, Path) and one.is_file()][:1]:
        if (tile := open_tile(Member(source, None, 0))) and _metres_per(tile.unit) not in (None, 1.0):
            notes.warnings.append(
                f'{vrt.name}: states no unit and is read as metres, but {source.name} is in "{tile.unit}". '
                "Name the tiles' folder in its place, or give its band a UnitType."
            )


def report_units(pieces: list[RasterTile], notes: Notes) -> None:
    for piece in pieces:
        if piece.member.suffix == ".vrt" and not piece.unit and metres_per_z(piece.crs) == 1.0:
            _doubt_lost_unit(piece.member.path, notes)
    for unit, piece in {one.unit: one for one in reversed(pieces) if one.unit}.items():
        factor, stated = _metres_per(unit), metres_per_z(piece.crs)
        if factor is None:
            notes.warnings.append(
                f'{piece.member.name}: the unit of its values, "{unit[:40]}", is no known length. They are read as '
                f"{'metres' if stated == 1 else 'its CRS says'}. If that is wrong, convert the raster to metres."
            )
        elif factor != 1.0 and stated == 1.0:
            notes.repairs.append(f'{piece.member.name}: its altitudes are in "{unit}", and are converted to metres.')
        elif abs(factor / stated - 1) > 1e-3 and stated != 1.0:
            notes.warnings.append(
                f'{piece.member.name}: its values are in "{unit}", but its CRS says otherwise. The former is taken.'
            )


def assemble(pieces: list[RasterTile], table: LayerOptions) -> list[Mosaic]:
    """Group the pieces whose cells line up. One with no CRS takes that of the others."""
    groups: list[list[RasterTile]] = []
    for piece in sorted(pieces, key=lambda one: one.crs is None):
        for group in groups:
            offset = _offset(group[0], piece)
            alike = np.allclose(group[0].transform[:, :2], piece.transform[:, :2], rtol=1e-6, atol=1e-12)
            if alike and abs(offset - offset.round()).max() < 0.01 and (piece.crs is None or piece.crs == group[0].crs):
                group.append(piece)
                break
        else:
            groups.append([piece])
    return [Mosaic(group, table, group[0].crs) for group in groups]
