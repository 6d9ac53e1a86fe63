"""Giving an environment on Windows the DLLs that QGIS keeps in its own folder.

A stock Windows has no Visual C++ runtime, which Python and numba need, and OSGeo4W's Python may take OpenSSL and SQLite
from there too. That folder cannot go on the engine's PATH, since it also holds another GDAL and PROJ.
"""

from __future__ import annotations

import re
import shutil
import struct
from pathlib import Path
from typing import Sequence

_RUNTIME = re.compile(r"(vcruntime|msvcp|concrt|vcomp)140\w*\.dll")
_OF_PYTHON_OR_WINDOWS = re.compile(r"python\d*\.dll|api-ms-.*|ucrtbase\.dll")
_VERSION_SIGNATURE = struct.pack("<II", 0xFEEF04BD, 0x10000)  # VS_FIXEDFILEINFO
# Python's extension modules do not look in PATH.
_HOOK = 'import os, sys; os.add_dll_directory(os.path.join(sys.prefix, "Scripts"))\n'


def _version(dll: Path) -> tuple[int, ...]:
    rest = dll.read_bytes().partition(_VERSION_SIGNATURE)[2] if dll.is_file() else b""
    return struct.unpack_from("<II", rest) if rest else ()


def _linked(python: Path, offered: dict[str, Path]) -> set[str]:
    """Return the DLLs on offer that the Python's binaries name, directly or not, and do not have beside them."""
    waiting = [*python.parent.glob("python*.dll"), *python.parent.glob("DLLs/*.pyd")]
    own = {file.name.lower() for folder in (python.parent, python.parent / "DLLs") for file in folder.glob("*.dll")}
    names: set[str] = set()
    while waiting:
        named = {
            name.decode() for name in re.findall(rb"\0([\w.+-]{1,60}\.dll)(?=\0)", waiting.pop().read_bytes().lower())
        }
        for name in named.intersection(offered) - own - names:
            names.add(name)
            waiting.append(offered[name])
    return names


def provide(environment: Path, python: Path, libraries: Sequence[Path], system: Path) -> None:
    """Copy what `python` and the wheels need from `libraries` to beside the environment's own python.exe.

    system : Windows' System32
    """
    offered = {file.name.lower(): file for folder in reversed(libraries) for file in folder.glob("*.dll")}
    offered = {name: file for name, file in offered.items() if not _OF_PYTHON_OR_WINDOWS.fullmatch(name)}
    runtime = set(filter(_RUNTIME.fullmatch, offered))
    # Our copy comes first in the search, and an old runtime crashes wheels that were built with a newer one.
    names = {name for name in runtime if _version(offered[name]) > _version(system / name)}
    names |= _linked(python, offered) - runtime
    for earlier in (environment / "Scripts").glob("*.dll"):
        earlier.unlink()
    for name in names:
        shutil.copyfile(offered[name], environment / "Scripts" / name)
    (environment / "Lib" / "site-packages" / "noisemap-dlls.pth").write_text(_HOOK, encoding="ascii")
