"""The QGIS plugin. It is under GPL-2.0-or-later, and starts the engine as a child process."""

from __future__ import annotations

from typing import Any

from .i18n import speak


def classFactory(iface: Any) -> Any:
    # QGIS imports this package before it is ready for plugins, and the tests of set-up import it without QGIS.
    from qgis.core import QgsApplication  # noqa: PLC0415

    from .plugin import Plugin  # noqa: PLC0415

    is_given = {"--lang", "-l"} & set(QgsApplication.arguments())  # which `locale` does not know of
    speak(QgsApplication.instance().translation() if is_given else QgsApplication.locale())
    return Plugin(iface)
