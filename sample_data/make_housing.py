"""Write the made-up housing plan beside a road and a railway: `python sample_data/make_housing.py`."""

from pathlib import Path
from typing import Any

import geopandas as gpd
from shapely import LineString, Point, box

FOLDER = Path(__file__).parent / "housing"
CRS, ORIGIN = "EPSG:25832", (564_000.0, 5_654_000.0)
TIMETABLE = """line,train,n_day,n_night,speed
east,S-Bahn,32,6,100
east,freight electric,6,4,80
west,S-Bahn,32,6,100
west,freight electric,6,3,80
"""


def write(name: str, features: list[dict[str, Any]]) -> None:
    layer = gpd.GeoDataFrame(features, crs=CRS)
    layer.geometry = layer.translate(*ORIGIN)
    (FOLDER / f"{name}.geojson").unlink(missing_ok=True)
    layer.to_file(FOLDER / f"{name}.geojson", COORDINATE_PRECISION=2)


def make() -> None:
    blocks = {"A": box(60, 40, 120, 52), "B": box(140, 40, 200, 52), "C": box(90, 80, 102, 125)}
    blocks |= {"D": box(158, 80, 170, 125)}
    homes = [
        {"id": k, "height": 12.0, "zone": "WA", "use": "residential", "geometry": one} for k, one in blocks.items()
    ]
    shop = {"id": "supermarket", "height": 6.0, "zone": "MI", "use": "commercial", "geometry": box(240, 45, 280, 85)}
    write("buildings", [*homes, shop])
    places = {"A south": (90, 39.5), "A north": (75, 52.5), "B east": (200.5, 46), "C north": (96, 125.5)}
    floors = {"ground floor": 2.5, "3rd floor": 10.5}
    write(
        "receivers",
        [
            {"id": f"{name}, {floor}", "height": height, "zone": "WA", "geometry": Point(place)}
            for name, place in places.items()
            for floor, height in floors.items()
        ],
    )
    counts = {"m_day": 520, "p1_day": 3, "p2_day": 4, "m_night": 85, "p1_night": 4, "p2_night": 5}
    write(
        "roads",
        [
            {"id": "Main Road", **counts, "speed": 50, "surface": "sma-5-8", "lanes": 2}
            | {"geometry": LineString([(-500, 15), (760, 15)])},
            {"id": "School Lane", "aadt": 1200, "road_class": "municipal", "speed": 30, "lanes": 2}
            | {"geometry": LineString([(30, 15), (30, 140)])},
        ],
    )
    write("junctions", [{"id": "lights", "type": "lights", "geometry": Point(30, 15)}])
    tracks = {"east": 175.0, "west": 179.5}
    write(
        "tracks",
        [{"id": k, "line": k, "speed": 120, "geometry": LineString([(-700, y), (960, y)])} for k, y in tracks.items()],
    )
    (FOLDER / "timetable.csv").write_text(TIMETABLE, encoding="utf-8", newline="\n")
    wall = LineString([(-20, 171), (280, 171)])
    write("walls", [{"id": "rail wall", "height": 4.0, "absorption": 0.84, "geometry": wall}])
    cars = {"height": 0.5, "spaces": 30, "movements_day": 1.2, "movements_night": 0, "kpa": 3, "ki": 4, "kstro": 0}
    write(
        "supermarket",
        [
            {"id": "car park", **cars, "when": "07:00-21:00", "geometry": box(240, 24, 290, 42)},
            {"id": "condenser", "above_roof": 1.0, "lwa": 75, "spectrum": "pink", "geometry": Point(270, 75)},
        ],
    )


if __name__ == "__main__":
    make()
