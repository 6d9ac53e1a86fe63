"""The panel's settings for the rating."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsCollapsibleGroupBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QPushButton

from ..core.study import Study
from ..i18n import tr

_RULES = {"ta-laerm": "TA Lärm", "16-bimschv": "16. BImSchV", "din18005": "DIN 18005"}


class RatingBox(QgsCollapsibleGroupBox):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(tr("Rating"))
        self._study = Study()
        self.rule, self.day, self.rare = QComboBox(), QComboBox(), QCheckBox(tr("Rare event"))
        self.by_rule, self.quietening = (
            QCheckBox(tr("Use the methods of the rule")),
            QPushButton(tr("Quietening")),
        )
        self.quietening.setToolTip(tr("By how much each source must be quietened to keep all limits"))
        for value, label in {"": tr("none, or the receivers' own limits"), **_RULES}.items():
            self.rule.addItem(label, value)
        for value, label in (("working", tr("Working day")), ("sunday", tr("Sunday or holiday"))):
            self.day.addItem(label, value)
        form = QFormLayout(self)
        form.addRow(tr("Rule"), self.rule)
        form.addRow(self.day, self.rare)
        form.addRow(self.by_rule)
        form.addRow(self.quietening)
        self.rule.activated.connect(self._choose_rule)
        self.day.activated.connect(self._set)
        self.rare.clicked.connect(self._set)
        self.by_rule.clicked.connect(self._set)

    def _choose_rule(self) -> None:
        self.by_rule.setChecked(True)
        self._set()

    def _set(self) -> None:
        study, rule = self._study, self.rule.currentData()
        study.tables.pop("rating", None)
        if rule:
            is_rare = self.rare.isChecked() and rule == "ta-laerm"
            study.tables["rating"] = {"rule": rule, "day": self.day.currentData(), "rare": is_rare}
        study.by_rule = bool(rule) and self.by_rule.isChecked()
        self.show_study(study)
        self.changed.emit()

    def show_study(self, study: Study) -> None:
        self._study = study
        rating: dict[str, Any] = study.tables.get("rating", {})
        rule = rating.get("rule", "")
        self.rule.setCurrentIndex(self.rule.findData(rule))
        self.day.setCurrentIndex(self.day.findData(rating.get("day", "working")))
        self.rare.setChecked(rating.get("rare") is True)
        self.by_rule.setChecked(study.by_rule)
        self.day.setEnabled(rule in ("ta-laerm", "din18005"))
        self.rare.setEnabled(rule == "ta-laerm")
        self.by_rule.setEnabled(bool(rule))
