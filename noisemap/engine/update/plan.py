"""Setting one method's part of a run beside the same of an earlier run."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from noisemap.disk.arrays import release
from noisemap.engine.clipping import Clipper
from noisemap.engine.tile_scene import SourceGroup, TileScene
from noisemap.engine.tiles import GridTile, PointTile, Tile
from noisemap.engine.update.changes import changed_outlines, matched, row_keys, source_outlines, split_sources
from noisemap.engine.update.earlier import (
    ADDED,
    COMMON,
    GONE,
    MOST_DRIFT,
    Change,
    Earlier,
    Energies,
    Variant,
    nothing_known,
)
from noisemap.engine.update.kept import (
    Kept,
    NothingToReuse,
    about,
    conditions,
    earlier_scene,
    lattice_of,
    place_table,
    points_of,
)
from noisemap.engine.update.patches import cover, outlines_of
from noisemap.engine.update.stripes import loudest_spots
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.site.packing import digest
from noisemap.site.site import Site

# A fresh start is quicker once so much has changed.
_MOST_SOURCES, _MOST_AREA = 0.5, 0.25
_ANY_AREA = 200.0**2  # m²


class Update:
    def __init__(self, kept: Kept, site: Site, now: TileScene) -> None:
        """Raise NothingToReuse, or any error of a damaged file."""
        self._kept, self._about, self._site, self._now = kept, about(kept), site, now
        old = self._comparable(site.scene.settings.method.name)
        outlines = changed_outlines(old, now)
        in_the_way, groups = cover(outlines), dict[str, SourceGroup]()
        bounds = np.r_[np.minimum(old.bounds, now.bounds)[:2], np.maximum(old.bounds, now.bounds)[2:]]
        area = shapely.union_all(outlines_of(in_the_way)).area
        is_rebuilt = area > max(_MOST_AREA * np.prod(bounds[2:] - bounds[:2]), _ANY_AREA)
        self._changes: dict[str, Change] = {}
        for kind, group in old.groups.items():
            parts = split_sources(group, now.groups[kind])
            patches = {name: cover(source_outlines(parts[name])) for name in (GONE, ADDED)} | {COMMON: in_the_way}
            is_sweeping = is_rebuilt or _share_changed(parts) >= _MOST_SOURCES
            traced = {name: one for name, one in parts.items() if len(patches[name]) and not is_sweeping}
            loudest = {name: loudest_spots(one, patches[name], now) for name, one in traced.items() if site.scene.grid}
            self._changes[kind] = Change(patches, loudest, is_sweeping, self._is_identical(kind))
            groups |= {f"{kind}.{name}": one for name, one in traced.items()}
        self._clipper = Clipper(replace(old, bounds=bounds, groups=groups))
        self._is_alike = len(outlines) == 0 and bool((bounds == now.bounds).all())
        self._variant: tuple[tuple[float, ...], Variant] | None = None
        self._rows = {where: self._rows_of(where, place_table(one)) for where, one in points_of(site).items()}
        targets, before = site.scene.settings.target_errors, self._about["target_errors"]
        for where in targets:
            self._check_shapes(where)
        shared = [where for where, rows in self._rows.items() if (rows >= 0).any()]
        shared += ["grid"] * bool(site.scene.grid and self._shift(site.scene.grid))
        if not self._changes:
            raise NothingToReuse("it has other kinds of source")
        if not shared:
            raise NothingToReuse("its places lie elsewhere, or at other altitudes")
        if not any(before[where] <= MOST_DRIFT * targets[where] for where in shared):
            raise NothingToReuse("its target_error is larger")

    def _comparable(self, method: str) -> TileScene:
        frame, now = self._site.scene.frame, self._now
        if self._about["origin"] != frame.origin.tolist() or self._about["crs"] != (frame.crs and frame.crs.to_wkt()):
            raise NothingToReuse("it is of another place or coordinate system")
        if method not in self._about["methods"]:
            raise NothingToReuse("it is by another method")
        if differing := [name for name, one in conditions(now).items() if self._about["methods"][method][name] != one]:
            raise NothingToReuse(f"it differs in {differing[0]}")
        old = earlier_scene(self._kept, method, now)
        # Its terrain was carried on that far.
        if not abs(old.bounds - now.bounds).max() <= np.hypot(*(old.bounds[2:] - old.bounds[:2])) + 100.0:
            raise NothingToReuse("it is of another place or coordinate system")
        return old

    def _is_identical(self, kind: str) -> bool:
        is_on_time = self._now.schedule_of(kind) is None or self._about["schedule"] == digest(self._site.schedule)
        return bool(is_on_time and self._about["groups"][kind] == digest(self._now.groups[kind]))

    def _rows_of(self, where: str, table: np.ndarray) -> np.ndarray:
        """Return the earlier row of each place, or -1."""
        before, after = matched(row_keys(self._kept.get(f"{where}.places", table[:0])), row_keys(table))
        rows = np.full(len(table), -1)
        rows[after] = before
        return rows

    def _check_shapes(self, where: str) -> None:
        grid = self._about["grid"]
        first = (grid["shape"] if grid else [0, 0]) if where == "grid" else [len(self._kept.get(f"{where}.places", ()))]
        for name, array in self._kept.items():
            if name.startswith(f"{where}.") and array.size and list(array.shape[: len(first)]) != first:
                raise ValueError(name)

    def _shift(self, grid: MapGrid) -> list[int] | None:
        """Return the earlier row and column of a grid's first cell; None if the two are not of one lattice."""
        old = self._about["grid"]
        if not old or old["cell"] != [grid.spacing, grid.height]:
            return None
        shift = np.array([old["corner"][1] - grid.north, grid.west - old["corner"][0]]) / grid.spacing
        return [round(one) for one in shift] if abs(shift - shift.round()).max() < 1e-6 else None

    def _places(self, tile: Tile) -> tuple[np.ndarray, Any]:
        """Return a mask of the tile's places that the earlier run had, and their index there."""
        if isinstance(tile, PointTile):
            rows = self._rows[tile.where][tile.rows]
            is_coarser = tile.exact_points and not self._about["exact_points"] and "industry" in self._changes
            known = (rows >= 0) & (not is_coarser)
            return known, rows[known]
        cells = np.indices(tile.window.shape).reshape(2, -1)
        if not (shift := self._shift(tile.window)):
            return np.zeros(cells.shape[1], bool), ()
        cells = cells + np.array(shift)[:, None]
        known = ((cells >= 0) & (cells < np.array(self._about["grid"]["shape"])[:, None])).all(axis=0)
        return known, tuple(cells[:, known])

    def _energies(self, tile: Tile, kind: str) -> Energies | None:
        (known, index), energies = self._places(tile), nothing_known(self._now, tile, kind)
        before, target = self._about["target_errors"].get(tile.where, np.inf), tile.target_error
        has_details = energies.by_feature.size > 0 or energies.rated.size > 0
        if not known.any() or before > MOST_DRIFT * target or (has_details and not self._changes[kind].is_identical):
            return None
        for name, own in energies._asdict().items():
            if own.size:
                stored = self._kept.get(f"{tile.where}.rated" if name == "rated" else f"{tile.where}.{kind}.{name}")
                if stored is None or (found := stored[index]).shape[1:] != own.shape[1:]:
                    return None
                own[known] = found
                release(stored)
        energies.drift[:] *= max(before / target, 0.01) if target > 0 else 1.0
        return energies

    def earlier(self, tile: Tile) -> Earlier | None:
        """Return None if the tile can take nothing from the earlier run."""
        energies = {kind: one for kind in self._changes if (one := self._energies(tile, kind))}
        if not energies:
            return None
        region = self._clipper.region(tile.bounds)
        if self._variant is None or self._variant[0] != region:
            self._variant = region, Variant(self._clipper.cut(region), self._is_alike)
        return Earlier(energies, self._changes, self._variant[1])

    def unmoved(self, tile: Tile) -> dict[str, Energies] | None:
        """Return a tile's energies if it needs no work at all."""
        patches = np.concatenate([one for change in self._changes.values() for one in change.patches.values()])
        if (
            len(tile.sample)
            or shapely.dwithin(outlines_of(patches), shapely.box(*tile.bounds), self._clipper.margin).any()
        ):
            return None
        if isinstance(tile, GridTile) and self._about["grid"] != (
            self._site.scene.grid and lattice_of(self._site.scene.grid)
        ):
            return None
        found = {kind: one for kind in self._changes if (one := self._energies(tile, kind))}
        is_whole = np.all if isinstance(tile, PointTile) else np.any  # cells in buildings have no level
        is_good = all(is_whole(one.drift > 0) and one.drift.max() <= MOST_DRIFT for one in found.values())
        return found if is_good and found.keys() == self._now.groups.keys() else None


def _share_changed(parts: dict[str, SourceGroup]) -> float:
    changed = max(len(parts[GONE].records), len(parts[ADDED].records))
    return changed / max(len(parts[COMMON].records), changed, 1)
