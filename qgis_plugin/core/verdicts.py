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
from .roles import RESULT
from .styles import label_with

_VARIABLE = "noisemap_period"
MAP = "noisemap/map"  # on the node of isophones: their indicator
_MAPS = {"": ("Lr_night",), "day": ("Lr_day", "Lde", "Lday"), "night": ("Lr_night", NIGHT_INDICATOR)}
PERIODS = ("", "day", "night")
_IS_SHOWN = f"coalesce(@{_VARIABLE}, '') IN ('', \"period\")"
_CLASS = (
    "CASE WHEN \"verdict\" LIKE '%exceeded' THEN 3 WHEN \"verdict\" = 'prior load needed' THEN 2 "
    "WHEN coalesce(\"verdict\", '') <> '' THEN 1 ELSE 0 END"
)


def shown_period(project: Any) -> str:
    """Return day, night, or nothing for both."""
    return str(QgsExpressionContextUtils.projectScope(project).variable(_VARIABLE) or "")


def indicator_of(period: str, names: list[str]) -> str:
    """Return the one that suits it. Plants that are rated show their rating level."""
    return next((one for one in _MAPS.get(period, ()) if one in names), None) or main_indicator(names)


def shown_indicator(project: Any, names: list[str]) -> str:
    return indicator_of(shown_period(project), names)


def by_period(names: list[str], template: str) -> str:
    """Return an expression: the template, with the indicator of whichever period is chosen."""
    both, day, night = (template.format(indicator_of(period, names)) for period in PERIODS)
    return f"if(@{_VARIABLE} = 'day', {day}, if(@{_VARIABLE} = 'night', {night}, {both}))"


def show_isophones(project: Any, group: Any) -> None:
    nodes = {node.customProperty(MAP): node for node in group.children() if node.customProperty(MAP)}
    for name, node in nodes.items():
        node.setItemVisibilityChecked(name == shown_indicator(project, list(nodes)))
        node.setExpanded(node.isVisible())


def show_period(project: Any, period: str) -> None:
    QgsExpressionContextUtils.setProjectVariable(project, _VARIABLE, period)
    for layer in project.mapLayers().values():
        if layer.customProperty(RESULT):
            layer.triggerRepaint()
    outer = project.layerTreeRoot().findGroups()
    for group in (*outer, *(inner for one in outer for inner in one.findGroups())):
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
    if labelled:
        period = f"if(\"period\" = 'day', '{tr('day')}', '{tr('night')}')"
        kind = f"if(\"kind\" = 'road', '{tr('Roads')} ', if(\"kind\" = 'rail', '{tr('Railways')} ', ''))"
        peak = f"', {tr('peak')} ' || round(\"Lmax\") || ' / ' || \"limit_max\""
        peak = f"if(\"verdict\" IN ('peak exceeded', 'both exceeded'), {peak}, '')"
        text = f"{kind} || {period} || ' ' || coalesce(\"rounded\", '–') || coalesce(' / ' || \"limit\", '') || {peak}"
        label_with(layer, f"if({_IS_SHOWN}, {text}, NULL)", 3.5, always=True)
