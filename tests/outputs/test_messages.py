"""A German report has every message of a run in German."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest

import noisemap
from noisemap.outputs.report.messages import catalogue, translate

PACKAGE = Path(noisemap.__file__).parent
NOT_OF_A_RUN = re.compile(r"discovery|osm|verbs/(init|window|ceiling|listen)")
SAYING = re.compile(r"\.(warn|report_repair|report_unused|(warnings|repairs)\.append)$|^notes\.append$")


def template(node, function):
    if isinstance(node, ast.Name):
        assigned = [one for one in ast.walk(function) if isinstance(one, ast.Assign)]
        values = [one.value for one in assigned if ast.unparse(one.targets[0]) == node.id]
        return template(values[0], function) if len(values) == 1 else None
    if isinstance(node, ast.JoinedStr):
        return "".join(one.value if isinstance(one, ast.Constant) else "{}" for one in node.values)
    return node.value if isinstance(node, ast.Constant) else None


def messages_in_the_code():
    for file in PACKAGE.rglob("*.py"):
        if NOT_OF_A_RUN.search(file.relative_to(PACKAGE).as_posix()):
            continue
        for function in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            for call in ast.walk(function) if isinstance(function, ast.FunctionDef) else ():
                if isinstance(call, ast.Call) and call.args and SAYING.search(ast.unparse(call.func)):
                    yield template(call.args[-1], function)


def test_every_message_in_the_code_has_its_german():
    found = set(filter(None, messages_in_the_code()))
    assert len(found) > 150
    assert [one for one in found - set(catalogue("de")) - {"{}: {}."} if translate(one, "de") is None] == []


def test_the_german_has_each_value_of_the_english():
    for english, german in catalogue("de").items():
        used = sorted(int(name) for _, name, _, _ in Formatter().parse(german) if name is not None)
        assert used == list(range(english.count("{}"))), english


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            'a.gpkg, feature day, field "height": empty, so 0.5 m is taken (also in 2 more features).',
            "a.gpkg, Objekt day, Feld „height“: leer; angesetzt sind 0,5 m (auch bei 2 weiteren Objekten).",
        ),
        (
            "dem.tif: 1,200 cells have no altitude and are filled from their rim.",
            "dem.tif: 1.200 Zellen haben keine Höhe und sind vom Rand her gefüllt.",
        ),
        (
            "a.gpkg, feature {0}: a: b: in a tunnel, so it is silent.",
            "a.gpkg, Objekt {0}: a: b: im Tunnel und daher stumm.",
        ),
        ("a.gpkg, feature 1: something that a later version says.", None),
        ("a; " * 5000, None),
    ],
    ids=["names stay", "numbers", "odd ids", "unknown", "endless"],
)
def test_a_message(english, german):
    assert translate(english, "de") == german
