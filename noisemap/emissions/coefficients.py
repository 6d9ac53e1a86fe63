"""A table of coefficients: one of ours, or a user's own as a spreadsheet saves it."""

import math
from functools import cache
from pathlib import Path

from noisemap.errors import InputError
from noisemap.sheets.numbers import parse_number
from noisemap.sheets.rows import read_sheet, settle_marks, split_heading

BUILT_IN = Path(__file__).parent / "data"


def folder_of(coefficients: str | Path, kind: str) -> tuple[Path, str | None]:
    """Return the folder and the edition of "eu-2021", "eu-2015" or a folder, which may have one for each kind."""
    if isinstance(coefficients, str):
        return BUILT_IN / kind, coefficients.removeprefix("eu-")
    if not coefficients.is_dir():
        raise InputError(f'[method] coefficients: {coefficients} is no folder. Give one, or "eu-2021" or "eu-2015".')
    return coefficients / kind if (coefficients / kind).is_dir() else coefficients, None


def _read_rows(path: Path, key: str) -> list[dict[str, str]]:
    sheet = read_sheet(path, lambda heading: split_heading(heading)[0] == key)
    names = [split_heading(heading)[0] for heading in sheet.header]
    settle_marks(sheet, [k for k, name in enumerate(names) if name != "description"], None)
    return [
        {name: "" if cell is None else str(cell) for name, cell in zip(names, row, strict=True)} for row in sheet.rows
    ]


_built_in_rows = cache(_read_rows)


class CoefficientTable:
    """Rows of text by column name, in lower case."""

    def __init__(self, path: Path, edition: str | None, key: str) -> None:
        """key : a column that it must have. A workbook of the same name may stand in for the CSV file."""
        self.path = path if path.exists() or not path.with_suffix(".xlsx").exists() else path.with_suffix(".xlsx")
        if not self.path.exists():
            raise InputError(f"{path}: cannot be read, as there is no such file.\nLay the folder out like {BUILT_IN}.")
        rows = (_built_in_rows if self.path.is_relative_to(BUILT_IN) else _read_rows)(self.path, key)
        editions = sorted({row["edition"] for row in rows if row.get("edition")} - {"both"})
        if edition is None and len(editions) > 1:
            raise InputError(f'{path}, field "edition": holds {" and ".join(editions)}. Keep the rows of one edition.')
        self.rows = [row for row in rows if edition is None or (row.get("edition") or "both") in (edition, "both")]

    def names(self, key: str, needed: bool = True) -> list[str]:
        if needed and not self.rows:
            raise InputError(f"{self.path}: has no rows.\nCompare with {BUILT_IN}.")
        return list(dict.fromkeys(row[key] for row in self.rows))

    def row(self, key: dict[str, str]) -> dict[str, str]:
        rows = [row for row in self.rows if all(row.get(name, "").lower() == one.lower() for name, one in key.items())]
        if len(rows) != 1:
            raise InputError(
                f"{self.path}: {len(rows)} rows for {_label(key)}, where one is needed.\nCompare with {BUILT_IN}."
            )
        return rows[0]

    def numbers(self, key: dict[str, str], columns: list[str], empty: list[float] | None = None) -> list[float]:
        """Return some cells of the one row with that key; `empty` is what empty ones stand for."""
        row = self.row(key)
        return [self.number(row, column, _label(key), empty[k] if empty else None) for k, column in enumerate(columns)]

    def number(self, row: dict[str, str], column: str, label: str, empty: float | None = None) -> float:
        cell = row.get(column.lower(), "")
        value = empty if empty is not None and not cell else parse_number(cell, "plain")
        if math.isnan(value):
            raise InputError(f'{self.path}, row for {label}, field "{column}": "{cell}" is not a number. Correct it.')
        return value


def _label(key: dict[str, str]) -> str:
    return ", ".join(f"{name} {value}" for name, value in key.items())
