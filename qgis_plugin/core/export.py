"""Handing layers to the engine: as a project file with GeoPackages, which a child process can read."""

from __future__ import annotations

import copy
import os
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..i18n import tr
from .catalogue import SOURCES, roles
from .datums import Shift
from .disguises import refuse_disguised
from .errors import Cancelled, Failure
from .forms import refuse_leftovers
from .named_files import with_paths
from .paths import lies_in
from .study import Study
from .toml_text import PROJECT_FORMAT, write_toml
from .variants import VARIANT_FIELD, belongs, variants_named

_ROUGH = 1.0  # m; the accuracy that PROJ states between WGS 84 and ETRS89, which needs no warning


def refuse_disguised_layer(layer: Any) -> None:
    """A received QGIS project may hold one, and we would copy what it points to into the results."""
    if isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) and layer.providerType() in ("ogr", "gdal"):
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        driver = layer.storageType() if isinstance(layer, QgsVectorLayer) else ""
        refuse_disguised(Path((parts.get("path") or "") + (parts.get("vsiSuffix") or "")), driver)


def reconnect(layer: Any) -> None:
    """A connection to a GeoPackage that was in use when editing began stays in QGIS's pool, and yields no features."""
    if isinstance(layer, QgsVectorLayer) and layer.providerType() == "ogr" and layer.storageType() == "GPKG":
        selected = layer.selectedFeatureIds()
        layer.dataProvider().reloadData()
        if selected:  # which that has cleared
            layer.selectByIds(selected)


