"""Dividing the receivers, the facade points and the grid into tiles. The division depends on the project alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from noisemap.engine.facade_rows import RowFinder, Rows
from noisemap.engine.interpolation import LEAST_ERROR, SEAM, first_step
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.project.schema import Settings
from noisemap.site.land import Receivers
from noisemap.site.site import Site

TILE_CELLS = 128  # along a side, at most
TILE_POINTS = 4096
TILE_WIDTH = 2500.0  # m, at most


@dataclass(frozen=True)
class _Tile:
    name: str
    where: str  # receivers, facades, section or grid
    bounds: np.ndarray
    size: int  # receivers or cells
    target_error: float
    sample: np.ndarray  # which of its places are computed again, to measure the error


@dataclass(frozen=True)
class PointTile(_Tile):
    rows: np.ndarray  # of the receivers, among all
    receivers: Receivers
    bands: int  # how many are wanted apart
    apart: bool  # each feature's share is wanted
    exact_points: bool  # point sources are not sampled
    in_rows: Rows | None  # those of a facade that may be interpolated


@dataclass(frozen=True)
class GridTile(_Tile):
    own: tuple[slice, slice]  # of the whole grid
    window: MapGrid  # the same, and the next row and column if cells are interpolated
    step: int  # cells between the first computed ones

    @property
    def offset(self) -> complex:
        """From the corner of the whole grid to that of the window [m]."""
        return complex(self.own[1].start, -self.own[0].start) * self.window.spacing


Tile = PointTile | GridTile


def plan_tiles(site: Site, prefix: str = "") -> list[Tile]:
    settings = site.scene.settings
    tiles: list[Tile] = []
    if site.receivers and settings.receivers:
        tiles += _point_tiles("receivers", site.receivers, settings, settings.wants_shares)
    if site.facades:
        tiles += _point_tiles("facades", site.facades.receivers, settings, False)
    if site.section:
        tiles += _point_tiles("section", site.section.receivers, settings, False)
    tiles += _grid_tiles(site)
    return [replace(tile, name=prefix + tile.name) for tile in tiles]


def _point_tiles(where: str, receivers: Receivers, settings: Settings, apart: bool) -> Iterator[PointTile]:
    outdoors = np.flatnonzero(receivers.outdoors)
    sample = np.random.default_rng(0).permutation(outdoors)[: settings.method.error_sample]
    finder = RowFinder(receivers) if where == "facades" and settings.grid_error >= LEAST_ERROR else None
    for rows in _halve(receivers.places[:, :2], outdoors):
        in_rows = finder.rows_of(rows) if finder else None
        places = np.vstack([receivers.places[rows], *([in_rows.receivers.places] if in_rows else [])])
        yield PointTile(
            name=f"{where}-{rows[0]}-{len(rows)}",
            where=where,
            bounds=np.r_[places[:, :2].min(axis=0), places[:, :2].max(axis=0)],
            size=len(rows),
            target_error=settings.target_errors[where],
            sample=np.flatnonzero(np.isin(rows, sample)),
            rows=rows,
            receivers=receivers.part(rows),
            bands=len(settings.bands.nominal),
            apart=apart,
            exact_points=where == "receivers" and settings.exact_points,
            in_rows=in_rows,
        )


def _halve(places: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    if len(rows) == 0:
        return
    spread = np.ptp(places[rows], axis=0)
    if len(rows) <= TILE_POINTS and spread.max() <= TILE_WIDTH:
        yield rows
        return
    along = places[rows, spread.argmax()]
    count = int((along < along.min() + spread.max() / 2).sum()) if spread.max() > TILE_WIDTH else len(rows) // 2
    for half in np.split(np.argsort(along, kind="stable"), [count]):
        yield from _halve(places, np.sort(rows[half]))


def _grid_tiles(site: Site) -> Iterator[GridTile]:
    grid, settings = site.scene.grid, site.scene.settings
    if grid is None:
        return
    step, (rows, columns) = first_step(grid.spacing, settings.grid_error), grid.shape
    side = int(np.clip(TILE_WIDTH / grid.spacing, 1, TILE_CELLS))
    side = max(side // SEAM, 1) * SEAM if step > 1 else side
    sample = _grid_sample(site, grid)
    for top in range(0, rows, side):
        for left in range(0, columns, side):
            height, width = min(side, rows - top), min(side, columns - left)
            shape = (min(height + (step > 1), rows - top), min(width + (step > 1), columns - left))
            west, north = grid.west + left * grid.spacing, grid.north - top * grid.spacing
            window = replace(grid, west=west, north=north, shape=shape)
            if grid.area is None or grid.area.intersects(shapely.box(*window.bounds)):
                inside = sample - [top, left]
                inside = inside[((inside >= 0) & (inside < [height, width])).all(axis=1)]
                yield GridTile(
                    name=f"grid-{top}-{left}-{height}-{width}",
                    where="grid",
                    bounds=window.bounds,
                    size=height * width,
                    target_error=settings.grid_error,
                    sample=inside[:, 0] * shape[1] + inside[:, 1],
                    own=(slice(top, top + height), slice(left, left + width)),
                    window=window,
                    step=step,
                )


def _grid_sample(site: Site, grid: MapGrid) -> np.ndarray:
    """Return the rows and columns (n, 2) of seeded random cells in the open."""
    wanted, cells = site.scene.settings.method.error_sample, grid.shape[0] * grid.shape[1]
    drawn = np.random.default_rng(0).choice(cells, min(cells, 50 * wanted), replace=False)
    drawn = np.column_stack(np.divmod(drawn, grid.shape[1]))
    centres = grid.centres(drawn)
    outdoors = site.land.obstacles.building_at(centres) < 0
    return drawn[outdoors if grid.area is None else outdoors & shapely.intersects_xy(grid.area, *centres.T)][:wanted]
