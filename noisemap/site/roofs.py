"""The roofs of buildings: what stands on them, and the edges by which a pitched one screens."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import outline_segments, planes_of, topmost
from noisemap.geometry.triangulation import as_complex, fraction_along
from noisemap.site.lines import as_lines, cut_at

_AT_THE_EDGE = 0.3  # m beside a building, within which something still stands on its roof
_FLAT = 0.5  # m from the eaves to the ridge, up to which a roof counts as flat
_ON_OUTLINE = 0.15  # m; outlines are moved by up to 0.1 m to close gaps
_LOW = 0.1  # m above the eaves, up to which an edge is left out
_STEEPEST = 6.0  # rise of a face that is still a roof
_STEP = 1.0  # m by which a roof must drop at an edge to have a wall there
_WHOLE = 0.9  # of an outline that its faces must cover


class PitchedRoofs(NamedTuple):
    eaves: np.ndarray  # altitude by building; that of the top if it is flat
    gables: np.ndarray  # by building, the tops of its walls above the eaves with the outside on their right, or None
    ridges: np.ndarray  # likewise all other edges
    faces: np.ndarray  # polygons
    planes: np.ndarray  # of each: rise to the east and north, and altitude at the origin
    building: np.ndarray  # of each
    extent: np.ndarray  # of each: its lowest and highest altitude


class RoofLevels(NamedTuple):
    """Outlines, cut where a part of the roof ends lower than the rest, as that of an annex does."""

    shapes: np.ndarray
    tops: np.ndarray
    building: np.ndarray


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
    extent, eaves = np.full((len(faces), 2), [np.inf, -np.inf]), tops.copy()
    np.minimum.at(extent[:, 0], face, z.min(axis=1))
    np.maximum.at(extent[:, 1], face, z.max(axis=1))
    np.minimum.at(eaves, building, extent[:, 0])
    covered = np.bincount(building, shapely.area(faces), len(tops)) > _WHOLE * shapely.area(footprints)
    pitched = covered & (tops - eaves > _FLAT)
    eaves = np.where(pitched, eaves, tops)

    kept = pitched[owner] & (z.max(axis=1) > eaves[owner] + _LOW)
    edges, owner = np.dstack([sides, z])[kept], owner[kept]
    outlines, probes = shapely.boundary(footprints)[owner, None], np.hstack([edges, edges.mean(axis=1, keepdims=True)])
    outer = shapely.dwithin(outlines, shapely.points(probes[:, :, :2]), _ON_OUTLINE).all(axis=1)
    onto = shapely.shortest_line(shapely.points(edges[outer, :, :2]), outlines[outer])
    edges[outer, :, :2] = shapely.get_coordinates(onto)[1::2].reshape(-1, 2, 2)
    along = np.diff(as_complex(edges))[:, 0]
    edges, owner, outer, along = (one[abs(along) > 0.01] for one in (edges, owner, outer, along))
    own = pitched[building]
    roofs = PitchedRoofs(eaves, tops, tops, faces[own], planes[own], building[own], extent[own])
    beside = as_complex(edges).mean(axis=1) - 1j * _ON_OUTLINE * along / abs(along)
    lower = _faces_at(roofs, np.column_stack([beside.real, beside.imag]), owner)[1]
    upright = outer | (np.isfinite(lower) & (lower < edges[:, :, 2].mean(axis=1) - _STEP))
    gables, ridges = (as_lines(edges[mask], owner[mask], len(tops)) for mask in (upright, ~upright))
    return roofs._replace(gables=gables, ridges=ridges)


def _faces_at(roofs: PitchedRoofs, points: np.ndarray, building: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the highest face of a building at each point (n, 2) and its altitude; or -1 and minus infinity."""
    found, z = np.full(len(points), -1), np.full(len(points), -np.inf)
    if len(roofs.faces):
        point, face = shapely.STRtree(roofs.faces).query(shapely.points(points), predicate="intersects")
        own = roofs.building[face] == building[point]
        point, face = point[own], face[own]
        there = (points[point] * roofs.planes[face, :2]).sum(axis=1) + roofs.planes[face, 2]
        order = np.argsort(there, kind="stable")
        found[point[order]], z[point[order]] = face[order], there[order]  # the highest is written last
    return found, z


@dataclass(frozen=True)
class Roofs:
    footprints: np.ndarray
    tops: np.ndarray  # altitude of each flat roof or ridge
    pitched: PitchedRoofs

    @cached_property
    def levels(self) -> RoofLevels:
        roofs = self.pitched
        stepped = np.unique(roofs.building[roofs.extent[:, 1] < self.tops[roofs.building] - _FLAT])
        whole, own = np.setdiff1d(np.arange(len(self.tops)), stepped), np.isin(roofs.building, stepped)
        return RoofLevels(
            np.r_[self.footprints[whole], roofs.faces[own]],
            np.r_[self.tops[whole], roofs.extent[own, 1]],
            np.r_[whole, roofs.building[own]],
        )

    def building_under(self, points: np.ndarray) -> np.ndarray:
        """Return the highest building at each point (n, 2), or else one right beside it, or -1."""
        return _under(self.footprints, self.tops, points)

    def level_under(self, points: np.ndarray) -> np.ndarray:
        """Likewise one of `levels`."""
        return _under(self.levels.shapes, self.levels.tops, points)

    def surface(self, points: np.ndarray, building: np.ndarray) -> np.ndarray:
        """Return the altitude of the roof of a building at each point (n, 2); minus infinity for building -1."""
        face, z = _faces_at(self.pitched, points, building)
        return np.where(face < 0, np.append(self.tops, -np.inf)[building], z)

    def eaves_at(self, points: np.ndarray, building: np.ndarray) -> np.ndarray:
        """Return the lowest altitude of the part of a building's roof that lies over each point (n, 2)."""
        face = _faces_at(self.pitched, points, building)[0]
        return np.where(face < 0, self.pitched.eaves[building], np.append(self.pitched.extent[:, 0], 0.0)[face])

    def under_lines(
        self, segments: np.ndarray, line: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Cut segments (n, 2, 3) of lines at the edges of roofs.

        Return the pieces, the line of each, the one of `levels` under it, and whether it overhangs. It then has that of
        the nearest piece of its line, or -1.
        """
        plans, shapes = shapely.linestrings(segments[:, :, :2]), self.levels.shapes
        segment, level = shapely.STRtree(shapes).query(plans, predicate="intersects")
        cuts, pair = shapely.get_coordinates(
            shapely.intersection(plans[segment], shapely.boundary(shapes[level])), return_index=True
        )
        pieces, segment = cut_at(segments, segment[pair], fraction_along(segments[segment[pair]], cuts))
        line, middles = line[segment], pieces[:, :, :2].mean(axis=1)
        level = self.level_under(middles)
        overhangs = level < 0
        for k in np.flatnonzero(overhangs):
            if len(held := np.flatnonzero((line == line[k]) & ~overhangs)):
                level[k] = level[held[np.hypot(*(middles[held] - middles[k]).T).argmin()]]
        return pieces, line, level, overhangs


def _under(shapes: np.ndarray, tops: np.ndarray, points: np.ndarray) -> np.ndarray:
    found = topmost(shapes, tops, points)
    if len(beside := np.flatnonzero(found < 0)):
        spots = shapely.points(points[beside])
        point, nearest = shapely.STRtree(shapes).query_nearest(spots, _AT_THE_EDGE, all_matches=False)
        found[beside[point]] = nearest
    return found
