"""The built zip, in a clean profile of the real QGIS.

NOISEMAP_SCREENSHOTS=docs pytest tests/test_plugin.py renews the tutorial's pictures. NOISEMAP_STEPS is a
pattern for the steps that QGIS is to take.
"""

import ast
import configparser
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import get_args

import pytest
import rasterio
from shapely import LineString, box

import noisemap
from noisemap.assessment.insulation import mean_windows
from noisemap.methods import ATTRIBUTES
from noisemap.methods.attributes import KINDS
from noisemap.project.schema import LayerTable, Settings
from qgis_plugin.build import build
from tests.scenes import day, layer, points, railway

ROOT = Path(__file__).parent.parent
SCRIPTS = Path(__file__).parent / "in_qgis"
TOWN = ROOT / "sample_data" / "town" / "project.toml"
STEPS = re.findall(
    r"^def (step_\w+)", "".join(file.read_text(encoding="utf-8") for file in sorted(SCRIPTS.glob("*.py"))), re.MULTILINE
)
SOURCES = [ast.parse(file.read_text(encoding="utf-8")) for file in (ROOT / "qgis_plugin").rglob("*.py")]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return build(tmp_path_factory.mktemp("dist"), "https://example.org/noisemap", "noisemap@example.org")


@pytest.fixture(scope="module")
def session(archive, tmp_path_factory):
    if not (shutil.which("qgis") and shutil.which("xvfb-run")):
        give_up = pytest.fail if os.environ.get("NOISEMAP_ALL_TESTS") == "1" else pytest.skip
        give_up("needs Debian's qgis, python3-qgis, xvfb and xauth")
    work = tmp_path_factory.mktemp("qgis") / "Lärm & Straße"
    work.mkdir()
    start = work / "start.py"
    start.write_text(
        f"import sys\nsys.path[:0] = {[str(SCRIPTS), str(SCRIPTS.parent)]}\nfrom qgis.PyQt.QtCore import QTimer\n"
        "QTimer.singleShot(1000, lambda: __import__('scenarios').main())\n"
    )
    environment = {
        name: value for name, value in os.environ.items() if name not in ("NOISEMAP_PYTHON", "QT_QPA_PLATFORM")
    }
    # QGIS finds its own Python by PATH; the engine's is the one that runs these tests.
    environment["PATH"] = os.pathsep.join(["/usr/bin", "/bin", str(Path(sys.base_prefix, "bin"))])
    environment |= {"NOISEMAP_TEST_FOLDER": str(work), "NOISEMAP_TEST_ZIP": str(archive), "LC_ALL": "C.UTF-8"}
    command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "qgis", "--nologo", "--noversioncheck"]
    command += ["--globalsettingsfile", SCRIPTS / "offline.ini", "--profiles-path", work / "QGIS3", "--code", start]
    log = work / "qgis.log"
    with (
        log.open("w") as file,
        subprocess.Popen(command, env=environment, stdout=file, stderr=file, start_new_session=True) as qgis,
    ):
        try:
            qgis.wait(1500)
        finally:
            if qgis.poll() is None:
                os.killpg(qgis.pid, signal.SIGKILL)
    assert (work / "outcomes.json").exists(), log.read_text()
    return json.loads((work / "outcomes.json").read_text()) | {
        "work": work,
        "log": log.read_text(),
        "environment": environment,
    }


@pytest.fixture(scope="module")
def by_command_line():
    table = noisemap.run(noisemap.Project(TOWN, grid=None)).receivers.set_index("id")
    return table[["Lday", "Levening", "Lnight", "Lden"]]


@pytest.mark.parametrize("step", STEPS)
def test_in_qgis(session, step):
    assert step in session["outcomes"], f"QGIS ended early:\n{session['log'][-3000:]}"
    assert not session["outcomes"][step], session["outcomes"][step]


@pytest.mark.parametrize("way", ["dock", "run_project", "levels_at_points"])
def test_the_levels_are_those_of_the_command_line(session, by_command_line, way):
    assert set(session["found"][way]) == set(by_command_line.index)
    for name, levels in session["found"][way].items():
        assert levels == pytest.approx(by_command_line.loc[name].tolist(), abs=0.006)


def test_a_map_made_by_clicking_reruns_as_a_batch_job(session):
    with rasterio.open(session["found"]["raster"]) as file:
        clicked = file.read(1, masked=True).filled(float("nan"))
    again = noisemap.run(session["work"] / "saved" / "project.toml").grid.levels["Lden"]
    assert again == pytest.approx(clicked, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "way", ["new layers", "mixed layers", "tables", "stored", "chosen datum shift", "named vrt", "sent"]
)
def test_all_kinds_of_layer_give_the_level_of_the_plain_scene(session, way):
    assert session["found"][way]["R"][0] == pytest.approx(day(), abs=0.02)


