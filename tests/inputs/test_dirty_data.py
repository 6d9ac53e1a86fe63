"""Coordinate systems and geometry as they come, and what `check` says of them."""

import json

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

import noisemap
from tests.cli.test_commands import command
from tests.scenes import CRS, PERIODS, X0, Y0, industry, layer, levels, open_places, points, project, random_town, road

HOUSE = box(40, -10, 50, 10)
HEARD = points((100, 0), (70, 14), (20, 9), (60, -30))
FEET = "+proj=utm +zone=32 +ellps=GRS80 +units=us-ft"
SLOPE = points((-200, -200, 80), (300, -200, 90), (300, 200, 90), (-200, 200, 80))


def among(shapes, height=9, **tables):
    return levels(receivers=HEARD, buildings=layer(shapes, height=height), **tables)


def relabelled(frame, crs, east=0):
    return frame.set_geometry(frame.translate(east)).set_crs(crs, allow_override=True)


SYSTEMS = {
    "degrees": lambda one: one.to_crs(4326),
    "Web Mercator": lambda one: one.to_crs(3857),
    "feet": lambda one: one.to_crs(FEET),
    "Gauss-Krüger": lambda one: one.to_crs(31467),
    "zone in front": lambda one: one.to_crs(4647),
    "zone in front, unsaid": lambda one: relabelled(one, CRS, 32e6),
    "zone said, but not in front": lambda one: relabelled(one, 4647),
    "compound": lambda one: relabelled(one, "EPSG:25832+7837"),
    "ESRI": lambda one: relabelled(one, pyproj.CRS(CRS).to_wkt("WKT1_ESRI")),
    "ESRI code": lambda one: one.to_crs("ESRI:102329"),
    "with a datum shift": lambda one: relabelled(one, "+proj=utm +zone=32 +ellps=GRS80 +towgs84=0,0,0"),
    "none": lambda one: relabelled(one, None),
    "none, zone in front": lambda one: relabelled(one, None, 32e6),
}


