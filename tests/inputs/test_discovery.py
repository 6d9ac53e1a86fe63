"""From an OpenStreetMap extract and a folder of files to a project."""

import json
import os
import re
import shlex
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pyproj
import pytest
from shapely import LineString, Point, box

import noisemap
from tests.cli.test_commands import command
from tests.inputs.city_gml import building, lod1, model
from tests.inputs.test_terrain_tiles import tiles
from tests.scenes import CRS, X0, Y0, industry, layer, levels, points

TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)
STREET, WALL, PARK = LineString([(-30, -20), (150, -20)]), LineString([(60, -14), (120, -14)]), box(-30, -10, 150, 35)
YARD = box(80, 10, 110, 35).difference(box(88, 18, 102, 28))
WAYS = [
    (STREET, {"highway": "primary", "maxspeed": "30 mph", "oneway": "yes"}),
    (LineString([(0, 30), (50, 30)]), {"highway": "motorway", "tunnel": "yes", "maxspeed": "none"}),
    (LineString([(0, 38), (50, 38)]), {"highway": "footway"}),
    (box(0, 0, 10, 10).exterior, {"building": "house", "height": "7,5 m"}),
    (box(20, 0, 30, 10).exterior, {"building": "apartments", "building:levels": "4"}),
    (box(40, 0, 45, 5).exterior, {"building": "garage"}),
    (box(50, 0, 55, 5).exterior, {"building": "ruins"}),
    (WALL, {"barrier": "wall", "wall": "noise_barrier"}),
    (PARK.exterior, {"landuse": "grass"}),
    (YARD.exterior, {}),
    (YARD.interiors[0], {}),
]
HEARD = points((15, 20), (95, 23), (100, -5), (42, 12))


def extract(folder, ways=WAYS, sign=1, nodes_last=False):
    nodes, lines = {}, []
    for number, (shape, tags) in enumerate(ways, 1):
        refs = [nodes.setdefault(place, len(nodes) + 1) for place in shape.coords]
        inner = "".join(f'<nd ref="{sign * ref}"/>' for ref in refs) + "".join(
            f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()
        )
        lines.append(f'<way id="{sign * number}">{inner}</way>')
    places = (TO_DEGREES.transform(x + X0, y + Y0) for x, y in nodes)
    dots = [f'<node id="{sign * k}" lon="{lon:.7f}" lat="{lat:.7f}"/>' for k, (lon, lat) in enumerate(places, 1)]
    members = f'<member type="way" ref="{sign * 10}" role="outer"/><member type="way" ref="{sign * 11}" role="inner"/>'
    tags = '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/><tag k="height" v="40\'"/>'
    body = [*(lines + dots if nodes_last else dots + lines), f'<relation id="1">{members}{tags}</relation>']
    (folder / "town.osm").write_text("\n".join(['<osm version="0.6">', *body, "</osm>"]))
    return folder / "town.osm"


def as_pbf(file):
    with osmium.SimpleWriter(str(file.with_suffix(".osm.pbf"))) as writer:
        for element in osmium.FileProcessor(str(file)):
            writer.add(element)
    file.unlink()
    return file.with_suffix(".osm.pbf")


@pytest.mark.parametrize("form", ["osm", "pbf", "from an editor", "nodes last"])
def test_an_extract_gives_the_level_of_the_scene_that_it_describes(tmp_path, form):
    file = extract(tmp_path, sign=-1 if form == "from an editor" else 1, nodes_last=form == "nodes last")
    result = command("import", "osm", as_pbf(file) if form == "pbf" else file)
    assert (result.exit_code, "ruins are left out" in result.stderr) == (0, True)
    assert command("init", tmp_path).exit_code == 0
    got = noisemap.run(noisemap.Project(tmp_path / "project.toml", receivers=HEARD, grid=None))
    twin = levels(
        {"kind": "road", "path": layer(STREET, aadt=7500, heavy=8, speed=48.28)},
        HEARD,
        buildings=layer([box(0, 0, 10, 10), box(20, 0, 30, 10), box(40, 0, 45, 5), YARD], height=[7.5, 12, 3, 12.19]),
        barriers=layer(WALL, height=3),
        ground={"path": layer(PARK, g=1)},
    )
    assert got.receivers["Lnight"].to_numpy() == pytest.approx(twin[:, 2], abs=0.05)
    assert got.record["assumed"] == {
        'osm.gpkg, layer "roads"': {"aadt": 2, "heavy": 2, "surface": 2, "speed": 1, "v3": 1},
        'osm.gpkg, layer "buildings"': {"height": 2},
        'osm.gpkg, layer "barriers"': {"height": 1},
        'osm.gpkg, layer "ground"': {"g": 1},
    }
    assert gpd.read_file(tmp_path / "osm.gpkg", layer="buildings").sort_values("height")["assumed"].tolist() == [
        "height",
        "",
        "height",
        "",
    ]


