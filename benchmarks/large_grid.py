"""Memory of a very large rural grid: `python benchmarks/large_grid.py FOLDER [MILLIONS OF CELLS]`.

A country road winds across the square every 10 km, with a hamlet every 2 km. Cells are 5 m wide; the range is 1 km.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from make_city import CRS, ORIGIN
from timing import timed_run

PROJECT = """format = 1

[method]
name = "cnossos-eu"
max_distance = 1000
target_error = 1

[ground]
default = 1

[buildings]
path = "houses.gpkg"
defaults = {{ height = 7, absorption = 0.2 }}

[[sources]]
kind = "road"
path = "roads.gpkg"
defaults = {{ aadt = 8000, heavy = 8, speed = 90 }}

[grid]
spacing = 5
extent = {extent}
"""


def main() -> None:
    folder, millions = Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 100.0
    side = 5000.0 * millions**0.5
    x, y = np.meshgrid(np.arange(0, side, 100), np.arange(2500, side, 10_000))
    axes = np.stack([x, y + 600 * np.sin(x / 1700 + y)], axis=2) + ORIGIN
    corners = (axes[:, 10::20].reshape(-1, 1, 2) + np.mgrid[0:100:25, 60:160:25].reshape(2, -1).T).reshape(-1, 2)
    folder.mkdir(parents=True, exist_ok=True)
    for name, shapes in (("roads", shapely.linestrings(axes)), ("houses", shapely.box(*corners.T, *(corners + 11).T))):
        gpd.GeoDataFrame(geometry=shapes, crs=CRS).to_file(folder / f"{name}.gpkg")
    (folder / "project.toml").write_text(PROJECT.format(extent=[*ORIGIN.tolist(), *(ORIGIN + side).tolist()]))
    run = timed_run(folder / "project.toml")
    print(f"{millions:g} million cells: {run.seconds:.0f} s, {run.gigabytes:.2f} GB", run.record["seconds"])
    print(run.record["measured_error"]["grid"])


if __name__ == "__main__":
    main()
