"""Which paths touch some convex patches of the plan, so that an update need trace no others.

A path touches a patch if, for one of its legs, the line from that beam's apex to the leg's end meets it. That takes in
a few paths that only do so behind a mirror. It depends on the path alone, and so picks the same ones in two variants.
"""

import numpy as np

from noisemap.geometry.beams import bearing_of
from noisemap.geometry.jit import Record, compiled, inlined, record

PATCH = record(x=("f8", 4), y=("f8", 4))  # corners, anticlockwise
NO_PATCHES = np.zeros(0, PATCH)
_SLIVER = 1e-9  # of a line

Line = tuple[float, float, float, float]  # x, y, dx, dy


@inlined
def _ahead(patch: Record, beam: Record, k: int) -> float:
    return float((patch.x[k] - beam.x) * beam.fx + (patch.y[k] - beam.y) * beam.fy)


@inlined
def _is_ahead(patch: Record, beam: Record) -> bool:
    farthest = max(_ahead(patch, beam, 0), _ahead(patch, beam, 1), _ahead(patch, beam, 2), _ahead(patch, beam, 3))
    return bool(farthest > beam.near)


@inlined
def _left_of(side: Line, line: Line, start: float, end: float) -> tuple[float, float]:
    inside = side[2] * (line[1] - side[1]) - side[3] * (line[0] - side[0])
    rate = side[2] * line[3] - side[3] * line[2]
    if rate > 0.0:
        return max(start, -inside / rate), end
    if rate < 0.0:
        return start, min(end, -inside / rate)
    return start, (end if inside >= 0.0 else -1.0)


@inlined
def _side(patch: Record, k: int) -> Line:
    return patch.x[k], patch.y[k], patch.x[(k + 1) & 3] - patch.x[k], patch.y[(k + 1) & 3] - patch.y[k]


@inlined
def _faces(side: Line, beam: Record) -> bool:
    return bool(side[2] * (beam.y - side[1]) < side[3] * (beam.x - side[0]))


@compiled
def _shadow(patch: Record, beam: Record, line: Line) -> tuple[float, float]:
    """Return the shares of a line between which it lies in or behind a patch, as seen from the apex."""
    start, end = 0.0, 1.0
    for k in range(4):
        side = _side(patch, k)
        faces = _faces(side, beam)
        if faces:
            start, end = _left_of(side, line, start, end)
        if faces != _faces(_side(patch, (k + 3) & 3), beam):  # a ray grazes this corner
            way = -1.0 if faces else 1.0
            start, end = _left_of(
                (beam.x, beam.y, way * (side[0] - beam.x), way * (side[1] - beam.y)), line, start, end
            )
    return start, end


@compiled
def next_passage(patches: np.ndarray, beam: Record, line: Line, start: float, end: float) -> tuple[float, bool]:
    """Follow a line in a beam from `start` while its paths touch a patch, or do not; return how far, and which."""
    if beam.touches:
        return end, True
    touched, clear = start, end
    for patch in patches:
        if _is_ahead(patch, beam):
            low, high = _shadow(patch, beam, line)
            if low <= start + _SLIVER < high:
                touched = max(touched, high)
            elif start < low < high:
                clear = min(clear, low)
    return (min(touched, end), True) if touched > start else (clear, False)


@compiled
def narrow_to(patches: np.ndarray, beam: Record, reach: float) -> bool:
    """Narrow a beam to the bearings at which its paths may touch a patch; return whether any is left."""
    if beam.touches:
        return True
    low, high = beam.high, beam.low
    for patch in patches:
        x, y = patch.x[0] - beam.x, patch.y[0] - beam.y
        across = abs(patch.x[2] - patch.x[0]) + abs(patch.y[2] - patch.y[0])
        if not _is_ahead(patch, beam) or x * x + y * y > (reach + across) ** 2:
            continue
        least, most = 1.0, -1.0
        for k in range(4):
            px, py, dx, dy = _side(patch, k)
            one, other = _ahead(patch, beam, k), _ahead(patch, beam, (k + 1) & 3)
            if one > 0.0:
                bearing = bearing_of(beam, px, py)
                least, most = min(least, bearing), max(most, bearing)
            if (one > 0.0) != (other > 0.0):  # the side passes the apex
                t = one / (one - other)
                is_left = (py + t * dy - beam.y) * beam.fx > (px + t * dx - beam.x) * beam.fy
                least, most = (least, 1.0) if is_left else (-1.0, most)
        if least < beam.high and most > beam.low:
            low, high = min(low, least), max(high, most)
    if low >= high:
        return False
    beam.low, beam.high = max(beam.low, low), min(beam.high, high)
    return True
