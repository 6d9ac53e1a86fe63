"""Putting results into the layer tree."""

from __future__ import annotations

from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.core import QgsLayerTree, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ..i18n import tr
from .catalogue import INDICATORS, NIGHT_INDICATOR, SOURCES, main_indicator, roles
from .passing import PASSING, add_passing, drop_passing, in_memory
from .record import Record, read_record
from .roles import BELOW_RESULTS, RESULT
from .study import Study
from .styles import (
    difference_legend,
    isophone_layer,
    label_with,
    style_by_level,
    style_design,
    style_difference,
    style_findings,
    style_levels,
    style_receivers,
    style_windows,
)
from .verdicts import MAP, PERIODS, by_period, indicator_of, show_isophones, style_verdicts

FOLDER, BEFORE = "noisemap/folder", "noisemap/before"
_VARIANT, _FINDINGS = "noisemap/variant", "findings"
_RATED = ("Lr_day", "Lr_day_rest", "Lr_night")


def _add(project: Any, group: Any, layer: Any, shown: bool, position: int = -1) -> Any:
    layer.setCustomProperty(RESULT, True)
    node = group.insertLayer(position, project.addMapLayer(layer, False))
    node.setItemVisibilityChecked(shown)
    return node


def _table(file: Path, label: str) -> Any:
    address = QUrl.fromLocalFile(str(file)).toEncoded().data().decode()
    return QgsVectorLayer(f"{address}?type=csv&geomType=none", label, "delimitedtext")


def hide_results(project: Any) -> None:
    for node in project.layerTreeRoot().children():
        if node.customProperty(RESULT):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)


def position_for_maps(project: Any, study: Study, over_buildings: bool = False) -> int:
    """Return a place in the layer tree below the sources, walls and receivers, or at least above the buildings."""
    role_of, position = {entry.layer: entry.role for entry in study.entries}, 0
    for index, node in enumerate(project.layerTreeRoot().children()):
        own = {role_of.get(one) for one in (node.findLayerIds() if QgsLayerTree.isGroup(node) else [node.layerId()])}
        if over_buildings and "buildings" in own:
            return min(position, index)
        position = index + 1 if own - {None, *BELOW_RESULTS} else position
    return position


def load_results(folder: Path, title: str, project: Any, study: Study, variant: str = "") -> Any:
    """Add a group, and return it. Earlier results stay, switched off."""
    record, position = read_record(folder), position_for_maps(project, study, (folder / "facades.gpkg").exists())
    hide_results(project)
    group = project.layerTreeRoot().insertGroup(
        position, title if record.has_usual_hours else f"{title} ({record.hours()})"
    )
    for key, value in ((RESULT, True), (FOLDER, str(folder)), (_VARIANT, variant)):
        group.setCustomProperty(key, value)
    for name, label in (("rating", tr("Verdict at the receivers")), ("facades_rating", tr("Verdict at the facades"))):
        if (folder / f"{name}.gpkg").exists():
            layer = QgsVectorLayer(str(folder / f"{name}.gpkg"), label, "ogr")
            style_verdicts(layer, labelled=name == "rating")
            _add(project, group, layer, True)
    _add_levels(project, group, folder, record)
    for name, label in (("exposure", tr("Exposure")), ("health", tr("Harmful effects"))):
        if (folder / f"{name}.csv").exists():
            _add(project, group, _table(folder / f"{name}.csv", label), True)
    for kind in SOURCES:
        if (folder / kind).is_dir():
            part = group.addGroup(tr("{sources} alone", sources=roles()[kind].label))
            _add_levels(project, part, folder / kind, record)
            part.setItemVisibilityChecked(False)
    _fold_hidden(group)
    return group


def load_design(folder: Path, project: Any, group: Any) -> None:
    layer = QgsVectorLayer(str(folder / "design.gpkg"), tr("Designed wall"), "ogr")
    layer.setSubsetString('"height" > 0')
    style_design(layer)
    _add(project, group, layer, True, 0)


