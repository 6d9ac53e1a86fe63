import zipfile

import pytest
from shapely import box

import noisemap
from noisemap.inputs.formats import citygml
from tests.inputs.city_gml import building, lod1, lod2, model
from tests.scenes import layer, levels, points, project

A, B = (30, -20, 40, 0), (30, 0, 40, 25)
HEARD = points((100, 0), (60, -15), (70, 25), (10, 12))
GROUND = points((-99, -99, 50), (199, -99, 50), (199, 199, 50), (-99, 199, 50))
HOUSE = model(building("a", lod1(A, 50, 59)))


def written(folder, text, name="city.gml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def twin(*blocks):
    return levels(receivers=HEARD, buildings=layer([shape for shape, _ in blocks], height=[top for _, top in blocks]))


@pytest.mark.parametrize("terrain", [None, GROUND], ids=["flat", "on terrain"])
@pytest.mark.parametrize(
    "content",
    [
        building("a", lod1(A, 50, 59)) + building("b", lod1(B, 50, 65)),
        building("a", lod2(A, 50, 56, 59)) + building("b", lod1(B, 50, 52) + lod2(B, 50, 60, 65)),
        building("a", parts=[lod2(A, 50, 56, 59), lod1(B, 50, 65)]),
        building("a", lod1((30, -20, 40, 25), 50, 59), [lod1(B, 59, 65)]),
    ],
    ids=["LoD1", "LoD2", "parts", "a part on a roof"],
)
def test_each_part_is_a_block_up_to_its_measured_height(tmp_path, content, terrain):
    got = levels(
        receivers=HEARD, buildings={"path": written(tmp_path, model(content)), "roofs": "flat"}, terrain=terrain
    )
    assert got == pytest.approx(twin((box(*A), 9), (box(*B), 15)), abs=0.05)
    assert [file.name for file in tmp_path.iterdir()] == ["city.gml"]


def test_a_courtyard_stays_open(tmp_path):
    text = model(building("a", lod1((50, -30, 80, 0), 0, 9, hole=(55, -20, 70, -10))))
    expected = twin((box(50, -30, 80, 0).difference(box(55, -20, 70, -10)), 9))
    assert levels(receivers=HEARD, buildings=written(tmp_path, text)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    "srs",
    ["urn:adv:crs:ETRS89_UTM32*DE_DHHN92_NH", "EPSG:25832", "urn:ogc:def:crs,crs:EPSG:6.12:25832,crs:EPSG:6.12:5783",
     "http://www.opengis.net/def/crs/EPSG/0/5555", "urn:ogc:def:crs:EPSG::4647"],
)  # fmt: skip
def test_the_names_of_coordinate_systems(tmp_path, srs):
    file = written(tmp_path, model(building("a", lod1(A, 50, 59)), srs=srs))
    result = noisemap.run(project(receivers=HEARD, buildings=file))
    assert result.receivers["Lday"].to_numpy() == pytest.approx(twin((box(*A), 9))[:, 0], abs=0.05)
    assert not any("No coordinate system" in warning for warning in result.record["warnings"])


@pytest.mark.parametrize("form", ["folder", "zip", "list"])
def test_tiles(tmp_path, form):
    (folder := tmp_path / "tiles").mkdir()
    files = [written(folder, HOUSE, "1.xml"), written(folder, model(building("b", lod1(B, 50, 65))), "2.gml")]
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"LoD1/{file.name}")
    path = {"folder": folder, "zip": tmp_path / "tiles.zip", "list": files}[form]
    got = levels(receivers=HEARD, buildings={"path": path})
    assert got == pytest.approx(twin((box(*A), 9), (box(*B), 15)), abs=0.05)


def test_a_building_that_only_links_to_its_geometry_is_reported(tmp_path):
    written(tmp_path, HOUSE, "other.xml")
    text = model(building("b", '<bldg:lod1Solid xlink:href="other.xml#a"/>'), building("c", lod1(B, 0, 5)))
    assert "city.gml, feature b: has no geometry and is left out." in noisemap.check(
        project(buildings=written(tmp_path, text))
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HOUSE.replace("\n<core:City", '<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]><core:City'), "has a DOCTYPE"),
        (
            HOUSE.replace("\n<core:City", '<!DOCTYPE a [<!ENTITY e "x"><!ENTITY f "&e;&e;">]><core:City'),
            "has a DOCTYPE",
        ),
        (HOUSE[:900], "is damaged"),
        (model(building("a", "<x>" * 200 + "</x>" * 200)), "nested more than 100 deep"),
        (HOUSE.replace("500030.0", "east", 1), 'line 3, building a: "east .*" is no list of coordinates'),
        (model(building("a", lod1(A, 0, 9)), srs="urn:mine"), 'srsName "urn:mine" is unknown'),
        (model(building("a", f"<gml:posList>{'1 ' * 2_000_000}</gml:posList>")), "characters allowed"),
    ],
    ids=["outside entity", "inner entities", "cut short", "deep", "no number", "unknown CRS", "long"],
)
def test_what_is_refused(tmp_path, monkeypatch, text, words):
    monkeypatch.setattr(citygml, "MOST_TEXT", 1_000_000)
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.check(project(buildings=written(tmp_path, text)))
