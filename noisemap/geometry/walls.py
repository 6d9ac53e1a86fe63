"""The upright faces of the mesh, joined to whole walls: what reflects, and what lateral paths go round."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.jit import Record, inlined, record
from noisemap.geometry.obstacles import ON_WALL, Obstacles, outline_segments
from noisemap.geometry.triangulation import NO_TOP, SNAP_NOISE, as_complex, fraction_along, ground_altitude

_SMOOTH = np.radians(20.0)  # walls that meet at less than this angle are one surface
_SHORTEST = 1e-4  # m

# One side of an obstacle; it faces to the right of its direction. A barrier has two.
WALL = record(
    x="f8",
    y="f8",
    ux="f8",  # direction, of length 1
    uy="f8",
    length="f8",
    top="f8",  # altitude at the start
    rise="f8",  # of the top, per metre
    underside="f8",  # altitude at the start, or NO_TOP if it stands on the ground
    underside_rise="f8",
    surface="f8",  # width of the smooth surface that it is part of
    obstacle="i4",
    face="i4",  # twice that, and one more on the left of a barrier
    triangle="i4",  # one in front of it
)


class Faces(NamedTuple):
    """Half-edges of the mesh that stand above the surface on their right."""

    ends: np.ndarray  # (n, 2, 2)
    tops: np.ndarray  # (n, 2)
    obstacle: np.ndarray
    triangle: np.ndarray  # in front


@inlined
def top_at(wall: Record, x: float, y: float) -> float:
    along = (x - wall.x) * wall.ux + (y - wall.y) * wall.uy
    return wall.top + wall.rise * min(max(along, 0.0), wall.length)


@inlined
def underside_at(wall: Record, x: float, y: float) -> float:
    along = (x - wall.x) * wall.ux + (y - wall.y) * wall.uy
    return wall.underside + wall.underside_rise * min(max(along, 0.0), wall.length)


@inlined
def middle_height(wall: Record, triangles: np.ndarray) -> float:
    """Return how high a wall's top is above the ground, halfway along."""
    half = wall.length / 2.0
    ground = ground_altitude(triangles[wall.triangle], wall.x + wall.ux * half, wall.y + wall.uy * half)
    return float(wall.top + wall.rise * half - ground)