class Snapshot:
    """A layer as it is now, with its filter and unsaved edits. Made on the main thread, it can be written on any."""

    def __init__(
        self,
        role: str,
        data: Any,
        options: dict[str, Any] | None = None,
        by_reference: bool = False,
        variant: str | None = None,
        only: int | None = None,
    ) -> None:
        """variant : whose features are wanted; only : the id of the one that is"""
        self._variant, self._only = variant, only
        self.variants: set[str] = set()  # that its features name
        self.role, self.options = role, copy.deepcopy(options or {})
        self.layer_id = data.id() if hasattr(data, "id") else ""
        self.feature_ids: list[int] = []
        self.file: Path | None = None
        self.is_part = False  # of its file's layer, which has other kinds of geometry too
        self.shift: Shift | None = None
        refuse_disguised_layer(data)
        if isinstance(data, QgsRasterLayer):
            self.file, self.name = Path(data.source()), data.name()
            self.crs, self.extent = data.crs(), None
            if role != "terrain" or data.providerType() != "gdal" or not self.file.exists():
                raise Failure(
                    tr(
                        "{layer}: only terrain can be a raster, and it must be a file. Export it as a GeoTIFF.",
                        layer=self.name,
                    )
                )
            if data.crs().isValid() and not data.dataProvider().crs().isValid():
                self.options["crs"] = data.crs().authid() or data.crs().toWkt()
            return
        reconnect(data)
        self.count = data.featureCount()  # negative if unknown; a database may give an estimate
        self.name, self._fields, self._type = data.sourceName(), data.fields(), data.wkbType()
        self.crs, self.extent = data.sourceCrs(), data.sourceExtent()
        self._folder = Path(data.source().partition("|")[0]).parent if isinstance(data, QgsVectorLayer) else Path()
        self._source = QgsVectorLayerFeatureSource(data) if isinstance(data, QgsVectorLayer) else data
        self._variant_at = self._fields.lookupField(VARIANT_FIELD) if variant is not None else -1
        if self._variant_at >= 0:
            self.variants = {
                one.lstrip("-") for cell in data.uniqueValues(self._variant_at) for one in variants_named(cell)
            }
        if by_reference and not self.variants:
            self._refer_to(data)

    def _refer_to(self, layer: Any) -> None:
        """Name the layer's own file, if that holds just what the layer shows."""
        provider, parts = (
            layer.dataProvider(),
            QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()),
        )
        plain = layer.providerType() == "ogr" and not any(parts.get(key) for key in ("layerId", "vsiPrefix"))
        same = layer.fields().names() == provider.fields().names() and layer.crs() == provider.crs()
        if plain and same and not layer.subsetString() and not layer.isModified() and layer.featureCount() != 0:
            self.file, self.is_part = Path(parts["path"]), bool(parts.get("geometryType"))
            if parts.get("layerName"):
                self.options["layer"] = parts["layerName"]

    def table(self, path: str) -> dict[str, Any]:
        """Return its table in a project file. Stored options cannot put another file in the layer's place."""
        spent = ("path",) if self.shift is None else ("path", "layer", "crs")
        return {"path": path, **{key: value for key, value in self.options.items() if key not in spent}}

    def _shifted(self, geometry: Any) -> Any:
        try:
            for step in self.shift.steps if self.shift else ():
                geometry.transform(step)
        except QgsCsException as error:
            raise Failure(tr("{layer} could not be transformed: {cause}", layer=self.name, cause=error)) from None
        return geometry

    def write(self, path: Path, feedback: Any) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", path.stem
        options.layerOptions = ["FID=noisemap_row", "SPATIAL_INDEX=NO"]  # the user's own "fid" need not be unique
        shape = QgsWkbTypes.dropM(QgsWkbTypes.linearType(self._type))
        crs = self.crs if self.shift is None else self.shift.crs
        if self.shift is not None and self.shift.accuracy > _ROUGH:
            feedback.pushWarning(
                tr(
                    "{layer} is transformed to {crs} only to within {metres} m. QGIS may lack a grid for it.",
                    layer=self.name,
                    crs=crs.description(),
                    metres=f"{self.shift.accuracy:g}",
                )
            )
        writer = QgsVectorFileWriter.create(
            str(path), self._fields, shape, crs, QgsCoordinateTransformContext(), options
        )
        panel = self._fields.lookupField(self.options.get("fields", {}).get("panel", "panel"))
        request = QgsFeatureRequest() if self._only is None else QgsFeatureRequest(self._only)
        numeric, seen = [k for k, field in enumerate(self._fields) if field.isNumeric()], 0
        try:
            for feature in self._source.getFeatures(request):
                if feedback.isCanceled():
                    raise Cancelled
                seen += 1
                if self._variant_at >= 0 and not belongs(feature[self._variant_at], self._variant or ""):
                    continue
                for k in numeric if feature.id() < 0 else ():
                    if isinstance(feature[k], str) and not _is_number(feature[k]):  # "Autogenerate", until it is saved
                        feature[k] = None
                if feature.hasGeometry():
                    straight = feature.geometry().constGet().segmentize()
                    straight.dropMValue()
                    feature.setGeometry(self._shifted(QgsGeometry(straight)))
                if self.role == "ceilings" and panel >= 0 and feature[panel]:  # the copy will lie elsewhere
                    feature[panel] = (self._folder / str(feature[panel])).as_posix()
                self.feature_ids.append(feature.id())
                if writer.hasError() or not writer.addFeature(feature):
                    raise Failure(
                        tr("{layer} could not be written: {cause}", layer=self.name, cause=writer.errorMessage())
                    )
        finally:
            del writer  # closes the file
        if self._only is None:
            self._doubt_a_shortfall(seen, feedback)

    def _doubt_a_shortfall(self, seen: int, feedback: Any) -> None:
        """QGIS raises no error when reading fails: the features just end."""
        if seen < self.count:
            text = tr(
                "{layer}: QGIS delivered {found} of its {count} features. Reload the layer, then try again.",
                layer=self.name,
                found=seen,
                count=self.count,
            )
            if not seen:
                raise Failure(text)
            feedback.pushWarning(text)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def single_feature(geometry: Any, crs: Any) -> Any:
    """Return a memory layer that holds just this geometry."""
    layer = QgsVectorLayer(QgsWkbTypes.displayString(geometry.wkbType()), "", "memory")
    layer.setCrs(crs)
    feature = QgsFeature()
    feature.setGeometry(geometry)
    layer.dataProvider().addFeatures([feature])
    return layer


def area_of(extent: Any, crs: Any) -> Snapshot:
    """An extent goes as a polygon, which brings its CRS along."""
    return Snapshot("area", single_feature(QgsGeometry.fromRect(extent).densifyByCount(8), crs))


