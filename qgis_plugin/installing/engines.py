"""The environments in our folder: `engine-1`, `engine-2` and so on.

A set-up makes the next one and removes the others only when it has succeeded. An environment cannot be renamed, as it
holds its own path.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import shutil
import sys
import time
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..core.paths import replace_text
from .host import Host
from .pythons import Python

_RECORD = "installed.json"  # written last
_PAUSES = (0.0, 0.3, 1.0, 2.0)  # s


class Engine(NamedTuple):
    folder: Path
    base: Python  # that the environment was made with
    is_in_order: bool  # false once that has been moved or updated


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


@lru_cache(maxsize=None)
def _source_digest(bundle: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(bundle.rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _state(program: Path) -> list[int]:
    with contextlib.suppress(OSError):
        return [program.stat().st_size, int(program.stat().st_mtime)]
    return []


def _numbered(host: Host) -> dict[int, Path]:
    folders = {folder.name.partition("-")[2]: folder for folder in host.home.glob("engine-*")}
    return {int(number): folder for number, folder in folders.items() if number.isdecimal()}


def installed(host: Host) -> Engine | None:
    """Return the newest finished installation of the very engine that the plugin holds."""
    for _, folder in sorted(_numbered(host).items(), reverse=True):
        with contextlib.suppress(OSError, ValueError, KeyError):
            record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
            if record["source"] == _source_digest(host.bundle):
                base = Python(Path(record["python"]), record["kind"])
                return Engine(folder, base, _state(base.program) == record["state"] and python_in(folder).exists())
    return None


def new_folder(host: Host) -> Path:
    folder = host.home / f"engine-{max(_numbered(host), default=0) + 1}"
    folder.mkdir(parents=True)
    return folder


def mark_finished(folder: Path, base: Python, host: Host) -> None:
    record = {"source": _source_digest(host.bundle), "python": str(base.program), "kind": base.kind}
    replace_text(folder / _RECORD, json.dumps({**record, "state": _state(base.program)}))


def discard(folder: Path) -> None:
    """Remove an unfinished environment. On Windows, a program that has been ended holds its files for a moment."""
    for pause in _PAUSES:
        time.sleep(pause)
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return


def remove_earlier(kept: Path, host: Host) -> None:
    """What Windows holds open stays until the next set-up."""
    folders = [folder for _, folder in sorted(_numbered(host).items())]
    for folder in [*folders[: folders.index(kept)], host.profile / "noisemap" / "engine"]:  # the last is version 0.1's
        with contextlib.suppress(OSError):
            (folder / _RECORD).unlink()
        shutil.rmtree(folder, ignore_errors=True)
