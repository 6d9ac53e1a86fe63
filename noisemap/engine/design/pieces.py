"""The lines along which walls may stand, cut into pieces that each get one height."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.ops

from noisemap.errors import InputError
from noisemap.inputs.layer import Layer
from noisemap.inputs.scene import Scene
from noisemap.methods import ATTRIBUTES
from noisemap.project.schema import DesignTable

_USUAL_LENGTH, _SHORTEST, _FEWEST = 10.0, 1.0, 8  # m, m and pieces of a line
_ON_THE_LINE = 0.25  # m
_MOST_PIECES, _MOST_HEIGHTS = 2000, 100


class Pieces(NamedTuple):
    fixed: gpd.GeoDataFrame  # the other barriers
    table: gpd.GeoDataFrame  # a row for each, under our names; its "height" is the greatest
    line: np.ndarray  # that each is part of
    heights: list[np.ndarray]  # that each may have, from 0

    @property
    def lengths(self) -> np.ndarray:
        return np.asarray(self.table.length)

    def barriers(self, heights: np.ndarray) -> gpd.GeoDataFrame:
        built = self.table.assign(height=heights)[heights > 0]
        return gpd.GeoDataFrame(
            pd.concat([one for one in (self.fixed, built) if len(one)] or [built], ignore_index=True)
        )


def cut_pieces(scene: Scene) -> Pieces:
    layer = scene.barriers.tops.layer if scene.barriers else None
    tallest = layer.numbers("max_height") if layer else np.empty(0)
    if layer is None or np.isnan(tallest).all():
        raise InputError('There is no wall to design. Draw its line under [barriers], and give it a "max_height".')
    is_open, steps = ~np.isnan(tallest), scene.settings.design or DesignTable()
    if getattr(layer.table, "z", None):
        raise InputError(f'{layer.origin}: a design needs heights above the ground. Remove z, and use "height".')
    for name in ("min_height", "above_roof"):
        given = is_open & (layer.numbers(name) > 0)
        layer.refuse(given, name, "a wall that is designed stands on the ground or a bridge", "Empty the field.")
    layer.refuse(
        tallest < steps.lowest, "max_height", "is below the lowest wall", "Raise it, or lower [design] lowest."
    )
    layer.warn(is_open & (layer.numbers("height", False) > 0), "height", 'not used, because there is a "max_height"')
    along = shapely.buffer(shapely.union_all(layer.shapes[~is_open]), _ON_THE_LINE)
    layer.warn(
        is_open & (shapely.length(shapely.intersection(layer.shapes, along)) > 4 * _ON_THE_LINE), None,
        "has a wall on it already, which stays and whose area is not counted; remove that to design anew",
    )  # fmt: skip

    every = gpd.GeoDataFrame(
        _columns(layer), geometry=scene.frame.to_world(shapely.force_2d(layer.shapes)), crs=scene.frame.crs
    )
    lines, feature = shapely.get_parts(shapely.line_merge(every.geometry.to_numpy()[is_open], True), return_index=True)
    counts = np.array([_count(one.length, steps.length) for one in lines])
    if counts.sum() > _MOST_PIECES or np.nanmax(tallest) / steps.step > _MOST_HEIGHTS:
        raise InputError(
            f"[design]: more than {_MOST_PIECES:,} pieces or {_MOST_HEIGHTS} heights. Raise length or step."
        )
    shapes = [
        shapely.ops.substring(line, k / count, (k + 1) / count, normalized=True)
        for line, count in zip(lines, counts, strict=True)
        for k in range(count)
    ]
    rows = np.flatnonzero(is_open)[feature].repeat(counts)
    table = every.iloc[rows].reset_index(drop=True).set_geometry(shapes, crs=every.crs).assign(height=tallest[rows])
    table["id"] += "-" + (table.groupby("id").cumcount() + 1).astype(str)
    heights = [np.r_[0.0, np.arange(steps.lowest, one - 1e-6, steps.step).round(6), one] for one in tallest[rows]]
    return Pieces(every[~is_open], table, np.arange(len(lines)).repeat(counts), heights)


def _count(length: float, wanted: float | None) -> int:
    return max(round(length / (wanted or max(min(_USUAL_LENGTH, length / _FEWEST), _SHORTEST))), 1)


def _columns(layer: Layer) -> dict[str, Any]:
    """Return what the barriers are read as, under our names and with the fallbacks, and the user's other columns."""
    found: dict[str, Any] = {"id": layer.ids.astype(str).astype(object)}
    for name, attribute in ATTRIBUTES["barriers"].items():
        if name not in ("id", "x", "y", "z", "wkt") and layer.is_filled(name).any():
            found[name] = (
                layer.numbers(name) if attribute.unit is not None else [one or None for one in layer.texts(name)]
            )
    ours = {layer.column(name) for name in ATTRIBUTES["barriers"]} | layer.own_columns
    taken = {*ATTRIBUTES["barriers"], "fid", "geometry"}
    others = [one for one in layer.frame.columns if one not in ours and str(one).lower() not in taken]
    return found | {str(one): layer.frame[one].to_numpy() for one in others}
