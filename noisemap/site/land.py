"""The terrain of a scene with its buildings and barriers standing on it."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.errors import InputError
from noisemap.geometry.obstacles import NO_DECKS, Obstacles, only
from noisemap.geometry.terrain import Terrain, build_terrain, terrain_of_triangles
from noisemap.inputs.formats.city import roof_surfaces
from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.junctions import Junctions
from noisemap.inputs.scene import Scene
from noisemap.site.barriers import PlacedBarriers, place_barriers
from noisemap.site.breaklines import lay_breaklines
from noisemap.site.bridges import lay_bridges
from noisemap.site.buildings import UNDERGROUND, surveyed_decks, tops_and_undersides
from noisemap.site.decks import Axes, decks_along, joined
from noisemap.site.earthworks import build_earthworks
from noisemap.site.lines import height_range, segments_in
from noisemap.site.reflectors import place_panels
from noisemap.site.roofs import Roofs, pitch_roofs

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
    absorption: np.ndarray  # of each obstacle and then each panel, by face (right, left) and octave
    cover: shapely.Polygon | None  # within which the terrain is known
    holes: np.ndarray  # within that, where it is filled in
    roofs: Roofs
    courses: dict[str, np.ndarray]  # by heading and feature: the line with altitudes of a bridge or earthwork, or None
    bridges: Axes
    surveyed: np.ndarray  # the outlines of the decks from the layer of buildings that screen
    junctions: Junctions | None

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
        ground = self.terrain.altitude(plan)
        height = given[:, 2] - ground if points.absolute else given[:, 2]
        moved = np.flatnonzero((plan != given[:, :2]).any(axis=1))
        moved = moved[self.obstacles.touches_walls(np.column_stack([given[moved, :2], (ground + height)[moved]]))]
        layer.report_repair(layer.select(features[moved]), "stands on a wall and is moved 5 mm off it")
        layer.refuse(
            layer.select(features[height < -UNDERGROUND]), None, "lies under the ground",
            f'Correct its Z. If Z is a height above the ground, set z = "relative" under {layer.heading}.',
        )  # fmt: skip
        height = height.clip(min=0.0)
        return np.column_stack([plan, ground + height]), height

    def is_indoors(self, places: np.ndarray) -> np.ndarray:
        plan = places[:, :2]
        under_roof = places[:, 2] < self.roofs.surface(plan, self.obstacles.building_at(plan)) - 1e-6
        return np.asarray(under_roof | self.obstacles.is_within_raised(places))

    def at_height(self, height: float) -> Obstacles:
        """Return the obstacles that a map at a height above the ground does not pass clear of."""
        every = self.obstacles.drawn
        kept, raised = ~every.raised, np.flatnonzero(np.isfinite(every.undersides))
        z = self.terrain.altitude(shapely.get_coordinates(shapely.point_on_surface(every.footprints[raised]))) + height
        kept[raised] = (every.undersides[raised] < z) & (z < every.roofs[raised])
        kept[len(every.footprints) :] |= height_range(every.feet, self.terrain)[0] < height
        near = every.part(kept)
        return near._replace(undersides=np.full(len(near.roofs), -np.inf))


def lay_land(scene: Scene) -> Land:
    cover, buildings, barriers = _cover_of(scene), scene.buildings, scene.barriers
    terrain, courses = build_earthworks(scene, _surveyed_terrain(scene))
    surveyed = surveyed_decks(scene.bridges, terrain) if scene.bridges else NO_DECKS
    screening = surveyed if getattr(scene.settings.buildings, "decks", False) else NO_DECKS
    if scene.bridges and screening is not surveyed:
        doubt = "is a bridge, which gives the roads and tracks on it their altitude and screens nothing"
        remedy = 'give those a "width", or set decks = true under [buildings]'
        scene.bridges.layer.warn(scene.bridges.is_bridge, None, f"{doubt}; {remedy}")
    segments, widths = [np.empty((0, 2, 3))], [np.empty(0)]
    for course in scene.courses:
        heading = course.geometry.layer.heading
        courses[heading] = lay_bridges(course, courses[heading], terrain, surveyed)
        own, feature = segments_in(only(courses[heading], course.bridge))
        segments, widths = [*segments, own], [*widths, course.width[feature]]
    axes = Axes(np.vstack(segments), np.concatenate(widths))

    footprints = shapely.force_2d(buildings.layer.shapes) if buildings else _NO_SHAPES
    tops, undersides = tops_and_undersides(buildings, terrain) if buildings else (np.empty(0), np.empty(0))
    surfaces = roof_surfaces(buildings.layer, scene.frame) if buildings else _NO_SHAPES
    pitched = np.isinf(undersides) & (getattr(scene.settings.buildings, "roofs", None) == "pitched")
    roofs = Roofs(footprints, tops, pitch_roofs(footprints, tops, only(surfaces, pitched)))
    walls = PlacedBarriers(_NO_SHAPES, np.empty(0, bool), _NO_SHAPES, NO_DECKS)
    walls = place_barriers(barriers, terrain, roofs, undersides, axes) if barriers else walls

    edges = np.r_[roofs.pitched.gables, roofs.pitched.ridges]
    has_edges, none = ~shapely.is_missing(edges), np.empty((0, 2, len(OCTAVES)))
    obstacles = Obstacles(
        footprints=footprints,
        roofs=roofs.pitched.eaves,
        barriers=np.r_[edges[has_edges], walls.tops],
        absolute=np.r_[has_edges[has_edges], walls.absolute],
        undersides=undersides,
        feet=np.r_[np.full(has_edges.sum(), None), walls.feet],
        of_roof=np.r_[has_edges[has_edges], np.zeros(len(walls.tops), bool)],
        decks=joined([screening, decks_along(axes), walls.decks]),
    )
    of_buildings = np.repeat(buildings.absorption[:, None], 2, axis=1) if buildings else none
    of_edges = np.ones((len(edges), *none.shape[1:]))
    of_edges[: len(footprints), 0] = of_buildings[:, 0]  # of a roof, only the outside of a gable reflects
    absorption = np.vstack([of_buildings, of_edges[has_edges], barriers.absorption if barriers else none])
    panels = _NO_SHAPES
    if scene.reflectors:
        panels, feature = place_panels(scene.reflectors, terrain)
        absorption = np.vstack([absorption, np.repeat(scene.reflectors.absorption[feature, None], 2, axis=1)])
    land = Land(
        terrain,
        obstacles,
        panels,
        absorption,
        cover,
        scene.relief.holes,
        roofs,
        courses,
        axes,
        screening.tops,
        scene.junctions,
    )
    for layer in (
        buildings and buildings.layer,
        barriers and barriers.tops.layer,
        scene.berms and scene.berms.crests.layer,
    ):
        if layer:
            land.check_cover(layer)
    return land


def _cover_of(scene: Scene) -> shapely.Polygon | None:
    if scene.relief.cover is None:
        return None
    cover = scene.relief.cover.buffer(0.5)
    shapely.prepare(cover)
    if not cover.intersects(shapely.box(*(scene.bounds + np.array([-1, -1, 1, 1])))):
        raise InputError(
            f"{scene.relief.origin}: the terrain lies nowhere under the other layers. Check its extent and CRS."
        )
    return cover


def _surveyed_terrain(scene: Scene) -> Terrain:
    # The terrain is carried on to the mesh's frame, which is a little larger than the scene.
    relief, diagonal = scene.relief, float(np.hypot(*(scene.bounds[2:] - scene.bounds[:2])))
    reach = diagonal + 100.0
    if relief.corners is None:
        terrain = build_terrain(relief.points, relief.breaklines, reach)
    else:
        terrain = terrain_of_triangles(relief.points, relief.corners, reach)
    if len(relief.on_raster[0]) and scene.settings.terrain:
        terrain = lay_breaklines(terrain, relief, scene.settings.terrain.breakline_gap, scene.notes)
    if len(terrain.conflicts):
        x, y = terrain.conflicts[0] + scene.frame.origin
        scene.notes.repairs.append(
            f"{relief.origin}: {len(terrain.conflicts)} places have more than one altitude, the first at "
            f"{x:.2f}, {y:.2f}; halfway between the extremes is taken."
        )
    return terrain
