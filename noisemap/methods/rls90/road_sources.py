"""Roads by RLS-90 as sources, and the surcharge near traffic lights."""

import numpy as np
import shapely

from noisemap.acoustics.levels import energy
from noisemap.inputs.layer import numbered
from noisemap.inputs.layers.roads import SILENT
from noisemap.kernels.directivity import no_directivity
from noisemap.methods.rls90 import emission as rls90
from noisemap.methods.rls90.road_layer import Rls90Roads
from noisemap.site.alignment import lay_alignment, road_records
from noisemap.site.land import Land
from noisemap.site.sources import NO_SIDES, SourceSet

_AS_PERIODS = [0, 0, 1]  # the kernels know an evening; here it is part of the day


def place_rls90_roads(roads: Rls90Roads, land: Land) -> SourceSet:
    layer, from_traffic = roads.surface.layer, np.isnan(roads.lme[:, 0])
    layer.warn(roads.tunnel, "tunnel", "in a tunnel, so it is silent")
    road_class = layer.words("road_class", numbered(rls90.ROAD_CLASSES), 0)
    share, usual = np.moveaxis(np.array(list(rls90.ROAD_CLASSES.values()))[road_class], 2, 0)
    by_class = np.isnan(roads.flow)
    flow, lorries = (
        np.where(by_class, roads.daily[:, None] * share, roads.flow),
        np.where(by_class, usual, roads.lorries),
    )
    layer.warn(by_class[:, 0] & layer.is_filled("heavy"), "heavy", 'not used, because there is a "road_class"')

    named = from_traffic & np.isnan(roads.dstro)
    surface = layer.words("surface", numbered(rls90.SURFACES) | {"reference": 0}, 0, only=named)
    dstro = np.where(named[:, None], rls90.surface_term(surface[:, None], roads.car_speed), roads.dstro[:, None])
    level = rls90.traffic_energy(flow, lorries, roads.car_speed, roads.lorry_speed) * energy(dstro)
    level = np.where(from_traffic[:, None], level, np.where(roads.lme > SILENT, energy(roads.lme), 0.0))

    slope = np.where(from_traffic, roads.slope, 0.0)  # an emission level includes it
    alignment = lay_alignment(roads.surface, land, roads.bridge, slope, np.full(len(layer), np.inf))
    power = (level * ~roads.tunnel[:, None])[alignment.feature] * energy(rls90.gradient_term(alignment.slope))[:, None]
    power = power[:, _AS_PERIODS, None]
    mean = alignment.mean(power, len(layer))
    canyon = rls90.canyon_term(
        layer.words("canyon", numbered(rls90.CANYONS), 0), roads.canyon_height, roads.canyon_width
    )
    power = power * energy(canyon)[alignment.feature, None, None]
    placed = road_records(roads.surface, land, alignment, power, rls90.SOURCE_HEIGHT, roads.lane_offset)
    return SourceSet("road", layer, None, mean[..., 0], *placed, NO_SIDES, no_directivity(1))


def junction_surcharge(junctions: np.ndarray, working: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return 10^(K/10) by place and period, given the junctions' points and whether they work by day and by night."""
    surcharge = np.ones((len(places), 2))
    for k, mask in enumerate(working.T):
        tree = shapely.STRtree(junctions[mask])
        (place, _), distance = tree.query_nearest(shapely.points(places[:, :2]), 101.0, True, all_matches=False)
        surcharge[place, k] = energy(rls90.junction_term(distance))
    return surcharge[:, _AS_PERIODS]
