"""Translations, as JSON beside this file: the plugin repository takes no compiled files."""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path

_language = "en"


def speak(locale: str) -> None:
    """The language is handed in, so that what only translates needs no QGIS."""
    global _language
    _language = locale[:2]


def language() -> str:
    return _language


@lru_cache(maxsize=None)
def _catalogue(code: str) -> dict[str, str]:
    file = Path(__file__).with_name(f"{code}.json")
    return json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}


def tr(text: str, **values: object) -> str:
    return _catalogue(language()).get(text, text).format(**values)
