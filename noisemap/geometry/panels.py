"""Free plane surfaces of any tilt, which reflect on both sides and screen nothing."""

import numpy as np
import shapely

from noisemap.geometry.jit import Record, compiled, inlined, record
from noisemap.geometry.obstacles import outline_segments
from noisemap.geometry.sources import SIDE, encloses

_VECTOR = ("f8", 3)
PANEL = record(
    centre=_VECTOR,  # of the narrowest rectangle round it
    along=_VECTOR,  # that rectangle's axes and its normal, of length 1
    across=_VECTOR,
    normal=_VECTOR,
    length="f8",
    width="f8",
    first_side="i8",  # its outline, in those axes
    last_side="i8",
)
Vector = tuple[float, float, float]


def plane_of(polygon: shapely.Polygon) -> tuple[np.ndarray, np.ndarray, float]:
    """Return a point of the plane that fits a 3D polygon best, its axes and normal as rows, and the largest misfit."""
    points = shapely.get_coordinates(polygon, include_z=True)
    centre = points.mean(axis=0)
    axes = np.linalg.svd(points - centre, full_matrices=False)[2]
    return centre, axes, float(abs((points - centre) @ axes[2]).max())


def flatten(polygon: shapely.Polygon, origin: np.ndarray, axes: np.ndarray) -> shapely.Geometry:
    """Return a 3D polygon in the coordinates of its plane."""
    return shapely.force_2d(shapely.transform(polygon, lambda points: (points - origin) @ axes.T, include_z=True))


def build_panels(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the PANEL records of 3D polygons, and their SIDE records."""
    panels, outlines = np.zeros(len(polygons), PANEL), [np.empty((0, 2, 2))]
    for panel, polygon in zip(panels, polygons, strict=True):
        origin, axes, _ = plane_of(polygon)
        box = shapely.get_coordinates(shapely.oriented_envelope(flatten(polygon, origin, axes)))[:4] @ axes[:2] + origin
        across, along = sorted((box[1] - box[0], box[2] - box[1]), key=np.linalg.norm)
        panel["centre"], panel["length"], panel["width"] = (
            box.mean(axis=0),
            np.linalg.norm(along),
            np.linalg.norm(across),
        )
        axes = np.array([along / panel["length"], across / panel["width"], axes[2]])
        panel["along"], panel["across"], panel["normal"] = axes
        panel["first_side"] = sum(map(len, outlines))
        outlines.append(outline_segments(np.array([flatten(polygon, panel["centre"], axes)]))[0])
        panel["last_side"] = sum(map(len, outlines))
    return panels, np.ascontiguousarray(np.vstack(outlines)).reshape(-1).view(SIDE)


@inlined
def _dot(axis: np.ndarray, vector: Vector) -> float:
    return axis[0] * vector[0] + axis[1] * vector[1] + axis[2] * vector[2]


@inlined
def _in_axes(panel: Record, vector: Vector) -> Vector:
    return _dot(panel.along, vector), _dot(panel.across, vector), _dot(panel.normal, vector)


@compiled
def seen_from_panel(panel: Record, point: Vector) -> Vector:
    """Return a point in the panel's axes; the third is its distance from the plane."""
    return _in_axes(panel, (point[0] - panel.centre[0], point[1] - panel.centre[1], point[2] - panel.centre[2]))


@compiled
def image_in(panel: Record, point: Vector) -> Vector:
    twice = 2.0 * seen_from_panel(panel, point)[2]
    return point[0] - twice * panel.normal[0], point[1] - twice * panel.normal[1], point[2] - twice * panel.normal[2]


@compiled
def strike(panel: Record, sides: np.ndarray, source: Vector, receiver: Vector) -> tuple[bool, Vector]:
    """Return whether the panel mirrors the source to the receiver, and at which point."""
    s, r = seen_from_panel(panel, source), seen_from_panel(panel, receiver)
    if s[2] * r[2] <= 1e-8:
        return False, source
    share, image = s[2] / (s[2] + r[2]), image_in(panel, receiver)
    point = (
        source[0] + (image[0] - source[0]) * share,
        source[1] + (image[1] - source[1]) * share,
        source[2] + (image[2] - source[2]) * share,
    )
    outline = sides[panel.first_side : panel.last_side]
    return encloses(outline, s[0] + (r[0] - s[0]) * share, s[1] + (r[1] - s[1]) * share), point


@compiled
def clip_to_view(panel: Record, receiver: Vector, start: Vector, step: Vector) -> tuple[float, float]:
    """Return between which shares of its length a line shows in the rectangle round the panel, as in a mirror."""
    eye, point, move = seen_from_panel(panel, receiver), seen_from_panel(panel, start), _in_axes(panel, step)
    sign = 1.0 if eye[2] > 0.0 else -1.0
    depth, low, high = abs(eye[2]), 0.0, 1.0
    for k in range(4):
        axis, turn = k // 2, 1.0 - 2.0 * (k % 2)
        half = (panel.length if axis == 0 else panel.width) / 2.0
        # The mirror point is the mean of the two, each weighted by the other's distance from the plane.
        inside = (half - turn * point[axis]) * depth + (half - turn * eye[axis]) * sign * point[2]
        rate = -turn * move[axis] * depth + (half - turn * eye[axis]) * sign * move[2]
        if rate > 0.0:
            low = max(low, -inside / rate)
        elif rate < 0.0:
            high = min(high, -inside / rate)
        elif inside < 0.0:
            return 0.0, 0.0
    return low, high
