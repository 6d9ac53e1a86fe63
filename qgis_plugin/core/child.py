"""Running another Python, free of QGIS's own, so that it can be cancelled."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from pathlib import Path
from typing import Any, Callable, Sequence

from .errors import Cancelled

_FOREIGN = ("PYTHON", "PROJ_", "GDAL_", "GEOTIFF_", "QT_", "DYLD_", "VIRTUAL_ENV", "__PYVENV_LAUNCHER__")
_GRACE = 3.0  # s in which the child may tidy up


def clean_environment() -> dict[str, str]:
    """Return our environment without what would make the engine load QGIS's Python, PROJ or GDAL."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_FOREIGN)}
    for name in ("PATH", "LD_LIBRARY_PATH"):
        if name in environment:
            folders = environment[name].split(os.pathsep)
            environment[name] = os.pathsep.join(one for one in folders if not _belongs_to_qgis(one))
    return {**environment, "NOISEMAP_MESSAGES": "json"}


def _belongs_to_qgis(folder: str) -> bool:
    return any(part.lower().startswith(("qgis", "osgeo4w")) for part in Path(folder).parts)


def run_python(
    python: str | Path, arguments: Sequence[str | Path], cancelled: Callable[[], bool], on_line: Callable[[str], bool]
) -> tuple[int, str]:
    """Return the exit status and the last lines of output, less those that `on_line` says it has dealt with."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    command = [str(python), "-I", "-X", "utf8", "-X", "faulthandler", "-u", *map(str, arguments)]
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        env=clean_environment(), encoding="utf-8", errors="replace", **apart,
    )  # fmt: skip
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        if process.stdout is not None:
            with process.stdout:
                for line in process.stdout:
                    lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    tail: deque[str] = deque(maxlen=200)
    try:
        while not cancelled():
            try:
                line = lines.get(timeout=0.1)
            except queue.Empty:
                continue
            if line is None:
                return process.wait(), "\n".join(tail)
            if line and not on_line(line):
                tail.append(line)
        raise Cancelled
    finally:
        _stop(process)


def _stop(process: subprocess.Popen[str]) -> None:
    """End a child that still runs, and the children that it has."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":  # an environment's python.exe only starts the real one
        taskkill = Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
        subprocess.run([str(taskkill), "/F", "/T", "/PID", str(process.pid)], creationflags=subprocess.CREATE_NO_WINDOW)
    else:
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_GRACE)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