def test_a_railway_and_a_range_give_the_level_of_the_engine(session):
    trains = railway(LineString([(-300, 90), (300, 90)]), train="example_freight", n_day=10, speed=100)
    shots = {"kind": "industry", "path": points((0, 0), height=1.6, lea=135, shots_day=500)}
    ceiling = layer(box(-20, -20, 20, 20), underside=5, azimuth=0, panel=str(session["work"] / "panel.csv"))
    expected = day([shots, trains], method={"name": "iso9613-2"}, ceilings=ceiling, ground={})
    assert session["found"]["railway and range"]["R"][0] == pytest.approx(expected, abs=0.02)


def test_other_periods_give_the_level_of_the_plain_scene(session):
    """The source runs all day, so Ldn lies 10 lg((15 + 9 · 10) / 24) above its level."""
    assert session["found"]["Ldn"] == pytest.approx(day() + 6.41, abs=0.02)


@pytest.mark.parametrize("file", ["datum/project.toml", "recipient/batch.toml"], ids=["datum shift", "tables"])
def test_a_saved_project_file_keeps_its(session, file):
    again = noisemap.run(session["work"] / file).receivers
    assert again["Lday"].iloc[0] == pytest.approx(day(), abs=0.02)


def table_of(name):
    """Return the schema of a project file's table."""
    annotation = Settings.model_fields["sources" if name in KINDS else name].annotation
    return (get_args(annotation) or [annotation])[0]


def test_the_panel_shows_the_defaults_and_choices_of_the_engine(session):
    shown = session["found"]["shown"]
    for table, key, value in shown["numbers"]:
        assert value == table_of(table).model_fields[key].default, key
    for key in ("room", "road"):
        assert tuple(shown[key]) == get_args(table_of("windows").model_fields[key].annotation)
    assert shown["window"] == list(mean_windows())


def test_the_fields_dialog_offers_what_the_engine_describes(session):
    shown = session["found"]["shown"]
    for role, names in shown["attributes"].items():
        assert set(names) == {one.name for one in ATTRIBUTES[role].values() if one.form}
    assert shown["z"] == [role for role in shown["attributes"] if issubclass(table_of(role), LayerTable)]


def test_qgis_process_runs_a_project(session, tmp_path):
    home = tmp_path / "QGIS"
    home.mkdir()
    (home / "QGIS3").symlink_to(session["work"] / "QGIS3")
    environment = session["environment"] | {"XDG_DATA_HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian's wrapper trips over its own options
    case = ROOT / "noisemap" / "cases" / "cnossos" / "TC01" / "project.toml"
    command = [program, "run", "noisemap:run_project", "--", f"PROJECT={case}", f"OUTPUT={tmp_path / 'out'}"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert ",44.12," in (tmp_path / "out" / "receivers.csv").read_text()


def test_the_zip_meets_the_rules_of_the_plugin_repository(archive):
    with zipfile.ZipFile(archive) as content:
        names, metadata = content.namelist(), configparser.ConfigParser()
        metadata.read_string(content.read("noisemap_qgis/metadata.txt").decode())
        assert b"GNU GENERAL PUBLIC LICENSE" in content.read("noisemap_qgis/LICENSE")
    assert archive.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"noisemap_qgis"}
    assert not [name for name in names if re.search(r"__pycache__|/\.|\.(pyc|so|dll|exe|whl|nb[ic])$", name)]
    for key in (
        "name",
        "description",
        "about",
        "version",
        "author",
        "email",
        "tracker",
        "repository",
        "qgisMinimumVersion",
    ):
        assert metadata["general"][key]
    assert metadata["general"]["version"] == noisemap.__version__


def test_bandit_finds_nothing_in_the_zip(archive, tmp_path):
    """The plugin repository blocks an upload for any finding of its Bandit rules. These are all of Bandit's."""
    shutil.unpack_archive(archive, tmp_path / "plugin")
    command = [sys.executable, "-m", "bandit", "-q", "-r", tmp_path / "plugin", "-f", "json", "-o", tmp_path / "found"]
    subprocess.run(command, capture_output=True)
    report = json.loads((tmp_path / "found").read_text(encoding="utf-8"))
    assert [f"{one['filename']}:{one['line_number']} {one['test_id']}" for one in report["results"]] == []
    assert not report["errors"] and report["metrics"]["_totals"]["loc"] > 5000


def test_the_plugin_unpacks_within_the_260_characters_of_windows(archive):
    plugins = rf"C:\Users\{'n' * 40}\AppData\Roaming\QGIS\QGIS3\profiles\{'p' * 30}\python\plugins"
    with zipfile.ZipFile(archive) as content:
        assert len(plugins) + 1 + max(map(len, content.namelist())) < 260


def test_the_plugin_imports_only_qgis_and_the_standard_library():
    nodes = [node for tree in SOURCES for node in ast.walk(tree)]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 0]
    assert {module.split(".")[0] for module in modules} - set(sys.stdlib_module_names) == {"qgis"}
