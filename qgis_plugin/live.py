"""Live: one map and one layer of receivers that follow each edit."""

from __future__ import annotations

import contextlib
import json
import shutil
import threading
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsDataProvider, QgsFeature, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .core.errors import Cancelled, Failure, failure_of
from .core.export import Snapshot
from .core.jobs import ask_server
from .core.passing import add_passing, drop_passing, in_memory, passing_layers
from .core.paths import unused_path
from .core.results import hide_results, position_for_maps
from .core.server import Server
from .core.styles import style_by_legend, style_receivers
from .core.verdicts import shown_indicator, style_verdicts
from .i18n import tr

if TYPE_CHECKING:
    from .controller import Controller

_POINTS, _MAP = "live points", "live map"
_PAUSE = 30  # ms after an edit, in which more of it may come
_EDITS = ("layerModified", "afterRollBack", "subsetStringChanged", "crsChanged", "dataSourceChanged", "willBeDeleted")


class _Renewal(QObject):
    """The work for one state of the model, with the methods of a Processing feedback."""

    staged, ended = pyqtSignal(object, str), pyqtSignal(object)

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder, self.is_outdated = folder, False
        self.warnings: list[str] = []
        self.failure: Failure | None = None

    def isCanceled(self) -> bool:
        return self.is_outdated

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def pushInfo(self, _: str) -> None:
        """Only the stages are shown."""

    def setProgress(self, _: float) -> None:
        """Likewise."""

    def work(self, server: Server, tables: dict[str, Any], snapshots: list[Snapshot]) -> None:
        try:
            ask_server(
                server, "live", tables, snapshots, self.folder, self, lambda stage: self.staged.emit(self, stage)
            )
        except Cancelled:
            pass
        except Failure as failure:
            self.failure = failure
        except Exception as error:  # it would be lost with the thread
            self.failure = failure_of(error, traceback.format_exc())
        self.ended.emit(self)


class Live(QObject):
    shown = pyqtSignal(str)  # a stage, or nothing for a failure

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self._project, self._dock = controller, controller.project, controller.dock
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._renew)
        self._watched: list[Any] = []
        self._view: Any = None
        self._running: list[_Renewal] = []
        self._folders: dict[str, Path] = {}  # of what is shown
        self._count = 0

    @property
    def is_on(self) -> bool:
        return bool(self._dock.live.isChecked())

    @property
    def is_busy(self) -> bool:
        return bool(self._timer.isActive() or self._running)

    def switch(self) -> None:
        self._view, self._folders = self._controller.iface.mapCanvas().extent(), {}
        drop_passing(self._project, _POINTS)
        drop_passing(self._project, _MAP)
        if self.is_on:
            hide_results(self._project)
        self.follow()

    def follow(self) -> None:
        """Watch the layers of the study as it is now."""
        for signal in self._watched:
            with contextlib.suppress(TypeError, RuntimeError):  # its layer is gone
                signal.disconnect(self._edited)
        layers = [self._project.mapLayer(entry.layer) for entry in self._dock.study.entries if self.is_on]
        self._watched = [getattr(one, name) for one in dict.fromkeys(layers) for name in _EDITS if hasattr(one, name)]
        for signal in self._watched:
            signal.connect(self._edited)
        self._edited()

    def _edited(self) -> None:
        for renewal in self._running:
            renewal.is_outdated = True
        self._dock.live_state.setText(tr("computing…") if self.is_on else "")
        self._timer.start(_PAUSE) if self.is_on else self._timer.stop()

    def _renew(self) -> None:
        self._controller.panel.clear()
        self._count += 1
        renewal = _Renewal(unused_path(self._controller.scratch / f"live-{self._count}"))
        try:
            tables, snapshots = self._controller.job(by_reference=True, view=self._view)
        except Failure as failure:
            self._fail(failure)
            return
        except Exception as error:  # the old map must not stay
            self._fail(failure_of(error, traceback.format_exc()))
            return
        renewal.staged.connect(self._staged)
        renewal.ended.connect(self._ended)
        self._running.append(renewal)
        job = self._controller.server, tables, snapshots
        threading.Thread(target=renewal.work, args=job, daemon=True).start()

    def _fail(self, failure: Failure) -> None:
        """Levels of an earlier state must not pass for those of this one."""
        self._folders = {}
        drop_passing(self._project, _POINTS)
        drop_passing(self._project, _MAP)
        self._dock.live_state.setText(tr("cannot compute"))
        self._dock.log.setPlainText(str(failure))
        self.shown.emit("")

    def _staged(self, renewal: _Renewal, stage: str) -> None:
        if not renewal.is_outdated:
            self._folders[_POINTS if stage == "receivers" else _MAP] = renewal.folder / stage
            self._show_points() if stage == "receivers" else self.show_map()
            self.shown.emit(stage)

    def _ended(self, renewal: _Renewal) -> None:
        self._running.remove(renewal)
        if not renewal.is_outdated and renewal.failure is not None:
            self._fail(renewal.failure)
        elif not renewal.is_outdated:
            for owner in [owner for owner, folder in self._folders.items() if folder.parent != renewal.folder]:
                del self._folders[owner]
                drop_passing(self._project, owner)
            spacing = self._record().get("spacing")
            self._dock.live_state.setText(tr("up to date") + (f", {spacing:g} m" if spacing else ""))
            self._dock.log.setPlainText("\n".join(renewal.warnings))
        in_use = {one.folder for one in self._running} | {one.parent for one in self._folders.values()}
        for folder in set(self._controller.scratch.glob("live-*")) - in_use:
            shutil.rmtree(folder, ignore_errors=True)

    def show_again(self) -> None:
        self._show_points()
        self.show_map()

    def _show_points(self) -> None:
        if _POINTS not in self._folders:
            return
        (file,) = self._folders[_POINTS].glob("*.gpkg")
        new, shown = in_memory(str(file), tr("Live: receivers")), passing_layers(self._project, _POINTS)
        if shown and (shown[0].fields(), shown[0].crs()) == (new.fields(), new.crs()):
            shown[0].dataProvider().truncate()
            shown[0].dataProvider().addFeatures([QgsFeature(one) for one in new.getFeatures()])
            new = shown[0]
        else:
            drop_passing(self._project, _POINTS)
            add_passing(self._project, new, _POINTS)
        if file.stem == "rating":
            style_verdicts(new, labelled=True)
        else:
            style_receivers(new, shown_indicator(self._project, new.fields().names()))
        new.triggerRepaint()

    def _record(self) -> dict[str, Any]:
        folder = self._folders.get(_MAP)
        return dict(json.loads((folder / "map.json").read_text(encoding="utf-8"))) if folder else {}

    def show_map(self) -> None:
        if _MAP not in self._folders:
            return
        record, shown = self._record(), passing_layers(self._project, _MAP)
        name = shown_indicator(self._project, record["levels"])
        source, title = str(self._folders[_MAP] / f"{name}.tif"), tr("Live: {indicator}", indicator=name)
        raster = shown[0] if shown else QgsRasterLayer(source, title)
        if shown:
            opacity = raster.renderer().opacity()
            raster.setDataSource(source, title, "gdal", QgsDataProvider.ProviderOptions())
        else:
            opacity = 0.8
            add_passing(self._project, raster, _MAP, position=position_for_maps(self._project, self._dock.study))
        style_by_legend(raster, record["legend"], "dB(A)")
        raster.renderer().setOpacity(opacity)
        raster.triggerRepaint()
