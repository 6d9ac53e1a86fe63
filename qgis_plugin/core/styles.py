"""How inputs and results look."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..i18n import tr
from .roles import shape_of

_SYMBOLS = {"Point": QgsMarkerSymbol, "LineString": QgsLineSymbol, "Polygon": QgsFillSymbol}
_INPUTS = {
    ("buildings", "Polygon"): {"color": "#e4e4e4", "outline_color": "#3c3c3c", "outline_width": "0.1"},
    ("ground", "Polygon"): {"color": "120,170,90,50", "outline_style": "no"},
    ("foliage", "Polygon"): {"color": "#2e7d32", "style": "dense6", "outline_color": "#2e7d32"},
    ("barriers", "LineString"): {"line_color": "#00b8d4", "line_width": "0.9"},
    ("road", "LineString"): {"line_color": "#222222", "line_width": "0.25"},
    ("rail", "LineString"): {"line_color": "#000000", "line_style": "dash dot", "line_width": "0.5"},
    ("ceilings", "Polygon"): {"style": "cross", "color": "#555555", "outline_color": "#555555"},
    ("industry", "Point"): {"name": "star", "color": "white", "size": "4"},
    ("industry", "LineString"): {"line_color": "#222222", "line_style": "dash", "line_width": "0.4"},
    ("industry", "Polygon"): {"style": "b_diagonal", "color": "#222222", "outline_color": "#222222"},
    ("receivers", "Point"): {"color": "white", "size": "2.4"},
}


def style_input(role: str, layer: Any) -> None:
    if isinstance(layer, QgsRasterLayer):
        layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45))
        layer.renderer().setOpacity(0.4)
    elif (role, shape_of(layer)) in _INPUTS:
        layer.setRenderer(
            QgsSingleSymbolRenderer(_SYMBOLS[shape_of(layer)].createSimple(_INPUTS[role, shape_of(layer)]))
        )


def isophone_layer(folder: Path, indicator: str) -> Any:
    """Return the classes as polygons, in the engine's colours and with a legend in dB(A)."""
    layer = QgsVectorLayer(f"{folder / 'isophones.gpkg'}|layername={indicator}", indicator, "ogr")
    categories = []
    for feature in sorted(layer.getFeatures(), key=lambda one: -one["class"]):
        symbol = QgsFillSymbol.createSimple({"color": feature["colour"], "outline_style": "no"})
        categories.append(QgsRendererCategory(feature["class"], symbol, f"{feature['name']} dB(A)"))
    layer.setRenderer(QgsCategorizedSymbolRenderer("class", categories))
    layer.setOpacity(0.8)
    return layer


def style_levels(raster: Any, indicator: str) -> None:
    """Colour a raster of levels like the isophones beside it."""
    source = f"{Path(raster.source()).with_name('isophones.gpkg')}|layername={indicator}"
    edges = {one["limit"]: one["level"] for one in QgsVectorLayer(f"{source}_lines", "", "ogr").getFeatures()}
    items = []
    for feature in sorted(QgsVectorLayer(source, "", "ogr").getFeatures(), key=lambda one: one["class"]):
        upper = edges.get(feature["to"], feature["to"]) if isinstance(feature["to"], float) else float("inf")
        items.append(QgsColorRampShader.ColorRampItem(upper, QColor(feature["colour"]), f"{feature['name']} dB(A)"))
    _style_classes(raster, items)


def style_difference(raster: Any) -> None:
    """Colour a raster of differences by the legend that the engine wrote beside it."""
    style_by_legend(raster, difference_legend(Path(raster.source()).parent), "dB")


def difference_legend(folder: Path) -> list[dict[str, Any]]:
    return list(json.loads((folder / "diff.json").read_text(encoding="utf-8"))["legend"])


def style_by_legend(raster: Any, legend: list[dict[str, Any]], unit: str) -> None:
    limits = [float("inf") if one["below"] is None else one["below"] for one in legend]
    item = QgsColorRampShader.ColorRampItem
    _style_classes(
        raster, [item(up, QColor(one["colour"]), f"{one['name']} {unit}") for up, one in zip(limits, legend)]
    )


