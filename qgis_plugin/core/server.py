"""The engine that stays running beside QGIS, for Live and Explain. It ends by itself when QGIS is gone."""

from __future__ import annotations

import contextlib
import itertools
import json
import queue
import threading
from pathlib import Path
from typing import Any, Callable

from .child import PYTHON_OPTIONS, start_program, stop_program
from .engine import Messages, could_not_start, require_engine
from .errors import Cancelled


class _Process:
    def __init__(self, python: str) -> None:
        self.python = python
        self.waiting: dict[int, queue.Queue[str | None]] = {}
        self.tail: list[str] = []
        try:
            self.process = start_program(python, [*PYTHON_OPTIONS, "-m", "noisemap", "serve"], (), {}, listens=True)
        except OSError as error:
            raise could_not_start(python, error) from None
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        """Hand each line to the request that it is about."""
        current = 0
        for line in map(str.rstrip, self.process.stdout or ()):
            if line.startswith('{"begin": '):
                current = json.loads(line)["begin"]
                continue
            self.tail = self.tail if line.startswith("{") else [*self.tail[-200:], line]
            with contextlib.suppress(KeyError):
                self.waiting[current].put(line)
        self.process.wait()
        for lines in list(self.waiting.values()):
            lines.put(None)

    def send(self, request: dict[str, Any]) -> None:
        with contextlib.suppress(OSError, ValueError):  # that it has ended shows in what it says
            if self.process.stdin is not None:
                self.process.stdin.write(json.dumps(request) + "\n")
                self.process.stdin.flush()


class Server:
    def __init__(self) -> None:
        self._running: _Process | None = None
        self._numbers, self._lock = itertools.count(1), threading.Lock()

    def start(self) -> _Process:
        python = require_engine()
        with self._lock:
            if self._running is None or self._running.python != python or self._running.process.poll() is not None:
                self._end()
                self._running = _Process(python)
            return self._running

    def stop(self) -> None:
        with self._lock:
            self._end()

    def _end(self) -> None:
        running, self._running = self._running, None
        if running is not None:
            with contextlib.suppress(OSError):
                if running.process.stdin is not None:
                    running.process.stdin.close()
            stop_program(running.process)

    def ask(self, verb: str, project: Path, out: Path, feedback: Any, on_stage: Callable[[str], None]) -> None:
        """Return when it is done. Call it on a thread of its own."""
        running, number, messages = self.start(), next(self._numbers), Messages(feedback, on_stage)
        lines = running.waiting[number] = queue.Queue()
        try:
            with self._lock:
                running.send({"id": number, "verb": verb, "project": str(project), "out": str(out)})
            while not feedback.isCanceled():
                try:
                    line = lines.get(timeout=0.02)
                except queue.Empty:
                    line = "" if running.process.poll() is None else None
                if line is None and running is not self._running:  # we have stopped it
                    break
                if line is None or line.startswith('{"end": '):
                    status = 0 if line else running.process.returncode or 1
                    return messages.settle(status, "\n".join(running.tail))
                messages.take(line)
            with self._lock:
                running.send({"cancel": number})
            raise Cancelled
        finally:
            del running.waiting[number]
