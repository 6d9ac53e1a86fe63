"""Tables and project files as people save them give the level of their clean twins, or say why not."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, Point

import noisemap
from noisemap.project.toml_text import loads, quoted
from noisemap.sheets.numbers import parse_number
from tests.scenes import CRS, PERIODS, industry, layer, levels, points, project, road

CLEAN = "id,x,y,height\nBäckerei,500100.5,5700000.25,12\nb,500040,5700030,1.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [["id", "x", "y", "height"], ["Bäckerei", 500100.5, 5700000.25, 12], ["b", 500040, 5700030, 1.5]]


def workbook(rows, formats=(), **more):
    book = openpyxl.Workbook()
    for name, cells in {"Sheet": rows, **more}.items():
        sheet = book[name] if name == "Sheet" else book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    for cell, form in formats:
        book.active[cell].number_format = form
    book.save(data := io.BytesIO())
    return data.getvalue()


def saved(folder, data, name=None):
    data = data.encode() if isinstance(data, str) else data
    file = folder / (name or ("points.xlsx" if data.startswith(b"PK") else "points.csv"))
    file.write_bytes(data)
    return file


def at(folder, data, **table):
    return noisemap.run(project(receivers={"path": saved(folder, data), "crs": CRS} | table))


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "Excel's hint": f"sep=;\n{GERMAN}",
    "quoted decimal commas": 'id,x,y,height\nBäckerei,"500100,5","5700000,25",12\nb,500040,5700030,"1,5"\n',
    "grouped": "id;x;y;height\nBäckerei;500.100,5;5 700 000,25;12\nb;500.040;5.700.030;1,5\n",
    "title": f"Receivers, as of 1.2.2026, with height\n\n{GERMAN}",
    "empty rows and columns": ";;;;;\n" + "".join(f";{line};\n;;;;;\n\n" for line in GERMAN.splitlines()),
    "letter case and spaces": CLEAN.replace("id,x,y,height", " ID , X , Y , Height\u00a0"),
    "units in cells": CLEAN.replace(",12", ",12 m").replace(",1.5", ",150cm"),
    "units in headings": "id,X [m],Y (m),Height (cm)\nBäckerei,500100.5,5700000.25,1200\nb,500040,5700030,150\n",
    "well-known text": 'WKT,id,height\n"POINT (500100.5 5700000.25)",Bäckerei,12\nPOINT (500040 5700030),b,1.5\n',
    "workbook": workbook(ROWS),
    "workbook with a title and text": workbook(
        [["Points"], [], ROWS[0], ["Bäckerei", "500100,5", " 5700000.25", "12 m"], [], ROWS[2]], Empty=[]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_receivers_as_saved_are_their_clean_twins(tmp_path, form):
    table = at(tmp_path, FORMS[form]).receivers
    assert table["id"].tolist() == ["Bäckerei", "b"]
    twin = levels(receivers=points((100.5, 0.25), (40, 30), height=[12, 1.5]))
    assert table[PERIODS].to_numpy() == pytest.approx(twin, abs=1e-6)


def test_a_guessed_code_page_is_reported_and_can_be_stated(tmp_path):
    data = CLEAN.replace("Bäckerei", "Łódź").encode("cp1250")
    assert 'encoding = "cp1250"' in at(tmp_path, data).record["warnings"][0]
    assert at(tmp_path, data, encoding="cp1250").receivers["id"][0] == "Łódź"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("id;x;y;height\na;500100;5700000;1.500\n", 'row 2, field "height": in "1.500" the mark may be'),
        ("id,x,y,height\na,500100,5700000,4,5\n", "row 2: has more cells than the header"),
        ("id,x,y,height\n\na,500100,5700000,tall\n", 'feature a in row 3, field "height": "tall" is not a number'),
        ("id,x,y,height\na,500100,5700000,4 kg\n", '"4 kg" is not a number'),
        ("id,x,y,height (s)\na,500100,5700000,4\n", "is in s"),
        ("id,x,y,height,Height\na,500100,5700000,4,5\n", 'column "Height" is there twice'),
        ("id,x,y,z\na,500100,5700000,12\n", "whether this is an altitude"),
        ("id,x,y\na,500100,\n", 'field "y": empty'),
        ("500100,5700000,4\n", "no row holds known column names"),
        ("id,height\na,4\n", "has no columns x and y"),
        ('id,x,y\n"a,500100,5700000\n', "stray quotation mark"),
        ("id,wkt\na,POINT (1)\n", "no well-known text"),
        ("id,wkt\na," + "GEOMETRYCOLLECTION(" * 5000 + "POINT(1 1)" + ")" * 5000, "no well-known text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "xlsx without a password"),
        (workbook(ROWS, Other=ROWS), "holds several sheets"),
        (
            workbook([ROWS[0], ["a", 500100, 5700000, pd.Timestamp("2026-05-01")]]),
            '"2026-05-01 00:00:00" is not a number',
        ),
        (workbook([ROWS[0], ["a", 500100, 5700000, "=2+2"]]), "a formula that Excel has not computed"),
        (workbook(ROWS)[:900], "cannot be read as a workbook"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, data, words):
    with pytest.raises(noisemap.InputError, match=words):
        at(tmp_path, data)


def test_a_stated_mark_and_sheet_settle_the_doubt(tmp_path):
    assert at(tmp_path, "x;y;height\n500100;5700000;1.500\n", decimal=".").receivers["height"][0] == 1.5
    assert len(at(tmp_path, workbook(ROWS, Other=ROWS[:2]), layer="other").receivers) == 1


def test_a_column_that_looks_like_the_height_is_pointed_out(tmp_path):
    assert 'fields = { height = "Höhe" }' in at(tmp_path, CLEAN.replace("height", "Höhe")).record["warnings"][0]


def test_longitude_and_latitude_are_degrees(tmp_path):
    place = points((100, 0)).to_crs(4326).geometry[0]
    file = saved(tmp_path, f"Lat;Lon\n{place.y:.9f};{place.x:.9f}\n".replace(".", ","))
    assert levels(receivers=file) == pytest.approx(levels(), abs=0.001)


def test_our_own_table_reads_back_and_holds_no_formula(tmp_path):
    noisemap.run(project(receivers=points((100, 0), (50, 5), (9, 9), id=["=A1", "@x", "007"])), tmp_path / "out")
    assert "\r\n'=A1," in (tmp_path / "out" / "receivers.csv").read_bytes().decode()
    again = noisemap.run(project(receivers={"path": tmp_path / "out" / "receivers.csv", "crs": CRS}))
    assert again.receivers["id"].tolist() == ["=A1", "@x", "007"]


def test_point_sources_from_a_table(tmp_path):
    file = saved(tmp_path, "X;Y;Height;LWA;Hours_Night\n500000;5700000;2,5 m;101,5 dB(A);30 min\n")
    twin = {"kind": "industry", "path": points((0, 0), height=2.5, lwa=101.5, hours_night=0.5)}
    assert levels({"kind": "industry", "path": file, "crs": CRS}) == pytest.approx(levels(twin), abs=1e-6)


STREETS = [LineString([(-200, y), (200, y)]) for y in (20, -60)]


@pytest.mark.parametrize(
    "data",
    [
        "Zählung 2025\nID;AADT;Heavy;Speed\n002;800;2,5 %;30 km/h\n1;12.400;10;50\n",
        workbook(
            [["id", "aadt", "heavy", "speed"], [2.0, 800, 0.025, "30"], ["1", 12400, 0.1, 50]],
            [("C2", "0.0%"), ("C3", "0%")],
        ),
    ],
    ids=["csv", "workbook with percentages"],
)
def test_traffic_is_joined_by_id(tmp_path, data):
    joined = {"kind": "road", "path": layer(STREETS, id=[1, 2]), "join": str(saved(tmp_path, data))}
    twin = {"kind": "road", "path": layer(STREETS, aadt=[12400, 800], heavy=[10, 2.5], speed=[50, 30])}
    assert levels(joined) == pytest.approx(levels(twin), abs=1e-6)


def test_a_join_reports_what_does_not_match(tmp_path):
    def run(text):
        join = {"path": saved(tmp_path, text), "on": "name", "key": "Straße"}
        return noisemap.check(project(road(STREETS, name=["A", "B"]) | {"join": join}))

    said = " ".join(run("Straße;q3_day\na;40\nC;3\n"))
    assert "row 3: no feature" in said
    assert "feature 2: has no row in points.csv" in said
    with pytest.raises(noisemap.InputError, match='row 3, field "Straße": "a" is there more than once'):
        run("Straße;q3_day\nA;40\na;3\n")


def test_spectra_are_joined_by_name_and_scaled_to_lwa(tmp_path):
    join = {"path": saved(tmp_path, "Spectrum;LW_500;LW_1000\nfan;80;80\nunused;1;1\n"), "on": "spectrum"}
    plants = points((0, 0), (5, 5), height=1, spectrum="Fan", lwa=[None, 91.7])
    table = noisemap.emission(project({"kind": "industry", "path": plants, "join": join}))
    assert table["lw_1000"][[0, 3]].tolist() == pytest.approx([80, 90], abs=0.01)  # 80 - 3.2 and 80 make 81.7 dB(A)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_project_file_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "Lärm" / "new").mkdir(parents=True)
    industry(Point(0, 0))["path"].to_file(tmp_path / "Lärm" / "new" / "fans.gpkg")
    points((100, 0)).to_file(tmp_path / "Lärm" / "trees.gpkg")
    text = (
        '# Don\'t "touch"\n[method]\nname = "cnossos-eu"\n[ground]\ndefault = 0\n[[sources]]\nkind = "industry"\n'
        'path = "Lärm\\new\\fans.gpkg"  # "C:\\Users"\n[receivers]\npath = \'.\\Lärm\\trees.gpkg\'\n'
    )
    file = saved(tmp_path, text.replace("\n", "\r\n").encode(encoding), "project.toml")
    assert noisemap.run(file).receivers[PERIODS].to_numpy() == pytest.approx(levels(), abs=1e-6)


def test_backslashes_mean_what_the_writer_meant():
    text = 'a = ["tiles\\", "C:\\Users\\b"]\nb = "c\\\\d"\nc = "say \\"x\\""\nd = "dem\\"  # folder\ne = "\\u00e4"'
    assert loads(text) == {"a": ["tiles\\", "C:\\Users\\b"], "b": "c\\d", "c": 'say "x"', "d": "dem\\", "e": "ä"}


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0") | st.sampled_from('\\"nu#\n')))
@settings(derandomize=True, database=None, deadline=None)
def test_any_text_survives_a_project_file(text):
    assert loads(f"a = {quoted(text)}\nb = [{quoted(text)}, 1]") == {"a": text, "b": [text, 1]}


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("−3,5", "", -3.5), ("1e3", "m", 1000), ("1'200.5", "m", 1200.5), ("30 mph", "km/h", 48.28032), ("20%", "", 0.2),
     (",5", "", 0.5), ("0.125", "", 0.125), ("'12", "m", 12), ("10 ft", "m", 3.048)],
)  # fmt: skip
def test_numbers_as_typed(text, unit, value):
    assert parse_number(text, unit) == pytest.approx(value)


@pytest.mark.parametrize("text", ["1.2.3", "12 34", "4-5", "01.02.2026", "90 dB(A)", "inf", "nan", "1e999", "-", "."])
def test_what_is_no_number_is_not_read_as_one(text):
    assert pd.isna(parse_number(text, "dB"))


def test_a_workbook_expands_no_entities(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook(ROWS))) as source, zipfile.ZipFile(data := io.BytesIO(), "w") as target:
        for name in source.namelist():
            head = b'<!DOCTYPE a [<!ENTITY e "x">]>' if "worksheets/" in name else b""
            target.writestr(name, head + source.read(name))
    with pytest.raises(noisemap.InputError, match="cannot be read as a workbook"):
        at(tmp_path, data.getvalue())
