"""Planned earthworks: berms, and the embankments and cuttings of roads and railways."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import only
from noisemap.geometry.terrain import Terrain, build_terrain
from noisemap.geometry.triangulation import as_complex, segments_of
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.courses import Course
from noisemap.inputs.scene import Scene
from noisemap.site.lines import height_range, probes_along, with_altitudes
from noisemap.site.memory import remembered

_STATION = 5.0  # m between the places at which a slope is followed to its foot
_STEP, _WIDEST = 0.5, 100.0  # m, of that search
_STEEPEST = 0.05  # m that any slope is wide, and any top
_MOVED = 0.2  # m
_FAN = np.radians(22.5)  # between the slopes round a corner


class _Earthwork(NamedTuple):
    axis: shapely.LineString  # with altitudes
    width: float
    side_slope: float
    cuts: bool  # it also goes below the ground
    layer: Layer
    feature: int


class _Shape(NamedTuple):
    region: shapely.Geometry  # with the slopes
    edges: np.ndarray  # (n, 2, 3), of the top
    meets_ground: bool


def build_earthworks(scene: Scene, terrain: Terrain) -> tuple[Terrain, dict[str, np.ndarray]]:
    """Return the terrain with them, and by heading the lines that have made one, with altitudes; None for others.

    Heights count from the ground as it was. Where earthworks overlap, the later one counts, and roads come last.
    """
    works, laid = [], {}
    if berms := scene.berms:
        layer, crests = berms.crests.layer, with_altitudes(berms.crests.shapes, berms.crests.absolute, terrain)
        least, most = height_range(crests, terrain)
        layer.warn((least < -0.1) | (most < 0.01), None, "its crest is not above the ground, wholly or in part")
        works += _works(layer, crests, berms.width, berms.side_slope, False)
    for course in scene.courses:
        layer, lines = course.geometry.layer, np.full(len(course.bridge), None, object)
        own = course.geometry.shapes[course.earthwork]
        lines[course.earthwork] = with_altitudes(own, course.geometry.absolute, terrain)
        works += _works(layer, lines, course.width, course.side_slope, True)
        laid[layer.heading] = lines
    if works and len(terrain.triangles) == 0:
        frame = shapely.get_coordinates(shapely.box(*scene.bounds).buffer(3 * _WIDEST, join_style="mitre"))[:4]
        terrain = build_terrain(np.column_stack([frame, np.zeros(4)]), np.empty((0, 2, 3)), _WIDEST)
    built = _built(works, terrain, scene)
    for course in scene.courses if works else ():
        _doubt_moved(course, terrain, built)
    return built, laid


def _doubt_moved(course: Course, before: Terrain, after: Terrain) -> None:
    surface = course.geometry
    draped = ~(course.earthwork | course.bridge | course.tunnel | surface.absolute)
    probes, own = probes_along(only(surface.shapes, draped), 1.0)
    moved = abs(after.altitude(probes) - before.altitude(probes)) > _MOVED
    surface.layer.warn(
        surface.layer.select(own[moved]), None,
        "runs over a planned earthwork or its slope, and is lifted or lowered with the ground there. Move one of "
        'them, or give it "earthwork" and a "width" to keep it as it is',
    )  # fmt: skip


def _works(layer: Layer, lines: np.ndarray, width: np.ndarray, slope: np.ndarray, cuts: bool) -> list[_Earthwork]:
    parts, feature = shapely.get_parts(lines, return_index=True)
    return [
        _Earthwork(part, width[k], slope[k], cuts, layer, k)
        for part, k in zip(parts, feature, strict=True)
        if part.length > _STEEPEST
    ]


def _build(works: list[_Earthwork], terrain: Terrain) -> tuple[Terrain, list[shapely.Geometry], np.ndarray]:
    """Return the terrain, the regions, and a mask of the works whose slopes do not meet the ground.

    All that do not overlap are built at once, as each round triangulates the terrain anew.
    """
    regions, endless, numbers = [], np.zeros(len(works), bool), np.arange(len(works))
    while works:
        shapes = [_shape_of(work, terrain) for work in works]
        areas = np.array([shape.region for shape in shapes], object)
        later, earlier = shapely.STRtree(areas).query(areas, predicate="dwithin", distance=_STEEPEST)
        waits = np.zeros(len(works), bool)
        for one, other in sorted(zip(later.tolist(), earlier.tolist(), strict=True)):
            first_of_its_kind = not waits[other] or works[one].cuts != works[other].cuts
            waits[one] |= other < one and first_of_its_kind
        ready = np.flatnonzero(~waits)
        edges = np.vstack([shapes[k].edges for k in ready])
        terrain = terrain.replaced(shapely.union_all(areas[ready]), edges, np.empty((0, 3)))
        regions += list(areas[ready])
        endless[numbers[ready]] = [not shapes[k].meets_ground for k in ready]
        works, numbers = [works[k] for k in np.flatnonzero(waits)], numbers[waits]
    return terrain, regions, endless


def _built(works: list[_Earthwork], ground: Terrain, scene: Scene) -> Terrain:
    axes = np.array([work.axis for work in works], object)
    inputs = ground, axes, np.array([(work.width, work.side_slope, work.cuts) for work in works])
    terrain, regions, is_endless = remembered("earthworks", inputs, lambda: _build(works, ground))
    endless = [works[k] for k in np.flatnonzero(is_endless)]
    for layer in {id(work.layer): work.layer for work in endless}.values():
        own = layer.select(np.array([work.feature for work in endless if work.layer is layer]))
        layer.warn(
            own, None, f"its slope has not met the ground after {_WIDEST:g} m, and ends there; check its heights"
        )
    if regions and scene.buildings:
        layer = scene.buildings.layer
        inner = shapely.buffer(regions, -0.5)
        on_slope = layer.select(shapely.STRtree(layer.shapes).query(inner, predicate="intersects")[1])
        layer.warn(on_slope, None, "stands on a planned earthwork, which has moved the ground under it")
    return terrain


def _shape_of(work: _Earthwork, terrain: Terrain) -> _Shape:
    top = work.axis.buffer(max(work.width, _STEEPEST) / 2, cap_style="flat", quad_segs=4)
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapely.segmentize(top, _STATION))))
    parts, edges, meets = [top], [], True
    for ring in rings:
        sides = segments_of(np.array([ring]))[0]
        places = sides[:, 0]
        beside = shapely.line_interpolate_point(work.axis, shapely.line_locate_point(work.axis, shapely.points(places)))
        z = shapely.get_z(beside) if work.cuts else np.maximum(shapely.get_z(beside), terrain.altitude(places))
        corners = np.column_stack([places, z])
        edges.append(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))

        corner, outward = _fall_lines(as_complex(sides))
        starts = as_complex(places)[corner]
        widths = _widths_of_slopes(starts, outward, z[corner], work.side_slope, terrain)
        meets &= bool((widths < _WIDEST).all())
        ends = np.column_stack([starts, starts + outward * widths])
        ends = np.hstack([ends, np.roll(ends, -1, axis=0)])
        parts += list(shapely.convex_hull(shapely.multipoints(np.stack([ends.real, ends.imag], axis=2))))
    region = shapely.union_all([one for one in parts if one.area > 0], grid_size=1e-4)
    return _Shape(region.buffer(1e-3, join_style="mitre").simplify(5e-4), np.vstack(edges), meets)


def _fall_lines(sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of a ring at which slopes start, and their directions: a fan at each that juts out."""
    normals = -1j * np.diff(sides)[:, 0] / abs(np.diff(sides)[:, 0])
    turn = np.angle(normals / np.roll(normals, 1))
    counts = np.where(turn > _FAN / 2, np.ceil(turn / _FAN - 1e-6) + 1, 1).astype(int)
    corner = np.repeat(np.arange(len(sides)), counts)
    step = np.arange(len(corner)) - (np.cumsum(counts) - counts)[corner]
    back = np.where(counts[corner] > 1, 1 - step / np.maximum(counts[corner] - 1, 1), 0.5)
    return corner, normals[corner] * np.exp(-1j * turn[corner] * back)


def _widths_of_slopes(
    starts: np.ndarray, outward: np.ndarray, z: np.ndarray, side_slope: float, terrain: Terrain
) -> np.ndarray:
    """Return how far each slope runs, down or up, until it meets the ground."""
    steps = np.arange(0.0, _WIDEST + _STEP, _STEP)
    places = starts[:, None] + outward[:, None] * steps
    above = z[:, None] - terrain.altitude(np.stack([places.real, places.imag], axis=2))
    left = above * np.sign(above[:, :1]) - steps / side_slope  # of the height that is still to be overcome
    k, rows = np.maximum((left <= 0).argmax(axis=1), 1), np.arange(len(left))
    share = left[rows, k - 1] / np.maximum(left[rows, k - 1] - left[rows, k], 1e-12)
    widths = np.where((left <= 0).any(axis=1), steps[k - 1] + _STEP * share.clip(0, 1), _WIDEST)
    return np.asarray(widths.clip(min=_STEEPEST))
