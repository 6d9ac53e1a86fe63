"""The compiled geometry against plain shapely, on seeded random towns."""

from itertools import pairwise, product

import numpy as np
import pytest
import shapely
from shapely import LineString, Point

import noisemap
from tests.geometry.plain_geometry import PlainTown, arc, curved_band, ground_line, upper_hull
from tests.scenes import industry, layer, open_places, points, project, random_town

SECTION = ("zs", "zr", "dp", "Gpath")


def explained(town, sources, receiver, height=4.0, **method):
    scene = project(industry([Point(one) for one in sources]), points(receiver, height=height), method, **town)
    terms = noisemap.explain(scene, 1).terms
    return terms[terms["band"] == "63"]


def plain_terms(plain, source, receiver, condition, height):
    profile = plain.profile(source, receiver)
    band = upper_hull(profile, profile[0, 1] + 1.0, profile[-1, 1] + height)
    radius = max(1000, 8 * np.hypot(*(band[-1] - band[0]))) if condition == "F" else 1e9
    band = curved_band(band, radius) if condition == "F" else band
    if len(band) == 2:
        return dict(zip([f"{name}_SR" for name in SECTION], ground_line(profile, *band), strict=True))
    lengths = [arc(a, b, radius) for a, b in pairwise(band)]
    terms = {"delta": sum(lengths) - arc(band[0], band[-1], radius), "e": sum(lengths[1:-1])}
    for side, ends in (("SO", band[:2]), ("OR", band[-2:])):
        terms |= dict(zip([f"{name}_{side}" for name in SECTION], ground_line(profile, *ends), strict=True))
    return terms


def agrees(row, expected, condition):
    return all(abs(row[f"{name}_{condition}"] - value) < 2e-3 for name, value in expected.items())


