"""Comparing the results of two runs."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
from affine import Affine

from noisemap.acoustics.periods import INDICATORS
from noisemap.assessment.change import substantial_change
from noisemap.errors import InputError
from noisemap.methods.attributes import KINDS
from noisemap.outputs import difference
from noisemap.outputs.folder import OutputFolder, any_of
from noisemap.outputs.stored import ResultFolder, open_results, read_raster
from noisemap.results import Difference, Grid
from noisemap.verbs.opening import PathLike, warn_of
from noisemap.verbs.record import VERSION

_PLACE, _SAME_PLACE = ["x", "y", "height"], 0.01  # m


def diff(a: PathLike, b: PathLike, out: PathLike | None = None) -> Difference:
    """Return the levels in the result folder `b` minus those in `a`, and write them to `out` if given."""
    variants = open_results(Path(a)), open_results(Path(b))
    inputs = [file for one in variants for file in one.files]
    planned = difference.planned_files(set(variants[0].kinds) & set(variants[1].kinds))
    possible = any_of(difference.planned_files(set(KINDS)))
    folder = None if out is None else OutputFolder(Path(out), "diff.json", planned, inputs, possible)
    notes: list[str] = []
    result = compare(*variants, notes)
    warn_of(notes)
    if folder:
        errors = " and ".join(f"{one.record['target_error']['grid']:g}" for one in variants)
        caption = f"A: {Path(a).resolve().name}. B: {Path(b).resolve().name}. Blue is quieter in B, grey has no level. "
        caption += "".join(f"{note} " for note in _other_periods(*variants))
        record = {"format": 1, "version": VERSION, "a": str(a), "b": str(b), "legend": difference.CHANGES.legend()}
        with folder.writing(record | {"warnings": list(dict.fromkeys(notes))}) as stage:
            difference.write_difference(result, f"{caption}Target errors: {errors} dB. noisemap {VERSION}.", stage)
    return result


def compare(a: ResultFolder, b: ResultFolder, notes: list[str]) -> Difference:
    """Return b minus a, for all sources and for each kind that both have apart."""
    methods = [" with ".join(sorted({method.name for method in one.methods.values()})) for one in (a, b)]
    if methods[0] != methods[1]:
        notes.append(f"The two runs differ in method: {methods[0]} and {methods[1]}.")
    notes += _other_periods(a, b)
    heights = [(one.record["settings"]["grid"] or {}).get("height") for one in (a, b)]
    if None not in heights and heights[0] != heights[1]:
        notes.append(f"The two grids differ in height: {heights[0]:g} m and {heights[1]:g} m.")
    receivers, grid = _receivers(a, b, "", notes), _grid(a, b, "", notes)
    change, facade_change = (changes(a, b, name) for name in ("rating.gpkg", "facades_rating.gpkg"))
    facades = _facades(a, b, notes)
    if receivers is None and grid is None and facade_change is None and facades is None:
        raise InputError(f"{a.folder} and {b.folder} have neither a grid nor receivers in common. Run both with one.")
    apart = {
        kind: Difference(_receivers(a, b, f"{kind}/", []), _grid(a, b, f"{kind}/", []), {})
        for kind in sorted(set(a.kinds) & set(b.kinds))
    }
    return Difference(receivers, grid, apart, change=change, facade_change=facade_change, facades=facades)


def changes(a: ResultFolder, b: ResultFolder, name: str) -> pd.DataFrame | None:
    """The test for a substantial change, if both runs are rated by the 16. BImSchV."""
    if not all(one.rule == "16-bimschv" and one.has(name) for one in (a, b)):
        return None
    return substantial_change(a.layer(name), b.layer(name))


def _other_periods(a: ResultFolder, b: ResultFolder) -> list[str]:
    spans = [", ".join(one.periods.values()) for one in (a, b)]
    return [f"The two runs differ in their periods: {spans[0]} and {spans[1]}."] if a.periods != b.periods else []


def _in_both(a: ResultFolder, b: ResultFolder, name: str, notes: list[str]) -> bool:
    if a.has(name) != b.has(name):
        notes.append(f"Only {(a if a.has(name) else b).folder} has {name}, so that is not compared.")
    return a.has(name) and b.has(name)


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
    return _side_by_side(before, after, ["id"])


def _facades(a: ResultFolder, b: ResultFolder, notes: list[str]) -> gpd.GeoDataFrame | None:
    """Points are numbered anew in each run, and so are known by their place."""
    if not _in_both(a, b, "facades.gpkg", notes):
        return None
    _require_one_crs(a, b)
    tables = (one.layer("facades.gpkg") for one in (a, b))
    before, after = (one.set_axis(pd.MultiIndex.from_frame(pd.DataFrame(one[_PLACE]).round(2))) for one in tables)
    before, after = (one[~one.index.duplicated()] for one in (before, after))
    shared = after.index[after.index.isin(before.index)]
    if alone := len(before) + len(after) - 2 * len(shared):
        notes.append(f"Facade points in only one of the runs are left out: {alone:,}.")
    return _side_by_side(before.loc[shared], after.loc[shared], [one for one in ("point", "building") if one in after])


def _side_by_side(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame, names: list[str]) -> gpd.GeoDataFrame | None:
    table = after[[*names, "x", "y", "z", "height", "geometry"]].copy()
    for name in (name for name in INDICATORS if name in before and name in after):
        table[f"{name}_a"], table[f"{name}_b"], table[f"{name}_diff"] = (
            before[name],
            after[name],
            after[name] - before[name],
        )
    return table.reset_index(drop=True) if len(table) else None


def _grid(a: ResultFolder, b: ResultFolder, part: str, notes: list[str]) -> Grid | None:
    levels, lost, corner = {}, 0, Affine.identity()
    for name in INDICATORS:
        if _in_both(a, b, f"{part}{name}.tif", notes):
            _require_one_crs(a, b)
            one, other = (read_raster(run.file(f"{part}{name}.tif")) for run in (a, b))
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
