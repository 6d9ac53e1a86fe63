"""What is behind the level at one point: each source's share, its paths, their terms and their profiles."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QLabel,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..core.passing import add_passing, drop_passing, passing_layers
from ..core.styles import style_paths
from ..i18n import tr
from .tables import decibels, fill, plain_table

_PATHS = "paths"


class _Picture(QScrollArea):
    """It is as wide as its pane."""

    def __init__(self) -> None:
        super().__init__()
        self.label, self._pixmap = QLabel(), QPixmap()
        self.setWidget(self.label)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)

    def show_pixmap(self, pixmap: QPixmap) -> None:
        self._pixmap, smooth = pixmap, Qt.TransformationMode.SmoothTransformation
        self.label.setPixmap(pixmap if pixmap.isNull() else pixmap.scaledToWidth(self.viewport().width(), smooth))
        self.label.adjustSize()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.show_pixmap(self._pixmap)


class ExplainPanel(QDockWidget):
    def __init__(self, parent: Any) -> None:
        super().__init__(tr("Explain"), parent)
        self.setObjectName("noisemapExplain")
        self.summary, self.picture = QLabel(), _Picture()
        self.summary.setTextFormat(Qt.TextFormat.PlainText)
        self.summary.setWordWrap(True)
        self.sources, self.paths, self.terms = plain_table(), plain_table(), plain_table()
        self._record: dict[str, Any] = {}
        self._listed: list[dict[str, Any]] = []
        self.splitter, self.tabs, body = QSplitter(), QTabWidget(), QWidget()
        for widget, title in (
            (self.paths, tr("Paths")),
            (self.terms, tr("Terms of the path")),
            (self.picture, tr("Loudest profiles")),
        ):
            self.tabs.addTab(widget, title)
        for widget in (self.sources, self.tabs):
            self.splitter.addWidget(widget)
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setMinimumHeight(210)
        column = QVBoxLayout(body)
        column.addWidget(self.summary)
        column.addWidget(self.splitter, 1)
        self.setWidget(body)
        self.sources.currentCellChanged.connect(lambda row, *_: self._show_source(row))
        self.paths.currentCellChanged.connect(lambda row, *_: self._show_terms(row))

    def show_paths(self, record: dict[str, Any], place: str) -> None:
        self._record, names = record, record["shares"]
        levels = ", ".join(f"{name} {one:.1f} dB(A)" for name, one in record["levels"].items() if one is not None)
        said = tr("{levels} from {count} paths", levels=levels, count=record["count"])
        self.summary.setText(f"{place}: {said if levels else tr('No path reaches this point.')}")
        every = [{**record["totals"], "source": tr("all sources")}, *record["sources"]]
        rows = [[one["source"], *(decibels(one.get(name)) for name in names)] for one in every]
        fill(self.sources, [tr("Source"), *names], rows)
        self.picture.show_pixmap(QPixmap())
        self.sources.selectRow(0)
        self._show_source(0)
        needed = self.sources.horizontalHeader().length() + 30
        self.splitter.setSizes([needed, max(self.parent().centralWidget().width() - needed, 1)])

    def clear(self) -> None:
        """What it says is of an earlier state of the model."""
        drop_passing(QgsProject.instance(), _PATHS)
        self.hide()

    def show_picture(self, file: Path) -> None:
        self.picture.show_pixmap(QPixmap(str(file)))

    def _show_source(self, row: int) -> None:
        if row < 0:
            return
        sources, names = self._record["sources"], [one for one in ("Lday", "Lnight") if one in self._record["levels"]]
        self._listed = [one for one in self._record["paths"] if row == 0 or one["key"] == sources[row - 1]["key"]]
        source_of = {one["key"]: one["source"] for one in sources}
        rows = [
            [source_of.get(one["key"], ""), one["path"], *(decibels(one[name]) for name in names)]
            for one in self._listed
        ]
        self._draw()
        fill(self.paths, [tr("Source"), tr("Path"), *names], rows)
        self.paths.selectRow(0)
        self._show_terms(0)

    def _draw(self) -> None:
        layer = QgsVectorLayer("LineStringZ?field=number:integer&field=path:string", tr("Loudest paths"), "memory")
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(self._record["crs"] or ""))
        features = [QgsFeature(layer.fields()) for _ in self._listed]
        for number, (feature, path) in enumerate(zip(features, self._listed), 1):
            feature.setGeometry(QgsGeometry.fromWkt(path["line"]))
            feature.setAttributes([number, path["path"]])
        layer.dataProvider().addFeatures(features)
        style_paths(layer)
        drop_passing(QgsProject.instance(), _PATHS)
        add_passing(QgsProject.instance(), layer, _PATHS).setExpanded(False)

    def _show_terms(self, row: int) -> None:
        number = self._listed[row]["number"] if 0 <= row < len(self._listed) else None
        terms = self._record["terms"]
        bands = [one[1:] for one in terms["data"] if one[0] == number]
        rows = [
            [name, *("" if band[k] is None else f"{band[k]:.2f}" for band in bands)]
            for k, name in enumerate(terms["columns"][2:], 1)
        ]
        fill(self.terms, [tr("Term"), *(band[0] for band in bands)], [one for one in rows if any(one[1:])])
        for layer in passing_layers(QgsProject.instance(), _PATHS):
            layer.selectByExpression(f'"number" = {row + 1}')
