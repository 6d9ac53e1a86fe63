"""Write the made-up sample town: `python sample_data/make_town.py`. The same seed gives the same town."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from shapely import LineString, Point, Polygon

FOLDER = Path(__file__).parent / "town"
CRS, ORIGIN = "EPSG:25832", np.array([560_000.0, 5_650_000.0])
WIDTH, HEIGHT = 1500, 1100  # m
COLUMNS = np.array([170, 275, 385, 490, 590, 690, 790, 895, 1000, 1105])  # of the street grid
ROWS = np.array([290, 375, 465, 555, 645, 735, 825, 915])
OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
PARK, WORKS = {(2, 3), (2, 4), (3, 4)}, shapely.box(1170, 290, 1400, 470)

Feature = dict[str, Any]
rng = np.random.default_rng(7)


def warp(points: np.ndarray) -> np.ndarray:
    """Bend the street grid, as centuries would."""
    x, y = points.T
    return np.column_stack([x + 28 * np.sin(y / 210) + 0.05 * (y - 600), y + 24 * np.sin(x / 230 + 0.6)])


def curve(*knots: tuple[float, float]) -> LineString:
    """Return a smooth line near the knots, by cutting corners."""
    points = np.array(knots, float)
    for _ in range(3):
        cut = np.stack([0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], axis=1)
        points = np.vstack([points[0], cut.reshape(-1, 2), points[-1]])
    return LineString(points).simplify(0.15)


def altitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    hill = 42 * np.exp(-(((x - 1290) / 170) ** 2) - ((y - 830) / 150) ** 2)
    valley = 11 * np.exp(-(((x - 180) / 50) ** 2)) / (1 + np.exp((y - 260) / 15))  # under the motorway
    return 180 + 0.006 * y + hill - valley + 1.2 * np.sin(x / 260) * np.cos(y / 190)


MOTORWAY = curve((-150, 215), (350, 190), (800, 130), (1250, 110), (1650, 170))
VIADUCT = (90, 270)  # from west to east


def between(line: LineString, west: float, east: float) -> LineString:
    return shapely.clip_by_rect(line, west, -HEIGHT, east, 2 * HEIGHT).simplify(0.05)


def roads() -> list[Feature]:
    def road(name: str, line: LineString, daily: float, heavy: float, speed: float, **more: Any) -> Feature:
        return {"id": name, "aadt": round(daily, -1), "heavy": heavy, "speed": speed, "geometry": line, **more}

    features = []
    for name, side, direction in (("east", -7, "forward"), ("west", 7, "backward")):
        line, more = MOTORWAY.offset_curve(side), {"v3": 85, "direction": direction}
        ashore = shapely.MultiLineString([between(line, -WIDTH, VIADUCT[0]), between(line, VIADUCT[1], 2 * WIDTH)])
        features.append(road(f"motorway {name}", ashore, 21_000, 14, 120, **more))
        features.append(
            road(f"viaduct {name}", between(line, *VIADUCT), 21_000, 14, 120, bridge="yes", width=14, **more)
        )
    for k, y in enumerate(ROWS):
        main = k == 3
        x = np.r_[np.arange(-130, 170, 50), COLUMNS, np.arange(1155, 1650, 50)] if main else COLUMNS
        line = LineString(warp(np.column_stack([x, np.full(len(x), y)])))
        traffic = (9500, 5, 50) if main else (rng.uniform(150, 800), 1, 30)
        features.append(road("high street" if main else f"street {k + 1}", line, *traffic))
    for k, x in enumerate(COLUMNS):
        main = k == 5
        y = np.r_[ROWS, np.arange(965, 1230, 50)] if main else ROWS
        line = LineString(warp(np.column_stack([np.full(len(y), x), y])))
        traffic = (6000, 3, 50) if main else (rng.uniform(150, 800), 1, 30)
        features.append(road("north road" if main else f"lane {k + 1}", line, *traffic))
    return features


def railway() -> list[Feature]:
    """Two tracks round the north of the town. They are level, and cut through the foot of the hill."""
    middle = curve((-150, 985), (300, 1000), (750, 1035), (1200, 1020), (1650, 1000))
    track, features = {"speed": 120, "earthwork": "yes", "width": 9, "side_slope": 1.5}, []
    for name, side in (("up", 2), ("down", -2)):
        x, y = shapely.get_coordinates(middle.offset_curve(side)).T
        features.append({"id": name, **track, "geometry": LineString(np.column_stack([x, y, 186.5 + 0 * x]))})
    return features


def house(front: np.ndarray, along: np.ndarray, width: float, depth: float, wing: bool) -> Polygon:
    """Return an outline whose street front begins at `front`, with the yard on its left."""
    back = np.array([-along[1], along[0]])
    plan = [(0, 0), (width, 0), (width, depth), (0, depth)]
    if wing:
        plan[3:] = [(width / 2, depth), (width / 2, depth + 5), (0, depth + 5)]
    return Polygon([front + a * along + b * back for a, b in plan])


def line_block(block: Polygon, closed: bool) -> list[Feature]:
    """Build along the streets of a block: terraces in the centre, detached houses further out."""
    plot = shapely.orient_polygons(block.buffer(-8 if closed else -12, join_style="mitre"))
    corners, built = shapely.get_coordinates(plot)[:-1], []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        length = float(np.hypot(*(end - start)))
        along, station = (end - start) / length, 0.0
        while station < length - 20:
            width = min(rng.uniform(9, 16), length - 12 - station) if closed else rng.uniform(8, 11)
            front = start + along * station + (0 if closed else rng.uniform(0, 3) * np.array([-along[1], along[0]]))
            shape = house(
                front, along, width, rng.uniform(10, 12) if closed else rng.uniform(8, 11), rng.random() < 0.25
            )
            if not any(shape.buffer(-0.01 if closed else 2).intersects(other["geometry"]) for other in built):
                floors = int(rng.integers(3, 6) if closed else rng.integers(2, 4))
                built.append(
                    {"height": round(floors * 3 + rng.uniform(0, 1.5), 1), "floors": floors, "geometry": shape}
                )
            station += width + (4.0 * (rng.random() < 0.12) if closed else rng.uniform(4, 7))
    shapes = [one["geometry"] for one in built]  # at a corner, two terraces may leave a slit
    return [one for k, one in enumerate(built) if not any(1e-3 < shapes[k].distance(old) < 0.15 for old in shapes[:k])]


def town() -> tuple[list[Feature], list[Feature]]:
    """Return the buildings and the ground zones."""
    buildings, blocks, gardens, park = [], [], [], []
    for i in range(len(COLUMNS) - 1):
        for j in range(len(ROWS) - 1):
            block = Polygon(warp(np.column_stack([COLUMNS[[i, i + 1, i + 1, i]], ROWS[[j, j, j + 1, j + 1]]])))
            blocks.append(block)
            closed = np.hypot(i - 4.7, (j - 2.6) * 1.1) < 2.4
            if (i, j) in PARK:
                park.append(block.buffer(-5, join_style="mitre"))
                continue
            buildings += line_block(block, closed)
            if not closed:
                gardens.append(block.buffer(-6, join_style="mitre"))
    halls = [((1195, 310, 1285, 350), 12), ((1195, 375, 1255, 440), 9), ((1320, 315, 1375, 360), 15)]
    buildings += [{"height": height, "geometry": shapely.box(*box)} for box, height in halls]
    buildings.append({"height": 22, "geometry": Point(1290, 440).buffer(7, quad_segs=4)})
    paved = [shapely.union_all(blocks).buffer(6, join_style="mitre"), WORKS, MOTORWAY.buffer(14, cap_style="flat")]
    zones = [(paved, 0.0), (gardens, 0.7), (park, 1.0)]
    return buildings, [{"g": g, "geometry": shape} for shapes, g in zones for shape in shapes]


def plant() -> list[Feature]:
    def source(name: str, shape: Any, height: float, levels: list[float], hours: tuple[float, ...]) -> Feature:
        bands = {f"lw_{band}": level for band, level in zip(OCTAVES, levels, strict=True)}
        periods = dict(zip(("hours_day", "hours_evening", "hours_night"), hours, strict=True))
        return {"id": name, "height": height, **bands, **periods, "geometry": shape}

    return [
        source("stack", Point(1300, 385), 28, [108, 106, 103, 100, 96, 91, 85, 77], (12, 4, 8)),
        source("roof fan", Point(1240, 330), 14, [98, 101, 101, 99, 97, 93, 88, 81], (12, 4, 8)),
        source("chiller", Point(1262, 405), 2, [97, 98, 97, 96, 95, 92, 87, 80], (12, 4, 4)),
        source("conveyor", LineString([(1300, 438), (1345, 365)]), 6, [76, 78, 79, 80, 79, 76, 71, 64], (10, 2, 0)),
        source("yard", shapely.box(1340, 385, 1392, 460), 1, [70, 68, 66, 65, 64, 62, 57, 50], (8, 1, 0)),
    ]


def receivers(buildings: list[Feature]) -> list[Feature]:
    outlines = shapely.union_all([one["geometry"] for one in buildings]).buffer(2)
    wishes = {
        "behind the wall": (440, 330), "beyond the wall": (1020, 300), "high street": (660, 552), "yard": (655, 590),
        "park": (445, 660), "near the works": (1105, 395), "hilltop": (1290, 830), "north": (310, 890),
    }  # fmt: skip
    features = []
    for name, wish in wishes.items():
        place = Point(wish)
        if outlines.contains(place):
            place = shapely.get_point(shapely.shortest_line(outlines.boundary, place), 0)
        features.append({"id": name, "height": 4.0, "geometry": place})
    return features


def write(name: str, features: list[Feature]) -> None:
    layer = gpd.GeoDataFrame(features, crs=CRS)
    layer.geometry = layer.translate(*ORIGIN)
    (FOLDER / f"{name}.geojson").unlink(missing_ok=True)
    layer.to_file(FOLDER / f"{name}.geojson", COORDINATE_PRECISION=4 if name == "buildings" else 2)


def write_terrain(step: float = 10.0, margin: float = 200.0) -> None:
    x, y = np.meshgrid(np.arange(-margin, WIDTH + margin, step), np.arange(HEIGHT + margin, -margin, -step))
    z = altitude(x + step / 2, y - step / 2).round(2).astype(np.float32)
    transform = Affine(step, 0, ORIGIN[0] - margin, 0, -step, ORIGIN[1] + HEIGHT + margin)
    size = {"height": z.shape[0], "width": z.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(FOLDER / "terrain.tif", "w", crs=CRS, transform=transform, compress="deflate", **size) as file:
        file.write(z, 1)


def main() -> None:
    buildings, ground = town()
    wall, parapet = (between(MOTORWAY.offset_curve(14), *ends) for ends in ((VIADUCT[1], 880), VIADUCT))
    walls = [{"id": "noise wall", "height": 6.0, "geometry": wall}]
    walls.append({"id": "wall on the viaduct", "height": 3.0, "bridge": "yes", "geometry": parapet})
    write("buildings", buildings)
    write("ground", ground)
    write("barriers", [one | {"absorption": 0.8} for one in walls])
    write("roads", roads())
    write("railway", railway())
    write("plant", plant())
    write("receivers", receivers(buildings))
    write_terrain()
    print(f"{len(buildings)} buildings in {FOLDER}")


if __name__ == "__main__":
    main()
