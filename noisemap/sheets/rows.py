"""Finding the table in a CSV file or a workbook."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from noisemap.errors import InputError
from noisemap.sheets import numbers
from noisemap.sheets.other_tables import dbf_rows, is_ods, ods_rows, xls_rows
from noisemap.sheets.text import code_page_doubt, decode
from noisemap.sheets.workbook import Row, workbook_rows

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
SUFFIXES = (".csv", ".tsv", ".txt", ".dbf", *WORKBOOKS)
MOST_BYTES, MOST_CELLS, MOST_COLUMNS = 200_000_000, 20_000_000, 1000
_ABOVE_HEADER = 50  # rows, at most
_SEPARATORS = ",;\t|"
_WEIGHTED = re.compile(r"(.{1,80}?)(?:[ _/]| in )(db ?\(a\)(?:/m²?)?)")  # its brackets are part of the unit
_UNIT = re.compile(r"(.{1,80}?)(?: ?[(\[](.{1,20})[)\]]| in (\S{1,20}))")


@dataclass
class Sheet:
    origin: str
    header: list[str]
    rows: list[list[Any]]  # text, numbers, or None for an empty cell; as wide as the header
    numbers: list[int]  # of the rows, as an editor counts them
    decimal: str | None  # the mark that the format implies, if any
    doubts: list[str] = field(default_factory=list)


def split_heading(heading: Any) -> tuple[str, str]:
    """Return a column's name in the form that is compared, and the unit that it states, as in `Height (m)`."""
    text = " ".join(str(heading).replace("\u200b", "").split()).lower()
    found = _WEIGHTED.fullmatch(text) or _UNIT.fullmatch(text)
    name, unit = (found[1], found[found.lastindex or 0]) if found else (text, "")
    return re.sub("[ -]", "_", name), unit


def read_sheet(
    path: Path, is_known: Callable[[str], bool], sheet: str | None = None, encoding: str | None = None
) -> Sheet:
    """Read a table. Its header is the row with the most headings that `is_known` accepts."""
    doubts: list[str] = []
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path.name}: larger than the {MOST_BYTES / 1e6:g} MB allowed. Save it as a GeoPackage.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path, or close it in Excel.") from None
    if path.suffix.lower() == ".dbf":
        return _table(path.name, dbf_rows(path, encoding), is_known, None, doubts)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _table(*xls_rows(data, path.name, sheet, doubts), is_known, None, doubts)
    if is_ods(data):
        return _table(*ods_rows(data, path.name, sheet, doubts), is_known, ".", doubts)
    if data.startswith(b"PK\x03\x04"):
        return _table(*workbook_rows(data, path.name, sheet, doubts), is_known, None, doubts)

    def guessed(sample: str) -> None:
        doubts.append(code_page_doubt(path.name, sample))

    text, first = decode(data, path.name, encoding, guessed), 1
    if stated := re.match(r'"?sep=(.)"?[;,\t]*(\r\n?|\n)', text, re.IGNORECASE):
        text, first = text[stated.end() :], 2
    start = text[:200_000]
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda one: _best_header(_trial(start, one), is_known)[0])
    rows = _csv_rows(text, separator, first, path.name)
    return _table(path.name, rows, is_known, "." if separator == "," else None, doubts)


def _trial(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # what was read up to there is enough to tell
        rows.extend(islice(_csv_rows(text, separator, 1, ""), _ABOVE_HEADER))
    return rows


def _csv_rows(text: str, separator: str, first: int, origin: str) -> Iterator[Row]:
    number = first
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
        for cells in reader:
            if len(cells) > 20 * MOST_COLUMNS:
                raise InputError(f"{origin}, row {number}: more than {MOST_COLUMNS} columns. Remove the others.")
            yield number, [cell.strip() or None for cell in cells]
            number = first + reader.line_num
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{origin}, row {number}: cannot be split into cells ({error}). Look for a stray quotation mark."
        ) from None