def test_bridges_and_missing_nodes(tmp_path):
    file = extract(
        tmp_path, [(LineString([(0, 0), (9, 0), (20, 0)]), {"highway": "trunk", "bridge": "viaduct"}), WAYS[3]]
    )
    file.write_text(re.sub(r'<node id="[34]".*', "", file.read_text()))
    said = command("import", "osm", file).stderr
    assert ("lines are cut short" in said, "nodes are missing, or whose outline is not closed (2," in said) == (
        True,
        True,
    )
    assert gpd.read_file(tmp_path / "osm.gpkg", layer="roads")["bridge"].tolist() == [1]


def test_nothing_is_written_over_unasked_and_bad_files_are_named(tmp_path):
    file = extract(tmp_path)
    for words in (["import", "osm", file], ["init", tmp_path]):
        assert [command(*words, *more).exit_code for more in ([], [], ["--replace"])] == [0, 2, 0]
    assert "within the extent" in command("import", "osm", file, "--replace", "--extent", 0, 0, 1, 1).stderr
    for text in ("<osm version='0.6'><node", '<!DOCTYPE a [<!ENTITY e "x">]><osm version="0.6"/>'):
        file.write_text(text)
        assert "cannot be read as OpenStreetMap data" in command("import", "osm", file, "--replace").stderr
    assert "no such file" in command("import", "osm", tmp_path / "gone.osm", "--replace").stderr


def test_the_three_documented_commands_give_a_map(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "open-data.md").read_text(encoding="utf-8")
    (folder := tmp_path / "town").mkdir()
    as_pbf(extract(folder))
    tiles(folder / "dgm1", "xyz")
    monkeypatch.chdir(tmp_path)
    lines = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines()
    assert [command(*shlex.split(line)[1:]).exit_code for line in lines] == [0, 0, 0]
    assert (folder / "map" / "map.png").exists()
    assert json.loads((folder / "map" / "run.json").read_text())["settings"]["terrain"]["path"][0].endswith("dgm1")


def test_init_guesses_layers_and_fields_and_makes_up_nothing(tmp_path):
    layer(box(40, -10, 50, 10), HOEHE=9.0).to_file(tmp_path / "Gebäude.shp")
    layer(STREET, id=4).to_file(tmp_path / "strassen.geojson")
    (tmp_path / "zaehlung.csv").write_text("id;DTV;SV_Anteil;Tempo\n4;3000;4,5;50\n")
    (tmp_path / "io.csv").write_text("Name;Rechtswert;Hochwert\nA;500100;5700000\n")
    industry(Point(0, 0))["path"].to_file(tmp_path / ("a'b.gpkg" if os.name == "nt" else 'a"b\\n.gpkg'))
    layer(WALL, **{"note\n[grid]": 1}).to_file(tmp_path / "walls.gpkg")
    (tmp_path / "readme.pdf").write_text("")
    result = command("init", tmp_path)
    text = (tmp_path / "project.toml").read_text(encoding="utf-8")
    tables = tomllib.loads(text)
    assert tables["buildings"] == {"path": "Gebäude.shp", "fields": {"height": "HOEHE"}}
    assert (tables["barriers"], "walls.gpkg: lacks fields" in result.stderr) == ({"path": "walls.gpkg"}, True)
    assert "# readme.pdf: it is a picture or document" in text
    got = noisemap.run(noisemap.Project(tmp_path / "project.toml", barriers=None, grid=None)).receivers
    street = {"kind": "road", "path": layer(STREET, aadt=3000, heavy=4.5, speed=50)}
    twin = levels([street, industry(Point(0, 0))], buildings=layer(box(40, -10, 50, 10), height=9), ground={})
    assert (got["id"][0], got["Lday"][0]) == ("A", pytest.approx(twin[0, 0], abs=0.01))


