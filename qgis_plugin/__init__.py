"""The QGIS plugin. It is under GPL-2.0-or-later, and starts the engine as a child process."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin  # noqa: PLC0415 (QGIS imports this package before it is ready for plugins)

    return Plugin(iface)
