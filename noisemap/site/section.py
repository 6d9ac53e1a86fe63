"""Receivers in an upright plane along a line."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.errors import InputError
from noisemap.inputs.scene import Scene
from noisemap.site.land import Land, Receivers
from noisemap.site.lines import with_altitudes

MOST_POINTS = 1_000_000
_FARTHEST = 100_000.0  # m from the other layers


class Section(NamedTuple):
    receivers: Receivers  # column by column, from the lowest up
    distance: np.ndarray  # of each, along the line
    ground: np.ndarray  # (n, 2): distance and altitude
    walls: np.ndarray  # (n, 3): the distance of each barrier that it crosses, its foot and its top


def place_section(scene: Scene, land: Land) -> Section | None:
    if (table := scene.settings.section) is None:
        return None
    line = shapely.LineString(np.array(table.line) - scene.frame.origin)
    if line.length < table.spacing or max(map(abs, line.bounds)) > _FARTHEST:
        raise InputError(
            "[section] line: is shorter than its spacing, or lies far from the other layers. "
            f"Give two or more points as [[x, y], [x, y]], in {scene.frame.crs.name if scene.frame.crs else 'metres'}."
        )
    _require_few(line.length * table.top / table.spacing**2)
    stations = np.arange(table.spacing / 2, line.length, table.spacing)
    plan = land.obstacles.step_off_walls(shapely.get_coordinates(shapely.line_interpolate_point(line, stations)))
    ground = land.terrain.altitude(plan)
    _require_few(len(stations) * (np.ptp(ground) + table.top) / table.spacing)
    altitudes = np.arange(ground.min() + table.spacing / 2, ground.max() + table.top, table.spacing)
    column, row = np.nonzero(altitudes > ground[:, None])
    places = np.column_stack([plan[column], altitudes[row]])
    receivers = Receivers(places, altitudes[row] - ground[column], ~land.is_indoors(places))
    return Section(receivers, stations[column], np.column_stack([stations, ground]), _walls(line, land))


def _walls(line: shapely.LineString, land: Land) -> np.ndarray:
    obstacles = land.obstacles.drawn
    tops = with_altitudes(obstacles.barriers, obstacles.absolute, land.terrain)
    places, wall = shapely.get_coordinates(shapely.intersection(line, shapely.force_2d(tops)), return_index=True)
    spots = shapely.points(places)
    top, foot = (
        shapely.get_z(shapely.line_interpolate_point(one[wall], shapely.line_locate_point(one[wall], spots)))
        for one in (tops, obstacles.feet)
    )
    return np.column_stack([shapely.line_locate_point(line, spots), np.fmax(foot, land.terrain.altitude(places)), top])


def _require_few(points: float) -> None:
    if points > MOST_POINTS:
        raise InputError(
            f"[section]: {points:,.0f} points are more than the {MOST_POINTS:,} allowed. Widen the spacing."
        )
