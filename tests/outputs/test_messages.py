"""Every warning, error and notice has its German."""

import ast
import json
import re
from itertools import product
from pathlib import Path
from string import Formatter

import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.inputs.formats import foreign
from noisemap.methods import ATTRIBUTES
from noisemap.outputs.report.messages import catalogue, in_language, translate
from tests.scenes import industry, layer, points, project, railway, road, route

PACKAGE = Path(noisemap.__file__).parent
NOT_OF_A_RUN = re.compile(r"discovery|osm|verbs/(init|window|ceiling|listen)")
SAYING = re.compile(r"\.(warn|report_repair|report_unused|(warnings|repairs)\.append)$|^notes\.append$")
RAISING = re.compile(r"^(InputError|TooManyPaths|ConnectionError|WriteFailure|ValueError)$|\._error$")
TELLING = re.compile(r"^(log\.(info|warning)|inform|print|_say)$")
# What these return goes into an error or a notice.
WORDING = {"_describe", "_misfit", "_other_spelling", "_roughly", "describe", "describe_work", "nearest", "scope_of"}
# Nothing to translate, or branches that are never taken together.
NO_MESSAGES = {
    "noisemap {}",
    "(dB)",
    "(km/h)",
    "{} meets the minimum requirements:",
    "{} misses the minimum requirements.",
    "{}: . Copy all its files again, or export it anew.",
    '{}: its srsName "{}" is unknown. Under [buildings], set {}.',
}
TOKENS = re.compile(
    r'\[\[?[a-z]+\]\]?|\b(?:defaults|fields|join) = \{|\b\w+ = "[^"\s]*"|\b[a-z]+(?:_[a-z0-9]+)+\b|--[a-z]+'
)
ENGLISH = re.compile(
    r"(?i)\b(the|is|are|it|its|of|and|or|not|no|has|with|under|give|should|must|feature|field|number|more|metres)\b(?!\()"
)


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


