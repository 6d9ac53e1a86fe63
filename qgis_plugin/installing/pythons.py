"""Finding a Python that the engine's libraries have wheels for."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path
from typing import Any, Iterable, Iterator, NamedTuple

from ..core.child import is_program, on_path, run_python
from ..core.errors import Cancelled
from ..i18n import tr
from .host import Host
from .registry import registered

_OLDEST, _NEWEST, _NEWEST_ON_INTEL_MAC = (3, 11), (3, 14), (3, 13)
_NAMES = ("python3", "python3.13", "python3.12", "python3.11", "python3.14", "python")
_OFF_PATH = ("/opt/homebrew/bin", "/usr/local/bin")  # a program started from the Finder has a short PATH
_PATIENCE = 30.0  # s
_NO_DLL = 0xC0000135
_PROBE = """
import importlib, json, os, struct, sys, sysconfig
for folder in filter(os.path.isdir, sys.argv[1:] if sys.version_info >= (3, 8) else []):
    os.add_dll_directory(folder)
missing = []
for name in ("ssl", "venv", "ensurepip"):
    try:
        importlib.import_module(name)
    except ImportError:
        missing.append(name)
program = getattr(sys, "_base_executable", sys.executable)
print(json.dumps({
    "program": program if os.name == "nt" else os.path.realpath(program),
    "version": sys.version_info[:2],
    "machine": sysconfig.get_platform() if os.name == "nt" else sys.platform + "-" + os.uname().machine,
    "usual": sys.implementation.name == "cpython" and struct.calcsize("P") == 8
        and not sysconfig.get_config_var("Py_GIL_DISABLED"),
    "missing": missing,
}))
"""


class Python(NamedTuple):
    program: Path
    kind: str  # such as "3.12 win-amd64"; two Pythons of one kind take the same wheels


class Unsuitable(Exception):
    """Why a Python cannot run the engine."""


def candidates(host: Host) -> list[Path]:
    """Return the programs worth trying, the best first. All are absolute, so none is from the current folder."""
    if sys.platform == "win32":  # sys.executable is QGIS itself
        found = [host.prefix / "python.exe", *registered(), *on_path("python")]
    else:
        found = [program for name in _NAMES for program in on_path(name, _OFF_PATH)]
        found.append(host.prefix / "bin" / "python3")
    if sys.platform == "darwin":
        # Apple's is too old and may ask to install Xcode's tools; the one inside QGIS.app loads no foreign wheels.
        found = [one for one in found if one.parent != Path("/usr/bin") and ".app/" not in str(one)]
    return [one for one in dict.fromkeys([*found, *downloaded(host)]) if one.is_absolute() and is_program(one)]


def downloaded(host: Host) -> list[Path]:
    """Return the Pythons that uv has fetched for us."""
    program = "python.exe" if sys.platform == "win32" else "bin/python3"
    return sorted((host.home / "python").glob(f"cpython-3.*.*/{program}"), reverse=True)


def _ask(program: Path, host: Host, feedback: Any) -> dict[str, Any]:
    end = time.monotonic() + _PATIENCE
    try:
        status, output = run_python(
            program,
            ["-c", _PROBE, *host.libraries],
            lambda: feedback.isCanceled() or time.monotonic() > end,
            libraries=host.libraries,
        )
    except OSError as error:
        raise Unsuitable(error.strerror) from None
    except Cancelled:
        if feedback.isCanceled():
            raise
        raise Unsuitable(tr("it does not answer")) from None
    if status == _NO_DLL:
        raise Unsuitable(tr("a DLL that it needs is missing"))
    last = output.rpartition("\n")[2]
    if status or not last.startswith('{"program"'):
        raise Unsuitable(last or tr("it ends with status {status}", status=status))
    return dict(json.loads(last))


def judge(facts: dict[str, Any]) -> Python:
    version, machine = tuple(facts["version"]), facts["machine"]
    name = "{}.{}".format(*version)
    newest = _NEWEST_ON_INTEL_MAC if machine == "darwin-x86_64" else _NEWEST
    if not _OLDEST <= version <= newest:
        wanted = "{}.{}–{}.{}".format(*_OLDEST, *newest)
        raise Unsuitable(tr("it is version {found}, not {wanted}", found=name, wanted=wanted))
    if not facts["usual"] or (machine.startswith(("win", "mingw")) and machine != "win-amd64"):
        raise Unsuitable(tr("the engine's libraries are not built for it ({machine})", machine=machine))
    if "WindowsApps" in facts["program"]:  # it would write the environment into a private copy of AppData
        raise Unsuitable(tr("it is from the Microsoft Store"))
    if facts["missing"]:
        raise Unsuitable(tr("it lacks {modules}", modules=", ".join(facts["missing"])))
    return Python(Path(facts["program"]), f"{name} {machine}")


def suitable(programs: Iterable[Path], host: Host, feedback: Any) -> Iterator[Python]:
    """Yield those that can run the engine, and log why each other cannot."""
    for program in programs:
        try:
            yield judge(_ask(program, host, feedback))
        except Unsuitable as reason:
            feedback.pushInfo(tr("{python} is not suitable: {cause}", python=program, cause=reason))
