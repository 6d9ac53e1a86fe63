"""Every column, Z value and file is used or named."""

import json
import random
import string

import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.inputs.account import give_account
from noisemap.inputs.columns import spellings
from noisemap.inputs.layer import Layer
from noisemap.methods import ATTRIBUTES
from noisemap.methods.attributes import LAYER_KINDS
from noisemap.methods.clues import HARMLESS
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions
from tests.cli.test_commands import command
from tests.scenes import industry, layer, points, project, railway, road
from tests.site.heights import across, said

STREET = LineString([(-50, 0), (50, 0)])


def misspelt(name, rng):
    k, letter = rng.randrange(len(name)), rng.choice(string.ascii_lowercase)
    swapped = name[:k] + name[k + 1 : k + 2] + name[k] + name[k + 2 :]
    return rng.choice(
        [name[:k] + letter + name[k + 1 :], name[:k] + name[k + 1 :], name[:k] + letter + name[k:], swapped]
    )


@pytest.mark.parametrize("kind", [kind for kind in LAYER_KINDS if kind != "area"])
def test_no_attribute_that_is_a_letter_off_goes_unreported(kind):
    rng, known = random.Random(kind), {one for name in ATTRIBUTES[kind] for one in spellings(name, kind)}
    for name in (one for one in ATTRIBUTES[kind] if one not in ("x", "y", "z", "wkt")):
        word = next(
            one for one in iter(lambda name=name: misspelt(name, rng), None) if one and one not in known | HARMLESS
        )
        notes, frame = Notes(), points((0, 0), **{word: 1}).drop(columns="geometry")
        try:
            Layer(kind, "[table]", "file", LayerOptions(), frame, None, None, notes)
        except noisemap.InputError as error:  # as a Shapefile would have cut it
            notes.warnings.append(str(error))
        give_account(notes)
        assert f'"{word}"' in "".join(notes.warnings), name


def test_the_likely_name_is_offered_and_plain_columns_pass():
    plain = {
        "osm_id": None,
        "noisemap_row": 1,
        "name": "fan",
        "fid": 1,
        "Bemerkung": "neu",
        "owner": "a",
        "length": 3.0,
        "hours_nigth": None,
    }
    assert said(industry(Point(0, 0), **plain)) == ""
    message = said(industry(Point(0, 0), hours_nigth=2, lwa_max=120, lw_31=80, HZ63=70, min_height=2))
    for words in (
        'fields = { hours_night = "hours_nigth" }',
        "does not use lwa_max",
        '"lw_31"',
        '"lw_63" is read as',
        '"min_height"',
    ):
        assert words in message
    houses = {"path": layer(box(9, 9, 19, 19), HOEHE=12, absorption=0.2), "defaults": {"height": 8}}
    assert 'fields = { height = "HOEHE" }' in said(buildings=houses)


def test_a_misspelt_column_is_named_beside_the_error_that_it_causes():
    with pytest.warns(noisemap.InputWarning, match='"heigth" is not used'), pytest.raises(noisemap.InputError):
        said(buildings=layer(box(9, 9, 19, 19), heigth=12))


def test_check_the_record_and_the_report_give_the_account(tmp_path):
    shapes = [box(9, 9, 19, 19), None, box(9, 9, 19, 19), box(30, 9, 39, 19)]
    layer(shapes, HOEHE=12, absorption=0.2, owner="<b>").to_file(tmp_path / "houses.gpkg")
    industry(Point(0, 0))["path"].to_file(tmp_path / "fan.geojson")
    points((99, 0)).to_file(tmp_path / "ears.geojson")
    text = '[receivers]\npath = "ears.geojson"\n[method]\nname = "bub"\n'
    text += '[[sources]]\nkind = "industry"\npath = "fan.geojson"\n'
    (tmp_path / "p.toml").write_text(text + '[buildings]\npath = "houses.gpkg"\nfields = { height = "HOEHE" }\n')
    checked = command("check", tmp_path / "p.toml")
    assert (
        "houses.gpkg: 4 read, 2 used, 2 left out. Columns: HOEHE as height, absorption. Not read: owner"
        in checked.output
    )
    assert command("run", tmp_path / "p.toml", "--out", tmp_path / "out").exit_code == 0
    entry = json.loads((tmp_path / "out" / "run.json").read_text())["layers"][-1]
    assert (entry["read"], entry["used"], entry["columns"]["HOEHE"], entry["unread"][0]) == (4, 2, "height", "owner")
    command("report", tmp_path / "out")
    assert "HOEHE → height" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_z_that_is_not_used_is_named_unless_it_says_nothing_new():
    ground, named = across((-300, 50), (300, 50)), "its Z, such as"
    for z, height, is_named in (
        (0, 4, False),
        (50.2, 4, False),
        (54, 4, False),
        (4, 4, False),
        (20, 4, True),
        (70, 4, True),
    ):
        assert (named in said(None, points((99, 0, z), height=height), terrain=ground)) == is_named, z
    assert "feature 1: its Z, such as 1.5, is not used" in said(None, points((99, 0, 1.5), (90, 0, 20)))
    raised = LineString([(-50, 0, 15), (50, 0, 15)])
    assert named in said(road(raised))
    assert named not in said(road(raised, "absolute"))
    house = layer(box(9, 9, 19, 19), height=8, absorption=0.2)
    for z, is_named in ((50, False), (58, False), (75, True)):
        assert (named in said(buildings=house.set_geometry(house.force_3d(z)), terrain=ground)) == is_named


