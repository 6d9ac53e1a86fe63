"""The heights of least area if the pieces' effects add up: a mixed-integer programme, solved by HiGHS."""

from typing import Any

import highspy
import numpy as np

_JUMP = 1.0  # m² that a metre of difference between two pieces costs; it evens out what makes no difference
_EXCESS = 1000.0  # times the area of the highest wall, for exceeding a limit by all its energy
_GAP, _MOST_NODES = 0.005, 500


def choose(
    heights: list[np.ndarray], lengths: np.ndarray, line: np.ndarray, loads: list[np.ndarray], room: np.ndarray
) -> np.ndarray:
    """Return the index of each piece's height.

    loads : for each piece, by limit and height; their sum is to stay within `room`
    """
    at_risk = np.sum([one.max(axis=1) for one in loads], axis=0) > room
    least = np.sum([one.min(axis=1) for one in loads], axis=0)
    matrix = np.hstack([one[at_risk] - one[at_risk].min(axis=1, keepdims=True) for one in loads])
    piece, height = np.repeat(np.arange(len(heights)), [len(one) for one in heights]), np.concatenate(heights)
    joints = np.flatnonzero(line[1:] == line[:-1])
    choices, limits, area = len(piece), len(matrix), height * lengths[piece]
    costs = np.r_[area, np.full(limits, _EXCESS * height.max() * lengths.sum()), np.full(len(joints), _JUMP)]

    solver: Any = highspy.Highs()
    for name, value in (("output_flag", False), ("mip_rel_gap", _GAP), ("mip_max_nodes", _MOST_NODES), ("threads", 1)):
        solver.setOptionValue(name, value)
    columns = np.arange(len(costs), dtype=np.int32)
    solver.addVars(len(costs), np.zeros(len(costs)), np.where(columns < choices, 1.0, np.inf))
    solver.changeColsCost(len(costs), columns, costs)
    solver.changeColsIntegrality(choices, columns[:choices], np.ones(choices, np.uint8))

    def require(low: float, high: float, where: np.ndarray, factors: np.ndarray) -> None:
        solver.addRow(low, high, len(where), where.astype(np.int32), factors)

    for k in range(len(heights)):
        require(1.0, 1.0, np.flatnonzero(piece == k), np.ones(len(heights[k])))
    for k, (row, most) in enumerate(zip(matrix, (room - least)[at_risk], strict=True)):
        felt = np.flatnonzero(row > 1e-7)
        require(-np.inf, most, np.r_[felt, choices + k], np.r_[row[felt], -1.0])
    for k, first in enumerate(joints):
        both = np.flatnonzero(((piece == first) | (piece == first + 1)) & (height > 0))
        for way in (1.0, -1.0):
            rise = way * height[both] * np.where(piece[both] == first, 1.0, -1.0)
            require(-np.inf, 0.0, np.r_[both, choices + limits + k], np.r_[rise, -1.0])
    solver.run()
    taken = np.array(solver.getSolution().col_value[:choices])
    return np.array([taken[piece == k].argmax() for k in range(len(heights))])
