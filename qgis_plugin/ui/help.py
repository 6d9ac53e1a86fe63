"""The manual, from the copy inside the plugin. A browser lets no page from a file search, so it is served locally."""

from __future__ import annotations

import functools
import http.server
import threading
from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout

from ..core.environment import PLUGIN
from ..i18n import language, tr

_FOLDER = PLUGIN / "help"


def _page(ending: str) -> str | None:
    return next((name for name in (f"qgis.{language()}{ending}", f"qgis{ending}") if (_FOLDER / name).exists()), None)


class _Handler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        """QGIS has no console on Windows."""


class Manual:
    def __init__(self, window: Any) -> None:
        self._window = window
        self._server: http.server.ThreadingHTTPServer | None = None

    def open(self) -> None:
        page = _page(".html")
        if page is None:  # the zip was built without MkDocs
            _PlainManual(self._window).show()
            return
        if self._server is None:
            handler = functools.partial(_Handler, directory=str(_FOLDER))
            self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
            threading.Thread(target=self._server.serve_forever, daemon=True).start()
        QDesktopServices.openUrl(QUrl(f"http://127.0.0.1:{self._server.server_port}/{page}"))

    def close(self) -> None:
        if self._server is not None:
            self._server.shutdown()
            self._server.server_close()
            self._server = None


class _PlainManual(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Help"))
        browser, back = QTextBrowser(), QPushButton(tr("Back"))
        browser.setSearchPaths([str(_FOLDER)])
        browser.setSource(QUrl.fromLocalFile(str(_FOLDER / (_page(".md") or ""))))
        back.clicked.connect(browser.backward)
        column = QVBoxLayout(self)
        column.addWidget(browser)
        column.addWidget(back)
        self.resize(1080, 780)