def test_absorption_without_reflections_is_named():
    wall = layer(LineString([(9, -9), (9, 9)]), height=5, absorption=0.1)
    assert "reflection_order = 0 does not use absorption" in said(method={"reflection_order": 0}, barriers=wall)
    assert said(barriers=wall) == ""


def test_noisemodellings_columns_are_read_or_named():
    siren = points((0, 0), height=2, PK=1, LWD500=120.0, YAW=45, PITCH=0, ROLL=0, DIR_ID=1)
    power = noisemap.emission(project({"kind": "industry", "path": siren}))
    assert power["lw_500"].fillna(0).tolist() == pytest.approx([120, 0, 0])
    assert '"YAW", "PITCH", "ROLL", "DIR_ID" are not used' in said({"kind": "industry", "path": siren})
    message = said(railway(STREET, speed=None, TRACKSPD=120, NTRACK=2, TDAY=3.0) | {"fields": {"speed": "TRACKSPD"}})
    assert ("Each line is one track" in message, "train counts are not read" in message) == (True, True)


@pytest.mark.parametrize(("height", "ground", "lwa"), [(166, 0, 105), (120, 90, 105), (1, 0, 58)])
def test_hubs_and_heat_pumps_raise_no_alarm(height, ground, lwa):
    source = {"kind": "industry", "path": points((0, 0), height=height, lwa=lwa, spectrum="pink")}
    assert said(source, terrain=across((-300, ground), (300, ground))) == ""


def test_a_receiver_near_silent_sources_is_told_so():
    hall = layer(box(-9, -9, 9, 9), height=10, absorption=0.2)
    for one in (project(buildings=hall), project(railway(STREET, n_day=0, n_evening=0, n_night=0))):
        message = "".join(noisemap.run(one).record["warnings"])
        assert ("the sources in its range are silent" in message, "no source within" in message) == (True, False)


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        ("63", "If these are bands"),
        ("Einwirkzeit Tag (min)", "Operating times are"),
        ("Anzahl", "10 lg n"),
        ("Minderung (dB)", "It looks acoustic"),
        ("lw_31.5", "below 50 Hz"),
        ("dc_night", "the same in all periods"),
        ("above_roof_ft", 'above_roof = "above_roof_ft"'),
    ],
)
def test_a_clients_own_headings_get_advice_that_fits(column, advice):
    assert advice in said(industry(Point(0, 0), **{column: 3}))


def test_a_height_under_another_name_is_named_where_a_fallback_hides_it():
    houses = layer([box(9, 9, 19, 19), box(29, 9, 39, 19)], height=[9, None], GEB_H=[None, 12])
    assert 'height = "GEB_H"' in said(buildings={"path": houses, "defaults": {"height": 3}})


def test_traffic_that_contradicts_itself_or_is_there_twice_is_named():
    def counted(**columns):
        return {"kind": "road", "path": layer(STREET, speed=50, **columns)}

    with pytest.raises(noisemap.InputError, match="is not the sum of"):
        said(counted(aadt=1000, aadt_light=9000, aadt_heavy=1000))
    assert "If that is a fraction" in said(counted(aadt=9000, heavy=0.1))
    assert "is in an earlier file too" in said([road(STREET), road(STREET, q1_day=2000)])
    assert "earlier file" not in said(road([STREET, STREET], q1_day=[1000, 2000]))