@pytest.mark.parametrize("every", [False, True], ids=["one layer", "all layers"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_any_coordinate_system_gives_the_level_of_the_clean_twin(tmp_path, system, every):
    def saved(frame, name, wanted=every):
        with pytest.warns() if wanted and system.startswith("none") else np.errstate():
            (SYSTEMS[system](frame) if wanted else frame).to_file(tmp_path / name)
        return tmp_path / name

    plant = {"kind": "industry", "path": saved(industry(Point(0, 0))["path"], "plant.gpkg")}
    got = levels(plant, saved(HEARD, "heard.gpkg"), buildings=saved(layer(HOUSE, height=9), "house.shp", True))
    assert got == pytest.approx(among(HOUSE), abs=0.05)


def test_z_in_feet_is_converted_where_the_system_says_so():
    feet = SLOPE.set_geometry(SLOPE.scale(1, 1, 1 / 0.3048, origin=(0, 0, 0))).set_crs(
        "EPSG:25832+8228", allow_override=True
    )
    assert noisemap.run(project(terrain=feet)).receivers["z"][0] == pytest.approx(90.0)


ROW = [box(40, y, 50, y + 10) for y in range(-40, 40, 10)]
NEEDLE = Polygon([(40, -10), (50, -10), (50, 10), (45.01, 10), (45, 40), (44.99, 10), (40, 10)])
BOW_TIE = [Polygon([(40, -10), (50, -10), (45, 0)]), Polygon([(45, 0), (50, 10), (40, 10)])]
GEOMETRIES = {
    "bow tie": (Polygon([(40, -10), (50, -10), (40, 10), (50, 10)]), BOW_TIE, "invalid"),
    "duplicates": (
        [HOUSE, HOUSE.reverse(), HOUSE],
        HOUSE,
        "is a copy of an earlier feature and is left out \\(also in 1",
    ),
    "multi-part": (MultiPolygon([HOUSE, box(40, 30, 50, 60)]), [HOUSE, box(40, 30, 50, 60)], None),
    "collection": (
        shapely.GeometryCollection([Point(5, 5), shapely.GeometryCollection([MultiPolygon([HOUSE])])]),
        HOUSE,
        "collection",
    ),
    "empty and flat": ([None, Polygon(), Polygon([(9, 0), (9, 5), (9, 9)]), HOUSE], HOUSE, "has no geometry"),
    "needle": (NEEDLE, HOUSE, "has a needle"),
    "2 cm apart": ([box(40, y + 0.01, 50, y + 9.99) for y in range(-40, 40, 10)], ROW, "gap is closed \\(also in 6"),
    "2 cm apart and staggered": (
        [box(40, -20, 50, 2.99), box(43, 3.01, 55, 20), box(45, 20.02, 50, 30)],
        [box(40, -20, 50, 3), box(43, 3, 55, 20), box(45, 20, 50, 30)],
        "gap is closed",
    ),
}


@pytest.mark.parametrize("form", GEOMETRIES)
def test_dirty_outlines_give_the_level_of_clean_ones(form):
    dirty, clean, words = GEOMETRIES[form]
    with pytest.warns(noisemap.InputWarning, match=words or "absorption"):
        assert among(dirty) == pytest.approx(among(clean), abs=0.05)


def test_the_gap_that_is_closed_is_a_setting():
    def behind(gap, **table):
        return levels(
            buildings={"path": layer([box(40, -40, 50, -gap / 2), box(40, gap / 2, 50, 40)], height=9)} | table
        )[0, 0]

    assert behind(0.02, close_gaps=0) > behind(0.02) + 10
    assert behind(0.4) > behind(0.4, close_gaps=0.5) + 10


def test_of_overlapping_buildings_the_higher_counts():
    with pytest.warns(noisemap.InputWarning, match="overlaps a building of another height"):
        got = among([HOUSE, box(45, -10, 60, 10)], [12, 6])
    assert got == pytest.approx(among([HOUSE, box(50, -10, 60, 10)], [12, 6]), abs=0.05)


def test_curves_are_read_as_their_arcs(tmp_path):
    def curve(kind, *corners):
        head = np.array([kind, len(corners)], "<u4").tobytes()
        return b"\x01" + head + (np.array(corners, "<f8") + [X0, Y0]).tobytes()

    arc = np.array([curve(8, (0, -30), (30, 0), (0, 30))], object)  # a CircularString
    pyogrio.raw.write(tmp_path / "wall.gpkg", arc, [np.array([4.0])], ["height"], geometry_type="Unknown", crs=CRS)
    angle = np.radians(np.linspace(-90, 90, 46))
    twin = layer(LineString(30 * np.column_stack([np.cos(angle), np.sin(angle)])), height=4)
    method = {"reflection_order": 0}
    assert levels(None, HEARD, method, barriers=tmp_path / "wall.gpkg") == pytest.approx(
        levels(None, HEARD, method, barriers=twin), abs=0.05
    )


def test_a_road_drawn_twice_is_dropped_only_if_it_is_surely_a_copy():
    line = LineString([(0, 20), (0, 20), (200, 20)])
    single = levels(road(line))
    assert levels(road([line, line, LineString([(5, 5), (5, 5)])], id=[7, 7, 8])) == pytest.approx(single, abs=0.01)
    with pytest.warns(noisemap.InputWarning, match="both sound; remove it if it is a copy"):
        assert levels(road([line, line])) == pytest.approx(single + 3.01, abs=0.02)


def soiled(seed):
    """A random town whose outlines are shaken, knotted, doubled and pushed almost together."""
    rng, town = np.random.default_rng(seed), random_town(seed, count=30, aligned=seed % 2)
    shapes = list(town["buildings"].translate(-X0, -Y0))
    for shape in list(shapes):
        corners, choice = shapely.get_coordinates(shape.exterior)[:-1], rng.integers(8)
        far = corners[0] + rng.normal(0, 15, 2)
        shapes += [
            Polygon(rng.permutation(corners)),
            shape,
            shapely.affinity.translate(shape, *(corners[1] - corners[0]) * (1 + rng.choice([1e-9, 1e-6, 1e-3, 1e-2]))),
            Polygon(corners + rng.normal(0, 10.0 ** -rng.integers(1, 9), corners.shape)),
            Polygon([corners[0], far, corners[0] + rng.normal(0, 0.01, 2), *corners[1:]]),
            shapely.GeometryCollection([shape, LineString(corners), Point(far)]),
            Polygon([corners[0], corners[1], (corners[0] + corners[1]) / 2 + 1e-7]),
            None,
        ][choice : choice + 1]
    walls = [LineString(shapely.get_coordinates(one)[:3] + rng.normal(0, 1e-6, (3, 2))) for one in shapes[:5]]
    return town | {
        "buildings": layer(shapes, height=rng.uniform(3, 15, len(shapes))),
        "barriers": layer([*walls, LineString([(3, 3), (3, 3)])], height=4),
    }


@pytest.mark.parametrize("seed", range(24))
def test_a_dirty_town_gives_a_level_everywhere_in_the_open(seed):
    town, method = (
        soiled(seed),
        {"name": ["cnossos-eu", "iso9613-2"][seed % 3 // 2], "target_error": 1, "error_sample": 0},
    )
    sources = [road(LineString([(-30, -30), (60, 60), (60, 60), (160, 150)])), industry(Point(-20, 50))]
    places = open_places(random_town(seed), seed, 25, whole=seed % 2)
    result = noisemap.run(project(sources, points(*np.unique(places, axis=0)), method, **town))
    built = shapely.make_valid(town["buildings"].geometry.dropna().to_numpy())
    free = ~shapely.dwithin(built[:, None], result.receivers.geometry.to_numpy(), 0.25).any(axis=0)
    found = result.receivers[PERIODS].to_numpy()[free]
    assert free.any()
    assert ((found > 10) & (found < 100)).all()


def test_check_reports_all_problems_at_once_and_shows_where(tmp_path):
    buildings = layer(
        [HOUSE, box(0, 30, 9, 39), GEOMETRIES["bow tie"][0], None], height=["tall", None, 5, 5], absorption=[7, 0, 0, 0]
    )
    streets = road(
        [LineString([(0, y), (99, y)]) for y in (-40, -50, -60)], speed=[50, None, 50], surface=["NL01", "NL01", "ice"]
    )
    sources = [streets, industry([Point(0, 0, 85), Point(9, 9, 3)], z="absolute")]
    with pytest.raises(noisemap.InputError) as error:
        noisemap.check(project(sources, buildings=buildings.to_crs(4326), terrain=SLOPE), tmp_path)
    expected = [
        '"tall" is not a number',
        '"height": empty',
        "7 is out of range",
        '"speed": empty',
        '"ice" is unknown',
        "under the ground",
    ]
    assert [sum(words in one for one in str(error.value).split("\n\n")) for words in expected] == [1] * 6
    record = json.loads((tmp_path / "check.json").read_text())
    assert (len(record["errors"]), [one["features"] for one in record["repaired"]]) == (6, [1, 1])
    areas = gpd.read_file(tmp_path / "check.gpkg", layer="polygons")
    assert areas[areas["severity"] == "repair"].to_crs(CRS).total_bounds == pytest.approx(
        np.array([40, -10, 50, 10]) + [X0, Y0] * 2, abs=0.01
    )
    assert set(gpd.read_file(tmp_path / "check.gpkg", layer="lines")["id"]) >= {"2", "3"}
    assert (
        "has no geometry and is left out" in gpd.read_file(tmp_path / "check.gpkg", layer="points")["message"].tolist()
    )


def test_check_writes_its_report_from_the_command_line(tmp_path):
    layer([NEEDLE], height=5).to_file(tmp_path / "houses.gpkg")
    industry(Point(0, 0))["path"].to_file(tmp_path / "plant.gpkg")
    text = 'method.name = "bub"\nbuildings.path = "houses.gpkg"\ngrid = {}\n'
    text += 'sources = [{ kind = "industry", path = "plant.gpkg" }]'
    (tmp_path / "project.toml").write_text(text)
    assert command("check", tmp_path / "project.toml", "--out", tmp_path / "report").exit_code == 0
    assert "needle" in gpd.read_file(tmp_path / "report" / "check.gpkg", layer="polygons")["message"].sum()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"buildings": layer(HOUSE, height=94), "terrain": SLOPE},
            'look like altitudes; if they are, name the column as "roof_z"',
        ),
        ({"receivers": points((100, 0), height=90), "terrain": SLOPE}, "look like altitudes"),
        ({"buildings": layer(HOUSE, height=850)}, "altitudes or centimetres"),
        ({"buildings": layer(HOUSE, roof_z=120)}, "there is no [terrain]"),
        ({"buildings": layer(box(9000, 0, 9010, 10), height=5)}, "does not overlap the sources and receivers"),
        ({"receivers": points((100, 0), (2100, 0))}, "feature 2: no source within max_distance reaches it"),
        ({"receivers": points((5000, 0))}, "lies wholly beyond max_distance"),
        ({"sources": industry(Point(0, 0), lw=35)}, "at most 42 dB(A) looks like a sound pressure level"),
        ({"buildings": layer(box(-5, -5, 5, 5), height=5)}, "inside a building and is silent"),
        ({"buildings": layer(box(95, -5, 105, 5), height=5)}, "inside a building and gets no level"),
    ],
)
def test_check_doubts_what_would_give_a_plausible_wrong_map(tables, words):
    assert words in " ".join(noisemap.check(project(**tables)))


def test_check_has_no_doubt_of_a_sound_scene():
    assert noisemap.check(project(buildings=layer(ROW, height=25, absorption=0.1), terrain=SLOPE)) == []
