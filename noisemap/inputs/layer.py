"""One vector layer: its attributes by our names, checked, and messages that point at its features."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from noisemap.errors import InputError
from noisemap.inputs.columns import KNOWN, mangled, short_form, spellings
from noisemap.project.messages import Notes, nearest
from noisemap.project.schema import Attributes

_SWITCH = {"1": 1, "true": 1, "yes": 1, "t": 1, "y": 1, "ja": 1, "0": 0, "false": 0, "no": 0, "f": 0, "n": 0, "nein": 0}


@dataclass
class Layer:
    kind: str  # a key of KNOWN
    heading: str  # of its table in the project file
    origin: str  # the file, as messages name it
    table: Attributes
    frame: pd.DataFrame
    shapes: np.ndarray
    crs: Any  # a pyproj.CRS, or None
    notes: Notes
    crs_is_implied: bool = False  # by the file format, not stated in the file
    ids: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self._lower = {str(column).lower().strip(): column for column in reversed(self.frame.columns)}
        self._fields = self._by_known_name("fields", self.table.fields)
        self._defaults = self._by_known_name("defaults", self.table.defaults)
        for name, column in self._fields.items():
            if column.lower() not in self._lower and len(self.frame):
                raise InputError(
                    f'{self.origin}: no field "{column}", which {self.heading} names for {name}. '
                    f"The layer has: {', '.join(map(str, self.frame.columns)) or 'no fields'}."
                )
        claimed = {column.lower() for column in self._fields.values()}
        if lost := mangled([column for column in self._lower if column not in claimed], self.kind):
            raise InputError(
                f'{self.origin}, field "{self._lower[lost[0]]}": a name cut to ten characters, which can mean several '
                f"things. Use a GeoPackage, the short names (such as abs_63, lw_e_125), or fields under {self.heading}."
            )
        given = self._cells("id")
        self.ids = np.array([_as_id(value, k + 1) for k, value in enumerate(given)], object)

    def __len__(self) -> int:
        return len(self.frame)

    def _by_known_name(self, key: str, entries: Mapping[str, Any]) -> dict[str, Any]:
        if not entries:
            return {}
        known = {spelling: name for name in KNOWN[self.kind] for spelling in (short_form(name), name)}
        for name in entries:
            if name.lower() not in known:
                raise InputError(f'{self.heading} {key}: "{name}" is unknown. {nearest(name, KNOWN[self.kind])}')
        return {known[name.lower()]: value for name, value in entries.items()}

    def keep(self, mask: np.ndarray) -> None:
        self.frame, self.shapes, self.ids = self.frame[mask], self.shapes[mask], self.ids[mask]

    def column(self, name: str) -> Any:
        """Return the layer's own name for one of our attributes, or None."""
        candidates = [self._fields[name].lower()] if name in self._fields else spellings(name, self.kind)
        return next((self._lower[one] for one in candidates if one in self._lower), None)

    def has(self, name: str) -> bool:
        return name in self._defaults or self.column(name) is not None

    def is_filled(self, name: str) -> np.ndarray:
        return np.asarray(self._cells(name).notna()) if self.has(name) else np.zeros(len(self), bool)

    def report_unused(self, names: Collection[str], method: str) -> None:
        if found := [str(self.column(name) or name) for name in names if self.is_filled(name).any()]:
            self.notes.warnings.append(f"{self.origin}: {method} does not use {', '.join(found)}.")

    def is_mapped(self, name: str) -> bool:
        return name in self._fields

    def _cells(self, name: str, with_default: bool = True) -> pd.Series:
        column = self.column(name)
        cells = pd.Series(None, range(len(self)), object) if column is None else self.frame[column]
        if not pd.api.types.is_numeric_dtype(cells):
            cells = cells.astype(object).map(lambda cell: (cell.strip() or None) if isinstance(cell, str) else cell)
        if with_default and name in self._defaults:
            cells = cells.astype(object).where(cells.notna(), self._defaults[name])
        return cells

    def numbers(self, name: str, low: float, high: float, unit: str = "", with_default: bool = True) -> np.ndarray:
        """Return an attribute as numbers, NaN where it is empty."""
        if not self.has(name):
            return np.full(len(self), np.nan)
        cells = self._cells(name, with_default)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
        unreadable = np.isnan(values) & cells.notna().to_numpy()
        self.refuse(unreadable, name, "{} is not a number", "Write it with a decimal point and no unit.", cells)
        expected = f"at most {high:g}" if low == -np.inf else f"between {low:g} and {high:g}"
        self.refuse(
            (values < low) | (values > high), name, "{} is out of range", f"It must be {expected}{unit}.", cells
        )
        return values

    def words(self, name: str, accepted: Mapping[str, int], default: int, only: Any = True) -> np.ndarray:
        """Return the code of each feature's word, matched without regard to case; `only` masks those that count."""
        if not self.has(name):
            return np.full(len(self), default)
        cells = self._cells(name)
        lower = {word.lower(): code for word, code in accepted.items()}
        codes = [default if pd.isna(cell) else lower.get(str(_as_id(cell, 0)).lower()) for cell in cells]
        unknown = np.array([code is None for code in codes], bool)
        self.refuse(unknown & only, name, "{} is unknown", f"Use one of: {', '.join(accepted)}.", cells)
        return np.array([default if code is None else code for code in codes], int)

    def switch(self, name: str, also_true: Collection[str] = ()) -> np.ndarray:
        return self.words(name, _SWITCH | dict.fromkeys(also_true, 1), 0).astype(bool)

    def require(self, missing: np.ndarray, name: str, example: str) -> None:
        """Refuse the features that lack an attribute; `example` is a value with its meaning, such as "8 (metres)"."""
        value, _, meaning = example.partition(" ")
        fallback = f"give a fallback under {self.heading}: defaults = {{ {name} = {value} }} {meaning}".strip()
        if self.column(name) is None:
            columns = ", ".join(map(str, self.frame.columns)) or "none"
            remedy = f'The layer\'s fields are: {columns}. Name one with fields = {{ {name} = "..." }}, or {fallback}'
            self.refuse(missing, name, "no such field", remedy)
        self.refuse(missing, name, "empty", f"Fill the field, or {fallback}")

    def refuse(self, mask: np.ndarray, name: str | None, problem: str, remedy: str, cells: Any = None) -> None:
        """Raise an InputError for the features in `mask`, if any. `{}` in `problem` stands for the first one's cell."""
        if mask.any():
            if cells is not None:
                cell = np.asarray(cells, object)[mask][0]
                problem = problem.format(f'"{cell}"' if isinstance(cell, str) else cell)
            error = InputError(f"{self.describe(mask, name, problem)}\n{remedy}")
            error._features = ((self.heading, self.frame.index[mask].tolist()),)
            raise error

    def warn(self, mask: np.ndarray, name: str | None, doubt: str) -> None:
        if mask.any():
            self.notes.warnings.append(self.describe(mask, name, doubt))

    def report_repair(self, mask: np.ndarray, repair: str) -> None:
        if mask.any():
            self.notes.repairs.append(self.describe(mask, None, repair))

    def describe(self, mask: np.ndarray, name: str | None, what: str) -> str:
        where = f"{self.origin}, feature {self.ids[mask][0]}"
        if name is not None:
            where += f', field "{self.column(name) or name}"'
        more = int(mask.sum()) - 1
        return f"{where}: {what}" + (f" (also in {more} more feature{'s' * (more > 1)})." if more else ".")

    def select(self, features: np.ndarray) -> np.ndarray:
        """Return a mask of the features with these indices."""
        return np.isin(np.arange(len(self)), features)


def numbered(words: Iterable[str]) -> dict[str, int]:
    """Return codes for `Layer.words` that index the table which the words come from."""
    return {word: k for k, word in enumerate(words)}


def _as_id(value: Any, position: int) -> Any:
    if np.ndim(value) == 0 and pd.isna(value):
        return position
    if isinstance(value, float | np.floating | np.integer) and float(value).is_integer():
        return int(value)
    return value if isinstance(value, int | float) else str(value)
