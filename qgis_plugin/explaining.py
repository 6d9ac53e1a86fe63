"""Explain: from a click on the map to the sources and paths behind the level there."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .core.export import Snapshot, single_feature
from .core.jobs import ask_server
from .core.paths import unused_path
from .core.variants import VARIANT_FIELD, belongs
from .i18n import tr

if TYPE_CHECKING:
    from .controller import Controller

_SNAP = 12  # pixels


class Explaining(QObject):
    staged = pyqtSignal(object, str)

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self._canvas = controller, controller.iface.mapCanvas()
        self._is_receiver = False
        self.staged.connect(self._show)

    def _receiver_at(self, point: Any) -> Snapshot | None:
        """Return the nearest, with all its attributes, if the click is on one."""
        study, settings = self._controller.dock.study, self._canvas.mapSettings()
        reach = _SNAP * self._canvas.mapUnitsPerPixel()
        for entry in (one for one in study.entries if one.role == "receivers"):
            layer = self._controller.project.mapLayer(entry.layer)
            if not isinstance(layer, QgsVectorLayer):
                continue
            box = settings.mapToLayerCoordinates(layer, QgsRectangle.fromCenterAndSize(point, 2 * reach, 2 * reach))
            click = QgsGeometry.fromPointXY(settings.mapToLayerCoordinates(layer, point))
            near = list(layer.getFeatures(QgsFeatureRequest().setFilterRect(box)))
            if layer.fields().lookupField(VARIANT_FIELD) >= 0:
                near = [one for one in near if belongs(one[VARIANT_FIELD], study.variant)]
            if near:
                # Of several floors at one place, the selected one.
                chosen = set(layer.selectedFeatureIds())
                nearest = min(near, key=lambda one: (one.geometry().distance(click), one.id() not in chosen))
                return Snapshot("receivers", layer, entry.options, only=nearest.id())
        return None

    def explain(self, point: Any) -> None:
        controller = self._controller
        tables, snapshots = controller.job(by_reference=True)
        for name in ("facades", "exposure", "windows", "section"):
            tables.pop(name, None)
        tables.get("receivers", {}).pop("path", None)
        place = self._receiver_at(point)
        self._is_receiver = place is not None
        if place is None:
            spot = single_feature(QgsGeometry.fromPointXY(point), self._canvas.mapSettings().destinationCrs())
            place = Snapshot("receivers", spot, {"defaults": {"height": tables.get("grid", {}).get("height", 4)}})
            place.name = tr("The point")
        place.options["shares"] = True
        snapshots = [*(one for one in snapshots if one.role not in ("receivers", "facade_area")), place]
        controller.shift_datums(tables, snapshots)
        folder = unused_path(controller.scratch / "explain")

        def work(feedback: Any) -> None:
            ask_server(
                controller.server, "explain", tables, snapshots, folder, feedback,
                lambda stage: self.staged.emit(folder, stage),
            )  # fmt: skip

        controller.start(tr("Explain"), work, lambda: None)

    def _show(self, folder: Any, stage: str) -> None:
        panel = self._controller.panel
        if stage == "paths":
            record = json.loads((folder / "explain.json").read_text(encoding="utf-8"))
            record["terms"] = json.loads(record["terms"])
            panel.show_paths(record, record["receiver"] if self._is_receiver else tr("The point"))
            panel.show()
        else:
            panel.show_picture(folder / "profile.png")
