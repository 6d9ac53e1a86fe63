"""What is buried, floats, or lacks the bridge that it seems to be on."""

import numpy as np
import shapely

from noisemap.geometry.obstacles import only, planes_of
from noisemap.geometry.sources import AREA_SOURCE
from noisemap.inputs.layers.courses import Course
from noisemap.inputs.layers.obstacles import Barriers
from noisemap.inputs.scene import Scene
from noisemap.site.buildings import UNDERGROUND
from noisemap.site.decks import beside_bridges
from noisemap.site.land import Land
from noisemap.site.lines import height_range, lengths_of, probes_along, segments_in, with_altitudes
from noisemap.site.sources import SourceSet

_ALOFT = 2.0  # m above the ground
_STEEPEST = {"road": (25.0, 10.0), "rail": (10.0, 20.0)}  # %, over so many metres
_STEP = 2.5  # m
_HIGH_WALL = 10.0  # m, and twice what it is at both ends
_AT_THE_EDGE, _ALONG = 3.0, 10.0  # m beside a deck within which a wall seems to be its parapet, if for so many metres
_HALF_DECK = 7.0  # m, of a bridge that has no width
_COVERED = 5.0  # m of a line


def check_heights(scene: Scene, land: Land, sources: list[SourceSet]) -> None:
    for course in scene.courses:
        _doubt_course(course, land, scene.frame.origin)
    if scene.barriers:
        _doubt_barriers(scene.barriers, land)
    for one in sources:
        _doubt_undersides(one, land)


def _doubt_course(course: Course, land: Land, origin: np.ndarray) -> None:
    surface, layer = course.geometry, course.geometry.layer
    laid = land.courses[layer.heading]
    lines, absolute = (
        np.where(shapely.is_missing(laid), surface.shapes, laid),
        ~shapely.is_missing(laid) | surface.absolute,
    )
    vertices, feature = shapely.get_coordinates(lines, include_z=True, return_index=True)
    aloft = layer.select(feature[vertices[:, 2] > _ALOFT])
    aloft[absolute] = height_range(lines[absolute], land.terrain)[1] > _ALOFT
    floating = aloft & ~course.bridge & ~course.tunnel & ~course.earthwork
    probes, own = probes_along(with_altitudes(lines[floating], absolute[floating], land.terrain), _STEP)
    roof = land.roofs.surface(probes[:, :2], land.roofs.building_under(probes[:, :2]))
    in_the_air = probes[:, 2] > np.maximum(roof, land.terrain.altitude(probes)) + _ALOFT
    on_buildings = np.setdiff1d(own[np.isfinite(roof)], own[in_the_air])
    layer.warn(
        floating & ~layer.select(np.flatnonzero(floating)[on_buildings]), None,
        f"floats more than {_ALOFT:g} m above the ground, wholly or in part, with nothing beneath it that screens. "
        'Give it a "width", and either "bridge" for a deck or "earthwork" for an embankment',
    )  # fmt: skip
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    surveyed = shapely.STRtree(land.surveyed).query(middles, predicate="intersects")[0]
    layer.warn(
        aloft & course.bridge & (course.width == 0) & ~layer.select(surveyed), "width",
        "not given, so the bridge has no deck. Levels below it may be over 10 dB too high, and behind a wall on it, "
        "for want of hard ground, 2 dB too low",
    )  # fmt: skip
    if not land.terrain.is_level or surface.absolute:
        _doubt_gradients(course, lines, absolute, land, origin)


def _doubt_gradients(course: Course, lines: np.ndarray, absolute: np.ndarray, land: Land, origin: np.ndarray) -> None:
    layer, (steepest, base) = course.geometry.layer, _STEEPEST[course.geometry.layer.kind]
    parts, feature = shapely.get_parts(only(lines, ~course.tunnel), return_index=True)
    vertices, part = shapely.get_coordinates(shapely.segmentize(parts, _STEP), include_z=True, return_index=True)
    if len(vertices) == 0:
        return
    ground = land.terrain.altitude(vertices)
    z = np.where(absolute[feature[part]], np.maximum(vertices[:, 2], ground), ground + vertices[:, 2])
    stations = np.r_[0.0, np.cumsum(np.hypot(*np.diff(vertices[:, :2], axis=0).T) + 1e-6)]
    onward = np.minimum(stations + base, stations[np.searchsorted(part, part, side="right") - 1])
    gradient = 100.0 * abs(np.interp(onward, stations, z) - z) / base
    steep = layer.select(feature[part[gradient > steepest]])
    if steep.any():
        worst = np.where(feature[part] == steep.argmax(), gradient, 0.0).argmax()
        x, y = vertices[worst, :2] + origin
        layer.warn(
            steep, None,
            f"has a gradient of {gradient[worst]:.0f} % near {x:.0f}, {y:.0f}, which no "
            f'{"road" if layer.kind == "road" else "railway"} has. Where it crosses a dip, split it and set "bridge"; '
            'under a hill, "tunnel"; else check it against the terrain',
        )  # fmt: skip


