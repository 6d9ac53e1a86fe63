"""The map as a picture for a report."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from noisemap.acoustics.periods import INDICATORS
from noisemap.errors import present
from noisemap.outputs.classes import Classes
from noisemap.outputs.contours import Contours
from noisemap.results import Backdrop, Grid

_BUILDING: dict[str, Any] = {"facecolor": "#e4e4e4", "edgecolor": "#3c3c3c", "linewidth": 0.25}
_BARRIER: dict[str, Any] = {"color": "#00e5ff", "linewidth": 1.8}
_ROAD: dict[str, Any] = {"color": "white", "linewidth": 0.6}
_RAIL: dict[str, Any] = {"color": "black", "linewidth": 0.9}
_PLANT: dict[str, Any] = {"color": "white", "linewidth": 0.9, "linestyle": "--"}
_POINT: dict[str, Any] = {"marker": "*", "markersize": 9, "color": "white", "mec": "black", "mew": 0.6, "linestyle": ""}


def _bounds(grid: Grid, indicator: str) -> tuple[float, float, float, float]:
    (rows, columns), corner = grid.levels[indicator].shape, grid.transform
    return corner.c, corner.c + columns * corner.a, corner.f + rows * corner.e, corner.f


def draw_map(grid: Grid, indicator: str, contours: Contours, classes: Classes, backdrop: Backdrop, path: Path) -> None:
    symbol, bounds = _symbol(indicator), _bounds(grid, indicator)
    figure, axes = sheet(bounds, f"{INDICATORS[indicator].title} {symbol}", f"{symbol} in dB(A)", classes, backdrop)
    for k, area in contours.areas.items():
        fill_area(axes, area, classes.hex_colours[k])
    figure.savefig(path)


def fill_area(axes: Axes, area: shapely.MultiPolygon, colour: str) -> None:
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))), return_index=True
    )
    codes = np.where(np.diff(ring, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO)
    # Smoothed edges would let the paper shine through between the classes.
    axes.add_collection(PathCollection([Outline(points, codes)], facecolor=colour, lw=0, antialiased=False, snap=False))


def draw_change(grid: Grid, indicator: str, classes: Classes, backdrop: Backdrop, path: Path) -> None:
    """Draw a difference cell by cell; grey has none."""
    symbol, bounds = _symbol(indicator), _bounds(grid, indicator)
    figure, axes = sheet(bounds, f"Change in {symbol}", "B − A in dB", classes, backdrop)
    colours = np.vstack([(150, 150, 150), classes.colours]).astype(np.uint8)
    axes.imshow(colours[classes.classify(grid.levels[indicator])], extent=bounds, interpolation="nearest")
    figure.savefig(path)


def _symbol(indicator: str) -> str:
    return rf"$L_\mathrm{{{indicator[1:]}}}$"


def sheet(
    bounds: tuple[float, float, float, float], title: str, unit: str, classes: Classes | None, backdrop: Backdrop
) -> tuple[Figure, Axes]:
    """Draw all but the levels, for the west, east, south and north bounds."""
    width, height = bounds[1] - bounds[0], bounds[3] - bounds[2]
    scale = min(8.0 / width, 8.5 / height)  # inches per metre
    inches = np.array([max(width * scale, 4.0) + 2.7, max(height * scale, 3.8) + 1.5])
    figure = Figure(figsize=tuple(inches), dpi=200)
    left, top = 0.6 / inches[0], 1 - 0.55 / inches[1]
    size = np.array([width, height]) * scale / inches
    axes = figure.add_axes((left, top - size[1], size[0], size[1]))

    colours, names = (classes.colours / 255, classes.names) if classes else ((), [])
    symbols = _draw_backdrop(axes, backdrop)
    for symbol in symbols if backdrop.words else ():
        symbol.set_label(present(backdrop.words)[symbol.get_label()])
    axes.set(xlim=bounds[:2], ylim=bounds[2:])
    axes.ticklabel_format(style="plain", useOffset=False)
    for axis, metres in ((axes.xaxis, width), (axes.yaxis, height)):
        axis.set_major_locator(MaxNLocator(max(int(metres * scale / 1.3), 1), steps=[1, 2, 2.5, 5, 10], prune="lower"))
    axes.tick_params(labelsize=7, length=3)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")

    figure.text(left, top + 0.15 / inches[1], title, size=14)
    swatches = [Patch(facecolor=c, edgecolor="#3c3c3c", lw=0.3, label=n) for c, n in zip(colours, names, strict=True)]
    corner = (1 - 1.95 / inches[0], top)
    figure.legend(
        handles=[*swatches[::-1], Patch(visible=False, label=" "), *symbols], title=unit,
        loc="upper left", bbox_to_anchor=corner, borderaxespad=0, frameon=False, alignment="left",
        fontsize=9 if len(swatches) < 16 else 6, labelspacing=0.3, handleheight=1.2, ncols=1 + len(swatches) // 30,
    )  # fmt: skip
    _draw_scale(figure, inches, scale)
    caption = textwrap.fill(backdrop.caption, int((inches[0] - 2.9) * 17))
    figure.text(left, 0.6 / inches[1], caption, size=7, va="top", color="#444444", parse_math=False)
    return figure, axes


def _lines(shapes: np.ndarray) -> list[np.ndarray]:
    return [shapely.get_coordinates(line) for line in shapely.get_parts(shapes)]


def as_outlines(polygons: np.ndarray) -> list[Outline]:
    """Return one for each single part."""
    parts = shapely.get_parts(shapely.orient_polygons(polygons))
    rings = ([Outline(ring, closed=True) for ring in _lines(shapely.get_rings(part))] for part in parts)
    return [Outline.make_compound_path(*one) for one in rings]


def _draw_backdrop(axes: Axes, backdrop: Backdrop) -> list[Any]:
    """Draw buildings, barriers and sources; return their entries for the legend."""
    symbols: list[Any] = []

    def draw_lines(shapes: np.ndarray, style: dict[str, Any], label: str) -> None:
        if len(shapes):
            axes.add_collection(LineCollection(_lines(shapes), zorder=3, **style))
            casing = [withStroke(linewidth=style["linewidth"] + 1.5, foreground="#3c3c3c")]
            symbols.append(Line2D([], [], label=label, path_effects=casing, **style))

    if len(backdrop.buildings):
        axes.add_collection(PathCollection(as_outlines(backdrop.buildings), zorder=2, **_BUILDING))
        symbols.append(Patch(label="Building", **_BUILDING))
    others = [backdrop.sources.get("industry", np.empty(0, object))]
    for kind, style, label in (("road", _ROAD, "Road"), ("rail", _RAIL, "Railway")):
        shapes = backdrop.sources.get(kind, np.empty(0, object))
        draw_lines(shapes[shapely.get_dimensions(shapes) == 1], style, label)
        others.append(shapes[shapely.get_dimensions(shapes) != 1])  # car parks and yards
    plants = np.concatenate(others)
    dimensions = shapely.get_dimensions(plants)
    outlines = np.concatenate([plants[dimensions == 1], shapely.boundary(plants[dimensions == 2])])
    draw_lines(outlines, _PLANT, "Line or area source")
    draw_lines(backdrop.barriers, _BARRIER, "Barrier")
    if (dimensions == 0).any():
        symbols += axes.plot(
            *shapely.get_coordinates(plants[dimensions == 0]).T, label="Point source", zorder=4, **_POINT
        )
    return symbols


def _draw_scale(figure: Figure, inches: np.ndarray, scale: float) -> None:
    """Draw the scale bar and the north arrow below the legend."""
    longest = 1.35 / scale
    decade = 10.0 ** math.floor(math.log10(longest))
    metres = max(factor * decade for factor in (1, 2, 4, 5) if factor * decade <= longest)
    axes = figure.add_axes((1 - 1.9 / inches[0], 0.2 / inches[1], 1.85 / inches[0], 0.7 / inches[1]))
    axes.set(xlim=(0, 1.85), ylim=(0, 0.7))
    axes.axis("off")
    for k, colour in enumerate(("black", "white")):
        axes.barh(0.2, metres * scale / 2, 0.06, left=0.05 + k * metres * scale / 2, color=colour, ec="black", lw=0.6)
    axes.text(0.05, 0.28, "0", size=8, ha="center")
    axes.text(0.05 + metres * scale, 0.28, f"{metres:g} m", size=8, ha="center")
    arrow = {"arrowstyle": "<|-", "color": "black", "shrinkA": 1}
    axes.annotate("N", (1.72, 0.1), (1.72, 0.55), size=9, ha="center", arrowprops=arrow)
