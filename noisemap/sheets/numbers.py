"""Numbers as people type them: with either decimal mark, grouped, and with a unit."""

import math
import re
from collections.abc import Iterable

from noisemap.errors import present

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_CELL = re.compile(r"'?([+-]?) ?([0-9.,](?:[0-9., ']{0,40}[0-9.,])?)([eE][+-]?[0-9]{1,3})? ?(.{0,20})")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # a thousand times more under one convention than the other
_FORMS = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([, '])[0-9]{3}(?:\2[0-9]{3})*)(\.[0-9]*)?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([. '])[0-9]{3}(?:\2[0-9]{3})*)(,[0-9]*)?"),
}
_METRES = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_PARTS_OF_A_METRE = {
    name: factor
    for short, prefix, factor in (("dm", "deci", 0.1), ("cm", "centi", 0.01), ("mm", "milli", 0.001))
    for name in (short, *(prefix + word for word in _METRES if word != "m"))
}
# By the first word of the unit that is wanted: what may stand after a number, and what it is multiplied by.
UNITS = {
    "m": _METRES | _PARTS_OF_A_METRE | {"km": 1000.0} | dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    "km/h": {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344},
    "dB": {"db": 1.0, "db(z)": 1.0, "db/m": 1.0, "db/m²": 1.0},
    "dB(A)": {"db": 1.0, "db(a)": 1.0, "dba": 1.0, "db(a)/m": 1.0, "db(a)/m²": 1.0},
    "%": {"%": 1.0},
    "": {"%": 0.01},  # a share
    "h": {"h": 1.0, "std": 1.0, "min": 1 / 60},
    "Hz": {"hz": 1.0, "khz": 1000.0},
    "°C": {"°c": 1.0},
    "°": {"°": 1.0, "deg": 1.0},
    "vehicles/h": {"/h": 1.0, "1/h": 1.0, "veh/h": 1.0, "kfz/h": 1.0},
    "vehicles/d": {"/d": 1.0, "veh/d": 1.0, "kfz/d": 1.0, "kfz/24h": 1.0},
}


def _split(text: str) -> re.Match[str] | None:
    return _CELL.fullmatch(text.translate(_PLAIN).strip())


def unit_factor(given: str, unit: str) -> float | None:
    """Return what a number in the `given` unit is multiplied by; None if that is not a unit of the same thing."""
    return UNITS.get(unit, {}).get(given.lower().replace(" ", "")) if given else 1.0


def parse_number(text: str, unit: str = "", bare: float = 1.0) -> float:
    """Return a cell's value in `unit`, or NaN. In doubt, a mark is the decimal one.

    bare : what a number with no unit of its own is multiplied by
    """
    if (cell := _split(text)) and (factor := unit_factor(cell[4], unit) if cell[4] else bare):
        for mark in ",." if _EITHER.fullmatch(cell[2]) and "," in cell[2] else ".,":
            if (form := _FORMS[mark].fullmatch(cell[2])) and cell[2] != mark:
                whole = form[1].replace(form[2], "") if form[2] else form[1]
                value = float(f"{cell[1]}0{whole}.{(form[3] or '')[1:]}{cell[3] or ''}") * factor
                return value if math.isfinite(value) else math.nan
    return math.nan


def is_doubtful(text: str) -> bool:
    """Whether a cell's mark could be the decimal one, or group thousands."""
    return bool((cell := _split(text)) and not cell[3] and _EITHER.fullmatch(cell[2]))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cells leave no doubt of."""
    marks = set()
    for cell in map(_split, cells):
        fitting = [mark for mark, form in _FORMS.items() if cell and form.fullmatch(cell[2])]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def settle(text: str, decimal: str) -> str:
    """Rewrite a doubtful cell so that it is none."""
    cell = present(_split(text))
    digits = f"{cell[2]}0" if decimal in cell[2] else re.sub("[.,]", "", cell[2])
    return f"{cell[1]}{digits} {cell[4]}".strip()
