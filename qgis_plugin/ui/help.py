"""The manual, from the copy inside the plugin."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout

from ..core.environment import PLUGIN
from ..i18n import language, tr


class HelpDialog(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Help"))
        self.browser, back = QTextBrowser(), QPushButton(tr("Back"))
        page = PLUGIN / "help" / f"qgis.{language()}.md"
        self.browser.setSearchPaths([str(page.parent)])
        self.browser.setSource(QUrl.fromLocalFile(str(page if page.exists() else page.with_name("qgis.md"))))
        back.clicked.connect(self.browser.backward)
        column = QVBoxLayout(self)
        column.addWidget(self.browser)
        column.addWidget(back)
        self.resize(1080, 780)
