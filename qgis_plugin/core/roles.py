"""Guessing the part that a layer plays, and which of its fields holds what."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from .catalogue import NAME_PATTERNS, TELLING_FIELDS, roles

RESULT = "noisemap/result"  # the property that marks our own layers and groups
UNDERLAYS = ("ground", "terrain")
BELOW_RESULTS = ("buildings", *UNDERLAYS)


def shape_of(layer: Any) -> str:
    """Return Point, LineString or Polygon, or else what the layer has."""
    flat = QgsWkbTypes.linearType(QgsWkbTypes.singleType(QgsWkbTypes.flatType(layer.wkbType())))
    return str(QgsWkbTypes.displayString(flat))


def guess_role(layer: Any) -> str | None:
    if layer.customProperty(RESULT) or not layer.isValid():
        return None
    words = re.sub(r"[_\d]+", " ", layer.name().lower())
    named = [key for key, pattern in NAME_PATTERNS.items() if re.search(pattern, words)]
    if isinstance(layer, QgsRasterLayer):
        return "terrain" if layer.providerType() == "gdal" and "terrain" in named else None
    if not isinstance(layer, QgsVectorLayer):
        return None
    fields = {field.lower() for field in layer.fields().names()}
    told = [key for key, names in TELLING_FIELDS.items() if fields.intersection(names)]
    return next((key for key in (*told, *named) if shape_of(layer) in roles()[key].shapes), None)


def guess_fields(role: str, columns: list[str]) -> dict[str, str]:
    """Return the columns that seem to hold an attribute under a name that the engine would not find."""
    lower, found = {column.lower(): column for column in columns}, {}
    for attribute in roles()[role].attributes:
        match = next((lower[name] for name in attribute.lookalikes if name in lower), None)
        if match and attribute.name not in lower:
            found[attribute.name] = match
    return found
