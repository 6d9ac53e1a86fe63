"""Roads by RLS-19 as sources: a line for each direction."""

import numpy as np
import shapely

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import AS_PERIODS
from noisemap.geometry.sources import SOURCE
from noisemap.inputs.layer import Layer
from noisemap.inputs.scene import Scene
from noisemap.inputs.shapes import POLYGONS
from noisemap.kernels.directivity import no_directivity
from noisemap.kernels.rls.rays import Rls
from noisemap.methods.attributes import RATED
from noisemap.methods.rls19 import emission
from noisemap.methods.rls19.road_layer import Rls19Roads
from noisemap.project.schema import Settings
from noisemap.site.alignment import Alignment, lay_alignment, road_records
from noisemap.site.land import Land
from noisemap.site.sources import SourceSet, area_records

_JUNCTION_STEP = 4.0  # m
_MEETS, _JOINS = 25.0, 1.0  # m from a junction, and from another road


def set_up(_: Scene) -> Rls:
    return Rls(of_2019=True)


def place_roads(roads: Rls19Roads, land: Land, _: Settings) -> SourceSet:
    layer, from_traffic = roads.geometry.layer, np.isnan(roads.ready[:, 0])
    layer.warn(roads.tunnel, "tunnel", "in a tunnel, so it is silent")
    is_park, longest = shapely.get_dimensions(layer.shapes) == POLYGONS, np.full(len(layer), np.inf)
    counts = layer.switch("at_junctions") | ~layer.is_filled("at_junctions")
    if land.junctions:
        land.junctions.refuse_unknown_types()
        _doubt_passing_roads(layer, land.junctions.layer.shapes, ~is_park & ~roads.tunnel)
        reach = emission.JUNCTION_REACH + roads.offset
        longest[shapely.STRtree(land.junctions.layer.shapes).query(layer.shapes, "dwithin", reach)[0]] = _JUNCTION_STEP
    alignment = lay_alignment(roads.geometry, land, np.where(from_traffic, roads.slope, 0.0), longest)
    feature, lines = alignment.feature, []
    for sign, share in ((1.0, roads.forward), (-1.0, 1.0 - roads.forward)):
        speed = roads.speed[feature]
        terms = roads.dsd[feature] + emission.gradient_term(sign * alignment.slope[:, None, None], speed)
        power = emission.line_power(roads.flow[feature], speed, terms)
        power = np.where(from_traffic[feature, None], power, roads.ready[feature])
        power *= (share * ~roads.tunnel * energy(roads.drefl))[feature, None]
        power *= energy(_junction_terms(land, alignment, -sign * roads.offset[feature]) * counts[feature, None])
        lines.append(power[:, AS_PERIODS, None])
    mean = alignment.mean(lines[0] + lines[1], len(layer))[..., 0]
    as_one = (roads.offset == 0)[feature, None, None]
    placed = [
        road_records(roads.geometry, land, alignment, power, emission.SOURCE_HEIGHT, sign * roads.offset, True)
        for sign, power in ((-1.0, lines[0] + lines[1] * as_one), (1.0, lines[1] * ~as_one))
    ]

    parks, lifted = np.flatnonzero(is_park & ~roads.tunnel), np.array([0.0, 0.0, emission.SOURCE_HEIGHT])
    raised = shapely.transform(roads.geometry.shapes[parks], lambda points: points + lifted, include_z=True)
    records, park, sides = area_records(land, roads.geometry, parks, raised)
    mean[parks] = roads.ready[parks][:, AS_PERIODS]
    every = list(zip(*placed, (records, park, mean[park, :, None]), strict=True))
    joined = np.concatenate(every[0], dtype=SOURCE), np.concatenate(every[1]), np.concatenate(every[2])
    return SourceSet("road", layer, None, mean, *joined, sides, no_directivity(1), facts=_facts(roads))


def _doubt_passing_roads(layer: Layer, junctions: np.ndarray, is_road: np.ndarray) -> None:
    """The surcharge goes by distance alone, also on a motorway that only passes a town's crossing."""
    tree, passing = shapely.STRtree(layer.shapes), np.zeros(len(layer), bool)
    leading = layer.select(tree.query(junctions, "dwithin", _MEETS)[1])
    for junction in junctions:
        near = tree.query(junction, "dwithin", emission.JUNCTION_REACH)
        shapes = layer.shapes[near := near[is_road[near]]]
        networks = shapely.get_parts(shapely.union_all(shapely.buffer(shapes, _JOINS / 2)))
        on = shapely.intersects(shapes[:, None], networks)
        passing[near] |= ~on[:, on[leading[near]].any(axis=0)].any(axis=1)
    layer.warn(
        passing & ~layer.is_filled("at_junctions"), "at_junctions",
        "not given, so it gets the surcharge of a junction that it passes but does not meet; false exempts it",
    )  # fmt: skip


def _junction_terms(land: Land, alignment: Alignment, to_the_left: np.ndarray) -> np.ndarray:
    """Return DK by stretch, by day and night."""
    terms = np.zeros((len(alignment.feature), len(RATED)))
    if (junctions := land.junctions) is None:
        return terms
    along = np.diff(alignment.ends[:, :, :2], axis=1)[:, 0]
    aside = along[:, ::-1] * [-1, 1] * (to_the_left / alignment.length)[:, None]
    middles = shapely.points(alignment.ends[:, :, :2].mean(axis=1) + aside)
    for k, working in enumerate(junctions.working.T):
        tree = shapely.STRtree(junctions.layer.shapes[working])
        (stretch, junction), distance = tree.query_nearest(middles, emission.JUNCTION_REACH, True, all_matches=False)
        terms[stretch, k] = emission.junction_term(junctions.roundabout[working][junction], distance)
    return terms


def _facts(roads: Rls19Roads) -> dict[str, np.ndarray]:
    facts: dict[str, np.ndarray] = {}
    hourly = np.where(np.isnan(roads.ready), roads.flow.sum(axis=2), np.nan)
    for k, period in enumerate(RATED):
        shares = 100.0 * roads.flow[:, k] / np.maximum(hourly[:, k, None], 1e-9)
        facts |= {f"m_{period}": hourly[:, k], f"p1_{period}": shares[:, 1], f"p2_{period}": shares[:, 2]}
    speed = np.where(np.isnan(hourly[:, :1]), np.nan, roads.speed[:, 0])
    facts |= {"speed": speed[:, 0], "v_lkw": speed[:, 2], "surface": roads.geometry.layer.texts("surface")}
    return facts | {"spaces": roads.geometry.layer.numbers("spaces")}
