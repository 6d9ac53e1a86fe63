"""The panel's settings for facades and windows."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsCollapsibleGroupBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout

from ..core.catalogue import WINDOWS
from ..i18n import tr


class FacadeBox(QgsCollapsibleGroupBox):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(tr("Facades, people and windows"))
        self.setCollapsed(True)
        self._tables: dict[str, Any] = {}
        form, self.choices, self.numbers = QFormLayout(self), {}, {}
        rooms = {
            "": tr("none"),
            "bedroom": tr("Bedroom"),
            "living": tr("Living room"),
            "office": tr("Office"),
            "open-plan": tr("Open-plan office"),
        }
        for key, label, items in (
            (
                "points",
                tr("Facade points"),
                {"": tr("none"), "height": tr("at one height"), "floors": tr("on every floor")},
            ),
            ("room", tr("Windows for a"), rooms),
            ("road", tr("Roads"), {"town": tr("in a town"), "country": tr("outside towns")}),
            ("window", tr("Level indoors behind"), {"": tr("none"), **{name: name for name in WINDOWS}}),
        ):
            self.choices[key] = QComboBox()
            for value, text in items.items():
                self.choices[key].addItem(text, value)
            self.choices[key].activated.connect(lambda _, key=key: self._choose(key))
            form.addRow(label, self.choices[key])
        self.selected = QCheckBox(tr("Only on the selected buildings"))
        form.insertRow(1, self.selected)
        for key, label, usual in (
            ("floor_area", tr("Floor, m²"), 16),
            ("outer_area", tr("Wall with window, m²"), 12),
            ("window_area", tr("Window, m²"), 3),
            ("wall", tr("Rw of the wall, dB"), 50),
        ):
            box = QDoubleSpinBox()
            box.setRange(0.1, 1000)
            box.valueChanged.connect(lambda value, key=key: self._set(key, value))
            form.addRow(label, box)
            self.numbers[key] = (box, usual)

    def _set(self, key: str, value: Any) -> None:
        if value == "":
            self._tables["windows"].pop(key, None)
        else:
            self._tables["windows"][key] = value
        self.changed.emit()

    def _choose(self, key: str) -> None:
        tables, value = self._tables, self.choices[key].currentData()
        if key == "points" and value:
            tables.setdefault("facades", {})["every_floor"] = value == "floors"
        elif key in ("points", "room") and not value:
            for name in ("facades", "windows") if key == "points" else ("windows",):
                tables.pop(name, None)
        else:
            tables.setdefault("windows", {})
            self._set(key, value)
        self.show_tables(tables)
        self.changed.emit()

    def show_tables(self, tables: dict[str, Any]) -> None:
        self._tables, facades, windows = tables, tables.get("facades"), tables.get("windows")
        shown = {"road": "town", "window": "", "room": "" if windows is None else "bedroom", **(windows or {})}
        shown["points"] = "" if facades is None else "floors" if facades.get("every_floor") else "height"
        self.selected.setEnabled(facades is not None)
        for key, box in self.choices.items():
            box.setCurrentIndex(box.findData(shown[key]))
            box.setEnabled(key == "points" or (facades if key == "room" else windows) is not None)
        for key, (number, usual) in self.numbers.items():
            number.blockSignals(True)
            number.setValue(shown[key] if isinstance(shown.get(key), (int, float)) else usual)
            number.blockSignals(False)
            number.setEnabled(windows is not None)
