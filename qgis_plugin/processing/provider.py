"""The provider that holds our algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.environment import PLUGIN
from .algorithms import Design, Diff, Emission, LevelsAtPoints, NoiseMap, RunProject


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "noisemap"

    def name(self) -> str:
        return "noisemap"

    def icon(self) -> QIcon:
        return QIcon(str(PLUGIN / "icon.svg"))

    def loadAlgorithms(self) -> None:
        for algorithm in (NoiseMap, LevelsAtPoints, Emission, RunProject, Diff, Design):
            self.addAlgorithm(algorithm())
