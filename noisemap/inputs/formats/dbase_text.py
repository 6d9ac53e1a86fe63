"""The text in a Shapefile, which often does not say its encoding, or says it wrongly."""

import codecs
from contextlib import suppress
from typing import Any

import pandas as pd

from noisemap.project.notes import Notes
from noisemap.sheets.text import code_page_doubt


def _as_utf8(text: str) -> str | None:
    """Return what the text is if its bytes were UTF-8. A field's width may have cut its last letter in two."""
    for code_page in ("latin-1", "cp1252"):
        with suppress(UnicodeError):
            return codecs.getincrementaldecoder("utf-8")().decode(text.encode(code_page))
    return None


def mend_text(data: Any, origin: str, is_guessed: bool, notes: Notes) -> Any:
    """Return the layer with UTF-8 that was taken for a western code page read anew."""
    names = [
        name for name in data.columns if name != data.geometry.name and not pd.api.types.is_numeric_dtype(data[name])
    ]
    texts = [*data.columns, *(cell for name in names for cell in data[name].unique())]
    mended = {text: _as_utf8(text) for text in texts if isinstance(text, str) and not text.isascii()}
    letters = [text for text in mended.values() if text and not text.isascii()]
    if letters and None not in mended.values():
        notes.repairs.append(
            f'{origin}: its text is UTF-8 and does not say so. It is read so, as in "{letters[0][:30]}".'
        )
        changed = {name: data[name].map(lambda cell: mended.get(cell, cell)) for name in names}
        return data.assign(**changed).rename(columns=mended)
    if mended and is_guessed:
        notes.warnings.append(code_page_doubt(origin, next(iter(mended))[:30]))
    return data
