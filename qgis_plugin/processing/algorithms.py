"""The algorithms. Their names and parameters are public."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsVectorLayer,
)

from ..core.catalogue import INDICATORS, main_indicator
from ..core.engine import run_engine
from ..core.errors import Failure
from ..core.export import Snapshot, area_of
from ..core.jobs import run_job
from ..core.record import read_design
from ..core.styles import style_difference, style_levels
from ..i18n import tr
from .base import Algorithm, FromLayers


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        name = Path(layer.source()).stem
        if name.endswith("_diff"):
            style_difference(layer)
        else:
            style_levels(layer, name)


_STYLERS: list[_Styler] = []  # QGIS takes them over, but their Python halves must stay alive


def _add_folder_outputs(algorithm: Algorithm) -> None:
    algorithm.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder for the results")))
    for name in INDICATORS:
        algorithm.addOutput(QgsProcessingOutputRasterLayer(name.upper(), name))
    algorithm.addOutput(QgsProcessingOutputVectorLayer("LEVELS", tr("Levels at the receivers")))


def _folder_results(folder: Path, context: Any, record: str = "run.json", ending: str = "") -> dict[str, Any]:
    files = {name.upper(): folder / f"{name}{ending}.tif" for name in INDICATORS}
    files["LEVELS"] = folder / f"receivers{ending}.gpkg"
    # Any other file has come with the folder: it may be of other periods, or lead anywhere.
    written = json.loads((folder / record).read_text(encoding="utf-8"))["files"]
    results = {"OUTPUT": str(folder), **{key: str(file) for key, file in files.items() if file.name in written}}
    indicator = main_indicator(name for name in INDICATORS if name.upper() in results)
    if indicator and context.project() is not None:
        _STYLERS.append(_Styler())
        details = QgsProcessingContext.LayerDetails(
            f"{indicator}{ending} ({folder.name})", context.project(), indicator.upper()
        )
        details.forceName = True
        details.setPostProcessor(_STYLERS[-1])
        context.addLayerToLoadOnCompletion(results[indicator.upper()], details)
    return results


def _columns_help() -> str:
    return tr(
        "Roads need aadt, heavy and speed, or hourly counts such as q1_day. Industry needs height and lwa, or lw_63 to "
        "lw_8000. Buildings and barriers need height, ground needs g. Any other setting of a project file can be given "
        "under the advanced parameters, such as method.reflection_order=2."
    )


class RunProject(Algorithm):
    def name(self) -> str:
        return "run_project"

    def displayName(self) -> str:
        return tr("Run a project file")

    def shortHelpString(self) -> str:
        return tr("Runs a project.toml as the command noisemap run does, and writes all its results into a folder.")

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("PROJECT", tr("Project file"), extension="toml"))
        self.add_settings()
        _add_folder_outputs(self)

    def compute(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        project, out = (
            Path(self.parameterAsFile(parameters, "PROJECT", context)),
            Path(self.parameterAsString(parameters, "OUTPUT", context)),
        )
        run_engine("run", project, out, feedback, self.options(parameters, context))
        return _folder_results(out, context)


class Diff(Algorithm):
    def name(self) -> str:
        return "diff"

    def displayName(self) -> str:
        return tr("Difference between two variants")

    def shortHelpString(self) -> str:
        return tr("Takes the result folders of two runs and maps B minus A. Blue is quieter in B, red is louder.")

    def initAlgorithm(self, config: Any = None) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.addParameter(QgsProcessingParameterFile("A", tr("A: the results to compare with"), folder))
        self.addParameter(QgsProcessingParameterFile("B", tr("B: the results of the variant"), folder))
        _add_folder_outputs(self)

    def compute(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        a, b = (Path(self.parameterAsFile(parameters, name, context)).absolute() for name in "AB")
        out = Path(self.parameterAsString(parameters, "OUTPUT", context))
        run_engine("diff", a, out, feedback, [str(b)])
        return _folder_results(out, context, "diff.json", "_diff")


class Design(Algorithm):
    def name(self) -> str:
        return "design"

    def displayName(self) -> str:
        return tr("Design walls")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the walls of least area that keep the limits of a project.toml, along its barriers that have a "
            "max_height. The folder also gets the run that checks them."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("PROJECT", tr("Project file"), extension="toml"))
        self.add_settings()
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder for the results")))
        self.addOutput(QgsProcessingOutputVectorLayer("WALLS", tr("Designed wall")))
        self.addOutput(QgsProcessingOutputNumber("AREA", tr("Area, m²")))

    def compute(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        project, out = (Path(self.parameterAsString(parameters, name, context)) for name in ("PROJECT", "OUTPUT"))
        run_engine("design", project, out, feedback, self.options(parameters, context))
        walls = str(out / "design.gpkg")
        if context.project() is not None:
            details = QgsProcessingContext.LayerDetails(
                f"{tr('Designed wall')} ({out.name})", context.project(), "WALLS"
            )
            details.forceName = True
            context.addLayerToLoadOnCompletion(walls, details)
        return {"OUTPUT": str(out), "WALLS": walls, "AREA": read_design(out).area}


class NoiseMap(FromLayers):
    def name(self) -> str:
        return "noise_map"

    def displayName(self) -> str:
        return tr("Noise map from layers")

    def shortHelpString(self) -> str:
        return tr("Computes levels on a grid 4 m above the ground, as GeoTIFFs and isophones.") + "\n" + _columns_help()

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_layers(obstacles=True)
        self.addParameter(
            QgsProcessingParameterExtent("EXTENT", tr("Extent; if empty, round the sources"), optional=True)
        )
        double = QgsProcessingParameterNumber.Type.Double
        self.addParameter(QgsProcessingParameterNumber("SPACING", tr("Grid spacing, m"), double, 10, minValue=0.1))
        _add_folder_outputs(self)

    def areas(self, parameters: dict[str, Any], context: Any) -> list[Snapshot]:
        extent = self.parameterAsExtent(parameters, "EXTENT", context)
        return [] if extent.isEmpty() else [area_of(extent, self.parameterAsExtentCrs(parameters, "EXTENT", context))]

    def compute(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        tables = {**self.tables, "grid": {"spacing": self.parameterAsDouble(parameters, "SPACING", context)}}
        out = Path(self.parameterAsString(parameters, "OUTPUT", context))
        run_job("run", tables, self.snapshots, out, feedback, self.options(parameters, context))
        return _folder_results(out, context)


class _ToLayer(FromLayers):
    """An algorithm whose result is one of the engine's layers."""

    verb = file = ""

    def compute(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(prefix="noisemap-") as scratch:
            run_job(self.verb, self.tables, self.snapshots, Path(scratch), feedback, self.options(parameters, context))
            layer = QgsVectorLayer(str(Path(scratch, self.file)), "", "ogr")
            sink, name = self.parameterAsSink(
                parameters, "OUTPUT", context, layer.fields(), layer.wkbType(), layer.crs()
            )
            written = sink is not None and sink.addFeatures(list(layer.getFeatures()))
            del layer  # Windows cannot remove an open file
        if not written:
            raise Failure(
                tr("{layer} could not be written: {cause}", layer=name, cause=sink.lastError() if sink else "")
            )
        return {"OUTPUT": name}


class LevelsAtPoints(_ToLayer):
    verb, file = "run", "receivers.gpkg"

    def name(self) -> str:
        return "levels_at_points"

    def displayName(self) -> str:
        return tr("Levels at points")

    def shortHelpString(self) -> str:
        return tr("Computes levels in dB(A) at points, at their height or else at 4 m.") + "\n" + _columns_help()

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(
            QgsProcessingParameterFeatureSource(
                "RECEIVERS", tr("Receivers"), [QgsProcessing.SourceType.TypeVectorPoint]
            )
        )
        self.add_layers(obstacles=True)
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", tr("Levels at the receivers")))


class Emission(_ToLayer):
    verb, file = "emission", "emission.gpkg"

    def name(self) -> str:
        return "emission"

    def displayName(self) -> str:
        return tr("Sound power of the sources")

    def shortHelpString(self) -> str:
        return (
            tr("Gives each source's sound power by period and octave, before any propagation.") + "\n" + _columns_help()
        )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_layers(obstacles=False)
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", tr("Sound power of the sources")))