def wordings(node, scope):
    """Return each text that an expression can be, with {} for what is no literal text."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.FormattedValue(value=value, format_spec=None):
            return wordings(value, scope)
        case ast.JoinedStr(values=parts):
            return ["".join(one) for one in product(*(wordings(part, scope) for part in parts))]
        case ast.BinOp(op=ast.Add()):
            both = wordings(ast.JoinedStr([node.left, node.right]), scope)
            return ["{}"] if both == ["{}{}"] else both
        case ast.BinOp(op=ast.Mult(), left=ast.Constant(value=str()) | ast.JoinedStr()):
            return ["", *wordings(node.left, scope)]
        case ast.ListComp(elt=each):
            return wordings(each, scope)
        case ast.IfExp():
            return wordings(node.body, scope) + wordings(node.orelse, scope)
        case ast.BoolOp(values=values):
            return [text for one in values for text in wordings(one, scope)]
        case ast.Call(func=ast.Attribute(attr="format", value=ast.Constant(value=text))):
            return [re.sub(r"\{.*?\}", "{}", text)]
        case ast.Name(id=name) if name in scope:
            others = {key: one for key, one in scope.items() if key != name}
            return list(dict.fromkeys(text for one in scope[name] for text in wordings(one, others)))
    return ["{}"]


def assigned_in(nodes):
    scope = {}
    for one in nodes:
        if isinstance(one, ast.Assign):
            target, value = one.targets[0], one.value
            are_several = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
            for name, part in zip(target.elts, value.elts, strict=False) if are_several else [(target, value)]:
                scope.setdefault(ast.unparse(name), []).append(part)
    return scope


def said_by(node, function, scope):
    if isinstance(node, ast.Return) and function.name in WORDING:
        return wordings(node.value, scope)
    if not isinstance(node, ast.Call):
        return []
    name, named = ast.unparse(node.func), {one.arg: one.value for one in node.keywords}
    if name.endswith(".refuse"):
        given = [*node.args[2:4], named.get("problem"), named.get("remedy")]
    elif RAISING.search(name) or TELLING.search(name):
        given = node.args
    else:  # of an example such as "8 (metres)", only the meaning is text
        given = [*node.args[2:3] * name.endswith((".require", "require_height")), named.get("example")]
        return [text.partition(" ")[2] for one in given for text in wordings(one, scope)]
    return [text for one in given for text in wordings(one, scope)]


def errors_in_the_code():
    """Yield each line of an error or a notice, and the file that has it."""
    for file in sorted(PACKAGE.rglob("*.py")):
        if file.parent.name == "verification":
            continue
        module = ast.parse(file.read_text(encoding="utf-8"))
        for function in (one for one in ast.walk(module) if isinstance(one, ast.FunctionDef)):
            scope = assigned_in(module.body) | assigned_in(ast.walk(function))
            scope |= {one.arg: [one] for one in function.args.args}  # what a caller gives is no literal text
            for text in (text for node in ast.walk(function) for text in said_by(node, function, scope)):
                lines = [line.strip() for line in text.split("\n") if re.search("[a-z]{2}", line)]
                yield from ((line, file.relative_to(PACKAGE).as_posix()) for line in lines)


def test_every_error_and_notice_in_the_code_has_its_german():
    found = dict(errors_in_the_code())
    assert len(found) > 450
    assert {line: file for line, file in found.items() if line not in {*catalogue("de"), *NO_MESSAGES}} == {}


def test_what_errors_take_from_tables_has_its_german():
    units = {f" {one.unit}" for some in ATTRIBUTES.values() for one in some.values() if one.unit}
    formats = {text for both in (foreign._BY_SUFFIX | foreign._BY_CONTENT).values() for text in both}
    assert {one for one in units | formats if re.search("[a-z]{3}", one)} - set(catalogue("de")) == set()


def test_errors_keep_the_words_of_the_project_file():
    """The plugin finds them, and puts the names of its controls in their place."""
    for file in PACKAGE.rglob("errors.de.json"):
        for english, german in json.loads(file.read_bytes()).items():
            plain = "".join(fixed + "{}" * (name is not None) for fixed, name, _, _ in Formatter().parse(german))
            assert [one for one in TOKENS.findall(english) if one not in plain] == [], english


def test_no_template_is_in_two_files():
    keys = [key for file in PACKAGE.rglob("*s.de.json") for key in json.loads(file.read_bytes())]
    assert sorted(keys) == sorted(catalogue("de"))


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


HOUSES = [box(20 + 20 * k, 20, 30 + 20 * k, 30) for k in range(3)]
STREET = LineString([(0, -20), (100, -20)])
WRONG = {
    "no such field": lambda: project(buildings=layer(HOUSES, name="a")),
    "empty": lambda: project(barriers=layer([STREET, STREET.reverse()], height=[3, None])),
    "no number": lambda: project(buildings=layer(HOUSES, height="hoch")),
    "out of range": lambda: project(buildings=layer(HOUSES, height=1200.5)),
    "traffic out of range": lambda: project(road(STREET, q1_day=-5)),
    "unknown word": lambda: project([industry(Point(0, 0)), road(STREET, surface="Kies")]),
    "unknown train": lambda: project(railway(STREET, train="ICE")),
    "shape": lambda: project(buildings=points((5, 5), height=5)),
    "no power": lambda: project({"kind": "industry", "path": points((0, 0), height=1)}),
    "twice": lambda: project(receivers=points((9, 0), (19, 0), id=[1, 1])),
    "no z": lambda: project(industry(Point(0, 0), z="absolute")),
    "several": lambda: project(road(STREET, speed=None), buildings=layer(HOUSES), ground=layer(HOUSES, g=2)),
    "no file": lambda: project(buildings="haeuser.gpkg"),
    "mapped field": lambda: project(buildings={"path": layer(HOUSES, h=5), "fields": {"height": "hoehe"}}),
    "of a method": lambda: project(route("schall-03", STREET, train="Dampflok"), method={"name": "schall-03"}),
    "class of road": lambda: project(road(STREET, q1_day=None, aadt=900), method={"name": "rls-19"}),
    "wrong kind": lambda: project(method={"name": "rls-90"}),
    "keys": lambda: project(method={"max_distanz": 1, "max_distance": -5, "reflection_order": 1.5, "name": "x"}),
    "types": lambda: project(grid={"spacing": "2,5", "extent": [1], "height": True}, facades=3, rating={}),
    "periods": lambda: project(periods={"day": "06:00-20:00", "evening": "18:00-22:00"}),
    "split": lambda: project(road(STREET) | {"split": {"day": 0.9, "evening": 0.9}}),
}


def german_of(action):
    with pytest.raises(noisemap.InputError) as caught:
        action()
    english, german = str(caught.value), in_language(str(caught.value), "de")
    assert [bool(line) for line in german.split("\n")] == [bool(line) for line in english.split("\n")]
    return german


@pytest.mark.parametrize("wrong", WRONG.values(), ids=list(WRONG))
def test_an_error_is_wholly_german(wrong):
    german = german_of(lambda: noisemap.check(wrong()))
    assert not ENGLISH.search(german), german


@pytest.mark.parametrize(
    ("name", "content"),
    [("plan.dwg", "AC1032"), ("a.csv", "x;y;height;height\n1;2;3;4"), ("b.csv", "height\n3"), ("c.xlsx", "?")],
)
def test_an_error_of_a_file_is_wholly_german(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    german = german_of(lambda: noisemap.check(project(receivers=tmp_path / name)))
    assert not ENGLISH.search(german), german


@pytest.mark.parametrize("content", [None, "[method]\nname = bub", "[grid]\nspacing = 2,5", "format = 9"])
def test_an_error_of_the_project_file_is_wholly_german(tmp_path, content):
    if content:
        (tmp_path / "project.toml").write_text(content)
    german = german_of(lambda: noisemap.check(tmp_path / "project.toml"))
    assert not ENGLISH.search(german.replace(str(tmp_path), "")), german


def test_the_notices_of_check_and_run_are_wholly_german(caplog):
    houses = {"path": layer(HOUSES, hoehe=8, farbe="rot"), "fields": {"height": "hoehe"}}
    scene = project(buildings=houses, facades={}, grid={"spacing": 50, "extent": [500e3, 5.7e6, 500_100, 5_700_100]})
    with caplog.at_level("INFO", "noisemap"):
        noisemap.check(scene)
        noisemap.run(scene)
    german = [in_language(one, "de") for one in caplog.messages]
    assert len(german) >= 4 and not set(german) & set(caplog.messages)
    assert not ENGLISH.search("\n".join(german)), german


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            'a.gpkg, layer "b", feature 3, field "height": empty (also in 2 more features).\n'
            "Fill the field, or give a fallback under [[sources]] number 2: defaults = { height = 8 } (metres)",
            "a.gpkg, Layer „b“, Objekt 3, Feld „height“: leer (auch bei 2 weiteren Objekten).\nFüllen Sie das Feld aus "
            "oder geben Sie unter [[sources]] Nummer 2 einen Ersatzwert an: defaults = { height = 8 } (Meter)",
        ),
        (
            'a.shp with b.csv, row 4, field "id": "a b" is there more than once.\n'
            "New advice.\n\n  Assign the right CRS to it.",
            "a.shp mit b.csv, Zeile 4, Feld „id“: „a b“ kommt mehrfach vor.\n"
            "New advice.\n\n  Weisen Sie das richtige KBS zu.",
        ),
        (
            "1 receiver and 12,000 cells in 4 tiles. This will take roughly 3 minutes.",
            "1 Immissionsort und 12.000 Rasterzellen in 4 Kacheln. Das dauert etwa 3 Minuten.",
        ),
        ("A later version counts 3 receivers", "A later version counts 3 receivers"),
        ("", ""),
    ],
    ids=["tokens stay", "partly unknown", "forecast", "unknown", "nothing"],
)
def test_a_message_of_several_parts(english, german):
    assert in_language(english, "de") == german
    assert in_language(english, "en") == in_language(english, "fr") == english


@pytest.mark.parametrize("part", [".", ". ", "a; ", "a: ", " in ", "{0} {", ", feature 1", " "])
@pytest.mark.parametrize("count", [38, 150, 1900])
def test_odd_text_stays_as_it_is(part, count):
    text = f"x{part * count}."
    assert in_language(text, "de") == text


def test_the_full_stop_stays_at_the_end_where_the_words_change_places():
    said = in_language('a.gpkg, feature 1, field "height": lower than 0.5 m, so it screens nothing under bub.', "de")
    assert said.endswith("nach bub ohne Abschirmung.")
