"""Keeping users' text from being taken for a formula."""

import re

_GUARDED = re.compile(r"'\s*[=+\-@]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def as_text(cell: str) -> str:
    """Return a cell that no spreadsheet takes for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguarded(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if _GUARDED.match(cell) else cell
