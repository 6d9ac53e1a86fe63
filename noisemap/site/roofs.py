"""The roofs of buildings: what stands on them, and the edges by which a pitched one screens."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import outline_segments, planes_of, topmost
from noisemap.geometry.triangulation import fraction_along
from noisemap.site.lines import as_lines, cut_at

_AT_THE_EDGE = 0.3  # m beside a building, within which something still stands on its roof
_FLAT = 0.5  # m from the eaves to the ridge, up to which a roof counts as flat
_ON_OUTLINE = 0.15  # m; outlines are moved by up to 0.1 m to close gaps
_LOW = 0.1  # m above the eaves, up to which an edge is left out
_STEEPEST = 6.0  # rise of a face that is still a roof
_WHOLE = 0.9  # of an outline that its faces must cover


class PitchedRoofs(NamedTuple):
    eaves: np.ndarray  # altitude by building; that of the top if it is flat
    gables: np.ndarray  # by building, lines on its outline with the outside on their right, or None
    ridges: np.ndarray  # likewise all other edges
    faces: np.ndarray  # polygons
    planes: np.ndarray  # of each: rise to the east and north, and altitude at the origin
    building: np.ndarray  # of each


def pitch_roofs(footprints: np.ndarray, tops: np.ndarray, surfaces: np.ndarray) -> PitchedRoofs:
    """surfaces : by building, 3D polygons whose Z counts from its top, or None

    A string over the edges of a roof is the same as one over the roof, so thin walls can stand for it.
    """
    faces, building = shapely.get_parts(surfaces, return_index=True)
    plans = shapely.make_valid(shapely.force_2d(faces), method="structure", keep_collapsed=False)
    usable = shapely.area(shapely.polygons(shapely.get_exterior_ring(faces))) > 0.01
    planes, plans, building = planes_of(faces[usable]), plans[usable], building[usable]
    planes[:, 2] += tops[building]
    faces, k = shapely.get_parts(shapely.intersection(plans, footprints[building]), return_index=True)
    usable = (shapely.area(faces) > 0.01) & (np.hypot(*planes[k, :2].T) < _STEEPEST)
    faces, planes, building = faces[usable], planes[k[usable]], building[k[usable]]

    sides, face = outline_segments(faces)
    owner = building[face]
    z = np.minimum((sides * planes[face, None, :2]).sum(axis=2) + planes[face, 2:], tops[owner, None])
    eaves = tops.copy()
    np.minimum.at(eaves, owner, z.min(axis=1))
    covered = np.bincount(building, shapely.area(faces), len(tops)) > _WHOLE * shapely.area(footprints)
    pitched = covered & (tops - eaves > _FLAT)
    eaves = np.where(pitched, eaves, tops)

    kept = pitched[owner] & (z.max(axis=1) > eaves[owner] + _LOW)
    edges, owner = np.dstack([sides, z])[kept], owner[kept]
    outlines, probes = shapely.boundary(footprints)[owner, None], np.hstack([edges, edges.mean(axis=1, keepdims=True)])
    outer = shapely.dwithin(outlines, shapely.points(probes[:, :, :2]), _ON_OUTLINE).all(axis=1)
    onto = shapely.shortest_line(shapely.points(edges[outer, :, :2]), outlines[outer])
    edges[outer, :, :2] = shapely.get_coordinates(onto)[1::2].reshape(-1, 2, 2)
    long = np.hypot(*(edges[:, 1, :2] - edges[:, 0, :2]).T) > 0.01
    gables, ridges = (as_lines(edges[mask & long], owner[mask & long], len(tops)) for mask in (outer, ~outer))
    own = pitched[building]
    return PitchedRoofs(eaves, gables, ridges, faces[own], planes[own], building[own])


@dataclass(frozen=True)
class Roofs:
    footprints: np.ndarray
    tops: np.ndarray  # altitude of each flat roof or ridge
    pitched: PitchedRoofs

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.footprints)

    def building_under(self, points: np.ndarray) -> np.ndarray:
        """Return the highest building at each point (n, 2), or else one right beside it, or -1."""
        found = topmost(self.footprints, self.tops, points)
        beside = np.flatnonzero(found < 0)
        point, building = self._tree.query_nearest(shapely.points(points[beside]), _AT_THE_EDGE, all_matches=False)
        found[beside[point]] = building
        return found

    def surface(self, points: np.ndarray, building: np.ndarray) -> np.ndarray:
        """Return the altitude of the roof of a building at each point (n, 2); minus infinity for building -1."""
        z, roofs = np.append(self.tops, -np.inf)[building], self.pitched
        if len(roofs.faces):
            point, face = shapely.STRtree(roofs.faces).query(shapely.points(points), predicate="intersects")
            own = roofs.building[face] == building[point]
            point, plane = point[own], roofs.planes[face[own]]
            z[point] = -np.inf
            np.maximum.at(z, point, (points[point] * plane[:, :2]).sum(axis=1) + plane[:, 2])
        return z

    def under_lines(
        self, segments: np.ndarray, line: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Cut segments (n, 2, 3) of lines at the edges of roofs.

        Return the pieces, the line of each, its building, and whether it overhangs. It then has the building of the
        nearest piece of its line, or -1.
        """
        plans = shapely.linestrings(segments[:, :, :2])
        segment, building = self._tree.query(plans, predicate="intersects")
        cuts, pair = shapely.get_coordinates(
            shapely.intersection(plans[segment], shapely.boundary(self.footprints[building])), return_index=True
        )
        pieces, segment = cut_at(segments, segment[pair], fraction_along(segments[segment[pair]], cuts))
        line, middles = line[segment], pieces[:, :, :2].mean(axis=1)
        building = self.building_under(middles)
        overhangs = building < 0
        for k in np.flatnonzero(overhangs):
            if len(held := np.flatnonzero((line == line[k]) & ~overhangs)):
                building[k] = building[held[np.hypot(*(middles[held] - middles[k]).T).argmin()]]
        return pieces, line, building, overhangs
