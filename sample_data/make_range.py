"""Write the made-up shooting range: `python sample_data/make_range.py`. Its figures are examples, not measurements."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

FOLDER = Path(__file__).parent / "range"
CRS, ORIGIN = "EPSG:25832", (570_000.0, 5_650_000.0)
OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
OUTLINE = shapely.box(0, -15, 110, 15)  # the line of fire runs east
PROJECT = """# A made-up shooting range, written by ../make_range.py. Its shots and their directivity are examples.
format = 1

[method]
name = "iso9613-2"

[ground]
default = 1.0

[barriers]
path = "walls.geojson"
{ceiling}
[[sources]]
kind = "industry"
path = "muzzles.geojson"
directivity = "directivity.csv"

[receivers]
path = "receivers.geojson"

[grid]
spacing = 5
extent = [569600, 5649600, 570500, 5650400]
"""


def write(name: str, shapes: list[Any], **columns: Any) -> None:
    layer = gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=shapes, crs=CRS)
    (FOLDER / f"{name}.geojson").unlink(missing_ok=True)
    layer.set_geometry(layer.translate(*ORIGIN)).to_file(FOLDER / f"{name}.geojson", COORDINATE_PRECISION=2)


def main() -> None:
    write("walls", [shapely.LineString(OUTLINE.exterior)], id="walls", height=6.0, absorption=0.8)
    write("ceiling", [OUTLINE], id="grid", underside=5.0, cell_length=0.6, cell_width=0.6, azimuth=90.0)
    energy = dict(zip((f"le_{band}" for band in OCTAVES), (122, 128, 133, 135, 133, 129, 125, 120), strict=True))
    shots = {"shots_day": 600, "shots_evening": 100, "shots_night": 0, "directivity": "rifle", "azimuth": 90.0}
    write(
        "muzzles",
        [shapely.Point(15, y) for y in (2, -2)],
        id=["left lane", "right lane"],
        height=1.6,
        **energy,
        **shots,
    )
    places = {"ahead": (400, 30), "beside": (40, 300), "behind": (-300, -20)}
    write("receivers", [shapely.Point(one) for one in places.values()], id=list(places))
    angle = np.arange(0, 181, 30)
    pattern = {"directivity": "rifle", "angle": angle, "d": (9 * np.cos(np.radians(angle)) - 2.8).round(1)}
    pd.DataFrame(pattern).to_csv(FOLDER / "directivity.csv", index=False)
    (FOLDER / "open.toml").write_text(PROJECT.format(ceiling=""))
    (FOLDER / "project.toml").write_text(PROJECT.format(ceiling='\n[ceilings]\npath = "ceiling.geojson"\n'))


if __name__ == "__main__":
    main()