def _style_classes(raster: Any, items: list[Any]) -> None:
    ramp, shader = QgsColorRampShader(), QgsRasterShader()
    ramp.setColorRampType(QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(items)
    shader.setRasterShaderFunction(ramp)
    raster.setRenderer(QgsSingleBandPseudoColorRenderer(raster.dataProvider(), 1, shader))


def style_receivers(layer: Any, indicator: str) -> None:
    style_input("receivers", layer)
    label_with(layer, f"format_number(\"{indicator}\", 1) || ' dB(A)'", 2)


def label_with(layer: Any, expression: str, distance: float, always: bool = False) -> None:
    """distance : from a point [mm]; always : even where labels overlap"""
    text, settings = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(9)
    text.buffer().setEnabled(True)
    settings.fieldName, settings.isExpression, settings.dist, settings.displayAll = expression, True, distance, always
    if shape_of(layer) == "LineString":
        settings.placement = getattr(Qgis, "LabelPlacement", QgsPalLayerSettings).Horizontal  # it moved in QGIS 3.26
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def style_by_level(layer: Any, field: str, legend: list[dict[str, Any]], unit: str = "dB(A)") -> None:
    """Colour points or polygons by the classes that the engine wrote into run.json."""
    ranges, low = [], -1000.0
    for one in legend:
        high = 1000.0 if one["below"] is None else one["below"]
        look = {"color": one["colour"], "outline_color": "#3c3c3c", "outline_width": "0.1", "size": "1.6"}
        symbol = _SYMBOLS[shape_of(layer)].createSimple(look)
        ranges.append(QgsRendererRange(low, high - 1e-9, symbol, f"{one['name']} {unit}"))
        low = high
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges[::-1]))


def style_design(layer: Any) -> None:
    """Draw the pieces the wider the higher they are, with their heights."""
    symbol = QgsLineSymbol.createSimple({"line_color": "#6a1b9a", "capstyle": "flat"})
    symbol.symbolLayer(0).setDataDefinedProperty(_stroke_width(), QgsProperty.fromExpression('0.6 + 0.5 * "height"'))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    label_with(layer, 'format_number("height", 1)', 2)


def style_windows(layer: Any) -> None:
    colours = ("#f7f7f7", "#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026", "#000000")
    labels = [tr("any window"), *(tr("class {number}", number=k) for k in range(1, 7)), tr("no window is enough")]
    categories = [
        QgsRendererCategory(k, QgsMarkerSymbol.createSimple({"color": colour, "size": "1.8", "name": "square"}), label)
        for k, (colour, label) in enumerate(zip(colours, labels))
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer('to_int(coalesce("class", 7))', categories))


def style_findings(layer: Any) -> None:
    categories = []
    for severity, label, colour in (
        ("error", tr("Errors"), "#d7191c"),
        ("warning", tr("Warnings"), "#fdae61"),
        ("repair", tr("Repairs"), "#2c7bb6"),
    ):
        look = {"color": colour, "outline_color": colour, "style": "b_diagonal", "line_width": "0.7", "size": "4"}
        categories.append(QgsRendererCategory(severity, _SYMBOLS[shape_of(layer)].createSimple(look), label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("severity", categories))
    layer.setDisplayExpression('"message"')


def style_paths(layer: Any) -> None:
    """Colour paths by their kind, and draw the louder ones wider."""
    categories = []
    for kind, colour in (("direct", "#0057b8"), ("reflection", "#000000"), ("left", "#00c853"), ("right", "#00c853")):
        symbol = QgsLineSymbol.createSimple({"line_color": colour})
        width = QgsProperty.fromExpression('max(0.1, 0.8 / sqrt("number"))')
        symbol.symbolLayer(0).setDataDefinedProperty(_stroke_width(), width)
        categories.append(QgsRendererCategory(kind, symbol, kind))
    layer.setRenderer(QgsCategorizedSymbolRenderer("path", categories))


def _stroke_width() -> Any:
    names = QgsSymbolLayer.Property
    return names.StrokeWidth if hasattr(names, "StrokeWidth") else names.PropertyStrokeWidth  # renamed in QGIS 3.36
