"""Running tiles on this computer: one after the other, each on all threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from noisemap.engine.clipping import Clipper
from noisemap.engine.model import TileModel, build_model
from noisemap.engine.tile_levels import TileResult, solve_tile
from noisemap.engine.tiles import Tile
from noisemap.engine.update.plan import Update


class Local:
    tiles_at_once = 1

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._models: dict[
            tuple[Clipper, tuple[float, ...]], Future[TileModel]
        ] = {}  # by region: the one in use, and the next
        self._builder = ThreadPoolExecutor(1)

    def _order(self, clipper: Clipper, tiles: list[Tile]) -> Future[TileModel]:
        """Have the models of these tiles built, and let go of all others; return the first."""
        regions = [(clipper, clipper.region(tile.bounds)) for tile in tiles]
        self._models = {region: self._models[region] for region in regions if region in self._models}
        for region in regions:
            if region not in self._models:
                self._models[region] = self._builder.submit(lambda one: build_model(clipper.cut(one)), region[1])
        return self._models[regions[0]]

    def model_for(self, clipper: Clipper, tile: Tile) -> TileModel:
        return self._order(clipper, [tile]).result()

    def run(
        self, clipper: Clipper, tiles: list[Tile], advance: Callable[[Tile, float], None], update: Update | None
    ) -> Iterator[tuple[Tile, TileResult]]:
        for k, tile in enumerate(tiles):
            # A mesh is built on one thread, so the others would wait for it if that were not done beforehand.
            model = self._order(clipper, tiles[k : k + (2 if self.threads > 1 else 1)]).result()
            result = solve_tile(
                model, tile, self.threads, partial(advance, tile), update.earlier(tile) if update else None
            )
            del model
            yield tile, result

    def close(self) -> None:
        self._models = {}
        self._builder.shutdown(wait=False, cancel_futures=True)
