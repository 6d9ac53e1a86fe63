"""The limits that the user holds the receivers against."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.periods import INDICATORS
from noisemap.errors import InputError
from noisemap.inputs.formats.tables import key_of, read_sheet_as
from noisemap.project.notes import Notes
from noisemap.project.schema import SheetTable
from noisemap.sheets.numbers import parse_number


class Limits(NamedTuple):
    levels: pd.DataFrame  # dB(A) by receiver and indicator, NaN for none
    unchecked: list[str]  # indicators that the file has limits for, but the run no levels


def read_limits(ids: pd.Series, indicators: list[str], general: list[str], file: Path | None) -> Limits:
    """A row of the file comes before a general limit."""
    unchecked = []
    limits, known = pd.DataFrame(np.nan, ids.index, indicators), {name.lower(): name for name in indicators}
    for text in general:
        name, _, value = text.partition("=")
        if name.strip().lower() not in known or not 0 <= parse_number(value, "dB(A)") <= 140:
            raise InputError(f"--limit {text}: write it as Lnight=49, with one of {', '.join(indicators)}.")
        limits[known[name.strip().lower()]] = parse_number(value, "dB(A)")
    if file is not None:
        table = read_sheet_as(SheetTable(path=file), "limits", "--limits", Notes())
        names, rows = (
            table.texts("id"),
            {key_of(one): k for k, one in enumerate(ids)} | {str(one): k for k, one in enumerate(ids)},
        )
        row = np.array([rows.get(name, rows.get(key_of(name), -1)) for name in names], int)
        table.refuse(row < 0, "id", "{} is no receiver of this run", "Use the ids of receivers.csv.", names)
        table.refuse(
            pd.Index(row).duplicated(), "id", "{} is there more than once", "Give each receiver one row.", names
        )
        if not any(table.has(name) for name in known):
            raise InputError(f"{table.origin}: has no column of limits. Name one of {', '.join(indicators)}.")
        for name in INDICATORS:
            if name in indicators:
                values = table.numbers(name.lower())
                limits.loc[row[~np.isnan(values)], name] = values[~np.isnan(values)]
            elif table.is_filled(name.lower()).any():
                unchecked.append(name)
    return Limits(limits, unchecked)
