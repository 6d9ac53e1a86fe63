"""Work in the background, with the methods of a Processing feedback."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import QgsTask
from qgis.PyQt.QtCore import QTimer, pyqtSignal

from .errors import Cancelled, Failure, failure_of


class Task(QgsTask):
    said = pyqtSignal(str)

    def __init__(self, title: str, work: Callable[[Any], object], ended: Callable[[Task], None]) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self._work, self._ended = work, ended
        self.warnings: list[str] = []
        self.failure: Failure | None = None
        self.succeeded = self.is_over = False

    def pushInfo(self, text: str) -> None:
        self.said.emit(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)
        self.said.emit(text)

    def run(self) -> bool:
        try:
            self._work(self)
            self.succeeded = True
        except Cancelled:
            pass
        except Failure as failure:
            self.failure = failure
        except Exception as error:  # one that leaves this method is lost without a word
            self.failure = failure_of(error, traceback.format_exc())
        return self.succeeded

    def finished(self, _: bool) -> None:
        self.is_over = True  # QGIS deletes its part of the task soon
        # After a task of some seconds QGIS may add a line of its own to the message bar. Ours must lie on top.
        self.succeeded &= not self.isCanceled()
        QTimer.singleShot(0, lambda: self._ended(self))
