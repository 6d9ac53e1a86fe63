"""Asking for the report's language and limits."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QLineEdit,
)

from ..core.record import Record
from ..i18n import language, tr


class ReportDialog(QDialog):
    def __init__(self, record: Record, heading: dict[str, str], has_before: bool, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Report"))
        form, self.language, self.boxes = QFormLayout(self), QComboBox(), {}
        for label, code in (("English", "en"), ("Deutsch", "de")):
            self.language.addItem(label, code)
        self.language.setCurrentIndex(max(self.language.findData(language()), 0))
        form.addRow(tr("Language"), self.language)
        self.heading = {key: QLineEdit(str(heading.get(key, ""))) for key in ("title", "client", "author")}
        for label, line in zip((tr("Title"), tr("Client"), tr("Author")), self.heading.values()):
            form.addRow(label, line)
        self.before = QCheckBox(tr("Before and after"))
        self.before.setChecked(has_before)
        self.before.setEnabled(has_before)
        self.before.setToolTip(tr("For results of Compare with"))
        form.addRow(self.before)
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

    def options(self) -> list[str]:
        limits = [f"--limit={name}={box.value():g}" for name, box in self.boxes.items() if box.value() > 0]
        heading = [f"--{key}={line.text()}" for key, line in self.heading.items() if line.text()]
        return [f"--language={self.language.currentData()}", *heading, *limits]
