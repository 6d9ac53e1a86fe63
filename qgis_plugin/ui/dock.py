"""The noise map panel. It shows a study and changes it; the plugin does the work."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBox, QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDockWidget,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..core.catalogue import METHODS, SOURCES, method_for
from ..core.environment import engine_python, home, name_python, named_python
from ..core.folders import project_folder
from ..core.study import Entry, Study
from ..core.verdicts import shown_period
from ..i18n import tr
from .facade_box import FacadeBox
from .layer_rows import LayerRows
from .rating_box import RatingBox
from .variant_row import VariantRow


def _side_by_side(*widgets: Any) -> QHBoxLayout:
    line = QHBoxLayout()
    for widget in widgets:
        line.addWidget(widget)
    return line


class Dock(QDockWidget):
    changed = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__(tr("Noise map"), parent)
        self.setObjectName("noisemapDock")
        self.study, self._showing = Study(), False
        self.set_up, self.notice = QPushButton(tr("Set up the engine")), QLabel()
        self.notice.setText(tr("The engine is installed once, in a few minutes. It needs a network and about 800 MB."))
        self.set_up_again = QPushButton(tr("Set up again"))
        self.set_up_again.setToolTip(tr("Installs the engine anew. The present one stays until that has succeeded."))
        self.notice.setWordWrap(True)
        self.rows = LayerRows()
        self.add, self.guess = QPushButton(tr("Add a layer")), QPushButton(tr("Guess layers"))
        self.preview, self.run, self.cancel = (
            QPushButton(tr("Preview")),
            QPushButton(tr("Run")),
            QPushButton(tr("Cancel")),
        )
        self.check, self.files = QPushButton(tr("Check")), QLabel()
        self.check.setToolTip(tr("Lists every error, doubt and repair, and shows them on the map"))
        self.design = QPushButton(tr("Design"))
        self.design.setToolTip(
            tr("Finds the walls of least area that keep the limits, on the barriers that have a greatest height")
        )
        self.files.setTextFormat(Qt.TextFormat.PlainText)
        self.files.setWordWrap(True)
        self.preview.setToolTip(tr("A coarse map of about 2,000 cells, for a first look"))
        self.save, self.load = QPushButton(tr("Save as project.toml…")), QPushButton(tr("Load project.toml…"))
        self.progress, self.log = QProgressBar(), QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setMaximumHeight(70)

        settings, scroll, body = QWidget(), QScrollArea(), QWidget()
        column = QVBoxLayout(settings)
        self.layers = QgsCollapsibleGroupBox(tr("Layers"))
        inner = QVBoxLayout(self.layers)
        inner.addWidget(self.rows)
        inner.addLayout(_side_by_side(self.add, self.guess))
        column.addWidget(self.layers)
        column.addWidget(self.files)
        column.addLayout(self._settings_form())
        self.facades, self.rating, self.variants = FacadeBox(), RatingBox(), VariantRow()
        for box in (self.rating, self.facades, self._further_settings()):
            column.addWidget(box)
        column.addLayout(_side_by_side(self.save, self.load))
        column.addWidget(self._options())
        column.addStretch()
        scroll.setWidget(settings)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setMinimumWidth(settings.minimumSizeHint().width() + 20)
        column = QVBoxLayout(body)
        for widget in (self.notice, self.set_up, scroll):
            column.addWidget(widget)
        column.addLayout(self._live_row())
        column.addWidget(self.variants)
        column.addLayout(_side_by_side(self.check, self.preview, self.run, self.design, self.cancel))
        column.addWidget(self.progress)
        column.addWidget(self.log)
        self.setWidget(body)

        self.rows.changed.connect(self.changed)
        self.rows.changed.connect(self._show_files)
        for part in (self.facades, self.rating, self.variants):
            part.changed.connect(self.changed)
        self.rating.changed.connect(self._show_method)
        self.facades.selected.clicked.connect(self._set_selected)
        self.add.clicked.connect(self._add_row)
        self.guess.clicked.connect(self._guess)
        self.show_busy(False)

    def _live_row(self) -> QHBoxLayout:
        self.live, self.live_state, self.period = QCheckBox(tr("Live")), QLabel(), QComboBox()
        self.live.setToolTip(tr("The receivers and the map follow each edit"))
        for value, label in (("", tr("Day and night")), ("day", tr("Day")), ("night", tr("Night"))):
            self.period.addItem(label, value)
        line = _side_by_side(self.live, self.live_state, self.period)
        line.setStretch(1, 1)
        return line

    def _further_settings(self) -> QWidget:
        group, self.settings = QgsCollapsibleGroupBox(tr("Further settings")), QPlainTextEdit()
        group.setCollapsed(True)
        self.settings.setPlaceholderText("atmosphere.temperature = 15\nmethod.c0 = 2")
        self.settings.setMaximumHeight(70)
        self.settings.textChanged.connect(self._set_settings)
        QVBoxLayout(group).addWidget(self.settings)
        return group

    def _set_settings(self) -> None:
        if not self._showing:
            self.study.settings = self.settings.toPlainText()
            self.changed.emit()

    def _set_selected(self) -> None:
        self.study.selected_facades = self.facades.selected.isChecked()
        self.changed.emit()

    def _set_accuracy(self, value: float) -> None:
        if not self._showing:
            method = self.study.tables.setdefault("method", {})
            method.pop("target_error", None)
            method.update({"target_error": round(value, 2)} if value >= 0 else {})
            self.changed.emit()

    def _show_method(self) -> None:
        """Under a rule, show the method that it asks for."""
        rule = self.study.tables.get("rating", {}).get("rule", "") if self.study.by_rule else ""
        layers = [(one.role, QgsProject.instance().mapLayer(one.layer)) for one in self.study.entries]
        drawn = [role for role, layer in layers if role in SOURCES and layer is not None and layer.featureCount() != 0]
        names = [method_for(rule, kind) for kind in (*drawn, *SOURCES)]
        for name in [one for one in names if one][:1]:
            self.method.setCurrentIndex(self.method.findData(name))
        self.method.setEnabled(not rule)

    def _settings_form(self) -> QFormLayout:
        form, self.method, self.region = QFormLayout(), QComboBox(), QComboBox()
        for key, method in METHODS.items():
            self.method.addItem(method.label, key)
        for key, label in (("stated", ""), ("view", tr("The map view")), ("none", tr("No map, points only"))):
            self.region.addItem(label, key)
        self.method.currentIndexChanged.connect(self._set_method)
        self.region.currentIndexChanged.connect(self._set_region)
        form.addRow(tr("Method"), self.method)
        form.addRow(tr("Extent"), self.region)
        self.numbers = {}
        for table, key, label, usual, low, high, decimals, unit in (
            ("grid", "spacing", tr("Grid spacing"), 10, 0.1, 1000, 1, " m"),
            ("grid", "height", tr("Height of the map"), 4, 0, 500, 1, " m"),
            ("method", "reflection_order", tr("Reflections"), 1, 0, 5, 0, ""),
            ("method", "max_distance", tr("Range"), 2000, 1, 50_000, 0, " m"),
            ("ground", "default", tr("Ground factor elsewhere"), 0.3, 0, 1, 2, ""),
        ):
            box = QDoubleSpinBox()
            box.setDecimals(decimals)
            box.setRange(low, high)
            box.setSingleStep(0.1 if high == 1 else 1)
            box.setSuffix(unit)
            box.valueChanged.connect(
                lambda value, at=(table, key): self._set(at[0], at[1], int(value) if value.is_integer() else value)
            )
            form.addRow(label, box)
            self.numbers[table, key] = (box, usual)
        self.accuracy = QDoubleSpinBox()
        self.accuracy.setRange(-0.1, 10)
        self.accuracy.setSingleStep(0.1)
        self.accuracy.setSuffix(" dB")
        self.accuracy.setSpecialValueText(tr("0.1 dB, on the map 0.5"))
        self.accuracy.setToolTip(tr("19 of 20 levels lie this near to the exact ones. More is quicker"))
        self.accuracy.valueChanged.connect(self._set_accuracy)
        form.addRow(tr("Accuracy"), self.accuracy)
        return form

    def _options(self) -> QWidget:
        group, self.python = QgsCollapsibleGroupBox(tr("Options")), QgsFileWidget()
        group.setCollapsed(True)
        self.python.setFilePath(named_python())
        self.python.fileChanged.connect(self._name_python)
        column = QVBoxLayout(group)
        column.addWidget(QLabel(tr("A Python that has the engine already")))
        column.addWidget(self.python)
        column.addWidget(self.set_up_again)
        return group

    def _name_python(self, path: str) -> None:
        name_python(path)
        self.show_busy(self.cancel.isEnabled())

    def _set(self, table: str, key: str, value: Any) -> None:
        if not self._showing:
            self.study.tables.setdefault(table, {})[key] = value
            self.changed.emit()

    def _set_method(self) -> None:
        self._set("method", "name", self.method.currentData())
        showing, self._showing = self._showing, True
        self._show_numbers()
        self._showing = showing

    def _show_numbers(self) -> None:
        method = METHODS.get(self.method.currentData())
        for (table, key), (box, usual) in self.numbers.items():
            default = method.reflections if method and key == "reflection_order" else usual
            value = self.study.tables.get(table, {}).get(key, default)
            box.setValue(value if isinstance(value, (int, float)) else default)

    def _set_region(self) -> None:
        if not self._showing:
            self.study.region = self.region.currentData()
            self.changed.emit()

    def _add_row(self) -> None:
        self.study.entries.append(Entry("road", ""))
        self.rows.show_study(self.study)

    def _guess(self) -> None:
        self.study.guess(QgsProject.instance())
        self.rows.show_study(self.study)
        self.changed.emit()

    def show_study(self, study: Study) -> None:
        self.study, self._showing = study, True
        self.rows.show_study(study)
        self.facades.show_tables(study.tables)
        self._show_files()
        self.method.setCurrentIndex(self.method.findData(study.tables.get("method", {}).get("name")))
        stated = {"extent", "area"} & set(study.tables.get("grid", {}))
        self.region.setItemText(0, tr("As in the project file") if stated else tr("Round the sources"))
        self.region.setCurrentIndex(self.region.findData(study.region))
        self._show_numbers()
        self.accuracy.setValue(study.tables.get("method", {}).get("target_error", -1))
        self.rating.show_study(study)
        self.method.setEnabled(not study.by_rule)
        self.variants.show_study(study)
        self.facades.selected.setChecked(study.selected_facades)
        self.settings.setPlainText(study.settings)
        self.period.setCurrentIndex(max(self.period.findData(shown_period(QgsProject.instance())), 0))
        self._showing = False

    def _show_files(self) -> None:
        names, folder = self.study.files(), project_folder(QgsProject.instance())
        lines = [tr("Also read from their files: {names}", names=", ".join(names))] if names else []
        # A project from a database has no folder, so all that it names is outside ours.
        elsewhere = self.study.files_outside(folder or home()) if QgsProject.instance().fileName() else []
        if elsewhere:
            lines.append(tr("Read from outside the project's folder: {names}", names=", ".join(elsewhere)))
        self.files.setText("\n".join(lines))
        self.files.setVisible(bool(lines))

    def show_busy(self, busy: bool) -> None:
        ready = engine_python() is not None
        self.notice.setVisible(not ready)
        self.set_up.setVisible(not ready)
        for button in (self.set_up, self.set_up_again, self.save, self.load):
            button.setEnabled(not busy)
        for button in (self.check, self.preview, self.run, self.design, self.variants.compare):
            button.setEnabled(ready and not busy)
        self.live.setEnabled(ready)
        self.cancel.setEnabled(busy)
        self.progress.setVisible(busy)
        self.show_progress(0)

    def show_progress(self, percent: float) -> None:
        self.progress.setRange(0, 100 if percent else 0)  # no range: busy, but with nothing to count yet
        self.progress.setValue(int(percent))