def test_init_prefers_citygml_and_ignores_results(tmp_path):
    command("import", "osm", extract(tmp_path))
    (tmp_path / "lod1").mkdir()
    for k in range(2):
        (tmp_path / "lod1" / f"{k}.gml").write_text(model(building(f"b{k}", lod1((20 * k, 0, 20 * k + 9, 9), 0, 9))))
    command("init", tmp_path)
    first = (tmp_path / "project.toml").read_text(encoding="utf-8")
    result = noisemap.run(noisemap.Project(tmp_path / "project.toml", grid={"spacing": 50}), tmp_path / "out")
    assert (tomllib.loads(first)["buildings"], np.isfinite(result.grid.levels["Lden"]).any()) == (
        {"path": ["lod1", "osm.gpkg"], "layer": "buildings"},
        True,
    )
    command("init", tmp_path, "--replace")
    assert (tmp_path / "project.toml").read_text(encoding="utf-8") == first


def imported(folder, ways, layer_name):
    assert command("import", "osm", extract(folder, ways)).exit_code == 0
    return gpd.read_file(folder / "osm.gpkg", layer=layer_name).to_crs(CRS).set_index("id")


def test_parts_take_the_place_of_their_outline(tmp_path):
    ways = [
        (box(0, 0, 40, 12).exterior, {"building": "apartments"}),
        (box(0, 0, 18, 12).exterior, {"building:part": "yes", "height": "24"}),
        (box(18, 0, 22, 12).exterior, {"building:part": "yes", "height": "24", "min_height": "5"}),
        (box(22, 0, 40, 12).exterior, {"building:part": "yes", "building:levels": "8"}),
        (box(60, 0, 90, 12).exterior, {"building": "church", "height": "14"}),
        (box(60, 0, 70, 12).exterior, {"building:part": "yes", "height": "40"}),
    ]
    found = imported(tmp_path, ways, "buildings")
    assert found["height"].to_dict() == {"way/2": 24, "way/3": 24, "way/4": 24, "way/5": 14, "way/6": 40}
    assert found["min_height"].dropna().to_dict() == {"way/3": 5}
    assert (found.area["way/5"], found["use"]["way/4"]) == (pytest.approx(240, abs=1), "apartments")


def test_open_structures_have_an_underside(tmp_path):
    tags = [
        {"building": "yes", "wall": "no"},
        {"building": "roof", "height": "6"},
        {"building": "carport"},
        {"building": "bridge", "min_height": "6", "height": "9"},
        {"building": "yes", "building:min_level": "3", "building:levels": "4"},
    ]
    found = imported(tmp_path, [(box(9 * k, 0, 9 * k + 6, 6).exterior, one) for k, one in enumerate(tags)], "buildings")
    assert found[["min_height", "height"]].to_numpy().tolist() == [[3.5, 4], [5.5, 6], [2.5, 3], [6, 9], [9, 12]]
    assert ["min_height" in one for one in found["assumed"]] == [True, True, True, False, True]


def test_a_road_sounds_in_its_passage_and_through_it(tmp_path):
    passage = (
        LineString([(20, 0), (20, 12)]),
        {"highway": "service", "tunnel": "building_passage", "maxheight": "3.5"},
    )
    found = imported(
        tmp_path, [(box(0, 0, 40, 12).exterior, {"building": "yes", "height": "15"}), passage], "buildings"
    )
    assert found.area.tolist() == pytest.approx([36 * 12, 4 * 12], abs=1)
    assert found["min_height"].dropna().tolist() == [3.5]
    command("init", tmp_path)
    assert "is silent" not in "".join(noisemap.check(tmp_path / "project.toml"))


def test_tracks_get_example_trains_and_bridges_a_width(tmp_path):
    ways = [
        (LineString([(0, 0), (90, 0)]), {"railway": "rail", "maxspeed": "140", "bridge": "yes"}),
        (LineString([(0, 9), (90, 9)]), {"railway": "tram"}),
        (LineString([(0, 20), (90, 20)]), {"highway": "primary", "bridge": "yes", "width": "11"}),
        (LineString([(0, 40), (90, 40)]), {"highway": "primary", "bridge": "yes", "lanes": "4"}),
    ]
    tracks = imported(tmp_path, ways, "railways")
    assert tracks[["train", "speed", "bridge"]].to_numpy().tolist() == [
        ["example_regional", 140, 1],
        ["example_tram", 40, 0],
    ]
    assert tracks["assumed"].tolist() == ["train,n_day,n_evening,n_night,width", "train,n_day,n_evening,n_night,speed"]
    assert gpd.read_file(tmp_path / "osm.gpkg", layer="roads")["width"].tolist() == [11, 17]
    command("init", tmp_path)
    result = noisemap.run(noisemap.Project(tmp_path / "project.toml", receivers=HEARD, grid=None))
    assert (set(result.kinds), result.record["assumed"]['osm.gpkg, layer "railways"']["train"]) == ({"road", "rail"}, 2)
