"""What GDAL lets pass in a Shapefile: parts that do not belong together, and text of no stated encoding."""

import codecs
from contextlib import suppress
from typing import Any

import pandas as pd

from noisemap.errors import InputError
from noisemap.inputs.formats.archives import READ_ERRORS, Member
from noisemap.project.notes import Notes
from noisemap.sheets.text import code_page_doubt

_SIGNATURE = (9994).to_bytes(4, "big")


def require_whole(files: list[Member]) -> None:
    """GDAL stops at the end of the shortest part, and the other features are lost."""
    by_name = {(one.path.parent, one.name.lower()): one for one in files}
    for (folder, name), shapes in by_name.items():
        index, table = (by_name.get((folder, name.removesuffix(".shp") + end)) for end in (".shx", ".dbf"))
        if shapes.suffix != ".shp" or index is None:
            continue
        count, problem = (index.size - 100) // 8, ""
        if 2 * int.from_bytes(_header(shapes)[24:28], "big") > shapes.size:
            problem = "is cut short"
        elif table and (rows := int.from_bytes(_header(table)[4:8], "little")) != count:
            problem = f"has {count:,} shapes, but its .dbf has {rows:,} rows"
        if problem and _header(shapes).startswith(_SIGNATURE):
            raise InputError(f"{shapes.name}: {problem}. Copy all its files again, or export it anew.")


def _header(member: Member) -> bytes:
    with suppress(*READ_ERRORS), member.open() as file:
        return file.read(32)
    return b""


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
