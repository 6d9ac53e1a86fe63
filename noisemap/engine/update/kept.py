"""What a run keeps for a later update: its site and its energies, as plain arrays by name."""

import hashlib
import json
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from noisemap.engine.corrections import LEVELS_REVISION
from noisemap.engine.gathering import Gathering
from noisemap.engine.tile_scene import SourceGroup, TileScene
from noisemap.geometry.sources import SIDE, SOURCE
from noisemap.geometry.triangulation import TRIANGLE
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.kernels.directivity import PATTERN
from noisemap.site.land import Receivers
from noisemap.site.site import Site

Kept = dict[str, np.ndarray]

FORMAT = 1
_MOST_TRIANGLES = 200_000  # of a finer terrain only the checksum is kept
_PARTS = ("bounds", "obstacles", "zones", "panels", "reflectance", "absorbing_bases", "ceilings")
_RECORDS = {"triangles": TRIANGLE, "records": SOURCE, "sides": SIDE, "patterns": PATTERN}


class NothingToReuse(Exception):
    """Says why, as the end of a sentence."""


def digest(value: Any) -> str:
    found = hashlib.sha256()
    for name, array in sorted(_packed(value, "").items()):
        for part in [array[field] for field in array.dtype.names] if array.dtype.names else [array]:
            found.update(f"{name}{part.shape}".encode() + part.tobytes())
    return found.hexdigest()


def conditions(scene: TileScene) -> dict[str, str]:
    """Return checksums of what bears on every path, by its name."""
    surcharge = scene.surcharge.args if isinstance(scene.surcharge, partial) else ()
    every = {
        "the method's settings or the weather": (scene.setup, scene.weighting),
        "max_distance": scene.reach,
        "reflection_order": scene.order,
        "the default ground": scene.zones.default,
        "the junctions": surcharge,
    }
    return {name: digest(value) for name, value in every.items()}


def points_of(site: Site) -> dict[str, Receivers]:
    every = {"receivers": site.receivers, "facades": site.facades and site.facades.receivers}
    every["section"] = site.section and site.section.receivers
    return {where: one for where, one in every.items() if one}


def place_table(receivers: Receivers) -> np.ndarray:
    """Return all that tells places apart, as a row for each."""
    facing = np.zeros((len(receivers.places), 2)) if receivers.facing is None else receivers.facing
    standoff = np.full(len(facing), -1.0) if receivers.standoff is None else receivers.standoff
    return np.column_stack([receivers.places, receivers.height, facing, standoff * facing.any(axis=1)])


def lattice_of(grid: MapGrid) -> dict[str, Any]:
    area = digest(np.array([grid.area], object))
    return {
        "corner": [grid.west, grid.north],
        "cell": [grid.spacing, grid.height],
        "shape": list(grid.shape),
        "area": area,
    }


def keep(site: Site, scenes: dict[str, TileScene], gathering: Gathering) -> Kept:
    """scenes : by the name of the method"""
    frame, settings = site.scene.frame, site.scene.settings
    about = {
        "format": FORMAT,
        "revision": LEVELS_REVISION,
        "crs": frame.crs and frame.crs.to_wkt(),
        "origin": frame.origin.tolist(),
        "target_errors": settings.target_errors,
        "exact_points": settings.exact_points,
        "grid": site.scene.grid and lattice_of(site.scene.grid),
        "terrain": digest(site.land.terrain),
        "schedule": digest(site.schedule),
        "methods": {name: conditions(one) for name, one in scenes.items()},
        "groups": {kind: digest(group) for one in scenes.values() for kind, group in one.groups.items()},
    }
    kept = {"about": np.array(json.dumps(about))}
    if len(site.land.terrain.triangles) <= _MOST_TRIANGLES:
        kept |= _packed(site.land.terrain, "terrain")
    for name, scene in scenes.items():
        kept |= _packed({part: getattr(scene, part) for part in (*_PARTS, "groups")}, name)
    for where, receivers in points_of(site).items():
        kept |= {f"{where}.places": place_table(receivers)} | _packed(gathering.at_points[where], where)
    kept |= {f"grid.{kind}.weighted": one for kind, one in gathering.on_grid.items()}
    kept |= {f"{where}.{kind}.drift": one for where, some in gathering.drift.items() for kind, one in some.items()}
    return kept | {f"{where}.rated": one for where, one in gathering.rated.items()}


def about(kept: Kept) -> dict[str, Any]:
    found: dict[str, Any] = json.loads(str(kept["about"]))
    if (found["format"], found["revision"]) != (FORMAT, LEVELS_REVISION):
        raise NothingToReuse("another version of noisemap made it")
    return found


