"""Opening a raster with the drivers that its name allows."""

import warnings
from pathlib import Path
from typing import Any

from noisemap.inputs.formats.archives import Member

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".hgt": "SRTMHGT"}
# These read files that they do not list, or a server.
_POINTING = {
    "VRT", "DERIVED", "GTI", "GDALG", "STACIT", "STACTA", "WMS", "WMTS", "WCS", "HTTP", "OGCAPI", "DAAS", "EEDAI",
    "PLMOSAIC", "NGW", "MRF", "KMLSUPEROVERLAY", "DIMAP", "TIL", "MAP", "PRF", "RPFTOC", "ECRGTOC",
}  # fmt: skip


def open_raster(member: Member) -> Any:
    import rasterio  # noqa: PLC0415 (slow to import, and small projects have no raster)

    # GDAL would leave an index beside a .gz file.
    with warnings.catch_warnings(action="ignore"), rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO") as gdal:
        named = (DRIVERS | {".vrt": "VRT"}).get(member.suffix)
        drivers = [named] if named else [name for name in gdal.drivers() if name not in _POINTING]
        return rasterio.io.DatasetReader(member.for_gdal, driver=drivers)


def listed_files(path: Path) -> list[Path]:
    """Return the files of a raster that has its header apart, as GDAL lists them; none if it is no raster."""
    if path.suffix.lower() == ".vrt":
        return []
    try:
        with open_raster(Member(path, None, 0)) as file:
            return [Path(name) for name in file.files]
    except OSError:
        return []
