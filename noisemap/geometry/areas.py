"""Dividing area sources where the level that they give changes abruptly.

Hatch lines find every edge that they cross, but not one that runs along them. So no part may have an edge within it.
"""

import numpy as np
import shapely

from noisemap.geometry.obstacles import Obstacles
from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import as_complex

_FROM_EAVES = (0.6, 2.4, 9.6)  # m; a roof is heard most from near its edge
_SMALLEST = 1e-6  # m²
_GRID = 1e-6  # m
_UNEVEN = 0.5  # m from a plane
_PROBES = 24  # along each side of an area's box


def split_at_edges(areas: np.ndarray, obstacles: Obstacles) -> tuple[np.ndarray, np.ndarray]:
    """Split polygons at barriers, and into bands along the edges of roofs; return the parts, and the area of each."""
    walls = shapely.linestrings(obstacles.barrier_segments()[0][:, :, :2])
    crossed, wall = shapely.STRtree(walls).query(areas, predicate="intersects")
    raised, building = shapely.STRtree(obstacles.footprints).query(shapely.buffer(areas, -1e-3), predicate="intersects")
    parts = [areas[k : k + 1] for k in range(len(areas))]
    for k in np.union1d(crossed, raised):
        under = building[raised == k]
        edges = [*_carried_on(walls[wall[crossed == k]], areas[k])]
        for roof in np.unique(obstacles.roofs[under]):
            outline = shapely.union_all(obstacles.footprints[under[obstacles.roofs[under] == roof]])
            edges += [outline.boundary, *(outline.buffer(-one, join_style="mitre").boundary for one in _FROM_EAVES)]
        noded = shapely.union_all([areas[k].boundary, *edges], grid_size=_GRID)
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
        faces = faces[shapely.contains(areas[k], shapely.point_on_surface(faces)) & (shapely.area(faces) > _SMALLEST)]
        parts[k] = faces if len(faces) > 1 else parts[k]
    return np.concatenate([areas[:0], *parts]), np.repeat(np.arange(len(areas)), [len(one) for one in parts])


def _carried_on(walls: np.ndarray, area: shapely.Polygon) -> np.ndarray:
    """Return the walls, and from each free end within the area a line straight on to beyond it."""
    ends = shapely.get_coordinates(walls).reshape(-1, 2, 2)
    tips, roots = as_complex(ends).ravel(), as_complex(ends[:, ::-1]).ravel()
    _, same, count = np.unique(tips.round(4), return_inverse=True, return_counts=True)
    free = (count[same] == 1) & shapely.intersects_xy(area, tips.real, tips.imag)
    onward = np.column_stack([tips, tips + (tips - roots) / abs(tips - roots) * area.length])[free]
    return np.concatenate([walls, shapely.linestrings(np.stack([onward.real, onward.imag], axis=-1))])


def is_uneven(areas: np.ndarray, terrain: Terrain) -> np.ndarray:
    """Return whether the ground under each polygon is far from a plane."""
    uneven = np.zeros(len(areas), bool)
    steps = np.stack(np.meshgrid(*[np.linspace(0.0, 1.0, _PROBES)] * 2), axis=-1).reshape(-1, 2)
    for k, area in enumerate(areas):
        # The box turns with the area, so that the outcome does too.
        corner, one, _, other = shapely.get_coordinates(shapely.oriented_envelope(area))[:4]
        probes = corner + steps @ [one - corner, other - corner]
        probes = np.vstack([probes[shapely.contains_xy(area, *probes.T)], shapely.get_coordinates(area)])
        plane, z = np.column_stack([probes - corner, np.ones(len(probes))]), terrain.altitude(probes)
        uneven[k] = np.ptp(z) > _UNEVEN and abs(z - plane @ np.linalg.lstsq(plane, z)[0]).max() > _UNEVEN
    return uneven
