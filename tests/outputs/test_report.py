"""The report, in headless Chromium."""

import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.outputs.report.messages import translate
from tests.cli.test_commands import command
from tests.scenes import X0, Y0, industry, layer, points, project, road

NAMES = ["<script>", "<script>document.title='run'</script>", '"><img src=x onerror=alert(1)>', "=A1 {{ 7*7 }} $x_"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.cells = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.cells.append(data)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    heard = {"path": points((20, 0), (30, 30), (70, 0), (90, 40), id=NAMES), "shares": True}
    sources = [road(LineString([(0, -99), (0, 99)]), id=NAMES[1]), industry(Point(80, 20), id=NAMES[2])]
    houses = layer([box(40, -10, 50, 10), box(40, 20, 50, 40)], height=9, id=NAMES[:2])
    grid = {"spacing": 5, "extent": [X0 - 20, Y0 - 50, X0 + 120, Y0 + 60]}
    folder = tmp_path_factory.mktemp("results")
    return folder, noisemap.run(project(sources, heard, buildings=houses, grid=grid, facades={}, windows={}), folder)


def chromium(file, *options):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("NOISEMAP_ALL_TESTS") else pytest.skip)("needs Chromium")
    words = [program, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    words += [
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={file.with_name('profile')}",
    ]
    words += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    return subprocess.run(
        [*words, *options, file.as_uri()], capture_output=True, text=True, timeout=120, check=True
    ).stdout


def test_names_stay_text_and_the_page_needs_no_other_file(results, tmp_path):
    file = tmp_path / "alone.html"
    assert command("report", results[0], "--out", file, "--title", NAMES[1]).exit_code == 0
    page = Page(chromium(file, "--dump-dom"))
    assert set(NAMES) <= set(page.cells)
    assert "script" not in {tag for tag, _ in page.tags}
    links = [value for _, attributes in page.tags for name, value in attributes.items() if name in ("src", "href")]
    assert all(link.startswith(("data:image/png", "#")) for link in links)
    assert sum(tag == "img" for tag, _ in page.tags) == 9  # two of the sum, three for each kind, and the spectra
    chromium(file, f"--print-to-pdf={tmp_path / 'a.pdf'}")
    assert 5 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) <= 14


def test_limits_are_held_against_the_levels(results, tmp_path):
    folder, result = results
    night = result.receivers["Lnight"]
    (tmp_path / "limits.csv").write_text(f"ID;Lnight\n<script>;{night[0] - 2:.1f}\n".replace(".", ","))
    assert command("report", folder, "--limit", "lnight=90", "--limits", tmp_path / "limits.csv").exit_code == 0
    text = (folder / "report.html").read_text(encoding="utf-8")
    assert ("exceeded at 1 of 4 receivers" in text, re.findall(r'class="over">([^<]*)', text)) == (
        True,
        [f"{night[0]:.1f}", "+2.0"],
    )
    (tmp_path / "limits.csv").write_text("id;Lnight\nnobody;40\n")
    for words in (["--limits", tmp_path / "limits.csv"], ["--limit", "Lmax=3"]):
        assert command("report", folder, *words).exit_code == 2
    assert command("report", tmp_path).exit_code == 2


def test_it_holds_every_warning_and_speaks_german(results, tmp_path):
    folder, result = results
    command("report", folder, "--language", "de", "--out", tmp_path / "de.html")
    cells = Page((tmp_path / "de.html").read_text(encoding="utf-8")).cells
    assert {
        *(translate(one, "de") for one in result.record["warnings"]),
        "method.max_distance",
        "Gemessener Rechenfehler",
        "Konformität",
        "Fenster",
    } <= set(cells)
    assert f"{result.receivers['Lden'][0]:.1f}".replace(".", ",") in cells
    english, german = (
        json.loads((Path(noisemap.__file__).parent / "outputs" / "report" / f"{one}.json").read_bytes())
        for one in ("en", "de")
    )
    assert list(english) == list(german)


@pytest.mark.parametrize("method", ["bub", "rls-90"])
def test_a_run_with_receivers_alone_has_a_report(tmp_path, method):
    noisemap.run(project(road(LineString([(0, -99), (0, 99)])), method={"name": method}), tmp_path)
    assert command("report", tmp_path).exit_code == 0
    assert ("BUB-D" in (tmp_path / "report.html").read_text(encoding="utf-8")) == (method == "bub")
