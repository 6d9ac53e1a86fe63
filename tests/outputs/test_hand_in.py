"""The report of a run with [rating]."""

import re
from pathlib import Path

import pandas as pd
import pytest
from shapely import Point

import noisemap
from noisemap.outputs.report.wording import without_folders
from tests.cli.test_commands import command
from tests.outputs.test_report import NAMES, Page
from tests.scenes import industry, points, project

SAMPLES = Path(__file__).parents[2] / "sample_data"


def page_of(folder, *options):
    done = command("report", folder, *options)
    assert done.exit_code == 0, done.output
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module", params=["plant", "housing"])
def sample(request, tmp_path_factory):
    coarse = {"grid": {"spacing": 25}} | ({"section": {"spacing": 8}} if request.param == "housing" else {})
    folder = tmp_path_factory.mktemp(request.param)
    return folder, noisemap.run(noisemap.Project(SAMPLES / request.param / "project.toml", **coarse), folder)


def test_it_is_wholly_german_and_names_no_folder(sample):
    folder, result = sample
    text = page_of(folder, "--language", "de", "--author", NAMES[1])
    page = Page(text)
    assert result.record["warnings"] and 'lang="en"' not in text
    assert {"Lageplan", "Quellen und Wände", "Anhang: Ausbreitung je Quelle", NAMES[1]} <= set(page.cells)
    assert {f"{one:.1f}".replace(".", ",").replace("-", "−") for one in result.rating["Lr"]} <= set(page.cells)
    assert not [one for one in page.cells if "sample_data" in one or folder.name in one]
    pictures = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(pictures) == len(set(pictures)) >= 4


def test_the_terms_add_up_to_each_sources_level(sample):
    terms, shares = pd.read_csv(sample[0] / "source_terms.csv"), sample[1].shares.set_index(["id", "source"])
    losses = terms[["Adiv", "Aatm", "Agr", "Amisc", "Abar", "Cmet"]].sum(axis=1)
    assert (terms["LW"] + terms["Dc"] - losses + terms["reflections"]).tolist() == pytest.approx(terms["L"], abs=0.05)
    levels = [shares.loc[(row.id, row.source), f"L{row.period}"] for row in terms.itertuples()]
    assert levels == pytest.approx(terms["L"].tolist(), abs=0.05)


def plant(folder, lw, **tables):
    ears = points((100, 0), id=NAMES[2], zone="WA")
    noisemap.run(project(industry(Point(0, 0), lw, id=NAMES[1]), ears, {"name": "iso9613-2"}, **tables), folder)
    return folder


@pytest.mark.parametrize("tables", [{"rating": {"rule": "ta-laerm"}}, {}], ids=["rated", "plain"])
def test_before_and_after(tmp_path, tables):
    before, after = plant(tmp_path / "a", 93, **tables), plant(tmp_path / "b", 89, **tables)
    text = page_of(after, "--before", before)
    assert "−4.0" in re.search(r'(?s)id="comparison".*?</table>', text)[0]
    assert NAMES[2] in Page(text).cells and "<script" not in text


def test_a_new_run_marks_the_old_report(tmp_path):
    page_of(plant(tmp_path, 93), "--language", "de")
    plant(tmp_path, 89)
    assert not (tmp_path / "report.html").exists()
    assert "Veraltet" in (tmp_path / "report_outdated.html").read_text(encoding="utf-8")


def test_a_limit_for_other_hours_gets_a_warning(tmp_path):
    text = page_of(plant(tmp_path, 93), "--limit", "Lday=55", "--limit", "Lnight=40", "--language", "de")
    assert "mit einem Tag von 06:00-18:00" in text and "lautesten Stunde" in text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/a b/x.gpkg: leads to /mnt/y.tif, outside /home/a b.", "x.gpkg: leads to y.tif, outside a b."),
        (r"read: C:\Users\Some One\x.gpkg and \\server\share\y.tif", "read: x.gpkg and y.tif"),
        ("50 km/h in road/ and 12 / 4 / 8", "50 km/h in road/ and 12 / 4 / 8"),
    ],
)
def test_folders_are_taken_out_of_messages(text, expected):
    assert without_folders(text) == expected
