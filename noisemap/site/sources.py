"""Sources as the kernels take them: records of points, straight lines and areas, with their sound power."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.geometry.areas import is_uneven, split_at_edges
from noisemap.geometry.obstacles import outline_segments
from noisemap.geometry.sources import AREA_SOURCE, LINE_SOURCE, POINT_SOURCE, SIDE, new_sources
from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import Layer
from noisemap.kernels.directivity import Directivity
from noisemap.site.buildings import UNDERGROUND
from noisemap.site.land import Land
from noisemap.site.lines import cut_at_terrain

FROM_THE_GROUND = -1.0  # in place of G under a source
_ON_UNEVEN_GROUND = 0.25  # of the usual width of an area's slices, as a crest may cross it
NO_SIDES = np.zeros(0, SIDE)


@dataclass(frozen=True)
class SourceSet:
    """The sources of one layer."""

    kind: str
    layer: Layer
    octaves: np.ndarray | None  # pW (per m, per m²) by feature, period and octave, if the method has a sound power
    weighted: np.ndarray  # the same A-weighted, or 10^(Lm,E/10)
    records: np.ndarray  # SOURCE
    features: np.ndarray  # of each record
    power: np.ndarray  # by record, period and band of the calculation
    sides: np.ndarray  # SIDE, of the areas
    directivity: Directivity
    parts: dict[str, np.ndarray] | None = None  # of `octaves`, if the source has several heights
    size: np.ndarray | None = None  # of a plant: 1 for a point, else its metres or square metres
    facts: dict[str, np.ndarray] | None = None  # columns for a report; "feature" says whose each row is, if not in turn


def straight_pieces(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the segments (n, 2, 3) of lines, upright ones too, with the part and the line of each."""
    parts, line = shapely.get_parts(lines, return_index=True)
    vertices, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    keep = (part[1:] == part[:-1]) & (abs(np.diff(vertices, axis=0)) > 1e-9).any(axis=1)
    return np.stack([vertices[:-1], vertices[1:]], axis=1)[keep], part[1:][keep], line[part[1:][keep]]


def point_records(land: Land, points: Features3D, features: np.ndarray) -> np.ndarray:
    places, height = land.stand(points, features)
    indoors = land.is_indoors(places)
    points.layer.warn(
        points.layer.select(features[indoors]), None,
        'lies inside a building and is silent; a source on a roof needs "above_roof", or its height above the ground',
    )  # fmt: skip
    height[indoors & ~land.obstacles.is_within_raised(places)] = 0.0  # the kernels take an attic for open air
    records = new_sources(len(places))
    records["x"], records["y"], records["z"] = places.T
    records["form"], records["height"], records["draped"], records["g"] = POINT_SOURCE, height, True, FROM_THE_GROUND
    return records


def line_records(
    land: Land, layer: Layer, segments: np.ndarray, features: np.ndarray, absolute: np.ndarray, lift: float
) -> np.ndarray:
    """Return records of segments (n, 2, 3), `lift` metres above their Z, which is an altitude where `absolute`."""
    middle = segments[:, :, :2].mean(axis=1)
    step = land.obstacles.step_off_walls(middle) - middle
    layer.report_repair(layer.select(features[step.any(axis=1)]), "lies on a wall and is moved 5 mm off it there")
    plan = segments[:, :, :2] + step[:, None]
    ground = land.terrain.altitude(plan)
    height = np.where(absolute[:, None], 0.0, segments[:, :, 2]) + lift
    z = np.where(absolute[:, None], segments[:, :, 2] + lift, ground + height)
    pieces, segment, under = cut_at_terrain(segments[absolute], land.terrain)
    sunk = layer.select(features[absolute][segment[(pieces[:, :, 2] < under - 0.5).any(axis=1)]])
    remedy = "" if layer.kind == "industry" else '; for a cutting, give it "earthwork" and a "width"'
    layer.report_repair(sunk, f"lies more than 0.5 m under the ground in places, and is lifted onto it{remedy}")

    records = new_sources(len(segments))
    records["x"], records["y"] = plan[:, 0].T
    records["z"], records["height"] = z[:, 0], height[:, 0]
    records["dx"], records["dy"] = (plan[:, 1] - plan[:, 0]).T
    records["dz"], records["climb"] = z[:, 1] - z[:, 0], height[:, 1] - height[:, 0]
    records["length"] = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    records["form"], records["draped"], records["g"] = LINE_SOURCE, ~absolute, FROM_THE_GROUND
    _report_covered(land, layer, plan, z.mean(axis=1), features)
    return records


