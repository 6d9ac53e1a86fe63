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


def machine(name: str, shape: Point, height: float, levels: list[float], **more: Any) -> dict[str, Any]:
    bands = {f"lw_{band}": level for band, level in zip(OCTAVES, levels, strict=True)}
    return {"id": name, "height": height, **bands, **more, "geometry": shape}


def sources() -> list[dict[str, Any]]:
    inside = {f"indoor_{band}": one for band, one in zip(OCTAVES, (84, 84, 83, 82, 80, 77, 73, 66), strict=True)}
    panels = {f"r_{band}": one for band, one in zip(OCTAVES, (12, 15, 20, 24, 26, 30, 38, 40), strict=True)}
    hall = inside | panels | {"when": "06:00-22:00"}
    route = LineString([(290, 60), (290, 200), (270, 228), (205, 228)])
    lorries = {
        "height": 1,
        "lwa": 104,
        "spectrum": "iso717-ctr",
        "speed": 15,
        "n_day": 24,
        "n_evening": 4,
        "n_night": 0,
    }
    forklift = {"height": 1, "lwa_total": 99, "spectrum": "iso717-ctr", "ki": 3, "when": "07:00-12:00, 13:00-16:00"}
    cars = {"height": 0.5, "spaces": 40, "movements_day": 0.25, "movements_night": 0.5, "kpa": 0, "ki": 4, "kstro": 0}
    return [
        machine("boiler stack", Point(305, 272), 26, [95, 93, 89, 85, 81, 76, 69, 60]),
        machine("exhaust stack", Point(215, 262), 17, [88, 89, 87, 84, 81, 77, 72, 64]),
        machine("chiller", Point(297, 229), 2, [88, 90, 89, 88, 87, 84, 79, 72], kt=3),
        machine("compressor", Point(192, 250), 1.5, [86, 87, 89, 89, 87, 85, 81, 76], when="05:00-22:00"),
        {"id": "hall roof", "above_roof": 0.1, **hall, "geometry": box(200, 240, 270, 275)},
        {"id": "hall, north wall", "height": 0.1, "top": 11, **hall, "geometry": LineString([(200, 275), (270, 275)])},
        {"id": "open gate", "height": 0.1, "top": 4, "indoor": 85, "rw": 0, "when": "07:00-16:00"}
        | {"geometry": LineString([(245, 240), (250, 240)])},
        {"id": "lorry route", **lorries, "lwa_max": 108, "geometry": route},
        {"id": "forklift", **forklift, "lwa_max": 110, "geometry": box(258, 195, 282, 212)},
        {"id": "staff car park", **cars, "lwa_max": 97.5, "when": "05:00-23:00", "geometry": box(185, 150, 235, 175)},
        machine("dairy next door", Point(330, 420), 6, [84, 86, 86, 85, 83, 80, 75, 68], prior=True),
    ]


def make() -> None:
    halls = {"production": (box(200, 240, 270, 275), 11), "store": (box(215, 190, 255, 215), 8)}
    halls["boiler house"] = (box(285, 250, 300, 268), 14)
    homes = {"Mill Lane 1": (385, 300), "Mill Lane 3": (392, 262), "Mill Lane 5": (398, 222), "Field House": (150, 370)}
    houses = {name: (affinity.rotate(box(x, y - 6, x + 10, y + 6), 8), 8) for name, (x, y) in homes.items()}
    write("buildings", [{"id": k, "height": h, "geometry": shape} for k, (shape, h) in (halls | houses).items()])
    windows = []
    for name, (x, y) in homes.items():  # 0.5 m before the middle of the wall that faces the works
        place, zone = (Point(x - 0.5, y), "WA") if name.startswith("Mill") else (Point(x + 5, y - 6.5), "MI")
        windows.append({"id": name, "height": 5.0, "zone": zone, "geometry": affinity.rotate(place, 8, (x + 5, y))})
    write("receivers", windows)
    write(
        "barriers",
        [{"id": "screen", "height": 5.0, "absorption": 0.8, "geometry": LineString([(322, 205), (322, 245)])}],
    )
    write("ground", [{"g": 0.0, "geometry": box(180, 145, 330, 295)}])
    write("foliage", [{"height": 15.0, "geometry": box(120, 305, 230, 345)}])
    write("sources", sources())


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
