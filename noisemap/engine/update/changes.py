"""Finding what differs between two variants of a site."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import shapely
from numpy.lib.recfunctions import structured_to_unstructured

from noisemap.engine.tile_scene import SourceGroup, TileScene
from noisemap.engine.update.earlier import ADDED, COMMON, GONE
from noisemap.geometry.obstacles import ON_WALL
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE, SOURCE
from noisemap.geometry.terrain import Terrain

_DIGITS = 5  # of a metre
_SAME_GROUND = 1e-3  # m
_SAME_POWER = 1e-6
_SURFACE = 30.0  # m; a neighbour widens the reflecting surface that it continues, which matters for a narrower one
_PLACING = [
    name
    for name in SOURCE.names or ()
    if name not in ("pattern", "through", "first_side", "last_side", "power", "feature")
]


def matched(one: Iterable[Hashable], other: Iterable[Hashable]) -> np.ndarray:
    """Return pairs (2, n) of places in two lists that hold the same, each at most once, in the order of the second."""
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for k, key in enumerate(one):
        waiting[key].append(k)
    pairs = [(waiting[key].popleft(), k) for k, key in enumerate(other) if waiting.get(key)]
    return np.array(pairs, int).reshape(-1, 2).T


def row_keys(*arrays: np.ndarray) -> list[bytes]:
    """Return something to compare for each row of some arrays of numbers."""
    columns = [np.asarray(one, float).reshape(len(one), int(np.prod(one.shape[1:]))) for one in arrays]
    table = np.ascontiguousarray(np.nan_to_num(np.hstack(columns), nan=-1e9, neginf=-2e9).round(_DIGITS) + 0.0)
    return [row.tobytes() for row in table]


def _shape_keys(shapes: np.ndarray, *values: np.ndarray) -> list[Hashable]:
    rounded = shapely.transform(shapes, lambda points: points.round(_DIGITS) + 0.0, include_z=None)
    return list(zip(shapely.to_wkb(rounded), row_keys(np.zeros(len(shapes)), *values), strict=True))


def _unmatched(keys: list[list[Hashable]]) -> list[np.ndarray]:
    return [~np.isin(np.arange(len(own)), rows) for own, rows in zip(keys, matched(*keys), strict=True)]


def changed_outlines(old: TileScene, new: TileScene) -> np.ndarray:
    """Return shapes that enclose all that a path may meet in one variant and not in the other."""
    scenes, found = (old, new), [_changed_ground(old.terrain, new.terrain, shapely.box(*old.bounds))]
    for scene, changed in zip(scenes, _unmatched([_obstacle_keys(one) for one in scenes]), strict=True):
        found.append(_with_neighbours(np.r_[scene.obstacles.footprints, scene.obstacles.barriers], changed))
    for before, after in zip(_other_things(old), _other_things(new), strict=True):
        changed_ones = _unmatched([_shape_keys(*before), _shape_keys(*after)])
        found += [things[0][mask] for things, mask in zip((before, after), changed_ones, strict=True)]
    zones = [_shape_keys(one.zones.polygons, one.zones.g) for one in scenes]
    before, after = matched(*zones)
    found.append(new.zones.polygons[after[before != np.sort(before)]])  # the later one wins
    return np.concatenate([np.empty(0, object), *found])


def _obstacle_keys(scene: TileScene) -> list[Hashable]:
    obstacles, count = scene.obstacles, len(scene.obstacles.footprints)
    faces, bases = scene.reflectance[: len(scene.absorbing_bases)], scene.absorbing_bases
    buildings = _shape_keys(obstacles.footprints, obstacles.roofs, obstacles.undersides, faces[:count])
    tops = _shape_keys(obstacles.barriers, obstacles.absolute, obstacles.of_roof, faces[count:], bases[count:])
    return [*buildings, *zip(tops, _shape_keys(obstacles.feet), strict=True)]


def _other_things(scene: TileScene) -> list[tuple[np.ndarray, ...]]:
    """Shapes, each with its values. Covers and ceilings are known by their number."""
    covers, (ceilings, undersides) = scene.zones.covers, scene.ceilings
    return [
        scene.obstacles.decks,
        (scene.panels, scene.reflectance[len(scene.absorbing_bases) :]),
        (scene.zones.polygons, scene.zones.g),
        (covers, np.arange(len(covers))),
        (ceilings, undersides, np.arange(len(ceilings))),
    ]


def _with_neighbours(shapes: np.ndarray, changed: np.ndarray) -> np.ndarray:
    if not changed.any() or changed.mean() > 0.5:
        return np.asarray(shapes[changed])
    around = shapely.union_all(shapely.buffer(shapes[changed], _SURFACE, quad_segs=2))
    near = np.flatnonzero(shapely.intersects(around, shapes))
    one, other = shapely.STRtree(shapes[near]).query(shapes[near], predicate="dwithin", distance=ON_WALL)
    joined = changed[near]
    while not joined[other[joined[one]]].all():
        joined[other[joined[one]]] = True
    return np.r_[shapes[changed], shapely.intersection(shapes[near[joined & ~changed[near]]], around)]


def _changed_ground(old: Terrain, new: Terrain, within: shapely.Polygon) -> np.ndarray:
    """The same ground may be cut into other triangles, so those that differ are probed."""
    if old is new or (len(old.triangles) == len(new.triangles) and np.array_equal(old.triangles, new.triangles)):
        return np.empty(0, object)
    corners = [
        np.stack([one.triangles[axis] for axis in "xyz"], axis=2) if len(one.triangles) else np.empty((0, 3, 3))
        for one in (old, new)
    ]
    # A triangle's corners come in any turn.
    keys: list[list[Any]] = [row_keys(np.sort(one, axis=1), (one[..., 0] * one[..., 1]).sum(axis=1)) for one in corners]
    differing = np.vstack([one[mask] for one, mask in zip(corners, _unmatched(keys), strict=True)])[..., :2]
    parts = shapely.intersection(shapely.polygons(differing), within)
    parts = parts[shapely.area(parts) > 1e-6]
    rim, part = shapely.get_coordinates(parts, return_index=True)
    middles = shapely.get_coordinates(shapely.centroid(parts))
    probes, part = np.vstack([rim, (rim + middles[part]) / 2, middles]), np.r_[part, part, np.arange(len(parts))]
    return np.asarray(parts[np.unique(part[abs(old.altitude(probes) - new.altitude(probes)) > _SAME_GROUND])])


def split_sources(old: SourceGroup, new: SourceGroup) -> dict[str, SourceGroup]:
    """Return the power that is GONE, ADDED and COMMON. Of a source that is only louder, the difference is added."""
    before, after = matched(_source_keys(old), _source_keys(new))
    gone, added, common = old.power.copy(), new.power.copy(), np.zeros_like(new.power)
    common[after] = np.minimum(old.power[before], new.power[after])
    for power, rows in ((gone, before), (added, after)):
        rest = power[rows] - common[after]
        power[rows] = rest * (rest > _SAME_POWER * common[after])
    parts = {GONE: (old, gone), ADDED: (new, added), COMMON: (new, common)}
    return {
        name: group._replace(power=power).part(np.flatnonzero(power.any(axis=(1, 2))))
        for name, (group, power) in parts.items()
    }


def _source_keys(group: SourceGroup) -> list[Hashable]:
    records, directivity = group.records, group.directivity
    keys: list[Any] = row_keys(structured_to_unstructured(records[_PLACING], float))
    # A railway's power is in these, and cannot be split.
    for table in (one for one in (directivity.rail_parts, directivity.by_height) if len(one)):
        keys = list(zip(keys, row_keys(np.log1p(table)), strict=True))

    def pattern(number: int) -> Hashable:
        first, round_steps, up_steps, axial = directivity.patterns[number].tolist()
        rows = directivity.decibels[first : first + (round_steps + 1) * (up_steps + 1)]
        return round_steps, axial, rows.tobytes()

    for k in np.flatnonzero((records["form"] == AREA_SOURCE) | (records["pattern"] >= 0) | (records["ceiling"] >= 0)):
        own = records[k]
        sides = row_keys(structured_to_unstructured(group.sides[own["first_side"] : own["last_side"]]))
        numbers = [own["pattern"]] * int(own["pattern"] >= 0) + [own["through"], own["through"] + 1] * int(
            own["ceiling"] >= 0
        )
        keys[k] = (keys[k], *sides, *map(pattern, numbers))
    return keys


def source_outlines(group: SourceGroup) -> np.ndarray:
    records = group.records
    ends = np.column_stack([records["x"], records["y"], records["x"] + records["dx"], records["y"] + records["dy"]])
    shapes = np.asarray(shapely.linestrings(ends.round(3).reshape(-1, 2, 2)))
    is_point, is_area = records["form"] == POINT_SOURCE, records["form"] == AREA_SOURCE
    shapes[is_point], shapes[is_area] = shapely.points(ends[is_point, :2]), shapely.box(*group.boxes()[is_area].T)
    return shapes
