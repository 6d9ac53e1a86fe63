"""`init` and `import osm` never guess in silence."""

import json
import tomllib

import numpy as np
import pytest
from shapely import LineString, box

import noisemap
from tests.cli.test_commands import command
from tests.inputs import city_gml
from tests.inputs.test_discovery import TO_DEGREES, extract, imported
from tests.inputs.test_formats import city_json, counts_as, srtm
from tests.scenes import X0, Y0, layer, points, road
from tests.site.heights import by_day, same
from tests.site.test_earthworks import raster

LINE, EAR, HOUSE = LineString([(-50, 0), (50, 0)]), points((0, 30)), box(-25, 10, 25, 20)
PRIMARY = (LINE, {"highway": "primary", "maxspeed": "50"})


def initialised(folder, with_road=True):
    if with_road:
        road(LINE)["path"].to_file(folder / "roads.geojson")
    result = command("init", folder, "--replace")
    assert result.exit_code == 0, result.output
    return tomllib.loads((folder / "project.toml").read_text(encoding="utf-8")), result.stderr


def level_of(folder):
    changes = {"receivers": EAR, "grid": None, "ground": {"default": 0.0}}
    return noisemap.run(noisemap.Project(folder / "project.toml", **changes)).receivers["Lday"].to_numpy()


def named(folder, name, altitude):
    raster(folder, 20, altitude).rename(folder / name)


def hills(x, y):
    return 100 + np.sin(x / 90) + 0 * y


@pytest.mark.parametrize(
    ("name", "altitude", "reason"),
    [
        ("landcover.tif", hills, "by its name"),
        ("ndom1_32_500.tif", hills, "by its name"),
        ("zones.tif", lambda x, y: 2 + (x > y), "look like classes"),
        ("something.tif", hills, "does not say that it is terrain"),
        ("dgm_old.tif", lambda x, y: hills(x, y) - 40, "contradicts dgm1.tif"),
    ],
)
def test_only_what_looks_like_terrain_is_taken(tmp_path, name, altitude, reason):
    named(tmp_path, name, altitude)
    named(tmp_path, "dgm1.tif", hills)
    tables, said = initialised(tmp_path)
    assert tables["terrain"]["path"] == "dgm1.tif"
    assert reason in next(line for line in said.splitlines() if f"{name}: not used" in line)


def test_a_guess_by_values_and_no_terrain_at_all_are_warnings(tmp_path):
    assert "No terrain was found" in initialised(tmp_path)[1]
    named(tmp_path, "32500_5700.tif", hills)
    assert "taken as terrain by its values alone" in initialised(tmp_path)[1]


def test_a_run_warns_of_tiles_that_contradict_each_other(tmp_path):
    named(tmp_path, "a.tif", hills)
    named(tmp_path, "b.tif", lambda x, y: hills(x, y) - 40)
    with pytest.warns(noisemap.InputWarning, match="b.tif: contradicts an earlier tile of .terrain. by up to 40 m"):
        by_day(terrain=tmp_path)


def test_srtm_and_bare_text_tiles_are_found(tmp_path):
    (tmp_path / "dgm1").mkdir()
    lattice = "".join(
        f"{X0 + x} {Y0 + y} {300 + x / 50:.2f}\n" for y in range(-200, 201, 50) for x in range(-200, 201, 50)
    )
    (tmp_path / "dgm1" / "500_5700.txt").write_text(lattice)
    srtm(tmp_path)
    assert sorted(initialised(tmp_path)[0]["terrain"]["path"]) == ["N51E009.hgt.zip", "dgm1"]
    assert level_of(tmp_path) == same(by_day(road(LINE), EAR, terrain=tmp_path / "dgm1"))


def test_every_layer_of_buildings_is_taken(tmp_path):
    layer(box(30, -30, 40, -20), hauteur=6).to_file(tmp_path / "bati_indifferencie.geojson")
    layer(HOUSE, hauteur=10).to_file(tmp_path / "bati_industriel.geojson")
    initialised(tmp_path)
    twin = layer([box(30, -30, 40, -20), HOUSE], height=[6, 10])
    assert level_of(tmp_path) == same(by_day(road(LINE), EAR, buildings=twin))


