"""The files of a run."""

from collections.abc import Iterator
from pathlib import Path

from noisemap.acoustics.periods import INDICATORS, NIGHT_INDICATOR, main_indicator
from noisemap.outputs.classes import Classes
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.results import Backdrop, Grid, Levels, Result


def planned_files(kinds: set[str], receivers: bool, grid: bool, facades: bool) -> Iterator[str]:
    """Name every file that a run may write."""
    names = ["receivers.csv", "receivers.gpkg", "receivers_bands.csv", "shares.csv"] if receivers else []
    if facades:
        names += [f"{name}.{end}" for name in ("facades", "facades_by_building", "windows") for end in ("csv", "gpkg")]
        names += ["facades_bands.csv", "exposure.csv", "exposure_summary.csv", "health.csv"]
    if grid:
        names += [f"{name}{end}.tif" for name in INDICATORS for end in ("", "_isophones")]
        names += ["isophones.gpkg", "map.png"]
    for folder in ["", *(f"{kind}/" for kind in kinds if len(kinds) > 1)]:
        yield from (folder + name for name in names)


def space_for(shape: tuple[int, int], kinds: int) -> int:
    """Return the bytes that a grid's tiles and rasters need at least, unless most of it is silent."""
    return shape[0] * shape[1] * (12 * kinds + 8 * (kinds + (kinds > 1)))


def write_result(result: Result, classes: Classes | None, backdrop: Backdrop, folder: Path) -> None:
    _write_levels(result, classes, backdrop, folder)
    for kind, levels in result.kinds.items() if len(result.kinds) > 1 else ():
        (folder / kind).mkdir()
        _write_levels(levels, classes, backdrop._replace(sources={kind: backdrop.sources[kind]}), folder / kind)


def _write_levels(levels: Levels, classes: Classes | None, backdrop: Backdrop, folder: Path) -> None:
    layers = {
        "receivers": levels.receivers,
        "facades": levels.facades,
        "facades_by_building": levels.buildings,
        "windows": levels.windows,
    }
    tables = {"receivers_bands": levels.bands, "shares": levels.shares, "facades_bands": levels.facade_bands}
    tables |= {"exposure": levels.exposure, "exposure_summary": levels.exposure_summary, "health": levels.health}
    for name, table in (layers | tables).items():
        if table is not None:
            write_csv(table, folder / f"{name}.csv")
            if name in layers:
                write_layer(table, folder / f"{name}.gpkg")
    if levels.grid is not None and classes is not None:
        _write_grid(levels.grid, classes, backdrop, folder)


def _write_grid(grid: Grid, classes: Classes, backdrop: Backdrop, folder: Path) -> None:
    # These load rasterio and matplotlib, which a run without a grid need not wait for.
    from noisemap.outputs import isophones, map_picture, rasters  # noqa: PLC0415

    for indicator in grid.levels:
        rasters.write_levels(grid, indicator, folder / f"{indicator}.tif")
    pictured = main_indicator(grid.levels)
    for indicator in (pictured, NIGHT_INDICATOR):
        rasters.write_classes(grid, indicator, classes, folder / f"{indicator}_isophones.tif")
        surface = isophones.continuous_surface(grid, indicator, backdrop.buildings)
        isophones.write_isophones(grid, indicator, surface, classes, backdrop.buildings, folder / "isophones.gpkg")
        if indicator == pictured:
            caption = f"Sources: {', '.join(backdrop.sources)}. {backdrop.caption}"
            map_picture.draw_map(surface, indicator, classes, backdrop._replace(caption=caption), folder / "map.png")
