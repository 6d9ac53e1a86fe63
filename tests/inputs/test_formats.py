"""Rarer formats, several files for a layer, and city models as they really are."""

import json
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import laspy
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
from shapely import LineString, box

import noisemap
from noisemap.inputs.formats import cityjson, laser
from tests.inputs import city_gml
from tests.inputs.test_hostile_files import ROUNDS, mutated
from tests.scenes import CRS, X0, Y0, layer, points, project, road
from tests.site.heights import by_day, said, same
from tests.site.test_earthworks import ground_at

STREETS = [LineString([(-50, y), (50, y)]) for y in (0, -20)]
STREET, EAR, BLOCK = road(STREETS[0]), points((0, 30)), (-25, 10, 25, 20)
COUNTS = pd.DataFrame({"id": [1, 2], "aadt": [6000, 12_000], "heavy": [5, 10], "speed": 50})


def ods(file, rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind = "percentage" if value < 1 else "float"
        return (
            f'<table:table-cell office:value-type="{kind}" office:value="{value}"><text:p>~</text:p></table:table-cell>'
        )

    spaces = " ".join(
        f'xmlns:{one}="urn:oasis:names:tc:opendocument:xmlns:{one}:1.0"' for one in ("office", "table", "text")
    )
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="a">{table}</table:table>'
    body = f"<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")


def counts_as(suffix, folder):
    file = folder / f"counts.{suffix}"
    if suffix == "xls":  # with cells in per cent, and a merged one
        file.write_bytes((Path(__file__).parent / "files" / "counts.xls").read_bytes())
    elif suffix == "ods":
        ods(file, [["Counts"], list(COUNTS), [1, 6000, 0.05, 50], [2, 12_000, 0.1, 50]])
    elif suffix == "dbf":
        pyogrio.write_dataframe(COUNTS, file, driver="ESRI Shapefile")
    else:
        file.write_text("id;aadt;heavy;speed\n-;Kfz/24h;%;[mph]\n1.0;6000;5;31.0686\n2.0;12000;10;31.0686\n")
    return file


def joined(file):
    return {"kind": "road", "path": layer(STREETS, id=[1, 2]), "join": {"path": file}}


@pytest.mark.parametrize("suffix", ["xls", "ods", "dbf", "csv"])
def test_tables_of_other_formats_and_with_a_row_of_units(tmp_path, suffix):
    expected = by_day({"kind": "road", "path": layer(STREETS, **COUNTS)}, EAR)
    assert by_day(joined(counts_as(suffix, tmp_path)), EAR) == same(expected, 1e-3)


def test_a_row_of_units_converts_heights(tmp_path):
    (tmp_path / "ears.csv").write_text(f"id,x,y,height\n,m,m,cm\nr1,{X0},{Y0 + 30},150\n")
    assert by_day(STREET, {"path": tmp_path / "ears.csv", "crs": CRS}) == same(
        by_day(STREET, points((0, 30), height=1.5))
    )


def test_several_files_are_one_layer(tmp_path):
    shapes, files = [box(-25, 10, 0, 20), box(0, 10, 25, 20)], [tmp_path / "a.geojson", tmp_path / "b.gpkg"]
    layer(shapes[0], HAUTEUR=6).to_file(files[0])
    layer(shapes[1], height=9).to_crs(3857).to_file(files[1])
    houses = {"path": files, "fields": {"height": "hauteur"}, "defaults": {"absorption": 0.2}}
    assert by_day(STREET, EAR, buildings=houses) == same(
        by_day(STREET, EAR, buildings=layer(shapes, height=[6, 9], absorption=0.2))
    )
    layer(shapes, height=[9, -1]).to_file(files[1])
    with pytest.raises(noisemap.InputError, match=r"^b\.gpkg, feature 2, field"):
        said(STREET, EAR, buildings=houses)


