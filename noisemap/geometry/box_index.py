"""Finding the features of a whole scene that lie near one tile."""

import numpy as np
from rtree.index import Index


class BoxIndex:
    def __init__(self, boxes: np.ndarray) -> None:
        """boxes : (n, 4), as xmin, ymin, xmax, ymax; NaN for a feature that is nowhere"""
        self.boxes, placed = boxes, np.flatnonzero(~np.isnan(boxes).any(axis=1))
        self._tree = Index((placed, boxes[placed, :2], boxes[placed, 2:])) if len(placed) else Index()

    def meeting(self, bounds: np.ndarray) -> np.ndarray:
        """Return a mask of the boxes that overlap or touch the bounds."""
        mask = np.zeros(len(self.boxes), bool)
        mask[self._tree.intersection_v(bounds[None, :2], bounds[None, 2:])[0]] = True
        return mask
