"""From bytes to text."""

import codecs
from collections.abc import Callable

from noisemap.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if marked is None and max(even, odd) > len(start[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return marked


def decode(data: bytes, origin: str, stated: str | None, guessed: Callable[[str], None]) -> str:
    """Return a file's text. `guessed` is told the first word that depends on a guess of the code page."""
    encoding = marked_encoding(data) or stated
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{origin}: encoding = "{stated}" is unknown. Write it as "cp1252" or "utf-8".') from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{origin}: is not the {encoding} text that it is said to be. Save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
        at = next(k for k, letter in enumerate(text) if not letter.isascii())
        guessed(" ".join(text[max(at - 10, 0) : at + 10].split()))
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in text:
        raise InputError(f"{origin}: is no text file. Save it as UTF-8 text.")
    return text


def code_page_doubt(origin: str, sample: str) -> str:
    return (
        f'{origin}: not UTF-8, so it is read as Windows-1252, which gives "{sample}". If that is wrong, save '
        'it as UTF-8 or state its code page, such as encoding = "cp1250".'
    )