@pytest.mark.parametrize("seed", range(4))
def test_band_and_ground_lines_agree_with_shapely(seed):
    town, height = random_town(seed), 4.0 + 7 * seed
    receiver, *sources = open_places(town, seed, 25)
    plain, table = (
        PlainTown(town),
        explained(town, sources, receiver, height, reflection_order=0, lateral_diffraction=False),
    )
    assert len(table) == len(sources)
    for (_, row), condition in product(table.iterrows(), "HF"):
        expected = plain_terms(plain, sources[row["source"] - 1], receiver, condition, height)
        assert agrees(row, expected, condition), (row["source"], condition, expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_ray_through_corners_or_along_walls_is_the_one_just_left_of_it(seed):
    town = random_town(seed, aligned=True)
    receiver = open_places(town, seed, 1, whole=True)[0]
    free = open_places(town, seed + 10, 600, whole=True)
    dx, dy = abs(free - receiver).T
    sources = np.unique(free[((dx == 0) | (dy == 0) | (dx == dy) | (dx == 2 * dy)) & (dx + dy > 0)], axis=0)[:25]
    plain, table = PlainTown(town), explained(town, sources, receiver, reflection_order=0, lateral_diffraction=False)
    corners = shapely.multipoints(shapely.get_coordinates(plain.buildings))
    assert sum(LineString([source, receiver]).distance(corners) < 1e-9 for source in sources) >= 3
    for (_, row), condition in product(table.iterrows(), "HF"):
        source = sources[row["source"] - 1]
        left = 1e-5 * np.array([source[1] - receiver[1], receiver[0] - source[0]]) / np.hypot(*(receiver - source))
        assert agrees(row, plain_terms(plain, source + left, receiver + left, condition, 4.0), condition)


@pytest.mark.parametrize("seed", range(4))
def test_lateral_paths_are_the_hull_of_the_pierced_blocks(seed):
    town = random_town(seed, count=14)
    outlines = shapely.convex_hull(PlainTown(town).buildings)
    receiver, *sources = open_places(town | {"buildings": layer(outlines)}, seed, 30)
    table = explained({"buildings": layer(outlines, height=30.0)}, sources, receiver, 1.0, reflection_order=0)
    blocks, compared = shapely.get_parts(shapely.union_all(outlines)), 0
    for number, source in enumerate(sources, 1):
        pierced = blocks[shapely.intersects(blocks, LineString([source, receiver]))]
        own = table[(table["source"] == number) & (table["path"] != "direct")].set_index("path")["d"]
        along = (receiver - source) / np.hypot(*(receiver - source))
        beyond = shapely.MultiLineString([[source, source - 999 * along], [receiver, receiver + 999 * along]])
        assert len(pierced) > 0 or len(own) == 0
        if len(pierced) == 0 or shapely.intersects(pierced, beyond).any():
            continue  # the way out of a yard is no hull
        corners = shapely.get_coordinates(pierced)
        aside = (corners - source) @ [-along[1], along[0]]
        for side, part in (("left", corners[aside > 0]), ("right", corners[aside < 0])):
            hull = shapely.multipoints([source, receiver, *part]).convex_hull
            assert own[side] == pytest.approx(hull.length - np.hypot(*(receiver - source)), abs=2e-3)
            compared += 1
    assert compared >= 10


def mirrors(plain):
    """Return each wall as (start, end, its top at a place), facing right."""
    walls = []
    for building, roof in zip(shapely.orient_polygons(plain.buildings), plain.roofs, strict=True):
        for ring in shapely.get_rings(building):
            walls += [(a, b, lambda _, roof=roof: roof) for a, b in pairwise(shapely.get_coordinates(ring))]
    for barrier, height in zip(plain.barriers, plain.heights, strict=True):
        for a, b in pairwise(shapely.get_coordinates(barrier)):
            walls += [(*ends, lambda place, height=height: plain.ground(place) + height) for ends in ((a, b), (b, a))]
    return walls


def image_route(walls, source, receiver):
    """Return the reflection points of a sequence of walls, each moved a little off its wall, or None."""
    normals = [np.array([b[1] - a[1], a[0] - b[0]]) / np.hypot(*(b - a)) for a, b, _ in walls]
    images = [source]
    for (a, _, _), normal in zip(walls, normals, strict=True):
        if (images[-1] - a) @ normal <= 0:
            return None
        images.append(images[-1] - 2 * ((images[-1] - a) @ normal) * normal)
    route = [receiver]
    for (a, b, _), normal, image in zip(walls[::-1], normals[::-1], images[:0:-1], strict=True):
        hit = LineString([route[0], image]).intersection(LineString([a, b]))
        if hit.is_empty or np.hypot(*(b - a)) * abs((route[0] - image) @ normal) < 0.5 * np.hypot(*(route[0] - image)):
            return None
        route.insert(0, np.array(hit.coords[0]) + 1e-6 * normal)
    return route[:-1]


@pytest.mark.parametrize(
    ("seed", "order", "count"), [(0, 1, 25), (1, 1, 25), (2, 1, 25), (3, 2, 12), (4, 2, 12), (5, 2, 12)]
)
def test_reflections_agree_with_brute_force(seed, order, count):
    town = random_town(seed, count=count, size=80)
    receiver, *sources = open_places(town, seed, 4 if order == 2 else 16, size=80)
    plain = PlainTown(town)
    table = explained(town, sources, receiver, reflection_order=order, max_distance=250)
    walls, expected = mirrors(plain), []
    for source, depth in product(sources, range(1, order + 1)):
        for sequence in product(walls, repeat=depth):
            route = image_route(sequence, source, receiver)
            if route is None or LineString([source, *route, receiver]).length > 250:
                continue
            profile = plain.profile(source, *route, receiver)
            band = upper_hull(profile, profile[0, 1] + 1.0, profile[-1, 1] + 4.0)
            stations = np.cumsum(np.hypot(*np.diff([source, *route], axis=0).T))
            tops = np.array([top(place) for (_, _, top), place in zip(sequence, route, strict=True)])
            feet = np.array([max(plain.ground(place), plain.roof(place)) for place in route])
            if (np.interp(stations, *band.T) < tops).all() and (tops - feet >= 0.5).all():
                expected.append(np.hypot(*(band[-1] - band[0])))
    assert len(expected) >= 3
    assert sorted(table.loc[table["path"] == "reflection", "d"]) == pytest.approx(sorted(expected), abs=2e-3)
