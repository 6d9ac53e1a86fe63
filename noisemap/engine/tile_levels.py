"""Computing one tile. Threads on this computer and workers in a cluster run the same code."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.accuracy import FINER
from noisemap.engine.corrections import LEVELS_REVISION
from noisemap.engine.model import TileModel
from noisemap.engine.shared_levels import interpolate_cells, interpolate_facades
from noisemap.engine.solver import Solver, TooManyPaths, propagate
from noisemap.engine.tile_work import Advance, TileWork, is_interpolated
from noisemap.engine.tiles import GridTile, PointTile, Tile
from noisemap.engine.update.correction import correct
from noisemap.engine.update.earlier import Earlier, Energies, nothing_known
from noisemap.site.schedule import Schedule

# A tile's energies by "<kind>.<field of Energies>", the sample's "errors" [dB] by period, and some counts.
TileResult = dict[str, np.ndarray]

_SAMPLE_ROOM = 1 << 22  # pieces or cells; a sample that needs more is given up, to spare memory


def solve_tile(
    model: TileModel, tile: Tile, threads: int, advance: Advance, earlier: Earlier | None = None
) -> TileResult:
    work, checking = TileWork(model, tile, threads, advance), 0.0
    found, checks, counts = {}, {}, work.counts
    for kind in model.emitters:
        own, anew = nothing_known(model.tile_scene, tile, kind), work.outdoors
        if earlier and kind in earlier.energies:
            own, anew, moved = correct(work, kind, earlier)
            counts["corrected"] += int(_own(tile, moved).sum())
            counts["kept"] += int(_own(tile, work.outdoors & ~anew & ~moved).sum())
        counts["anew"] += int(_own(tile, anew).sum())
        if anew.any():
            _fill_in(work, kind, anew, own)
        found[kind], start, paths = own, time.perf_counter(), counts["paths"]
        errors = _errors(work, kind, own.weighted)
        counts["unmeasured"] += errors is None
        checks[f"{kind}.errors"] = np.empty((0, PERIOD_COUNT)) if errors is None else errors
        checks[f"{kind}.cross_check"] = _cross_check(work, kind)
        checking, counts["paths"] = checking + time.perf_counter() - start, paths
    return _result_of(tile, found, {**counts, "checking": checking}) | checks


def unmoved_tile(tile: Tile, energies: dict[str, Energies]) -> TileResult:
    """Return the result of a tile that no change reaches, and that has none of the sample."""
    kept = sum(int(_own(tile, one.drift > 0).sum()) for one in energies.values())
    errors = {f"{kind}.errors": np.empty((0, PERIOD_COUNT)) for kind in energies}
    return _result_of(tile, energies, {"kept": kept}) | errors


def _own(tile: Tile, values: np.ndarray) -> np.ndarray:
    """From values by place, to those of the points or of the tile's own rows and columns."""
    if isinstance(tile, PointTile):
        return values
    height, width = (one.stop - one.start for one in tile.own)
    return values.reshape(*tile.window.shape, *values.shape[1:])[:height, :width].astype(np.float32)


def _result_of(tile: Tile, found: dict[str, Energies], figures: dict[str, float]) -> TileResult:
    usual = {"paths": 0, "interpolated": 0, "unmeasured": 0, "checking": 0.0, "revision": LEVELS_REVISION}
    result = {name: np.array(value) for name, value in (usual | figures).items()}
    for kind, energies in found.items():
        arrays = {name: _own(tile, one) for name, one in energies._asdict().items()}
        rated = arrays.pop("rated")
        result |= {f"{kind}.{name}": one for name, one in arrays.items()} | ({"rated": rated} if rated.size else {})
    return result | ({"rows": tile.rows} if isinstance(tile, PointTile) else {})


def _fill_in(work: TileWork, kind: str, places: np.ndarray, energies: Energies) -> None:
    tile, (bands, features) = work.tile, (one.shape[2] for one in (energies.by_band, energies.by_feature))
    energies.drift[places] = 1.0
    if schedule := work.model.tile_scene.schedule_of(kind):
        _rate(work, kind, schedule, places, energies)
    elif isinstance(tile, GridTile) and is_interpolated(work.model, tile, kind):
        energies.weighted[places] = interpolate_cells(work, tile, kind, places)
    else:
        if isinstance(tile, PointTile) and is_interpolated(work.model, tile, kind):
            shared, weighted, by_band = interpolate_facades(work, tile, kind, places)
            energies.weighted[shared], energies.by_band[shared] = weighted, by_band
            places = places & ~np.isin(np.arange(len(places)), shared)
        sums = work.solve(work.model.emitters[kind], work.search, places, 1.0, bands=bands, features=features)
        energies.weighted[places], energies.by_band[places], energies.by_feature[places] = sums


def _rate(work: TileWork, kind: str, schedule: Schedule, places: np.ndarray, energies: Energies) -> None:
    """Plants that keep the same hours are summed as one, unless each one's share is wanted."""
    emitters, features = work.model.emitters[kind], energies.by_feature.shape[2]
    if features:
        schedule = schedule.by_feature
    else:
        emitters = emitters.by_pattern(schedule.pattern)
    search = work.model.tile_scene.search(work.tile.target_error, apart=True)
    sums = work.solve(emitters, search, places, 1.0, bands=energies.by_band.shape[2], features=len(schedule.prior))
    energies.weighted[places], energies.by_band[places] = sums.weighted, sums.by_band
    energies.by_feature[places], energies.rated[places] = (
        sums.by_feature[:, :, :features],
        schedule.rate(sums.by_feature),
    )


def _sampled(work: TileWork) -> np.ndarray:
    return np.asarray(np.isin(np.arange(len(work.outdoors)), work.tile.sample) & work.outdoors)


def _errors(work: TileWork, kind: str, energy: np.ndarray) -> np.ndarray | None:
    """Return by how much the sampled places are off [dB], by period: NaN where it is silent, None if it is too much."""
    mask, model = _sampled(work), work.model
    if work.tile.target_error == 0 or not mask.any():
        return np.empty((0, PERIOD_COUNT))
    search = model.tile_scene.search(work.tile.target_error / FINER, exact_points=work.search.exact_points)
    try:
        exact = work.solve(model.emitters[kind], search, mask, work.sample_share, most_room=_SAMPLE_ROOM).weighted
    except TooManyPaths:
        return None
    return np.asarray(level(energy[mask]) - level(exact))


def _cross_check(work: TileWork, kind: str) -> np.ndarray:
    """Return by how much the sampled places are louder [dB] than without the method's doubtful rule."""
    model, scene = work.model, work.model.tile_scene
    if scene.other_setup is None or not (len(model.emitters[kind].points.items) and model.geometry.blocks.buildings):
        return np.empty(0)
    search, records = scene.search(work.tile.target_error, exact_points=True), work.records(_sampled(work))
    solvers = (
        partial(Solver, one, model.emitters[kind], search)
        for one in (model, replace(model, tile_scene=replace(scene, setup=scene.other_setup)))
    )
    own, other = (propagate(one, records, work.threads, lambda _: None)[0].weighted for one in solvers)
    return np.asarray(np.nan_to_num(level(own) - level(other)).max(axis=1))
