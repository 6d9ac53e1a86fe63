"""Data in many forms gives the level of its clean twin, or a message that says what to mend."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from shapely import LineString, Point, Polygon, box

import noisemap
from noisemap import InputError, InputWarning
from noisemap.inputs.columns import short_form
from noisemap.methods import ATTRIBUTES
from tests.scenes import CRS, X0, Y0, day, industry, layer, points, project, road

HOUSE = box(40, -20, 50, 15)
LINE = LineString([(0, -80), (0, 80)])


def house(**columns):
    return layer(HOUSE, **{"height": 10, "absorption": 0.1} | columns)


def altitudes(terrain, *places):
    return noisemap.run(project(receivers=points(*places, height=0), terrain=terrain)).receivers["z"].to_numpy()


def write_raster(path, z, step=5.0, crs=CRS, west=X0 - 50, north=Y0 + 100, **profile):
    transform = Affine(step, 0, west, 0, -step, north)
    with rasterio.open(
        path, "w", height=len(z), width=z.shape[1], count=1, dtype="float32", crs=crs, transform=transform, **profile
    ) as file:
        file.write(z.astype(np.float32), 1)
    return path


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        ("gpkg", "EPSG:4326"),
        ("shp", "EPSG:3857"),
        ("geojson", "EPSG:4326"),
        ("fgb", "EPSG:31467"),
        ("gml", CRS),
        ("gpkg", "EPSG:4647"),
    ],
)
def test_any_format_in_any_crs_and_the_input_is_left_alone(tmp_path, suffix, crs):
    house().to_crs(crs).to_file(tmp_path / f"Häuser 1.{suffix}", layer="houses")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert day(buildings=tmp_path / f"Häuser 1.{suffix}") == pytest.approx(day(buildings=house()), abs=0.01)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_scene_in_degrees_or_web_mercator_is_computed_in_utm(crs):
    source = industry(Point(0, 0))
    result = noisemap.run(project(source | {"path": source["path"].to_crs(crs)}, points((100, 0)).to_crs(crs)))
    assert result.receivers.crs.to_epsg() == 32632
    assert result.receivers["Lday"][0] == pytest.approx(day(), abs=0.01)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263", "nonsense"])
def test_a_working_crs_that_is_not_true_metres_is_refused(crs):
    with pytest.raises(InputError, match="crs"):
        day(crs=crs)


def test_a_layer_without_a_crs(tmp_path):
    bare = house().set_crs(None, allow_override=True)
    with pytest.warns(InputWarning, match="No coordinate system"):
        assert day(buildings=bare) == day(buildings=house())
    degrees = house().to_crs(4326).set_crs(None, allow_override=True)
    assert day(buildings={"path": degrees, "crs": "EPSG:4326"}) == pytest.approx(day(buildings=house()), abs=0.01)
    with pytest.raises(InputError, match="look like degrees"):
        day(buildings=degrees)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_geojson_in_plain_metres_is_not_taken_for_degrees(tmp_path):
    for name, frame in (("s", industry(Point(0, 0))["path"]), ("r", points((100, 0)))):
        frame.set_geometry(frame.translate(10 - X0, 150 - Y0)).set_crs(None, allow_override=True).to_file(
            tmp_path / f"{name}.geojson"
        )
    with pytest.warns(InputWarning, match="read as metres"):
        assert day({"kind": "industry", "path": tmp_path / "s.geojson"}, tmp_path / "r.geojson") == pytest.approx(day())


def test_columns_by_any_case_by_mapping_and_by_default():
    expected = day(buildings=house())
    assert day(buildings=layer(HOUSE, HEIGHT="10.0", Absorption=0.1)) == expected
    assert day(buildings={"path": layer(HOUSE, HOEHE=10, height=99), "fields": {"height": "hoehe"}}) == expected
    assert day(buildings={"path": house(height=np.nan), "defaults": {"height": 10}}) == expected
    assert day(buildings={"path": layer(shapely.force_3d(HOUSE, 10)), "z": "absolute"}) == expected


def test_every_attribute_has_a_short_form_of_its_own():
    for names in ATTRIBUTES.values():
        short = [short_form(name) for name in names]
        assert max(map(len, short)) <= 10
        assert len(set(short)) == len(short)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_names_that_a_shapefile_cut_are_read_if_clear_and_refused_if_not(tmp_path):
    source = road(LINE, q4b_evening=500, v4b_evening=90)
    source["path"].to_file(tmp_path / "roads.shp")
    evening = [noisemap.emission(project(one))["lwa"][1] for one in (source, source | {"path": tmp_path / "roads.shp"})]
    assert evening[0] == evening[1]
    layer(HOUSE, height=9, absorption_63=0.1, absorption_125=0.5).to_file(tmp_path / "houses.shp")
    with pytest.raises(InputError, match=r'houses.shp, field "absorpti_1": a name cut'):
        day(buildings=tmp_path / "houses.shp")


def test_the_key_of_a_geopackage_is_an_id(tmp_path):
    points((100, 0), id=4711).to_file(tmp_path / "r.gpkg", layer_options={"FID": "id"})
    assert noisemap.run(project(receivers=tmp_path / "r.gpkg")).receivers["id"][0] == 4711


def test_an_error_names_file_layer_feature_field_and_remedy(tmp_path):
    layer([box(k, 10, k + 5, 15) for k in range(0, 40, 10)], id=[7, 4711, 9, 10], HOEHE=[5, None, None, None]).to_file(
        tmp_path / "city.gpkg", layer="buildings"
    )
    points((0, 0)).to_file(tmp_path / "city.gpkg", layer="trees")
    table = {"path": tmp_path / "city.gpkg", "fields": {"height": "HOEHE"}}
    with pytest.raises(InputError, match="several layers.*buildings, trees"):
        day(buildings=table)
    with pytest.raises(InputError) as error:
        day(buildings=table | {"layer": "buildings"})
    assert str(error.value).startswith(
        'city.gpkg, layer "buildings", feature 4711, field "HOEHE": empty (also in 2 more'
    )
    assert "defaults = { height = 8 }" in str(error.value)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"buildings": house(height="12 kg")}, '"12 kg" is not a number'),
        ({"buildings": house(height=-3)}, "-3 is out of range"),
        ({"buildings": house(height=np.inf)}, "out of range"),
        ({"buildings": house(absorption=20)}, "between 0 and 1"),
        ({"buildings": layer(HOUSE, height=5, absorption_63=0.1)}, "absorption_125"),
        ({"buildings": layer(LINE, height=5)}, "needs polygons"),
        ({"buildings": {"path": house(), "fields": {"height": "H"}}}, 'no field "H"'),
        ({"buildings": {"path": house(), "defaults": {"hight": 3}}}, 'Did you mean "height"'),
        ({"buildings": "nowhere.gpkg"}, "no such file"),
        ({"buildings": __file__}, "cannot read it"),
        ({"barriers": layer(shapely.force_3d(LINE, 3))}, 'z = "absolute".*z = "relative"'),
        ({"barriers": {"path": layer(LINE), "z": "absolute"}}, "has no Z"),
        ({"ground": layer(HOUSE, g=5)}, 'field "g"'),
        ({"receivers": points((1, 1), (2, 2), id=["a", "a"])}, "more than once"),
        ({"receivers": {"path": points((9, 9, -5)), "z": "absolute"}}, "under the ground"),
        ({"receivers": points()}, "no usable features"),
        ({"sources": road(LINE, speed=None)}, 'field "speed"'),
        ({"sources": road(LINE, speed=0)}, "but there is traffic"),
        ({"sources": road(LINE, q1_day=-1)}, "q1_day"),
        ({"sources": road(LINE, surface="cobbles")}, "NL01"),
        ({"sources": road(LINE, direction="up")}, "both, forward, backward"),
        ({"sources": {"kind": "road", "path": layer(LINE, DTV=900)}}, "no traffic and no sound power"),
        ({"sources": {"kind": "road", "path": layer(LINE, aadt=900, speed=50)}}, 'field "heavy"'),
        ({"sources": {"kind": "industry", "path": points((0, 0), height=1)}}, "no sound power"),
        ({"sources": {"kind": "industry", "path": points((0, 0), lwa=90)}}, 'field "height"'),
        ({"sources": industry(Point(0, 0), hours_evening=5)}, "between 0 and 4"),
        ({"terrain": points((0, 0, 1), (5, 5, 1), (9, 9, 1))}, "covers no area"),
        ({"terrain": points((0, 0), (5, 9), (9, 0))}, "no altitude"),
        ({"terrain": points((0, 0, 1), (5, 9, -9999), (9, 0, 1))}, "no altitude in metres"),
        ({"terrain": points((9000, 0, 1), (9500, 900, 1), (9900, 0, 1))}, "nowhere under"),
        ({"grid": {"spacing": 0.01}}, "more than the 25,000,000 allowed"),
        ({"grid": {}, "isophones": {"colours": ["red"]}}, "list of 11 colours"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tables, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        noisemap.run(project(**tables))


def test_the_problems_of_all_layers_are_reported_together():
    with pytest.raises(InputError, match=r"(?s)\[\[sources\]\].*\[buildings\]"):
        noisemap.check(project(road(LINE, speed=0), buildings=house(height=-1)))


def test_every_repair_is_reported_and_the_users_frame_is_unchanged():
    bow_tie = Polygon([(40, -20), (50, 15), (50, -20), (40, 15)])
    lobes = [Polygon([(x, -20), (45, -2.5), (x, 15)]) for x in (40, 50)]
    dirty = layer([bow_tie, None, Polygon([(0, 9), (5, 9), (9, 9)])], height=10, absorption=0.1)
    before = dirty.copy()
    result = noisemap.run(project(buildings=dirty))
    assert result.receivers["Lday"][0] == pytest.approx(
        day(buildings=layer(lobes, height=10, absorption=0.1)), abs=1e-3
    )
    assert [note.split("feature ")[1][:14] for note in result.record["repairs"]] == [
        "2: has no geom",
        "1: the outline",
        "3: has no leng",
    ]
    assert dirty.equals(before)


def test_empty_obstacle_layers_are_allowed():
    empty = gpd.GeoDataFrame(geometry=[], crs=CRS)
    assert day(buildings=empty, barriers=empty, ground={"path": empty, "default": 0}) == day()


def test_the_later_ground_zone_wins():
    soft, hard = box(-50, -50, 150, 50), box(-60, -60, 160, 60)
    assert day(ground=layer([soft, hard], g=[1, 0])) == pytest.approx(day())
    assert day(ground=layer([hard, soft], g=[0, 1])) == pytest.approx(day(ground={"default": 1}))


def test_a_building_is_as_high_as_stated_above_the_lowest_ground_under_its_outline():
    # A ditch 2 m deep passes under the house, between its corners.
    ditch = layer([LineString([(-50, y, z), (150, y, z)]) for y, z in ((-99, 5), (6, 5), (8, 3), (10, 5), (99, 5))])
    assert day(buildings=house(), terrain=ditch) == pytest.approx(day(buildings=layer(HOUSE, roof_z=13), terrain=ditch))


def test_a_breakline_is_kept_though_nearer_points_would_cut_it():
    ridge = layer([LineString([(-40, 0, 10), (140, 0, 10)]), Point(50, 3, 0), Point(50, -3, 0)])
    assert altitudes(ridge, (50, 0), (50, 1.5)) == pytest.approx([10, 5], abs=1e-4)


def test_contours_take_their_altitude_from_a_field():
    contours = layer([LineString([(x, -50), (x, 50)]) for x in (-20, 80, 180)], ELEV=[100, 110, 130])
    assert altitudes(contours, (30, 0), (130, 9)) == pytest.approx([105, 120], abs=1e-4)


def test_crossing_breaklines_are_reported_if_they_disagree():
    lines = layer([LineString([(-50, 0, 2), (150, 0, 2)]), LineString([(50, -99, 6), (50, 99, 6)])])
    with pytest.warns(InputWarning, match="more than one altitude"):
        assert altitudes(lines, (50, 0)) == pytest.approx([4], abs=1e-4)


def test_beyond_the_terrain_the_ground_stays_at_its_rim():
    patch = points((-10, -10, 0), (10, -10, 2), (10, 10, 6), (-10, 10, 4))
    with pytest.warns(InputWarning, match="beyond the terrain"):
        assert altitudes(patch, (300, 0), (500, 400), (0, -900)) == pytest.approx([4, 6, 1], abs=1e-4)


@pytest.mark.parametrize("max_error", [0.1, 0.5])
def test_a_raster_is_kept_within_its_height_error(tmp_path, max_error):
    x, y = np.meshgrid(np.arange(-47.5, 200, 5), np.arange(97.5, -60, -5))
    z = 300 + 9 * np.exp(-((x - 60) ** 2 + (y - 40) ** 2) / 900) + 0.02 * y
    terrain = {"path": write_raster(tmp_path / "dem.tif", z), "max_error": max_error}
    assert altitudes(terrain, *zip(x.ravel(), y.ravel(), strict=True)) == pytest.approx(
        z.ravel(), abs=max_error + 0.002
    )


def test_a_raster_in_degrees_is_transformed(tmp_path):
    centre = points((50, 0)).to_crs(4326).geometry[0]
    z = 50.0 + np.arange(41) * np.ones((41, 1))
    path = write_raster(tmp_path / "dem.tif", z, 1e-4, "EPSG:4326", centre.x - 20.5e-4, centre.y + 20.5e-4)
    assert altitudes(path, (50, 0)) == pytest.approx([70], abs=0.01)


def test_holes_in_a_raster_are_filled_and_reported_and_undeclared_ones_refused(tmp_path):
    z = np.full((40, 50), 80.0)
    z[15:25, 20:28] = -9999
    with pytest.warns(InputWarning, match="80 cells have no altitude"):
        assert altitudes(write_raster(tmp_path / "a.tif", z, nodata=-9999), (70, 0)) == pytest.approx([80], abs=1e-3)
    with pytest.raises(InputError, match="nodata"):
        altitudes(write_raster(tmp_path / "b.tif", z), (70, 0))
