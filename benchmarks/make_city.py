"""Generate a city: `python benchmarks/make_city.py FOLDER [KM2]`. It has 1,000 buildings and 16 km of road a km²."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

CRS, ORIGIN = "EPSG:25832", np.array([500_000.0, 5_700_000.0])
BLOCK = 125.0  # m between streets
PROJECT = """format = 1

[method]
name = "cnossos-eu"
max_distance = 500
reflection_order = 1
target_error = 1

[terrain]
path = "terrain.gpkg"

[ground]
path = "parks.gpkg"
default = 0.2

[buildings]
path = "buildings.gpkg"
defaults = {{ absorption = 0.1 }}

[[sources]]
kind = "road"
path = "roads.gpkg"

[grid]
spacing = 10
extent = {extent}
"""


def bend(points: np.ndarray) -> np.ndarray:
    """Warp the plan, so that no street is straight or runs north."""
    x, y = points[..., 0], points[..., 1]
    return np.stack([x + 45 * np.sin(y / 310) + 9 * np.sin(x / 170), y + 45 * np.sin(x / 370)], axis=-1) + ORIGIN


def buildings(rng: np.random.Generator, corners: np.ndarray, count: int) -> gpd.GeoDataFrame:
    """Each side of a block has five plots. A quarter of the blocks are built wall to wall."""
    block, side, plot = np.unravel_index(
        np.sort(rng.choice(20 * len(corners), count, replace=False)), (len(corners), 4, 5)
    )
    gap = np.where(rng.random(len(corners)) < 0.25, 0.0, 1.0)[block, None] * rng.uniform(1, 3.5, (count, 2))
    start, end = -52.0 + 18 * plot + gap[:, 0], -34.0 + 18 * plot - gap[:, 1]
    front = -52.0 + np.where(gap[:, 0] > 0, rng.uniform(0, 3, count), 0.0)
    back = front + rng.uniform(8, 11, count)
    outline = np.column_stack([start + 1j * front, end + 1j * front, end + 1j * back, start + 1j * back])
    outline = outline * 1j ** side[:, None] + (corners[block] @ [1, 1j] + BLOCK * (0.5 + 0.5j))[:, None]
    floors = rng.integers(2, 6, len(corners))[block] + rng.integers(0, 2, count)
    height = np.where(rng.random(count) < 0.005, rng.uniform(30, 60, count), 3.0 * floors + rng.uniform(0, 2, count))
    shapes = shapely.polygons(bend(np.stack([outline.real, outline.imag], axis=-1)))
    return gpd.GeoDataFrame({"height": height.round(1)}, geometry=shapes, crs=CRS)


def roads(rng: np.random.Generator, blocks: int) -> gpd.GeoDataFrame:
    """Every fourth street is a main road, and every sixteenth a fast one."""
    upright, street, link = np.indices((2, blocks + 1, blocks)).reshape(3, -1)
    points = np.stack(np.broadcast_arrays(link[:, None] + np.linspace(0, 1, 4), street[:, None]), axis=-1) * BLOCK
    points = np.where(upright[:, None, None], points[..., ::-1], points)
    rank = (street % 4 == 2).astype(int) + (street % 16 == 6)
    flow = np.array([40, 700, 3000])[rank] * rng.uniform(0.5, 1.5, len(rank))
    columns = {"q1_day": flow, "q1_evening": 0.6 * flow, "q1_night": np.array([0.08, 0.15, 0.25])[rank] * flow}
    columns |= {"q3_day": 0.03 * rank * flow, "q3_night": 0.01 * rank * flow, "speed": np.array([30, 50, 80])[rank]}
    return gpd.GeoDataFrame(columns, geometry=shapely.linestrings(bend(points)), crs=CRS)


def make_city(folder: Path, km2: float) -> Path:
    rng, blocks = np.random.default_rng(0), round(1000 * km2**0.5 / BLOCK)
    corners = np.indices((blocks, blocks)).reshape(2, -1).T * BLOCK
    park = rng.random(len(corners)) < 0.06
    lawns = bend(corners[park, None] + np.array([[8, 8], [117, 8], [117, 117], [8, 117]]))
    x, y = np.mgrid[-200 : blocks * BLOCK + 300 : 100, -200 : blocks * BLOCK + 300 : 100].reshape(2, -1)
    x, y = x + rng.uniform(-30, 30, len(x)), y + rng.uniform(-30, 30, len(x))
    z = 100 + 12 * np.sin(x / 900) * np.cos(y / 700) + rng.normal(0, 0.4, len(x))
    layers = {
        "buildings": buildings(rng, corners[~park], round(1000 * (blocks * BLOCK / 1000) ** 2)),
        "roads": roads(rng, blocks),
        "parks": gpd.GeoDataFrame({"g": np.ones(len(lawns))}, geometry=shapely.polygons(lawns), crs=CRS),
        "terrain": gpd.GeoDataFrame(geometry=shapely.points(x + ORIGIN[0], y + ORIGIN[1], z), crs=CRS),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.gpkg")
    (folder / "project.toml").write_text(PROJECT.format(extent=[*ORIGIN.tolist(), *(ORIGIN + blocks * BLOCK).tolist()]))
    return folder / "project.toml"


if __name__ == "__main__":
    print(make_city(Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 100.0))
