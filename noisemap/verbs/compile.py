"""Compiling a method before its first run."""

from dataclasses import replace

import geopandas as gpd
import shapely

from noisemap.engine.compiling import announcing_compilation, warm_up
from noisemap.engine.model import build_model
from noisemap.engine.tile_scene import whole_scene
from noisemap.methods import DEFAULT_METHOD
from noisemap.methods.description import Method
from noisemap.project.project import Project
from noisemap.verbs.opening import OpenProject


def compile_method(method: Method) -> None:
    """The code depends on a scene's types alone, so a small one with something of everything serves."""

    def layer(*shapes: str, **columns: object) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=shapely.from_wkt(shapes))

    trains = layer("LINESTRING (1000 1000, 1090 1000)", train="example_regional", n_day=1, speed=100)
    project = Project(
        method={"name": DEFAULT_METHOD},
        sources=[{"kind": "rail", "path": trains}],
        terrain=layer("POINT Z (900 900 0)", "POINT Z (1200 900 1)", "POINT Z (1050 1200 2)"),
        buildings=layer("POLYGON ((1020 1020, 1030 1020, 1030 1030, 1020 1020))", height=8),
        barriers=layer("LINESTRING (1000 1010, 1090 1010)", height=3),
        receivers=layer("POINT (1050 1050)"),
    )
    with announcing_compilation():
        site = OpenProject(project).place_site()
        setup = method.set_up(replace(site.scene, settings=site.scene.settings.with_method(name=method.name)))
        warm_up(build_model(replace(whole_scene(site), setup=setup)))
