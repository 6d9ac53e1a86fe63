"""What the plugin learns of the engine when its zip is built. All of it can be shown without QGIS."""

import ast
import importlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from noisemap.methods import METHODS
from qgis_plugin.build import build

ROOT = Path(__file__).parent.parent
PLUGIN = ROOT / "qgis_plugin"
GERMAN = json.loads((PLUGIN / "i18n" / "de.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    shutil.unpack_archive(build(folder, "https://example.org/noisemap", "noisemap@example.org"), folder)
    return folder / "noisemap_qgis"


@pytest.fixture
def plugin(unpacked, monkeypatch):
    """Return a function that imports a module of the built plugin."""
    monkeypatch.syspath_prepend(unpacked.parent)
    yield lambda name: importlib.import_module(f"noisemap_qgis.{name}")
    for name in [name for name in sys.modules if name.startswith("noisemap_qgis")]:
        del sys.modules[name]


def attribute(plugin, role, name):
    return next(one for one in plugin("core.catalogue").roles()[role].attributes if one.name == name)


def test_the_released_numbers_of_the_methods_hold(plugin):
    catalogue = plugin("core.catalogue")
    assert list(catalogue.METHODS)[:4] == ["bub", "cnossos-eu", "iso9613-2", "rls-90"]
    assert [METHODS[name].number for name in catalogue.METHODS] == list(range(len(METHODS)))
    assert catalogue.DEFAULT_METHOD == "cnossos-eu"


def test_no_file_of_the_plugin_names_a_method():
    names = "|".join(re.escape(one) for method in METHODS.values() for one in (method.name, method.label))
    files = [file for file in PLUGIN.rglob("*") if file.suffix in (".py", ".json", ".txt")]
    assert not [file for file in files if re.search(rf"(?i)\b({names})\b", file.read_text(encoding="utf-8"))]


def test_a_label_has_its_unit_and_its_period(plugin):
    assert attribute(plugin, "industry", "hours_night").label == "Operating time, h (night)"
    plugin("i18n").speak("de_DE")
    assert attribute(plugin, "buildings", "height").label == "Höhe, m über dem Boden"


def test_choices_come_from_the_tables_and_from_the_methods(plugin):
    surfaces = attribute(plugin, "road", "surface").choices
    assert surfaces[0] == "reference" and {"NL14", "even-paving"} < set(surfaces) and surfaces.count("NL14") == 1
    assert attribute(plugin, "industry", "spectrum").choices[:2] == ["pink", "AB30"]


def test_a_bare_python_brings_a_new_method_and_a_new_attribute_into_the_zip(tmp_path):
    checkout, skipped = tmp_path / "checkout", shutil.ignore_patterns("__pycache__", "cases")
    for name in ("noisemap", "qgis_plugin", "tools"):
        shutil.copytree(ROOT / name, checkout / name, ignore=skipped)
    for name in ("pyproject.toml", "constraints.txt", "README.md", "LICENSE"):
        shutil.copyfile(ROOT / name, checkout / name)
    (checkout / "noisemap" / "methods" / "nordic").mkdir()
    (checkout / "noisemap" / "methods" / "nordic" / "__init__.py").write_text(
        "from dataclasses import replace\n"
        "from noisemap.methods import cnossos_eu\n"
        "from noisemap.methods.attributes import Attribute, Form\n"
        "own = (Attribute('snow', 'cm', 0, 50, Form('Snow')),)\n"
        "road = cnossos_eu.METHOD.sources['road']._replace(attributes=own)\n"
        "METHOD = replace(cnossos_eu.METHOD, name='nordic', number=99, label='Nordic', sources={'road': road})\n"
    )
    subprocess.run([sys.executable, "-I", "-S", checkout / "qgis_plugin" / "build.py"], check=True)

    shutil.unpack_archive(next((checkout / "dist").iterdir()), tmp_path)
    catalogue = json.loads((tmp_path / "noisemap_qgis" / "catalogue.json").read_text(encoding="utf-8"))
    assert list(catalogue["methods"])[-1] == "nordic"
    assert ("Snow", "cm") in [(one["label"], one["unit"]) for one in catalogue["layers"]["road"]["attributes"]]
    assert "Schall 03, Nordic" in (tmp_path / "noisemap_qgis" / "metadata.txt").read_text(encoding="utf-8")


def test_every_text_is_translated_with_its_placeholders(plugin, monkeypatch):
    nodes = [node for file in PLUGIN.rglob("*.py") for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    given = [node.args[0] for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"]
    catalogue = plugin("core.catalogue")
    texts = {one.value for one in given if isinstance(one, ast.Constant)} | set(catalogue.PERIODS)
    monkeypatch.setattr(catalogue, "tr", lambda text: texts.add(text) or text)
    catalogue.roles()
    assert (texts - set(GERMAN), set(GERMAN) - texts) == (set(), set()), "missing and unused in i18n/de.json"
    for text, translation in GERMAN.items():
        assert set(re.findall(r"{\w+}", text)) == set(re.findall(r"{\w+}", translation))


def test_a_run_of_the_first_release_has_the_periods_of_its_method(plugin, tmp_path):
    read_record = plugin("core.record").read_record
    record = read_record(ROOT / "tests" / "stored" / "project-1" / "out")
    assert record.indicators == ["Lday", "Levening", "Lnight", "Lden"] and record.has_usual_hours

    (tmp_path / "run.json").write_text(json.dumps({"settings": {"method": {"name": "rls-90"}}}))
    assert read_record(tmp_path).indicators == ["Lday", "Lnight"]
    assert read_record(tmp_path).hours() == "day 06:00-22:00, night 22:00-06:00"


@pytest.mark.parametrize("text", ["", "[]", '{"settings": {"method": {"name": "unknown"}}}'])
def test_a_damaged_record_is_named(plugin, tmp_path, text):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(plugin("core.errors").Failure, match="no readable run.json"):
        plugin("core.record").read_record(tmp_path)


@pytest.mark.parametrize(
    ("available", "main"),
    [("Lday Lde Ldn Lden", "Lden"), ("Lday Lnight Ldn", "Ldn"), ("Lday Lde", "Lde"), ("Lnight Lday", "Lday")],
)
def test_the_indicator_shown_is_the_one_that_the_engine_maps(plugin, available, main):
    assert plugin("core.catalogue").main_indicator(available.split()) == main
