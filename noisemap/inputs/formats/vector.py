"""Reading vector data with GDAL."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import pyproj.exceptions
import shapely
import shapely.errors

from noisemap.disk.disguises import start_of
from noisemap.disk.gdal_names import readable_name
from noisemap.errors import InputError
from noisemap.inputs.formats.archives import Member, unpacked
from noisemap.inputs.formats.cad import WHOLE, sift_drawing
from noisemap.inputs.formats.datasets import VECTOR_SUFFIXES, files_behind, further_files, require_file, require_honest
from noisemap.inputs.formats.foreign import foreign_format
from noisemap.inputs.formats.shapefile import mend_text, require_whole
from noisemap.inputs.formats.tables import join_table, read_table
from noisemap.inputs.formats.vrt import is_named_vrt, united_layers
from noisemap.inputs.layer import Layer
from noisemap.inputs.limits import MOST_FEATURES
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions
from noisemap.sheets import rows

_GDAL_ERRORS = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    ValueError,
    LookupError,
    pyproj.exceptions.CRSError,
)


def read_layer(data: Any, table: LayerOptions, kind: str, heading: str, notes: Notes) -> Layer:
    """Read a file, or take a GeoDataFrame, which is left unchanged."""
    if isinstance(data, list):
        raise InputError(f"{heading} path: takes one file here. Merge them.")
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


def _read_shapes(data: Any, table: LayerOptions, kind: str, heading: str, notes: Notes) -> Layer:
    origin, implied = table.label or f"{heading} (GeoDataFrame)", False
    is_drawing = isinstance(data, Path) and data.suffix.lower() == ".dxf"
    if isinstance(data, Path):
        data, origin, implied = _read_file(data, table, heading, notes)
    attributes = pd.DataFrame(data).drop(columns=data.geometry.name, errors="ignore") if data.ndim == 2 else None
    frame = pd.DataFrame(index=range(len(data))) if attributes is None else attributes.reset_index(drop=True)
    shapes = np.array(data.geometry.to_numpy(), object)
    crs = None if data.crs is None or data.crs.name.startswith("Undefined") else data.crs  # as a GeoPackage says none
    layer = Layer(kind, heading, origin, table, frame, shapes, crs, notes, implied)
    if is_drawing:
        sift_drawing(layer)
    return layer


def _read_file(path: Path, table: LayerOptions, heading: str, notes: Notes) -> tuple[Any, str, bool]:
    layer = None if path.suffix.lower() == ".dxf" else table.layer
    if what := foreign_format(path):
        raise InputError(f"{path.name}: {what}")
    options = _options(path) | ({"encoding": table.encoding} if table.encoding else {})
    try:
        with _opened(path) as file, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            name = layer if _is_gml(path) else _choose_layer(_layers_of(file), path, layer, heading)
            info = pyogrio.read_info(file, layer=name, **options)
            if info["features"] > MOST_FEATURES:
                raise InputError(
                    f"{path.name}: has {info['features']:,} features, and {MOST_FEATURES:,} are allowed. "
                    "Cut out the area that you map."
                )
            data = pyogrio.read_dataframe(file, layer=name, fid_as_index=True, on_invalid="fix", **options)
    except InputError:
        raise
    except _GDAL_ERRORS as error:
        raise InputError(
            f"{path}: GDAL cannot read it as vector data ({error}).\nExport it again, as a GeoPackage."
        ) from None
    origin = table.label or path.name + (f', layer "{name}"' if name and name not in (path.stem, WHOLE) else "")
    if not hasattr(data, "crs"):
        raise InputError(f"{origin}: a table without geometry. {heading} needs a layer of points, lines or polygons.")
    for message in dict.fromkeys(str(one.message) for one in caught if one.category in (RuntimeWarning, UserWarning)):
        notes.warnings.append(f"{origin}: GDAL reports: {message}")
    if info["driver"] == "ESRI Shapefile" and not table.encoding:
        data = mend_text(data, origin, info["encoding"] != "UTF-8", notes)
    if info["driver"] == "GeoJSON" and path.suffix.lower() in (".json", ".geojson"):
        _require_every_feature(path, len(data))
    if info["driver"] == "MapInfo File" and re.search(rb"(?i)open +table|isseamless", start_of(path)):
        notes.warnings.append(f"{origin}: is made of other tables, which are read wherever they are, and not recorded.")
    key = info["fid_column"]
    if key and key not in data.columns:  # a GeoPackage's primary key is no ordinary field
        data[key] = data.index
    return data, origin, info["driver"].startswith("GeoJSON") and info["crs"] in ("EPSG:4326", "EPSG:4979")


def _require_every_feature(path: Path, count: int) -> None:
    """GDAL passes over a feature whose type is misspelt."""
    text = path.read_bytes()
    if text.count(b'"geometry"') <= count:
        return
    try:
        types = [one.get("type") for one in json.loads(text)["features"]]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return
    if len(types) > count:
        first = next((k for k, one in enumerate(types, 1) if one != "Feature"), 1)
        raise InputError(
            f"{path.name}, feature {first}: is no valid GeoJSON; only {count:,} of {len(types):,} can be read. "
            'Each needs "type": "Feature", with a capital F.'
        )


@contextmanager
def _opened(path: Path) -> Iterator[Path | str]:
    require_honest(path)
    files = [*files_behind(path), *(one for one in further_files(path) if isinstance(one, Path))]
    for source, layer in united_layers(path) if is_named_vrt(path) else ():
        _require_member(path, source, layer)
    members = [member for file in files if file.suffix.lower() != ".gz" for member in unpacked(file)]
    require_whole(members)
    with readable_name(path, files) as file:
        yield f"/vsizip/{file}/{inner}" if path.suffix.lower() == ".zip" and (inner := _within(members)) else file


def _within(members: list[Member]) -> str:
    """Return the data set of an archive that was made by packing its folder; nothing for one that GDAL finds itself."""
    names = [PurePosixPath(one.inner or "") for one in members if one.suffix in (*VECTOR_SUFFIXES, ".gdbtable")]
    if len(names) == 1 and names[0].suffix != ".gdbtable":
        return str(names[0])
    folders = {str(name.parent) for name in names if name.suffix.lower() != ".xml"} - {"."}
    return folders.pop() if len(folders) == 1 else ""


def _require_member(vrt: Path, source: Path, layer: str | None) -> None:
    """Of a union, GDAL leaves out in silence what it cannot open."""
    names: list[str] = []
    with suppress(pyogrio.errors.DataSourceError):
        names = [layer or ""] if _is_gml(source) else [str(name) for name, _ in pyogrio.list_layers(source)]
    if not source.exists() or (layer and layer.lower() not in map(str.lower, names)):
        problem = f'has no layer "{layer}"' if names and source.exists() else "is missing or cannot be read"
        raise InputError(f"{vrt.name}: its source {source} {problem}. Put it back, or take it out of the VRT.")


def _is_gml(path: Path) -> bool:
    return path.suffix.lower() in (".gml", ".xml") or bool(
        re.match(rb"\W*<[^\0]{0,4000}opengis.net/gml", start_of(path))
    )


def _options(path: Path) -> dict[str, str]:
    """GDAL would leave a .gfs file beside a GML file, also when it only lists the layers, and fetch its schema."""
    return {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"} if _is_gml(path) else {}


def _layers_of(file: Path | str) -> list[str]:
    return [str(name) for name, shape in pyogrio.list_layers(file) if shape is not None]


def layer_names(path: Path) -> list[str]:
    """Return the layers that have geometry; those of GML are not looked for."""
    try:
        with _opened(path) as file:
            return [] if _is_gml(path) else _layers_of(file)
    except pyogrio.errors.DataSourceError:
        raise InputError(f"{path.name}: GDAL cannot read it") from None


def has_layers(path: Path) -> bool:
    """Whether there is a choice of them."""
    with suppress(InputError):
        return path.suffix.lower() not in rows.SUFFIXES and not foreign_format(path) and len(layer_names(path)) > 1
    return False


def _choose_layer(names: list[str], path: Path, layer: str | None, heading: str) -> str | None:
    if layer is None and len(names) <= 1:
        return names[0] if names else None
    for name in names:
        if layer is not None and name.lower() == layer.lower():
            return name
    problem = "holds several layers" if layer is None else f'has no layer "{layer}"'
    raise InputError(f'{path.name}: {problem}. Under {heading}, set layer = "..." to one of: {", ".join(names)}.')
