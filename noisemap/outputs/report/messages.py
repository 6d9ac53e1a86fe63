"""Warnings, errors and notices in another language. They are made in English, by any release, and matched to templates.

A template has {} for each value. Its translation has {0}, {1} … for them, as they are, or with a letter:
n  a number;  t  a phrase that must be translated too;  r  one that may be;  a  names joined by "and";
j  names whose joining words are translated;  c  one word, one number or a cell in quotes, and nothing longer
"""

import json
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from string import Formatter

from noisemap import methods

MARKS = {"en": str.maketrans("-", "−"), "de": str.maketrans(",.-", ".,−")}  # of numbers
_MOST_PARTS = 40  # the search grows steeply with them
_JOINING = {"de": {" and ": " und ", " or ": " oder ", " as ": " als "}}
# The names of files and tables have English of their own, and can be any value of any template.
_WITHIN_NAMES = {
    "de": (
        (r"^Project(?=: )", "Projekt"),
        (r"(?<=\]\]) number (?=\d)", " Nummer "),
        (r', layer "([^"]*)"', r", Layer „\1“"),
        (r', sheet "([^"]*)"', r", Blatt „\1“"),
        (r"(\.\w+|“|Frame\)) with (?=[^:]+\.\w)", r"\1 mit "),
        (r" and 1 more tile\b", " und 1 weitere Kachel"),
        (r" and (\d+) more tiles\b", r" und \1 weitere Kacheln"),
        (r" and (\d+) more\b", r" und \1 weitere"),
    )
}


@cache
def catalogue(language: str) -> dict[str, str]:
    """Return the templates, the most specific first. Each method has its own."""
    here, of_methods = Path(__file__).parent, Path(methods.__file__).parent
    names = (f"errors.{language}.json", f"messages.{language}.json")
    files = [file for name in names for file in (*here.glob(name), *sorted(of_methods.glob(f"*/{name}")))]
    found = {key: one for file in files for key, one in json.loads(file.read_text(encoding="utf-8")).items()}
    return dict(sorted(found.items(), key=lambda entry: -len(entry[0].replace("{}", ""))))


@cache
def _templates(language: str) -> list[tuple[str, list[str], str]]:
    """Return each one's longest fixed part, which rules out most at a glance, all of them, and its translation."""
    split = [(template.split("{}"), translation) for template, translation in catalogue(language).items()]
    return [(max(fixed, key=len), fixed, translation) for fixed, translation in split]


def in_language(message: str, language: str) -> str:
    """Translate a message line by line. A line that is unknown stays in English."""
    if language not in _JOINING:
        return message
    return re.sub(r"\S(?:.*\S)?", lambda line: _line(line[0], language), message)


def _line(text: str, language: str) -> str:
    try:
        return translate(text, language) or text
    except RecursionError:  # as from a cell of hundreds of full stops
        return text


@lru_cache(maxsize=10_000)
def translate(message: str, language: str) -> str | None:
    """Return None unless all of it is known."""
    if language == "en" or not message:
        return message
    if len(message) > 2000 or sum(map(message.count, (": ", "; "))) > _MOST_PARTS:
        return None
    for longest, fixed, translation in _templates(language):
        if message.endswith(".") and not fixed[-1] and not translation.endswith("}"):
            continue  # the full stop would go with the last value, into the middle
        if longest in message and all(part in message for part in fixed):
            for values in _values(message, fixed):
                if (text := _filled(translation, values, language)) is not None:
                    return _with_names(text, language)
    return None


def _values(text: str, fixed: list[str]) -> Iterator[list[str]]:
    """Yield each way to read the text as the fixed parts with values between them."""
    if not (text.startswith(fixed[0]) and text.endswith(fixed[-1])):
        return
    rest = text[len(fixed[0]) :]
    if len(fixed) == 1:
        yield from [[]] * (not rest)
        return
    if len(fixed) == 2:
        yield from [[rest.removesuffix(fixed[1])]] * rest.endswith(fixed[1])
        return
    end = rest.find(fixed[1])
    while end >= 0:
        yield from ([rest[:end], *others] for others in _values(rest[end:], fixed[1:]))
        end = rest.find(fixed[1], end + 1)


def _filled(translation: str, values: list[str], language: str) -> str | None:
    text = ""
    for fixed, number, kind, _ in Formatter().parse(translation):
        value = values[int(number)] if number else ""
        if kind == "n":
            value = value.translate(MARKS[language])
        elif kind == "a":
            value = value.replace(" and ", ", ")
        elif kind == "j":
            for english, word in _JOINING[language].items():
                value = value.replace(english, word)
        elif kind == "c":
            if (cell := _cell(value, language)) is None:
                return None
            value = cell
        elif kind:
            if (phrase := translate(value, language)) is None and kind == "t":
                return None
            value = phrase or value
        text += fixed + value
    return text


def _cell(value: str, language: str) -> str | None:
    """None for more than a cell, or a template that begins with one would take all before it for its value."""
    if re.fullmatch(r'".*"', value):
        return f"„{value[1:-1]}“"
    if re.fullmatch(r"[-+]?[\d.,]+", value):
        return value.translate(MARKS[language])
    return None if " " in value else value


def _with_names(text: str, language: str) -> str:
    for pattern, replacement in _WITHIN_NAMES[language]:
        text = re.sub(pattern, replacement, text)
    return text
