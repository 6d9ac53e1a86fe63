"""Tables of results."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QLabel, QTableWidget, QTableWidgetItem, QVBoxLayout

from ..i18n import tr


def plain_table() -> QTableWidget:
    table = QTableWidget()
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
    table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
    return table


def fill(table: QTableWidget, header: list[str], rows: list[list[str]]) -> None:
    table.clear()
    table.setColumnCount(len(header))
    table.setRowCount(len(rows))
    table.setHorizontalHeaderLabels(header)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            table.setItem(r, c, QTableWidgetItem(cell))
    table.resizeColumnsToContents()


def decibels(value: Any) -> str:
    return "" if value is None else f"{value:.1f}"


def show_quietening(file: Path, run: str, parent: Any) -> None:
    headings = {
        "source": tr("Source"),
        "reduction": tr("All together, dB"),
        "alone": tr("This one alone, dB"),
        "peak": tr("Peaks, dB"),
        "to_be_irrelevant": tr("To be irrelevant, dB"),
        "receiver": tr("Decisive receiver"),
        "period": tr("Period"),
    }
    with file.open(encoding="utf-8-sig", newline="") as lines:
        rows = list(csv.DictReader(lines))
    names = [name for name in headings if rows and name in rows[0]]

    def shown(name: str, cell: str) -> str:
        if name in ("source", "receiver", "period"):
            return tr(cell) if name == "period" and cell in ("day", "night") else cell
        return decibels(float(cell)) if cell else "–"

    dialog, table = QDialog(parent), plain_table()
    dialog.setWindowTitle(tr("Quietening"))
    fill(table, [headings[name] for name in names], [[shown(name, row[name]) for name in names] for row in rows])
    note = QLabel(
        tr(
            "{run}: the receivers keep their limits if every source is quietened as in the first column, or one alone "
            "as in the second. A dash: that cannot suffice. Facade points are not counted.",
            run=run,
        )
    )
    note.setTextFormat(Qt.TextFormat.PlainText)
    note.setWordWrap(True)
    column = QVBoxLayout(dialog)
    column.addWidget(table)
    column.addWidget(note)
    dialog.resize(table.horizontalHeader().length() + 50, 280)
    dialog.show()
