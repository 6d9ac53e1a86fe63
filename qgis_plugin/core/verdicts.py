"""Receivers and facades in red or green, for the period that the panel has chosen."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsMarkerSymbol,
    QgsRendererCategory,
)

from ..i18n import tr
from .catalogue import NIGHT_INDICATOR, main_indicator
from .styles import label_with

_VARIABLE, _MARK = "noisemap_period", "noisemap/verdict"
MAP = "noisemap/map"  # on the node of isophones: their indicator
_MAPS = {"": ("Lr_night",), "day": ("Lr_day", "Lde", "Lday"), "night": ("Lr_night", NIGHT_INDICATOR)}
_IS_SHOWN = f"coalesce(@{_VARIABLE}, '') IN ('', \"period\")"
_CLASS = (
    "CASE WHEN \"verdict\" LIKE '%exceeded' THEN 3 WHEN \"verdict\" = 'prior load needed' THEN 2 "
    "WHEN coalesce(\"verdict\", '') <> '' THEN 1 ELSE 0 END"
)


def shown_period(project: Any) -> str:
    """Return day, night, or nothing for both."""
    return str(QgsExpressionContextUtils.projectScope(project).variable(_VARIABLE) or "")


def shown_indicator(project: Any, names: list[str]) -> str:
    """Return the one that suits the chosen period. Plants that are rated show their rating level."""
    return next((one for one in _MAPS.get(shown_period(project), ()) if one in names), None) or main_indicator(names)


def show_isophones(project: Any, group: Any) -> None:
    nodes = {node.customProperty(MAP): node for node in group.children() if node.customProperty(MAP)}
    for name, node in nodes.items():
        node.setItemVisibilityChecked(name == shown_indicator(project, list(nodes)))
        node.setExpanded(node.isVisible())


def show_period(project: Any, period: str) -> None:
    QgsExpressionContextUtils.setProjectVariable(project, _VARIABLE, period)
    for layer in project.mapLayers().values():
        if layer.customProperty(_MARK):
            layer.triggerRepaint()
    for group in project.layerTreeRoot().findGroups():
        if any(node.customProperty(MAP) and node.itemVisibilityChecked() for node in group.children()):
            show_isophones(project, group)


def style_verdicts(layer: Any, labelled: bool) -> None:
    """Colour a layer of ratings, the worst of a place on top. Shapes differ too, for the colour-blind."""
    categories = []
    for number, label, colour, shape in (
        (3, tr("above the limit"), "#d7191c", "diamond"),
        (2, tr("prior load needed"), "#fdae61", "square"),
        (1, tr("keeps the limit"), "#1a9641", "circle"),
        (0, tr("no limit"), "#bbbbbb", "circle"),
    ):
        size = (5.0 if labelled else 2.0) * (1.45 if shape == "diamond" else 1.0)
        look = {"color": colour, "name": shape, "size": str(size), "outline_color": "white"}
        categories.append(QgsRendererCategory(number, QgsMarkerSymbol.createSimple(look), label))
    renderer = QgsCategorizedSymbolRenderer(f"if({_IS_SHOWN}, {_CLASS}, -1)", categories)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(_CLASS)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
    layer.setCustomProperty(_MARK, True)
    if labelled:
        period = f"if(\"period\" = 'day', '{tr('day')}', '{tr('night')}')"
        kind = f"if(\"kind\" = 'road', '{tr('Roads')} ', if(\"kind\" = 'rail', '{tr('Railways')} ', ''))"
        peak = f"', {tr('peak')} ' || round(\"Lmax\") || ' / ' || \"limit_max\""
        peak = f"if(\"verdict\" IN ('peak exceeded', 'both exceeded'), {peak}, '')"
        text = f"{kind} || {period} || ' ' || coalesce(\"rounded\", '–') || coalesce(' / ' || \"limit\", '') || {peak}"
        label_with(layer, f"if({_IS_SHOWN}, {text}, NULL)", 3.5, always=True)
