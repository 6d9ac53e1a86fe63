"""Where the engine is, and installing it from the copy inside the plugin."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsSettings

from ..i18n import tr
from .child import clean_environment, run_python
from .errors import Failure

PLUGIN = Path(__file__).resolve().parent.parent
_BUNDLE = PLUGIN / "engine"
_SETTING = "noisemap/python"
_SUITABLE = "import ensurepip, sys, venv; sys.exit(not (sys.version_info >= (3, 11) and sys.maxsize > 2**32))"
_OFFLINE = (
    "NewConnectionError",
    "ProxyError",
    "ConnectTimeoutError",
    "SSLError",
    "name resolution",
    "from versions: none",
)


def home() -> Path:
    """Return our folder in the user's profile; it outlives updates of the plugin."""
    return Path(QgsApplication.qgisSettingsDirPath(), "noisemap")


def _own_python() -> Path:
    return home() / "engine" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


@lru_cache(maxsize=None)
def _stamp() -> str:
    """Return the name of the file that marks a finished installation of this very engine."""
    digest = hashlib.sha256()
    for file in sorted(_BUNDLE.rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return f"installed-{digest.hexdigest()[:16]}"


def named_python() -> str:
    return str(os.environ.get("NOISEMAP_PYTHON") or QgsSettings().value(_SETTING, ""))


def name_python(path: str) -> None:
    QgsSettings().setValue(_SETTING, path)


def engine_python() -> str | None:
    """Return the Python that has the engine, or None if it is yet to be set up."""
    installed = (home() / "engine" / _stamp()).exists() and _own_python().exists()
    return named_python() or (str(_own_python()) if installed else None)


def _candidates() -> list[str]:
    # sys.executable is QGIS itself on Windows and macOS.
    folders = os.pathsep.join([clean_environment().get("PATH", ""), "/opt/homebrew/bin", "/usr/local/bin"])
    names = ("python3", "python3.13", "python3.12", "python3.11", "py", "python")
    found = [shutil.which(name, path=folders) for name in names]
    beside = [str(Path(sys.prefix, name)) for name in ("python.exe", "bin/python3") if Path(sys.prefix, name).exists()]
    return list(dict.fromkeys([*filter(None, found), *beside]))


def _find_python(feedback: Any) -> str:
    for python in _candidates():
        try:
            if run_python(python, ["-c", _SUITABLE], feedback.isCanceled, lambda _: True)[0] == 0:
                return python
        except OSError:
            pass
        feedback.pushInfo(tr("{python} is not suitable.", python=python))
    raise Failure(
        tr(
            "No suitable Python was found. Install Python 3.11 or later (on Debian and Ubuntu also python3-venv), "
            "then try again."
        )
    )


def install(feedback: Any) -> None:
    """Make an environment in the profile and install the bundled engine into it, by path and never by name."""
    python, folder = _find_python(feedback), home() / "engine"
    feedback.pushInfo(tr("Setting up the engine with {python}.", python=python))
    progress = 0.0

    def log(line: str) -> bool:
        nonlocal progress
        if line.startswith(("Collecting", "Installing", "Successfully")):
            progress += (90.0 - progress) / 40
            feedback.setProgress(progress)
        feedback.pushInfo(line)
        return False

    def step(program: str | Path, *arguments: str | Path) -> None:
        status, output = run_python(program, arguments, feedback.isCanceled, log)
        if status and any(sign in output for sign in _OFFLINE):
            raise Failure(
                tr("The engine's libraries could not be downloaded. Check the network and any proxy, then try again."),
                output,
            )
        if status:
            raise Failure(tr("The engine could not be set up: {cause}", cause=output.rpartition("\n")[2]), output)

    try:
        step(python, "-m", "venv", "--clear", folder)
        options = ("--no-input", "--disable-pip-version-check", "--progress-bar=off", "--only-binary=:all:")
        step(_own_python(), "-m", "pip", "install", *options, "-c", _BUNDLE / "constraints.txt", _BUNDLE)
        step(_own_python(), "-m", "noisemap", "--version")
        (folder / _stamp()).touch()
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
