"""Cleaning the outlines of buildings: needles, and slits between neighbours."""

import numpy as np
import shapely

from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.obstacles import Buildings

_NEEDLE_WIDTH, _NEEDLE_ANGLE = 0.05, np.radians(3.0)  # m at its foot; a corner beyond either is kept
TOUCHING = 2e-6  # m; the mesh closes a narrower slit itself
_MOST_ROUNDS = 12


def tidy_outlines(buildings: Buildings, widest_gap: float) -> None:
    layer = buildings.layer
    layer.shapes = shapely.force_2d(layer.shapes)
    _remove_needles(layer)
    if widest_gap > 0:
        _close_gaps(layer, widest_gap)
    raised = (buildings.min_height > 0) | ~np.isnan(buildings.underside)
    _report_overlaps(layer, np.fmax(buildings.height, buildings.roof), raised)


def _remove_needles(layer: Layer) -> None:
    """Cut off spikes and cracks with next to no width, which would screen and reflect like walls."""
    changed = np.zeros(len(layer), bool)
    rings, owner = shapely.get_rings(layer.shapes, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    for k in np.unique(owner[ring[_tips(points, ring)]]):
        cleaned = [_without_needles(one) for one in shapely.get_rings(layer.shapes[k])]
        shape = shapely.Polygon(cleaned[0], cleaned[1:])
        if shape.is_valid and shapely.get_num_coordinates(shape) < shapely.get_num_coordinates(layer.shapes[k]):
            layer.shapes[k], changed[k] = shape, True
    layer.report_repair(changed, f"has a needle under {100 * _NEEDLE_WIDTH:g} cm wide, which is cut off")


def _tips(points: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """Return the indices of the vertices of closed rings that are the tips of needles."""
    place = points[:, 0] + 1j * points[:, 1]
    kept = np.flatnonzero((ring[:-1] == ring[1:]) & (abs(np.diff(place)) > 1e-9))
    place, ring, index = place[kept], ring[kept], np.arange(len(kept))
    first, last = np.searchsorted(ring, ring), np.searchsorted(ring, ring, side="right") - 1
    back = place[np.where(index == first, last, index - 1)] - place
    ahead = place[np.where(index == last, first, index + 1)] - place
    angle = abs(np.angle(ahead * back.conj()))
    narrow = (angle < _NEEDLE_ANGLE) & (np.minimum(abs(back), abs(ahead)) * angle < _NEEDLE_WIDTH)
    return np.asarray(kept[narrow & (last - first >= 3)])


def _without_needles(ring: shapely.LinearRing) -> np.ndarray:
    points = shapely.get_coordinates(ring)
    for _ in range(_MOST_ROUNDS):
        tips = _tips(points, np.zeros(len(points), int))
        if len(tips) == 0 or len(points) - len(tips) < 4:
            break
        points = np.delete(points[:-1], tips, axis=0)
        points = np.vstack([points, points[:1]])
    return np.asarray(points)


def _close_gaps(layer: Layer, widest: float) -> None:
    """Move the walls of each building onto those of earlier ones that are up to `widest` metres away."""
    shapes, moved = layer.shapes, np.zeros(len(layer), bool)
    later, earlier = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=widest + 1e-9)
    order = np.lexsort([earlier, later])
    later, earlier = (one[order][(later > earlier)[order]] for one in (later, earlier))
    tried = np.zeros(len(later), int)
    for _ in range(_MOST_ROUNDS):  # closing one gap can open another at the same corner
        pairs = np.flatnonzero(tried < 2)
        distance = shapely.distance(shapes[later[pairs]], shapes[earlier[pairs]])
        pairs = pairs[(distance > TOUCHING) & (distance <= 2 * widest)]
        pairs = pairs[np.unique(later[pairs], return_index=True)[1]]
        if len(pairs) == 0:
            break
        tried[pairs] += 1
        reach = np.maximum(shapely.distance(shapes[later[pairs]], shapes[earlier[pairs]]), widest) * 1.001
        snapped = _snap(shapes[later[pairs]], shapes[earlier[pairs]], reach)
        sound = shapely.is_valid(snapped) & (shapely.area(snapped) > 0.5 * shapely.area(shapes[later[pairs]]))
        shapes[later[pairs[sound]]], moved[later[pairs[sound]]] = snapped[sound], True
    layer.report_repair(moved, f"stands up to {100 * widest:g} cm from its neighbour, and the gap is closed")
    distance = shapely.distance(shapes[later], shapes[earlier])
    left = layer.select(later[(distance > TOUCHING) & (distance <= widest)])
    layer.warn(left, None, f"stands under {100 * widest:g} cm from its neighbour, and the gap could not be closed")


def _snap(shapes: np.ndarray, onto: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Move corners onto the neighbour's corners or walls, and give the walls its corners that are near them."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    spots = shapely.points(points)
    near = np.flatnonzero(shapely.dwithin(onto[owner], spots, reach[owner]))
    corners = shapely.extract_unique_points(onto)[owner[near]]
    target = np.where(shapely.dwithin(corners, spots[near], reach[owner[near]]), corners, onto[owner[near]])
    points[near] = shapely.get_coordinates(shapely.shortest_line(spots[near], target))[1::2]
    return np.asarray(shapely.snap(shapely.set_coordinates(shapes.copy(), points), onto, reach))


def _report_overlaps(layer: Layer, top: np.ndarray, raised: np.ndarray) -> None:
    one, other = shapely.STRtree(layer.shapes).query(layer.shapes, predicate="intersects")
    unequal = (one < other) & (top[one] != top[other]) & ~raised[one] & ~raised[other]
    one, other = one[unequal], other[unequal]
    inside = shapely.relate_pattern(layer.shapes[one], layer.shapes[other], "T********")
    one, other = one[inside], other[inside]
    common = shapely.area(shapely.intersection(layer.shapes[one], layer.shapes[other]))
    mask = layer.select(other[common > 0.25])
    layer.report_repair(mask, "overlaps a building of another height; the higher roof counts there")
