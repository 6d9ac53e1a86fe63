"""The main job: getting every tile computed, or taking it from a run that was interrupted."""

import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from noisemap.engine.clipping import Clipper
from noisemap.engine.cluster import Cluster
from noisemap.engine.corrections import LEVELS_REVISION, has_moved
from noisemap.engine.forecast import describe_work, seconds_a_place
from noisemap.engine.gathering import Gathering
from noisemap.engine.local import Local
from noisemap.engine.solver import warm_up
from noisemap.engine.tile_scene import whole_scene
from noisemap.engine.tiles import PointTile, Tile, plan_tiles
from noisemap.engine.unfinished import UnfinishedRun
from noisemap.site.site import Site

Progress = Callable[[int, int], None]  # is told how many receivers and cells are done, of how many

log = logging.getLogger("noisemap")


class Job:
    """Making one prepares everything; `propagate` is the long part."""

    def __init__(self, site: Site, runner: Local | Cluster, unfinished: UnfinishedRun | None) -> None:
        self.site, self._runner, self._clipper = site, runner, Clipper(whole_scene(site))
        self._tiles = plan_tiles(site)
        self._unfinished = unfinished if len(self._tiles) > 1 else None
        self.gathering, self._resumed, self._outdated = Gathering(site), 0, 0
        self.checking = 0.0  # s of `propagate` that went into measuring the error

        if unfinished and unfinished.discard_others():
            site.scene.notes.warnings.append(
                "An unfinished run in the output folder had other inputs or settings; it starts anew."
            )
        load = {tile.name: self._clipper.sources_near(tile.bounds) for tile in self._tiles}
        waiting = [tile for tile in self._tiles if load[tile.name] and not self._resume(tile)]
        if self._outdated:
            site.scene.notes.warnings.append(
                f"{self._outdated} of the unfinished run's tiles are computed anew: another version of noisemap "
                "stored them, and a correction since then bears on their levels."
            )
        # A tile of middling load comes first, as it is the one that is timed.
        self._waiting = sorted(waiting, key=lambda tile: load[tile.name])
        self._waiting = self._waiting[len(waiting) // 2 :] + self._waiting[: len(waiting) // 2]
        log.info(describe_work(self._tiles, self._waiting, self._resumed, self._forecast() if waiting else 0.0))

    def _resume(self, tile: Tile) -> bool:
        result = self._unfinished.load(tile.name) if self._unfinished else None
        if result is None:
            return False
        revision, settings = int(result.get("revision", 1)), self.site.scene.settings
        if revision != LEVELS_REVISION and has_moved(revision, tile, self._clipper.around(tile.bounds), settings):
            self._outdated += 1
            return False
        if isinstance(tile, PointTile) and not np.array_equal(result["rows"], tile.rows):
            return False
        self._resumed += 1
        self.gathering.take(tile, result)
        return True

    def _forecast(self) -> float:
        start, first = time.perf_counter(), self._waiting[0]
        model = self._runner.model_for(self._clipper, first)
        seconds = (time.perf_counter() - start) * len({self._clipper.region(tile.bounds) for tile in self._waiting[1:]})
        warm_up(
            model.tile_scene.setup, model.geometry, next(iter(model.emitters.values())), model.tile_scene.search(1.0)
        )
        for where in self.site.scene.settings.target_errors:
            if tiles := [tile for tile in self._waiting if tile.where == where]:
                seconds += seconds_a_place(model, first, tiles[0]) * sum(tile.size for tile in tiles)
        return seconds / self._runner.threads

    def propagate(self, progress: Progress | None) -> None:
        total = sum(tile.size for tile in self._tiles)
        done, begun = total - sum(tile.size for tile in self._waiting), 0.0

        def advance(tile: Tile, count: float) -> None:
            nonlocal begun
            begun = min(begun + count, tile.size - 1)
            if progress:
                progress(done + int(begun), total)

        if progress:
            progress(done, total)
        for tile, result in self._runner.run(self._clipper, self._waiting, advance):
            if self._unfinished:
                self._unfinished.save(tile.name, result)
            self.gathering.take(tile, result)
            self.checking += float(result["checking"]) / min(self._runner.tiles_at_once, len(self._waiting))
            done, begun = done + tile.size, 0.0
            advance(tile, 0.0)
        self.gathering.report()

    def figures(self) -> dict[str, Any]:
        """Return what `run.json` says of the work."""
        tiles = {"all": len(self._tiles), "resumed": self._resumed}
        return {"threads": self._runner.threads, "tiles": tiles} | self.gathering.figures()
