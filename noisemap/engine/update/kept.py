"""What a run keeps for a later update: its site and its energies, as plain arrays by name."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from noisemap.engine.corrections import LEVELS_REVISION
from noisemap.engine.gathering import Gathering
from noisemap.engine.tile_scene import SITE_PARTS, SourceGroup, TileScene
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.site.land import Receivers
from noisemap.site.packing import Arrays, digest, packed, unpacked
from noisemap.site.site import Site

Kept = Arrays

FORMAT = 1
_MOST_TRIANGLES = 200_000  # of a finer terrain only the checksum is kept


class NothingToReuse(Exception):
    """Says why, as the end of a sentence."""


def conditions(scene: TileScene) -> dict[str, str]:
    """Return checksums of what bears on every path, by its name."""
    surcharge = scene.surcharge.args if isinstance(scene.surcharge, partial) else ()
    every = {
        "foliage, housing or industrial sites": len(scene.zones.covers),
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
        kept |= packed(site.land.terrain, "terrain")
    for name, scene in scenes.items():
        kept |= packed({part: getattr(scene, part) for part in (*SITE_PARTS, "groups")}, name)
    for where, receivers in points_of(site).items():
        kept |= {f"{where}.places": place_table(receivers)} | packed(gathering.at_points[where], where)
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
        terrain = unpacked(terrain, "terrain", kept)
    groups = {kind: one for kind, one in now.groups.items() if f"{name}.groups.{kind}.power" in kept}
    parts = unpacked({part: getattr(now, part) for part in SITE_PARTS} | {"groups": groups}, name, kept)
    scene = replace(now, terrain=terrain, **parts)
    if not (_is_sound(scene, now) and all(map(_is_sound_group, scene.groups.values()))):
        raise ValueError(name)
    return scene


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
