"""The geometry of a path done slowly and plainly with shapely, sharing no code with the engine."""

from itertools import pairwise

import numpy as np
import shapely
from shapely import LineString, Point

from tests.scenes import X0, Y0


def local(frame):
    return frame.geometry.translate(-X0, -Y0).to_numpy()


class PlainTown:
    def __init__(self, town):
        self.buildings, self.roofs = local(town["buildings"]), town["buildings"]["roof_z"].to_numpy()
        self.barriers, self.heights = local(town["barriers"]), town["barriers"]["height"].to_numpy()
        self.zones, self.zone_g = local(town["ground"]["path"]), town["ground"]["path"]["g"].to_numpy()
        self.default_g = town["ground"]["default"]
        self.triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(local(town["terrain"]))))
        self.lines = np.concatenate([shapely.boundary([*self.buildings, *self.zones, *self.triangles]), self.barriers])

    def ground(self, place):
        triangle = self.triangles[shapely.distance(self.triangles, Point(place)).argmin()]
        corners = shapely.get_coordinates(triangle, include_z=True)[:3]
        return np.linalg.solve(np.column_stack([corners[:, :2], np.ones(3)]), corners[:, 2]) @ [*place, 1]

    def roof(self, place):
        return self.roofs[shapely.intersects_xy(self.buildings, *place)].max(initial=-np.inf)

    def g(self, place):
        inside = self.zone_g[shapely.intersects_xy(self.zones, *place)]
        return 0.0 if self.roof(place) > -np.inf else inside[-1] if len(inside) else self.default_g

    def profile(self, *corners):
        """Return the unfolded profile as rows of distance, altitude and the G that follows."""
        rows, walked = [], 0.0
        for start, end in pairwise(np.array(corners, float)):
            leg = LineString([start, end])
            crossings = shapely.get_coordinates(shapely.intersection(leg, self.lines))
            stations = np.unique(np.r_[0, np.hypot(*(crossings - start).T), leg.length].round(9))
            for a, b in pairwise(stations):
                first, middle, last = (start + (end - start) * s / leg.length for s in (a, (a + b) / 2, b))
                fences = self.heights[shapely.dwithin(self.barriers, Point(first), 1e-8)]
                rows += [(walked + a, self.ground(first) + height, 0.0) for height in fences]
                for station, place in ((a, first), (b, last)):
                    rows.append((walked + station, max(self.ground(place), self.roof(middle)), self.g(middle)))
            walked += leg.length
        return np.array(rows)


def upper_hull(profile, source_z, receiver_z):
    """Return the rubber band for straight rays, source first."""
    length = profile[-1, 0]
    ends = [(0, source_z), (length, receiver_z), (0, -1000), (length, -1000)]
    ring = shapely.get_coordinates(shapely.multipoints([*profile[1:-1, :2], *ends]).convex_hull.simplify(1e-7))[:-1]
    band = ring[ring[:, 1] > -1000]
    return band[np.argsort(band[:, 0])]


def arc(a, b, radius):
    return 2 * radius * np.arcsin(np.hypot(*(b - a)) / (2 * radius))


def curved_band(band, radius):
    """Drop, one by one, the points that lie within the circle of the given radius through their neighbours."""
    band = list(band)
    for k in range(1, len(band) - 1):
        a, b, c = band[k - 1 : k + 2]
        half = np.hypot(*(c - a)) / 2
        centre = (a + c) / 2 + np.array([c[1] - a[1], a[0] - c[0]]) / (2 * half) * np.sqrt(radius**2 - half**2)
        if np.hypot(*(b - centre)) <= radius:
            return curved_band(band[:k] + band[k + 1 :], radius)
    return np.array(band)


def ground_line(profile, start, end):
    """Return zs, zr, dp and Gpath between two points (distance, altitude), by least squares at Gauss points."""
    x, z, weight, g = [], [], [], []
    for (xa, za, ga), (xb, zb, _) in pairwise(profile):
        if xb > xa and start[0] - 1e-9 <= xa and xb <= end[0] + 1e-9:
            for share in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
                x, z, weight, g = (
                    [*x, xa + (xb - xa) * share],
                    [*z, za + (zb - za) * share],
                    [*weight, xb - xa],
                    [*g, ga],
                )
    slope, intercept = np.polyfit(x, z, 1, w=np.sqrt(weight))
    along = np.array([1, slope]) / np.hypot(1, slope)
    zs, zr = (max((p[1] - slope * p[0] - intercept) * along[0], 0) for p in (start, end))
    return zs, zr, abs((end - start) @ along), np.average(g, weights=weight)
