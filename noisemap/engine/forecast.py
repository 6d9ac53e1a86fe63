"""Saying how much work there is, before it starts."""

import time

import numpy as np

from noisemap.engine.model import TileModel
from noisemap.engine.solver import Solver
from noisemap.engine.tile_work import effort, receivers_of, search_of
from noisemap.engine.tiles import GridTile, Tile

_TRIAL = 0.1  # s, after which no further place is tried
_MOST_TRIED = 40
_PLACES = {"receivers": "receiver", "facades": "facade point", "grid": "cell", "section": "section point"}


def seconds_for(model: TileModel, tile: Tile, tiles: list[Tile]) -> float:
    """Return the time on one thread for tiles of one accuracy and for their error, by trying a few places of `tile`."""
    receivers, like = receivers_of(model, tile), tiles[0]
    records = np.random.default_rng(0).permutation(model.receiver_records(receivers))[:_MOST_TRIED]
    outdoors, seconds = float(receivers.outdoors.mean()) if isinstance(like, GridTile) else 1.0, 0.0
    for kind, emitters in model.emitters.items():
        solver = Solver(model, emitters, search_of(model, like))
        start, tried = time.perf_counter(), 0
        while tried < len(records) and time.perf_counter() - start < _TRIAL:
            solver.solve(records[tried : tried + 1])
            tried += 1
        each = (time.perf_counter() - start) / max(tried, 1)
        seconds += each * sum(sum(effort(model, one, kind, one.size * outdoors)) for one in tiles)
    return seconds


def describe_work(tiles: list[Tile], methods: int, resumed: int, seconds: float | None) -> str:
    """tiles : of one of the methods; seconds : None for an update"""
    counts = {name: sum(tile.size for tile in tiles if tile.where == where) for where, name in _PLACES.items()}
    what = " and ".join(_counted(count, name) for name, count in counts.items() if count) or "No receivers"
    earlier = f", of which an earlier run has finished {resumed}" if resumed else ""
    outlook = "Only what has changed is computed" if seconds is None else f"This will take {_roughly(seconds)}"
    return f"{what} in {_counted(len(tiles) * methods, 'tile')}{earlier}. {outlook}."


def _counted(count: int, name: str) -> str:
    return f"{count:,} {name}{'s' * (count != 1)}"


def _roughly(seconds: float) -> str:
    for unit, name in ((86400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds")):
        if seconds >= max(1.5 * unit, 5):
            count = round(seconds / unit)
            return f"roughly {count if count < 15 else round(count, -1):,} {name}"
    return "a few seconds at most"
