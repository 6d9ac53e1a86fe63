"""Which cells and facade points no source is near enough to, and why else a cell has no level."""

from collections import Counter
from functools import cached_property

import numpy as np
import shapely
from affine import Affine

from noisemap.disk.arrays import strips
from noisemap.errors import present
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.site.site import Site

_BLOCK = 16  # cells along a side that are first judged together


def _near(grid: MapGrid, shapes: np.ndarray) -> np.ndarray:
    boxes, bounds = shapely.bounds(shapes), grid.bounds
    return np.asarray(shapes[((boxes[:, 2:] >= bounds[:2]) & (boxes[:, :2] <= bounds[2:])).all(axis=1)])


def covered_cells(grid: MapGrid, shapes: np.ndarray) -> np.ndarray:
    if len(shapes := _near(grid, shapes)) == 0:
        return np.zeros(grid.shape, bool)
    import rasterio.features  # noqa: PLC0415 (slow to import)

    corner = Affine(grid.spacing, 0, grid.west, 0, -grid.spacing, grid.north)
    return np.asarray(rasterio.features.rasterize(shapes, grid.shape, transform=corner, dtype="uint8") > 0)


def built_on(site: Site) -> np.ndarray:
    """Return the shapes whose cells are in buildings. A centre on a wall counts as such."""
    return np.asarray(
        shapely.buffer(site.land.at_height(present(site.scene.grid).height).footprints, 0.01, quad_segs=1)
    )


def mapped_cells(grid: MapGrid) -> np.ndarray:
    if grid.area is None:
        return np.full(grid.shape, True)
    rows, columns = (np.arange(count) + 0.5 for count in grid.shape)
    x, y = grid.west + columns * grid.spacing, grid.north - rows[:, None] * grid.spacing
    return np.asarray(shapely.intersects_xy(grid.area, x, y))


class Reach:
    def __init__(self, site: Site) -> None:
        self._site, self._reach = site, site.scene.settings.method.max_distance
        self._sources = {
            kind: shapely.STRtree(np.concatenate([one.layer.shapes[one.weighted.any(axis=1)] for one in sets]))
            for kind, sets in site.by_kind.items()
        }
        self._found: dict[int, dict[str, np.ndarray]] = {}  # a bit for each cell, by the first row of a strip

    def _distance(self, kind: str, places: np.ndarray) -> np.ndarray:
        found = np.full(len(places), np.inf)
        (place, _), distance = self._sources[kind].query_nearest(
            shapely.points(places), return_distance=True, all_matches=False
        )
        found[place] = distance - 1e-3  # a source at exactly max_distance counts
        return found

    def _beyond(self, rows: slice) -> dict[str, np.ndarray]:
        """By kind, and by row and column of a strip."""
        grid = present(self._site.scene.grid).strip(rows)
        if rows.start not in self._found:
            self._found[rows.start] = {kind: np.packbits(self._find_beyond(kind, grid)) for kind in self._sources}
        return {
            kind: np.unpackbits(bits)[: np.prod(grid.shape)].reshape(grid.shape).view(bool)
            for kind, bits in self._found[rows.start].items()
        }

    def _find_beyond(self, kind: str, grid: MapGrid) -> np.ndarray:
        blocks = -(-np.array(grid.shape) // _BLOCK)
        middles = grid.centres(np.argwhere(np.ones(blocks)) * _BLOCK + (_BLOCK - 1) / 2)
        excess = (self._distance(kind, middles) - self._reach).reshape(blocks)
        beyond, unsure = (
            one.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[: grid.shape[0], : grid.shape[1]]
            for one in (excess > 0, abs(excess) < _BLOCK * grid.spacing / np.sqrt(2))
        )
        beyond[unsure] = self._distance(kind, grid.centres(np.argwhere(unsure))) > self._reach
        return np.asarray(beyond)

    @cached_property
    def _built_on(self) -> np.ndarray:
        return built_on(self._site)

    def _cells(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        grid = present(self._site.scene.grid).strip(rows)
        return mapped_cells(grid), covered_cells(grid, self._built_on)

    def warn(self) -> None:
        """Say beforehand what will get no level. Receivers are told of with the other doubts of the input."""
        scene, facades = self._site.scene, self._site.facades
        kinds = [kind for kind, tree in self._sources.items() if len(tree)]
        every = list(strips(scene.grid.shape)) if scene.grid else []
        if any(self._beyond(rows)[kind].any() for rows in every for kind in kinds):
            counts = np.zeros(len(kinds) + 2, int)
            for rows in every:
                (mapped, built), beyond = self._cells(rows), self._beyond(rows)
                counts += _counted([beyond[kind][mapped & ~built] for kind in kinds])
            scene.notes.warnings += self._told("[grid]", "cells in the open", kinds, counts, "stay empty")
        if facades and kinds:
            places = facades.receivers.places[: len(facades.building), :2]
            counts = _counted([self._distance(kind, places) > self._reach for kind in kinds])
            scene.notes.warnings += self._told("[facades]", "points", kinds, counts, "get no level, and count as quiet")

    def _told(self, table: str, what: str, kinds: list[str], counts: np.ndarray, fate: str) -> list[str]:
        size, of_all, *of_each = counts
        cases = [("every source", of_all, "")]
        cases += [
            (f"all {kind} sources", one, f" in {kind}/")
            for kind, one in zip(kinds, of_each, strict=True)
            if one > of_all
        ]
        return [
            f"{table}: {count:,} of the {size:,} {what} are beyond max_distance = {self._reach:g} m of "
            f"{sources}, and{where} {fate}."
            for sources, count, where in cases
            if count
        ]

    def count_empty(self, energies: dict[str, np.ndarray]) -> dict[str, int]:
        """Return how many cells have no level for each cause, and warn of those that could not be foreseen.

        energies : by kind, row, column and period
        """
        scene, counts = self._site.scene, Counter[str]()
        for rows in strips(present(scene.grid).shape, *energies.values()):
            heard = np.any([one[rows] > 0 for one in energies.values()], axis=0)
            left = ~heard.any(axis=2)
            partly = ~left & ~heard[..., np.array(scene.settings.clock.hours) > 0].all(axis=2)
            mapped, built = self._cells(rows) if left.any() else (~left, left)
            beyond = np.all(list(self._beyond(rows).values()), axis=0) & any(map(len, self._sources.values()))
            counts["heard"] += int((~left).sum())
            causes = {"outside_area": ~mapped, "in_buildings": built, "beyond_max_distance": beyond, "unreached": left}
            for cause, mask in causes.items():
                counts[cause], left = counts[cause] + int((left & mask).sum()), left & ~mask
            counts["silent_in_a_period"] += int(partly.sum())
        if counts.pop("heard") and counts["unreached"]:
            scene.notes.warnings.append(
                f"[grid]: {counts['unreached']:,} cells in the open stay empty, as all sources within max_distance of "
                "them are silent, lie inside buildings, or have no path to them."
            )
        return dict(counts)


def _counted(beyond: list[np.ndarray]) -> np.ndarray:
    """Return how many places there are, how many are beyond the range of all kinds, and how many of each."""
    return np.array([beyond[0].size, np.all(beyond, axis=0).sum(), *(one.sum() for one in beyond)])
