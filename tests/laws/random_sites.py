"""Seeded sites with hills, a cutting, yards, and walls that touch or nearly do. NOISEMAP_SEEDS=300 tries that many.

Every other site also has things that are open beneath, and a bridge.
"""

import os
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest
import shapely
from matplotlib.tri import LinearTriInterpolator, Triangulation
from shapely import LineString, affinity, box

from tests.scenes import layer, points

SIZE = 120
METHODS = {
    "bub": {"name": "bub"},
    "cnossos-eu": {"name": "cnossos-eu", "lateral_obstacles": "all"},
    "iso9613-2": {"name": "iso9613-2"},
    "standard": {"name": "iso9613-2", "barrier_rule": "standard"},
    "continuous": {"name": "iso9613-2", "barrier_rule": "continuous"},
    "rls-90": {"name": "rls-90"},
}
each_seed = pytest.mark.parametrize("seed", range(int(os.environ.get("NOISEMAP_SEEDS", "3"))))


@dataclass(frozen=True)
class RandomSite:
    ground: np.ndarray  # (n, 3)
    buildings: list
    roofs: list  # altitudes
    barriers: list
    heights: list
    canopies: tuple = ()  # outline, underside and top, as altitudes
    screens: tuple = ()  # line, underside and top above the ground
    decks: tuple = ()  # axis with altitudes, and width

    @cached_property
    def altitude(self):
        return LinearTriInterpolator(Triangulation(*self.ground[:, :2].T), self.ground[:, 2])

    def tables(self, absorption=0.2, g=0.5):
        outlines, undersides, roofs = zip(*self.canopies, strict=True) if self.canopies else ((), (), ())
        lines, gaps, heights = zip(*self.screens, strict=True) if self.screens else ((), (), ())
        buildings = {"roof_z": [*self.roofs, *roofs], "underside_z": [None] * len(self.roofs) + [*undersides]}
        barriers = {"height": [*self.heights, *heights], "min_height": [0] * len(self.heights) + [*gaps]}
        return {
            "terrain": {"path": points(*self.ground), "max_error": 0},
            "buildings": layer([*self.buildings, *outlines], **buildings, absorption=absorption),
            "barriers": layer([*self.barriers, *lines], **barriers, absorption=absorption),
            "ground": {"default": g},
        }

    def places(self, rng, count):
        """Return places in the open: anywhere, and near buildings, so that some are in yards."""
        near = shapely.get_coordinates(shapely.centroid(self.buildings))[
            rng.integers(len(self.buildings), size=9 * count)
        ]
        drawn = rng.permutation(
            np.vstack([rng.uniform(-10, SIZE + 10, (9 * count, 2)), near + rng.normal(0, 8, near.shape)])
        )
        taken = shapely.union_all([*self.buildings, *self.barriers, *(one[0] for one in self.canopies + self.screens)])
        return drawn[~shapely.dwithin(taken, shapely.points(drawn), 0.5)][:count]

    def with_building(self, outline, height):
        roof = self.altitude(*shapely.get_coordinates(outline).T).max() + height
        return replace(self, buildings=[*self.buildings, outline], roofs=[*self.roofs, roof])

    def with_barrier(self, line, height):
        return replace(self, barriers=[*self.barriers, line], heights=[*self.heights, height])


def anywhere(rng, shape):
    return affinity.translate(affinity.rotate(shape, rng.uniform(0, 360), (0, 0)), *rng.uniform(10, SIZE - 10, 2))


def random_wall(rng, start):
    heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 1, rng.integers(1, 4)))
    steps = rng.uniform(6, 25, (len(heading), 1)) * np.column_stack([np.cos(heading), np.sin(heading)])
    return LineString(np.vstack([start, start + np.cumsum(steps, axis=0)]))


def _terrain(rng, relief):
    steps = np.arange(-90, SIZE + 91, 12.0)
    plan = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    plan += rng.uniform(-3, 3, plan.shape)
    z = sum(
        rng.uniform(2, 7) * np.exp(-((plan - rng.uniform(0, SIZE, 2)) ** 2).sum(axis=1) / rng.uniform(10, 35) ** 2)
        for _ in range(3)
    )
    z -= 4 * (shapely.distance(anywhere(rng, LineString([(-200, 0), (200, 0)])), shapely.points(plan)) < 9)
    return np.column_stack([plan, 50 + relief * z])


def random_site(seed, gaps=(0, 0.003, 0.05, 0.4)):
    rng = np.random.default_rng(seed)
    site = RandomSite(_terrain(rng, relief=seed % 3 > 0), [], [], [], [])
    for kind in rng.permutation(6):
        width, depth = rng.uniform(14, 26, 2)
        house, gap = box(0, 0, width, depth), rng.choice(gaps)
        parts = [
            [house.difference(box(4, 4, width - 4, depth - 4))],
            [house.difference(box(4, 4, width - 4, depth + 1))],
            [house.difference(box(5, 5, width + 1, depth + 1))],
            [box(0, 0, width / 2, 9), box(width / 2 + gap, 2, width, 12)],
            [box(0, 0, width, 8)],
            [box(0, 0, 6, 5)],
        ][kind]
        for _ in range(20):
            placed = shapely.get_parts(anywhere(rng, shapely.geometrycollections(parts)))
            if not shapely.dwithin(shapely.geometrycollections(placed), site.buildings, 1).any():
                for part in placed:
                    site = site.with_building(part, rng.uniform(3, 12))
                break
    for _ in range(5):
        other = rng.choice(np.array([*shapely.boundary(site.buildings), *site.barriers], object))
        start = shapely.get_coordinates(other.interpolate(rng.choice([1, rng.uniform()]), normalized=True))[0]
        wall = random_wall(rng, start + rng.choice([0, 0.002, 0.03, 8]) * rng.uniform(-1, 1, 2))
        site = site.with_barrier(wall, rng.choice([1.5, 2.5, 4, 6]))
    return _with_raised(site, rng) if seed % 2 else site


def _with_raised(site, rng):
    """Add a canopy, a skyway, a wall with a gap beneath it and a viaduct, wherever they fall."""
    canopies = []
    for outline, gap, depth in ((box(0, 0, 14, 9), 3.5, 0.5), (box(0, 0, 30, 4), rng.uniform(2, 7), 4)):
        outline = anywhere(rng, outline)
        underside = site.altitude(*shapely.get_coordinates(outline).T).max() + gap
        canopies.append((outline, underside, underside + depth))
    screen = (random_wall(rng, rng.uniform(10, SIZE - 10, 2)), rng.choice([0.2, 1, 2.5]), 5)
    axis = anywhere(rng, LineString([(-50, 0), (0, 4), (50, 0)]))
    deck = shapely.force_3d(axis, site.ground[:, 2].max() + rng.uniform(1, 5))
    return replace(site, canopies=tuple(canopies), screens=(screen,), decks=((deck, 9),))
