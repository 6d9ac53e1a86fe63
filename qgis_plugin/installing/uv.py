"""Getting a Python where there is none, through uv.

With no Python there is no pip either, so uv's wheel is fetched from the package index as a plain file.
`uv-wheels.txt` pins it: the output of `sha256sum` for the wheels of one version.
"""

from __future__ import annotations

import hashlib
import html
import io
import os
import platform
import re
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Callable
from urllib.parse import urljoin

from ..core.errors import Failure
from ..i18n import tr
from .steps import Steps

Download = Callable[[str], bytes]

PINS = Path(__file__).with_name("uv-wheels.txt")
PYTHON = "3.12"
_INDEX = "https://pypi.org/simple"
_TAGS = {
    "darwin arm64": r"macosx_\w+_arm64",
    "darwin x86_64": r"macosx_\w+_x86_64",
    "linux aarch64": r"manylinux\w+_aarch64",
    "linux x86_64": r"manylinux\w+_x86_64",
    "win32": "win_amd64",  # Windows on ARM emulates it, and lacks wheels of its own
}


def this_system() -> str:
    if sys.platform == "win32":
        return "win32"
    # A QGIS for Intel on an ARM Mac is told x86_64, but the kernel's version gives the processor away.
    arm_mac = sys.platform == "darwin" and "ARM64" in platform.version()
    return f"{sys.platform} {'arm64' if arm_mac else platform.machine()}"


def pinned_wheel(system: str) -> tuple[str, str]:
    """Return its name and its SHA-256."""
    for digest, name in map(str.split, PINS.read_text(encoding="ascii").splitlines()):
        if system in _TAGS and re.search(_TAGS[system], name):
            return name, digest
    raise Failure(tr("the engine's libraries are not built for it ({machine})", machine=system))


def fetch_uv(folder: Path, download: Download) -> Path:
    name, digest = pinned_wheel(this_system())
    page = f"{(os.environ.get('PIP_INDEX_URL') or _INDEX).rstrip('/')}/uv/"
    link = re.search(rf"""href=["']([^"'#]*{re.escape(name)})["'#]""", download(page).decode("utf-8", "replace"))
    if link is None:
        raise Failure(tr("The package index does not offer {file}.", file=name))
    wheel = download(urljoin(page, html.unescape(link.group(1))))
    if hashlib.sha256(wheel).hexdigest() != digest:
        raise Failure(tr("{file} arrived with a wrong checksum.", file=name))
    program = folder / ("uv.exe" if sys.platform == "win32" else "uv")
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        member = next(one for one in archive.namelist() if one.endswith(f"/scripts/{program.name}"))
        program.write_bytes(archive.read(member))
    program.chmod(0o700)
    return program


def fetch_python(folder: Path, download: Download, steps: Steps) -> None:
    """Put a Python below `folder`, and nowhere else: not on the PATH, and not into the registry."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:  # the system's may forbid programs
        uv = fetch_uv(Path(scratch), download)
        options = ("--no-config", "--no-cache", "--no-bin", "--no-registry", "--no-progress", "--system-certs")
        steps.run(uv, "python", "install", *options, "--reinstall", "--install-dir", folder, f"cpython@{PYTHON}")
