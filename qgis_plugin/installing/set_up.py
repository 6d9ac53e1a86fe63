"""Installing the engine from the copy inside the plugin, and repairing it when its Python has moved."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from ..core.child import is_program, system_folder
from ..core.errors import Failure
from ..i18n import tr
from . import dlls, engines, pythons, uv
from .host import Host
from .proxy import Proxy
from .pythons import Python
from .steps import Steps

_PIP_OPTIONS = ("--no-input", "--no-user", "--disable-pip-version-check", "--progress-bar=off", "--only-binary=:all:")
_COMPILED_LIBRARIES = "import numba, osmium, pyogrio, pyproj, rasterio, shapely"


def _choose_python(host: Host, download: uv.Download, steps: Steps) -> Python:
    for python in pythons.suitable(pythons.candidates(host), host, steps.feedback):
        return python
    steps.feedback.pushInfo(tr("No suitable Python was found. Downloading one with uv."))
    details = ""
    try:
        uv.fetch_python(host.home / "python", download, steps)
    except Failure as failure:
        details = f"{failure}\n\n{failure.details}".strip()
    else:
        for python in pythons.suitable(pythons.downloaded(host), host, steps.feedback):
            return python
    raise Failure(
        tr(
            "No suitable Python was found, and none could be downloaded. Check the network and any proxy, or install "
            "Python 3.12 (on Debian and Ubuntu: python3-venv). Then try again."
        ),
        details,
    )


def _attach(folder: Path, base: Python, host: Host, steps: Steps) -> None:
    """Make `folder` an environment of that Python. The libraries in it stay."""
    for link in folder.glob("bin/python*"):  # venv would keep them
        if link.is_symlink():
            link.unlink()
    steps.python(base.program, "-m", "venv", "--without-pip", folder, libraries=host.libraries)
    if sys.platform == "win32":
        dlls.provide(folder, base.program, host.libraries, system_folder())


def install(host: Host, download: uv.Download, proxy: Proxy | None, feedback: Any) -> None:
    """Install the engine, by path and never by name. If that fails or is cancelled, an earlier one stays in use.

    download : returns the content at an address, or raises Failure
    feedback : has the methods of a QgsProcessingFeedback
    """
    steps = Steps(feedback, proxy)
    base = _choose_python(host, download, steps)
    feedback.pushInfo(tr("Setting up the engine with {python}.", python=base.program))
    folder = engines.new_folder(host)
    python = engines.python_in(folder)
    try:
        _attach(folder, base, host, steps)
        steps.python(python, "-m", "ensurepip")
        steps.python(python, "-m", "pip", "install", *_PIP_OPTIONS, "-c", host.bundle / "constraints.txt", host.bundle)
        steps.python(python, "-c", _COMPILED_LIBRARIES)
        steps.python(python, "-m", "noisemap", "--version")
        engines.mark_finished(folder, base, host)
    except BaseException:
        engines.discard(folder)
        raise
    engines.remove_earlier(folder, host)


def repair(engine: engines.Engine, host: Host, feedback: Any) -> None:
    """Attach the environment to a Python of the same kind, if there is one. That takes seconds, and no network."""
    programs = dict.fromkeys([engine.base.program, *pythons.candidates(host)])
    steps = Steps(feedback)
    for base in pythons.suitable(filter(is_program, programs), host, feedback):
        if base.kind == engine.base.kind:
            _attach(engine.folder, base, host, steps)
            steps.python(engines.python_in(engine.folder), "-c", "import ctypes, ssl")
            engines.mark_finished(engine.folder, base, host)
            feedback.pushInfo(tr("The engine now runs with {python}.", python=base.program))
            return
    raise Failure(tr("{python} is gone, and no other of its version was found.", python=engine.base.program))
