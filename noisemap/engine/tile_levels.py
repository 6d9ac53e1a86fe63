"""Computing one tile. Threads on this computer and workers in a cluster run the same code."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.accuracy import FINER
from noisemap.engine.corrections import LEVELS_REVISION
from noisemap.engine.interpolation import cells_beside, first_cells, grid_stages
from noisemap.engine.model import TileModel
from noisemap.engine.quadtree import build_quadtree
from noisemap.engine.rings import guess_rings, ring_searches
from noisemap.engine.search import guessing
from noisemap.engine.sharing import Sharing
from noisemap.engine.solver import Solver, TooManyPaths, propagate
from noisemap.engine.tiles import GridTile, PointTile, Tile
from noisemap.kernels.distant_guess import Guesses
from noisemap.kernels.receivers import Sums
from noisemap.kernels.world import Search
from noisemap.site.land import Receivers
from noisemap.site.schedule import RATED_SHAPE, Schedule
from noisemap.site.site import place_cells

# A tile's energies by "<kind>.<field of Sums>", the sample's "errors" [dB] by period, and some counts.
TileResult = dict[str, np.ndarray]
Advance = Callable[[float], None]  # is told how many more of the tile's places are done

# Behind a gap, a compact source reflects stripes narrower than a cell, which nothing round them gives away.
_SMOOTH_KINDS = ("road", "rail")
_FEW = 10  # plants; each of so few matters too much for any to be interpolated
_RATED = "industry"
_BY_A_BODY = 20.0  # m
_GUESSING = 0.25  # about the share of an interpolated tile's time
_INTERPOLATED, _CHECKING = 0.35, 4.0  # about the time of a cell and of a sampled place, as that of one solved in full
_SAMPLE_ROOM = 1 << 22  # pieces or cells; a sample that needs more is given up, to spare memory


def receivers_of(model: TileModel, tile: Tile) -> Receivers:
    if isinstance(tile, PointTile):
        return tile.receivers
    return place_cells(tile.window, model.tile_scene.terrain, model.tile_scene.obstacles)


def search_of(model: TileModel, tile: Tile) -> Search:
    if isinstance(tile, PointTile):
        return model.tile_scene.search(tile.target_error, apart=tile.apart, exact_points=tile.exact_points)
    return model.tile_scene.search(tile.target_error)


def is_interpolated(model: TileModel, tile: Tile, kind: str) -> bool:
    is_smooth = kind in _SMOOTH_KINDS or model.tile_scene.groups[kind].features > _FEW
    return isinstance(tile, GridTile) and tile.step > 1 and is_smooth


def effort(model: TileModel, tile: Tile, kind: str, places: float) -> tuple[float, float]:
    """Return about how many places could be solved in full in the time of a tile's levels, and of its error."""
    checked = len(tile.sample) * (tile.target_error > 0)
    return places * (_INTERPOLATED if is_interpolated(model, tile, kind) else 1.0), checked * _CHECKING


