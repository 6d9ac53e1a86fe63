"""A run's messages in another language. They are recorded in English, by any release, and matched to templates.

A template has {} for each value. Its translation has {0}, {1} … for them, as they are, or with a letter:
n  a number;  t  a phrase that must be translated too;  r  one that may be;  a  names joined by "and"
"""

import json
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from string import Formatter

from noisemap import methods

MARKS = {"en": str.maketrans("-", "−"), "de": str.maketrans(",.-", ".,−")}  # of numbers
_MOST_PARTS = 40  # the search grows steeply with them


@cache
def catalogue(language: str) -> dict[str, str]:
    """Return the templates, the most specific first. Each method has its own."""
    name = f"messages.{language}.json"
    files = [*Path(__file__).parent.glob(name), *Path(methods.__file__).parent.glob(f"*/{name}")]
    found = {key: one for file in files for key, one in json.loads(file.read_text(encoding="utf-8")).items()}
    return dict(sorted(found.items(), key=lambda entry: -len(entry[0].replace("{}", ""))))


@lru_cache(maxsize=10_000)
def translate(message: str, language: str) -> str | None:
    """Return None unless all of it is known."""
    if language == "en" or not message:
        return message
    if len(message) > 2000 or sum(map(message.count, (": ", "; "))) > _MOST_PARTS:
        return None
    for template, translation in catalogue(language).items():
        for values in _values(message, template.split("{}")):
            if (text := _filled(translation, values, language)) is not None:
                return text
    return None


def _values(text: str, fixed: list[str]) -> Iterator[list[str]]:
    """Yield each way to read the text as the fixed parts with values between them."""
    if not (text.startswith(fixed[0]) and text.endswith(fixed[-1])):
        return
    rest = text[len(fixed[0]) :]
    if len(fixed) == 1:
        yield from [[]] * (not rest)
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
        elif kind:
            if (phrase := translate(value, language)) is None and kind == "t":
                return None
            value = phrase or value
        text += fixed + value
    return text
