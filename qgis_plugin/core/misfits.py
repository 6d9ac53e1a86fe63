"""Settings in a form that the panel cannot show. The engine judges the rest, and says it better."""

from __future__ import annotations

from typing import Any, Callable

from .catalogue import roles

_Rule = Callable[[Any], bool]


def _is(*types: type) -> _Rule:
    return lambda value: isinstance(value, types)


def _is_list(value: Any, rule: _Rule) -> bool:
    return isinstance(value, list) and all(map(rule, value))


_TEXT, _NUMBER, _TABLE = _is(str), _is(int, float), _is(dict)
_KEYS: dict[str, _Rule] = {
    **dict.fromkeys(("name", "kind", "layer"), _TEXT),
    **dict.fromkeys(("spacing", "target_error"), _NUMBER),
    **dict.fromkeys(("defaults", "split"), _TABLE),
    "fields": lambda value: _TABLE(value) and all(map(_TEXT, value.values())),
    "extent": lambda value: _is_list(value, _NUMBER) and len(value) == 4,
    "path": lambda value: _TEXT(value) or (_is_list(value, _TEXT) and len(value) > 0),
}


def misfits_of_table(table: dict[str, Any]) -> list[str]:
    return [key for key, rule in _KEYS.items() if key in table and not rule(table[key])]


def misfits(tables: dict[str, Any]) -> list[str]:
    """Return their names, as TABLE or TABLE.KEY."""
    found = []
    for name, value in tables.items():
        several = value if isinstance(value, list) else [value]
        if name == "sources":
            fits = _is_list(value, _TABLE)
        else:
            fits = _TABLE(value) or (
                name not in ("method", "grid", "facades", "windows", "rating", *roles()) and _is(str, int)(value)
            )
        found += [] if fits else [name]
        found += [f"{name}.{key}" for table in filter(_TABLE, several) for key in misfits_of_table(table)]
    return found
