"""Asking for the report's language and limits."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout, QLabel

from ..core.record import Record
from ..i18n import tr


class ReportDialog(QDialog):
    def __init__(self, record: Record, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Report"))
        form, self.language, self.boxes = QFormLayout(self), QComboBox(), {}
        for label, code in (("English", "en"), ("Deutsch", "de")):
            self.language.addItem(label, code)
        form.addRow(tr("Language"), self.language)
        hours = QLabel(record.hours())
        hours.setTextFormat(Qt.TextFormat.PlainText)
        form.addRow(tr("Periods"), hours)
        for name in record.indicators:
            box = self.boxes[name] = QDoubleSpinBox()
            box.setDecimals(1)
            box.setSpecialValueText(tr("none"))
            form.addRow(tr("Limit for {indicator}, dB(A)", indicator=name), box)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def limits(self) -> list[str]:
        return [f"{name}={box.value():g}" for name, box in self.boxes.items() if box.value() > 0]
