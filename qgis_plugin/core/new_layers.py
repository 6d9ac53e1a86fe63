"""Empty layers with forms, ready to draw in."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsDefaultValue, QgsEditorWidgetSetup, QgsFieldConstraints, QgsVectorFileWriter, QgsVectorLayer

from ..i18n import tr
from .catalogue import SOURCES, Attribute, roles
from .errors import Failure
from .study import Study
from .styles import style_input


def create_layers(file: Path, crs: Any, project: Any, study: Study) -> None:
    """Write a new GeoPackage and add its layers; those whose part is still free join the study."""
    if os.path.lexists(file):
        raise Failure(tr("{file} exists already. Choose a new name.", file=file.name))
    wanted = [
        ("receivers", "receivers", "Point", roles()["receivers"].label),
        ("industry", "industry_points", "Point", tr("Point sources")),
        ("industry", "industry_lines", "LineString", tr("Line sources")),
        ("industry", "industry_areas", "Polygon", tr("Area sources")),
        ("barriers", "barriers", "LineString", roles()["barriers"].label),
        ("berms", "berms", "LineString", roles()["berms"].label),
        ("road", "roads", "LineString", roles()["road"].label),
        ("rail", "railways", "LineString", roles()["rail"].label),
        ("ceilings", "ceilings", "Polygon", roles()["ceilings"].label),
        ("buildings", "buildings", "Polygon", roles()["buildings"].label),
        ("ground", "ground", "Polygon", roles()["ground"].label),
    ]
    for role, name, shape, _ in wanted:
        fields = [f"field={one.name}:{'string' if one.unit is None else 'double'}" for one in roles()[role].attributes]
        template = QgsVectorLayer(f"{shape}?field=id:string&{'&'.join(fields)}", name, "memory")
        template.setCrs(crs)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", name
        if file.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        status, cause, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            template, str(file), project.transformContext(), options
        )
        if status != QgsVectorFileWriter.WriterError.NoError:
            raise Failure(tr("{layer} could not be written: {cause}", layer=file.name, cause=cause))

    group = project.layerTreeRoot().insertGroup(0, file.stem)
    for role, name, _, label in wanted:
        layer = QgsVectorLayer(f"{file}|layername={name}", label, "ogr")
        layer.setEditorWidgetSetup(layer.fields().indexOf("fid"), QgsEditorWidgetSetup("Hidden", {}))
        layer.setFieldAlias(layer.fields().indexOf("id"), tr("Name"))
        for attribute in roles()[role].attributes:
            if attribute.period and "periods" in study.tables:  # the usual hours may not fit; empty means all
                attribute = attribute._replace(usual=None, needed=False)
            _set_up_form(layer, attribute)
        style_input(role, layer)
        layer.saveStyleToDatabase(name, "", True, "")
        group.addLayer(project.addMapLayer(layer, False))
        if role in SOURCES or all(entry.role != role for entry in study.entries):
            study.add(role, layer)


def _set_up_form(layer: Any, attribute: Attribute) -> None:
    index = layer.fields().indexOf(attribute.name)
    layer.setFieldAlias(index, attribute.label)
    if attribute.needed:
        layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintNotNull)
    if attribute.choices:
        layer.setEditorWidgetSetup(
            index, QgsEditorWidgetSetup("ValueMap", {"map": [{one: one} for one in attribute.choices]})
        )
    limits = ((">=", attribute.low), ("<=", attribute.high))
    rules = [f'"{attribute.name}" {sign} {limit:.12g}' for sign, limit in limits if limit is not None]
    if rules:
        layer.setConstraintExpression(index, f"coalesce({' and '.join(rules)}, true)")
    if attribute.usual is not None:
        layer.setDefaultValueDefinition(index, QgsDefaultValue(repr(attribute.usual)))
