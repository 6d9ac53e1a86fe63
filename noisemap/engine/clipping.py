"""Cutting from a whole scene what the receivers of one tile need."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from noisemap.engine.tile_scene import TileScene
from noisemap.geometry.box_index import BoxIndex
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.geometry.walls import connected

_WORTH_CLIPPING = 0.3  # a region with a larger share of the scene's area gets all of it, and its tiles share one mesh
_OUTWARD = np.array([-1, -1, 1, 1])


def margin_of(scene: TileScene) -> float:
    """Return how far from a receiver anything may matter [m]."""
    # A path by way of a tilted panel may be longer in plan than its image is far. Walls beside a ray count too.
    return float(scene.reach * (2 if len(scene.panels) else 1) + scene.reach**0.5 + 1.0)


class Clipper:
    """Features keep their order, so that no level depends on the cut."""

    def __init__(self, whole: TileScene) -> None:
        self.whole = whole
        self.margin = margin_of(whole)
        self._sources = {kind: BoxIndex(group.boxes()) for kind, group in whole.groups.items()}
        points = any((group.records["form"] == POINT_SOURCE).any() for group in whole.groups.values())
        self._lateral = points or whole.lateral_for_lines

    def region(self, bounds: np.ndarray) -> tuple[float, ...]:
        whole, wanted = self.whole.bounds + _OUTWARD, bounds + self.margin * _OUTWARD
        region = np.r_[np.maximum(wanted[:2], whole[:2]), np.minimum(wanted[2:], whole[2:])]
        share = np.prod(region[2:] - region[:2]) / np.prod(whole[2:] - whole[:2])
        return tuple((region if share < _WORTH_CLIPPING else self.whole.bounds).tolist())

    def sources_near(self, bounds: np.ndarray) -> int:
        region = bounds + self.margin * _OUTWARD
        return sum(int(index.meeting(region).sum()) for index in self._sources.values())

    def around(self, bounds: np.ndarray) -> TileScene:
        return self.cut(self.region(bounds))

    def cut(self, region: tuple[float, ...]) -> TileScene:
        whole, bounds = self.whole, np.array(region)
        if (bounds == whole.bounds).all():
            return whole
        chosen = self._obstacles_for(bounds)
        reached = _enclosing(bounds, self._obstacles.boxes[chosen]) + 20.0 * _OUTWARD
        zones, covers = (index.meeting(reached) for index in self._zones)
        return replace(
            whole.with_obstacles(chosen),
            bounds=bounds,
            terrain=whole.terrain.part(self._triangles.meeting(reached)),
            zones=whole.zones._replace(
                polygons=whole.zones.polygons[zones],
                g=whole.zones.g[zones],
                covers=np.where(covers, whole.zones.covers, shapely.Polygon()),  # the method knows them by number
            ),
            groups={kind: group.part(self._sources[kind].meeting(bounds)) for kind, group in whole.groups.items()},
        )

    # A scene that is never cut needs none of the following.
    @cached_property
    def _obstacles(self) -> BoxIndex:
        return BoxIndex(
            shapely.bounds(np.concatenate([self.whole.obstacles.footprints, self.whole.obstacles.barriers]))
        )

    @cached_property
    def _zones(self) -> list[BoxIndex]:
        return [BoxIndex(shapely.bounds(one)) for one in (self.whole.zones.polygons, self.whole.zones.covers)]

    @cached_property
    def _triangles(self) -> BoxIndex:
        return BoxIndex(self.whole.terrain.boxes())

    @cached_property
    def _touching(self) -> np.ndarray:
        return self.whole.obstacles.touching()

    @cached_property
    def _block_boxes(self) -> np.ndarray:
        """By obstacle, the box round all that it is joined to."""
        boxes = self._obstacles.boxes * _OUTWARD
        block = connected(len(boxes), *self._touching)
        np.maximum.at(boxes, block, boxes.copy())
        return np.asarray(boxes[block] * _OUTWARD)

    def _obstacles_for(self, bounds: np.ndarray) -> np.ndarray:
        chosen, (one, other) = self._obstacles.meeting(bounds), self._touching
        if self._lateral:  # such a path goes round a whole block, and over whatever stands there
            chosen = self._obstacles.meeting(_enclosing(bounds, self._block_boxes[chosen]))
        chosen[other[chosen[one]]] = True  # a neighbour hides part of a wall
        return chosen


def _enclosing(bounds: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    every = np.vstack([bounds, boxes])
    return np.concatenate([every[:, :2].min(axis=0), every[:, 2:].max(axis=0)])
