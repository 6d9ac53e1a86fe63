"""Empty layers with forms, ready to draw in."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorFileWriter, QgsVectorLayer

from ..i18n import tr
from .catalogue import SOURCES, TYPE_FIELD, roles
from .errors import Failure
from .forms import attributes_for, set_up_form, types_for
from .roles import BELOW_RESULTS
from .study import Study
from .styles import style_input
from .variants import VARIANT_FIELD

# New features are offered such a name with a number, so that no two layers of sources share one.
_INITIALS = {"industry_points": "P", "industry_lines": "L", "industry_areas": "A", "receivers": "R", "barriers": "W"}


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
        fields = [
            f"field={one.name}:{'string' if one.unit is None else 'double'}" for one in attributes_for(role, shape)
        ]
        fields += [f"field={one}:string" for one in (*[TYPE_FIELD] * bool(types_for(role, shape)), VARIANT_FIELD)]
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

    root = project.layerTreeRoot()
    above, below = root.insertGroup(0, file.stem), root.insertGroup(1, tr("Buildings and ground"))
    for role, name, shape, label in wanted:
        layer = QgsVectorLayer(f"{file}|layername={name}", label, "ogr")
        set_up_form(layer, role, shape, _INITIALS.get(name, f"{name.rstrip('s')} "))
        style_input(role, layer)
        layer.saveStyleToDatabase(name, "", True, "")
        (below if role in BELOW_RESULTS else above).addLayer(project.addMapLayer(layer, False))
        if role in SOURCES or all(entry.role != role for entry in study.entries):
            study.add(role, layer)