def snapshots_of(study: Study, project: Any, by_reference: bool, variant: str) -> list[Snapshot]:
    snapshots = []
    for entry in study.entries:
        layer = project.mapLayer(entry.layer)
        if layer is None or not layer.isValid():
            raise Failure(
                tr("{role}: the layer is missing. Choose one, or remove the row.", role=roles()[entry.role].label)
            )
        snapshots.append(Snapshot(entry.role, layer, entry.options, by_reference, variant))
        if isinstance(layer, QgsVectorLayer):
            refuse_leftovers(layer, entry.role)
        known = [one.casefold() for one in study.variants]
        for name in sorted(one for one in snapshots[-1].variants if one.casefold() not in known):
            text = tr(
                "{layer} names the variant “{name}”, which the panel does not have. Add it there, or correct it.",
                layer=layer.name(),
                name=name,
            )
            raise Failure(text)
    return _with_parts_joined(snapshots)


def _with_parts_joined(snapshots: list[Snapshot]) -> list[Snapshot]:
    """QGIS makes a layer for each kind of geometry in a file. The file stands for them if all are there, and alike."""
    joined: list[Snapshot] = []
    for one in snapshots:
        parts = [
            other for other in snapshots if other.is_part and other.file == one.file and other.options == one.options
        ]
        if not one.is_part or one.file is None:
            joined.append(one)
        elif sum(other.count for other in parts if other.role == one.role) != _count_in(one.file, one.options):
            one.file = None
            one.options.pop("layer", None)
            joined.append(one)
        elif one is parts[0]:
            joined.append(one)
    return joined


def _count_in(file: Path, options: dict[str, Any]) -> int:
    flags = Qgis.SublayerQueryFlags(Qgis.SublayerQueryFlag.ResolveGeometryType | Qgis.SublayerQueryFlag.CountFeatures)
    parts = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(file), flags)
    return sum(one.featureCount() for one in parts if one.name() == options.get("layer", one.name()))


def write_project(
    tables: dict[str, Any], snapshots: list[Snapshot], path: Path, data: Path, feedback: Any, labelled: bool = True
) -> dict[str, Snapshot]:
    """Write the project file, and the layers into the new folder `data`. Return them by their table's heading.

    labelled : the engine is to call the layers by their names in QGIS
    """
    tables, named = {"format": PROJECT_FORMAT, **copy.deepcopy(tables)}, {}
    sources = tables.pop("sources", [])
    for number, snapshot in enumerate(snapshots, 1):
        role, file = snapshot.role, snapshot.file
        if file is None or snapshot.shift is not None:
            data.mkdir(parents=True, exist_ok=True)
            file = data / f"{role}-{number}.gpkg"
            snapshot.write(file, feedback)
            if not snapshot.feature_ids:
                feedback.pushInfo(tr("{layer} has no features and is left out.", layer=snapshot.name))
                file.unlink()
                continue
        table = snapshot.table(_relative(file, path.parent))
        if labelled and role not in ("terrain", "area", "facade_area"):
            table["label"] = snapshot.name
        if role in SOURCES:
            sources.append({"kind": role, **table})
            named[f"[[sources]] number {len(sources)}"] = named["[[sources]]"] = snapshot
        elif role == "area":
            tables["grid"] = {
                **{k: v for k, v in tables.get("grid", {}).items() if k != "extent"},
                "area": table["path"],
            }
        elif role == "facade_area":
            tables["facades"]["area"] = table["path"]
        elif role == "terrain":
            earlier = tables.get(role, {})
            tables[role] = {**earlier, **table, "path": [*earlier.get("path", []), table["path"]]}
        elif "path" in tables.get(role, {}):
            raise Failure(
                tr("{role}: only one layer can play this part. Merge them, or remove one.", role=roles()[role].label)
            )
        else:
            tables[role], named[f"[{role}]"] = {**tables.get(role, {}), **table}, snapshot
    for role in set(roles()) - {"ground"}:  # whose default holds without a layer
        if "path" not in tables.get(role, {}):
            tables.pop(role, None)
    if not sources:
        raise Failure(tr("There is no source. Add a layer of roads, railways or industry that has features."))
    write_toml(with_paths({**tables, "sources": sources}, lambda name: _portable(name, path.parent)), path)
    return named


def _portable(name: str, folder: Path) -> str:
    """A file within the project file's folder must still be found when that is sent to someone else."""
    is_within = Path(name).is_absolute() and lies_in(Path(name), folder)
    return _relative(Path(name), folder) if is_within else name


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return file.as_posix()
