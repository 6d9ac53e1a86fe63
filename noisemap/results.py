"""What the functions return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
from affine import Affine

# The plants' rating levels on a grid, each with its title and the level that it is like.
RATED_MAPS = {
    "Lr_day": ("Rating level by day", "Lde"),
    "Lr_day_rest": ("Rating level by day, with rest periods", "Lde"),
    "Lr_night": ("Rating level in the loudest hour of the night", "Lnight"),
}


@dataclass(frozen=True)
class Grid:
    """Levels at the centres of a north-up grid."""

    levels: dict[str, np.ndarray]  # dB(A) by indicator, each by row and column; NaN in buildings and out of reach
    transform: Affine  # from (column, row) of a cell's corner to coordinates
    crs: pyproj.CRS | None


@dataclass(frozen=True)
class Levels:
    """The levels of one kind of source, or of all. What the project does not ask for is None."""

    receivers: gpd.GeoDataFrame | None  # as receivers.csv
    bands: pd.DataFrame | None  # as receivers_bands.csv
    shares: pd.DataFrame | None  # as shares.csv
    grid: Grid | None
    facades: gpd.GeoDataFrame | None  # as facades.csv
    facade_bands: pd.DataFrame | None  # as facades_bands.csv
    buildings: gpd.GeoDataFrame | None  # as facades_by_building.csv
    exposure: pd.DataFrame | None  # as exposure.csv
    health: pd.DataFrame | None  # as health.csv
    windows: gpd.GeoDataFrame | None  # as windows.csv
    exposure_summary: pd.DataFrame | None = field(default=None, kw_only=True)  # as exposure_summary.csv
    section: pd.DataFrame | None = field(default=None, kw_only=True)  # as section.csv


@dataclass(frozen=True)
class Result(Levels):
    """The levels of all sources together."""

    kinds: dict[str, Levels]  # of each kind of source alone
    record: dict[str, Any]  # as run.json
    rating: gpd.GeoDataFrame | None = field(default=None, kw_only=True)  # as rating.csv
    rating_shares: pd.DataFrame | None = field(default=None, kw_only=True)  # as rating_shares.csv
    quietening: pd.DataFrame | None = field(default=None, kw_only=True)  # as quietening.csv
    facade_rating: gpd.GeoDataFrame | None = field(default=None, kw_only=True)  # as facades_rating.csv
    outdoor_levels: gpd.GeoDataFrame | None = field(default=None, kw_only=True)  # as facades_din4109.csv
    _kept: dict[str, np.ndarray] | None = field(default=None, kw_only=True, repr=False, compare=False)  # for an update


@dataclass(frozen=True)
class Difference:
    """One run's levels minus another's. What they do not both have is None."""

    receivers: gpd.GeoDataFrame | None  # as receivers_diff.csv
    grid: Grid | None  # in dB
    kinds: dict[str, "Difference"]  # of each kind of source that both have apart
    change: pd.DataFrame | None = field(default=None, kw_only=True)  # as change.csv
    facade_change: pd.DataFrame | None = field(default=None, kw_only=True)  # as facades_change.csv
    facades: gpd.GeoDataFrame | None = field(default=None, kw_only=True)  # as facades_diff.csv


@dataclass(frozen=True)
class Explanation:
    terms: pd.DataFrame  # as paths.csv: a row per path and band
    paths: gpd.GeoDataFrame  # as paths.gpkg: a row per path


class ProfileRay(NamedTuple):
    condition: str
    knots: np.ndarray  # (distance, altitude) from the source to the receiver
    curvature: float  # 1/m
    ground_lines: list[np.ndarray]


class Profile(NamedTuple):
    """One path, unfolded, for drawing."""

    source: str
    path: str
    level: float  # Lday
    outline: np.ndarray  # (distance, altitude) of ground and obstacles
    ground: np.ndarray  # altitude of the terrain at each point
    g: np.ndarray  # from each point to the next
    turns: np.ndarray  # distances of reflections or corners
    rays: list[ProfileRay]
    bodies: np.ndarray = np.empty((0, 4, 2))  # the corners of what is open beneath, and of decks
    standing: np.ndarray | None = None  # altitude at each point, without those


class MapName(NamedTuple):
    kinds: tuple[str, ...]  # of source, which it adds up
    indicator: str


class Surface(NamedTuple):
    """A window of a map's level, linear within each triangle. Across a wall it jumps."""

    origin: np.ndarray  # of the points, in the working CRS
    bounds: np.ndarray  # it has levels within these only, and shares their sides exactly with its neighbours
    points: np.ndarray  # (n, 2)
    corners: np.ndarray  # (m, 3) of the points, anticlockwise; half-edge 3t + k leads on from corner k of triangle t
    twins: np.ndarray  # (m, 3) the same edge in the neighbouring triangle, or -1
    levels: np.ndarray  # (m, 3) dB(A); NaN for a whole triangle that has none


class Backdrop(NamedTuple):
    """What a map shows besides levels, as shapes in the working CRS."""

    buildings: np.ndarray
    barriers: np.ndarray
    sources: dict[str, np.ndarray]  # by kind
    caption: str
    words: Mapping[str, str] | None = None  # for its legend, by the English ones


class Cut(NamedTuple):
    """What a section shows besides levels, by distance along its line."""

    spacing: float
    ground: list[list[float]]  # distance and altitude
    walls: list[list[float]]  # distance, foot and top
    solid: list[int]  # the rows of the section that lie within buildings
