"""Running another program, free of QGIS's Python, so that it can be cancelled.

Each is named by its full path and gets its arguments as a list, with no shell: hence the marks for Bandit.
"""

from __future__ import annotations

import contextlib
import errno
import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections import deque
from pathlib import Path
from typing import Any, Callable, Sequence

from ..i18n import language, tr
from .errors import Cancelled

PYTHON_OPTIONS = ("-I", "-X", "utf8", "-X", "faulthandler", "-u")
_FOREIGN = ("PYTHON", "PROJ_", "GDAL_", "GEOTIFF_", "QT_", "DYLD_", "VIRTUAL_ENV", "__PYVENV_LAUNCHER__")
_GRACE = 3.0  # s in which the child may tidy up


def clean_environment() -> dict[str, str]:
    """Return our environment without what would make the engine load QGIS's Python, PROJ or GDAL."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_FOREIGN)}
    for name in ("PATH", "LD_LIBRARY_PATH"):
        if name in environment:  # an empty or relative entry stands for the current folder
            folders = [one for one in environment[name].split(os.pathsep) if Path(one).is_absolute()]
            environment[name] = os.pathsep.join(one for one in folders if not _belongs_to_qgis(Path(one)))
    return {**environment, "NOISEMAP_MESSAGES": "json", "NOISEMAP_LANGUAGE": language()}


def _belongs_to_qgis(folder: Path) -> bool:
    root = os.environ.get("OSGEO4W_ROOT")  # it may have any name
    if root and Path(root) in folder.parents:
        return True
    return any(part.lower().startswith(("qgis", "osgeo4w")) for part in folder.parts)


def is_program(file: Path) -> bool:
    return os.access(file, os.X_OK) and file.is_file()  # in this order, a forbidden folder raises no error


def on_path(name: str, further: Sequence[str] = ()) -> list[Path]:
    """Return the programs of that name. On Windows, `shutil.which` would take a script from the current folder."""
    if sys.platform == "win32" and not name.lower().endswith(".exe"):
        name += ".exe"
    folders = filter(None, [*clean_environment().get("PATH", "").split(os.pathsep), *further])
    return list(filter(is_program, (Path(one, name) for one in folders)))


def system_folder() -> Path:
    return Path(os.environ["SYSTEMROOT"], "System32")


def _located(program: str | Path) -> Path:
    """QGIS's current folder may be a received project's, so a program is never taken from there."""
    path = Path(program)
    found = [path] if path.is_absolute() else on_path(path.name) if path.name == str(program) else []
    if not found:
        raise FileNotFoundError(errno.ENOENT, tr("it is not on the PATH; give its full path"))
    return found[0]


def run_python(
    python: str | Path,
    arguments: Sequence[str | Path],
    cancelled: Callable[[], bool],
    on_line: Callable[[str], bool] = lambda _: False,
    libraries: Sequence[Path] = (),
) -> tuple[int, str]:
    return run_program(python, [*PYTHON_OPTIONS, *arguments], cancelled, on_line, libraries, {})


def start_program(
    program: str | Path,
    arguments: Sequence[str | Path],
    libraries: Sequence[Path],
    variables: dict[str, str],
    listens: bool = False,
) -> subprocess.Popen[str]:
    """The program starts in its own folder, since Windows looks for DLLs in the current one. So paths must be absolute.

    libraries : further folders in which Windows is to look for DLLs
    """
    program, environment = _located(program), {**clean_environment(), **variables}
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
        folders = [*map(str, [program.parent, *libraries]), environment.get("PATH", "")]
        environment["PATH"] = os.pathsep.join(filter(None, folders))
    return subprocess.Popen(  # nosec B603
        [str(program), *map(str, arguments)], stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=program.parent, env=environment,
        encoding="utf-8", errors="replace", **apart,
    )  # fmt: skip


def run_program(
    program: str | Path,
    arguments: Sequence[str | Path],
    cancelled: Callable[[], bool],
    on_line: Callable[[str], bool],
    libraries: Sequence[Path],
    variables: dict[str, str],
) -> tuple[int, str]:
    """Return the exit status and the last lines of output, less those that `on_line` says it has dealt with."""
    process = start_program(program, arguments, libraries, variables)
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
        stop_program(process)


def stop_program(process: subprocess.Popen[str]) -> None:
    """End a child that still runs, and the children that it has."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":  # an environment's python.exe only starts the real one
        command = [str(system_folder() / "taskkill.exe"), "/F", "/T", "/PID", str(process.pid)]
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):  # a company's policy may forbid it
            subprocess.run(command, timeout=_GRACE, creationflags=subprocess.CREATE_NO_WINDOW)  # nosec B603
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_GRACE)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
