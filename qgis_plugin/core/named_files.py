"""The files that settings name. Settings may come from someone else, so those outside their folder are shown."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Iterator

from .paths import lies_in

PATH_KEYS = {"path", "area", "coefficients", "join", "traffic", "vehicles", "trains", "directivity", "window", "wall"}


def _named(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for inner, one in value.items():
            if inner != "fields":  # which names columns
                yield from _named(one, inner)
    elif isinstance(value, list):
        for one in value:
            yield from _named(one, key)
    elif isinstance(value, str) and key in (*PATH_KEYS, "panel") and ("/" in value or "\\" in value):
        yield value


def outside(settings: Any, folder: Path) -> list[str]:
    """Return the paths anywhere in the settings that do not lead into `folder`."""
    names = dict.fromkeys(_named(settings))
    return [name for name in names if not (Path(name).is_absolute() and lies_in(Path(name), folder))]
