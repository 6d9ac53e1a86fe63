"""From a project file to layers and a study."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer

from ..i18n import tr
from .catalogue import SOURCES, roles
from .disguises import is_vector_vrt, refuse_disguised
from .environment import PLUGIN, home
from .errors import Failure
from .misfits import misfits
from .named_files import PATH_KEYS, outside
from .paths import unused_path
from .roles import BELOW_RESULTS, shape_of
from .study import Entry, Study
from .styles import style_input
from .toml_text import PROJECT_FORMAT, read_toml

_MAY_BE_NAMES = ("coefficients", "window", "wall")
_NO_LAYERS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xyz", ".zip", ".gz", ".gml", ".xml", ".citygml")
_KEPT_APART = {
    "ground": "default",
    "terrain": "max_error",
    "buildings": "close_gaps",
    "barriers": "close_gaps",
}  # settings that outlive the layer


def _open(path: Path, role: str, table: dict[str, Any]) -> list[Any]:
    """Return a file's layers: QGIS needs one for each kind of geometry."""
    if not path.exists():
        raise Failure(tr("{file} does not exist.", file=path))
    if "|" in str(path):  # QGIS would open the file that is named before it
        raise Failure(tr("{file} cannot be opened as a layer.", file=path.name))
    refuse_disguised(path)
    metadata = QgsProviderRegistry.instance().providerMetadata("ogr")
    flags = Qgis.SublayerQueryFlag.ResolveGeometryType
    parts = [one for one in metadata.querySublayers(str(path), flags) if one.name() != "layer_styles"]
    parts = [one for one in parts if one.name().lower() == table.get("layer", one.name()).lower()]
    if len({one.name() for one in parts}) > 1:
        raise Failure(tr("{file} holds several layers, and the project file names none.", file=path.name))
    layers = [QgsVectorLayer(one.uri(), table.get("layer", path.stem), "ogr") for one in parts]
    if not layers and role == "terrain":
        layers = [QgsRasterLayer(str(path), path.stem)]
    if not layers or not all(layer.isValid() for layer in layers):
        raise Failure(tr("{file} cannot be opened as a layer.", file=path.name))
    if len(layers) > 1 and role not in (*SOURCES, "terrain"):
        layers = [layer for layer in layers if shape_of(layer) in roles()[role].shapes]
    for layer in layers:
        if len(layers) > 1:
            layer.setName(f"{layer.name()} ({shape_of(layer)})")
        if "crs" in table and (
            not layer.crs().isValid() or (path.suffix.endswith("json") and layer.crs().isGeographic())
        ):
            layer.setCrs(QgsCoordinateReferenceSystem(str(table["crs"])))
    return layers


def _already_in(project: Any, layer: Any) -> Any:
    """Return the project's own layer of the same data, or None."""

    def identity(one: Any) -> tuple[Any, ...]:
        parts = QgsProviderRegistry.instance().decodeUri(one.providerType(), one.source())
        file = Path(parts.get("path") or "")
        details = (shape_of(one), one.subsetString()) if isinstance(one, QgsVectorLayer) else ()
        return (os.path.normcase(os.path.realpath(file)), parts.get("layerName") or file.stem, one.crs(), *details)

    others = [
        one for one in project.mapLayers().values() if one.isValid() and one.providerType() == layer.providerType()
    ]
    return next((one for one in others if identity(one) == identity(layer)), None)


def _anchor(table: Any, folder: Path) -> None:
    """Make a table's paths absolute."""

    def absolute(name: Any) -> Any:
        if isinstance(name, list):
            return [absolute(one) for one in name]
        return (folder / str(name).replace("\\", "/")).as_posix()

    for key in PATH_KEYS.intersection(table) if isinstance(table, dict) else ():
        if isinstance(table[key], dict):
            _anchor(table[key], folder)
        elif key not in _MAY_BE_NAMES or (folder / str(table[key])).exists():
            table[key] = absolute(table[key])


def _for_the_engine(table: dict[str, Any]) -> bool:
    """Whether QGIS would not read the data as the engine does: tiles, CityGML, tables and VRTs."""
    paths = table.get("path", [])
    return any(
        Path(path).is_dir() or Path(path).suffix.lower() in _NO_LAYERS or is_vector_vrt(Path(path))
        for path in (paths if isinstance(paths, list) else [paths])
    )


def load_project(file: Path, project: Any) -> tuple[Study, list[str]]:
    """Add the file's layers to the QGIS project. On an error nothing is added.

    Return its settings, and the files that it names outside its own folder.
    """
    tables, folder = read_toml(file), file.absolute().parent
    if tables.pop("format", PROJECT_FORMAT) != PROJECT_FORMAT:
        raise Failure(tr("{file} is for a newer version of the plugin. Update it.", file=file.name))
    wrong = ", ".join(misfits(tables))
    if wrong:
        raise Failure(
            tr("{file}: these settings have the wrong form: {names}. Help has examples.", file=file.name, names=wrong)
        )
    for table in [*tables.values(), *tables.get("sources", [])]:
        _anchor(table, folder)
    elsewhere = outside(tables, folder)
    sources = tables.pop("sources", [])
    wanted = [(source.pop("kind", ""), source) for source in sources if not _for_the_engine(source)]
    if len(wanted) < len(sources):
        tables["sources"] = [source for source in sources if "kind" in source]
    for role in roles():
        if "path" in tables.get(role, {}) and not _for_the_engine(tables[role]):
            table = tables.pop(role)
            if _KEPT_APART.get(role) in table:
                tables[role] = {_KEPT_APART[role]: table.pop(_KEPT_APART[role])}
            wanted.append((role, table))
    if isinstance(tables.get("terrain", {}).get("path"), str):
        tables["terrain"]["path"] = [tables["terrain"]["path"]]

    study, opened = Study([], tables, "stated" if "grid" in tables else "none"), []
    for role, table in wanted:
        if role not in roles() or "path" not in table:
            raise Failure(tr("{file}: a source needs a path, and road, rail or industry as its kind.", file=file.name))
        options = {key: value for key, value in table.items() if key not in ("path", "layer")}
        for path in table["path"] if isinstance(table["path"], list) else [table["path"]]:
            for layer in _open(folder / path, role, table):
                known = _already_in(project, layer)
                opened += [(role, layer)] * (known is None)
                study.entries.append(Entry(role, (layer if known is None else known).id(), dict(options)))

    root, order = project.layerTreeRoot(), list(roles())
    above, below = root.insertGroup(0, tr("Noise model")), root.insertGroup(1, tr("Buildings and ground"))
    for role, layer in sorted(opened, key=lambda pair: order.index(pair[0])):
        style_input(role, layer)
        (below if role in BELOW_RESULTS else above).addLayer(project.addMapLayer(layer, False)).setExpanded(False)
    for group in (above, below):
        if not group.children():
            root.removeChildNode(group)
    return study, elsewhere


def load_sample(project: Any) -> Study:
    """Load a fresh copy of the sample town, which the user may change."""
    folder = unused_path(home() / "samples" / "town")
    shutil.copytree(PLUGIN / "sample", folder)
    return load_project(folder / "project.toml", project)[0]