def earlier_scene(kept: Kept, name: str, now: TileScene) -> TileScene:
    """Return a method's scene as it was, with the kinds of source that it has now too."""
    terrain = now.terrain
    if about(kept)["terrain"] != digest(terrain):
        if "terrain.edges" not in kept:
            raise NothingToReuse("the terrain differs, and was too fine to be kept")
        terrain = _unpacked(terrain, "terrain", kept)
    groups = {kind: one for kind, one in now.groups.items() if f"{name}.groups.{kind}.power" in kept}
    parts = _unpacked({part: getattr(now, part) for part in _PARTS} | {"groups": groups}, name, kept)
    scene = replace(now, terrain=terrain, **parts)
    if not (_is_sound(scene, now) and all(map(_is_sound_group, scene.groups.values()))):
        raise ValueError(name)
    return scene


def _children(value: Any) -> dict[str, Any] | None:
    if isinstance(value, tuple):
        return dict(zip(getattr(value, "_fields", map(str, range(len(value)))), value, strict=True))
    return value if isinstance(value, dict) else None


def _packed(value: Any, name: str) -> Kept:
    if (children := _children(value)) is not None:
        return {key: one for own, child in children.items() for key, one in _packed(child, f"{name}.{own}").items()}
    if value is None:
        return {}
    if (array := np.asarray(value)).dtype != object:
        return {name: array}
    blobs = [one or b"" for one in shapely.to_wkb(array)]
    return {name: np.frombuffer(b"".join(blobs), np.uint8), f"{name}.ends": np.cumsum([0, *map(len, blobs)])}


def _unpacked(like: Any, name: str, kept: Kept) -> Any:
    """Return what was packed, in the form and the types of `like`: compiled code would take no other."""
    if (children := _children(like)) is not None:
        found = {own: _unpacked(child, f"{name}.{own}", kept) for own, child in children.items()}
        return found if isinstance(like, dict) else getattr(like, "_make", tuple)(found.values())
    array = kept[name]
    if not isinstance(like, np.ndarray):
        return type(like)(array.item())
    if like.dtype == object:
        blob, ends = array.tobytes(), kept[f"{name}.ends"].tolist()
        return shapely.from_wkb(np.array([blob[a:b] or None for a, b in pairwise(ends)], object))
    if len(array) and len(like) and array.shape[1:] != like.shape[1:]:
        raise ValueError(name)
    if array.dtype.names is None:
        return array.astype(like.dtype if like.dtype.names is None else float)
    records = np.zeros(len(array), _RECORDS[name.rpartition(".")[2]])
    for field in records.dtype.names or ():
        records[field] = array[field]
    return records


def _is_sound(scene: TileScene, now: TileScene) -> bool:
    """The file may be anybody's, and compiled code checks no index."""
    obstacles, triangles = scene.obstacles, scene.terrain.triangles
    buildings, barriers = len(obstacles.footprints), len(obstacles.barriers)
    return all(
        (
            len(obstacles.roofs) == len(obstacles.undersides) == buildings,
            len(obstacles.absolute) == len(obstacles.feet) == len(obstacles.of_roof) == barriers,
            len(scene.absorbing_bases) == buildings + barriers,
            scene.reflectance.shape == (buildings + barriers + len(scene.panels), *now.reflectance.shape[1:]),
            len(scene.zones.covers) == len(now.zones.covers),
            len(triangles) == 0 or _within(triangles["twin"] + 1, triangles["twin"].size),
            len(triangles) == 0 or all(np.isfinite(triangles[axis]).all() for axis in "xyz"),
        )
    )


def _is_sound_group(group: SourceGroup) -> bool:
    records, (patterns, decibels, rail_parts, _, by_height) = group.records, group.directivity
    last_rows = patterns["first"] + (patterns["round_steps"] + 1) * (patterns["up_steps"] + 1)
    return all(
        (
            len(group.power) == len(records) and {len(rail_parts), len(by_height)} <= {0, len(records)},
            all(np.isfinite(records[field]).all() for field in ("x", "y", "z", "dx", "dy", "dz", "length")),
            _within(np.r_[records["first_side"], records["last_side"]], len(group.sides)),
            _within(np.r_[records["pattern"] + 1, records["through"][records["ceiling"] >= 0] + 2], len(patterns)),
            _within(
                np.r_[patterns["first"], patterns["round_steps"] - 1, patterns["up_steps"], last_rows], len(decibels)
            ),
        )
    )


def _within(values: np.ndarray, most: int) -> bool:
    return bool(((values >= 0) & (values <= most)).all())
