"""The report's pictures, as addresses that hold their own data."""

import base64
import io
from collections.abc import Callable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from noisemap.outputs.classes import Classes
from noisemap.outputs.map_picture import as_outlines, fill_area, sheet
from noisemap.results import Backdrop

_MOST_MARKED = 60  # receivers
_NOTHING = np.empty(0, object)


def embedded(data: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(data).decode()


def _finished(figure: Figure, dpi: int) -> str:
    figure.savefig(data := io.BytesIO(), format="png", dpi=dpi)
    return embedded(data.getvalue())


def _map(
    bounds: np.ndarray, title: str, classes: Classes, paint: Callable[..., None], marks: gpd.GeoDataFrame | None
) -> str:
    west, south, east, north = bounds
    figure, axes = sheet((west, east, south, north), title, "dB(A)", classes, Backdrop(_NOTHING, _NOTHING, {}, ""))
    paint(axes)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for k, place in enumerate(marks.geometry if marks is not None and len(marks) <= _MOST_MARKED else [], 1):
        axes.plot(place.x, place.y, "o", color="white", mec="black", ms=5)
        axes.annotate(str(k), (place.x, place.y), (4, 4), textcoords="offset points", size=10, path_effects=halo)
    return _finished(figure, 140)


def isophones(areas: gpd.GeoDataFrame, title: str, classes: Classes, receivers: gpd.GeoDataFrame | None) -> str | None:
    if areas.empty:
        return None

    def paint(axes: Axes) -> None:
        axes.set_facecolor("#e4e4e4")
        for shape, colour in zip(areas.geometry, areas["colour"], strict=True):
            fill_area(axes, shape, colour)

    return _map(areas.total_bounds, title, classes, paint, receivers)


def buildings(table: gpd.GeoDataFrame, indicator: str, title: str, classes: Classes) -> str:
    def paint(axes: Axes) -> None:
        parts, owner = shapely.get_parts(table.geometry.to_numpy(), return_index=True)
        colours = (
            np.vstack([(255, 255, 255), classes.colours])[classes.classify(table[f"{indicator}_max"].to_numpy(float))]
            / 255
        )
        axes.add_collection(PathCollection(as_outlines(parts), facecolor=colours[owner], edgecolor="#3c3c3c", lw=0.15))

    return _map(table.total_bounds + 20 * np.array([-1, -1, 1, 1]), title, classes, paint, None)


def spectra(table: pd.DataFrame, label: str) -> str:
    """table : dB by receiver's number and frequency"""
    figure = Figure(figsize=(7.5, 3.0), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Hz", ylabel=label)
    for number, row in table.iterrows():
        axes.plot(table.columns, row, "o-", ms=3, label=str(number))
    ticks = table.columns[1::3] if len(table.columns) > 8 else table.columns
    axes.set_xticks(ticks, [str(one) for one in ticks])
    axes.set_xticks([], minor=True)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], -10))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return _finished(figure, 150)
