"""Time and memory of reading and preparing, against size: `python benchmarks/reading.py FOLDER`.

The generated city, with 4,000 buildings for each km² of 1 m terrain in zipped XYZ tiles. What is timed is a whole run
with one receiver. `--citygml` gives the buildings as CityGML.
"""

import argparse
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from make_city import CRS, ORIGIN, make_city
from timing import timed_run


def write_terrain(folder: Path, kilometres: int) -> None:
    """Hills, with banks 1.5 m high and the 2 cm of noise that laser scans have."""
    folder.mkdir()
    for east, north in np.ndindex(kilometres, kilometres):
        x, y = np.indices((1000, 1000)).reshape(2, -1) + np.array([[east], [north]]) * 1000 + 0.5
        z = 100 + 12 * np.sin(x / 900) * np.cos(y / 700) + 0.6 * np.sin(x / 23) * np.sin(y / 31)
        z += 0.75 * np.tanh(30 * np.sin(x / 90 + np.sin(y / 140))) + np.random.default_rng(0).normal(0, 0.02, len(x))
        table = pd.DataFrame({"x": x + ORIGIN[0], "y": y + ORIGIN[1], "z": z.round(2)})
        with zipfile.ZipFile(folder / f"{east}_{north}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("tile.xyz", table.to_csv(sep=" ", header=False, index=False))


def write_citygml(buildings: gpd.GeoDataFrame, file: Path) -> None:
    def face(points: list[tuple[float, ...]]) -> str:
        text = " ".join(f"{x:.3f} {y:.3f} {z:.2f}" for x, y, z in [*points, points[0]])
        return f"<surfaceMember><Polygon><exterior><LinearRing><posList>{text}</posList></LinearRing></exterior></Polygon></surfaceMember>"  # noqa: E501

    with file.open("w") as stream:
        stream.write(f'<CityModel><boundedBy><Envelope srsName="{CRS}"/></boundedBy>\n')
        for shape, height in zip(buildings.geometry, buildings["height"], strict=True):
            ring, top = shape.exterior.coords[:-1], 112 + height
            faces = [[(*one, z) for one in ring] for z in (88, top)]
            faces += [
                [(*a, 88), (*b, 88), (*b, top), (*a, top)] for a, b in zip(ring, ring[1:] + ring[:1], strict=True)
            ]
            stream.write(f"<Building><lod1Solid><Solid>{''.join(map(face, faces))}</Solid></lod1Solid></Building>\n")
        stream.write("</CityModel>")


def make(folder: Path, kilometres: int) -> None:
    """Halve the plan of a city four times as large, so that its buildings fit on the terrain."""
    make_city(folder, 4 * kilometres**2)
    for name in ("buildings", "roads", "parks"):
        layer = gpd.read_file(folder / f"{name}.gpkg")
        layer = layer.set_geometry(layer.scale(0.5, 0.5, origin=tuple(ORIGIN)))
        layer.to_file(folder / f"{name}.gpkg")
        if name == "buildings":
            write_citygml(layer, folder / "buildings.gml")
    gpd.GeoDataFrame(geometry=[shapely.Point(ORIGIN + 500)], crs=CRS).to_file(folder / "receiver.gpkg")
    write_terrain(folder / "dgm1", kilometres)
    text = (folder / "project.toml").read_text().partition("[grid]")[0].replace("terrain.gpkg", "dgm1")
    (folder / "project.toml").write_text(f'{text}[receivers]\npath = "receiver.gpkg"\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--citygml", action="store_true")
    arguments = parser.parse_args()
    print("| km² of terrain | buildings | s | s a km² | GB |\n" + "| --- " * 5 + "|")
    for kilometres in (2, 3, 5):
        if not (folder := arguments.folder / f"reading-{kilometres}").exists():
            make(folder, kilometres)
        settings = ["method.error_sample=0", *["buildings.path=buildings.gml"] * arguments.citygml]
        run, area = timed_run(folder / "project.toml", *settings), kilometres**2
        print(
            f"| {area} | {4000 * area:,} | {run.seconds:.0f} | {run.seconds / area:.1f} | {run.gigabytes:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