def load_difference(folder: Path, title: str, project: Any, results: Any) -> None:
    """Put it on top of a group of results, whose maps it switches off."""
    for node in results.children():
        if not (QgsLayerTree.isLayer(node) and node.name() == tr("Verdict at the receivers")):
            node.setItemVisibilityChecked(False)
    group, legend = results.insertGroup(int(results.children()[0].isVisible()), title), difference_legend(folder)
    for name, label in (("receivers", tr("Difference at the receivers")), ("facades", tr("Difference at the facades"))):
        if (folder / f"{name}_diff.gpkg").exists():
            layer = QgsVectorLayer(str(folder / f"{name}_diff.gpkg"), label, "ogr")
            own = [one[: -len("_diff")] for one in layer.fields().names()]
            field = by_period(own, '"{}_diff"')
            style_by_level(layer, field, legend, "dB")
            if name == "receivers":
                indicator = by_period(own, "'{} '")
                label_with(layer, f"{indicator} || if({field} > 0, '+', '') || format_number({field}, 1) || ' dB'", 2)
            _add(project, group, layer, True)
    names = [name for name in INDICATORS if (folder / f"{name}_diff.tif").exists()]
    for name in dict.fromkeys(indicator_of(period, names) for period in PERIODS if names):
        raster = QgsRasterLayer(str(folder / f"{name}_diff.tif"), tr("Difference in {indicator}", indicator=name))
        style_difference(raster)
        raster.renderer().setOpacity(0.8)
        _add(project, group, raster, False).setCustomProperty(MAP, name)
    show_isophones(project, group)
    for name, label in (("receivers_diff", tr("Table of differences")), ("change", tr("Substantial change"))):
        if (folder / f"{name}.csv").exists():
            _add(project, group, _table(folder / f"{name}.csv", label), True)
    _fold_hidden(results)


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
        _add(project, group, layer, not (folder / "rating.gpkg").exists())
    if (folder / "facades.gpkg").exists():
        _add_facades(project, group, folder, record)
    if (folder / "isophones.gpkg").exists():
        for indicator in (*(one for one in _RATED if (folder / f"{one}.tif").exists()), main, NIGHT_INDICATOR):
            _add(project, group, isophone_layer(folder, indicator), False).setCustomProperty(MAP, indicator)
            raster = QgsRasterLayer(
                str(folder / f"{indicator}.tif"), tr("{indicator} as a raster", indicator=indicator)
            )
            style_levels(raster, indicator)
            _add(project, group, raster, False)
        show_isophones(project, group)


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
        _add(project, group, layer, layer is buildings or not (folder / "facades_rating.gpkg").exists())


def shown_results(project: Any) -> Any:
    """Return the group of the results that are switched on, or else of the newest; None if there is none."""
    groups = [node for node in project.layerTreeRoot().children() if node.customProperty(FOLDER)]
    return min(groups, key=lambda node: not node.isVisible(), default=None)


def is_of_another(variant: str, group: Any) -> bool:
    return bool(group.customProperty(_VARIANT) and group.customProperty(_VARIANT) != variant)


def _last_group_of(variant: str, project: Any) -> Any:
    """The names of their folders are their times."""
    groups = [node for node in project.layerTreeRoot().children() if node.customProperty(_VARIANT) == variant]
    return max(groups, key=lambda node: PureWindowsPath(str(node.customProperty(FOLDER))).name, default=None)


def last_run_of(variant: str, project: Any) -> str | None:
    """Return its folder."""
    group = _last_group_of(variant, project)
    return None if group is None else str(group.customProperty(FOLDER))


def show_variant(variant: str, project: Any) -> None:
    """Switch on its last results, if it has any. Those of another must not pass for its own."""
    hide_results(project)
    group = _last_group_of(variant, project)
    if group is not None:
        group.setItemVisibilityChecked(True)
        _fold_hidden(group)


def load_findings(folder: Path, project: Any) -> None:
    """Show the features that a check has named, in place of those of the last check."""
    drop_passing(project, _FINDINGS)
    names = {"points": tr("Points"), "lines": tr("Lines"), "polygons": tr("Areas")}
    layers = [in_memory(f"{folder / 'check.gpkg'}|layername={key}", name) for key, name in names.items()]
    layers = [layer for layer in layers if layer.featureCount() > 0]
    if layers:
        group = project.layerTreeRoot().insertGroup(0, tr("Findings of the check"))
        group.setCustomProperty(PASSING, _FINDINGS)
        for layer in layers:
            style_findings(layer)
            add_passing(project, layer, _FINDINGS, group, -1)
