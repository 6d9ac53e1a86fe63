"""Covering whatever has changed with a few rectangles."""

import numpy as np
import shapely

from noisemap.geometry.patches import NO_PATCHES, PATCH
from noisemap.geometry.triangulation import as_complex, segments_of

_MOST = 32  # each beam is tested against all of them
_STRAIGHT, _MARGIN, _HAIR = 1.0, 0.5, 0.005  # m
_FIRST_SQUARE = 16.0  # m, in which parts are taken together


def cover(shapes: np.ndarray) -> np.ndarray:
    """Return PATCH records."""
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shapes)))
    parts = parts[~shapely.is_empty(parts)]
    if len(parts) == 0:
        return NO_PATCHES
    is_line = shapely.get_dimensions(parts) == 1
    lines = shapely.simplify(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[is_line]))), _STRAIGHT)
    parts = np.r_[
        shapely.linestrings(segments_of(lines)[0]),
        parts[~is_line],
        shapely.centroid(parts[is_line & (shapely.length(parts) == 0)]),
    ]
    boxes, group, side = shapely.bounds(parts), np.arange(len(parts)), _FIRST_SQUARE
    while group.max() >= _MOST:
        squares = np.floor((boxes[:, :2] + boxes[:, 2:]) / (2 * side))
        group, side = np.unique(squares, axis=0, return_inverse=True)[1].ravel(), side * 1.5
    points, part = shapely.get_coordinates(parts, return_index=True)
    order = np.argsort(group[part], kind="stable")
    hulls = shapely.convex_hull(shapely.multipoints(points[order], indices=group[part][order]))
    grown = shapely.buffer(hulls, _STRAIGHT + _MARGIN, cap_style="square", join_style="mitre")
    corners = shapely.get_coordinates(shapely.orient_polygons(shapely.oriented_envelope(grown))).reshape(-1, 5, 2)
    patches = np.zeros(len(corners), PATCH)
    patches["x"], patches["y"] = corners[:, :4, 0], corners[:, :4, 1]
    return patches


def strips_along(line: shapely.Geometry) -> np.ndarray:
    """Return PATCH records that a path touches only where it crosses the line, or is reflected there."""
    start, end = as_complex(segments_of(shapely.get_parts(line))[0]).T
    aside = 1j * _HAIR * (end - start) / abs(end - start)
    corners = np.column_stack([start - aside, end - aside, end + aside, start + aside])
    patches = np.zeros(len(corners), PATCH)
    patches["x"], patches["y"] = corners.real, corners.imag
    return patches


def outlines_of(patches: np.ndarray) -> np.ndarray:
    return np.asarray(shapely.polygons(np.stack([patches["x"], patches["y"]], axis=2)))


def distance_to(patches: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return how far places (n, 2 or 3) are from the nearest patch in plan; 0 within one."""
    nearest, spots = np.full(len(places), np.inf), places[:, 0] + 1j * places[:, 1]
    for corners in patches["x"] + 1j * patches["y"]:
        along = corners[1] - corners[0]
        turned = (spots - corners.mean()) * abs(along) / along
        beyond = abs(turned.real) - abs(along) / 2, abs(turned.imag) - abs(corners[2] - corners[1]) / 2
        nearest = np.minimum(nearest, np.hypot(*np.maximum(beyond, 0.0)))
    return nearest
