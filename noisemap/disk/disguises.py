"""GDAL goes by a file's content, not its name, and some contents send it to other files or to a server."""

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from noisemap.errors import InputError

START = 1 << 20  # bytes; more than any driver looks at
SQLITE = b"SQLite format 3\0"  # as a GeoPackage begins
_VRT = re.compile(rb"<(OGRVRTDataSource|VRTDataset)", re.IGNORECASE)
_OTHERS = re.compile(
    rb"gdal_streamed_alg|<(OGRWFSDataSource|(\w+:)?WFS_Capabilities|GDALTileIndexDataset|GDAL_WMT?S|WCS_GDAL"
    rb"|(\w+:)?Product_Observational)",
    re.IGNORECASE,
)
_FOREIGN_TABLE = re.compile(r"virtual(ogr|shape|text|dbf|xl|geojson|postgres)", re.IGNORECASE)


def start_of(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(START)
    except OSError:  # whoever reads it will say so
        return b""


def is_vrt(start: bytes) -> bool:
    return bool(_VRT.search(start.partition(b"\0")[0]))  # the drivers search up to the first zero


def refuse_pointer(name: str, start: bytes) -> None:
    """Refuse content that points to other data."""
    if is_vrt(start):
        raise InputError(
            f"{name}: is a VRT under another name, and would have other files read or written.\n"
            "Ask for the data itself. If you trust the file, look at it in an editor and let its name end in .vrt."
        )
    if _OTHERS.search(start.partition(b"\0")[0]):
        raise InputError(f"{name}: holds no data, but points to other files or a server. Export it as a GeoPackage.")


def refuse_disguise(file: Path) -> None:
    """Refuse a file that points to other data, and is not named as a VRT."""
    start = start_of(file)
    if start.startswith(SQLITE):
        _refuse_foreign_tables(file)
    elif not (file.suffix.lower() == ".vrt" and is_vrt(start)):
        refuse_pointer(file.name, start)


def _refuse_foreign_tables(file: Path) -> None:
    # An immutable database gets no lock and no journal beside it. SQLite wants no host in the address.
    address = "file://" + re.sub("^file:(//(?=/))?", "", file.absolute().as_uri()) + "?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        for name, sql in database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0"):
            if _FOREIGN_TABLE.search(str(sql)):
                raise InputError(f'{file.name}: its table "{name}" is read from another file. Export the layer anew.')
