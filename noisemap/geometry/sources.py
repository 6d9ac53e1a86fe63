"""Sources as geometry sees them, and hatching an area with lines."""

import math

import numpy as np

from noisemap.geometry.box_tree import sort
from noisemap.geometry.jit import FULL, Record, compiled, inlined, record

POINT_SOURCE, LINE_SOURCE, AREA_SOURCE = 0, 1, 2

SOURCE = record(
    x="f8",  # a point, the start of a straight line, or a point within an area
    y="f8",
    z="f8",  # altitude there
    dx="f8",  # to the end of a line
    dy="f8",
    dz="f8",
    height="f8",  # above the ground; if not `draped`, the least that is kept to
    climb="f8",  # of that height, to the end of a line
    length="f8",  # of a line
    g="f8",  # of the ground under it; negative: whatever is there
    azimuth="f8",  # rad clockwise from north, that its pattern faces
    tilt="f8",  # rad upward
    firing="f8",  # the azimuth of its ceiling
    above_rail="f4",  # of a railway's lower source; else 0
    hatching="f4",  # of an area: a factor on the width of its slices
    pattern="i4",  # of directivity, or -1
    ceiling="i4",  # that it is under, or -1
    through="i4",  # then the patterns of what goes on, and next of what comes back
    first_side="i4",  # an area's sides, in the array of all sides
    last_side="i4",
    power="i4",  # row in the table of sound power
    feature="i4",  # the user's feature that it is part of
    form="i2",
    has_wall="i2",  # its power includes the reflection from a wall that it is on
    in_yard="i2",  # a railway's source that has no directivity, and a screening of its own
    draped="i2",  # it follows the ground, so z and dz are only a guide
)
SIDE = record(x0="f8", y0="f8", x1="f8", y1="f8")
STRIP = record(x="f8", y="f8", dx="f8", dy="f8", width="f8")

GAUSS = 0.5 / math.sqrt(3.0)  # two lines this far from the middle of a slice integrate a cubic exactly


def new_sources(count: int) -> np.ndarray:
    sources = np.zeros(count, SOURCE)
    sources["pattern"] = sources["ceiling"] = -1
    sources["hatching"] = 1.0
    return sources


@inlined
def _distance_to(side: Record, x: float, y: float) -> float:
    dx, dy = side.x1 - side.x0, side.y1 - side.y0
    t = min(max(((x - side.x0) * dx + (y - side.y0) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return math.sqrt((side.x0 + t * dx - x) ** 2 + (side.y0 + t * dy - y) ** 2)


@compiled
def encloses(sides: np.ndarray, x: float, y: float) -> bool:
    inside = False
    for side in sides:
        if (side.y0 > y) != (side.y1 > y) and x < side.x0 + (side.x1 - side.x0) * (y - side.y0) / (side.y1 - side.y0):
            inside = not inside
    return inside


@compiled
def hatch(
    sides: np.ndarray, frame: tuple[float, float, float, float], gap: float, fineness: float,
    crossings: np.ndarray, strips: np.ndarray,
) -> int:  # fmt: skip
    """Replace an area by lines square to the view, which shadow edges then cut exactly; return their count.

    frame : the eye (x, y) and the direction of view, of length 1
    gap : how far the eye is above or below the area [m], above 0
    fineness : the widest slice, as a share both of its distance and of the area's depth
    """
    x, y, ux, uy = frame
    nearest, farthest, rim, inside = math.inf, -math.inf, math.inf, encloses(sides, x, y)
    for k in range(len(sides)):
        side = sides[k]
        depth = (side.x0 - x) * ux + (side.y0 - y) * uy
        nearest, farthest, rim = min(nearest, depth), max(farthest, depth), min(rim, _distance_to(side, x, y))
    count, start = 0, nearest
    while start < farthest - 1e-6:
        distance = math.sqrt(max(abs(start), 0.0 if inside else rim) ** 2 + gap * gap)
        end = start + fineness * min(2.0 * distance, farthest - nearest)
        for k in range(len(sides)):  # a slice ends at every corner, so that its area is exact
            depth = (sides[k].x0 - x) * ux + (sides[k].y0 - y) * uy
            if start + 1e-6 < depth < end:
                end = depth
        for share in (0.5 - GAUSS, 0.5 + GAUSS):
            depth, found = start + (end - start) * share, 0
            for k in range(len(sides)):
                side = sides[k]
                a, b = (side.x0 - x) * ux + (side.y0 - y) * uy, (side.x1 - x) * ux + (side.y1 - y) * uy
                if (a > depth) != (b > depth):
                    t = (depth - a) / (b - a)
                    px, py = side.x0 + (side.x1 - side.x0) * t, side.y0 + (side.y1 - side.y0) * t
                    crossings[found] = (py - y) * ux - (px - x) * uy
                    found += 1
            if count + found > len(strips):
                return FULL
            sort(crossings, found)
            for k in range(0, found - 1, 2):
                strip, length = strips[count], crossings[k + 1] - crossings[k]
                strip.x, strip.y = x + depth * ux - crossings[k] * uy, y + depth * uy + crossings[k] * ux
                strip.dx, strip.dy, strip.width = -length * uy, length * ux, (end - start) / 2.0
                count += 1
        start = end
    return count
