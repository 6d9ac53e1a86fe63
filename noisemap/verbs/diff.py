"""Comparing the results of two runs."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import pyogrio.errors
import pyproj
from affine import Affine

from noisemap.acoustics.levels import INDICATORS
from noisemap.disk.disguises import SQLITE, refuse_disguise, start_of
from noisemap.disk.gdal_names import readable_name
from noisemap.disk.links import lies_in
from noisemap.errors import InputError
from noisemap.project.schema import KINDS
from noisemap.results import Difference, Grid

_PLACE, _SAME_PLACE = ["x", "y", "height"], 0.01  # m


@dataclass(frozen=True)
class ResultFolder:
    folder: Path
    record: dict[str, Any]

    @property
    def files(self) -> list[Path]:
        return [self.folder / "run.json", *(file for file in self.folder.glob("*") if self.has(file.name))]

    @property
    def kinds(self) -> list[str]:
        """The kinds of source that have results of their own."""
        return [kind for kind in KINDS if any(name.startswith(f"{kind}/") for name in self.record["files"])]

    def has(self, name: str) -> bool:
        return name in self.record["files"]

    def file(self, name: str) -> Path:
        return _within(self.folder, name)

    def layer(self, name: str, layer: str | None = None) -> gpd.GeoDataFrame:
        refuse_disguise(path := self.file(name))
        try:
            if start_of(path).startswith(SQLITE):
                with readable_name(path) as readable:
                    return pyogrio.read_dataframe(readable, layer=layer)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
            pass
        raise _unreadable(path)


def _within(folder: Path, name: str) -> Path:
    if not lies_in(folder / name, folder):
        raise InputError(
            f"{folder / name}: is a link to a file outside the results. Ask for the file, or run it again."
        )
    return folder / name


def open_results(folder: Path) -> ResultFolder:
    file = _within(folder, "run.json")
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        if (
            all(isinstance(name, str) for name in record["files"])
            and record["settings"]["method"]["name"]
            and record["target_error"]
        ):
            return ResultFolder(folder, record)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{folder}: holds no readable run.json. Give the folder that noisemap run --out has written.")


def compare(a: ResultFolder, b: ResultFolder, notes: list[str]) -> Difference:
    """Return b minus a, for all sources and for each kind that both have apart."""
    methods = [one.record["settings"]["method"]["name"] for one in (a, b)]
    if methods[0] != methods[1]:
        notes.append(f"The two runs differ in method: {methods[0]} and {methods[1]}.")
    heights = [(one.record["settings"]["grid"] or {}).get("height") for one in (a, b)]
    if None not in heights and heights[0] != heights[1]:
        notes.append(f"The two grids differ in height: {heights[0]:g} m and {heights[1]:g} m.")
    receivers, grid = _receivers(a, b, "", notes), _grid(a, b, "", notes)
    if receivers is None and grid is None:
        raise InputError(f"{a.folder} and {b.folder} have neither a grid nor receivers in common. Run both with one.")
    apart = {
        kind: Difference(_receivers(a, b, f"{kind}/", []), _grid(a, b, f"{kind}/", []), {})
        for kind in sorted(set(a.kinds) & set(b.kinds))
    }
    return Difference(receivers, grid, apart)


def _in_both(a: ResultFolder, b: ResultFolder, name: str, notes: list[str]) -> bool:
    if a.has(name) != b.has(name):
        notes.append(f"Only {(a if a.has(name) else b).folder} has {name}, so that is not compared.")
    return a.has(name) and b.has(name)


def _unreadable(path: Path) -> InputError:
    return InputError(f"{path}: is missing or damaged. Run it again.")


def _require_one_crs(a: ResultFolder, b: ResultFolder) -> None:
    if a.record["crs"] != b.record["crs"]:
        raise InputError(
            f"{a.folder} is in {a.record['crs']}, but {b.folder} in {b.record['crs']}. Run both with one crs."
        )


def _by_id(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return table.set_index(table["id"].astype(str).rename(None))


def _receivers(a: ResultFolder, b: ResultFolder, part: str, notes: list[str]) -> gpd.GeoDataFrame | None:
    if not _in_both(a, b, f"{part}receivers.gpkg", notes):
        return None
    _require_one_crs(a, b)
    before, after = (_by_id(one.layer(f"{part}receivers.gpkg")) for one in (a, b))
    shared = after.index[after.index.isin(before.index)]
    if len(alone := before.index.symmetric_difference(after.index)):
        notes.append(f"Receivers in only one of the runs are left out: {len(alone)}, such as {alone[0]}.")
    before, after = before.loc[shared], after.loc[shared]
    if len(moved := shared[(abs(before[_PLACE] - after[_PLACE]) > _SAME_PLACE).any(axis=1)]):
        notes.append(f"Receivers that are not at the same place in both runs: {len(moved)}, such as {moved[0]}.")
    table = after[["id", "x", "y", "z", "height", "geometry"]].copy()
    for name in (name for name in INDICATORS if name in before and name in after):
        table[f"{name}_a"], table[f"{name}_b"], table[f"{name}_diff"] = (
            before[name],
            after[name],
            after[name] - before[name],
        )
    return table.reset_index(drop=True) if len(table) else None


def _read_raster(path: Path) -> tuple[np.ndarray, Affine]:
    import rasterio  # noqa: PLC0415 (slow to import)

    try:
        # Ours need no mask or other file beside them, and GDAL would follow one anywhere.
        alone = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO")
        with warnings.catch_warnings(action="ignore"), alone, rasterio.open(path.absolute(), driver="GTiff") as file:
            return file.read(1, masked=True).filled(np.nan), file.transform
    except OSError:
        raise _unreadable(path) from None


def _grid(a: ResultFolder, b: ResultFolder, part: str, notes: list[str]) -> Grid | None:
    levels, lost, corner = {}, 0, Affine.identity()
    for name in INDICATORS:
        if _in_both(a, b, f"{part}{name}.tif", notes):
            _require_one_crs(a, b)
            one, other = (_read_raster(run.file(f"{part}{name}.tif")) for run in (a, b))
            before, after, corner = _overlap(one, other, notes)
            levels[name], lost = after - before, max(lost, int((np.isnan(before) != np.isnan(after)).sum()))
    if lost:
        notes.append(
            f"{lost:,} cells have a level in only one of the runs, as under a new building, and so no difference."
        )
    return Grid(levels, corner, a.record["crs"] and pyproj.CRS(a.record["crs"])) if levels else None


def _overlap(
    a: tuple[np.ndarray, Affine], b: tuple[np.ndarray, Affine], notes: list[str]
) -> tuple[np.ndarray, np.ndarray, Affine]:
    (before, one), (after, other) = a, b
    offset = np.array([(other.f - one.f) / one.e, (other.c - one.c) / one.a])
    shift = offset.round().astype(int)
    start, stop = np.maximum(shift, 0), np.minimum(before.shape, shift + after.shape)
    if abs(one.a / other.a - 1) > 1e-9 or abs(offset - shift).max() > 1e-3 or (stop <= start).any():
        raise InputError(
            f"The two grids have no cells in common: {one.a:g} m from {one.c:.2f}, {one.f:.2f} and {other.a:g} m from "
            f"{other.c:.2f}, {other.f:.2f}.\nRun both with the same [grid] spacing and extent."
        )
    if shift.any() or before.shape != after.shape:
        notes.append("The two grids differ in extent; their common part is compared.")
    corner = Affine(one.a, 0, one.c + start[1] * one.a, 0, one.e, one.f + start[0] * one.e)
    return before[tuple(map(slice, start, stop))], after[tuple(map(slice, start - shift, stop - shift))], corner
