"""The variant in hand, and the one that it is compared with."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QWidget

from ..core.study import Study
from ..i18n import tr


class VariantRow(QWidget):
    changed, switched = pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._study = Study()
        self.variant, self.baseline, self.compare = QComboBox(), QComboBox(), QPushButton(tr("Compare with"))
        self.variant.setEditable(True)
        self.variant.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.variant.setCompleter(None)
        self.variant.setToolTip(tr("Type a name to make a new variant"))
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        for widget in (QLabel(tr("Variant")), self.variant, self.compare, self.baseline):
            line.addWidget(widget, isinstance(widget, QComboBox))
        self.variant.activated.connect(self.take_choice)
        self.variant.lineEdit().editingFinished.connect(self.take_choice)
        self.baseline.activated.connect(self.take_choice)

    def take_choice(self) -> None:
        study = self._study
        # A comma parts the names in a feature's field, and a minus negates one.
        name = self.variant.currentText().replace(",", " ").strip("- ") or study.variant
        name = next((one for one in study.variants if one.casefold() == name.casefold()), name)
        if (name, self.baseline.currentText()) != (study.variant, study.baseline):
            is_another = name != study.variant
            study.variant, study.baseline = name, self.baseline.currentText()
            study.variants += [name] * (name not in study.variants)
            self.show_study(study)
            self.changed.emit()
            if is_another:
                self.switched.emit()

    def show_study(self, study: Study) -> None:
        self._study = study
        for box, chosen in ((self.variant, study.variant), (self.baseline, study.baseline)):
            box.clear()
            box.addItems(study.variants)
            box.setCurrentIndex(box.findText(chosen))