def test_cityjson_is_found_and_a_lone_table_is_named(tmp_path):
    city_json(tmp_path / "town.city.json")
    counts_as("dbf", tmp_path)
    (tmp_path / "plan.dwg").write_text("AC1032")
    tables, said = initialised(tmp_path)
    assert (tables["buildings"]["path"], tables["sources"][0]["join"]["path"]) == ("town.city.json", "counts.dbf")
    assert "plan.dwg: not used: it is an AutoCAD drawing. Save it as DXF" in said


def test_openstreetmap_fills_in_where_the_city_model_has_no_cover(tmp_path):
    surveyed = (-25, -30, 25, -20)
    ways = [PRIMARY, *((shape.exterior, {"building": "yes", "height": "9"}) for shape in (HOUSE, box(*surveyed)))]
    extract(tmp_path, ways).rename(tmp_path / "town.osm.xml")
    command("import", "osm", tmp_path / "town.osm.xml")
    (tmp_path / "tile.gml").write_text(city_gml.model(city_gml.building("a", city_gml.lod1(surveyed, 0, 1.5))))
    assert "receivers" not in initialised(tmp_path, False)[0]
    street = {"kind": "road", "path": layer(LINE, aadt=15_000, heavy=8, speed=50)}
    assert level_of(tmp_path) == same(by_day(street, EAR, buildings=layer([HOUSE, box(*surveyed)], height=[9, 1.5])))


@pytest.mark.parametrize("stated", [True, False])
def test_the_grid_keeps_to_the_extract_and_the_map_gives_credit(tmp_path, stated):
    file = extract(tmp_path, [(LineString([(-2000, 0), (2000, 0)]), PRIMARY[1])])
    west, south, east, north = (*TO_DEGREES.transform(X0 - 99, Y0 - 99), *TO_DEGREES.transform(X0 + 99, Y0 + 99))
    bounds = f'<bounds minlat="{south:.7f}" minlon="{west:.7f}" maxlat="{north:.7f}" maxlon="{east:.7f}"/>'
    file.write_text(file.read_text().replace("\n", bounds * stated, 1))
    command("import", "osm", file, *(() if stated else ("--extent", west, south, east, north)))
    initialised(tmp_path, False)
    result = noisemap.run(noisemap.Project(tmp_path / "project.toml", grid={"spacing": 50}), tmp_path / "out")
    assert result.grid.levels["Lden"].shape == (4, 4)
    command("report", tmp_path / "out")
    assert "© OpenStreetMap contributors" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "out" / "run.json").read_text(encoding="utf-8"))["credits"]


def test_kinds_of_road(tmp_path):
    tags = [
        {"highway": "road"},
        {"highway": "busway"},
        {"highway": "tertiary", "access": "no"},
        {"highway": "primary", "maxspeed:forward": "30", "maxspeed:backward": "30"},
        {"highway": "tertiary", "access": "no", "bus": "yes"},
        {"highway": "raceway"},
        {"highway": "secondary"},
    ]
    ways = [(LineString([(0, 9 * k), (90, 9 * k)]), one) for k, one in enumerate(tags)]
    found = imported(tmp_path, ways, "roads")
    assert found[["aadt", "speed"]].to_numpy().tolist() == [[1000, 50], [200, 50], [15_000, 30], [200, 50], [8000, 50]]
    file = tmp_path / "town.osm"
    file.write_text(file.read_text().replace('<way id="7"', '<way id="7" action="delete"'))
    said = command("import", "osm", file, "--replace").stderr
    for words in (
        "closed to motor traffic are left out (1, such as way/3",
        "raceway 1",
        "deleted are left out (1, such as way/7",
    ):
        assert words in said


def test_trees_are_no_receivers_and_a_guess_by_shape_alone_is_a_warning(tmp_path):
    for name in ("baeume", "a", "immissionsorte"):
        EAR.to_file(tmp_path / f"{name}.gpkg")
    for name in ("wald", "b"):
        layer(HOUSE, height=20).to_file(tmp_path / f"{name}.gpkg")
    tables, warnings = initialised(tmp_path)
    assert (tables["receivers"]["path"], tables["buildings"]["path"]) == ("immissionsorte.gpkg", "b.gpkg")
    assert "b.gpkg: taken as buildings, only because" in warnings
