"""CSV files and workbooks as layers, and joined to layers."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.errors import InputError
from noisemap.inputs.columns import spellings
from noisemap.inputs.layer import Layer, as_id
from noisemap.methods import ATTRIBUTES
from noisemap.project.notes import Notes
from noisemap.project.schema import Join, LayerOptions, SheetTable
from noisemap.sheets.formulas import unguarded
from noisemap.sheets.rows import Sheet, read_sheet, settle_marks, split_heading

_DEGREES = ("lon", "long", "lng", "longitude")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_MOST_BRACKETS = 20  # deep, in well-known text


def _matcher(names: Collection[str], kind: str, fields: dict[str, str]) -> Callable[[str], bool]:
    known = {spelling for name in names for spelling in spellings(name, kind)}
    known |= {split_heading(column)[0] for name, column in fields.items() if name.lower() in names}
    return lambda heading: split_heading(heading)[0] in known


def _frame(sheet: Sheet, is_number: Callable[[str], bool], decimal: str | None, notes: Notes) -> pd.DataFrame:
    settle_marks(sheet, [k for k, heading in enumerate(sheet.header) if is_number(heading)], decimal)
    notes.warnings.extend(sheet.doubts)
    frame = pd.DataFrame(sheet.rows, columns=sheet.header, dtype=object)
    return frame.loc[:, ~frame.columns.duplicated()]


def _numeric(kind: str) -> tuple[str, ...]:
    return tuple(name for name, one in ATTRIBUTES[kind].items() if one.unit is not None)


def _typed(cell: Any) -> Any:
    if isinstance(cell, str):
        return int(cell) if _WHOLE.fullmatch(cell) else unguarded(cell)
    return cell


def read_plain(table: SheetTable, kind: str, owner: Layer) -> Layer:
    """Read one of the tables that go with a layer."""
    return read_sheet_as(table, kind, f"{owner.heading} {kind}", owner.notes)


def read_sheet_as(table: SheetTable, kind: str, heading: str, notes: Notes) -> Layer:
    attributes = LayerOptions(**{name: getattr(table, name) for name in SheetTable.model_fields if name != "path"})
    if isinstance(table.path, Path):
        return _rows_of(table.path, attributes, kind, heading, notes)
    frame = table.path.reset_index(drop=True)
    layer = Layer(kind, heading, f"{heading} (DataFrame)", attributes, frame, np.full(len(frame), None), None, notes)
    layer.rows = np.arange(len(frame)) + 1
    return layer


def refuse_other_frequencies(table: Layer, frequency: np.ndarray) -> None:
    remedy = f"Use one of: {', '.join(map(str, THIRD_OCTAVES))}."
    table.refuse(~np.isin(frequency, THIRD_OCTAVES), "frequency", "{} is no third octave", remedy, frequency)


def _rows_of(path: Path, table: LayerOptions, kind: str, heading: str, notes: Notes) -> Layer:
    sheet = read_sheet(path, _matcher(ATTRIBUTES[kind], kind, table.fields), table.layer, table.encoding)
    frame = _frame(sheet, _matcher(_numeric(kind), kind, table.fields), table.decimal, notes)
    layer = Layer(kind, heading, sheet.origin, table, frame, np.full(len(frame), None), None, notes)
    layer.rows, layer.ids = np.array(sheet.numbers, int), np.array([_typed(one) for one in layer.ids], object)
    return layer


def read_table(path: Path, table: LayerOptions, kind: str, heading: str, notes: Notes) -> Layer:
    """Read a table with the columns x and y, or with well-known text."""
    layer = _rows_of(path, table, kind, heading, notes)
    if layer.column("wkt") is not None:
        layer.shapes = _from_text(layer)
    elif layer.column("x") is not None and layer.column("y") is not None:
        layer.shapes = _points(layer)
        if split_heading(layer.column("x"))[0] in _DEGREES and table.crs is None:
            layer.crs, layer.crs_is_implied = pyproj.CRS(4326), True
    else:
        raise InputError(
            f"{layer.origin}: has no columns x and y, and none named wkt. It has: {', '.join(layer.frame.columns)}.\n"
            f'Name them under {heading} with fields = {{ x = "...", y = "..." }}. '
            'A table of attributes alone goes beside a layer\'s path, as join = "...".'
        )
    return layer


def _points(layer: Layer) -> np.ndarray:
    x, y = (layer.numbers(name) for name in "xy")
    for name, values in (("x", x), ("y", y)):
        layer.refuse(np.isnan(values), name, "empty", "Fill it in, or remove the row.")
    shapes = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
    if layer.column("z") is not None and layer.kind != "terrain":
        z = layer.numbers("z")
        shapes = np.where(np.isnan(z), shapes, shapely.force_3d(shapes, np.nan_to_num(z)))
        if not getattr(layer.table, "z", None) and layer.column("height") is None and not layer.has("above_roof"):
            layer.refuse(
                abs(z) > 0, "z", "it is not said whether this is an altitude",
                f'Under {layer.heading}, set z = "absolute" for altitudes or z = "relative" for heights.',
            )  # fmt: skip
    shapes[np.isnan(x + y)] = None
    return np.asarray(shapes)


def _from_text(layer: Layer) -> np.ndarray:
    layer.read_as[layer.column("wkt")] = "wkt"
    texts = np.array([None if pd.isna(cell) else str(cell) for cell in layer.frame[layer.column("wkt")]], object)
    # GEOS reads nested collections by recursion, which deep ones overflow.
    nested = np.array([text is not None and text.upper().count("COLLECTION") > _MOST_BRACKETS for text in texts], bool)
    with np.errstate(all="ignore"):
        try:
            shapes = shapely.from_wkt(np.where(nested, "", texts), on_invalid="ignore")
        except NotImplementedError:
            raise InputError(
                f"{layer.origin}: holds curves. Save it as a GeoPackage, or with straight lines."
            ) from None
    unreadable = shapely.is_missing(shapes) & pd.notna(texts)
    layer.refuse(unreadable, "wkt", "is no well-known text", "Write it as POINT (500000 5700000), with decimal points.")
    return np.asarray(shapes)


def join_table(layer: Layer, join: Join) -> None:
    """Give the layer's features the cells of the row that has their key. The table's cells come before their own."""
    fields, key = layer.table.fields, split_heading(join.on)[0]
    keys = {
        key,
        split_heading(join.key or join.on)[0],
        *(spellings(key, layer.kind) if key in ATTRIBUTES[layer.kind] else ()),
    }
    is_known = _matcher(ATTRIBUTES[layer.kind], layer.kind, fields)
    sheet = read_sheet(join.path, lambda one: is_known(one) or split_heading(one)[0] in keys, join.layer, join.encoding)
    frame = _frame(sheet, _matcher(_numeric(layer.kind), layer.kind, fields), join.decimal, layer.notes)
    mine = layer.column(key) if key in ATTRIBUTES[layer.kind] else layer.named(join.on)
    wanted = [split_heading(join.key)[0]] if join.key else [split_heading(mine or key)[0], *sorted(keys)]
    theirs = next((one for name in wanted for one in frame.columns if split_heading(one)[0] == name), None)
    if mine is None or theirs is None:
        owner, columns = (layer.origin, layer.frame.columns) if mine is None else (sheet.origin, frame.columns)
        raise InputError(
            f'{owner}: no field "{join.on if mine is None else join.key or join.on}" to join by. It has: '
            f"{', '.join(map(str, columns)) or 'none'}.\nUnder {layer.heading}, write "
            'join = { path = "...", on = "the layer\'s field", key = "the table\'s column" }.'
        )
    index, own = (pd.Index([key_of(cell) for cell in cells]) for cells in (frame[theirs], layer.frame[mine]))
    if (bad := np.flatnonzero(index.duplicated() | (index == ""))).size:
        problem = f'"{frame[theirs].iloc[bad[0]]}" is there more than once' if index[bad[0]] else "empty"
        raise InputError(
            f'{sheet.origin}, row {sheet.numbers[bad[0]]}, field "{theirs}": {problem}. Give each row a key of its own.'
        )
    row = index.get_indexer(own)
    if (unused := np.setdiff1d(np.arange(len(index)), row)).size and key != "spectrum":
        layer.notes.warnings.append(
            f"{sheet.origin}, row {sheet.numbers[unused[0]]}: no feature of {layer.origin} has the key "
            f'"{frame[theirs].iloc[unused[0]]}", so the row is not used ({len(unused)} in all).'
        )
    layer.warn((row < 0) & (own != ""), None, f"has no row in {sheet.origin}")
    layer.add_columns(frame.drop(columns=theirs).reindex(row).reset_index(drop=True), sheet.origin)
    layer.joined_on = key
    layer.read_as.setdefault(mine, "key of the join")


def key_of(cell: Any) -> str:
    """Compare keys without regard to case, or to the zeros that Excel takes off and a float column adds."""
    text = "" if pd.isna(cell) else str(as_id(_typed(cell), 0)).strip().lower()
    text = re.sub(r"^([0-9]+)[.,](0{1,2}|0{4,})$", r"\1", text)
    return text.lstrip("0") or text[:1] if text.isdigit() else text
