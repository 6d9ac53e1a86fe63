"""A project: read from a file, built in Python, or one of those with changes."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from noisemap.errors import InputError
from noisemap.project.messages import describe_errors
from noisemap.project.schema import FORMAT, LAYERS, SIDE_TABLES, Settings, WindowsTable
from noisemap.project.toml_text import loads
from noisemap.sheets.rows import SUFFIXES
from noisemap.sheets.text import decode

MOST_BYTES = 1_000_000
EDITIONS = ("eu-2021", "eu-2015")


class Project:
    """The tables of a project file, any `path` of which may be a GeoDataFrame.

    Each keyword is a table. Its keys are laid over those of `base`, which is a project file or another project and
    is left unchanged. None removes a table, `sources` replaces the whole list, and a bare file name or GeoDataFrame
    stands for `{"path": ...}`. Paths given here are relative to the current folder.

        town = Project("project.toml")
        with_wall = Project(town, barriers=wall, method={"reflection_order": 2})
    """

    def __init__(self, base: "str | os.PathLike[str] | Project | Mapping[str, Any] | None" = None, /, **tables: Any):
        self._file: Path | None = None
        self._tables: dict[str, Any] = {}
        if isinstance(base, Project):
            self._file, self._tables = base._file, dict(base._tables)
        elif isinstance(base, Mapping):
            tables = {**base, **tables}
        elif base is not None:
            self._file = Path(base).absolute()
            self._tables = _anchor(read_tables(self._file), self._file.parent)
        for name, table in _anchor({name: _spell_out(name, t) for name, t in tables.items()}, Path.cwd()).items():
            before = self._tables.pop(name, None)
            if isinstance(before, dict) and isinstance(table, dict):
                self._tables[name] = _lay_over(before, table)
            elif table is not None:
                self._tables[name] = table
        self._settings = _validate(self._tables, self._file)

    def __repr__(self) -> str:
        return f"<noisemap.Project {self._file or 'from Python'}: {', '.join(self._tables)}>"


def load(file: Path, assignments: Iterable[str]) -> Project:
    """Read a project file and apply `TABLE.KEY=VALUE` assignments, as if they stood in it."""
    tables = read_tables(file)
    for assignment in assignments:
        _assign(tables, assignment)
    project = Project.__new__(Project)
    project._file = file.absolute()
    project._tables = _anchor(tables, project._file.parent)
    project._settings = _validate(project._tables, file)
    return project


def unpack(project: "str | os.PathLike[str] | Project") -> tuple[Settings, Path | None]:
    """Return a project's settings, and the file that they come from."""
    project = project if isinstance(project, Project) else Project(project)
    return project._settings, project._file


def window_table(values: dict[str, Any]) -> WindowsTable:
    """Check a [windows] table that comes without a project."""
    try:
        return WindowsTable.model_validate(values)
    except ValidationError as error:
        raise InputError(describe_errors("window", error, ("windows",))) from None


def read_tables(file: Path) -> dict[str, Any]:
    try:
        with file.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise InputError(f"{file}: larger than the {MOST_BYTES:,} bytes allowed. Give a project file (.toml).")
        # A wrong guess of the code page shows itself, as a file or a field that is not found.
        return loads(decode(data, str(file), None, lambda _: None))
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Give the path of a project file (.toml).") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{file}: not valid TOML: {error}. Text needs straight quotes ("), and numbers a decimal point.'
        ) from None


def _validate(tables: dict[str, Any], file: Path | None) -> Settings:
    origin = file.name if file else "Project"
    if tables.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{origin}: format is {tables['format']!r}; this version reads format {FORMAT}. Update noisemap."
        )
    try:
        return Settings.model_validate(tables)
    except ValidationError as error:
        raise InputError(describe_errors(origin, error)) from None


def _spell_out(name: str, table: Any) -> Any:
    if isinstance(table, Mapping):
        return dict(table)
    return {"path": table} if name in ("terrain", *LAYERS) and table is not None else table


def _lay_over(before: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    # What described the old data, or the old region, says nothing of the new.
    outdated = {
        "path": ("layer", "fields", "crs", "z", "encoding", "decimal"),
        "extent": ("area",),
        "area": ("extent",),
        "step": ("limits",),
    }
    dropped = {key for new in table for key in outdated.get(new, ())}
    merged = {key: value for key, value in before.items() if key not in dropped} | table
    return {key: value for key, value in merged.items() if value is not None}


def _anchor(tables: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the tables with their paths made absolute."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [absolute(one) for one in value]
        if isinstance(value, str) and "\\" in value and not os.path.lexists(folder / value):
            value = value.replace("\\", "/")  # as written on Windows
        return folder / value if isinstance(value, str | os.PathLike) else value

    def anchored(table: Any) -> Any:
        if isinstance(table, list | tuple):
            return [anchored(one) for one in table]
        if not isinstance(table, dict):
            return table
        keys = ["path", "area"] + ([] if table.get("coefficients") in EDITIONS else ["coefficients"])
        keys += [key for key in ("window", "wall") if Path(str(table.get(key))).suffix.lower() in SUFFIXES]
        table = {key: absolute(value) if key in keys else value for key, value in table.items()}
        for key in (key for key in ("join", *SIDE_TABLES) if table.get(key) is not None):
            table[key] = anchored(table[key] if isinstance(table[key], dict) else {"path": table[key]})
        return table

    return {name: anchored(table) for name, table in tables.items()}


def _assign(tables: dict[str, Any], assignment: str) -> None:
    name, equals, text = assignment.partition("=")
    *parents, key = name.strip().split(".")
    if not equals or not key:
        raise InputError(f"--set {assignment}: write it as TABLE.KEY=VALUE, such as method.reflection_order=2.")
    try:
        value = loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text.strip()  # shells eat the quotes round a word
    table: Any = tables
    for part in parents:
        if isinstance(table, list) and part.isdecimal() and 1 <= int(part) <= len(table):
            table = table[int(part) - 1]
        elif isinstance(table, dict):
            table = table.setdefault(part, {})
        else:
            break
    if isinstance(table, list):
        raise InputError(f"--set {assignment}: name a source by its number, 1 to {len(table)}, as in sources.1.{key}.")
    if not isinstance(table, dict):
        raise InputError(f"--set {assignment}: {'.'.join(parents)} is a single value here. Set it as a whole.")
    table[key] = value
