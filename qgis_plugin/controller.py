"""What the buttons do."""

from __future__ import annotations

import math
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsDistanceArea, QgsGeometry, QgsProject, QgsVectorLayer
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFileDialog

from . import planning, reporting
from .core import environment
from .core.catalogue import METHODS, SOURCES, roles
from .core.compiler import Compiler
from .core.datums import is_true_to_scale, shift_datums
from .core.engine import compile_methods
from .core.errors import Failure, failure_of
from .core.export import Snapshot, write_project
from .core.folders import new_import_folder, new_run_folder, work_folder
from .core.importing import load_project, load_sample
from .core.jobs import import_osm, run_check, run_job
from .core.model import model_of
from .core.network import Network
from .core.new_layers import create_layers
from .core.passing import drop_passing, keep_out_of
from .core.paths import unused_path
from .core.results import load_findings, load_results, show_variant
from .core.roles import UNDERLAYS
from .core.server import Server
from .core.study import Study, stored_study
from .core.task import Task
from .core.verdicts import show_period
from .explaining import Explaining
from .i18n import tr
from .live import Live
from .ui.dock import Dock
from .ui.explain_panel import ExplainPanel
from .ui.library_dialog import LibraryDialog
from .ui.messages import agrees, show_done, show_failure, show_report, show_warning

_PREVIEW_CELLS = 2000
_OF_FACADES = ("facades", "exposure", "windows")


