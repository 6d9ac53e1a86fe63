"""Running tiles on the workers of a Dask scheduler. Each tile travels with its scene, so workers need no files."""

import hashlib
import logging
import pickle  # nosec B403 (Dask itself sends pickles: see "trusted network" in the docs)
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from noisemap.engine.clipping import Clipper
from noisemap.engine.model import TileModel, build_model
from noisemap.engine.tile_levels import TileResult, solve_tile
from noisemap.engine.tiles import Tile
from noisemap.engine.update.plan import Update
from noisemap.errors import InputError

_POLL = 0.2  # s
PATIENCE = 30.0  # s to wait for the scheduler, and for its first worker
LONGEST_ABSENCE = 600.0  # s to wait for a new one when all have left, as when a batch system restarts them

log = logging.getLogger("noisemap")


@cache
def code_digest() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.parent.rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _work(digest: str, packed: bytes) -> TileResult:
    if digest != code_digest():
        raise InputError("--scheduler: a worker has another version of noisemap. Install this one on all of them.")
    tile_scene, tile, earlier = pickle.loads(zlib.decompress(packed))  # nosec B301
    return solve_tile(build_model(tile_scene), tile, 1, lambda _: None, earlier)


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed  # noqa: PLC0415 (an extra)
        except ImportError:
            raise InputError('--scheduler needs Dask. Install it with: pip install "noisemap-gis[cluster]"') from None
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}).\n"
                "Give the address that `dask scheduler` printed, such as tcp://192.0.2.1:8786."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            self.close()
            raise InputError(f"--scheduler {address}: it has no workers. Start some: dask worker {address}") from None
        self._deserted: float | None = None  # since when
        self.threads = self.tiles_at_once = self._slots()

    def _slots(self) -> int:
        if slots := sum(self._client.nthreads().values()):
            self._deserted = None
        elif self._deserted is None:
            self._deserted = time.monotonic()
            log.warning(f"All workers have left the scheduler. Waiting {LONGEST_ABSENCE / 60:g} minutes for new ones.")
        elif time.monotonic() - self._deserted > LONGEST_ABSENCE:
            raise ConnectionError("All workers have left the scheduler. Start some, and the same command resumes")
        return max(int(slots), 1)

    def model_for(self, clipper: Clipper, tile: Tile) -> TileModel:
        return build_model(clipper.around(tile.bounds))

    def run(
        self, clipper: Clipper, tiles: list[Tile], advance: Callable[[Tile, float], None], update: Update | None
    ) -> Iterator[tuple[Tile, TileResult]]:
        waiting = tiles[::-1]
        running: dict[Any, Tile] = {}
        try:
            while waiting or running:
                # Few at a time: the scheduler keeps each scene, to send it again if a worker dies.
                for _ in range(min(len(waiting), 2 * self._slots() - len(running))):
                    tile = waiting.pop()
                    running[self._submit(clipper, tile, update)] = tile
                time.sleep(_POLL)
                advance(next(iter(running.values())), 0.0)
                for future in [one for one in running if one.done()]:
                    with suppress(TimeoutError):  # the worker died with the result, which is then computed again
                        result = future.result(timeout=PATIENCE)
                        yield running.pop(future), result
        except self._dask.KilledWorker:
            raise ConnectionError("One tile ended several workers in a row; they may lack memory") from None
        except (self._dask.CancelledError, self._dask.client.ClosedClientError, self._dask.comm.CommClosedError):
            raise ConnectionError("The scheduler was lost") from None

    def _submit(self, clipper: Clipper, tile: Tile, update: Update | None) -> Any:
        work = clipper.around(tile.bounds), tile, update.earlier(tile) if update else None
        # Protocol 4 copies arrays. Dask's own way may give read-only ones, for which numba would compile again.
        packed = zlib.compress(pickle.dumps(work, protocol=4), 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_work, code_digest(), packed, pure=False)

    def close(self) -> None:
        self._client.close()
