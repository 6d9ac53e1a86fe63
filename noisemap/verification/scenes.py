"""Small scenes for figures that come without a project."""

import json
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import geopandas as gpd
import shapely

from noisemap.errors import InputWarning
from noisemap.project.project import Project
from noisemap.verification.propagation import CASES

T = TypeVar("T")


def figures(name: str) -> Any:
    return json.loads((CASES / "german" / f"{name}.json").read_text(encoding="utf-8"))


def layer(shape: shapely.Geometry, **columns: Any) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame([columns], geometry=[shape], crs=25832).pipe(
        lambda one: one.set_geometry(one.translate(500_000, 5_700_000))
    )


def quietly(verb: Callable[[Project], T], method: str, **tables: Any) -> T:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return verb(Project(method={"name": method, "target_error": 0}, **tables))