class Controller:
    def __init__(self, iface: Any, dock: Dock, panel: ExplainPanel) -> None:
        self.iface, self.dock, self.panel, self.project = iface, dock, panel, QgsProject.instance()
        self.task: Task | None = None
        self.warnings: list[str] = []  # of the last one
        self.scratch = Path(tempfile.mkdtemp(prefix="noisemap-"))
        self._unread: Failure | None = None  # why the project's stored settings are not shown
        self.server, self.live, self.explaining = Server(), Live(self), Explaining(self)
        self.compiler = Compiler()
        dock.changed.connect(self.store)
        dock.changed.connect(self._follow)
        dock.live.toggled.connect(self.guarded(self.live.switch))
        dock.variants.switched.connect(self._show_variant)
        dock.period.activated.connect(self._show_period)
        for button, action in (
            (dock.set_up, self.set_up), (dock.set_up_again, self.set_up),
            (dock.run, self.run), (dock.preview, self.preview),
            (dock.rating.quietening, partial(reporting.quietening, self)),
            (dock.design, partial(planning.design, self)), (dock.variants.compare, partial(planning.compare, self)),
            (dock.cancel, self.cancel), (dock.save, self.save), (dock.load, self.load), (dock.check, self.check),
        ):  # fmt: skip
            button.clicked.connect(self.guarded(action))

    def _follow(self) -> None:
        self.live.follow()
        self.compiler.ask_for(self.dock.study.methods())

    def _show_variant(self) -> None:
        self.panel.clear()
        if not self.live.is_on:
            show_variant(self.dock.study.variant, self.project)

    def _show_period(self) -> None:
        show_period(self.project, self.dock.period.currentData())
        self.live.show_again()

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
        self.dock.live.setChecked(False)
        self.compiler.stop()
        self.server.stop()
        drop_passing(self.project)
        shutil.rmtree(self.scratch, ignore_errors=True)

    def restore(self) -> None:
        """Show the settings of the QGIS project that is open now. What ran for another one is of no use."""
        self.cancel()
        self.dock.live.setChecked(False)
        drop_passing(self.project)
        self.panel.hide()
        try:
            study, self._unread = stored_study(self.project), None
        except Failure as failure:
            text = tr("{cause} A change in the panel replaces them.", cause=failure)
            study, self._unread = None, Failure(text, failure.details)
            show_failure(self.iface, self._unread)
        self.dock.show_study(study or Study())

    def store(self) -> None:
        self._unread = None
        self.dock.study.store(self.project)

    def before_saving(self, document: Any) -> None:
        """The project may be going to another folder, from which the way to the study's files is another."""
        if self.dock.study.paths():
            self.store()
        keep_out_of(document, self.project)
        QTimer.singleShot(0, self.live.show_again)

    def open(self) -> None:
        if self._unread is not None:  # a guess would overwrite them
            show_failure(self.iface, self._unread)
        elif not self.dock.study.entries:
            self.dock.guess.click()
        self.dock.show_busy(self.task is not None)
        if self.dock.isHidden():  # Qt would give it more of the map than it needs
            self.dock.show()
            self.iface.mainWindow().resizeDocks([self.dock], [1], Qt.Orientation.Horizontal)
        self.dock.raise_()

    def _adopt(self, study: Study) -> None:
        self.dock.show_study(study)
        self.store()
        self._follow()
        self.open()

    def start(self, title: str, work: Callable[[Any], object], then: Callable[[], None], done: str = "") -> None:
        """done : what to say in the end, if `then` does not"""
        if self.task is not None:
            raise Failure(tr("A calculation is running. Wait for it, or cancel it."))

        def ended(task: Task) -> None:
            if task is not self.task:  # the plugin was unloaded
                return
            self.task, self.warnings = None, task.warnings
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
        network, methods = Network(), self.dock.study.methods()
        self.dock.live.setChecked(False)
        self.compiler.stop()
        self.server.stop()  # Windows could not remove its files

        def work(feedback: Any) -> None:
            environment.install(network, feedback)
            compile_methods(methods, feedback)

        self.start(tr("Set up the engine"), work, lambda: None, tr("The engine is ready."))

    def job(
        self, by_reference: bool = False, view: Any = None, variant: str = ""
    ) -> tuple[dict[str, Any], list[Snapshot]]:
        study, canvas = self.dock.study, self.iface.mapCanvas()
        shown = canvas.extent() if view is None else view, canvas.mapSettings().destinationCrs()
        tables, snapshots = model_of(study, self.project, shown, by_reference, variant or study.variant)
        self.shift_datums(tables, snapshots)
        return tables, snapshots

    def title(self, kind: str) -> str:
        name = self.dock.study.tables.get("method", {}).get("name")
        return f"{kind} {time.strftime('%H:%M:%S')}, {METHODS[name].label if name in METHODS else name}"

    def shift_datums(self, tables: dict[str, Any], snapshots: list[Snapshot]) -> None:
        shift_datums(snapshots, tables.get("crs"), self.project.crs(), self.project.transformContext())

    def run(self, preview: bool = False) -> None:
        (tables, snapshots), study, folder = self.job(), self.dock.study, new_run_folder(self.project)
        method = tables.setdefault("method", {})
        if preview:
            method["target_error"] = max(method.get("target_error", 0), 2)
            method["error_sample"] = 0
            if "grid" in tables:
                for name in _OF_FACADES:
                    tables.pop(name, None)
                coarse = math.ceil(math.sqrt(self._mapped_area(tables["grid"]) / _PREVIEW_CELLS))
                tables["grid"]["spacing"] = max(tables["grid"].get("spacing", 10), coarse)
        title = self.title(tr("Preview") if preview else study.variant if len(study.variants) > 1 else tr("Noise map"))
        variant = "" if preview else study.variant
        self.start(
            title,
            lambda feedback: run_job("run", tables, snapshots, folder, feedback),
            lambda: self._show_run(folder, title, variant),
            tr("The results are in {folder}.", folder=folder),
        )

    def _show_run(self, folder: Path, title: str, variant: str) -> None:
        self.dock.live.setChecked(False)  # its map would lie over the new one
        load_results(folder, title, self.project, self.dock.study, variant)

    def library(self) -> None:
        file = environment.host().profile / "noisemap-sources.json"
        LibraryDialog(file, self.iface, lambda: self.dock.study, self.guarded).show()

    def preview(self) -> None:
        self.run(preview=True)

    def check(self) -> None:
        (tables, snapshots), folder = self.job(), unused_path(self.scratch / "check")

        def show() -> None:
            load_findings(folder, self.project)
            show_report(self.iface, folder)

        self.start(tr("Check"), lambda feedback: run_check(tables, snapshots, folder, feedback), show)

    def import_osm(self, file: Path | None = None) -> None:
        extract = file or self._ask(QFileDialog.getOpenFileName, tr("Import OSM…"), "", "*.pbf *.osm")
        if extract:
            folder = new_import_folder(self.project)
            self.open()
            self.start(
                tr("Import OSM…"),
                lambda feedback: import_osm(extract, folder, feedback),
                lambda: self.load(folder / "project.toml"),
                tr("Imported into {folder}. All traffic is assumed; the field assumed lists what else.", folder=folder),
            )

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
        self.explaining.explain(point)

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
        if not target:
            return
        self._offer_to_save_edits()
        (tables, snapshots), data = self.job(by_reference=True), unused_path(target.with_name(f"{target.stem}-data"))

        def work(feedback: Any) -> None:
            write_project(tables, snapshots, target, data, feedback, labelled=False)
            for one in (one for one in snapshots if one.feature_ids and one.role in roles()):
                feedback.pushWarning(
                    tr("{layer} is not a plain, saved file, so the project file names a copy of it.", layer=one.name)
                )

        self.start(tr("Save as project.toml…"), work, lambda: None, tr("Saved as {file}.", file=target))

    def _offer_to_save_edits(self) -> None:
        layers = [self.project.mapLayer(entry.layer) for entry in self.dock.study.entries]
        edited = [
            one
            for one in layers
            if isinstance(one, QgsVectorLayer) and one.isModified() and one.providerType() == "ogr"
        ]
        names = ", ".join(one.name() for one in edited)
        if edited and agrees(
            self.iface, tr("Save the edits of {names} first? Otherwise the project file names copies.", names=names)
        ):
            for layer in edited:
                if not layer.commitChanges(False):
                    raise Failure(
                        tr(
                            "{layer} could not be written: {cause}",
                            layer=layer.name(),
                            cause=" ".join(layer.commitErrors()),
                        )
                    )

    def new_layers(self, file: Path | None = None) -> None:
        crs = self.project.crs() if file else self._ask_for_crs()
        file = file or (crs and self._ask(QFileDialog.getSaveFileName, tr("New layers"), "noise-model.gpkg", "*.gpkg"))
        if file:
            if not self.project.mapLayers():
                self.project.setCrs(crs)
            create_layers(file.with_suffix(".gpkg"), crs, self.project, self.dock.study)
            self._adopt(self.dock.study)

    def _ask_for_crs(self) -> Any:
        dialog = QgsProjectionSelectionDialog(self.iface.mainWindow())
        dialog.setMessage(tr("Choose a coordinate system in metres for the site, such as its UTM zone."))
        if is_true_to_scale(self.project.crs()):
            dialog.setCrs(self.project.crs())
        if not dialog.exec():
            return None
        if not is_true_to_scale(dialog.crs()):
            raise Failure(tr("Choose a coordinate system in metres for the site, such as its UTM zone."))
        return dialog.crs()

    def _ask(self, dialog: Any, title: str, name: str, pattern: str) -> Path | None:
        chosen, _ = dialog(
            self.iface.mainWindow(), title, str((work_folder(self.project) or Path.home()) / name), pattern
        )
        return Path(chosen) if chosen else None
