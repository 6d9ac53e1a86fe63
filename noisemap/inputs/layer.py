"""One vector layer: its attributes by our names, checked, and messages that point at its features."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from noisemap.errors import InputError
from noisemap.inputs.columns import mangled, short_form, spellings
from noisemap.methods import ATTRIBUTES
from noisemap.methods.attributes import LAYER_KINDS
from noisemap.project.messages import nearest
from noisemap.project.notes import Finding, Notes
from noisemap.project.schema import LayerOptions
from noisemap.sheets.numbers import UNITS, decimal_marks, is_doubtful, parse_number, settle, unit_factor
from noisemap.sheets.rows import split_heading

_A_CELL = "any cell"
OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
_TOO_HIGH = {"height": " Is it in centimetres, or an altitude?", "heavy": ' Lorries a day are "aadt_heavy".'}
SWITCH = {"1": 1, "true": 1, "yes": 1, "t": 1, "y": 1, "ja": 1, "0": 0, "false": 0, "no": 0, "f": 0, "n": 0, "nein": 0}


@dataclass
class Layer:
    kind: str  # a key of ATTRIBUTES
    heading: str  # of its table in the project file
    origin: str  # the file, as messages name it
    table: LayerOptions
    frame: pd.DataFrame
    shapes: np.ndarray
    crs: Any  # a pyproj.CRS, or None
    notes: Notes
    crs_is_implied: bool = False  # by the file format, not stated in the file
    is_placed: bool = False  # the shapes are in the scene's frame
    rows: np.ndarray | None = None  # in a table, by the features' positions
    has_lost_features: bool = False  # that were refused
    joined_on: str | None = None
    is_city_model: bool = False
    origins: np.ndarray | None = None  # of several files, by the features' positions
    read_as: dict[Any, str] = field(
        default_factory=dict
    )  # our name by column; empty if a message has named it as unused
    own_columns: set[str] = field(default_factory=set)  # that its format or its reader has added
    ids: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self._refused: dict[str | None, np.ndarray] = {}  # by field
        self._fields = self._by_known_name("fields", self.table.fields)
        self._defaults = self._by_known_name("defaults", self.table.defaults)
        self._index_columns()
        self.count_read = len(self.frame)
        self.notes.layers.append(self)
        self.ids = np.array([as_id(value, k + 1) for k, value in enumerate(self._read("id"))], object)
        if self.table.join is None:
            self.check_columns()

    def _index_columns(self) -> None:
        self._lower = {split_heading(column)[0]: column for column in reversed(self.frame.columns)}
        self._lower |= {str(column).lower().strip(): column for column in reversed(self.frame.columns)}

    def check_columns(self) -> None:
        for name, column in self._fields.items():
            if self.named(column) is None and len(self.frame):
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

    def add_columns(self, columns: pd.DataFrame, origin: str) -> None:
        """Take on a table's cells, a row for each feature."""
        frame = self.frame.copy()
        for column, cells in columns.set_axis(frame.index).items():
            own = self.named(str(column))
            if own is not None and split_heading(own)[1] == split_heading(column)[1]:
                cells = cells.where(cells.notna(), frame[own].astype(object))
            if own is not None:
                self.notes.warnings.append(f'{self.origin}: "{own}" is also in {origin}, whose cells come first.')
            frame = frame.drop(columns=[] if own is None else own).assign(**{str(column): cells})
        self.frame, self.origin = frame, f"{self.origin} with {origin}"
        self._index_columns()
        self.check_columns()

    def __len__(self) -> int:
        return len(self.frame)

    def _by_known_name(self, key: str, entries: Mapping[str, Any]) -> dict[str, Any]:
        if not entries:
            return {}
        known = {spelling: name for name in ATTRIBUTES[self.kind] for spelling in (short_form(name), name)}
        for name in entries:
            if name.lower() not in known:
                raise InputError(f'{self.heading} {key}: "{name}" is unknown. {nearest(name, ATTRIBUTES[self.kind])}')
        return {known[name.lower()]: value for name, value in entries.items()}

    def keep(self, chosen: np.ndarray) -> None:
        """Keep the features of a mask, or with these indices."""
        self.has_lost_features |= bool(self.refused.any())
        self.frame, self.shapes, self.ids = self.frame.iloc[chosen], self.shapes[chosen], self.ids[chosen]
        self._refused = {name: mask[chosen] for name, mask in self._refused.items()}

    def named(self, column: str) -> Any:
        """Return the layer's own spelling of a column's name, or None."""
        return self._lower.get(column.lower().strip(), self._lower.get(split_heading(column)[0]))

    def column(self, name: str) -> Any:
        """Return the layer's own name for one of our attributes, or None."""
        if name in self._fields:
            return self.named(self._fields[name])
        return next((self._lower[one] for one in spellings(name, self.kind) if one in self._lower), None)

    def has(self, name: str) -> bool:
        return name in self._defaults or self.column(name) is not None

    def is_filled(self, name: str, with_default: bool = True) -> np.ndarray:
        return np.asarray(self._cells(name, with_default).notna()) if self.has(name) else np.zeros(len(self), bool)

    def report_unused(self, names: Collection[str], user: str) -> None:
        if found := [str(self.column(name) or name) for name in names if self.is_filled(name).any()]:
            self.notes.warnings.append(f"{self.origin}: {user} does not use {', '.join(found)}.")
            self.read_as |= dict.fromkeys(found, "")

    def set_aside(self, name: str, example: str) -> None:
        """From now on, take the column of this name for someone else's."""
        column = self.column(name)
        self.notes.warnings.append(
            f'{self.origin}: "{column}" is not read, as none of its cells, such as "{example[:60]}", '
            f"is a value of our {name}."
        )
        self.read_as[column] = ""
        self._lower = {word: one for word, one in self._lower.items() if one != column}

    def is_mapped(self, name: str) -> bool:
        return name in self._fields

    @property
    def is_from_osm(self) -> bool:
        named = self.named("assumed") is not None and any(
            str(one).startswith(("way/", "relation/")) for one in self.ids
        )
        return named or self.named("osm_id") is not None

    def _read(self, name: str, with_default: bool = True) -> pd.Series:
        """Like `_cells`, and on the record."""
        if (column := self.column(name)) is not None:
            self.read_as.setdefault(column, name)
        return self._cells(name, with_default)

    def _cells(self, name: str, with_default: bool = True) -> pd.Series:
        column = self.column(name)
        cells = pd.Series(None, range(len(self)), object) if column is None else self.frame[column]
        if not pd.api.types.is_numeric_dtype(cells):
            stripped = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in cells]
            cells = pd.Series(stripped, dtype=object)
        if with_default and name in self._defaults:
            cells = cells.astype(object).where(cells.notna(), self._defaults[name])
        return cells

    def numbers(self, name: str, with_default: bool = True, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
        """Return an attribute as numbers, NaN where it is empty. A cell or a heading may state another unit.

        low, high : narrow the attribute's own range
        """
        if not self.has(name):
            return np.full(len(self), np.nan)
        attribute = ATTRIBUTES[self.kind][name]
        low, high, unit = max(low, attribute.low), min(high, attribute.high), f" {attribute.unit or ''}".rstrip()
        cells, wanted = self._read(name, with_default=False), (unit.split() or [""])[0]
        stated = self._stated_unit(name, wanted)
        factor = 1.0 if stated in ("-", "1") else unit_factor(stated, wanted)
        if factor is None:
            remedy = f"Give it in {wanted or 'no unit'}."
            if name.startswith("lw_") and unit_factor(stated, "dB(A)"):
                remedy = "A-weighted bands are named lwa_63 … lwa_8000."
            self.refuse(cells.notna().to_numpy(), name, f"is in {stated}", remedy, own=True)
        values = self._parse(name, cells, wanted, factor or 1.0)
        if with_default and name in self._defaults:
            fallback = self._parse(name, pd.Series([self._defaults[name]], dtype=object), wanted, 1.0)
            values, cells = np.where(cells.isna(), fallback, values), self._cells(name)
        unreadable = np.isnan(values) & cells.notna().to_numpy()
        remedy = f"Write a number{f' in {wanted}' if wanted in UNITS and wanted else ''}, or leave the cell empty."
        self.refuse(unreadable, name, "{} is not a number", remedy, cells, own=True)
        expected = f"at most {high:g}" if low == -np.inf else f"between {low:g} and {high:g}"
        outside = (values < low) | (values > high)
        hint = _TOO_HIGH.get(name, "") if (values > high).any() else ""
        self.refuse(outside, name, "{} is out of range", f"It must be {expected}{unit}.{hint}", cells, own=True)
        return np.where(outside, np.nan, values)

    def _stated_unit(self, name: str, wanted: str) -> str:
        """That in brackets, or the last word of a name such as HEIGHT_FT."""
        word, unit = split_heading(self.column(name) or "") if wanted in UNITS else ("", "")
        last = word.rpartition("_")[2] if "_" in word and name in self._fields else ""
        if unit or unit_factor(last, wanted) in (None, 1.0):
            return unit
        self.notes.repairs.append(f'{self.origin}: "{self.column(name)}" is converted from {last} to {wanted}.')
        return last

    def _parse(self, name: str, cells: pd.Series, unit: str, factor: float) -> np.ndarray:
        if pd.api.types.is_numeric_dtype(cells):
            return np.asarray(cells.to_numpy(float, na_value=np.nan) * factor)
        texts = {cell for cell in cells if isinstance(cell, str)}
        read = {text: text for text in texts}
        if doubtful := {text for text in texts if is_doubtful(text)}:
            marks = {self.table.decimal} if self.table.decimal else decimal_marks(texts)
            if len(marks) != 1 and any("," in text for text in doubtful) and len(cells) == len(self):
                problem, remedy = "in {} the mark may be a decimal one or group thousands", 'State decimal = "," or "."'
                self.refuse(
                    cells.isin(doubtful).to_numpy(), name, problem, f"{remedy} under {self.heading}.", cells, True
                )
            read |= {text: settle(text, max(marks or ".")) for text in doubtful}
        parsed = {text: parse_number(plain, unit, factor) for text, plain in read.items()}

        def number(cell: Any) -> float:
            return parsed[cell] if isinstance(cell, str) else float(cell) * factor if isinstance(cell, Real) else np.nan

        return np.array([number(cell) for cell in cells], float)

    def words(
        self, name: str, accepted: Mapping[str, int], default: int, only: Any = True, none: Collection[str] = ()
    ) -> np.ndarray:
        """Return the code of each feature's word, matched without regard to case; `only` masks those that count.

        none : words that are as good as an empty cell
        """
        if not self.has(name):
            return np.full(len(self), default)
        cells = self._read(name)
        lower = dict.fromkeys(none, default) | {word.lower(): code for word, code in accepted.items()}
        codes = [default if pd.isna(cell) else lower.get(str(as_id(cell, 0)).lower()) for cell in cells]
        unknown = np.array([code is None for code in codes], bool)
        self.refuse(
            unknown & only,
            name,
            "{} is unknown",
            f"Use one of: {', '.join(accepted)}." if accepted else "The tables have no such rows. Empty the field.",
            cells,
            own=True,
        )
        return np.array([default if code is None else code for code in codes], int)

    def texts(self, name: str) -> np.ndarray:
        """Return an attribute as text, empty where it is."""
        return np.array(["" if pd.isna(cell) else str(as_id(cell, 0)) for cell in self._read(name)], object)

    def switch(self, name: str, also_true: Collection[str] = ()) -> np.ndarray:
        return self.words(name, SWITCH | dict.fromkeys(also_true, 1), 0).astype(bool)

    def require(self, missing: np.ndarray, name: str, example: str) -> None:
        """Refuse the features that lack an attribute; `example` is a value with its meaning, such as "8 (metres)"."""
        value, _, meaning = example.partition(" ")
        fallback = f"give a fallback under {self.heading}: defaults = {{ {name} = {value} }} {meaning}".strip()
        if self.column(name) is None:
            columns = ", ".join(map(str, self.frame.columns)) or "none"
            remedy = f'The layer\'s fields are: {columns}. Name one with fields = {{ {name} = "..." }}, or {fallback}'
            self.refuse(missing, name, "no such field", remedy)
        self.refuse(missing, name, "empty", f"Fill the field, or {fallback}")

    def refuse(
        self, mask: np.ndarray, name: str | None, problem: str, remedy: str, cells: Any = None, own: bool = False
    ) -> None:
        """Make an error of the features in `mask`, if any. `{}` in `problem` stands for the first one's cell.

        own : the cell itself is wrong. Any other error may only follow from that, and is then not reported.
        """
        mask = mask & ~self._refused.get(name, np.False_) & (own | ~self._refused.get(_A_CELL, np.False_))
        if not mask.any():
            return
        if cells is not None:
            cell = np.asarray(cells, object)[mask][0]
            problem = problem.replace("{}", f'"{cell[:60]}"' if isinstance(cell, str) else str(cell), 1)
        error = InputError(f"{self._note('error', mask, name, problem)}\n{remedy}")
        error._features = ((self.heading, self.frame.index[mask].unique().tolist()),)
        if not self.notes.patient:
            raise error
        self.notes.errors.append(error)
        for key in (name, _A_CELL) if own else (name,):
            self._refused[key] = mask | self._refused.get(key, False)

    @property
    def refused(self) -> np.ndarray:
        return np.asarray(np.any([np.zeros(len(self), bool), *self._refused.values()], axis=0))

    def warn(self, mask: np.ndarray, name: str | None, doubt: str) -> None:
        if (mask := mask & ~self.refused).any():
            self.notes.warnings.append(self._note("warning", mask, name, doubt))

    def report_repair(self, mask: np.ndarray, repair: str) -> None:
        if (mask := mask & ~self.refused).any():
            self.notes.repairs.append(self._note("repair", mask, None, repair))

    def _note(self, severity: str, mask: np.ndarray, name: str | None, what: str) -> str:
        """Keep the features for the report of `check`, and return the message."""
        origin = self.origin if self.origins is None else self.origins[self.frame.index[mask][0]]
        where = f"{origin}, feature {str(self.ids[mask][0]).removeprefix(f'{origin} ')}"
        if self.rows is not None and not LAYER_KINDS[self.kind].dimensions:
            where = f"{self.origin}, row {self.rows[self.frame.index[mask][0]]}"
        elif self.rows is not None:
            where += f" in row {self.rows[self.frame.index[mask][0]]}"
        field = "" if name is None else f'field "{self.column(name) or name}"'
        unplaced = None if self.is_placed else self
        text = f"{field}: {what}" if field else what
        self.notes.findings.append(
            Finding(severity, self.heading, self.origin, text, self.ids[mask].tolist(), self.shapes[mask], unplaced)
        )
        more = self.frame.index[mask].nunique() - 1
        return f"{where}{', ' if field else ': '}{text}" + (
            f" (also in {more} more feature{'s' * (more > 1)})." if more else "."
        )

    def report_assumed(self) -> None:
        """Count the values that the field `assumed` lists, and note whom the data must be credited to."""
        if self.is_from_osm and OSM_CREDIT not in self.notes.credits:
            self.notes.credits.append(OSM_CREDIT)
        cells = self._read("assumed").dropna() if self.named("assumed") is not None else ()
        if counts := Counter(name.strip() for cell in cells for name in str(cell).split(",")):
            self.notes.assumed[self.origin] = dict(counts)
            listed = ", ".join(f"{name} in {count:,}" for name, count in counts.items())
            self.notes.warnings.append(f"{self.origin}: has assumed values: {listed} of its {len(self):,} features.")

    def select(self, features: np.ndarray) -> np.ndarray:
        """Return a mask of the features with these indices."""
        return np.isin(np.arange(len(self)), features)


def numbered(words: Iterable[str]) -> dict[str, int]:
    """Return codes for `Layer.words` that index the table which the words come from."""
    return {word: k for k, word in enumerate(words)}


def as_id(value: Any, position: int) -> Any:
    if np.ndim(value) == 0 and pd.isna(value):
        return position
    if isinstance(value, float | np.floating | np.integer) and float(value).is_integer():
        return int(value)
    return value if isinstance(value, int | float) else str(value)


def uniform_ids(ids: np.ndarray) -> np.ndarray:
    """Return ids as whole numbers if all of them are, else as text."""
    whole = all(isinstance(one, int) and abs(one) < 2**63 for one in ids)
    return ids.astype(np.int64) if whole else np.array([str(one) for one in ids], object)
