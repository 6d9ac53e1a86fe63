"""Write the made-up sample works: `python sample_data/make_plant.py`. With `--picture`, draw it for the docs."""

import sys
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from matplotlib.figure import Figure
from shapely import LineString, Point, affinity, box

import noisemap

FOLDER = Path(__file__).parent / "plant"
CRS, ORIGIN = "EPSG:25832", (562_000.0, 5_652_000.0)
OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)


def write(name: str, features: list[dict[str, Any]]) -> None:
    layer = gpd.GeoDataFrame(features, crs=CRS)
    layer.geometry = layer.translate(*ORIGIN)
    (FOLDER / f"{name}.geojson").unlink(missing_ok=True)
    layer.to_file(FOLDER / f"{name}.geojson", COORDINATE_PRECISION=2)


def source(name: str, shape: Any, height: float, levels: list[float], hours: tuple[float, ...]) -> dict[str, Any]:
    bands = {f"lw_{band}": level for band, level in zip(OCTAVES, levels, strict=True)}
    periods = dict(zip(("hours_day", "hours_evening", "hours_night"), hours, strict=True))
    return {"id": name, "height": height, **bands, **periods, "geometry": shape}


def make() -> None:
    halls = {"production": (box(200, 240, 270, 275), 11), "store": (box(215, 190, 255, 215), 8)}
    halls["boiler house"] = (box(285, 250, 300, 268), 14)
    homes = {"Mill Lane 1": (385, 300), "Mill Lane 3": (392, 262), "Mill Lane 5": (398, 222), "Field House": (150, 370)}
    houses = {name: (affinity.rotate(box(x, y - 6, x + 10, y + 6), 8), 8) for name, (x, y) in homes.items()}
    write("buildings", [{"id": k, "height": h, "geometry": shape} for k, (shape, h) in (halls | houses).items()])
    write("receivers", [{"id": k, "height": 5.0, "geometry": Point(x - 6, y - 1)} for k, (x, y) in homes.items()])
    write(
        "barriers",
        [{"id": "screen", "height": 5.0, "absorption": 0.8, "geometry": LineString([(322, 205), (322, 245)])}],
    )
    write("ground", [{"g": 0.0, "geometry": box(180, 170, 330, 295)}])
    write("foliage", [{"height": 15.0, "geometry": box(120, 305, 230, 345)}])
    always, route = (12, 4, 8), LineString([(290, 60), (290, 200), (270, 228), (205, 228)])
    write(
        "sources",
        [
            source("boiler stack", Point(305, 272), 26, [101, 99, 95, 91, 87, 82, 75, 66], always),
            source("exhaust stack", Point(215, 262), 17, [94, 95, 93, 90, 87, 83, 78, 70], always),
            source("chiller", Point(297, 229), 2, [96, 98, 97, 96, 95, 92, 87, 80], always),
            source("compressor", Point(192, 250), 1.5, [92, 93, 95, 95, 93, 91, 87, 82], (12, 4, 2)),
            source("lorry route", route, 1, [72, 69, 67, 67, 69, 66, 60, 53], (12, 2, 0)),
        ],
    )


def draw() -> None:
    warnings.simplefilter("ignore", noisemap.InputWarning)
    figure = Figure(figsize=(11, 5.2), dpi=130, layout="constrained")
    for axes, rule in zip(figure.subplots(1, 2), ("iso17534-3", "continuous"), strict=True):
        variant = noisemap.Project(FOLDER / "project.toml", method={"barrier_rule": rule, "reflection_order": 0})
        grid = noisemap.run(noisemap.Project(variant, grid={"spacing": 0.5})).grid
        assert grid is not None
        levels, limits = grid.levels["Lnight"], np.arange(30, 61, 2)
        x, y = (np.arange(count) * grid.transform.a for count in levels.shape[::-1])
        filled = axes.contourf(x, y, levels[::-1], limits, cmap="magma_r", extend="both")
        axes.contour(x, y, levels[::-1], limits, colors="black", linewidths=0.25)
        axes.set(title=f'barrier_rule = "{rule}"', aspect="equal", facecolor="#999999", xlabel="m")
    figure.colorbar(filled, ax=figure.axes, label="Lnight in dB(A), without reflections", shrink=0.85)
    figure.savefig(Path(__file__).parent.parent / "docs" / "barrier-rules.png")


if __name__ == "__main__":
    draw() if "--picture" in sys.argv else make()
