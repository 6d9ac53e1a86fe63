"""Words, numbers and messages as a report has them."""

import json
import math
import re
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from noisemap.outputs.report.messages import MARKS, translate

_ROOT = r"(?:[A-Za-z]:[\\/]|\\\\|/)"
_FOLDERS = re.compile(rf"(?<![^\s\"(']){_ROOT}(?:[^\s\\/:,;][^\\/:,;\n]*(?<!\s)[\\/])+")
_MOST_DECIMALS = 2


def without_folders(text: str) -> str:
    """Leave of each absolute path its last name. It may be one of another system."""
    return _FOLDERS.sub("", text)


def file_name(text: str) -> str:
    return PureWindowsPath(text).name if re.match(_ROOT, text) else text


class Wording:
    def __init__(self, language: str) -> None:
        self.language = language
        self.words: dict[str, str] = json.loads((Path(__file__).parent / f"{language}.json").read_text("utf-8"))

    def __call__(self, key: str) -> str:
        return self.words[key]

    def number(self, value: Any, decimals: int | None = 1, sign: str = "") -> str:
        """decimals : None for as few as it needs"""
        if pd.isna(value):
            return "–"
        if decimals is None:
            decimals = len(f"{value:.{_MOST_DECIMALS}f}".rstrip("0").partition(".")[2])
        rounded = round(value + math.copysign(1e-7, value), decimals) + 0  # halves go up, as in a rating
        return f"{rounded:{sign if rounded else ''},.{decimals}f}".translate(MARKS[self.language])

    def message(self, text: str) -> tuple[str, str]:
        """Return it with its language. One that is unknown, as of another release, stays English."""
        translated = translate(text := without_folders(text), self.language)
        return (translated, self.language) if translated else (text, "en")
