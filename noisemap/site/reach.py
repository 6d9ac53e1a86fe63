"""Which cells and facade points no source is near enough to, and why else a cell has no level."""

from functools import cached_property

import numpy as np
import shapely
from affine import Affine

from noisemap.errors import present
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.site.site import Site

_BLOCK = 16  # cells along a side that are first judged together


def covered_cells(grid: MapGrid, shapes: np.ndarray) -> np.ndarray:
    if len(shapes) == 0:
        return np.zeros(grid.shape, bool)
    import rasterio.features  # noqa: PLC0415 (slow to import)

    corner = Affine(grid.spacing, 0, grid.west, 0, -grid.spacing, grid.north)
    return np.asarray(rasterio.features.rasterize(shapes, grid.shape, transform=corner, dtype="uint8") > 0)


def built_cells(site: Site) -> np.ndarray:
    """A centre on a wall counts as built on."""
    grid = present(site.scene.grid)
    return covered_cells(grid, shapely.buffer(site.land.at_height(grid.height).footprints, 0.01, quad_segs=1))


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

    def _distance(self, kind: str, places: np.ndarray) -> np.ndarray:
        found = np.full(len(places), np.inf)
        (place, _), distance = self._sources[kind].query_nearest(
            shapely.points(places), return_distance=True, all_matches=False
        )
        found[place] = distance - 1e-3  # a source at exactly max_distance counts
        return found

    @cached_property
    def _beyond(self) -> dict[str, np.ndarray]:
        """By kind, row and column."""
        grid, found = present(self._site.scene.grid), {}
        blocks = -(-np.array(grid.shape) // _BLOCK)
        middles = grid.centres(np.argwhere(np.ones(blocks)) * _BLOCK + (_BLOCK - 1) / 2)
        for kind in self._sources:
            excess = (self._distance(kind, middles) - self._reach).reshape(blocks)
            beyond, unsure = (
                one.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[: grid.shape[0], : grid.shape[1]]
                for one in (excess > 0, abs(excess) < _BLOCK * grid.spacing / np.sqrt(2))
            )
            beyond[unsure] = self._distance(kind, grid.centres(np.argwhere(unsure))) > self._reach
            found[kind] = beyond
        return found

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        return mapped_cells(present(self._site.scene.grid)), built_cells(self._site)

    def warn(self) -> None:
        """Say beforehand what will get no level. Receivers are told of with the other doubts of the input."""
        scene, facades = self._site.scene, self._site.facades
        kinds = [kind for kind, tree in self._sources.items() if len(tree)]
        if scene.grid and any(self._beyond[kind].any() for kind in kinds):
            mapped, built = self._cells
            beyond = {kind: self._beyond[kind][mapped & ~built] for kind in kinds}
            scene.notes.warnings += self._told("[grid]", "cells in the open", beyond, "stay empty")
        if facades:
            places = facades.receivers.places[: len(facades.building), :2]
            beyond = {kind: self._distance(kind, places) > self._reach for kind in kinds}
            scene.notes.warnings += self._told("[facades]", "points", beyond, "get no level, and count as quiet")

    def _told(self, table: str, what: str, beyond: dict[str, np.ndarray], fate: str) -> list[str]:
        every = np.all(list(beyond.values()), axis=0) if beyond else np.empty(0, bool)
        cases = [("every source", every, "")]
        cases += [(f"all {kind} sources", one, f" in {kind}/") for kind, one in beyond.items() if (one != every).any()]
        return [
            f"{table}: {mask.sum():,} of the {mask.size:,} {what} are beyond max_distance = {self._reach:g} m of "
            f"{sources}, and{where} {fate}."
            for sources, mask, where in cases
            if mask.any()
        ]

    def count_empty(self, energies: dict[str, np.ndarray]) -> dict[str, int]:
        """Return how many cells have no level for each cause, and warn of those that could not be foreseen.

        energies : by kind, row, column and period
        """
        scene = self._site.scene
        heard = np.any([one > 0 for one in energies.values()], axis=0)
        left, counts = ~heard.any(axis=2), {}
        partly = ~left & ~heard[..., np.array(scene.settings.clock.hours) > 0].all(axis=2)
        mapped, built = self._cells if left.any() else (~left, left)
        beyond = np.all(list(self._beyond.values()), axis=0) & any(map(len, self._sources.values()))
        causes = {"outside_area": ~mapped, "in_buildings": built, "beyond_max_distance": beyond, "unreached": left}
        for cause, mask in causes.items():
            counts[cause], left = int((left & mask).sum()), left & ~mask
        if counts["unreached"] and heard.any():
            scene.notes.warnings.append(
                f"[grid]: {counts['unreached']:,} cells in the open stay empty, as all sources within max_distance of "
                "them are silent, lie inside buildings, or have no path to them."
            )
        return counts | {"silent_in_a_period": int(partly.sum())}
