"""The engine's messages speak of a project file. In QGIS they are to name the layer and the control."""

from __future__ import annotations

import re

from ..i18n import tr

_BRACES = r" = \{ *(.*?) *\}"


def _controls() -> dict[str, str]:
    return {
        "max_distance": tr("Range"),
        "reflection_order": tr("Reflections"),
        "target_error": tr("Accuracy"),
        "grid": tr("Extent"),
        "isophones": tr("Further settings"),
        "method": tr("Method"),
        "facades": tr("Facade points"),
        "windows": tr("Facades, people and windows"),
        "rating": tr("Rule"),
    }


def in_the_panels_terms(text: str, layers: dict[str, str]) -> str:
    """layers : their names, by the heading of their table"""
    fields, controls = tr("Fields"), _controls()
    readings = {"absolute": tr("altitudes"), "relative": tr("heights above the ground")}
    headings = "|".join(map(re.escape, sorted(layers, key=len, reverse=True))) or "(?!)"
    rules = {
        headings: lambda found: f"“{layers[found[0]]}”",
        r"\[\[sources\]\]": lambda _: f"“{fields}”",
        "defaults" + _BRACES: lambda found: f"{fields} ▸ {tr('Where empty')} ({found[1]})",
        "fields" + _BRACES: lambda found: f"{fields} ▸ {tr('Field')} ({found[1]})",
        "split" + _BRACES: lambda found: f"{tr('Shares of the daily traffic')} ({found[1]})",
        r'\bz = "(absolute|relative)"': lambda found: f"{fields} ▸ Z: {readings[found[1]]}",
        r"(?:\[method\] )?\b(max_distance|reflection_order|target_error)\b": lambda found: f"“{controls[found[1]]}”",
        r"\[(\w+)\] (\w+) = ": lambda found: f"“{tr('Further settings')}”: {found[1]}.{found[2]} = ",
        r"\[(grid|method|facades|windows|rating)\]": lambda found: f"“{controls[found[1]]}”",
        r"\[(exposure|atmosphere|periods|design|isophones)\]": lambda found: f"“{tr('Further settings')}” ({found[1]})",
    }

    def replaced(found: re.Match[str]) -> str:
        return next(say(own) for rule, say in rules.items() for own in [re.fullmatch(rule, found[0])] if own)

    # In one pass, so that a layer's name is never taken for advice.
    return re.sub("|".join(f"(?:{rule})" for rule in rules), replaced, text)
