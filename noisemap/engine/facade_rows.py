"""Facade points in a row along one wall, at one height, which can take distant sound from each other."""

from typing import NamedTuple

import numpy as np

from noisemap.engine.sharing import Stage
from noisemap.geometry.triangulation import as_complex, repeated
from noisemap.site.land import Receivers

SPACING = 5.0  # m between two, at most
_STEP = 4  # points between the first computed ones
_SHORTEST = 5  # points; a shorter row saves less than its guesses cost
_IN_LINE = 0.05  # m


class Rows(NamedTuple):
    """The whole of each row that a tile has a point of, so that no level depends on the cut."""

    receivers: Receivers  # row by row
    position: np.ndarray  # of each in its row
    remaining: np.ndarray  # how many follow it there
    own: np.ndarray  # its place in the tile, or -1

    @property
    def first(self) -> np.ndarray:
        return np.asarray((self.position % _STEP == 0) | (self.remaining == 0))

    def stages(self) -> list[Stage]:
        found = []
        for step in (2, 1):
            places = np.flatnonzero(~self.first & (self.position % (2 * step) == step))
            none, after = np.full(len(places), -1), places + np.minimum(step, self.remaining[places])
            found.append(Stage(places, np.array([places - step, none, after, none]), SPACING * step))
        return found

    def beside(self) -> np.ndarray:
        places = np.arange(len(self.own))
        return np.array([np.where(self.position > 0, places - 1, -1), np.where(self.remaining > 0, places + 1, -1)])


class RowFinder:
    def __init__(self, facades: Receivers) -> None:
        """facades : in the order of their outlines"""
        self._facades = facades
        order = np.argsort(facades.height.round(2), kind="stable")
        places, facing = as_complex(facades.places[order]), as_complex(np.asarray(facades.facing)[order])
        step = np.diff(places) / facing[1:]
        follows = (abs(step.real) < _IN_LINE) & (abs(step) < SPACING + _IN_LINE) & (abs(np.diff(facing)) < 0.01)
        follows &= (
            (abs(np.diff(facades.height[order])) < 0.01) & facades.outdoors[order[1:]] & facades.outdoors[order[:-1]]
        )
        row = np.r_[0, np.cumsum(~follows)]
        is_long = np.bincount(row)[row] >= _SHORTEST
        self._points, self._row = order[is_long], row[is_long]
        self._row_of = np.full(len(order), -1)
        self._row_of[self._points] = self._row

    def rows_of(self, points: np.ndarray) -> Rows | None:
        """points : in ascending order"""
        rows = np.setdiff1d(self._row_of[points], [-1])
        if len(rows) == 0:
            return None
        start, stop = (np.searchsorted(self._row, rows, side) for side in ("left", "right"))
        row, position = repeated(stop - start)
        members = self._points[start[row] + position]
        own = np.searchsorted(points, members).clip(max=len(points) - 1)
        remaining = (stop - start)[row] - position - 1
        return Rows(self._facades.part(members), position, remaining, np.where(points[own] == members, own, -1))
