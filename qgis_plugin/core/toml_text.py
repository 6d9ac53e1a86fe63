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

_TO_JSON = "import json, sys, tomllib; print(json.dumps(tomllib.loads(open(sys.argv[1], encoding='utf-8-sig').read())))"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(key, one) for key, one in value.items()) + " }"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_value, value)) + "]"
    # JSON's strings, numbers and truth values are TOML's, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def write_toml(tables: dict[str, Any], path: Path) -> None:
    lines = [_pair(key, value) for key, value in tables.items() if not isinstance(value, (dict, list))]
    for name, value in tables.items():
        for table in value if isinstance(value, list) else [value] if isinstance(value, dict) else []:
            lines += ["", f"[[{name}]]" if isinstance(value, list) else f"[{name}]"]
            lines += [_pair(key, one) for key, one in table.items()]
    draft = path.with_name(path.name + ".part")
    draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    draft.replace(path)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if sys.version_info >= (3, 11):
            import tomllib  # noqa: PLC0415

            return tomllib.loads(path.read_text(encoding="utf-8-sig"))
        status, output = run_python(require_engine(), ["-c", _TO_JSON, path], lambda: False, lambda _: False)
        if status:
            raise ValueError(output.rpartition("\n")[2])
        return dict(json.loads(output))
    except (OSError, ValueError) as error:
        raise Failure(tr("{file} cannot be read: {cause}", file=path.name, cause=error)) from None
