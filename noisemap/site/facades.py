"""Receivers before the buildings' walls."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.layer import Layer
from noisemap.inputs.scene import Scene
from noisemap.kernels.world import OFF_FACADE
from noisemap.site.buildings import UNDERGROUND
from noisemap.site.facade_points import Feet, feet_of
from noisemap.site.land import Land, Receivers
from noisemap.site.residents import describe_buildings
from noisemap.site.roofs import Roofs

FLOOR = 3.0  # m, where the number of floors is not given
MOST_POINTS = 5_000_000
_PARTY_GAP = 0.5  # m; a wall with a neighbour this near is a party wall
_INSIDE = 0.2  # m behind a wall, where its roof is looked for
_CANOPY = 2.0  # m; what is open beneath and thinner than this has no rooms
_UNDER_EAVES, _LOWEST = 0.01, 0.5  # m that a point stays below the roof, and that a lowered one stays above the ground
_ASSESSED, _LEEWAY = 4.0, 0.2  # m above the ground, for exposure: Annex II to Directive 2002/49/EC, 2.8


@dataclass(frozen=True)
class Facades:
    receivers: Receivers  # those that are asked for; then, unless they serve for it, those for exposure
    building: np.ndarray  # of each point that is asked for: a row of `buildings`
    outline: np.ndarray  # and of the layer of buildings
    length: np.ndarray  # m of wall that it stands for
    buildings: pd.DataFrame
    outlines: np.ndarray  # of each row
    # A building, a point at which its people count, and the length of wall; one that has no point takes the nearest.
    counted: tuple[np.ndarray, np.ndarray, np.ndarray]


def place_facades(scene: Scene, land: Land) -> Facades | None:
    table, obstacles = scene.settings.facades, land.obstacles
    if table is None or (scene.buildings is None and scene.notes.errors):
        return None
    if scene.buildings is None:
        raise InputError("[facades] needs buildings. Add a [buildings] layer that has some, or remove the table.")
    layer = scene.buildings.layer
    corner = shapely.get_coordinates(shapely.point_on_surface(obstacles.footprints))
    tall = np.where(
        np.isnan(scene.buildings.height), land.roofs.tops - land.terrain.altitude(corner), scene.buildings.height
    )
    tall = np.where(np.isfinite(obstacles.undersides), obstacles.roofs - obstacles.undersides, tall)
    tall[np.isfinite(obstacles.undersides) & (tall < _CANOPY)] = 0.0
    floors = layer.numbers("floors")
    # For the people they are not made whole: Annex II to Directive 2002/49/EC, 2.8, case 2D.
    lived_on = np.where(floors > 0, floors, tall.clip(min=0.0) / FLOOR)
    feet = _feet_of_walls(land.roofs)
    eaves, highest = land.roofs.eaves_at(feet.place - _INSIDE * feet.facing, feet.outline), obstacles.roofs.copy()
    np.maximum.at(highest, feet.outline, eaves)
    tall = tall - (land.roofs.tops - highest)  # walls end at the eaves
    buildings, feature = describe_buildings(layer, lived_on, scene.settings.exposure)
    floors = np.where(floors > 0, floors, np.maximum(np.floor(tall / FLOOR + 0.25), 1))

    chosen = _chosen(scene, layer, feature)
    mine = chosen[feature[feet.outline]]
    feet, eaves = Feet(*(one[mine] for one in feet)), eaves[mine]
    walls = _Walls(layer, land, feet, eaves, tall / np.ceil(floors))
    foot, receivers = walls.on_every_floor(np.ceil(floors).astype(int)) if table.every_floor else walls.at(table.height)
    outline, length, first = feet.outline[foot], feet.length[foot], 0
    if table.every_floor or abs(table.height - _ASSESSED) > _LEEWAY + 1e-9:
        first, (foot, further) = len(foot), walls.at(_ASSESSED)
        receivers = _joined(receivers, further)
    if len(outline) == 0 or len(foot) == 0:
        raise InputError(f"{layer.origin}: no wall is long enough for a facade point. Check the layer's units.")

    outlines, lived_in = shapely.multipolygons(obstacles.footprints, indices=feature), feature[feet.outline[foot]]
    bare = np.setdiff1d(np.flatnonzero(chosen), lived_in)
    nearest = shapely.STRtree(shapely.points(receivers.places[first:, :2])).nearest(outlines[bare])
    matters = (buildings["people"] > 0) | buildings["use"].isin(["school", "hospital"])
    layer.warn(
        np.isin(feature, bare) & matters.to_numpy()[feature],
        None,
        "has no free facade, and is counted at the nearest point",
    )
    point = first + np.r_[np.arange(len(foot)), nearest]
    row = np.cumsum(chosen) - 1
    counted = row[np.r_[lived_in, bare]], point, np.r_[feet.length[foot], np.ones(len(bare))]
    buildings = buildings[chosen].reset_index(drop=True)
    return Facades(receivers, row[feature[outline]], outline, length, buildings, outlines[chosen], counted)


def facade_region(scene: Scene) -> np.ndarray | None:
    """Return the shapes to which the facade points keep, if any."""
    if scene.facade_area is not None:
        return scene.facade_area.shapes
    if scene.grid and scene.settings.facades and scene.settings.facades.on_grid:
        return np.array([scene.grid.area or shapely.box(*scene.grid.bounds)], object)
    return None


def _chosen(scene: Scene, layer: Layer, feature: np.ndarray) -> np.ndarray:
    """Return which buildings get points. All of them screen."""
    if (region := facade_region(scene)) is None:
        return np.full(feature.max() + 1, True)
    meeting = shapely.STRtree(layer.shapes).query(region, predicate="intersects")[1]
    if len(meeting) == 0:
        raise InputError("[facades]: no building lies within their area or the grid. Choose another extent.")
    chosen = np.isin(np.arange(feature.max() + 1), feature[meeting])
    if not chosen.all():
        scene.notes.warnings.append(
            f"[facades]: only {chosen.sum():,} of the {len(chosen):,} buildings get points, "
            "and only their people count."
        )
    return chosen


def _feet_of_walls(roofs: Roofs) -> Feet:
    """Those on the outlines, and those of the walls that rise from a lower part of the same building."""
    pitched = roofs.pitched
    high = np.flatnonzero(pitched.extent[:, 0] > pitched.eaves[pitched.building] + _CANOPY)
    inner = feet_of(pitched.faces[high])
    face, before = high[inner.outline], inner.place + _PARTY_GAP * inner.facing
    kept = roofs.surface(before, pitched.building[face]) < pitched.extent[face, 0] - _CANOPY
    inner = inner._replace(outline=pitched.building[face])
    both = [np.concatenate([one, other[kept]]) for one, other in zip(feet_of(roofs.footprints), inner, strict=True)]
    return Feet(*(one[np.argsort(both[0], kind="stable")] for one in both))


def _joined(one: Receivers, other: Receivers) -> Receivers:
    given = {name: mine for name, mine in vars(one).items() if mine is not None}
    return Receivers(**{name: np.concatenate([mine, vars(other)[name]]) for name, mine in given.items()})


class _Walls:
    """Raises points over the feet. Each way of doing so returns the foot of each point, and the points."""

    def __init__(self, layer: Layer, land: Land, feet: Feet, eaves: np.ndarray, storey: np.ndarray) -> None:
        """eaves : their altitude, by foot; storey : the height of a floor [m], by outline"""
        self._roofs = land.roofs
        self._layer, self._obstacles, self._feet, self._storey = layer, land.obstacles, feet, storey[feet.outline]
        self._has_rooms = (land.roofs.tops - land.obstacles.undersides >= _CANOPY)[feet.outline]
        self._plan = land.obstacles.step_off_walls(feet.place + OFF_FACADE * feet.facing)
        self._ground = land.terrain.altitude(self._plan)
        self._tall = eaves - self._ground  # m from the ground before the wall to the roof
        self._at_wall = eaves - land.terrain.altitude(feet.place)

    def on_every_floor(self, floors: np.ndarray) -> tuple[np.ndarray, Receivers]:
        """Halfway up each, counted down from the roof; on a slope the lowest may be in the ground."""
        storeys = floors[self._feet.outline]
        _require_few(storeys.sum())
        foot = np.repeat(np.arange(len(storeys)), storeys)
        below = np.repeat(np.cumsum(storeys), storeys) - np.arange(len(foot)) - 0.5
        height = self._tall[foot] - below * self._storey[foot]
        return self._free(foot[height > 0.0], height[height > 0.0])

    def at(self, height: float) -> tuple[np.ndarray, Receivers]:
        """Over a wall that ends below, a point would hear across the roof; it goes halfway up the top floor."""
        tall, outline, layer = self._tall, self._feet.outline, self._layer
        _require_few(len(tall))
        standing = np.minimum(tall, self._at_wall) > UNDERGROUND
        sunk = ~np.isin(outline, outline[standing])
        lowered = standing & (tall < height + _UNDER_EAVES)
        top_floor = np.maximum(tall - self._storey / 2, np.minimum(tall / 2, _LOWEST))
        heights = np.where(lowered, np.minimum(top_floor, height), height)
        foot, points = self._free(np.flatnonzero(standing | sunk), heights[standing | sunk])
        lowered = foot[points.height < height]
        layer.warn(
            layer.select(outline[lowered]), None,
            f"has walls no higher than the facade points at {height:g} m, which stand halfway up the top floor there: "
            f"{len(lowered):,} in the whole layer",
        )  # fmt: skip
        buried = layer.select(outline[~standing & ~sunk])
        layer.warn(buried, None, "has walls that are wholly under the ground, and get no facade point")
        above = f"has no wall above the ground, so its facade points at {height:g} m are above its roof"
        layer.warn(layer.select(outline[foot[sunk[foot]]]), None, above)
        return foot, points

    def _free(self, foot: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, Receivers]:
        """Leave out the points before party walls, and those beneath their building."""
        obstacles, feet = self._obstacles, self._feet
        z, own = self._ground[foot] + height, feet.outline[foot]
        free = (z > obstacles.undersides[own]) & self._has_rooms[foot]
        for probes in (self._plan, feet.place + _PARTY_GAP * feet.facing):
            other = obstacles.building_at(probes)
            free &= (other[foot] < 0) | ((z > self._roofs.surface(probes, other)[foot]) & (height < self._tall[foot]))
            free &= ~obstacles.is_within_raised(np.column_stack([probes[foot], z]))
        receivers = Receivers(np.column_stack([self._plan[foot], z]), height, free, feet.facing[foot])
        return foot[free], receivers.part(np.flatnonzero(free))


def _require_few(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"[facades]: {points:,} points are more than the {MOST_POINTS:,} allowed. Map it in parts.")
