"""The main job: getting every tile computed, or taking it from a run that was interrupted."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from noisemap.engine.clipping import Clipper
from noisemap.engine.cluster import Cluster
from noisemap.engine.compiling import warm_up
from noisemap.engine.corrections import LEVELS_REVISION, has_moved
from noisemap.engine.forecast import describe_work, seconds_for
from noisemap.engine.gathering import Gathering
from noisemap.engine.local import Local
from noisemap.engine.models import Models
from noisemap.engine.tile_levels import unmoved_tile
from noisemap.engine.tile_scene import whole_scene
from noisemap.engine.tiles import PointTile, Tile, plan_tiles
from noisemap.engine.unfinished import UnfinishedRun
from noisemap.engine.update.kept import Kept, keep
from noisemap.engine.update.plan import Update
from noisemap.engine.update.previous import Previous
from noisemap.project.schema import Settings
from noisemap.site.site import Site

Progress = Callable[[int, int], None]  # is told how many receivers and cells are done, of how many

log = logging.getLogger("noisemap")


class _Part(NamedTuple):
    """The work of one method."""

    site: Site
    clipper: Clipper
    tiles: list[Tile]
    waiting: list[Tile]
    update: Update | None


class Job:
    """Making one prepares everything; `propagate` is the long part."""

    def __init__(
        self,
        site: Site,
        runner: Local | Cluster,
        unfinished: UnfinishedRun | None,
        out: Path | None,
        previous: Previous,
        forecast: bool = True,
    ) -> None:
        self._site, self._previous = site, previous
        self._runner, sites = runner, site.by_method
        plans = [plan_tiles(one, f"{one.scene.settings.method.name}-" * (len(sites) > 1)) for one in sites]
        self._unfinished = unfinished if sum(map(len, plans)) > 1 else None
        self.gathering, self._resumed, self._outdated = Gathering(site, out), 0, 0
        self.models = Models()
        self.checking = 0.0  # s of `propagate` that went into measuring the error

        if unfinished and unfinished.discard_others():
            site.scene.notes.warnings.append(
                "An unfinished run in the output folder had other inputs or settings; it starts anew."
            )
        self._parts = [self._prepare(one, tiles) for one, tiles in zip(sites, plans, strict=True)]
        if self._outdated:
            site.scene.notes.warnings.append(
                f"{self._outdated} of the unfinished run's tiles are computed anew: another version of noisemap "
                "stored them, and a correction since then bears on their levels."
            )
        if not forecast:
            return
        # The first one's model is made last, so that it is still at hand.
        seconds = sum(self._forecast(part) for part in self._parts[::-1] if part.waiting)
        log.info(describe_work(plans[0], len(plans), self._resumed, None if self._is_update else seconds))

    @property
    def _is_update(self) -> bool:
        return any(part.update for part in self._parts)

    def _prepare(self, site: Site, tiles: list[Tile]) -> _Part:
        clipper = Clipper(whole_scene(site))
        load = {tile.name: clipper.sources_near(tile.bounds) for tile in tiles}
        waiting = [tile for tile in tiles if load[tile.name] and not self._resume(tile, clipper, site.scene.settings)]
        if update := self._previous.update_for(site, clipper.whole):
            waiting = [tile for tile in waiting if not self._keep(tile, update)]
        # A tile of middling load comes first, as it is the one that is timed.
        waiting.sort(key=lambda tile: load[tile.name])
        return _Part(site, clipper, tiles, waiting[len(waiting) // 2 :] + waiting[: len(waiting) // 2], update)

    def _keep(self, tile: Tile, update: Update) -> bool:
        if energies := update.unmoved(tile):
            self.gathering.take(tile, unmoved_tile(tile, energies))
        return bool(energies)

    def _resume(self, tile: Tile, clipper: Clipper, settings: Settings) -> bool:
        result = self._unfinished.load(tile.name) if self._unfinished else None
        if result is None:
            return False
        revision = int(result.get("revision", 1))
        if revision != LEVELS_REVISION and has_moved(revision, tile, clipper.around(tile.bounds), settings):
            self._outdated += 1
            return False
        if isinstance(tile, PointTile) and not np.array_equal(result["rows"], tile.rows):
            return False
        self._resumed += 1
        self.gathering.take(tile, result)
        return True

    def _forecast(self, part: _Part) -> float:
        start, (site, clipper, _, waiting, update) = time.perf_counter(), part
        model = self._runner.model_for(clipper, waiting[0])
        seconds = (time.perf_counter() - start) * len({clipper.region(tile.bounds) for tile in waiting[1:]})
        self.models.keep(site, model)
        warm_up(model)
        for where in () if update else dict.fromkeys(tile.where for tile in waiting):
            tiles = [tile for tile in waiting if tile.where == where]
            seconds += seconds_for(model, waiting[0], tiles)
        return seconds / self._runner.threads

    def propagate(self, progress: Progress | None) -> None:
        total = sum(tile.size for part in self._parts for tile in part.tiles)
        done, begun = total - sum(tile.size for part in self._parts for tile in part.waiting), 0.0

        def advance(tile: Tile, count: float) -> None:
            nonlocal begun
            begun = min(begun + count, tile.size - 1)
            if progress:
                progress(done + int(begun), total)

        if progress:
            progress(done, total)
        for _, clipper, _, waiting, update in self._parts:
            for tile, result in self._runner.run(clipper, waiting, advance, update):
                if self._unfinished:
                    self._unfinished.save(tile.name, result)
                self.gathering.take(tile, result)
                self.checking += float(result["checking"]) / min(self._runner.tiles_at_once, len(waiting))
                done, begun = done + tile.size, 0.0
                advance(tile, 0.0)
        self.gathering.report()

    def figures(self) -> dict[str, Any]:
        """Return what `run.json` says of the work."""
        tiles = {"all": sum(len(part.tiles) for part in self._parts), "resumed": self._resumed}
        update = {"update": self.gathering.updated} if self._is_update else {}
        return {"threads": self._runner.threads, "tiles": tiles} | update | self.gathering.figures()

    def kept(self) -> Kept:
        scenes = {part.site.scene.settings.method.name: part.clipper.whole for part in self._parts}
        return keep(self._site, scenes, self.gathering)