class _Work:
    def __init__(self, model: TileModel, tile: Tile, threads: int, advance: Advance) -> None:
        self._model, self._tile, self._threads = model, tile, threads
        receivers = receivers_of(model, tile)
        self._receivers, self._records = receivers, model.receiver_records(receivers)
        self._record_of = np.cumsum(receivers.outdoors) - 1
        mapping, checking = (
            sum(one)
            for one in zip(*(effort(model, tile, kind, len(self._records)) for kind in model.emitters), strict=True)
        )
        kinds, share = len(model.emitters), checking / max(mapping + checking, 1e-9)
        # Places of the tile that are told as done for each that is solved, and for each of the sample.
        self._scale = (1.0 - share) * tile.size / max(len(self._records) * kinds, 1)
        self._sample_share = share * tile.size / max(len(tile.sample) * kinds, 1) / max(self._scale, 1e-9)
        self._advance = advance
        self.paths = self.interpolated = self.unmeasured = 0

    def _solve(self, kind: str, search: Search, places: np.ndarray, share: float, **options: int) -> tuple[Sums, int]:
        """Solve the places in a mask or list, which are outdoors; return their sums and the count of paths."""
        model = self._model
        make_solver = partial(Solver, model.tile_scene.setup, model.geometry, model.emitters[kind], search, **options)
        records = self._records[self._record_of[places]]
        return propagate(make_solver, records, self._threads, lambda n: self._advance(n * share * self._scale))

    def _counted(self, kind: str, search: Search, places: np.ndarray, share: float, **options: int) -> Sums:
        sums, paths = self._solve(kind, search, places, share, **options)
        self.paths += paths
        return sums

    def at_points(self, kind: str, tile: PointTile) -> Sums:
        search, features = search_of(self._model, tile), self._model.tile_scene.groups[kind].features * tile.apart
        return self._counted(kind, search, tile.receivers.outdoors, 1.0, bands=tile.bands, features=features)

    def rated(self, tile: Tile, schedule: Schedule) -> tuple[Sums, np.ndarray]:
        """Return the plants' sums at all places, and their rating. Those that keep the same hours are summed as one."""
        model, outdoors = self._model, self._receivers.outdoors
        emitters, apart = model.emitters[_RATED], isinstance(tile, PointTile) and tile.apart
        if apart:
            schedule = schedule.by_feature
        else:
            sources = emitters.sources.copy()
            sources["feature"] = schedule.pattern[sources["feature"]]
            emitters = emitters._replace(sources=sources)
        search, bands = model.tile_scene.search(tile.target_error, apart=True), getattr(tile, "bands", 0)
        make_solver = partial(
            Solver, model.tile_scene.setup, model.geometry, emitters, search, bands, len(schedule.prior)
        )
        found, paths = propagate(make_solver, self._records, self._threads, lambda n: self._advance(n * self._scale))
        self.paths += paths
        sums = Sums(*(np.zeros((len(outdoors), *one.shape[1:])) for one in found))
        for whole, part in zip(sums, found, strict=True):
            whole[outdoors] = part
        return sums._replace(by_feature=sums.by_feature[:, :, : None if apart else 0]), schedule.rate(sums.by_feature)

    def on_grid(self, kind: str, tile: GridTile) -> np.ndarray:
        """Return the energy by cell and period of the tile's window."""
        search, wanted, window = search_of(self._model, tile), self._receivers.outdoors, tile.window
        if not is_interpolated(self._model, tile, kind):
            energy = np.zeros((len(wanted), PERIOD_COUNT))
            energy[wanted] = self._counted(kind, search, wanted, 1.0).weighted
            return energy
        sharing = self._sharing(kind, tile, ring_searches(search, window.spacing))
        first = first_cells(window.shape, tile.step) | self._by_bodies()
        stages = list(grid_stages(first, window.shape, tile.step, window.spacing))
        sharing.compute(np.flatnonzero(first))
        for stage in stages:
            sharing.interpolate(stage)
            self._advance((1.0 - _GUESSING) * self._scale * len(self._records) / len(stages))
        sharing.review(cells_beside(window.shape))
        self.interpolated += int((wanted & ~sharing.computed.all(axis=1)).sum())
        return np.asarray(sharing.energy.sum(axis=1) * wanted[:, None])

    def _sharing(self, kind: str, tile: GridTile, rings: list[Search]) -> Sharing:
        model, wanted, target_error = self._model, self._receivers.outdoors, tile.target_error
        corner = complex(tile.window.west, tile.window.north) - tile.offset
        squares = build_quadtree(model.emitters[kind], corner, kind not in _SMOOTH_KINDS)
        found = guess_rings(model, squares, rings, target_error, self._records, self._threads)
        found.energy[:, 0] = self._counted(kind, guessing(rings[0]), wanted, _GUESSING).weighted
        found.compact[:, 0] = found.energy[:, 0] * self._by_sharp_sources(kind, tile)[:, None]
        guesses = Guesses(*(np.zeros((len(wanted), *one.shape[1:])) for one in found))
        for whole, part in zip(guesses, found, strict=True):
            whole[wanted] = part

        def compute(ring: int, places: np.ndarray) -> np.ndarray:
            return self._counted(kind, rings[ring], places, 0.0).weighted

        return Sharing(wanted, self._receivers.places[:, 2].copy(), guesses, target_error, compute)

    def _by_sharp_sources(self, kind: str, tile: GridTile) -> np.ndarray:
        """Return the cells outdoors whose near sound has features narrower than a cell, as the trough over a track."""
        emitters, records = self._model.emitters[kind], self._records
        if kind not in _SMOOTH_KINDS:
            return np.full(len(records), True)
        tracks = emitters.sources[emitters.sources["above_rail"] > 0]
        ends = np.column_stack([tracks["x"], tracks["y"], tracks["x"] + tracks["dx"], tracks["y"] + tracks["dy"]])
        cells, reach = (
            shapely.STRtree(shapely.points(records["x"], records["y"])),
            max(tile.window.spacing, 2 * tile.window.height),
        )
        near = cells.query(shapely.linestrings(ends.reshape(-1, 2, 2)), predicate="dwithin", distance=reach)[1]
        return np.isin(np.arange(len(records)), near)

    def _by_bodies(self) -> np.ndarray:
        """Return the cells near decks and raised obstacles, whose shadows the guess does not know."""
        obstacles = self._model.tile_scene.obstacles
        bodies = np.r_[np.r_[obstacles.footprints, obstacles.barriers][obstacles.raised], obstacles.decks.tops]
        near = np.zeros(len(self._receivers.places), bool)
        if len(bodies):
            cells = shapely.STRtree(shapely.points(self._receivers.places[:, :2]))
            near[cells.query(bodies, predicate="dwithin", distance=_BY_A_BODY)[1]] = True
        return near

    def errors(self, kind: str, energy: np.ndarray) -> np.ndarray:
        """Return by how much the sampled places are off [dB], by period; NaN where it is silent."""
        mask = self._sampled()
        found = energy.reshape(-1, PERIOD_COUNT)[mask]
        exact_points = search_of(self._model, self._tile).exact_points
        search = self._model.tile_scene.search(self._tile.target_error / FINER, exact_points=exact_points)
        try:
            exact = self._solve(kind, search, mask, self._sample_share, most_room=_SAMPLE_ROOM)[0].weighted
        except TooManyPaths:
            self.unmeasured += len(found)
            return found[:0]
        return np.asarray(level(found) - level(exact))

    def cross_check(self, kind: str) -> np.ndarray:
        """Return by how much the sampled places are louder [dB] than without the method's doubtful rule."""
        model, scene, mask = self._model, self._model.tile_scene, self._sampled()
        if scene.other_setup is None or not (
            len(model.emitters[kind].points.items) and model.geometry.blocks.buildings
        ):
            return np.empty(0)
        search, records = scene.search(self._tile.target_error, exact_points=True), self._records[self._record_of[mask]]
        own, other = (
            propagate(
                partial(Solver, setup, model.geometry, model.emitters[kind], search),
                records,
                self._threads,
                lambda _: None,
            )[0].weighted
            for setup in (scene.setup, scene.other_setup)
        )
        return np.asarray(np.nan_to_num(level(own) - level(other)).max(axis=1))

    def _sampled(self) -> np.ndarray:
        return np.asarray(np.isin(np.arange(len(self._receivers.places)), self._tile.sample) & self._receivers.outdoors)


