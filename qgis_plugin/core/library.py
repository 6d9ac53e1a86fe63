"""The user's own sources, to use again in any project. They are kept as JSON in the QGIS profile."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Dict

from ..i18n import tr
from .catalogue import TYPE_FIELD, roles
from .errors import Failure
from .paths import replace_text

FORMAT = 1
Source = Dict[str, Any]  # role, shape, and values by attribute


def read_library(file: Path) -> dict[str, Source]:
    """Return the sources by name."""
    try:
        stored: Any = (
            json.loads(file.read_text(encoding="utf-8")) if file.exists() else {"format": FORMAT, "sources": {}}
        )
        sources = dict(stored["sources"])
        if stored["format"] == FORMAT and all(map(_is_sound, sources.values())):
            return sources
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise Failure(tr("{file} is damaged, or from a newer version of the plugin. It is left as it is.", file=file))


def _is_sound(source: Source) -> bool:
    is_plain = all(isinstance(one, (str, int, float)) for one in source["values"].values())
    return is_plain and source["role"] in roles() and isinstance(source["shape"], str)


def write_library(sources: dict[str, Source], file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    replace_text(file, json.dumps({"format": FORMAT, "sources": sources}, indent=1, ensure_ascii=False))


def columns_of(role: str, layer: Any, mapped: dict[str, str]) -> dict[str, int]:
    """Return the index of each attribute that a layer has."""
    names = [TYPE_FIELD, *roles()[role].every_attribute]
    found = {name: layer.fields().lookupField(mapped.get(name, name)) for name in names}
    return {name: index for name, index in found.items() if index >= 0}


def values_of(feature: Any, columns: dict[str, int]) -> dict[str, Any]:
    cells = {name: feature[index] for name, index in columns.items()}
    return {name: cell for name, cell in cells.items() if isinstance(cell, (str, int, float)) and cell != ""}


def apply_source(name: str, values: dict[str, Any], layer: Any, columns: dict[str, int]) -> None:
    """Give the selected features these values and no others, as an edit that can be undone."""
    lacking = [one for one in values if one not in columns and one != TYPE_FIELD]
    if lacking:
        raise Failure(tr("{layer} lacks the fields {names}.", layer=layer.name(), names=", ".join(lacking)))
    if not (layer.isEditable() or layer.startEditing()):
        raise Failure(tr("{layer} cannot be edited.", layer=layer.name()))
    layer.beginEditCommand(name)
    for feature in layer.selectedFeatureIds():
        layer.changeAttributeValues(feature, {index: values.get(one) for one, index in columns.items()})
    layer.endEditCommand()
