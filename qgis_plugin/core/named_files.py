"""The files that settings name. Settings may come from someone else, so those outside their folder are shown."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from .paths import lies_in

PATH_KEYS = {"path", "area", "coefficients", "join", "traffic", "vehicles", "trains", "directivity", "window", "wall"}


def with_paths(settings: Any, change: Callable[[str], str], key: str = "") -> Any:
    """Return a copy of the settings in which each path is changed."""
    if isinstance(settings, dict):  # "fields" names columns
        return {name: one if name == "fields" else with_paths(one, change, name) for name, one in settings.items()}
    if isinstance(settings, list):
        return [with_paths(one, change, key) for one in settings]
    is_path = isinstance(settings, str) and key in (*PATH_KEYS, "panel") and ("/" in settings or "\\" in settings)
    return change(settings) if is_path else settings


def paths_in(settings: Any) -> list[str]:
    found: dict[str, str] = {}
    with_paths(settings, lambda path: found.setdefault(path, path))
    return list(found)


def outside(settings: Any, folder: Path) -> list[str]:
    """Return the paths anywhere in the settings that do not lead into `folder`."""
    return [name for name in paths_in(settings) if not (Path(name).is_absolute() and lies_in(Path(name), folder))]
