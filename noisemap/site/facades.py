"""Receivers before the buildings' walls."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.scene import Scene
from noisemap.kernels.world import OFF_FACADE
from noisemap.site.facade_points import feet_of
from noisemap.site.land import Land, Receivers
from noisemap.site.residents import describe_buildings

FLOOR = 3.0  # m, where the number of floors is not given
MOST_POINTS = 5_000_000
_PARTY_GAP = 0.5  # m; a wall with a neighbour this near is a party wall


@dataclass(frozen=True)
class Facades:
    receivers: Receivers
    building: np.ndarray  # of each point: a row of `buildings`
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
        np.isnan(scene.buildings.height), obstacles.roofs - land.terrain.altitude(corner), scene.buildings.height
    )
    floors = layer.numbers("floors")
    # For the people they are not made whole: Annex II to Directive 2002/49/EC, 2.8, case 2D.
    lived_on = np.where(floors > 0, floors, tall.clip(min=0.0) / FLOOR)
    buildings, feature = describe_buildings(layer, lived_on, scene.settings.exposure)
    floors = np.where(floors > 0, floors, np.maximum(np.floor(tall / FLOOR + 0.25), 1))

    feet = feet_of(obstacles.footprints)
    storeys = np.ceil(floors).astype(int)[feet.outline] if table.every_floor else np.ones(len(feet.outline), int)
    if storeys.sum() > MOST_POINTS:
        raise InputError(
            f"[facades]: {storeys.sum():,} points are more than the {MOST_POINTS:,} allowed. Map it in parts."
        )
    foot = np.repeat(np.arange(len(storeys)), storeys)
    outline, facing = feet.outline[foot], feet.facing[foot]
    plan = obstacles.step_off_walls(feet.place + OFF_FACADE * feet.facing)
    ground, height = land.terrain.altitude(plan)[foot], np.full(len(foot), table.height)
    if table.every_floor:  # halfway up each, counted down from the roof; on a slope the lowest may be in the ground
        below = np.repeat(np.cumsum(storeys), storeys) - np.arange(len(foot)) - 0.5
        height = obstacles.roofs[outline] - below * (tall / np.ceil(floors))[outline] - ground
    z, free = ground + height, (height > 0.0) | (not table.every_floor)
    for probes in (plan, feet.place + _PARTY_GAP * feet.facing):
        other = obstacles.building_at(probes)[foot]
        free &= (other < 0) | ((z > obstacles.roofs[other]) & (z < obstacles.roofs[outline]))
    receivers = Receivers(np.column_stack([plan[foot], z]), height, free, facing).part(np.flatnonzero(free))
    building = feature[outline[free]]
    if len(building) == 0:
        raise InputError(f"{layer.origin}: no wall is long enough for a facade point. Check the layer's units.")

    outlines = shapely.multipolygons(obstacles.footprints, indices=feature)
    bare = np.setdiff1d(np.arange(len(buildings)), building)
    nearest = shapely.STRtree(shapely.points(receivers.places[:, :2])).nearest(outlines[bare])
    matters = (buildings["people"] > 0) | buildings["use"].isin(["school", "hospital"])
    layer.warn(
        np.isin(feature, bare) & matters.to_numpy()[feature],
        None,
        "has no free facade, and is counted at the nearest point",
    )
    length = feet.length[foot][free]
    counted = np.r_[building, bare], np.r_[np.arange(len(building)), nearest], np.r_[length, np.ones(len(bare))]
    return Facades(receivers, building, length, buildings, outlines, counted)