def _doubt_barriers(barriers: Barriers, land: Land) -> None:
    layer, placed = barriers.tops.layer, land.obstacles.drawn
    tops, standing = with_altitudes(placed.barriers, placed.absolute, land.terrain), shapely.is_missing(placed.feet)
    least, most = height_range(tops, land.terrain)
    layer.warn(least < -UNDERGROUND, None, "its top is under the ground, wholly or in part, and screens nothing there")

    probes, own = probes_along(tops, 1.0)
    inside = np.bincount(own, land.is_indoors(probes), len(layer)) / np.maximum(np.bincount(own, None, len(layer)), 1)
    remedy = 'on a roof, give "above_roof" instead'
    layer.warn(inside == 1, "height", f"lies wholly inside a building and screens nothing; {remedy}")
    layer.warn((inside > 0.25) & (inside < 1), "height", f"lies in good part inside a building; {remedy}")

    unasked = standing & ~barriers.on_roof & ~layer.is_filled("bridge")
    parapet = unasked & _runs_along_a_bridge(tops, land)
    layer.warn(
        parapet, "bridge",
        'not given, but it runs along a bridge, and stands on the ground below. Set it to "yes" for a wall on the deck',
    )  # fmt: skip
    ends = shapely.get_parts(placed.barriers)[np.cumsum(np.r_[0, shapely.get_num_geometries(placed.barriers)])[:-1]]
    ends = np.stack([shapely.get_coordinates(shapely.get_point(ends, k), include_z=True) for k in (0, -1)], axis=1)
    at_ends = (ends[:, :, 2] - land.terrain.altitude(ends)).max(axis=1)
    layer.warn(
        unasked & ~parapet & placed.absolute & (most > np.maximum(_HIGH_WALL, 2 * at_ends)), None,
        f"its top is over {_HIGH_WALL:g} m above the ground in places, and it is closed down to the ground. If it is "
        'on a bridge, set "bridge" or "min_height"',
    )  # fmt: skip


def _runs_along_a_bridge(tops: np.ndarray, land: Land) -> np.ndarray:
    segments, owner = segments_in(tops)
    pieces, segment, axis, _ = beside_bridges(segments, land.bridges)
    pieces, owner, axis = pieces[axis >= 0], owner[segment][axis >= 0], axis[axis >= 0]
    probes, piece = probes_along(shapely.linestrings(pieces), 1.0)
    axes, width = shapely.linestrings(land.bridges.segments[axis[piece]]), land.bridges.width[axis[piece]]
    spots = shapely.points(probes[:, :2])
    deck = shapely.get_z(shapely.line_interpolate_point(axes, shapely.line_locate_point(axes, spots)))
    near = shapely.dwithin(axes, spots, np.where(width > 0, width / 2, _HALF_DECK) + _AT_THE_EDGE)
    share = (lengths_of(pieces) / np.maximum(np.bincount(piece, None, len(pieces)), 1))[piece]
    below = near & (deck > land.terrain.altitude(probes) + _ALOFT)
    return np.asarray(np.bincount(owner[piece], share * below, len(tops)) > _ALONG)


def _doubt_undersides(sources: SourceSet, land: Land) -> None:
    obstacles, records = land.obstacles, sources.records
    raised = np.isfinite(obstacles.undersides)
    if not raised.any() and len(obstacles.decks.tops) == 0:
        return
    planes = planes_of(obstacles.decks.tops) - obstacles.decks.depths[:, None] * [0, 0, 1]
    planes = np.vstack([obstacles.undersides[raised, None] * [0, 0, 1], planes])
    length = np.hypot(records["dx"], records["dy"])
    counts = np.ceil(length / _STEP).clip(min=1).astype(int)
    record = np.repeat(np.arange(len(records)), counts)
    share = (np.arange(len(record)) - (np.cumsum(counts) - counts)[record] + 0.5) / counts[record]
    x, y, z, height = (
        records[start][record] + records[change][record] * share
        for start, change in (("x", "dx"), ("y", "dy"), ("z", "dz"), ("height", "climb"))
    )
    z = np.where(records["draped"][record], land.terrain.altitude(np.column_stack([x, y])) + height, z)
    tree = shapely.STRtree(np.r_[obstacles.footprints[raised], obstacles.decks.tops])
    probe, body = tree.query(shapely.points(x, y), predicate="intersects")
    probe = np.unique(probe[z[probe] < planes[body, 0] * x[probe] + planes[body, 1] * y[probe] + planes[body, 2]])
    whole = (length == 0) | (records["form"] == AREA_SOURCE)
    amount = np.where(whole, _COVERED, length / counts)[record[probe]]
    covered = np.bincount(sources.features[record[probe]], amount, len(sources.layer)) >= _COVERED
    sources.layer.warn(
        covered, None,
        "lies beneath a deck or roof, whose underside reflects nothing here. A hard one makes it louder nearby",
    )  # fmt: skip
