"""Small scenes for tests, written in metres from an origin in UTM zone 32."""

from contextlib import suppress

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, affinity

import noisemap
from noisemap.engine.model import build_model
from noisemap.engine.tile_scene import whole_scene
from noisemap.inputs.scene import read_scene
from noisemap.project.notes import Notes
from noisemap.project.project import unpack
from noisemap.site.site import place_site

CRS, X0, Y0 = "EPSG:25832", 500_000.0, 5_700_000.0
OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
PERIODS = ["Lday", "Levening", "Lnight"]
AIR = np.array([0.122, 0.411, 1.043, 1.928, 3.658, 9.664, 32.770, 116.882]) / 1000  # dB/m at 10 °C and 70 %
A = np.array([-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])


def layer(shapes, **columns):
    shapes = shapes if isinstance(shapes, list | np.ndarray) else [shapes]
    moved = [None if shape is None else affinity.translate(shape, X0, Y0) for shape in shapes]
    return gpd.GeoDataFrame(columns, index=range(len(moved)), geometry=moved, crs=CRS)


def points(*places, **columns):
    return layer([Point(place) for place in places], **columns)


def industry(shapes, lw=93.0, height=1.0, z=None, **columns):
    columns = {f"lw_{band}": lw for band in OCTAVES} | ({} if z else {"height": height}) | columns
    return {"kind": "industry", "path": layer(shapes, **columns), "z": z}


def road(shapes, z=None, **columns):
    columns = {"q1_day": 1000, "q1_evening": 400, "q1_night": 100, "speed": 50} | columns
    return {"kind": "road", "path": layer(shapes, **{k: v for k, v in columns.items() if v is not None}), "z": z}


def railway(shapes, **columns):
    columns = {"train": "example_regional", "n_day": 60, "n_evening": 12, "n_night": 8, "speed": 120} | columns
    return {"kind": "rail", "path": layer(shapes, **columns)}


def project(sources=None, receivers=None, method=None, **tables):
    """A source at the origin and a receiver 100 m east of it, over hard ground, unless told otherwise."""
    sources = industry(Point(0, 0)) if sources is None else sources
    return noisemap.Project(
        method={"name": "cnossos-eu"} | (method or {}),
        sources=sources if isinstance(sources, list) else [sources],
        receivers=points((100, 0)) if receivers is None else receivers,
        **{"ground": {"default": 0.0}} | tables,
    )


def levels(*arguments, **tables):
    """Return Lday, Levening and Lnight by receiver."""
    return noisemap.run(project(*arguments, **tables)).receivers[PERIODS].to_numpy()


def day(*arguments, **tables):
    return levels(*arguments, **tables)[0, 0]


def bands(*arguments, **tables):
    return noisemap.run(project(*arguments, **tables)).bands.iloc[0, 2:].to_numpy(float)


def decibel_sum(values, axis=None):
    return 10 * np.log10(np.nansum(10 ** (np.asarray(values, float) / 10), axis=axis))


def model_of(one):
    site = place_site(read_scene(unpack(one)[0], Notes()))
    return site, build_model(whole_scene(site))


def random_town(seed, count=25, size=120, aligned=False):
    """Return buildings that touch, overlap and enclose yards, barriers, ground zones and rolling terrain.

    `aligned` puts all corners on whole metres, so that rays between such points run through them and along walls.
    """
    rng = np.random.default_rng(seed)

    def rectangle(largest):
        x, y = rng.integers(0, size // 5, 2) * 5 if aligned else rng.uniform(0, size, 2)
        width, depth = rng.integers(1, largest // 5, 2) * 5 if aligned else rng.uniform(4, largest, 2)
        shape = shapely.box(x, y, x + width, y + depth)
        return shape if aligned else affinity.rotate(shape, rng.uniform(0, 180))

    outlines = [rectangle(25) for _ in range(count)]
    outlines = [one.difference(one.buffer(-5, join_style="mitre")) for one in outlines]
    corners = rng.integers(0, size // 5, (3, 3, 2)) * 5 if aligned else rng.uniform(0, size, (3, 3, 2))
    spots = np.vstack(
        [rng.uniform(-40, size + 60, (25, 2)), np.array([[-1, -1.1], [2.1, -1], [2, 2.2], [-1.2, 2]]) * size]
    )
    return {
        "buildings": layer(outlines, roof_z=rng.uniform(7, 18, count), absorption=0.1),
        "barriers": layer([LineString(line) for line in corners], height=rng.uniform(2, 5, 3), absorption=0.3),
        "ground": {"path": layer([rectangle(70) for _ in range(4)], g=rng.uniform(0, 1, 4)), "default": 0.4},
        "terrain": points(*np.column_stack([spots, rng.uniform(0, 4, len(spots))])),
    }


def open_places(town, seed, count, size=120, whole=False):
    rng = np.random.default_rng(seed)
    places = (
        rng.integers(-2, size // 5 + 4, (20 * count, 2)) * 5.0
        if whole
        else rng.uniform(-10, size + 20, (20 * count, 2))
    )
    taken = shapely.union_all([*town["buildings"].geometry, *town["barriers"].geometry])
    return places[~shapely.dwithin(taken, shapely.points(places + np.array([X0, Y0])), 0.5)][:count]


def link(path, target):
    """Make a symbolic link, or skip the test: Windows allows them only in developer mode."""
    with suppress(OSError):
        path.symlink_to(target, target.is_dir())
    if not path.is_symlink():
        pytest.skip("no symbolic links here")


def route(method, shapes, z=None, trains=1.0, **columns):
    """A road under RLS-19, or a track under Schall 03, with a share of its usual traffic."""
    if method == "schall-03":
        usual = {"train": "S-Bahn", "n_day": 64 * trains, "n_night": 8 * trains, "speed": 100}
        return {"kind": "rail", "path": layer(shapes, **usual | columns), "z": z}
    usual = {"m_day": 1000 * trains, "m_night": 100 * trains, "road_class": "municipal", "speed": 50}
    return {"kind": "road", "path": layer(shapes, **usual | columns), "z": z}
