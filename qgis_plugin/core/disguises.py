"""Files that GDAL would open as something other than their name says.

GDAL chooses its driver by content. A "roads.gpkg" that holds the XML of a VRT reads any other file, or runs SQL.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from ..i18n import tr
from .errors import Failure

_HEAD = 1 << 16  # bytes; GDAL looks at fewer
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SQLITE = (b"SQLite format 3\0",)
_SIGNATURES = {".gpkg": _SQLITE, ".sqlite": _SQLITE, ".tif": _TIFF, ".tiff": _TIFF, ".shp": (b"\0\0\x27\x0a",)}
_POINTERS = re.compile(
    rb"<(OGRVRTDataSource|VRTDataset|GDALTileIndexDataset|OGRWFSDataSource|GDAL_WM|WCS_GDAL|MRF_META)"
    rb"|gdal_streamed_alg",
    re.IGNORECASE,
)
_COMPANIONS = (".ovr", ".msk")  # opened with a raster, by any driver


def _head(file: Path) -> bytes:
    if not os.access(file, os.R_OK) or not file.is_file():  # a layer's source need not be a possible name
        return b""
    with file.open("rb") as stream:
        return stream.read(_HEAD)


def _points_elsewhere(file: Path) -> bool:
    head = _head(file)
    if not head:
        return False
    if not head.startswith(_SIGNATURES.get(file.suffix.lower(), b"")):
        return True
    # GDAL searches the head as a C string, and takes XML in place of a name too.
    return bool(_POINTERS.search(head.partition(b"\0")[0]) or _POINTERS.search(str(file).encode("utf-8", "replace")))


def is_disguised(file: Path) -> bool:
    """A VRT that is called so is not."""
    files = [file.with_name(file.name + ending) for ending in _COMPANIONS if file.name]
    return any(map(_points_elsewhere, files if file.suffix.lower() == ".vrt" else [file, *files]))


def is_vector_vrt(file: Path) -> bool:
    """Only the engine may open one that a project file names: QGIS would run its SQL, and not tell what it reads."""
    return file.suffix.lower() == ".vrt" and b"<ogrvrtdatasource" in _head(file).lower()


def refuse_disguised(file: Path, driver: str = "") -> None:
    """driver : that GDAL has chosen, if the file is open already; it tells also of one inside an archive"""
    if is_disguised(file) or (driver.endswith("VRT") and file.suffix.lower() != ".vrt"):
        raise Failure(
            tr(
                "{file} is not what its name says, and might read other files. If it is a VRT that you trust, "
                "give it the ending .vrt.",
                file=file.name,
            )
        )
