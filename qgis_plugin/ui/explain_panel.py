"""The paths behind the level at one point: their list, their terms and their profiles."""

from __future__ import annotations

import csv
import itertools
import math
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QLabel,
    QScrollArea,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..core.catalogue import INDICATORS
from ..core.results import DRAWN_PATHS
from ..i18n import tr


def _fill(table: QTableWidget, header: list[str], rows: list[list[str]]) -> None:
    table.clear()
    table.setColumnCount(len(header))
    table.setRowCount(len(rows))
    table.setHorizontalHeaderLabels(header)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            table.setItem(r, c, QTableWidgetItem(cell))
    table.resizeColumnsToContents()


def _decibels(value: Any) -> str:
    return f"{value:.1f}" if isinstance(value, float) else ""


class ExplainPanel(QDockWidget):
    def __init__(self, parent: Any) -> None:
        super().__init__(tr("Explain"), parent)
        self.setObjectName("noisemapExplain")
        self.summary, self.picture, self.paths, self.terms = QLabel(), QLabel(), QTableWidget(), QTableWidget()
        self._layer_id = ""
        self._rows: dict[str, list[dict[str, str]]] = {}
        scroll, splitter, body = QScrollArea(), QSplitter(), QWidget()
        scroll.setWidget(self.picture)
        for table in (self.paths, self.terms):
            table.verticalHeader().hide()
            table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
            table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        for widget in (self.paths, self.terms, scroll):
            splitter.addWidget(widget)
        splitter.setSizes([380, 520, 640])
        column = QVBoxLayout(body)
        column.addWidget(self.summary)
        column.addWidget(splitter, 1)
        self.setWidget(body)
        self.paths.currentCellChanged.connect(lambda row, *_: self._show_terms(row))

    def show_folder(self, folder: Path, layer: Any) -> None:
        self._layer_id = layer.id()
        features = list(QgsVectorLayer(str(folder / "paths.gpkg"), "", "ogr").getFeatures())
        periods = [name for name in INDICATORS if name in layer.fields().names()]
        energies = {
            name: sum(10 ** (one[name] / 10) for one in features if isinstance(one[name], float)) for name in periods
        }
        levels = ", ".join(f"{name} {10 * math.log10(energy):.1f} dB(A)" for name, energy in energies.items() if energy)
        self.summary.setText(
            tr("{levels} from {count} paths", levels=levels, count=len(features))
            if levels
            else tr("No path reaches this point.")
        )
        with (folder / "paths.csv").open(encoding="utf-8-sig", newline="") as file:
            groups = itertools.groupby(csv.DictReader(file), lambda row: row["number"])
            self._rows = {number: list(rows) for number, rows in itertools.islice(groups, DRAWN_PATHS)}
        listed = [
            [str(one["source"]), one["path"], *(_decibels(one[name]) for name in periods)]
            for one in features[:DRAWN_PATHS]
        ]
        _fill(self.paths, [tr("Source"), tr("Path"), *periods], listed)
        self.picture.setPixmap(
            QPixmap(str(folder / "profile.png")).scaledToWidth(620, Qt.TransformationMode.SmoothTransformation)
        )
        self.picture.adjustSize()
        self.paths.selectRow(0)
        self._show_terms(0)

    def _show_terms(self, row: int) -> None:
        bands = self._rows.get(str(row + 1), [])
        names = list(bands[0])[list(bands[0]).index("band") + 1 :] if bands else []
        rows = [[name, *(band[name] for band in bands)] for name in names]
        _fill(self.terms, [tr("Term"), *(band["band"] for band in bands)], [row for row in rows if any(row[1:])])
        layer = QgsProject.instance().mapLayer(self._layer_id)
        if layer is not None:
            layer.selectByExpression(f'"number" = {row + 1}')
