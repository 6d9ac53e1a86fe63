"""A study: which layers play which part, and all other settings. It is kept in the QGIS project."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ..i18n import tr
from .catalogue import DEFAULT_METHOD, METHODS, SOURCES, roles
from .errors import Failure
from .misfits import misfits, misfits_of_table
from .named_files import outside, paths_in, with_paths
from .roles import guess_fields, guess_role

FORMAT = 1
_LATER = (
    "variants",
    "variant",
    "baseline",
    "by_rule",
    "selected_facades",
    "settings",
    "heading",
)  # than the first release


@dataclass
class Entry:
    role: str
    layer: str  # its id in the QGIS project
    options: dict[str, Any] = field(default_factory=dict)  # the rest of its table: fields, defaults, z, …


@dataclass
class Study:
    entries: list[Entry] = field(default_factory=list)
    tables: dict[str, Any] = field(
        default_factory=lambda: {"method": {"name": DEFAULT_METHOD}, "grid": {"spacing": 10}}
    )
    region: str = "stated"  # of the grid: "stated" in the tables or else round the sources, the map "view", or "none"
    variants: list[str] = field(default_factory=lambda: [tr("Base")])
    variant: str = field(default_factory=lambda: tr("Base"))  # in hand
    baseline: str = field(default_factory=lambda: tr("Base"))  # that it is compared with
    by_rule: bool = False  # each kind of source takes the method that the rule of rating asks for
    selected_facades: bool = False  # only the selected buildings get points
    settings: str = ""  # further ones, a TABLE.KEY = VALUE on each line
    heading: dict[str, str] = field(default_factory=dict)  # of the report

    def methods(self) -> list[str]:
        """Return the names of those that are chosen."""
        own = [one.options.get("method") for one in self.entries]
        names = [self.tables.get("method", {}).get("name"), *own]
        return [name for name in METHODS if name in names]

    def add(self, role: str, layer: Any) -> None:
        fields = guess_fields(role, layer.fields().names()) if isinstance(layer, QgsVectorLayer) else {}
        self.entries.append(Entry(role, layer.id(), {"fields": fields} if fields else {}))

    def guess(self, project: Any) -> None:
        """Give a part to each layer that has none and seems to fit one that is free."""
        for layer in project.layerTreeRoot().layerOrder():
            role = guess_role(layer)
            taken = any(one.layer == layer.id() or (one.role == role and role not in SOURCES) for one in self.entries)
            if role and not taken:
                self.add(role, layer)
        order = list(roles())
        self.entries.sort(key=lambda entry: order.index(entry.role))

    def files(self) -> list[str]:
        """Return the names of the inputs that only the engine can read, and that are therefore no layers."""
        tables = [one for value in self.tables.values() for one in (value if isinstance(value, list) else [value])]
        paths = [table["path"] for table in tables if isinstance(table, dict) and "path" in table]
        return [Path(path[0] if isinstance(path, list) else path).name for path in paths]

    def paths(self) -> list[str]:
        """Return all files that the settings name."""
        return paths_in(asdict(self))

    def files_outside(self, folder: Path) -> list[str]:
        return outside(asdict(self), folder)

    def store(self, project: Any) -> None:
        """Paths stay absolute, as the first release reads them. Beside each stands the form that a layer's gets."""
        relative = {path: project.writePath(path) for path in self.paths()}
        project.writeEntry("noisemap", "study", json.dumps({"format": FORMAT, **asdict(self), "relative": relative}))


def _moved_along(path: str, relative: dict[str, str], project: Any) -> str:
    """Return where a file is now, if it has been moved or sent with the project."""
    here = project.readPath(relative[path]) if relative.get(path, "").startswith(".") else path
    return str(here) if here != path and os.path.lexists(here) else path


def stored_study(project: Any) -> Study | None:
    text, found = project.readEntry("noisemap", "study")
    if not found:
        return None
    try:
        stored = json.loads(text)
        if stored["format"] > FORMAT:
            raise Failure(tr("The noise settings of this project are from a newer version of the plugin. Update it."))
        relative = stored.pop("relative", {})
        stored = with_paths(stored, lambda path: _moved_along(path, relative, project))
        study = Study([Entry(**entry) for entry in stored["entries"]], stored["tables"], stored["region"])
        later = {name: stored[name] for name in _LATER if name in stored}
        wrong = [name for name, value in later.items() if not isinstance(value, type(getattr(study, name)))]
        study = replace(study, **later)
        wrong += ["variants"] * (not {study.variant, study.baseline} <= set(map(str.strip, study.variants)))
        wrong += [*misfits(study.tables), *(name for entry in study.entries for name in _misfits_of_entry(entry))]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        wrong = [repr(error)]
    if wrong:
        raise Failure(tr("The noise settings of this project are damaged."), ", ".join(map(str, wrong)))
    return study


def _misfits_of_entry(entry: Entry) -> list[str]:
    fits = entry.role in roles() and isinstance(entry.layer, str) and isinstance(entry.options, dict)
    return misfits_of_table(entry.options) if fits else [entry.role]  # a role becomes part of a file's name
