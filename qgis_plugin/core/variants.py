"""Which features belong to a variant, and settings that the panel takes as text."""

from __future__ import annotations

import json
from typing import Any

from ..i18n import tr
from .errors import Failure

VARIANT_FIELD = "in_variant"


def variants_named(cell: object) -> list[str]:
    """A name with a minus before it is a variant that the feature is not in."""
    return [one.strip() for one in cell.split(",") if one.strip()] if isinstance(cell, str) else []


def belongs(cell: object, variant: str) -> bool:
    names = [one.casefold() for one in variants_named(cell)]
    only = [one for one in names if not one.startswith("-")]
    return f"-{variant.casefold()}" not in names and (not only or variant.casefold() in only)


def apply_settings(tables: dict[str, Any], text: str) -> None:
    """Lay lines of TABLE.KEY = VALUE over the tables."""
    for line in filter(None, map(str.strip, text.splitlines())):
        name, equals, value = (one.strip() for one in line.partition("="))
        *parents, key = name.split(".")
        table: Any = tables
        for part in parents:
            table = table.setdefault(part, {}) if isinstance(table, dict) else None
        if not (equals and key and value and isinstance(table, dict)):
            raise Failure(tr("Further settings: “{line}” is not of the form atmosphere.temperature = 15.", line=line))
        try:
            table[key] = json.loads(value)
        except ValueError:
            table[key] = value
