"""Check that constraints.txt can be installed from wheels on each system that we support: `python dev.py pins`.

pip downloads for another system, but evaluates markers for the one that it runs on. So this script chooses the pins,
has `pip download --only-binary=:all:` fetch them, and follows the wheels' own requirements itself.
"""

import argparse
import email
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


class System(NamedTuple):
    sys_platform: str
    platform_system: str
    platform_machine: str
    tags: list[str]


def _linux(machine: str) -> System:
    """With glibc 2.28. pip knows that a macOS takes the wheels of older ones, but not that a glibc does."""
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(28, 16, -1)]
    return System("linux", "Linux", machine, [*tags, f"manylinux2014_{machine}"])


SYSTEMS = {
    "windows": System("win32", "Windows", "AMD64", ["win_amd64"]),
    "macos-arm64": System("darwin", "Darwin", "arm64", ["macosx_14_0_arm64"]),
    "macos-x86_64": System("darwin", "Darwin", "x86_64", ["macosx_14_0_x86_64"]),
    "linux-aarch64": _linux("aarch64"),
    "linux-x86_64": _linux("x86_64"),
}


def applying(lines: Iterable[str], system: System, python: str, extras: Iterable[str] = ()) -> list[Requirement]:
    """Return the requirements whose markers hold on that system."""
    markers = {
        "sys_platform": system.sys_platform,
        "platform_system": system.platform_system,
        "platform_machine": system.platform_machine,
        "os_name": "nt" if system.sys_platform == "win32" else "posix",
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    found = [Requirement(line) for line in lines if line.strip() and not line.startswith("#")]
    return [
        one
        for one in found
        if one.marker is None or any(one.marker.evaluate({**markers, "extra": extra}) for extra in ("", *extras))
    ]


def pins(system: System, python: str) -> list[str]:
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    return [f"{pin.name}{pin.specifier}" for pin in applying(lines, system, python)]


def _requirements(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        name = next(one for one in archive.namelist() if one.endswith(".dist-info/METADATA") and one.count("/") == 1)
        return email.message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


def unmet(wanted: list[str], folder: Path, system: System, python: str) -> list[str]:
    """Return what `wanted` needs, directly or not, and the wheels in `folder` do not give."""
    wheels = {parse_wheel_filename(wheel.name)[0]: wheel for wheel in folder.glob("*.whl")}
    waiting, seen, problems = applying(wanted, system, python), set(), []
    while waiting:
        requirement = waiting.pop()
        if requirement in seen:
            continue
        seen.add(requirement)
        wheel = wheels.get(canonicalize_name(requirement.name))
        if wheel is None:
            problems.append(f"{requirement} has no pin")
        elif not requirement.specifier.contains(parse_wheel_filename(wheel.name)[1], prereleases=True):
            problems.append(f"{requirement} is not met by {wheel.name}")
        else:
            waiting += applying(_requirements(wheel), system, python, requirement.extras)
    return sorted(problems)


def check(system: System, python: str, folder: Path) -> list[str]:
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:", f"-d{folder}"]
    command += [f"--python-version={python}", *(f"--platform={tag}" for tag in system.tags), *pins(system, python)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        return done.stderr.strip().splitlines()[-1:]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return unmet([*project["dependencies"], *project["optional-dependencies"]["dev"]], folder, system, python)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", nargs="+", choices=list(SYSTEMS), default=list(SYSTEMS))
    parser.add_argument("--python", nargs="+", default=PYTHONS)
    arguments, failed = parser.parse_args(), False
    for name in arguments.system:
        for python in arguments.python:
            if (name, python) == ("macos-x86_64", "3.14"):  # numba has no wheel, so the plugin refuses that Python
                continue
            with tempfile.TemporaryDirectory() as folder:
                problems = check(SYSTEMS[name], python, Path(folder))
            print(f"{name}, Python {python}: {'; '.join(problems) or 'resolves'}", flush=True)
            failed |= bool(problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
