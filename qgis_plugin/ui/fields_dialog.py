"""Which of a layer's columns holds what, and the values for empty cells."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..core.catalogue import PERIODS, roles
from ..core.roles import UNDERLAYS
from ..core.study import Entry
from ..i18n import tr


class FieldsDialog(QDialog):
    def __init__(self, entry: Entry, layer: Any, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(layer.name())
        scroll, body, outer = QScrollArea(), QWidget(), QVBoxLayout(self)
        self._entry, self.rows, grid = entry, {}, QGridLayout(body)
        grid.setVerticalSpacing(2)
        grid.addWidget(QLabel(tr("Field")), 0, 1)
        grid.addWidget(QLabel(tr("Where empty")), 0, 2)
        columns, mapped = layer.fields().names(), entry.options.get("fields", {})
        for row, attribute in enumerate(roles()[entry.role].attributes, 1):
            column, fallback = QComboBox(), QLineEdit(str(entry.options.get("defaults", {}).get(attribute.name, "")))
            found = attribute.name in map(str.lower, columns)
            column.addItem(
                tr("{name} (found)", name=attribute.name) if found else tr("(by its name, if there is one)"), ""
            )
            for name in dict.fromkeys([*columns, *filter(None, [mapped.get(attribute.name)])]):
                column.addItem(name, name)
            column.setCurrentIndex(column.findData(mapped.get(attribute.name, "")))
            for k, widget in enumerate((QLabel(attribute.label), column, fallback)):
                grid.addWidget(widget, row, k)
            self.rows[attribute.name] = (column, fallback)

        self.z = QComboBox()
        for label, value in (
            (tr("not used"), ""),
            (tr("altitudes"), "absolute"),
            (tr("heights above the ground"), "relative"),
        ):
            self.z.addItem(label, value)
        self.z.setCurrentIndex(self.z.findData(entry.options.get("z", "")))
        if entry.role not in (*UNDERLAYS, "foliage", "sites", "housing", "junctions", "ceilings"):
            grid.addWidget(QLabel(tr("The geometry's Z values are")), grid.rowCount(), 0)
            grid.addWidget(self.z, grid.rowCount() - 1, 1)
        self.files = {}
        for key, label in (*roles()[entry.role].tables, ("join", tr("Table of further fields, joined by id"))):
            self.files[key] = QgsFileWidget()
            self.files[key].setFilter("*.csv *.xlsx *.txt")
            self.files[key].setFilePath(_as_table(entry.options.get(key, ""))["path"])
            grid.addWidget(QLabel(label), grid.rowCount(), 0)
            grid.addWidget(self.files[key], grid.rowCount() - 1, 1, 1, 2)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.split = {period: QLineEdit(str(entry.options.get("split", {}).get(period, ""))) for period in PERIODS}
        for period, line in self.split.items() if entry.role == "road" else ():
            grid.addWidget(QLabel(f"{tr('Shares of the daily traffic')}, 0–1 ({tr(period)})"), grid.rowCount(), 0)
            grid.addWidget(line, grid.rowCount() - 1, 2)
        scroll.setWidget(body)
        scroll.setWidgetResizable(True)
        outer.addWidget(scroll)
        outer.addWidget(buttons)
        self.resize(body.sizeHint().width() + 60, min(body.sizeHint().height() + 70, 700))

    def accept(self) -> None:
        options = self._entry.options
        fields = {name: column.currentData() for name, (column, _) in self.rows.items()}
        defaults = {name: _number_or_word(fallback.text()) for name, (_, fallback) in self.rows.items()}
        for key, values in (("fields", fields), ("defaults", defaults)):
            options[key] = {name: value for name, value in {**options.get(key, {}), **values}.items() if value != ""}
        for key, widget in self.files.items():
            options[key] = {**_as_table(options.get(key, "")), "path": widget.filePath()} if widget.filePath() else ""
        options["split"] = {period: _number_or_word(line.text()) for period, line in self.split.items() if line.text()}
        options["z"] = self.z.currentData()
        self._entry.options = {key: value for key, value in options.items() if value not in ("", {})}
        super().accept()


def _as_table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {"path": value}


def _number_or_word(text: str) -> float | str:
    # "1,000" is one in Germany and a thousand in England; left as text, it is refused by the engine.
    whole, comma, decimals = text.strip().partition(",")
    try:
        return float(f"{whole}.{decimals}" if comma and len(decimals) != 3 else text)
    except ValueError:
        return text.strip()
