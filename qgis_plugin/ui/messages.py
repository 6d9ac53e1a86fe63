"""The message bar. It shows rich text, so all that comes from users' data is escaped."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QMessageBox, QPlainTextEdit, QPushButton, QVBoxLayout

from ..core.errors import Failure
from ..i18n import tr


def _push(iface: Any, text: str, level: Any, seconds: int, buttons: dict[str, Callable[[], None]]) -> None:
    item = iface.messageBar().createMessage("noisemap", html.escape(text, quote=False))
    for label, action in buttons.items():
        button = QPushButton(label, item)
        button.clicked.connect(lambda _=False, action=action: action())
        item.layout().addWidget(button)
    iface.messageBar().pushWidget(item, level, seconds)


def _show_text(iface: Any, text: str) -> None:
    dialog, box = QDialog(iface.mainWindow()), QPlainTextEdit(text)
    dialog.setWindowTitle("noisemap")
    box.setReadOnly(True)
    QVBoxLayout(dialog).addWidget(box)
    dialog.resize(760, 380)
    dialog.show()


def show_failure(iface: Any, failure: Failure) -> None:
    def select() -> None:
        for layer_id, features in failure.features.items():
            layer = QgsProject.instance().mapLayer(layer_id)
            if layer is not None:
                layer.selectByIds(features)
                iface.setActiveLayer(layer)
                iface.mapCanvas().zoomToSelected(layer)

    buttons: dict[str, Callable[[], None]] = {}
    if failure.features:
        buttons[tr("Select features")] = select
    buttons[tr("Details")] = lambda: _show_text(iface, failure.details or str(failure))
    _push(iface, str(failure), Qgis.MessageLevel.Critical, 0, buttons)


def show_report(iface: Any, folder: Path) -> None:
    """Show all that a check has found."""
    report = json.loads((folder / "check.json").read_text(encoding="utf-8"))
    headings = {"errors": tr("Errors"), "warnings": tr("Warnings"), "repairs": tr("Repairs")}
    parts = [tr("The project cannot be run yet.") if report["errors"] else tr("The project can be run.")]
    for key, heading in headings.items():
        parts += [f"{heading}: {len(report[key])}", *(f"• {text}" for text in report[key])]
    _show_text(iface, "\n\n".join(parts))


def show_warning(iface: Any, text: str) -> None:
    _push(iface, text, Qgis.MessageLevel.Warning, 0, {tr("Details"): lambda: _show_text(iface, text)})


def show_done(
    iface: Any,
    text: str,
    warnings: list[str],
    buttons: dict[str, Callable[[], None]] | None = None,
    is_good: bool = True,
) -> None:
    buttons = dict(buttons or {})
    if warnings:
        text += " " + tr("Warnings: {count}.", count=len(warnings))
        buttons[tr("Details")] = lambda: _show_text(iface, "\n\n".join(warnings))
    level = Qgis.MessageLevel.Warning if warnings or not is_good else Qgis.MessageLevel.Success
    _push(iface, text, level, 0 if buttons or not is_good else 6, buttons)


def agrees(iface: Any, text: str) -> bool:
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "noisemap", text, buttons.Yes | buttons.No, iface.mainWindow())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No)
    return bool(box.exec() == buttons.Yes)