def _best_header(rows: list[Row], is_known: Callable[[str], bool]) -> tuple[tuple[int, int], int]:
    """Return the score of the row that is most like a header, and its index."""

    def score(cells: list[Any]) -> tuple[int, int]:
        names = [cell for cell in cells[:MOST_COLUMNS] if cell is not None]
        known = sum(is_known(str(name)) for name in names)
        return known, len(names) if known else 0

    scores = [score(cells) for _, cells in rows] or [(0, 0)]
    best = max(range(len(scores)), key=lambda k: scores[k][0])
    return scores[best], best


def _table(
    origin: str, source: Iterable[Row], is_known: Callable[[str], bool], decimal: str | None, doubts: list[str]
) -> Sheet:
    filled = ((number, cells) for number, cells in source if any(cell is not None for cell in cells))
    start = list(islice(filled, _ABOVE_HEADER))
    (known, _), at = _best_header(start, is_known)
    if not known:
        found = ", ".join(str(cell)[:30] for cell in start[0][1][:8] if cell is not None) if start else "nothing"
        raise InputError(
            f"{origin}: no row holds known column names; the file begins with: {found}.\n"
            "Add a header row, or name your columns with fields = { ... } in the project file."
        )
    columns = [k for k, cell in enumerate(start[at][1]) if cell is not None]
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"{origin}: more than {MOST_COLUMNS} columns. Remove the others.")
    header = [str(start[at][1][k]) for k in columns]
    names = [split_heading(name)[0] for name in header]
    if twice := [header[k] for k, name in enumerate(names) if name in names[:k] and is_known(header[k])]:
        raise InputError(f'{origin}: the column "{twice[0]}" is there twice. Rename or remove one.')
    sheet, width = Sheet(origin, header, [], [], decimal, doubts), len(start[at][1])
    for part in (start[at + 1 :], filled):
        for number, cells in part:
            if any(cell is not None for cell in cells[columns[-1] + 1 :]) and (decimal or len(cells) > width):
                raise InputError(
                    f"{origin}, row {number}: has more cells than the header.\n"
                    "Name the last column, or put a cell that holds the separator, such as 4,5, in quotation marks."
                )
            sheet.rows.append([cells[k] if k < len(cells) else None for k in columns])
            sheet.numbers.append(number)
            if len(sheet.rows) * len(columns) > MOST_CELLS:
                raise InputError(f"{origin}: more than the {MOST_CELLS:,} cells allowed. Save it as a GeoPackage.")
    _take_units(sheet)
    return sheet


def _take_units(sheet: Sheet) -> None:
    """Move a first row that holds units into the header."""
    if len(sheet.rows) < 2:
        return
    units = [None if cell is None else re.sub(r"^[(\[](.*)[)\]]$", r"\1", str(cell)).strip() for cell in sheet.rows[0]]
    given = [unit for unit in units if unit and unit not in "-–"]
    known = [unit for unit in given if any(numbers.unit_factor(unit, kind) for kind in numbers.UNITS)]
    if not known or 2 * len(known) < len(given) or any(re.fullmatch(r"[-+\d.,' ]+", unit) for unit in given):
        return
    for k, unit in enumerate(units):
        if unit in given and not split_heading(sheet.header[k])[1] and len(str(unit)) <= 20:
            sheet.header[k] += f" [{unit}]"
    del sheet.rows[0], sheet.numbers[0]


def settle_marks(sheet: Sheet, columns: list[int], stated: str | None) -> None:
    """Rewrite the cells like 1.200 in these columns by the decimal mark that is stated, or that the others use."""
    texts = {row[k] for row in sheet.rows for k in columns if isinstance(row[k], str) and not row[k].isdigit()}
    doubtful = {text for text in texts if numbers.is_doubtful(text)}
    if not doubtful:
        return
    marks = {stated} if stated else numbers.decimal_marks(texts)
    if not marks and sheet.decimal and all(sheet.decimal in text for text in doubtful):
        marks = {sheet.decimal}
    for number, row in zip(sheet.numbers, sheet.rows, strict=True):
        for k in (k for k in columns if row[k] in doubtful):
            if len(marks) != 1:
                raise InputError(
                    f'{sheet.origin}, row {number}, field "{sheet.header[k]}": in "{row[k]}" the mark may be a decimal '
                    'one or group thousands.\nWrite the number without grouping, or state decimal = "," or "." '
                    "beside the path in the project file."
                )
            row[k] = numbers.settle(row[k], next(iter(marks)))
