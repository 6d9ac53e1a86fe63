"""What our algorithms share: errors, settings, and layers as parameters."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from ..core.catalogue import DEFAULT_METHOD, METHODS, roles
from ..core.datums import shift_datums
from ..core.errors import Cancelled, Failure, failure_of
from ..core.export import Snapshot, reconnect, refuse_disguised_layer
from ..i18n import tr

_TYPES = QgsProcessing.SourceType
_OBSTACLES = {
    "BUILDINGS": _TYPES.TypeVectorPolygon,
    "BARRIERS": _TYPES.TypeVectorLine,
    "GROUND": _TYPES.TypeVectorPolygon,
    "CEILINGS": _TYPES.TypeVectorPolygon,
}
_HEIGHTS = {"BUILDINGS": "BUILDING_HEIGHT", "BARRIERS": "BARRIER_HEIGHT"}


class Algorithm(QgsProcessingAlgorithm):
    def createInstance(self) -> Algorithm:
        return type(self)()

    def add_settings(self) -> None:
        parameter = QgsProcessingParameterString(
            "SETTINGS", tr("Further settings, a line each: TABLE.KEY=VALUE"), None, True, True
        )
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def options(self, parameters: dict[str, Any], context: Any) -> list[str]:
        lines = self.parameterAsString(parameters, "SETTINGS", context).splitlines()
        return [f"--set={line.strip()}" for line in lines if line.strip()]

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            return self.compute(parameters, context, feedback)
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled.")) from None
        except Failure as failure:
            raise QgsProcessingException(
                "\n".join(dict.fromkeys(filter(None, [str(failure), failure.details])))
            ) from None
        except OSError as error:
            raise QgsProcessingException(str(failure_of(error))) from None

    def compute(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        raise NotImplementedError


class FromLayers(Algorithm):
    """An algorithm that makes its project from layers."""

    def add_layers(self, obstacles: bool) -> None:
        labels = {key: role.label for key, role in roles().items()}
        methods, usual = [method.label for method in METHODS.values()], list(METHODS).index(DEFAULT_METHOD)
        self.addParameter(QgsProcessingParameterEnum("METHOD", tr("Method"), methods, defaultValue=usual))
        self.addParameter(
            QgsProcessingParameterFeatureSource("ROADS", labels["road"], [_TYPES.TypeVectorLine], optional=True)
        )
        self.addParameter(
            QgsProcessingParameterMultipleLayers(
                "INDUSTRY", labels["industry"], _TYPES.TypeVectorAnyGeometry, optional=True
            )
        )
        self.addParameter(
            QgsProcessingParameterFeatureSource("RAILWAYS", labels["rail"], [_TYPES.TypeVectorLine], optional=True)
        )
        for key, label in (*roles()["rail"].tables, *roles()["industry"].tables):
            self.addParameter(QgsProcessingParameterFile(key.upper(), label, optional=True))
        for name, shape in _OBSTACLES.items() if obstacles else ():
            self.addParameter(QgsProcessingParameterFeatureSource(name, labels[name.lower()], [shape], optional=True))
            if name in _HEIGHTS:
                label = tr("{role}: the field with their height, if it is not called height", role=labels[name.lower()])
                self.addParameter(QgsProcessingParameterField(_HEIGHTS[name], label, None, name, optional=True))
        self.addParameter(QgsProcessingParameterMapLayer("TERRAIN", labels["terrain"], optional=True))
        self.add_settings()

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Layers may be touched on the main thread only, which this runs on."""
        self.tables = {"method": {"name": list(METHODS)[self.parameterAsEnum(parameters, "METHOD", context)]}}
        self.snapshots = []
        try:
            for name in ("ROADS", "RAILWAYS", *_OBSTACLES, "RECEIVERS"):
                source = self.parameterAsSource(parameters, name, context) if self.parameterDefinition(name) else None
                if source is not None:
                    layer = self.parameterAsVectorLayer(parameters, name, context)
                    refuse_disguised_layer(layer)
                    reconnect(layer)
                    # The engine repairs invalid outlines and says so; Processing would refuse or skip them.
                    source.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
                    height = self.parameterAsString(parameters, _HEIGHTS[name], context) if name in _HEIGHTS else ""
                    role = {"ROADS": "road", "RAILWAYS": "rail"}.get(name, name.lower())
                    self.snapshots.append(Snapshot(role, source, {"fields": {"height": height}} if height else {}))
            self.snapshots += [
                Snapshot("industry", layer) for layer in self.parameterAsLayerList(parameters, "INDUSTRY", context)
            ]
            for snapshot in self.snapshots:
                files = {
                    key: self.parameterAsFile(parameters, key.upper(), context)
                    for key, _ in roles()[snapshot.role].tables
                }
                snapshot.options.update({key: Path(file).absolute().as_posix() for key, file in files.items() if file})
            terrain = self.parameterAsLayer(parameters, "TERRAIN", context)
            self.snapshots += [] if terrain is None else [Snapshot("terrain", terrain)]
        except Failure as failure:
            raise QgsProcessingException(str(failure)) from None
        self.snapshots += self.areas(parameters, context)
        lines = [line.partition("=") for line in self.parameterAsString(parameters, "SETTINGS", context).splitlines()]
        stated = {key.strip(): value.strip(" \"'") for key, _, value in lines}.get("crs")
        shown_in = QgsCoordinateReferenceSystem() if context.project() is None else context.project().crs()
        shift_datums(self.snapshots, stated, shown_in, context.transformContext())
        return True

    def areas(self, parameters: dict[str, Any], context: Any) -> list[Snapshot]:
        """Return the area to map, if the algorithm has one."""
        return []