def solve_tile(model: TileModel, tile: Tile, threads: int, advance: Advance) -> TileResult:
    work, checking = _Work(model, tile, threads, advance), 0.0
    result: TileResult = {}
    for kind in model.emitters:
        schedule = model.tile_scene.schedule if kind == _RATED else None
        rated = schedule and work.rated(tile, schedule)
        if isinstance(tile, PointTile):
            sums = rated[0] if rated else work.at_points(kind, tile)
            result |= {"rated": rated[1]} if rated else {}
            energy = sums.weighted
            result |= {f"{kind}.{name}": values for name, values in sums._asdict().items()} | {"rows": tile.rows}
        else:
            height, width = (one.stop - one.start for one in tile.own)
            energy = (rated[0].weighted if rated else work.on_grid(kind, tile)).reshape(*tile.window.shape, -1)
            if rated:
                result["rated"] = rated[1].reshape(*tile.window.shape, *RATED_SHAPE)[:height, :width].astype(np.float32)
            result[f"{kind}.weighted"] = energy[:height, :width].astype(np.float32)
        start = time.perf_counter()
        result[f"{kind}.errors"] = work.errors(kind, energy) if tile.target_error > 0 else np.empty((0, PERIOD_COUNT))
        result[f"{kind}.cross_check"] = work.cross_check(kind)
        checking += time.perf_counter() - start
    counts = {
        "paths": work.paths,
        "interpolated": work.interpolated,
        "unmeasured": work.unmeasured,
        "checking": checking,
        "revision": LEVELS_REVISION,
    }
    return result | {name: np.array(value) for name, value in counts.items()}
