"""The report's pictures, as addresses that hold their own data."""

import base64
import io
from collections.abc import Callable, Iterable
from typing import NamedTuple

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
from noisemap.results import Backdrop, Grid

MOST_MARKED = 60  # receivers, or sources of one kind
_MARGIN = 20.0  # m
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def embedded(data: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(data).decode()


def finished(figure: Figure, dpi: int = 140) -> str:
    figure.savefig(data := io.BytesIO(), format="png", dpi=dpi)
    return embedded(data.getvalue())


def _colours(classes: Classes, levels: Iterable[float]) -> np.ndarray:
    return np.asarray(np.vstack([(255, 255, 255), classes.colours])[classes.classify(np.array(levels, float))] / 255)


def _around(bounds: np.ndarray) -> np.ndarray:
    return np.asarray(
        bounds + max(_MARGIN, 0.05 * np.ptp(bounds.reshape(2, 2), axis=0).max()) * np.array([-1, -1, 1, 1])
    )


class Maps(NamedTuple):
    """What all maps of a report have in common."""

    backdrop: Backdrop
    receivers: gpd.GeoDataFrame | None

    def _map(self, bounds: np.ndarray, title: str, classes: Classes | None, paint: Callable[[Axes], object]) -> str:
        west, south, east, north = bounds
        unit = "" if classes is None else "dB" if classes.limits[0] < 0 else "dB(A)"
        figure, axes = sheet((west, east, south, north), title, unit, classes, self.backdrop)
        paint(axes)
        marked: dict[tuple[float, float], list[str]] = {}  # floors above one another share a mark
        for k, place in enumerate(() if self.receivers is None else self.receivers.geometry, 1):
            marked.setdefault((round(place.x, 1), round(place.y, 1)), []).append(str(k))
        for spot, numbers in marked.items() if len(marked) <= MOST_MARKED else ():
            axes.plot(*spot, "o", color="white", mec="black", ms=5, zorder=6)
            axes.annotate(", ".join(numbers), spot, (4, 4), textcoords="offset points", path_effects=_HALO, zorder=7)
        return finished(figure)

    def site_plan(self, marks: list[gpd.GeoSeries], section: shapely.LineString | None) -> str:
        """marks : the shapes of each layer, by their labels. Of long routes, the part near the receivers is shown."""
        every = np.concatenate([one.to_numpy() for one in marks])
        heard = self.backdrop.buildings if self.receivers is None else self.receivers.geometry.to_numpy()
        middle = shapely.box(*shapely.total_bounds(heard if len(heard) else every)).centroid
        nearest = shapely.shortest_line(every, middle)
        small = shapely.length(shapely.envelope(every)) < 4 * max(
            np.ptp(shapely.total_bounds(nearest).reshape(2, 2), 0)
        )
        bounds = _around(shapely.total_bounds([*heard, *nearest, *every[small]]))

        def paint(axes: Axes) -> None:
            axes.set_facecolor("#b9cbb0")
            if section is not None:
                axes.plot(*section.xy, "-.", color="#7a1fa2", lw=1, zorder=5)
            for layer in (one for one in marks if len(one) <= MOST_MARKED):
                for k, (name, shape) in enumerate(layer.intersection(shapely.box(*bounds)).items()):
                    is_line = shapely.get_dimensions(shape) == 1
                    # Parallel tracks are marked at different places.
                    spot = (
                        shape.interpolate(0.2 + 0.15 * (k % 5), normalized=True)
                        if is_line
                        else shape.point_on_surface()
                    )
                    if not spot.is_empty:
                        label = axes.annotate(str(name), (spot.x, spot.y), (3, -10), textcoords="offset points")
                        label.set(
                            color="#8a1010", size=9, weight="bold", path_effects=_HALO, zorder=7, parse_math=False
                        )

        return self._map(bounds, "", None, paint)

    def isophones(self, areas: gpd.GeoDataFrame, title: str, classes: Classes) -> str | None:
        def paint(axes: Axes) -> None:
            axes.set_facecolor("#e4e4e4")
            for shape, colour in zip(areas.geometry, areas["colour"], strict=True):
                fill_area(axes, shape, colour)

        return None if areas.empty else self._map(areas.total_bounds, title, classes, paint)

    def buildings(self, levels: pd.Series, outlines: gpd.GeoSeries, title: str, classes: Classes) -> str:
        parts, owner = shapely.get_parts(outlines.to_numpy(), return_index=True)
        filled = PathCollection(
            as_outlines(parts), facecolor=_colours(classes, levels)[owner], edgecolor="#3c3c3c", lw=0.15, zorder=2.5
        )
        return self._map(_around(outlines.total_bounds), title, classes, lambda axes: axes.add_collection(filled))

    def facade_points(self, levels: np.ndarray, places: gpd.GeoSeries, title: str, classes: Classes) -> str:
        """Where floors lie above one another, the loudest is on top."""
        order = np.argsort(np.nan_to_num(levels))
        x, y, colours = places.x.to_numpy()[order], places.y.to_numpy()[order], _colours(classes, levels)[order]
        return self._map(
            _around(places.total_bounds), title, classes, lambda axes: axes.scatter(x, y, 22, colours, lw=0, zorder=5)
        )

    def change(self, grid: Grid, indicator: str, title: str, classes: Classes) -> str:
        (rows, columns), corner = grid.levels[indicator].shape, grid.transform
        west, south, east, north = corner.c, corner.f + rows * corner.e, corner.c + columns * corner.a, corner.f
        image = _colours(classes, grid.levels[indicator])
        return self._map(
            np.array([west, south, east, north]), title, classes,
            lambda axes: axes.imshow(image, extent=(west, east, south, north), interpolation="nearest"),
        )  # fmt: skip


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
    return finished(figure, 150)
