"""What holds on any site, under every method."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box, ops

import noisemap
from tests.geometry.plain_geometry import local
from tests.laws.random_sites import METHODS as FOR_ALL_SOURCES
from tests.laws.random_sites import SIZE, anywhere, each_seed, random_site, random_wall
from tests.scenes import industry, points, project, road, route

FOR_ROUTES = ("rls-19", "schall-03")
METHODS = FOR_ALL_SOURCES | {name: {"name": name, "reflection_order": 2} for name in FOR_ROUTES}

each_method = pytest.mark.parametrize("method", METHODS)
with_plants = pytest.mark.parametrize("method", [name for name in FOR_ALL_SOURCES if name != "rls-90"])


def traffic(method, shapes, **columns):
    if method in FOR_ROUTES:
        return route(method, shapes, **columns | {"slope": 0} if method == "rls-19" else {})
    return road(shapes, **columns)


def silent_bridge(method, axis, width):
    if method in FOR_ROUTES:
        return route(method, axis, "absolute", 0, bridge=True, width=width)
    return road(axis, "absolute", bridge=True, width=width, q1_day=0, q1_evening=0, q1_night=0)


def compact_sources(method, places, heights):
    """Return points, or for a method that has only roads, very short ones."""
    if method in ("rls-90", *FOR_ROUTES):
        return traffic(method, [LineString([place, place + 0.001]) for place in places])
    return industry([Point(place) for place in places], height=heights)


class Listening:
    """Some sources and receivers on a site."""

    def __init__(self, seed, method, sources=8, receivers=25, **site):
        self.site, self.rng, self.method = random_site(seed, **site), np.random.default_rng([seed, 1]), METHODS[method]
        places = self.site.places(self.rng, sources + receivers)
        self.sources = compact_sources(method, places[:sources], self.rng.choice([0.5, 1, 2, 5], sources))
        self.receivers = points(*places[sources:], height=self.rng.choice([1.5, 4, 10], receivers), facade="no")

    def project(self, site, sources=None, method=None, shares=False, **options):
        method = self.method | {"error_sample": 0} | (method or {})
        receivers = {"path": self.receivers, "shares": shares}
        bridges = [silent_bridge(method["name"], *deck) for deck in site.decks]
        return project([sources or self.sources, *bridges], receivers, method, **site.tables(**options))

    def totals(self, *arguments, **options):
        return noisemap.run(self.project(*arguments, **options)).receivers["Lday"].to_numpy()

    def pairs(self, *arguments, **options):
        """Return the level by receiver and source."""
        shares = noisemap.run(self.project(*arguments, method={"target_error": 0}, shares=True, **options)).shares
        return shares.dropna(subset="Lday").set_index(["id", "source"])["Lday"].sort_index()


# Three ways in place of one are 4.8 dB. Where an edge divides the ground, CNOSSOS-EU's hard ground gives its 3 dB on
# either side, and ISO 9613-2 to the letter lets lateral paths keep the 3 dB of it that the top path loses.
MOST_GAIN = {"bub": 7.8, "cnossos-eu": 7.8, "standard": 7.8, "iso9613-2": 4.8, "continuous": 4.8, "rls-90": 4.8}
MOST_GAIN |= dict.fromkeys(FOR_ROUTES, 4.8)


@each_method
@each_seed
def test_an_obstacle_that_absorbs_raises_no_level_by_more_than_the_method_explains(seed, method):
    one = Listening(seed, method)
    before, start = one.pairs(one.site, absorption=1, g=0), one.site.places(one.rng, 1)[0]
    hut = shapely.buffer(Point(start), 0.3, cap_style="square")
    wall = random_wall(one.rng, start)
    raised = replace(one.site, screens=(*one.site.screens, (wall, 0.5 + seed % 3, 5)))
    for more in (one.site.with_barrier(wall, 1.5 + seed % 4), one.site.with_building(hut, 6), raised):
        gain = one.pairs(more, absorption=1, g=0) - before
        assert gain.max() <= MOST_GAIN[method], gain.idxmax()


def in_pieces(site, rng):
    cut = replace(site, buildings=[], roofs=[], barriers=[], heights=[])
    for line, height in zip(site.barriers, site.heights, strict=True):
        for start, end in pairwise([0, *np.sort(rng.uniform(size=3)), 1]):
            piece = ops.substring(line, start, end, normalized=True)
            cut = cut.with_barrier(piece.reverse() if rng.uniform() < 0.5 else piece, height)
    for outline, roof in zip(site.buildings, site.roofs, strict=True):
        parts = halves(outline, rng)
        cut = replace(cut, buildings=[*cut.buildings, *parts], roofs=cut.roofs + [roof] * len(parts))
    canopies = [(part, *z) for outline, *z in site.canopies for part in halves(outline, rng)]
    screens = [
        (ops.substring(line, *ends, normalized=True), *z) for line, *z in site.screens for ends in ((0, 0.4), (0.4, 1))
    ]
    decks = [(shapely.segmentize(axis, 13), width) for axis, width in site.decks]
    return replace(cut, canopies=tuple(canopies), screens=tuple(screens), decks=tuple(decks))


def halves(outline, rng):
    centre, reach = shapely.get_coordinates(outline.centroid)[0], 99 * np.exp(1j * rng.uniform(0, np.pi))
    return ops.split(outline, LineString([centre - [reach.real, reach.imag], centre + [reach.real, reach.imag]])).geoms


@each_method
@each_seed
def test_obstacles_drawn_in_pieces_are_the_same(seed, method):
    one = Listening(
        seed, method, gaps=(0, 0.4)
    )  # closing a gap between houses turns a wall, and with it its reflection
    change = (one.pairs(in_pieces(one.site, one.rng)) - one.pairs(one.site)).abs()
    assert change.max(skipna=False) < 0.05, change.idxmax()


def nudged(shapes, rng):
    def move(corners):
        unique, same = np.unique(corners, axis=0, return_inverse=True)
        heading = rng.uniform(0, 2 * np.pi, len(unique))
        return (unique + 0.01 * np.column_stack([np.cos(heading), np.sin(heading)]))[same.ravel()]

    return [shapely.transform(shape, move) for shape in shapes]


@each_method
@each_seed
def test_moving_every_vertex_a_centimetre_changes_only_the_few_levels_at_a_step(seed, method):
    # A path that begins or ends at a corner is a step in every method. 1 cm moves it over one pair in hundreds.
    one = Listening(seed, method)
    site = replace(one.site, buildings=nudged(one.site.buildings, one.rng), barriers=nudged(one.site.barriers, one.rng))
    change = (one.pairs(site) - one.pairs(one.site)).abs()
    assert (change > 0.5).mean() <= 0.03, change.nlargest(9)
    assert change.median() < 0.02


def depth_in_solids(site, line):
    """Return how far a line in space dips into the ground, and how far into a building or barrier."""
    x, y, z = shapely.get_coordinates(shapely.segmentize(line, 0.2), include_z=True).T
    depth = 0.0
    for outline, roof in zip(site.buildings, site.roofs, strict=True):
        depth = max(depth, (roof - z[shapely.contains_xy(outline.buffer(-0.11), x, y)]).max(initial=0))
    for a, b in pairwise(shapely.get_coordinates(line, include_z=True)):
        leg = LineString([a[:2], b[:2]])
        for barrier, height in zip(site.barriers, site.heights, strict=True):
            for place in shapely.get_coordinates(leg.intersection(barrier)) if leg.length > 1e-9 else ():
                altitude = a[2] + (b[2] - a[2]) * np.hypot(*(place - a[:2])) / leg.length
                depth = max(depth, site.altitude(*place) + height - altitude)
    return (site.altitude(x, y) - z).max(), depth


@pytest.mark.parametrize("method", [name for name in METHODS if name != "bub"])  # which crosses other buildings
@each_seed
def test_no_leg_of_a_path_passes_through_a_solid(seed, method):
    one = Listening(seed, method, sources=20, receivers=3)
    # The lowest source of Schall 03 lies on the ground, and meets the bumps that count as a kerb.
    bumps = {"direct": 0.3, "reflection": 0.3, "left": 0.5, "right": 0.5} if method == "schall-03" else {}
    for receiver in (1, 2, 3):
        explained = noisemap.explain(one.project(one.site, method={"reflection_order": 2}), receiver)
        paths, terms = explained.paths, explained.terms.query("band == 'A'")
        straight = terms["LH"].notna().to_numpy() if "LH" in terms else np.full(len(paths), True)
        assert len(paths) >= 20
        for line, name in zip(local(paths)[straight], paths["path"][straight], strict=True):
            underground, inside = depth_in_solids(one.site, line)
            assert inside < 0.01 and underground < bumps.get(name, 0.0) + 0.01, (receiver, name, line.wkt)


@with_plants
@each_seed
def test_an_area_is_its_dense_points(seed, method):
    one, step = Listening(seed, method, receivers=10), 0.2
    site, on_roof = one.site, seed % 2
    yard = anywhere(one.rng, box(0, 0, 16, 10))
    if on_roof:
        site = site.with_building(yard, 13)
    corner, along, _, across = shapely.get_coordinates(yard)[[3, 0, 1, 2]]
    shares = np.stack(np.meshgrid(*[(np.arange(n / step) + 0.5) * step / n for n in (16, 10)]), axis=-1).reshape(-1, 2)
    spots = list(shapely.points(corner + shares @ [along - corner, across - corner]))
    options = {"lateral_diffraction": one.method["name"] == "iso9613-2"}  # elsewhere only points have such paths

    def levels(shapes, lw):
        if not on_roof:
            return one.totals(site, industry(shapes, lw=lw), options)
        return one.totals(
            site, industry(list(shapely.force_3d(shapes, site.roofs[-1] + 0.2)), lw, z="absolute"), options
        )

    off = levels([yard], 70) - levels(spots, 70 + 20 * np.log10(step))
    assert np.nanmedian(abs(off)) < 0.1, off  # the default target_error
    assert np.nanmax(abs(off)) < 0.5, off


@each_method
@each_seed
def test_a_road_is_its_pieces_within_the_target_error(seed, method):
    one = Listening(seed, method, receivers=20)
    line = anywhere(one.rng, LineString([(-SIZE / 2, 0), (0, 5), (SIZE / 2, 0)]))
    pieces = [ops.substring(line, *ends) for ends in pairwise(np.linspace(0, line.length, 300))]
    exact = one.totals(one.site, traffic(method, pieces, slope=0), {"target_error": 0.02})
    off = one.totals(one.site, traffic(method, line, slope=0), {"target_error": 0.3}) - exact
    assert (abs(off) > 0.3).mean() <= 0.1, off
    assert abs(off.mean()) < 0.1, off
    assert abs(off).max() < 1.5, off
