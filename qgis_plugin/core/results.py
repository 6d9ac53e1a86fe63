"""Putting results into the layer tree."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsLayerTree, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ..i18n import tr
from .catalogue import NIGHT_INDICATOR, SOURCES, main_indicator, roles
from .record import Record, read_record
from .roles import RESULT, UNDERLAYS
from .study import Study
from .styles import (
    isophone_layer,
    style_by_level,
    style_findings,
    style_levels,
    style_paths,
    style_receivers,
    style_windows,
)

FOLDER = "noisemap/folder"
DRAWN_PATHS = 300
_PATHS, _FINDINGS = "noisemap/paths", "noisemap/check"


def _add(project: Any, group: Any, layer: Any, shown: bool, position: int = -1) -> None:
    layer.setCustomProperty(RESULT, True)
    node = group.insertLayer(position, project.addMapLayer(layer, False))
    node.setItemVisibilityChecked(shown)


def load_results(folder: Path, title: str, project: Any, study: Study) -> None:
    """Add a group below the model's layers. Earlier results stay, switched off."""
    root, record = project.layerTreeRoot(), read_record(folder)
    model, position = {entry.layer for entry in study.entries if entry.role not in UNDERLAYS}, 0
    for index, node in enumerate(root.children()):
        if model.intersection(node.findLayerIds() if QgsLayerTree.isGroup(node) else [node.layerId()]):
            position = index + 1
        if node.customProperty(RESULT):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)
    group = root.insertGroup(position, title if record.has_usual_hours else f"{title} ({record.hours()})")
    group.setCustomProperty(RESULT, True)
    group.setCustomProperty(FOLDER, str(folder))
    _add_levels(project, group, folder, record)
    for name, label in (("exposure", tr("Exposure")), ("health", tr("Harmful effects"))):
        if (folder / f"{name}.csv").exists():
            address = QUrl.fromLocalFile(str(folder / f"{name}.csv")).toEncoded().data().decode()
            _add(project, group, QgsVectorLayer(f"{address}?type=csv&geomType=none", label, "delimitedtext"), True)
    for kind in SOURCES:
        if (folder / kind).is_dir():
            part = group.addGroup(tr("{sources} alone", sources=roles()[kind].label))
            _add_levels(project, part, folder / kind, record)
            part.setItemVisibilityChecked(False)
    _fold_hidden(group)


def _fold_hidden(node: Any) -> None:
    """Show the legends of what is on the map, and no others."""
    for child in node.children():
        _fold_hidden(child)
    for expanded in (not node.isVisible(), node.isVisible()):  # the view follows changes only
        node.setExpanded(expanded)


def _add_levels(project: Any, group: Any, folder: Path, record: Record) -> None:
    main = main_indicator(record.indicators)
    if (folder / "receivers.gpkg").exists():
        layer = QgsVectorLayer(str(folder / "receivers.gpkg"), "", "ogr")
        layer.setName(tr("{indicator} at the receivers", indicator=main))
        style_receivers(layer, main)
        _add(project, group, layer, True)
    if (folder / "facades.gpkg").exists():
        _add_facades(project, group, folder, record)
    if (folder / "isophones.gpkg").exists():
        for indicator in (main, NIGHT_INDICATOR):
            _add(project, group, isophone_layer(folder, indicator), indicator == main)
            raster = QgsRasterLayer(
                str(folder / f"{indicator}.tif"), tr("{indicator} as a raster", indicator=indicator)
            )
            style_levels(raster, indicator)
            _add(project, group, raster, False)


def _add_facades(project: Any, group: Any, folder: Path, record: Record) -> None:
    windows = (
        QgsVectorLayer(str(folder / "windows.gpkg"), tr("Window classes"), "ogr")
        if (folder / "windows.gpkg").exists()
        else None
    )
    if windows is not None and "class" in windows.fields().names():
        windows.setSubsetString('"E_flat" IS NOT NULL')  # the ordinance is not for industry
        style_windows(windows)
        _add(project, group, windows, False)
    points, buildings = (
        QgsVectorLayer(str(folder / f"{name}.gpkg"), "", "ogr") for name in ("facades", "facades_by_building")
    )
    indicator = main_indicator(record.indicators)
    points.setName(tr("{indicator} at the facades", indicator=indicator))
    buildings.setName(tr("{indicator} at the loudest facade", indicator=indicator))
    for layer, field in ((points, indicator), (buildings, f"{indicator}_max")):
        style_by_level(layer, field, record.legend)
        _add(project, group, layer, layer is points or not (folder / "isophones.gpkg").exists())


def shown_results(project: Any) -> str | None:
    """Return the folder of the results that are switched on, or else of the newest."""
    groups = [node for node in project.layerTreeRoot().children() if node.customProperty(FOLDER)]
    groups.sort(key=lambda node: not node.isVisible())
    return str(groups[0].customProperty(FOLDER)) if groups else None


def _in_memory(source: str, name: str, where: str = "true") -> Any:
    """The file is a scratch one. A project saved with a layer on it would open with a complaint."""
    layer = QgsVectorLayer(source, name, "ogr").materialize(QgsFeatureRequest().setFilterExpression(where))
    layer.setName(name)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)  # else QGIS warns of losing it
    return layer


def drop_paths(project: Any) -> None:
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer.customProperty(_PATHS)])


def drop_findings(project: Any) -> None:
    root = project.layerTreeRoot()
    for node in [node for node in root.children() if node.customProperty(_FINDINGS)]:
        project.removeMapLayers(
            [one.layerId() for one in node.findLayers() if one.layer() and one.layer().customProperty(RESULT)]
        )
        if not node.children():  # the user may have put a layer there
            root.removeChildNode(node)


def load_paths(folder: Path, project: Any) -> Any:
    """Show the loudest paths, in place of those shown before."""
    drop_paths(project)
    layer = _in_memory(str(folder / "paths.gpkg"), tr("Loudest paths"), f'"number" <= {DRAWN_PATHS}')
    layer.setCustomProperty(_PATHS, True)
    style_paths(layer)
    _add(project, project.layerTreeRoot(), layer, True, 0)
    return layer


def load_findings(folder: Path, project: Any) -> None:
    """Show the features that a check has named, in place of those of the last check."""
    drop_findings(project)
    names = {"points": tr("Points"), "lines": tr("Lines"), "polygons": tr("Areas")}
    layers = [_in_memory(f"{folder / 'check.gpkg'}|layername={key}", name) for key, name in names.items()]
    layers = [layer for layer in layers if layer.featureCount() > 0]
    if layers:
        group = project.layerTreeRoot().insertGroup(0, tr("Findings of the check"))
        group.setCustomProperty(_FINDINGS, True)
        for layer in layers:
            style_findings(layer)
            _add(project, group, layer, True)
