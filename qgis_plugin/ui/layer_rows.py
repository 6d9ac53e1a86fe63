"""The dock's list of layers: a row for each, with its part."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ..core.catalogue import roles
from ..core.roles import guess_fields
from ..core.study import Entry, Study
from ..i18n import tr
from .fields_dialog import FieldsDialog


class LayerRows(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[QWidget] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)

    def show_study(self, study: Study) -> None:
        for row in self._rows:
            self._column.removeWidget(row)
            row.hide()
            row.deleteLater()
        self._rows = [self._row(study, entry) for entry in study.entries]
        for row in self._rows:
            self._column.addWidget(row)

    def _row(self, study: Study, entry: Entry) -> QWidget:
        row, role, layer = QWidget(), QComboBox(), QgsMapLayerComboBox()
        for key, one in roles().items():
            role.addItem(one.label, key)
        role.setCurrentIndex(role.findData(entry.role))
        layer.setAllowEmptyLayer(True)
        layer.setLayer(QgsProject.instance().mapLayer(entry.layer))
        layer.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

        def choose() -> None:
            chosen = layer.currentLayer()
            if (role.currentData(), chosen.id() if chosen else "") != (entry.role, entry.layer):
                entry.role, entry.layer = role.currentData(), chosen.id() if chosen else ""
                fields = guess_fields(entry.role, chosen.fields().names()) if isinstance(chosen, QgsVectorLayer) else {}
                entry.options = {"fields": fields} if fields else {}
                self.changed.emit()

        def edit_fields() -> None:
            chosen = QgsProject.instance().mapLayer(entry.layer)
            if isinstance(chosen, QgsVectorLayer) and FieldsDialog(entry, chosen, self).exec():
                self.changed.emit()

        def remove() -> None:
            study.entries[:] = [other for other in study.entries if other is not entry]
            self.show_study(study)
            self.changed.emit()

        # Only the user's own choice counts: the box also moves on by itself when its layer is removed.
        role.activated.connect(choose)
        layer.activated.connect(choose)
        line = QHBoxLayout(row)
        line.setContentsMargins(0, 0, 0, 0)
        line.addWidget(role)
        line.addWidget(layer, 1)
        line.addWidget(_button("/mActionOpenTable.svg", tr("Fields"), edit_fields))
        line.addWidget(_button("/symbologyRemove.svg", tr("Remove"), remove))
        return row


def _button(icon: str, tip: str, action: Any) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    button.setAccessibleName(tip)
    button.clicked.connect(lambda: action())
    return button
