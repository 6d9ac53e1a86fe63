"""The engine's methods, layers and indicators. `catalogue.json` is made from its descriptions when the zip is built."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Iterable, NamedTuple

from ..i18n import tr

_CATALOGUE = json.loads((Path(__file__).parent.parent / "catalogue.json").read_text(encoding="utf-8"))


class Method(NamedTuple):
    label: str
    periods: dict[str, str]  # their clock hours, unless the project sets others
    indicators: list[str]  # likewise
    reflections: int  # likewise
    rules: list[str]  # of rating, that ask for it
    sources: list[str]


class Attribute(NamedTuple):
    name: str
    label: str  # translated, with its unit and period
    unit: str | None  # None for text
    period: str
    low: float | None
    high: float | None
    choices: list[str]
    usual: Any  # what a newly drawn feature starts with
    needed: bool
    tab: str  # of the form, translated; empty for the first
    types: list[str]  # of source, for which alone it is asked
    band: int  # Hz, or 0
    lookalikes: list[str]


class Role(NamedTuple):
    """The part that a layer plays."""

    label: str
    shapes: list[str]
    attributes: list[Attribute]
    tables: list[tuple[str, str]]  # the key and the label of each file that may go with the layer
    types: dict[str, tuple[str, list[str]]]  # of source: the label of each, and the shapes that it suits
    every_attribute: list[str]  # also those that no form asks for


METHODS = {name: Method(**one) for name, one in _CATALOGUE["methods"].items()}  # in the order of Processing's METHOD
DEFAULT_METHOD: str = _CATALOGUE["default_method"]
SOURCES: tuple[str, ...] = tuple(_CATALOGUE["sources"])
TELLING_FIELDS: dict[str, list[str]] = _CATALOGUE["telling_fields"]  # by role; the first that fits counts
NAME_PATTERNS: dict[str, str] = _CATALOGUE["name_patterns"]  # likewise
PERIODS: list[str] = _CATALOGUE["periods"]
INDICATORS: list[str] = _CATALOGUE["indicators"]
NIGHT_INDICATOR: str = _CATALOGUE["night_indicator"]
WINDOWS: list[str] = _CATALOGUE["windows"]  # whose spectra the engine has
TYPE_FIELD = "given_as"  # in new layers; the engine does not read it


def _attribute(stated: dict[str, Any]) -> Attribute:
    label = ", ".join(tr(text) for text in (stated["label"], stated["unit"]) if text)
    which = tr(stated["period"]) if stated["period"] else f"{stated['band']} Hz" if stated["band"] else ""
    tab = tr(stated["tab"]) if stated["tab"] else ""
    return Attribute(**{**stated, "label": f"{label} ({which})" if which else label, "tab": tab})


def roles() -> dict[str, Role]:
    """Return them in the user's language, and in the order in which layers are stacked."""
    return {
        key: Role(
            tr(layer["label"]),
            layer["shapes"],
            [_attribute(one) for one in layer["attributes"]],
            [(name, tr(label)) for name, label in layer["tables"]],
            {name: (tr(name), shapes) for name, shapes in layer["types"].items()},
            layer["every_attribute"],
        )
        for key, layer in _CATALOGUE["layers"].items()
    }


def main_indicator(available: Iterable[str]) -> str:
    """Return the one that the engine maps beside the night's, or nothing if none is available."""
    names = set(available)
    return next((name for name in _CATALOGUE["main_indicators"] if name in names), "")


def method_for(rule: str, kind: str) -> str | None:
    """Return the method that a rule of rating asks for; of several, the one made for the fewest kinds of source."""
    fitting = [name for name, one in METHODS.items() if rule in one.rules and kind in one.sources]
    return min(fitting, key=lambda name: len(METHODS[name].sources), default=None)
