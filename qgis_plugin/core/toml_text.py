"""Project files as text. QGIS's Python has no library that writes TOML, and an older one none that reads it."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path
from typing import Any

from ..i18n import tr
from .child import run_python
from .engine import require_engine
from .errors import Failure
from .paths import replace_text

PROJECT_FORMAT = 1
_TO_JSON = (
    "import json, pathlib, sys; from noisemap.project.project import read_tables; "
    "print(json.dumps(read_tables(pathlib.Path(sys.argv[1])), default=str))"
)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(key, one) for key, one in value.items()) + " }"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str):  # by their codes, as the engine takes "\n" for part of a Windows path
        return '"' + re.sub(r'[\0-\x1f\x7f"\\]', lambda found: f"\\u{ord(found.group()):04x}", value) + '"'
    return json.dumps(value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def write_toml(tables: dict[str, Any], path: Path) -> None:
    lines = [_pair(key, value) for key, value in tables.items() if not isinstance(value, (dict, list))]
    for name, value in tables.items():
        for table in value if isinstance(value, list) else [value] if isinstance(value, dict) else []:
            lines += ["", f"[[{_key(name)}]]" if isinstance(value, list) else f"[{_key(name)}]"]
            lines += [_pair(key, one) for key, one in table.items()]
    replace_text(path, "\n".join(lines) + "\n")


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data


def read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        # The engine knows what Notepad makes of backslashes and encodings.
        if sys.version_info >= (3, 11) and not re.search(rb"[\\\0]", data) and _is_utf8(data):
            import tomllib  # noqa: PLC0415

            # A study is stored as JSON, which has no dates and times.
            return dict(json.loads(json.dumps(tomllib.loads(data.decode("utf-8-sig")), default=str)))
        status, output = run_python(require_engine(), ["-c", _TO_JSON, path.absolute()], lambda: False)
        if status:
            raise ValueError(output.rpartition("\n")[2])
        return dict(json.loads(output))
    except (OSError, ValueError) as error:
        raise Failure(tr("{file} cannot be read: {cause}", file=path.name, cause=error)) from None
