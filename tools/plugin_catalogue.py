"""Print, as JSON, what the plugin knows of methods, layers and indicators. `qgis_plugin/build.py` puts it into the zip.

It needs only the standard library: a stub stands in for the package `noisemap`, whose `__init__.py` loads the engine.
"""

import csv
import json
import math
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

ENGINE = Path(__file__).resolve().parent.parent / "noisemap"
if __name__ == "__main__":
    sys.modules["noisemap"] = ModuleType("noisemap")
    sys.modules["noisemap"].__path__ = [str(ENGINE)]

from noisemap.acoustics import periods  # noqa: E402
from noisemap.inputs.columns import spellings  # noqa: E402
from noisemap.methods import ATTRIBUTES, DEFAULT_METHOD, METHODS, clues, own_attributes  # noqa: E402
from noisemap.methods.attributes import KINDS, LAYER_KINDS, OF_ANY_LAYER, SOURCE_TYPES, Attribute, Form  # noqa: E402
from noisemap.methods.description import Method  # noqa: E402

_SHAPES = ("Point", "LineString", "Polygon")  # by dimension
_OTHER_LOOKALIKES = {
    ("terrain", "z"): (*clues.LOOKALIKES["height"], "altitude"),
    ("rail", "height"): (),  # there it may well be an altitude, and none is needed
}


def _column(table: Path, name: str) -> list[str]:
    with table.open(encoding="utf-8", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def _choices(name: str, form: Form) -> list[str]:
    return [*form.choices, *(_column(ENGINE / "emissions" / "data" / form.table, name) if form.table else ())]


def _attribute(kind: str, attribute: Attribute, forms: list[Form]) -> dict[str, Any]:
    """forms : the first gives the label, and all give their choices"""
    name, form = attribute.name, forms[0]
    return {
        "name": name,
        "label": form.label,
        "unit": attribute.unit,
        "period": form.period,
        "low": attribute.low if math.isfinite(attribute.low) else None,
        "high": attribute.high if math.isfinite(attribute.high) else None,
        "choices": list(dict.fromkeys(choice for one in forms for choice in _choices(name, one))),
        "usual": form.usual,
        "needed": form.needed,
        "tab": form.tab,
        "types": form.types,
        "band": form.band,
        "lookalikes": _OTHER_LOOKALIKES.get((kind, name), clues.LOOKALIKES.get(name, ())),
    }


def _layer(kind: str) -> dict[str, Any]:
    layer, forms = LAYER_KINDS[kind], dict[str, tuple[Attribute, list[Form]]]()
    for one in (*layer.attributes, *(one for method in METHODS.values() for one in own_attributes(method, kind))):
        if one.form is not None:
            forms.setdefault(one.name, (one, []))[1].append(one.form)
    return {
        "label": layer.label,
        "shapes": [_SHAPES[dimension] for dimension in layer.dimensions],
        "attributes": [_attribute(kind, *pair) for pair in forms.values()],
        "tables": layer.tables,
        "every_attribute": [name for name in ATTRIBUTES[kind] if name not in (one.name for one in OF_ANY_LAYER)],
        "types": {name: [_SHAPES[one] for one in own] for name, own in SOURCE_TYPES.get(kind, {}).items()},
    }


def _method(method: Method) -> dict[str, Any]:
    """Its periods and indicators are those of a project without [periods]."""
    clock = method.clock or periods.USUAL_CLOCK
    indicators = periods.indicators_for(clock, ["Lden"])
    return {
        "label": method.label,
        "periods": clock.spans(),
        "indicators": indicators,
        "reflections": method.reflections,
        "rules": method.rules,
        "sources": list(method.sources),
    }


def _by_rank() -> list[str]:
    ranked: list[str] = []
    while others := set(periods.INDICATORS) - set(ranked):
        ranked.append(periods.main_indicator(others))
    return ranked


def catalogue() -> dict[str, Any]:
    return {
        "methods": {name: _method(method) for name, method in METHODS.items()},
        "default_method": DEFAULT_METHOD,
        "layers": {kind: _layer(kind) for kind, layer in LAYER_KINDS.items() if layer.label},
        "sources": KINDS,
        "telling_fields": {
            kind: sorted({one for name in names for one in (*spellings(name, kind), *clues.LOOKALIKES.get(name, ()))})
            for kind, names in clues.TELLING_FIELDS.items()
        },
        "name_patterns": clues.NAME_PATTERNS,
        "periods": periods.PERIODS,
        "indicators": list(periods.INDICATORS),
        "main_indicators": _by_rank(),
        "night_indicator": periods.NIGHT_INDICATOR,
        "windows": _column(ENGINE / "assessment" / "data" / "window_spectra.csv", "id"),
    }


if __name__ == "__main__":
    print(json.dumps(catalogue(), indent=1, allow_nan=False))
