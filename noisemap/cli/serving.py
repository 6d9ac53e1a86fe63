"""The engine beside QGIS: it takes requests as lines of JSON, until its input ends. This is private to the plugin.

A request has an `id`, a `verb` (live or explain), a `project` and an `out` folder; or it names another to `cancel`.
What is said between {"begin": id} and {"end": id} is about that request.
"""

import gc
import json
import os
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer

from noisemap.cli.console import reporting
from noisemap.project.project import load
from noisemap.site.memory import remembering
from noisemap.verbs.explain import explain_the_only
from noisemap.verbs.live import Live

Request = dict[str, Any]


class _Interrupted(Exception):
    """Something more urgent has come."""


def _tell(**message: Any) -> None:
    print(json.dumps(message), flush=True)


class _Queue:
    def __init__(self) -> None:
        self._waiting: list[Request] = []
        self._cancelled: set[int] = set()
        self._changed = threading.Condition()

    def _listen(self, pipe: int) -> None:
        with os.fdopen(pipe, encoding="utf-8") as lines:
            for line in lines:
                with self._changed:
                    request = json.loads(line)
                    if "cancel" in request:
                        self._cancelled.add(request["cancel"])
                    else:
                        self._waiting.append(request)
                    self._changed.notify()
        os._exit(0)  # QGIS is gone, and nothing here is worth keeping

    def take_over_the_input(self) -> None:
        """On Windows, a read that waits on the standard input itself holds up the loading of DLLs."""
        pipe = os.dup(sys.stdin.fileno())
        os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
        threading.Thread(target=self._listen, args=[pipe], daemon=True).start()

    def next(self) -> Request:
        """A click waits for an answer, so it comes before the map."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting)
            self._waiting.sort(key=lambda one: (one["verb"] == "live", one["id"]))
            return self._waiting.pop(0)

    def put_back(self, request: Request) -> bool:
        with self._changed:
            self._waiting += [request] * (is_wanted := request["id"] not in self._cancelled)
            return is_wanted

    def check(self, request: Request) -> None:
        with self._changed:
            is_behind = request["verb"] == "live" and any(one["verb"] != "live" for one in self._waiting)
            if is_behind or request["id"] in self._cancelled:
                raise _Interrupted


def serve() -> None:
    queue, live = _Queue(), Live()
    queue.take_over_the_input()
    with remembering():
        while True:
            request = queue.next()
            _tell(begin=request["id"])
            try:
                with suppress(typer.Exit), reporting():
                    _answer(request, queue, live)
            except _Interrupted:
                if queue.put_back(request):
                    continue
            except Exception as error:  # the next edit may well mend it
                _tell(error=f"{type(error).__name__}: {error}\n\n{traceback.format_exc()}")
            _tell(end=request["id"])
            if not gc.get_freeze_count():  # what is loaded by now stays, and need not be searched for garbage
                gc.collect()
                gc.freeze()


def _answer(request: Request, queue: _Queue, live: Live) -> None:
    def progress(done: int, total: int) -> None:
        queue.check(request)
        _tell(done=done, total=total)

    queue.check(request)
    project, out = load(Path(request["project"]), []), Path(request["out"])
    if request["verb"] == "explain":
        stages = explain_the_only(project, out, live.origin)
    else:
        stages = live.renew(project, out, progress)
    for stage in stages:
        if stage not in (told := request.setdefault("told", [])):
            told.append(stage)
            _tell(stage=stage)
