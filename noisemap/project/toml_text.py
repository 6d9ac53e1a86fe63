"""TOML as Notepad saves it, and as we write it."""

import json
import re
import tomllib
from typing import Any

_TOKEN = re.compile(r'''#[^\n]*|"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|'[^'\n]*'|("[^"\n]*\\"(?=[ \t]*(?:[,\]}]|#[^"\n]*$|$))|"(?:[^"\\\n]|\\.)*")''', re.MULTILINE)  # fmt: skip  # noqa: E501
_MEANT_ESCAPES = re.compile(r'"(?:[^\\]|\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*"')


def loads(text: str) -> dict[str, Any]:
    r"""Parse TOML in which a path may be written "data\new.shp", where \n is no new line."""

    def literal(token: re.Match[str]) -> str:
        if token[1] is None or (_MEANT_ESCAPES.fullmatch(token[1]) and not re.search(r'[^\\]\\"$', token[1])):
            return token[0]
        return token[1].replace("\\", "\\\\")

    text = re.sub(r"\r\n?", "\n", text)
    try:
        return tomllib.loads(_TOKEN.sub(literal, text))
    except tomllib.TOMLDecodeError as error:
        try:
            return tomllib.loads(text)  # a quotation mark within a text can look like the end of a folder's path
        except tomllib.TOMLDecodeError:
            raise error from None


def quoted(text: str) -> str:
    """Return a TOML string that `loads` reads back as it is."""
    plain = json.dumps(text.replace("\\", "\0"), ensure_ascii=False).replace("\x7f", "\\u007f")
    for short, code in (("n", "0a"), ("t", "09"), ("r", "0d"), ("b", "08"), ("f", "0c"), ('"', "22")):
        plain = plain.replace(f"\\{short}", f"\\u00{code}")
    return plain.replace("\\u0000", "\\\\")


def comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
