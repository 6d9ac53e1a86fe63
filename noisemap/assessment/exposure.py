"""People, dwellings, schools, hospitals and area by class of level."""

import numpy as np
import pandas as pd


def shares_of_points(building: np.ndarray, levels: np.ndarray, length: np.ndarray, rule: np.ndarray) -> np.ndarray:
    """Return the share of its building's people that each point gets: Annex II to Directive 2002/49/EC, 2.8.

    rule : by building. All are at the "loudest" point; or at all points by their "length" of wall; or in equal parts
        at the "louder-half", for which the quietest of an odd number is left out first
    """
    order = np.lexsort([-np.nan_to_num(levels, nan=-np.inf), building])
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(building[order], building[order])
    louder = np.where(rule == "loudest", 1, np.maximum(np.bincount(building) // 2, 1))[building]
    by_length = length / np.bincount(building, length)[building]
    return np.where((rule == "length")[building], by_length, (rank < louder) / louder)


def _class_of(levels: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Silence is in the first class."""
    return np.digitize(np.nan_to_num(levels, nan=-np.inf), edges)


def count_people(
    buildings: pd.DataFrame, building: np.ndarray, levels: np.ndarray, length: np.ndarray, edges: np.ndarray
) -> dict[str, np.ndarray]:
    """Return sums by class, the first for all below `edges[0]`. Each building has at least one point."""
    classes, size = _class_of(levels, edges), len(edges) + 1
    shares = shares_of_points(building, levels, length, buildings["counted_at"].to_numpy(object))
    loudest = np.zeros(len(buildings), int)
    np.maximum.at(loudest, building, classes)
    sums = {
        name: np.bincount(classes, shares * buildings[name].to_numpy()[building], size)
        for name in ("people", "dwellings")
    }
    return sums | {
        f"{use}s": np.bincount(loudest[buildings["use"] == use], minlength=size) for use in ("school", "hospital")
    }


def under_buildings(levels: np.ndarray, built: np.ndarray) -> np.ndarray:
    """Give each cell under a building the quietest of the nearest levels outdoors."""
    padded, missing = np.pad(levels, 1, constant_values=np.nan), np.nonzero(built & np.isnan(levels))
    row, column = missing[0] + 1, missing[1] + 1
    while len(row):
        around = np.fmin.reduce([padded[row + r, column + c] for r in (-1, 0, 1) for c in (-1, 0, 1)])
        if np.isnan(around).all():
            break
        padded[row, column] = around
        row, column = row[np.isnan(around)], column[np.isnan(around)]
    return np.asarray(padded[1:-1, 1:-1])


def count_area(levels: np.ndarray, cell: float, edges: np.ndarray) -> np.ndarray:
    """Return km² by class, for cells `cell` metres wide."""
    return np.bincount(_class_of(levels, edges), minlength=len(edges) + 1) * cell * cell / 1e6