def segments_under(ends: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of an edge (n, 2, 2) and a segment on which that edge lies."""
    lines = shapely.linestrings(segments[:, :, :2])
    edge, segment = shapely.STRtree(lines).query(shapely.points(ends[:, 0]), predicate="dwithin", distance=SNAP_NOISE)
    both = shapely.dwithin(lines[segment], shapely.points(ends[edge, 1]), SNAP_NOISE)
    return edge[both], segment[both]


def join_faces(faces: Faces, segments: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the WALL records, and the wall of each face or -1.

    Walls are parts of the obstacles' own `segments` and come in their order, so neither their number nor their
    order depends on how the mesh happens to cut them.
    """
    face, segment = segments_under(faces.ends, segments)
    own = np.flatnonzero(owner[segment] == faces.obstacle[face])
    own = own[np.lexsort([segment[own], face[own]])]
    own = own[np.unique(face[own], return_index=True)[1]]
    face, segment = face[own], segment[own]
    wall_of = np.full(len(faces.ends), -1)
    if len(face) == 0:
        return np.zeros(0, WALL), wall_of

    carrier = segments[segment]
    back = fraction_along(carrier, faces.ends[face, 0]) > fraction_along(carrier, faces.ends[face, 1])
    carrier[back] = carrier[back, ::-1]
    span = np.diff(as_complex(carrier))[:, 0]
    start, end = (fraction_along(carrier, faces.ends[face, k]) * abs(span) for k in (0, 1))
    order = np.lexsort([start, back, segment])
    face, side, carrier, span, start, end = (a[order] for a in (face, 2 * segment + back, carrier, span, start, end))

    tops = faces.tops[face]
    rise = (tops[:, 1] - tops[:, 0]) / np.maximum(end - start, _SHORTEST)
    breaks = (np.diff(side) != 0) | (start[1:] - end[:-1] > _SHORTEST) | (abs(np.diff(rise)) > 1e-4)
    first, last = np.flatnonzero(np.r_[True, breaks]), np.flatnonzero(np.r_[breaks, True])
    long_enough = end[last] - start[first] > _SHORTEST
    wall_of[face] = np.where(long_enough, np.cumsum(long_enough) - 1, -1)[np.cumsum(np.r_[0, breaks])]
    first, last = first[long_enough], last[long_enough]

    direction = span[first] / abs(span[first])
    origin = as_complex(carrier[first, 0]) + direction * start[first]
    walls = np.zeros(len(first), WALL)
    walls["x"], walls["y"], walls["ux"], walls["uy"] = origin.real, origin.imag, direction.real, direction.imag
    walls["length"], walls["top"] = end[last] - start[first], tops[first, 0]
    walls["rise"] = (tops[last, 1] - tops[first, 0]) / walls["length"]
    walls["obstacle"], walls["triangle"] = faces.obstacle[face[first]], faces.triangle[face[(first + last) // 2]]
    walls["face"], walls["underside"] = 2 * walls["obstacle"] + side[first] % 2, NO_TOP
    walls["surface"] = _surface_widths(origin, direction, walls["length"])
    return walls, wall_of


def raised_walls(obstacles: Obstacles) -> np.ndarray:
    """Return the WALL records of the obstacles that are open beneath, but for their triangles."""
    buildings = np.flatnonzero(np.isfinite(obstacles.undersides))
    outlines, k = outline_segments(obstacles.footprints[buildings])
    tops, feet, barrier = obstacles.raised_segments()

    def by_wall(of_buildings: np.ndarray, of_barriers: np.ndarray) -> np.ndarray:
        """Of a barrier, the two faces alternate."""
        both = np.stack([of_barriers, of_barriers[:, ::-1]], axis=1).reshape(-1, 2)
        return np.vstack([np.broadcast_to(of_buildings, (len(k), 2)), both])

    start, end = by_wall(as_complex(outlines), as_complex(tops)).T
    walls, length = np.zeros(len(start), WALL), abs(end - start)
    direction = (end - start) / length
    walls["x"], walls["y"], walls["ux"], walls["uy"] = start.real, start.imag, direction.real, direction.imag
    for field, rise, z in (
        ("top", "rise", by_wall(obstacles.roofs[buildings[k], None], tops[:, :, 2])),
        ("underside", "underside_rise", by_wall(obstacles.undersides[buildings[k], None], feet[:, :, 2])),
    ):
        walls[field], walls[rise] = z[:, 0], (z[:, 1] - z[:, 0]) / length
    walls["face"] = np.r_[2 * buildings[k], (2 * barrier[:, None] + [0, 1]).ravel()]
    walls["obstacle"], walls["length"] = walls["face"] // 2, length
    if len(walls):
        walls["surface"] = _surface_widths(start, direction, length)
    return walls[length > _SHORTEST]


def wall_ends(walls: np.ndarray) -> np.ndarray:
    """Return the walls as segments (n, 2, 2)."""
    start = np.column_stack([walls["x"], walls["y"]])
    return np.stack([start, start + np.column_stack([walls["ux"], walls["uy"]]) * walls["length"][:, None]], axis=1)


def _surface_widths(start: np.ndarray, direction: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Measure a curved or subdivided facade as one: its length, but no more than its diameter."""
    end = start + direction * length
    before, after = shapely.STRtree(shapely.points(start.real, start.imag)).query(
        shapely.points(end.real, end.imag), predicate="dwithin", distance=ON_WALL
    )
    smooth = abs(np.angle(direction[after] / direction[before])) < _SMOOTH
    surface = connected(len(start), before[smooth], after[smooth])
    total = np.bincount(surface, length)[surface]
    moment = np.zeros(len(start), complex)
    np.add.at(moment, surface, (start + end) / 2 * length)
    centre = moment[surface] / total
    radius = np.zeros(len(start))
    np.maximum.at(radius, surface, np.maximum(abs(start - centre), abs(end - centre)))
    return np.minimum(total, 2 * radius[surface])


def connected(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return for each of `count` things the lowest number among those that the given pairs link it to."""
    labels = np.arange(count)
    while (labels[one] != labels[other]).any():
        ends = labels[one], labels[other]
        for end in ends:
            np.minimum.at(labels, end, np.minimum(*ends))
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return labels
