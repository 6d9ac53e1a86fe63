"""What the buttons do."""

from __future__ import annotations

import copy
import math
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsDistanceArea, QgsGeometry, QgsProject
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from .core import environment
from .core.catalogue import METHODS, SOURCES
from .core.datums import shift_datums
from .core.errors import Failure, failure_of
from .core.export import Snapshot, area_of, single_feature, snapshots_of, write_project
from .core.folders import new_import_folder, new_run_folder, own_run_folder, work_folder
from .core.importing import load_project, load_sample
from .core.jobs import import_osm, run_check, run_job, write_report
from .core.network import Network
from .core.new_layers import create_layers
from .core.paths import unused_path
from .core.record import read_record
from .core.results import drop_findings, drop_paths, load_findings, load_paths, load_results, shown_results
from .core.roles import UNDERLAYS
from .core.study import Study, stored_study
from .core.task import Task
from .i18n import tr
from .ui.dock import Dock
from .ui.explain_panel import ExplainPanel
from .ui.messages import show_done, show_failure, show_report, show_warning
from .ui.report_dialog import ReportDialog

_PREVIEW_CELLS = 2000
_OF_FACADES = ("facades", "exposure", "windows")


class Controller:
    def __init__(self, iface: Any, dock: Dock, panel: ExplainPanel) -> None:
        self.iface, self.dock, self.panel, self.project = iface, dock, panel, QgsProject.instance()
        self.task: Task | None = None
        self._scratch = Path(tempfile.mkdtemp(prefix="noisemap-"))
        self._unread: Failure | None = None  # why the project's stored settings are not shown
        dock.changed.connect(self._store)
        for button, action in (
            (dock.set_up, self.set_up), (dock.set_up_again, self.set_up),
            (dock.run, self.run), (dock.preview, self.preview),
            (dock.cancel, self.cancel), (dock.save, self.save), (dock.load, self.load), (dock.check, self.check),
        ):  # fmt: skip
            button.clicked.connect(self.guarded(action))

    def guarded(self, action: Callable[..., None], *arguments: Any) -> Callable[..., None]:
        """Return a slot that shows a failure in the message bar."""

        def slot(*_: Any) -> None:
            try:
                action(*arguments)
            except Failure as failure:
                show_failure(self.iface, failure)
            except OSError as error:
                show_failure(self.iface, failure_of(error))

        return slot

    def close(self) -> None:
        task, self.task = self.task, None
        if task is not None and not task.is_over:
            task.cancel()
            task.waitForFinished(10_000)
        self._drop_passing_layers()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _drop_passing_layers(self) -> None:
        """Those of Explain and Check live in memory, and come out of a saved project empty."""
        was_changed = self.project.isDirty()
        drop_paths(self.project)
        drop_findings(self.project)
        self.project.setDirty(was_changed)

    def restore(self) -> None:
        """Show the settings of the QGIS project that is open now. What ran for another one is of no use."""
        self.cancel()
        self._drop_passing_layers()
        try:
            study, self._unread = stored_study(self.project), None
        except Failure as failure:
            text = tr("{cause} A change in the panel replaces them.", cause=failure)
            study, self._unread = None, Failure(text, failure.details)
            show_failure(self.iface, self._unread)
        self.dock.show_study(study or Study())

    def _store(self) -> None:
        self._unread = None
        self.dock.study.store(self.project)

    def before_saving(self) -> None:
        """The project may be going to another folder, from which the way to the study's files is another."""
        if self.dock.study.paths():
            self._store()

    def open(self) -> None:
        if self._unread is not None:  # a guess would overwrite them
            show_failure(self.iface, self._unread)
        elif not self.dock.study.entries:
            self.dock.guess.click()
        self.dock.show_busy(self.task is not None)
        self.dock.show()
        self.dock.raise_()

    def _adopt(self, study: Study) -> None:
        self.dock.show_study(study)
        self._store()
        self.open()

    def _start(self, title: str, work: Callable[[Any], object], then: Callable[[], None], done: str = "") -> None:
        if self.task is not None:
            raise Failure(tr("A calculation is running. Wait for it, or cancel it."))

        def ended(task: Task) -> None:
            if task is not self.task:  # the plugin was unloaded
                return
            self.task = None
            self.dock.show_busy(False)
            if task.failure is not None:
                show_failure(self.iface, task.failure)
            elif task.succeeded:
                self.guarded(then)()
                if done:
                    show_done(self.iface, done, task.warnings)
            else:
                self.dock.log.appendPlainText(tr("Cancelled."))

        self.task = Task(title, work, ended)
        self.task.said.connect(self.dock.log.appendPlainText)
        self.task.progressChanged.connect(self.dock.show_progress)
        self.dock.log.clear()
        self.dock.show_busy(True)
        QgsApplication.taskManager().addTask(self.task)

    def cancel(self) -> None:
        if self.task is not None and not self.task.is_over:
            self.task.cancel()

    def set_up(self) -> None:
        work = partial(environment.install, Network())
        self._start(tr("Set up the engine"), work, lambda: None, tr("The engine is ready."))

    def _job(self, by_reference: bool = False) -> tuple[dict[str, Any], list[Snapshot]]:
        study, canvas = self.dock.study, self.iface.mapCanvas()
        tables, snapshots = copy.deepcopy(study.tables), snapshots_of(study, self.project, by_reference)
        if study.region == "none":
            tables = {name: table for name, table in tables.items() if name not in ("grid", "isophones")}
        else:
            tables.setdefault("grid", {})
        if study.region == "view":
            snapshots.append(area_of(canvas.extent(), canvas.mapSettings().destinationCrs()))
        self._shift_datums(tables, snapshots)
        return tables, snapshots

    def _shift_datums(self, tables: dict[str, Any], snapshots: list[Snapshot]) -> None:
        shift_datums(snapshots, tables.get("crs"), self.project.crs(), self.project.transformContext())

    def run(self, preview: bool = False) -> None:
        (tables, snapshots), study, folder = self._job(), self.dock.study, new_run_folder(self.project)
        method = tables.setdefault("method", {})
        if preview:
            method["target_error"] = max(method.get("target_error", 0), 2)
            method["error_sample"] = 0
            if "grid" in tables:
                for name in _OF_FACADES:
                    tables.pop(name, None)
                coarse = math.ceil(math.sqrt(self._mapped_area(tables["grid"]) / _PREVIEW_CELLS))
                tables["grid"]["spacing"] = max(tables["grid"].get("spacing", 10), coarse)
        kind = tr("Preview") if preview else tr("Noise map")
        name = method.get("name")
        title = f"{kind} {time.strftime('%H:%M:%S')}, {METHODS[name].label if name in METHODS else name}"
        self._start(
            title,
            lambda feedback: run_job("run", tables, snapshots, folder, feedback),
            lambda: load_results(folder, title, self.project, study),
            tr("The results are in {folder}.", folder=folder),
        )

    def preview(self) -> None:
        self.run(preview=True)

    def check(self) -> None:
        (tables, snapshots), folder = self._job(), unused_path(self._scratch / "check")

        def show() -> None:
            load_findings(folder, self.project)
            show_report(self.iface, folder)

        self._start(tr("Check"), lambda feedback: run_check(tables, snapshots, folder, feedback), show)

    def import_osm(self, file: Path | None = None) -> None:
        extract = file or self._ask(QFileDialog.getOpenFileName, tr("Import OSM…"), "", "*.pbf *.osm")
        if extract:
            folder = new_import_folder(self.project)
            self.open()
            self._start(
                tr("Import OSM…"),
                lambda feedback: import_osm(extract, folder, feedback),
                lambda: self.load(folder / "project.toml"),
                tr("Imported into {folder}. All traffic is assumed; the field assumed lists what else.", folder=folder),
            )

    def report(self) -> None:
        stored = shown_results(self.project)
        if stored is None:
            raise Failure(tr("There are no results yet. Press Run first."))
        own = own_run_folder(stored, self.project)
        if own is None and not self._agrees_to(stored):
            return
        folder = own or Path(stored)
        dialog = ReportDialog(read_record(folder), self.iface.mainWindow())
        if dialog.exec():
            language, limits = dialog.language.currentData(), dialog.limits()
            self._start(
                tr("Report"),
                lambda feedback: write_report(folder, language, limits, feedback),
                lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder / "report.html"))),
                tr("Saved as {file}.", file=folder / "report.html"),
            )

    def _agrees_to(self, folder: str) -> bool:
        text = tr("These results lie outside the project's folder. Write the report into {folder}?", folder=folder)
        buttons = QMessageBox.StandardButton
        box = QMessageBox(
            QMessageBox.Icon.Question, tr("Report"), text, buttons.Yes | buttons.No, self.iface.mainWindow()
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(buttons.No)
        return bool(box.exec() == buttons.Yes)

    def _mapped_area(self, grid: dict[str, Any]) -> float:
        """Return about how many m² the map covers."""
        study, canvas = self.dock.study, self.iface.mapCanvas()
        if study.region != "view" and "extent" in grid:
            west, south, east, north = grid["extent"]
            return float(abs((east - west) * (north - south)))
        layers = [self.project.mapLayer(entry.layer) for entry in study.entries if entry.role in SOURCES]
        extent = canvas.extent() if study.region == "view" else self._extent_of(layers)
        measure, crs = QgsDistanceArea(), canvas.mapSettings().destinationCrs()
        measure.setSourceCrs(crs, self.project.transformContext())
        measure.setEllipsoid(crs.ellipsoidAcronym())
        area = measure.measureArea(QgsGeometry.fromRect(extent))
        return float((math.sqrt(area) + 200) ** 2) if math.isfinite(area) else 0.0

    def _extent_of(self, layers: list[Any]) -> Any:
        settings = self.iface.mapCanvas().mapSettings()
        boxes = [
            settings.layerExtentToOutputExtent(layer, layer.extent()) for layer in layers if not layer.extent().isNull()
        ]
        return QgsGeometry.collectGeometry([QgsGeometry.fromRect(box) for box in boxes]).boundingBox()

    def explain(self, point: Any) -> None:
        tables, snapshots = self._job()
        height = tables.pop("grid", {}).get("height", 4)
        for name in ("isophones", *_OF_FACADES):
            tables.pop(name, None)
        place = single_feature(QgsGeometry.fromPointXY(point), self.iface.mapCanvas().mapSettings().destinationCrs())
        snapshots = [one for one in snapshots if one.role not in ("receivers", "area")]
        snapshots.append(Snapshot("receivers", place, {"defaults": {"height": height}}))
        snapshots[-1].name = tr("The point")
        self._shift_datums(tables, snapshots)
        folder = unused_path(self._scratch / "explain")

        def show() -> None:
            self.panel.show_folder(folder, load_paths(folder, self.project))
            self.panel.show()

        self._start(
            tr("Explain"),
            lambda feedback: run_job("explain", tables, snapshots, folder, feedback, ["--receiver=1"]),
            show,
        )

    def sample(self) -> None:
        self._show_loaded(load_sample(self.project))

    def load(self, file: Path | None = None) -> None:
        file = file or self._ask(QFileDialog.getOpenFileName, tr("Load project.toml…"), "", "*.toml")
        if file:
            study, elsewhere = load_project(file, self.project)
            self._show_loaded(study)
            if elsewhere:
                text = tr("Read from outside the project's folder: {names}", names=", ".join(elsewhere))
                show_warning(self.iface, text)

    def _show_loaded(self, study: Study) -> None:
        layers = [self.project.mapLayer(entry.layer) for entry in study.entries if entry.role not in UNDERLAYS]
        if layers and (not self.project.crs().isValid() or len(self.project.mapLayers()) == len(study.entries)):
            self.project.setCrs(layers[0].crs())
        self._adopt(study)
        if layers:
            self.iface.mapCanvas().zoomToFeatureExtent(self._extent_of(layers))

    def save(self, file: Path | None = None) -> None:
        target = file or self._ask(QFileDialog.getSaveFileName, tr("Save as project.toml…"), "project.toml", "*.toml")
        if target:
            (tables, snapshots), data = (
                self._job(by_reference=True),
                unused_path(target.with_name(f"{target.stem}-data")),
            )
            self._start(
                tr("Save as project.toml…"),
                lambda feedback: write_project(tables, snapshots, target, data, feedback),
                lambda: None,
                tr("Saved as {file}.", file=target),
            )

    def new_layers(self, file: Path | None = None) -> None:
        file = file or self._ask(QFileDialog.getSaveFileName, tr("New layers"), "noise-model.gpkg", "*.gpkg")
        if file:
            crs = self.project.crs() if self.project.crs().isValid() else QgsCoordinateReferenceSystem("EPSG:4326")
            create_layers(file.with_suffix(".gpkg"), crs, self.project, self.dock.study)
            self._adopt(self.dock.study)

    def _ask(self, dialog: Any, title: str, name: str, pattern: str) -> Path | None:
        chosen, _ = dialog(
            self.iface.mainWindow(), title, str((work_folder(self.project) or Path.home()) / name), pattern
        )
        return Path(chosen) if chosen else None