def test_a_misspelt_feature_is_refused(tmp_path):
    text = road(STREETS)["path"].to_crs(4326).to_json().replace('"type": "Feature",', '"type": "feature",', 1)
    (tmp_path / "roads.geojson").write_text(text)
    with pytest.raises(noisemap.InputError, match="feature 1: is no valid GeoJSON"):
        said({"kind": "road", "path": tmp_path / "roads.geojson"})


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.dwg", "AC1032", "Save it as DXF"),
        ("a.xml", "<LandXML >", "is LandXML"),
        ("a.osm.xml", "<osm >", "import osm"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    for table in ("terrain", "barriers"):
        with pytest.raises(noisemap.InputError, match=words):
            said(**{table: tmp_path / name})


def test_a_grid_with_a_prj_in_wkt2(tmp_path):
    x, y = pyproj.Transformer.from_crs(CRS, 31467, always_xy=True).transform(X0 - 200, Y0 - 200)
    (tmp_path / "a.asc").write_text(f"ncols 2\nnrows 2\nxllcorner {x}\nyllcorner {y}\ncellsize 200\n100 120\n100 120\n")
    (tmp_path / "a.prj").write_text(pyproj.CRS(31467).to_wkt("WKT2_2019"))
    assert ground_at([(0, 0)], terrain=tmp_path / "a.asc") == pytest.approx([110], abs=0.05)


def srtm(folder):
    with zipfile.ZipFile(folder / "N51E009.hgt.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("N51E009.hgt", np.full((1201, 1201), 321, ">i2").tobytes())
    return folder / "N51E009.hgt.zip"


def test_srtm_tiles_in_an_archive_in_a_folder(tmp_path):
    assert ground_at([(50, 0)], terrain=srtm(tmp_path).parent) == pytest.approx([321])


def drawing(folder):
    lines = [
        f"0\nLINE\n8\nCONTOURS\n10\n{X0 - 200}\n20\n{Y0 + y}\n30\n150\n11\n{X0 + 200}\n21\n{Y0 + y}\n31\n150\n"
        for y in (-99, 99)
    ]
    label = f"0\nTEXT\n8\nLABELS\n10\n{X0}\n20\n{Y0 + 25}\n30\n0\n40\n2\n1\nmeadow\n"
    frame = f"0\nLINE\n8\nFRAME\n10\n{X0}\n20\n{Y0 + 50}\n30\n0\n11\n{X0 + 9}\n21\n{Y0 + 50}\n31\n0\n"
    (folder / "terrain.dxf").write_text(f"0\nSECTION\n2\nENTITIES\n{''.join(lines)}{label}{frame}0\nENDSEC\n0\nEOF\n")
    return folder / "terrain.dxf"


def test_a_drawings_labels_are_no_terrain_and_its_layers_can_be_chosen(tmp_path):
    terrain = {"path": drawing(tmp_path), "crs": CRS}
    assert ground_at([(0, 25), (4, 50)], terrain=terrain | {"layer": "contours"}) == pytest.approx([150, 150])
    for words in ("is a label, and is left out", "read as one: CONTOURS, FRAME", "has a Z of 0 among far higher ones"):
        assert words in said(terrain=terrain)
    with pytest.raises(noisemap.InputError, match="CONTOURS, FRAME, LABELS"):
        said(terrain=terrain | {"layer": "contours, trees"})


def scan(file, step=0.5, ground=2):
    x, y = np.mgrid[-20:120:step, -20:20:step].reshape(2, -1) + step / 2
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = [X0, Y0, 0], [0.01] * 3
    header.add_crs(pyproj.CRS(CRS))
    cloud, is_tree = laspy.LasData(header), abs(x - 50) < 5
    cloud.x, cloud.y, cloud.z = x + X0, y + Y0, 100 + x / 10 + 15 * is_tree
    cloud.classification = np.where(is_tree, 5, ground)
    cloud.write(file)
    return file


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_the_ground_points_of_a_laser_scan(tmp_path, monkeypatch, suffix):
    file = scan(tmp_path / f"a.{suffix}")
    assert ground_at([(0, 0), (50, 0), (90, 9)], terrain=file) == pytest.approx([100, 105, 109], abs=0.2)
    with pytest.raises(noisemap.InputError, match="none of its points is classified as ground"):
        said(terrain=scan(tmp_path / f"b.{suffix}", ground=1))
    monkeypatch.setattr(laser, "MOST_LASER_CELLS", 1000)
    with pytest.raises(noisemap.InputError, match="Cut it into tiles"):
        said(terrain=file)


def city_json(file):
    """A gabled house as a part of a building."""
    corners = [(-25, 10), (25, 10), (25, 20), (-25, 20)]
    vertices = [(x, y, z) for z in (0, 5) for x, y in corners] + [(-25, 15, 9), (25, 15, 9)]
    faces = [[0, 3, 2, 1], [4, 5, 9, 8], [6, 7, 8, 9], [0, 1, 5, 4], [2, 3, 7, 6], [1, 2, 6, 9, 5], [3, 0, 4, 8, 7]]
    kinds = [{"type": f"{one}Surface"} for one in ("Ground", "Roof", "Wall")]
    solid = {"type": "Solid", "lod": "2.2", "boundaries": [[[face] for face in faces]]}
    solid["semantics"] = {"surfaces": kinds, "values": [[0, 1, 1, 2, 2, 2, None]]}
    objects = {
        "a": {"type": "Building", "children": ["b"]},
        "b": {"type": "BuildingPart", "parents": ["a"], "geometry": [solid]},
    }
    model = {"type": "CityJSON", "version": "2.0", "transform": {"scale": [0.01] * 3, "translate": [X0, Y0, 40]}}
    model["metadata"] = {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/25832"}
    file.write_text(json.dumps(model | {"CityObjects": objects, "vertices": (100 * np.array(vertices)).tolist()}))
    return file


def test_cityjson_with_its_roof(tmp_path, monkeypatch):
    ridge = layer(LineString([(-25, 15), (25, 15)]), height=9, absorption=1)
    expected = by_day(road(LineString([(-9, 0), (9, 0)])), EAR, buildings=layer(box(*BLOCK), height=5), barriers=ridge)
    assert by_day(road(LineString([(-9, 0), (9, 0)])), EAR, buildings=city_json(tmp_path / "a.city.json")) == same(
        expected
    )
    monkeypatch.setattr(cityjson, "MOST_BYTES", 100)
    with pytest.raises(noisemap.InputError, match="MB allowed"):
        said(buildings=tmp_path / "a.city.json")


def gml(folder, inner, **options):
    (folder / "a.gml").write_text(city_gml.model(city_gml.building("a", inner), **options))
    return folder / "a.gml"


def block_of(height):
    return by_day(STREET, EAR, buildings=layer(box(*BLOCK), height=height))


@pytest.mark.parametrize("measured", [48_500, 10.5, 0, -9999])
def test_the_solid_beats_the_measured_height(tmp_path, measured):
    file = gml(tmp_path, f"<bldg:measuredHeight>{measured}</bldg:measuredHeight>" + city_gml.lod1(BLOCK, 100, 106))
    assert by_day(STREET, EAR, buildings=file) == same(block_of(6))
    assert ("off the height of its solid" in said(STREET, EAR, buildings=file)) == (measured > 0)


def test_lod1_in_degrees(tmp_path, monkeypatch):
    to_degrees = pyproj.Transformer.from_crs(CRS, 4326)

    def ring(corners, _=False):
        places = (" ".join(map(str, (*to_degrees.transform(x + X0, y + Y0), z))) for x, y, z in [*corners, corners[0]])
        return f"<gml:LinearRing><gml:posList>{' '.join(places)}</gml:posList></gml:LinearRing>"

    monkeypatch.setattr(city_gml, "ring", ring)
    file = gml(tmp_path, city_gml.lod1(BLOCK, 5, 15), srs="http://www.opengis.net/def/crs/EPSG/0/4979")
    assert by_day(STREET, EAR, buildings=file) == same(block_of(10))


def test_the_numbers_beat_the_name_of_a_coordinate_system(tmp_path):
    solid = city_gml.lod1(BLOCK, 5, 15)
    assert by_day(
        STREET, EAR, buildings=gml(tmp_path, solid, srs="urn:ogc:def:crs,crs:EPSG:25832,crs:EPSG:5783")
    ) == same(block_of(10))
    assert by_day(STREET, EAR, buildings={"path": gml(tmp_path, solid, srs="ETRS89"), "crs": CRS}) == same(block_of(10))
    with pytest.raises(noisemap.InputError, match="is in degrees, but its numbers are not"):
        said(buildings=tmp_path / "a.gml")


@pytest.mark.parametrize(
    ("attribute", "people", "words"),
    [
        ("<bldg:storeysAboveGround>9999</bldg:storeysAboveGround>", 500 * 0.8 * 3 / 45, "taken as unknown"),
        ('<bldg:function codeSpace="http://www.sig3d.org/codelists/">1120</bldg:function>', 0, "not residential"),
        (
            '<bldg:function codeSpace="http://www.sig3d.org/codelists/">1000</bldg:function>',
            500 * 0.8 * 3 / 45,
            "people",
        ),
        ("<bldg:function>1120</bldg:function>", 500 * 0.8 * 3 / 45, "in CityGML's own list"),
    ],
)
def test_storeys_and_codes(tmp_path, attribute, people, words):
    result = noisemap.run(
        project(STREET, EAR, buildings=gml(tmp_path, attribute + city_gml.lod1(BLOCK, 0, 9)), facades={})
    )
    assert result.buildings["people"][0] == pytest.approx(people, abs=0.01)
    assert words in "".join(result.record["warnings"] + result.record["repairs"])


@pytest.mark.parametrize("suffix", ["xls", "ods", "dbf", "json", "las", "laz", "dxf"])
def test_no_mutation_ends_in_anything_but_a_message(tmp_path, suffix):
    makers = {"json": city_json, "dxf": lambda file: drawing(file.parent), "las": lambda file: scan(file, 20)}
    make = makers.get(suffix.replace("laz", "las"), lambda file: counts_as(suffix, file.parent))
    file, refused = make(tmp_path / f"a.{suffix}"), 0
    data = zipfile.ZipFile(file).read("content.xml") if suffix == "ods" else file.read_bytes()
    table = {"json": "buildings", "las": "terrain", "laz": "terrain", "dxf": "terrain"}.get(suffix)
    for seed in range(ROUNDS // 3):
        if suffix == "ods":
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
                archive.writestr("content.xml", mutated(data, random.Random(seed)))
        else:
            file.write_bytes(mutated(data, random.Random(seed)))
        refused += 1
        with suppress(noisemap.InputError):
            said(**{table: {"path": file, "crs": CRS}}) if table else said(joined(file), EAR)
            refused -= 1
    assert refused > 0


@pytest.mark.parametrize("count", ["records", "chunks"])
def test_a_scan_with_an_absurd_count_is_refused(tmp_path, count):
    file = scan(tmp_path / "a.laz", 20)
    data = bytearray(file.read_bytes())
    start = int.from_bytes(data[96:100], "little")
    place = 100 if count == "records" else int.from_bytes(data[start : start + 8], "little") + 4
    data[place : place + 4] = b"\xff" * 4
    file.write_bytes(data)
    with pytest.raises(noisemap.InputError, match="is damaged"):
        said(terrain={"path": file, "crs": CRS})


def test_a_unit_in_a_columns_name_counts():
    feet = {"path": layer(box(*BLOCK), HEIGHT_FT=10 / 0.3048), "fields": {"height": "HEIGHT_FT"}}
    assert by_day(STREET, EAR, buildings=feet) == same(block_of(10))
    plants = [{"kind": "industry", "path": points((0, 0), height=1, **{name: 90})} for name in ("LWA dB(A)", "lwa")]
    assert by_day(plants[0]) == same(by_day(plants[1]))


def test_a_drawings_rings_are_areas_and_its_symbols_points(tmp_path):
    def plant(entity):
        (tmp_path / "a.dxf").write_text(f"0\nSECTION\n2\nENTITIES\n{entity}0\nENDSEC\n0\nEOF\n")
        return {"kind": "industry", "path": tmp_path / "a.dxf", "crs": CRS, "defaults": {"height": 1, "lwa": 80}}

    corners = "".join(f"10\n{X0 + x}\n20\n{Y0 + y}\n" for x, y in ((0, 0), (40, 0), (40, 40), (0, 40)))
    for entity, twin in (
        (f"0\nLWPOLYLINE\n100\nAcDbPolyline\n8\nA\n90\n4\n70\n1\n{corners}", box(0, 0, 40, 40)),
        (f"0\nCIRCLE\n100\nAcDbCircle\n8\nA\n10\n{X0}\n20\n{Y0}\n40\n0.5\n", box(-1, -1, 1, 1).centroid),
    ):
        assert by_day(plant(entity)) == same(by_day({"kind": "industry", "path": layer(twin, height=1, lwa=80)}))


def test_what_lies_in_or_beside_a_city_model_and_is_not_read_is_named(tmp_path):
    other = "<core:cityObjectMember><core:GenericCityObject/></core:cityObjectMember>"
    (tmp_path / "a.gml").write_text(city_gml.model(city_gml.building("a", city_gml.lod1(BLOCK, 0, 9)), other))
    layer(box(40, 40, 50, 50), height=9).to_file(tmp_path / "new.shp")
    message = said(buildings=tmp_path)
    assert "new.shp: lies among the tiles" in message
    assert "1 generic objects" in message
    assert "among the tiles" not in said(buildings=[tmp_path, tmp_path / "new.shp"])


def test_hidden_rows_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (("x", "y", "height", "lwa"), (X0, Y0, 1, 90), (X0, Y0 + 9, 1, 110)):
        book.active.append(row)
    plants = {"kind": "industry", "path": tmp_path / "a.xlsx", "crs": CRS}
    for hidden in (False, True):
        book.active.row_dimensions[3].hidden = hidden
        book.save(plants["path"])
        assert ("hidden or filtered out" in said(plants)) == hidden
