"""Reading vector data with GDAL, and knowing which files that touched."""

import hashlib
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import pyproj.exceptions
import shapely
import shapely.errors

from noisemap.errors import InputError
from noisemap.inputs.layer import Layer
from noisemap.inputs.limits import MOST_FEATURES
from noisemap.inputs.members import files_under
from noisemap.inputs.tables import join_table, read_table
from noisemap.project.notes import Notes
from noisemap.project.schema import Attributes
from noisemap.sheets import rows

_GDAL_ERRORS = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    ValueError,
    LookupError,
    pyproj.exceptions.CRSError,
)
VECTOR_SUFFIXES = (
    ".gpkg", ".geojson", ".json", ".shp", ".dxf", ".fgb", ".gml", ".xml", ".kml", ".sqlite", ".tab", ".mif", ".zip",
)  # fmt: skip
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".tab": (".dat", ".map", ".id"), ".mif": (".mid",),
               ".asc": (".prj",), ".tif": (".tfw",)}  # fmt: skip


def require_file(path: Path, heading: str) -> None:
    if not os.path.exists(path):  # noqa: PTH110 (a name that is too long is no such file either)
        raise InputError(f"{path}: no such file. Correct the path under {heading}; it is relative to the project file.")


def read_layer(data: Any, table: Attributes, kind: str, heading: str, notes: Notes) -> Layer:
    """Read a file, or take a GeoDataFrame, which is left unchanged."""
    if isinstance(data, list):
        raise InputError(f"{heading} path: takes one file here; only terrain and CityGML come in tiles. Merge them.")
    if isinstance(data, Path):
        require_file(data, heading)
    if isinstance(data, Path) and data.suffix.lower() in rows.SUFFIXES:
        layer = read_table(data, table, kind, heading, notes)
    else:
        layer = _read_shapes(data, table, kind, heading, notes)
    return with_join(layer)


def with_join(layer: Layer) -> Layer:
    if layer.table.join is not None:
        require_file(layer.table.join.path, layer.heading)
        join_table(layer, layer.table.join)
    return layer


def _read_shapes(data: Any, table: Attributes, kind: str, heading: str, notes: Notes) -> Layer:
    origin, implied = f"{heading} (GeoDataFrame)", False
    if isinstance(data, Path):
        data, origin, implied = _read_file(data, table, heading, notes)
    attributes = pd.DataFrame(data).drop(columns=data.geometry.name, errors="ignore") if data.ndim == 2 else None
    frame = pd.DataFrame(index=range(len(data))) if attributes is None else attributes.reset_index(drop=True)
    shapes = np.array(data.geometry.to_numpy(), object)
    crs = None if data.crs is None or data.crs.name.startswith("Undefined") else data.crs  # as a GeoPackage says none
    return Layer(kind, heading, origin, table, frame, shapes, crs, notes, implied)


def _read_file(path: Path, table: Attributes, heading: str, notes: Notes) -> tuple[Any, str, bool]:
    layer = table.layer
    if path.suffix.lower() in (".osm", ".pbf"):
        raise InputError(f"{path.name}: is OpenStreetMap data. Turn it into layers first: noisemap import osm FILE")
    # GDAL would leave a .gfs file beside a GML file, also when it only lists the layers.
    is_gml = path.suffix.lower() in (".gml", ".xml")
    options = {"WRITE_GFS": "NO"} if is_gml else {}
    options |= {"encoding": table.encoding} if table.encoding else {}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            name = layer if is_gml else _choose_layer(path, layer, heading)
            info = pyogrio.read_info(path, layer=name, **options)
            if info["features"] > MOST_FEATURES:
                raise InputError(
                    f"{path.name}: has {info['features']:,} features, and {MOST_FEATURES:,} are allowed. "
                    "Cut out the area that you map."
                )
            data = pyogrio.read_dataframe(path, layer=name, fid_as_index=True, on_invalid="fix", **options)
    except InputError:
        raise
    except _GDAL_ERRORS as error:
        raise InputError(
            f"{path}: GDAL cannot read it as vector data ({error}).\nExport it again, as a GeoPackage."
        ) from None
    origin = path.name + (f', layer "{name}"' if name and name != path.stem else "")
    if not hasattr(data, "crs"):
        raise InputError(f"{origin}: a table without geometry. {heading} needs a layer of points, lines or polygons.")
    for message in dict.fromkeys(str(one.message) for one in caught if one.category in (RuntimeWarning, UserWarning)):
        notes.warnings.append(f"{origin}: GDAL reports: {message}")
    key = info["fid_column"]
    if key and key not in data.columns:  # a GeoPackage's primary key is no ordinary field
        data[key] = data.index
    return data, origin, info["driver"].startswith("GeoJSON") and info["crs"] in ("EPSG:4326", "EPSG:4979")


def _choose_layer(path: Path, layer: str | None, heading: str) -> str | None:
    listed = pyogrio.list_layers(path)
    names = [str(name) for name, shape in listed if shape is not None]
    if layer is None and len(names) <= 1:
        return names[0] if names else None
    for name in names:
        if layer is not None and name.lower() == layer.lower():
            return name
    problem = "holds several layers" if layer is None else f'has no layer "{layer}"'
    raise InputError(f'{path.name}: {problem}. Under {heading}, set layer = "..." to one of: {", ".join(names)}.')


def files_behind(path: Path) -> list[Path]:
    """Return the files that make up a data set."""
    if path.is_dir():
        return files_under(path)
    suffixes = _COMPANIONS.get(path.suffix.lower(), ())
    companions = (path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix) for suffix in suffixes)
    return [path, *(file for file in companions if file.exists())]


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def frame_checksum(data: Any) -> str:
    if not hasattr(data, "geometry"):
        return hashlib.sha256(data.to_csv(index=False).encode()).hexdigest()
    table = pd.DataFrame(data).drop(columns=data.geometry.name, errors="ignore").to_csv(index=False)
    digest = hashlib.sha256(f"{data.crs} {table}".encode())
    for shape in shapely.to_wkb(data.geometry.to_numpy()):
        digest.update(shape or b"-")
    return digest.hexdigest()