def _report_covered(land: Land, layer: Layer, plan: np.ndarray, z: np.ndarray, features: np.ndarray) -> None:
    lines, footprints = shapely.linestrings(plan), land.obstacles.footprints
    line, building = shapely.STRtree(footprints).query(lines, predicate="intersects")
    under = (land.obstacles.undersides[building] < z[line]) & (z[line] < land.obstacles.roofs[building])
    line, building = line[under], building[under]
    lengths = np.bincount(line, shapely.length(shapely.intersection(lines[line], footprints[building])), len(lines))
    lengths = np.minimum(lengths, shapely.length(lines))
    if not (covered := layer.select(features[lengths > 0.01])).any():
        return
    _, own = np.unique(np.column_stack([features, plan.reshape(-1, 4)]), axis=0, return_inverse=True)
    longest = np.zeros(len(lines))  # an upright area is many lines above one another
    np.maximum.at(longest, own.ravel(), lengths)
    layer.warn(
        covered, None, f"runs through a building and is silent there, for {longest.sum():.0f} m in the whole layer"
    )


def area_records(
    land: Land, areas: Features3D, features: np.ndarray, raised: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a record for each part of the areas that is in the open, its feature, and all their sides.

    raised : the polygons with their Z, one for each of `features`
    """
    layer, obstacles = areas.layer, land.obstacles
    level = np.array([shapely.get_coordinates(area, include_z=True)[:, 2].mean() for area in raised])
    shapes = shapely.force_2d(raised)
    ground = land.terrain.altitude(shapely.get_coordinates(shapely.point_on_surface(shapes)))
    z = level if areas.absolute else ground + level
    outline, own = outline_segments(shapes if areas.absolute else shapes[:0])
    _, side, rim = cut_at_terrain(outline, land.terrain)
    sunk = np.r_[np.flatnonzero(z < ground - UNDERGROUND), own[side][z[own[side]] < rim.max(axis=1) - 0.5]]
    layer.report_repair(layer.select(features[sunk]), "lies under the ground, wholly or in part, and is lifted onto it")

    area, building = shapely.STRtree(obstacles.footprints).query(shapes, predicate="intersects")
    higher = (obstacles.undersides[building] < z[area]) & (obstacles.roofs[building] > z[area] + 1e-6)
    whole = shapely.area(shapes)
    for k in np.unique(area[higher]):
        shapes[k] = shapes[k].difference(shapely.union_all(obstacles.footprints[building[higher & (area == k)]]))
    covered = layer.select(features[shapely.area(shapes) < whole - 0.01])
    layer.warn(covered, None, "lies inside a building, wholly or in part, and is silent there")

    parts, k = shapely.get_parts(shapes, return_index=True)
    parts, k = parts[shapely.area(parts) > 1e-6], k[shapely.area(parts) > 1e-6]
    parts, whole_part = split_at_edges(parts, obstacles.drawn)
    k = k[whole_part]
    outline, part = outline_segments(parts)
    sides = np.zeros(len(outline), SIDE)
    sides["x0"], sides["y0"], sides["x1"], sides["y1"] = outline.reshape(-1, 4).T
    records = new_sources(len(parts))
    records["x"], records["y"] = shapely.get_coordinates(shapely.centroid(parts)).T
    records["z"], records["height"] = z[k], 0.0 if areas.absolute else level[k]
    records["first_side"] = np.searchsorted(part, np.arange(len(parts)))
    records["last_side"] = np.searchsorted(part, np.arange(len(parts)), side="right")
    records["form"], records["draped"], records["g"] = AREA_SOURCE, not areas.absolute, FROM_THE_GROUND
    records["hatching"] = np.where(is_uneven(parts, land.terrain), _ON_UNEVEN_GROUND, 1.0)
    return records, features[k], sides
