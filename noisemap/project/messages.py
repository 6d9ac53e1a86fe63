"""Wording for what is wrong with a project."""

import difflib
from collections.abc import Iterable
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from noisemap.project.schema import Settings


def nearest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word most like this one."""
    match = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.0)
    return f'Did you mean "{match[0]}"?'


def describe_errors(origin: str, error: ValidationError, within: tuple[str, ...] = ()) -> str:
    lines = dict.fromkeys(_describe(entry, (*within, *entry["loc"])) for entry in error.errors())
    return "\n".join(f"{origin}: {line}" for line in lines)


def _describe(entry: Any, location: tuple[Any, ...]) -> str:
    value = entry["input"]
    if not location:
        return f"{entry['msg'].removeprefix('Value error, ')}."
    where = _place(location)
    if entry["type"] == "extra_forbidden":
        known = _keys_at(location[:-1])
        return f"{where} is unknown. {nearest(str(location[-1]), known)} Known here: {', '.join(known)}."
    if entry["type"] == "path_type":
        return f"{where} must be a file name in quotes."
    if entry["type"] == "missing":
        return f"{where} is missing. Add it."
    if entry["type"] == "model_type":
        return f"{where} must be a table with the keys {', '.join(_keys_at(location))}."
    if location == ("sources",):
        return "sources must be one or more tables, each headed [[sources]] with double brackets."
    problem = entry["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    found = f" is {value!r}, but" if isinstance(value, str | int | float) else ":"
    return f"{where}{found} {problem}."


def _place(location: tuple[Any, ...]) -> str:
    table, *keys = location
    if table == "sources":
        head = f"[[sources]] number {keys.pop(0) + 1}," if keys else "[[sources]]"
    else:
        head = f"[{table}]" if keys or _keys_at((table,)) else str(table)
    return " ".join([head, ".".join(key for key in keys if isinstance(key, str))]).strip(" ,")


def _keys_at(location: tuple[Any, ...]) -> list[str]:
    model: type[BaseModel] = Settings
    for key in location:
        if isinstance(key, str):
            annotation = model.model_fields[key].annotation if key in model.model_fields else None
            inner = [t for t in (annotation, *get_args(annotation)) if isinstance(t, type) and issubclass(t, BaseModel)]
            if not inner:
                return []
            model = inner[0]
    return list(model.model_fields)
