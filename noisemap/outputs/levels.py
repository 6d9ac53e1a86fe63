"""The files of a run."""

from collections.abc import Callable, Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.periods import INDICATORS, NIGHT_INDICATOR, main_indicator
from noisemap.disk.arrays import MOST_IN_MEMORY
from noisemap.errors import present
from noisemap.outputs.classes import Classes
from noisemap.outputs.contours import Contours, Tracer
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.results import RATED_MAPS, Backdrop, Cut, Grid, Levels, MapName, Result, Surface

# From the levels of some maps, and those at which the classes change, to the windows of each map.
Interpolation = Callable[[dict[MapName, np.ndarray], np.ndarray], Iterator[tuple[MapName, Surface]]]


def planned_files(kinds: set[str], receivers: bool, grid: bool, facades: bool, section: bool) -> Iterator[str]:
    """Name every file that a run may write."""
    names = ["receivers.csv", "receivers.gpkg", "receivers_bands.csv", "shares.csv"] if receivers else []
    names += ["section.csv", "section.png"] * section
    if facades:
        names += [f"{name}.{end}" for name in ("facades", "facades_by_building", "windows") for end in ("csv", "gpkg")]
        names += ["facades_bands.csv", "exposure.csv", "exposure_summary.csv", "health.csv"]
    if grid:
        names += [f"{name}{end}.tif" for name in (*INDICATORS, *RATED_MAPS) for end in ("", "_isophones")]
        names += ["isophones.gpkg", "map.png"]
    for folder in ["", *(f"{kind}/" for kind in kinds if len(kinds) > 1)]:
        yield from (folder + name for name in names)
    rated = ["rating"] * receivers + ["facades_rating", "facades_din4109"] * facades
    yield from (f"{name}.{end}" for name in rated for end in ("csv", "gpkg"))
    yield from ["site.gpkg", "for_update.npz", *["rating_shares.csv", "quietening.csv", "source_terms.csv"] * receivers]


def space_for(shape: tuple[int, int], kinds: int) -> int:
    """Return the bytes that a grid's tiles and rasters need at least, unless most of it is silent."""
    cells, maps = shape[0] * shape[1], kinds + (kinds > 1)
    return cells * (22 * kinds + 8 * maps + (16 * kinds + 16 * maps + 4) * (cells > MOST_IN_MEMORY))


def _contoured(grid: Grid) -> tuple[str, ...]:
    """Return the indicators that get isophones; the first is also pictured."""
    return main_indicator(grid.levels), NIGHT_INDICATOR, *(name for name in RATED_MAPS if name in grid.levels)


def write_result(
    result: Result,
    classes: Classes | None,
    backdrop: Backdrop,
    interpolate: Interpolation,
    cut: Cut | None,
    folder: Path,
) -> None:
    parts: dict[tuple[str, ...], Levels] = {(kind,): one for kind, one in result.kinds.items()}
    parts[tuple(result.kinds)] = result
    tracers: dict[MapName, Tracer] = {}
    if result.grid is not None and classes is not None:
        grids = {kinds: present(one.grid) for kinds, one in parts.items()}
        maps = {MapName(kinds, name): grid.levels[name] for kinds, grid in grids.items() for name in _contoured(grid)}
        tracers = {name: Tracer(classes.edges) for name in maps}
        for name, surface in interpolate(maps, classes.edges):
            tracers[name].add(surface)
    for kinds, levels in parts.items():
        own = folder if levels is result else folder / kinds[0]
        own.mkdir(exist_ok=True)
        _write_tables(levels, own)
        if levels.section is not None and classes is not None and cut is not None:
            from noisemap.outputs.section_picture import draw_section  # noqa: PLC0415 (matplotlib is slow to import)

            draw_section(levels.section, cut, classes).savefig(own / "section.png")
        if levels.grid is not None and classes is not None:
            contours = {name: tracers.pop(MapName(kinds, name)).contours() for name in _contoured(levels.grid)}
            shown = backdrop._replace(sources={kind: backdrop.sources[kind] for kind in kinds})
            _write_grid(levels.grid, classes, shown, contours, own)


def write_for_report(site: dict[str, gpd.GeoDataFrame], terms: pd.DataFrame | None, folder: Path) -> None:
    for name, layer in site.items():
        write_layer(layer, folder / "site.gpkg", name)
    if terms is not None:
        write_csv(terms, folder / "source_terms.csv")


def _write_tables(levels: Levels, folder: Path) -> None:
    layers = {
        "receivers": levels.receivers,
        "facades": levels.facades,
        "facades_by_building": levels.buildings,
        "windows": levels.windows,
    }
    tables = {"receivers_bands": levels.bands, "shares": levels.shares, "facades_bands": levels.facade_bands}
    tables |= {"exposure": levels.exposure, "exposure_summary": levels.exposure_summary, "health": levels.health}
    tables["section"] = levels.section
    if isinstance(levels, Result):
        layers |= {
            "rating": levels.rating,
            "facades_rating": levels.facade_rating,
            "facades_din4109": levels.outdoor_levels,
        }
        tables |= {"rating_shares": levels.rating_shares, "quietening": levels.quietening}
    for name, table in (layers | tables).items():
        if table is not None:
            write_csv(table, folder / f"{name}.csv")
            if name in layers:
                write_layer(table, folder / f"{name}.gpkg")


def _write_grid(grid: Grid, classes: Classes, backdrop: Backdrop, traced: dict[str, Contours], folder: Path) -> None:
    # These load rasterio and matplotlib, which a run without a grid need not wait for.
    from noisemap.outputs import isophones, map_picture, rasters  # noqa: PLC0415

    for indicator in grid.levels:
        rasters.write_levels(grid, indicator, folder / f"{indicator}.tif")
    for indicator, contours in traced.items():
        rasters.write_classes(grid, indicator, classes, folder / f"{indicator}_isophones.tif")
        isophones.write_isophones(grid, indicator, contours, classes, folder / "isophones.gpkg")
        if indicator == _contoured(grid)[0]:
            caption = f"Sources: {', '.join(backdrop.sources)}. {backdrop.caption}"
            map_picture.draw_map(
                grid, indicator, contours, classes, backdrop._replace(caption=caption), folder / "map.png"
            )
