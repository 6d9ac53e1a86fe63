"""Compiling a method in the background as soon as it is chosen, so that its first run need not."""

from __future__ import annotations

import contextlib
import threading

from .engine import compile_methods
from .environment import engine_python
from .errors import Cancelled, Failure

_PATIENCE = 2.0  # s; the user may only be scrolling through the methods


class Compiler:
    """It is its own feedback, and a silent one: a run says the same where it matters."""

    def __init__(self) -> None:
        self._done: set[tuple[str, str]] = set()  # Python and method
        self._wanted: list[str] = []
        self._thread: threading.Thread | None = None
        self._stopped = threading.Event()

    def ask_for(self, methods: list[str]) -> None:
        self._wanted = methods
        if not self.is_busy and self._missing():
            self._stopped.clear()
            self._thread = threading.Thread(target=self._work, daemon=True)
            self._thread.start()

    @property
    def is_busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def _missing(self) -> list[tuple[str, str]]:
        python = engine_python()
        return [(python, name) for name in self._wanted if python and (python, name) not in self._done]

    def _work(self) -> None:
        while not self._stopped.wait(_PATIENCE) and self._missing():
            with contextlib.suppress(Cancelled):
                for one in self._missing()[:1]:
                    with contextlib.suppress(Failure):
                        compile_methods([one[1]], self)
                    self._done.add(one)

    def stop(self) -> None:
        self._stopped.set()
        if self._thread is not None:
            self._thread.join()

    def isCanceled(self) -> bool:
        return self._stopped.is_set()

    def pushInfo(self, _: str) -> None:
        """It says nothing."""

    pushWarning = pushInfo
