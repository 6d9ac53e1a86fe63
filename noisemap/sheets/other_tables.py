"""The rows of the older and rarer tables: .xls, .ods and .dbf."""

import io
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noisemap.disk.gdal_names import readable_name
from noisemap.errors import InputError
from noisemap.sheets.workbook import MOST_UNPACKED, Row, choose_sheet, hidden_doubt, percent, reading, spread

_MOST_CELLS = 20_000_000
_PERCENT = re.compile(
    rb"<table:table-cell\b([^<>]{0,2000}?office:value-type=.percentage.[^<>]{0,2000}?)(?:/>|>.{0,2000}?</table:table-cell>)",
    re.DOTALL,
)


def is_ods(data: bytes) -> bool:
    return b"opendocument.spreadsheet" in data[:200]


def xls_rows(data: bytes, origin: str, wanted: str | None, doubts: list[str]) -> tuple[str, Iterator[Row]]:
    import xlrd  # noqa: PLC0415

    with reading(origin):
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
        filled = [sheet.name for sheet in book.sheets() if sheet.visibility == 0 and sheet.nrows]
        sheet = book.sheet_by_name(choose_sheet(book.sheet_names(), filled, wanted, origin))

        def value(cell: Any) -> Any:
            if cell.ctype == xlrd.XL_CELL_NUMBER:
                return percent(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)
            if cell.ctype == xlrd.XL_CELL_DATE:
                return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
            if cell.ctype == xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value)).lower()
            return (
                xlrd.error_text_from_code[cell.value]
                if cell.ctype == xlrd.XL_CELL_ERROR
                else cell.value.strip() or None
            )

        rows = [(k + 1, [value(cell) for cell in sheet.row(k)]) for k in range(sheet.nrows)]
    if hidden := sum(bool(row.hidden) for row in sheet.rowinfo_map.values()):
        doubts.append(hidden_doubt(origin, hidden))
    merged: list[tuple[int, ...]] = [
        (left + 1, top + 1, right, bottom) for top, bottom, left, right in sheet.merged_cells
    ]
    return origin + f', sheet "{sheet.name}"' * (book.nsheets > 1), spread(iter(rows), merged)


def ods_rows(data: bytes, origin: str, wanted: str | None, doubts: list[str]) -> tuple[str, Iterator[Row]]:
    import pyogrio  # noqa: PLC0415

    with reading(origin), tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if archive.getinfo("content.xml").file_size > MOST_UNPACKED:
                raise InputError(
                    f"{origin}: unpacks to more than the {MOST_UNPACKED / 1e6:g} MB allowed. Save it as CSV."
                )
            content = archive.read("content.xml")
        if b"<!DOCTYPE" in content:
            raise ValueError("it has a DOCTYPE")
        if re.search(rb"table:number-rows-spanned=.(?!1\D)", content):
            doubts.append(
                f"{origin}: a cell that is merged over several rows counts for the first alone. Save it as .xlsx."
            )
        if hidden := len(re.findall(rb"<table:table-row [^<>]{0,500}?visibility=.(?:collapse|filter)", content)):
            doubts.append(hidden_doubt(origin, hidden))
        file = Path(folder, "table.ods")
        with zipfile.ZipFile(file, "w") as copy:  # GDAL would give 5 % as 0.05
            copy.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            copy.writestr("content.xml", _PERCENT.sub(_as_text, content))
        with readable_name(file, [file]) as name:
            sheets = [str(sheet) for sheet, _ in pyogrio.list_layers(name)]
            options = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING"}
            filled = [one for one in sheets if pyogrio.read_info(name, layer=one, **options)["features"]]
            sheet = choose_sheet(sheets, filled, wanted, origin)
            table = _by_gdal(name, origin, layer=sheet, **options)
    return origin + f', sheet "{sheet}"' * (len(sheets) > 1), _rows_of(table, [int(one) for one in table.index])


def _as_text(cell: re.Match[bytes]) -> bytes:
    value = re.search(rb"office:value=.([^\"']*)", cell[1])
    repeats = re.search(rb" table:number-columns-repeated=.\d+.", cell[1])
    text = percent(float(value[1]), "%").encode() if value else b""
    return b'<table:table-cell%b office:value-type="string"><text:p>%b</text:p></table:table-cell>' % (
        repeats[0] if repeats else b"",
        text,
    )


def dbf_rows(path: Path, encoding: str | None) -> Iterator[Row]:
    files = [path, *(one for one in map(path.with_suffix, (".cpg", ".CPG")) if one.is_file())]
    with reading(path.name), readable_name(path, files) as name:
        with path.open("rb") as file:
            start = file.read(12)
        count, header, width = (int.from_bytes(start[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
        if start[:1] not in b"\x03\x04\x05\x30\x31\x83\x8b\xf5" or header + count * max(width, 1) > path.stat().st_size:
            raise ValueError("it is no dBase table, or is cut short")
        table = _by_gdal(name, path.name, **({"encoding": encoding} if encoding else {}))
    yield 1, list(table.columns)
    yield from _rows_of(table, [int(one) + 2 for one in table.index])


def _by_gdal(name: Any, origin: str, **options: Any) -> Any:
    import pyogrio  # noqa: PLC0415

    info = pyogrio.read_info(name, **options)
    if info["features"] * len(info["fields"]) > _MOST_CELLS:
        raise InputError(f"{origin}: more than the {_MOST_CELLS:,} cells allowed. Save it as a GeoPackage.")
    return pyogrio.read_dataframe(name, read_geometry=False, fid_as_index=True, **options)


def _rows_of(table: Any, numbers: list[int]) -> Iterator[Row]:
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    for number, row in zip(numbers, cells, strict=True):
        yield (
            number,
            [cell if cell is None or isinstance(cell, int | float) else str(cell).strip() or None for cell in row],
        )
