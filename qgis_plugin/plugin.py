"""Adding the plugin to QGIS, and taking it out again."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMapToolEmitPoint
from qgis.PyQt import QtGui, QtWidgets
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon

from . import reporting
from .controller import Controller
from .core.environment import PLUGIN
from .i18n import tr
from .processing.provider import Provider
from .ui.dock import Dock
from .ui.explain_panel import ExplainPanel
from .ui.help import Manual

QAction = getattr(QtGui, "QAction", None) or QtWidgets.QAction  # it moved in Qt 6


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface  # None under qgis_process
        self.provider: Provider | None = None
        self.actions: dict[str, Any] = {}

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        iface, window = self.iface, self.iface.mainWindow()
        self.dock, self.panel = Dock(window), ExplainPanel(window)
        for area, dock in (
            (Qt.DockWidgetArea.RightDockWidgetArea, self.dock),
            (Qt.DockWidgetArea.BottomDockWidgetArea, self.panel),
        ):
            iface.addDockWidget(area, dock)
            dock.hide()
        self.controller = controller = Controller(iface, self.dock, self.panel)
        self.manual = Manual(window)
        self.tool = QgsMapToolEmitPoint(iface.mapCanvas())
        self.tool.canvasClicked.connect(lambda point, _: controller.guarded(controller.explain, point)())

        self.toolbar = iface.addToolBar("noisemap")
        self.toolbar.setObjectName("noisemapToolbar")
        themed = QgsApplication.getThemeIcon
        for key, icon, label, action in (
            ("map", QIcon(str(PLUGIN / "icon.svg")), tr("Noise map"), controller.open),
            ("layers", themed("/mActionNewGeoPackageLayer.svg"), tr("New layers"), controller.new_layers),
            ("library", themed("/mIconFavorites.svg"), tr("My sources"), controller.library),
            ("osm", themed("/mActionAddOgrLayer.svg"), tr("Import OSM…"), controller.import_osm),
            ("explain", themed("/mActionIdentify.svg"), tr("Explain"), self._take_the_tool),
            ("report", themed("/mActionFilePrint.svg"), tr("Report"), partial(reporting.report, controller)),
            ("sample", themed("/mActionFileOpen.svg"), tr("Sample project"), controller.sample),
            ("help", themed("/mActionHelpContents.svg"), tr("Help"), self.manual.open),
        ):
            self.actions[key] = QAction(icon, label, self.dock)
            self.toolbar.addAction(self.actions[key])
            self.actions[key].triggered.connect(controller.guarded(action))
            self.toolbar.widgetForAction(self.actions[key]).setToolButtonStyle(
                Qt.ToolButtonStyle.ToolButtonTextBesideIcon
            )
            iface.addPluginToMenu("noisemap", self.actions[key])
        self.actions["explain"].setCheckable(True)
        self.tool.setAction(self.actions["explain"])

        self._restore = controller.guarded(controller.restore)
        iface.projectRead.connect(self._restore)
        QgsProject.instance().cleared.connect(self._restore)
        QgsProject.instance().writeProject.connect(controller.before_saving)
        self._restore()

    def _take_the_tool(self) -> None:
        self.iface.mapCanvas().setMapTool(self.tool)
        self.controller.server.start()  # while the user aims

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
        if not self.actions:
            return
        self.iface.projectRead.disconnect(self._restore)
        QgsProject.instance().cleared.disconnect(self._restore)
        QgsProject.instance().writeProject.disconnect(self.controller.before_saving)
        self.controller.close()
        self.manual.close()
        self.iface.mapCanvas().unsetMapTool(self.tool)
        for action in self.actions.values():
            self.iface.removePluginMenu("noisemap", action)
        self.actions = {}
        self.iface.mainWindow().removeToolBar(self.toolbar)
        for dock in (self.dock, self.panel):
            self.iface.removeDockWidget(dock)
        for widget in (self.toolbar, self.dock, self.panel):
            widget.setParent(None)
            widget.deleteLater()
