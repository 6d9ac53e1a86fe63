"""Set up `.venv` if need be, then do one thing in it. Needs nothing but Python 3.11 or later.

python dev.py sample    map the sample town into out/town
python dev.py test      run the tests; further arguments go to pytest
python dev.py lint      run ruff, mypy and import-linter
python dev.py plugin    build the QGIS plugin, with the manual, into dist/
python dev.py pins      check that constraints.txt has wheels for Windows, macOS and Linux
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
TASKS = {
    "sample": [["noisemap", "run", "sample_data/town/project.toml", "--out", "out/town"]],
    "test": [["pytest"]],
    "lint": [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]],
    "plugin": [["python", "qgis_plugin/build.py"]],
    "pins": [["python", "tools/check_pins.py"]],
}


def call(*command: "str | Path") -> None:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)


def program(name: str) -> Path:
    return PROGRAMS / (f"{name}.exe" if os.name == "nt" else name)


def set_up() -> None:
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")) + bytes(ROOT)
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if not stamp.exists():
        print(f"Installing noisemap and its libraries into {ENVIRONMENT}", flush=True)
        call(sys.executable, "-m", "venv", "--clear", ENVIRONMENT)
        call(program("python"), "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "-e", ".[dev]")
        stamp.touch()


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit("noisemap needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    set_up()
    for name, *arguments in TASKS[sys.argv[1]]:
        call(program(name), *arguments, *sys.argv[2:])


if __name__ == "__main__":
    main()
