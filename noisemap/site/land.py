"""The terrain of a scene with its buildings and barriers standing on it."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.errors import InputError
from noisemap.geometry.obstacles import Obstacles, outline_segments
from noisemap.geometry.terrain import Terrain, build_terrain
from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.obstacles import Buildings
from noisemap.inputs.scene import Scene
from noisemap.site.reflectors import place_panels

UNDERGROUND = 0.01  # m; what lies deeper than this is under the ground, not on it
_PROBE_STEP = 3.0  # m
_NO_SHAPES = np.empty(0, object)


@dataclass(frozen=True)
class Receivers:
    """Places where levels are wanted."""

    places: np.ndarray  # (n, 3)
    height: np.ndarray
    outdoors: np.ndarray  # levels are computed for these only
    facing: np.ndarray | None = None  # (n, 2), if they stand before facades; 0 for one that does not
    standoff: np.ndarray | None = None  # how far [m], unless all are facade points

    def part(self, rows: np.ndarray) -> "Receivers":
        facing, standoff = (None if one is None else one[rows] for one in (self.facing, self.standoff))
        return Receivers(self.places[rows], self.height[rows], self.outdoors[rows], facing, standoff)


@dataclass(frozen=True)
class Land:
    terrain: Terrain
    obstacles: Obstacles
    panels: np.ndarray  # 3D polygons that reflect
    absorption: np.ndarray  # by octave, of each obstacle and then each panel
    cover: shapely.Polygon | None  # within which the terrain is known
    holes: np.ndarray  # within that, where it is filled in

    def check_cover(self, layer: Layer) -> None:
        if self.cover is not None:
            beyond = ~shapely.covers(self.cover, layer.shapes)
            layer.warn(beyond, None, "reaches beyond the terrain, where the ground stays at the height of its rim")
            on_hole = layer.select(shapely.STRtree(layer.shapes).query(self.holes, predicate="intersects")[1])
            layer.warn(on_hole, None, "lies on a hole in the terrain, where the ground is a guess")

    def stand(self, points: Features3D, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the places (n, 3) of some point features, clear of walls, and their heights above the ground."""
        layer, given = points.layer, shapely.get_coordinates(points.shapes[features], include_z=True)
        plan = self.obstacles.step_off_walls(given[:, :2])
        moved = (plan != given[:, :2]).any(axis=1)
        layer.report_repair(layer.select(features[moved]), "stands on a wall and is moved 5 mm off it")
        ground = self.terrain.altitude(plan)
        height = given[:, 2] - ground if points.absolute else given[:, 2]
        layer.refuse(
            layer.select(features[height < -UNDERGROUND]), None, "lies under the ground",
            f'Correct its Z. If Z is a height above the ground, set z = "relative" under {layer.heading}.',
        )  # fmt: skip
        height = height.clip(min=0.0)
        return np.column_stack([plan, ground + height]), height

    def is_indoors(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(places[:, 2] < self.obstacles.roof_at(places[:, :2]) - 1e-6)


def lay_land(scene: Scene) -> Land:
    relief, buildings, barriers = scene.relief, scene.buildings, scene.barriers
    cover = None
    if relief.cover is not None:
        cover = relief.cover.buffer(0.5)
        shapely.prepare(cover)
        if not cover.intersects(shapely.box(*(scene.bounds + np.array([-1, -1, 1, 1])))):
            raise InputError(
                f"{relief.origin}: the terrain lies nowhere under the other layers. Check its extent and CRS."
            )
    # The terrain is carried on to the mesh's frame, which is a little larger than the scene.
    diagonal = float(np.hypot(*(scene.bounds[2:] - scene.bounds[:2])))
    terrain = build_terrain(relief.points, relief.breaklines, diagonal + 100.0, relief.is_triangulated)
    if len(terrain.conflicts):
        x, y = terrain.conflicts[0] + scene.frame.origin
        scene.notes.repairs.append(
            f"{relief.origin}: {len(terrain.conflicts)} places have more than one altitude, the first at "
            f"{x:.2f}, {y:.2f}; halfway between the extremes is taken."
        )
    obstacles = Obstacles(
        shapely.force_2d(buildings.layer.shapes) if buildings else _NO_SHAPES,
        _roofs(buildings, terrain) if buildings else np.empty(0),
        barriers.tops.shapes if barriers else _NO_SHAPES,
        np.full(len(barriers.tops.shapes), barriers.tops.absolute) if barriers else np.empty(0, bool),
    )
    layers = [layer for layer in (buildings and buildings.layer, barriers and barriers.tops.layer) if layer]
    absorption = np.vstack([np.empty((0, len(OCTAVES))), *(one.absorption for one in (buildings, barriers) if one)])
    panels = _NO_SHAPES
    if scene.reflectors:
        panels, feature = place_panels(scene.reflectors, terrain)
        absorption = np.vstack([absorption, scene.reflectors.absorption[feature]])
    land = Land(terrain, obstacles, panels, absorption, cover, relief.holes)
    for layer in layers:
        land.check_cover(layer)
    if barriers and barriers.tops.absolute:
        tops, feature = along_barriers(obstacles)
        buried = barriers.tops.layer.select(feature[tops[:, 2] < terrain.altitude(tops) - UNDERGROUND])
        barriers.tops.layer.warn(
            buried, None, "its top is under the ground, wholly or in part, and screens nothing there"
        )
    return land


def along_barriers(obstacles: Obstacles) -> tuple[np.ndarray, np.ndarray]:
    """Return points (n, 3) close together on the barriers' tops, and the barrier of each."""
    segments, obstacle = obstacles.barrier_segments()
    counts = np.ceil(np.hypot(*(segments[:, 1, :2] - segments[:, 0, :2]).T) / _PROBE_STEP).astype(int) + 1
    segment = np.repeat(np.arange(len(segments)), counts)
    share = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]) / np.maximum(counts - 1, 1)[segment]
    tops = segments[segment, 0] + (segments[segment, 1] - segments[segment, 0]) * share[:, None]
    return tops, obstacle[segment] - len(obstacles.footprints)


def _roofs(buildings: Buildings, terrain: Terrain) -> np.ndarray:
    sides, building = outline_segments(buildings.layer.shapes)
    lowest, highest = np.full(len(buildings.roof), np.inf), np.full(len(buildings.roof), -np.inf)
    np.minimum.at(lowest, building, terrain.lowest_along(sides))
    np.maximum.at(highest, building, terrain.altitude(sides[:, 0]))
    roofs = np.where(np.isnan(buildings.roof), lowest + buildings.height, buildings.roof)
    buried = roofs < highest - UNDERGROUND
    buildings.layer.warn(buried, None, "its roof is under the ground, wholly or in part, and screens nothing there")
    return roofs
