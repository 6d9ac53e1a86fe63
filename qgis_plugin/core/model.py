"""From a study and the state of QGIS to the tables and layers of one job."""

from __future__ import annotations

import copy
from typing import Any

from qgis.core import QgsGeometry, QgsVectorLayer

from ..i18n import tr
from .catalogue import SOURCES, method_for
from .errors import Failure
from .export import Snapshot, area_of, single_feature, snapshots_of
from .study import Study
from .variants import apply_settings


def model_of(
    study: Study, project: Any, view: tuple[Any, Any], by_reference: bool, variant: str
) -> tuple[dict[str, Any], list[Snapshot]]:
    """view : the extent of the map, and its CRS"""
    tables, snapshots = copy.deepcopy(study.tables), snapshots_of(study, project, by_reference, variant)
    tables.setdefault("grid", {})
    apply_settings(tables, study.settings)
    if study.region == "none":
        tables = {name: table for name, table in tables.items() if name not in ("grid", "isophones")}
    elif study.region == "view":
        snapshots.append(area_of(*view))
    if "facades" in tables and study.selected_facades:
        snapshots.append(_selected_buildings(study, project))
    elif "facades" in tables and "grid" in tables:
        tables["facades"].setdefault("on_grid", True)
    for snapshot in snapshots:
        method = (
            study.by_rule
            and snapshot.role in SOURCES
            and method_for(tables.get("rating", {}).get("rule", ""), snapshot.role)
        )
        if method:
            snapshot.options["method"] = method
        elif snapshot.role == "receivers" and _has_limits(project.mapLayer(snapshot.layer_id), snapshot.options):
            snapshot.options.setdefault("shares", True)  # for the table of what must be quietened
    return tables, snapshots


def _has_limits(layer: Any, options: dict[str, Any]) -> bool:
    names = ("limit_day", "limit_night")
    columns = [layer.fields().lookupField(options.get("fields", {}).get(name, name)) for name in names]
    is_filled = any(cell for column in columns if column >= 0 for cell in layer.uniqueValues(column, 2))
    return is_filled or any(name in options.get("defaults", {}) for name in names)


def _selected_buildings(study: Study, project: Any) -> Snapshot:
    """A spot within each, as their outlines would take in their neighbours."""
    for layer in (project.mapLayer(entry.layer) for entry in study.entries if entry.role == "buildings"):
        shapes = [one.geometry() for one in layer.selectedFeatures()] if isinstance(layer, QgsVectorLayer) else []
        spots = [one.pointOnSurface().buffer(0.01 * one.area() ** 0.5, 1) for one in shapes if not one.isEmpty()]
        if spots:
            return Snapshot("facade_area", single_feature(QgsGeometry.unaryUnion(spots), layer.crs()))
    raise Failure(tr("No building is selected. Select some, or untick “Only on the selected buildings”."))
