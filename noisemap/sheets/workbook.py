"""The rows of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from noisemap.errors import InputError

MOST_UNPACKED = 300_000_000  # bytes
MOST_ROWS = 1_048_576  # as in Excel
_MOST_VISITED = 40_000_000  # cells, empty ones too
_MOST_MERGED = 1000  # columns
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_HIDDEN = re.compile(rb"<(?:\w+:)?row [^<>]{0,500}?hidden=.(?:1|true)[^<>]{0,500}(?<!/)>")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}[0-9]+:[A-Z]{1,3}[0-9]+)""")

Row = tuple[int, list[Any]]  # its number in the file, and its cells


@contextmanager
def reading(origin: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries let through whatever a damaged file causes
        cause = str(error).partition("\n")[0][:100] or type(error).__name__
        raise InputError(
            f"{origin}: cannot be read as a workbook ({cause}). Save it as .xlsx without a password, or as CSV."
        ) from None


def _transitional(data: bytes, origin: str) -> bytes:
    """Return the workbook in the usual namespaces: openpyxl does not know those of Excel's "Strict" form."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            raise InputError(f"{origin}: unpacks to more than the {MOST_UNPACKED / 1e6:g} MB allowed. Save it as CSV.")
        if "xl/workbook.xml" not in archive.namelist() or not _STRICT.search(archive.read("xl/workbook.xml")):
            return data
        with zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return result.getvalue()


def _open(data: bytes, values: bool) -> Any:
    import openpyxl  # noqa: PLC0415 (slow to import; with defusedxml installed it expands no entities)

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return book


def _filled(book: Any) -> list[str]:
    def has_cells(sheet: Any) -> bool:
        return any(cell is not None for row in sheet.iter_rows(max_row=200, values_only=True) for cell in row)

    return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible" and has_cells(sheet)]


def sheet_names(data: bytes, origin: str) -> list[str]:
    with reading(origin):
        return _filled(_open(_transitional(data, origin), True))


def choose_sheet(names: list[str], filled: list[str], wanted: str | None, origin: str) -> str:
    chosen = [name for name in names if name.lower() == wanted.lower()] if wanted else filled
    if len(chosen) != 1:
        problem = f'has no sheet "{wanted}"' if wanted else "holds several sheets" if filled else "is empty"
        raise InputError(f'{origin}: {problem}. Set layer = "..." beside its path, to one of: {", ".join(filled)}.')
    return chosen[0]


def percent(value: float, number_format: str) -> Any:
    """What a spreadsheet shows as 5 % is stored as 0.05."""
    return f"{100 * value:.10f} %" if "%" in number_format.replace('"%"', "").replace("\\%", "") else value


def workbook_rows(data: bytes, origin: str, wanted: str | None, doubts: list[str]) -> tuple[str, Iterator[Row]]:
    """Return how messages name the sheet, and its rows with their numbers."""
    with reading(origin):
        book = _open(data := _transitional(data, origin), True)
        chosen = choose_sheet(book.sheetnames, _filled(book), wanted, origin)
        sheets = book[chosen], _open(data, False)[chosen]
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            text = archive.read(sheets[0]._worksheet_path)
        merged, hidden = _merged_ranges(text), len(_HIDDEN.findall(text))
    origin += f', sheet "{chosen}"' if len(book.sheetnames) > 1 else ""
    doubts += [hidden_doubt(origin, hidden)] * bool(hidden)
    return origin, spread(_rows(*sheets, origin), merged)


def hidden_doubt(origin: str, count: int) -> str:
    return f"{origin}: rows that are hidden or filtered out are read too ({count:,}). Delete those that are not meant."


def _merged_ranges(sheet: bytes) -> list[tuple[int, ...]]:
    """Return the first and last column and row of each, from 1. openpyxl gives them only if it loads every cell."""
    from openpyxl.utils import range_boundaries  # noqa: PLC0415

    return [range_boundaries(found.decode()) for found in _MERGED.findall(sheet)]


def spread(rows: Iterator[Row], merged: list[tuple[int, ...]]) -> Iterator[Row]:
    """Give a merged cell's value to the rows that it spans. Only numbers go sideways: text there is a heading."""
    waiting = sorted(merged, key=lambda one: -one[1])
    spanning: dict[int, tuple[Any, int]] = {}  # the value and its last row, by column
    for number, row in rows:
        while waiting and waiting[-1][1] <= number:
            left, _, right, bottom = waiting.pop()
            value = row[left - 1] if left <= len(row) else None
            last = min(right, _MOST_MERGED) if isinstance(value, int | float) else left
            spanning |= dict.fromkeys(range(left - 1, last), (value, bottom))
        spanning = {column: one for column, one in spanning.items() if one[1] >= number and one[0] is not None}
        if any(cell is not None for cell in row):  # else it only makes the row above taller
            row += [None] * (max(spanning, default=-1) + 1 - len(row))
            row = [spanning[column][0] if column in spanning else cell for column, cell in enumerate(row)]
        yield number, row


def _rows(values: Any, formulas: Any, origin: str) -> Iterator[Row]:
    rows, visited = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=False), 0
    for number in range(1, MOST_ROWS + 2):
        with reading(origin):
            cells, written = next(rows, (None, ()))
            if cells is None:
                return
            row = [_value(cell, formula) for cell, formula in zip(cells, written, strict=False)]
        if (visited := visited + len(row)) > _MOST_VISITED:
            break
        yield number, row
    raise InputError(f"{origin}: has more rows or cells than are allowed. Copy the table to a new workbook.")


def _value(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None and formula is not None and cell.data_type != "str":
        return "a formula that Excel has not computed"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return percent(value, cell.number_format or "")
    return None if value is None else str(value).strip() or None
