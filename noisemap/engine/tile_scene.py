"""All that paths can meet, in a form that can be cut down to a region and sent to another computer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.engine.setups import kernel_setup
from noisemap.geometry.mesh import Zones
from noisemap.geometry.obstacles import Obstacles
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE, SIDE, SOURCE
from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import as_complex
from noisemap.geometry.walls import connected
from noisemap.inputs.layer import Layer
from noisemap.kernels.directivity import Directivity
from noisemap.kernels.dispatch import Setup
from noisemap.kernels.world import Search, search_for
from noisemap.site.directivity import joined
from noisemap.site.site import Site
from noisemap.site.sources import SourceSet

_WORTH_CLIPPING = 0.6  # a region with a larger share of the scene's area gets all of it, and its tiles share one mesh
_OUTWARD = np.array([-1, -1, 1, 1])


class SourceGroup(NamedTuple):
    """The sources of one kind."""

    records: np.ndarray  # SOURCE
    sides: np.ndarray  # SIDE
    power: np.ndarray  # by record, period and band
    directivity: Directivity
    features: int  # how many the whole scene has

    def radii(self) -> np.ndarray:
        """Return how far each area reaches from its point; 0 for other sources."""
        records, radii = self.records, np.zeros(len(self.records))
        for k in np.flatnonzero(records["form"] == AREA_SOURCE):
            own = self.sides[records["first_side"][k] : records["last_side"][k]]
            radii[k] = np.hypot(own["x0"] - records["x"][k], own["y0"] - records["y"][k]).max()
        return radii


@dataclass(frozen=True)
class TileScene:
    setup: Setup
    reach: float
    order: int  # of reflection
    heading: float  # of the whole scene, so that no level depends on the cut
    weighting: np.ndarray  # the A-weighting, as a factor by band
    bounds: np.ndarray
    terrain: Terrain
    obstacles: Obstacles
    zones: Zones
    panels: np.ndarray  # 3D polygons
    reflectance: np.ndarray  # by band, of each obstacle and then each panel
    groups: dict[str, SourceGroup]  # by kind
    ceilings: tuple[np.ndarray, np.ndarray]  # outlines, and the height of their undersides
    junctions: tuple[np.ndarray, np.ndarray] | None  # points, and whether they work by day and by night

    def search(self, target_error: float, finer: float = 1.0, apart: bool = False) -> Search:
        return search_for(target_error, self.reach, self.order, self.heading, apart, finer)


class Clipper:
    """Cuts from a whole scene what the receivers within some bounds need. Features keep their order."""

    def __init__(self, whole: TileScene) -> None:
        self.whole = whole
        # A path by way of a tilted panel may be longer in plan than its image is far. Walls beside a ray count too.
        self._margin = whole.reach * (2 if len(whole.panels) else 1) + whole.reach**0.5 + 1.0
        self._source_boxes = {kind: _boxes_of(group) for kind, group in whole.groups.items()}
        self._lateral = any((group.records["form"] == POINT_SOURCE).any() for group in whole.groups.values())

    def region(self, bounds: np.ndarray) -> tuple[float, ...]:
        whole, wanted = self.whole.bounds + _OUTWARD, bounds + self._margin * _OUTWARD
        region = np.r_[np.maximum(wanted[:2], whole[:2]), np.minimum(wanted[2:], whole[2:])]
        share = np.prod(region[2:] - region[:2]) / np.prod(whole[2:] - whole[:2])
        return tuple((region if share < _WORTH_CLIPPING else self.whole.bounds).tolist())

    def sources_near(self, bounds: np.ndarray) -> int:
        region = bounds + self._margin * _OUTWARD
        return sum(int(_overlap(boxes, region).sum()) for boxes in self._source_boxes.values())

    def around(self, bounds: np.ndarray) -> TileScene:
        return self.cut(self.region(bounds))

    def cut(self, region: tuple[float, ...]) -> TileScene:
        whole, bounds = self.whole, np.array(region)
        if (bounds == whole.bounds).all():
            return whole
        chosen = self._obstacles_for(bounds)
        reached = _enclosing(bounds, self._obstacle_boxes[chosen]) + 20.0 * _OUTWARD
        zones, covers = (_overlap(shapely.bounds(one), reached) for one in (whole.zones.polygons, whole.zones.covers))
        return replace(
            whole,
            bounds=bounds,
            terrain=whole.terrain.crop(reached),
            obstacles=whole.obstacles.part(chosen),
            zones=whole.zones._replace(
                polygons=whole.zones.polygons[zones],
                g=whole.zones.g[zones],
                covers=np.where(covers, whole.zones.covers, shapely.Polygon()),  # the method knows them by number
            ),
            reflectance=whole.reflectance[np.r_[chosen, np.full(len(whole.panels), True)]],
            groups={
                kind: _part_of(group, _overlap(self._source_boxes[kind], bounds))
                for kind, group in whole.groups.items()
            },
        )

    @cached_property
    def _obstacle_boxes(self) -> np.ndarray:
        return np.asarray(
            shapely.bounds(np.concatenate([self.whole.obstacles.footprints, self.whole.obstacles.barriers]))
        )

    @cached_property
    def _touching(self) -> np.ndarray:
        return self.whole.obstacles.touching()

    @cached_property
    def _blocks(self) -> np.ndarray:
        return connected(len(self._obstacle_boxes), *self._touching)

    def _obstacles_for(self, bounds: np.ndarray) -> np.ndarray:
        boxes, (one, other) = self._obstacle_boxes, self._touching
        chosen = _overlap(boxes, bounds)
        if self._lateral:  # such a path goes round a whole block, and over whatever stands there
            chosen = _overlap(boxes, _enclosing(bounds, boxes[np.isin(self._blocks, self._blocks[chosen])]))
        chosen[other[chosen[one]]] = True  # a neighbour hides part of a wall
        return chosen


def _overlap(boxes: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return np.asarray(((boxes[:, :2] <= bounds[2:]) & (boxes[:, 2:] >= bounds[:2])).all(axis=1))


def _enclosing(bounds: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    every = np.vstack([bounds, boxes])
    return np.concatenate([every[:, :2].min(axis=0), every[:, 2:].max(axis=0)])


def _boxes_of(group: SourceGroup) -> np.ndarray:
    start, radii = np.column_stack([group.records["x"], group.records["y"]]), group.radii()[:, None]
    end = start + np.column_stack([group.records["dx"], group.records["dy"]])
    return np.hstack([np.minimum(start, end) - radii, np.maximum(start, end) + radii])


def _part_of(group: SourceGroup, chosen: np.ndarray) -> SourceGroup:
    records = group.records[chosen]
    counts = records["last_side"] - records["first_side"]
    first = np.cumsum(counts) - counts
    sides = group.sides[np.repeat(records["first_side"] - first, counts) + np.arange(counts.sum())]
    records["first_side"], records["last_side"] = first, first + counts
    directivity = (
        group.directivity._replace(rail_parts=group.directivity.rail_parts[chosen])
        if len(group.directivity.rail_parts)
        else group.directivity
    )
    return SourceGroup(records, sides, group.power[chosen], directivity, group.features)


def whole_scene(site: Site) -> TileScene:
    scene, land, settings = site.scene, site.land, site.scene.settings

    def polygons(layers: list[Layer]) -> np.ndarray:
        return np.concatenate([np.empty(0, object), *(shapely.force_2d(layer.shapes) for layer in layers)])

    groups = {kind: _group_of(sets) for kind, sets in site.by_kind.items()}
    return TileScene(
        setup=kernel_setup(scene),
        reach=settings.method.max_distance,
        order=settings.reflection_order,
        heading=_heading(list(groups.values()), land.obstacles),
        weighting=settings.bands.weighting,
        bounds=scene.bounds,
        terrain=land.terrain,
        obstacles=land.obstacles,
        zones=Zones(
            polygons=polygons([scene.ground.layer] if scene.ground else []),
            g=scene.ground.g if scene.ground else np.empty(0),
            default=settings.ground.default,
            hard_roofs=settings.method.name != "iso9613-2",
            covers=polygons([cover.layer for cover in scene.covers]),
        ),
        panels=land.panels,
        reflectance=np.ascontiguousarray(1.0 - land.absorption[:, settings.bands.octave_index]),
        groups=groups,
        ceilings=(polygons([scene.ceilings.layer]), scene.ceilings.sizes[:, 3])
        if scene.ceilings
        else (polygons([]), np.empty(0)),
        junctions=(scene.junctions.layer.shapes, scene.junctions.working) if scene.junctions else None,
    )


def _group_of(sets: list[SourceSet]) -> SourceGroup:
    records = np.concatenate([one.records for one in sets], dtype=SOURCE)
    sides = np.concatenate([one.sides for one in sets], dtype=SIDE)
    offsets = np.repeat(np.cumsum([0] + [len(one.sides) for one in sets[:-1]]), [len(one.records) for one in sets])
    records["first_side"] += offsets
    records["last_side"] += offsets
    offsets = np.repeat(
        np.cumsum([0] + [len(one.directivity.patterns) for one in sets[:-1]]), [len(one.records) for one in sets]
    )
    records["pattern"] += offsets * (records["pattern"] >= 0)
    records["through"] += offsets
    before = np.cumsum([0] + [len(one.layer) for one in sets])
    records["feature"] = np.concatenate([one.features + count for one, count in zip(sets, before, strict=False)])
    group = SourceGroup(
        records,
        sides,
        np.concatenate([one.power for one in sets]),
        joined([one.directivity for one in sets]),
        int(before[-1]),
    )
    return _part_of(group, np.asarray(group.power.any(axis=(1, 2))))


def _heading(groups: list[SourceGroup], obstacles: Obstacles) -> float:
    """Return a direction that turns with the scene, and that nothing in it is likely to be drawn along."""
    lines = [one.records["dx"] + 1j * one.records["dy"] for one in groups]
    sides = [one.sides["x1"] - one.sides["x0"] + 1j * (one.sides["y1"] - one.sides["y0"]) for one in groups]
    outlines = np.concatenate([obstacles.footprints[:1], obstacles.barriers[:1]])
    drawn = np.concatenate([*lines, *sides, np.diff(as_complex(shapely.get_coordinates(outlines))), [1.0]])
    return float(np.angle(drawn[abs(drawn) > 0.1][0])) + 0.7
