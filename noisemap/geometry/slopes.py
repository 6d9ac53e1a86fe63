"""Replacing an upright or sloping area by level lines."""

from itertools import pairwise

import numpy as np
import shapely

from noisemap.geometry.obstacles import outline_segments
from noisemap.geometry.panels import flatten, plane_of
from noisemap.geometry.sources import GAUSS

_SLICE, _MOST_SLICES = 1.0, 24  # m, each with two lines; a larger area gets wider ones


def slices(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where the lines lie between ascending edges, and the width that each stands for."""
    widest = min(max(_SLICE, np.ptp(edges) / _MOST_SLICES), np.ptp(edges) / 2)
    parts = [np.linspace(a, b, int(np.ceil((b - a) / widest - 1e-6)) + 1)[1:] for a, b in pairwise(edges)]
    cuts = np.concatenate([edges[:1], *parts])
    widths = np.diff(cuts)
    return (cuts[:-1, None] + widths[:, None] * [0.5 - GAUSS, 0.5 + GAUSS]).ravel(), np.repeat(widths / 2, 2)


def level_lines(polygon: shapely.Polygon) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the segments (n, 2, 3) of a plane 3D polygon, the width of each, and how far it is from being plane."""
    origin, axes, misfit = plane_of(polygon)
    along = np.cross([0.0, 0.0, 1.0], axes[2])
    if np.linalg.norm(along) < 1e-9:
        along = axes[0]
    # Its direction comes from the outline, not from the sign that the fit happens to give the normal.
    sides = np.diff(shapely.get_coordinates(polygon, include_z=True), axis=0) @ along
    along *= np.sign(sides[np.argmax(abs(sides) > 0.5 * abs(sides).max())]) / np.linalg.norm(along)
    up = np.cross(axes[2], along)
    axes = np.array([along, up if up[2] >= 0 else -up, axes[2]])
    (x0, y0), (x1, y1) = outline_segments(np.array([flatten(polygon, origin, axes)]))[0].transpose(1, 2, 0)
    segments, widths = [], []
    for y, width in zip(*slices(np.unique(y0.round(4))), strict=True):
        across = (y0 > y) != (y1 > y)
        ends = np.sort(x0[across] + (x1 - x0)[across] * (y - y0[across]) / (y1 - y0)[across]).reshape(-1, 2)
        segments.append(origin + ends[..., None] * axes[0] + y * axes[1])
        widths += [width] * len(ends)
    return np.concatenate(segments), np.array(widths), misfit
