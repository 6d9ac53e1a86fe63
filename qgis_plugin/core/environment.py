"""Where the engine is, as seen from this QGIS."""

from __future__ import annotations

import os
import sys
import threading
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsSettings

from ..installing import engines, set_up
from ..installing.host import Host
from .errors import Failure
from .network import Network

PLUGIN = Path(__file__).resolve().parent.parent
_SETTING = "noisemap/python"
_REPAIRING = threading.Lock()
_BEYOND_REPAIR: set[Path] = set()  # tried once in each session of QGIS


class _ToTheLog:
    """A feedback for work that has no task."""

    def isCanceled(self) -> bool:
        return False

    def setProgress(self, _: float) -> None:
        """The log shows no progress."""

    def pushInfo(self, text: str) -> None:
        QgsMessageLog.logMessage(text, "noisemap", Qgis.MessageLevel.Info)


def host() -> Host:
    return Host(Path(QgsApplication.qgisSettingsDirPath()).absolute(), Path(sys.prefix), PLUGIN / "engine")


def home() -> Path:
    return host().home


def named_python() -> str:
    return str(os.environ.get("NOISEMAP_PYTHON") or QgsSettings().value(_SETTING, ""))


def name_python(path: str) -> None:
    QgsSettings().setValue(_SETTING, path)


def _own_python() -> str | None:
    with _REPAIRING:
        engine, log = engines.installed(host()), _ToTheLog()
        if engine is None or engine.folder in _BEYOND_REPAIR:
            return None
        if not engine.is_in_order:
            try:
                set_up.repair(engine, host(), log)
            except (Failure, OSError) as error:
                log.pushInfo(str(error))
                _BEYOND_REPAIR.add(engine.folder)
                return None
        return str(engines.python_in(engine.folder))


def engine_python() -> str | None:
    """Return the Python that has the engine, or None if it is yet to be set up."""
    return named_python() or _own_python()


def install(network: Network, feedback: Any) -> None:
    _BEYOND_REPAIR.clear()
    set_up.install(host(), partial(network.download, feedback=feedback), network.proxy(feedback), feedback)
