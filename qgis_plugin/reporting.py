"""What is made from a finished run: its report, and its table of what must be quietened."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .core.errors import Failure
from .core.folders import own_run_folder
from .core.jobs import write_report
from .core.record import read_record
from .core.results import BEFORE, FOLDER, is_of_another, shown_results
from .i18n import tr
from .ui.messages import agrees
from .ui.report_dialog import ReportDialog
from .ui.tables import show_quietening

if TYPE_CHECKING:
    from .controller import Controller


def _results(controller: Controller) -> Any:
    """Return the group of those that are meant."""
    group = shown_results(controller.project)
    if controller.live.is_on and (group is None or not group.isVisible()):
        raise Failure(tr("Live keeps no results. Press Run first."))
    if group is None or (not group.isVisible() and is_of_another(controller.dock.study.variant, group)):
        raise Failure(tr("There are no results yet. Press Run first."))
    return group


def quietening(controller: Controller) -> None:
    group = _results(controller)
    folder = own_run_folder(group.customProperty(FOLDER), controller.project)
    if folder is None or not (folder / "quietening.csv").exists():
        raise Failure(tr("Choose a rule, or give the receivers limits. Then press Run."))
    show_quietening(folder / "quietening.csv", group.name(), controller.iface.mainWindow())


def report(controller: Controller) -> None:
    group = _results(controller)
    stored, earlier = str(group.customProperty(FOLDER)), group.customProperty(BEFORE)
    before = own_run_folder(str(earlier), controller.project) if earlier else None
    own = own_run_folder(stored, controller.project)
    if own is None and not agrees(
        controller.iface,
        tr("These results lie outside the project's folder. Write the report into {folder}?", folder=stored),
    ):
        return
    folder = own or Path(stored)
    dialog = ReportDialog(
        read_record(folder), controller.dock.study.heading, before is not None, controller.iface.mainWindow()
    )
    if dialog.exec():
        options = dialog.options() + [f"--before={before}"] * dialog.before.isChecked()
        controller.dock.study.heading = {key: line.text() for key, line in dialog.heading.items()}
        controller.store()
        controller.start(
            tr("Report"),
            lambda feedback: write_report(folder, options, feedback),
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder / "report.html"))),
            tr("Saved as {file}.", file=folder / "report.html"),
        )
