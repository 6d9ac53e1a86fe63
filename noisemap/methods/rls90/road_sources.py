"""Roads by RLS-90 as sources."""

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import AS_PERIODS
from noisemap.inputs.layer import numbered
from noisemap.inputs.layers.roads import SILENT
from noisemap.kernels.directivity import no_directivity
from noisemap.methods.rls90 import emission
from noisemap.methods.rls90.road_layer import Rls90Roads
from noisemap.project.schema import Settings
from noisemap.site.alignment import lay_alignment, road_records
from noisemap.site.land import Land
from noisemap.site.sources import NO_SIDES, SourceSet


def place_roads(roads: Rls90Roads, land: Land, _: Settings) -> SourceSet:
    layer, from_traffic = roads.geometry.layer, np.isnan(roads.lme[:, 0])
    layer.warn(roads.tunnel, "tunnel", "in a tunnel, so it is silent")
    road_class = layer.words("road_class", numbered(emission.ROAD_CLASSES), 0)
    share, usual = np.moveaxis(np.array(list(emission.ROAD_CLASSES.values()))[road_class], 2, 0)
    by_class = np.isnan(roads.flow)
    flow, lorries = (
        np.where(by_class, roads.daily[:, None] * share, roads.flow),
        np.where(by_class, usual, roads.lorries),
    )
    for name in ("heavy", "aadt_heavy"):
        layer.warn(by_class[:, 0] & layer.is_filled(name), name, 'not used, because there is a "road_class"')

    named = from_traffic & np.isnan(roads.dstro)
    surface = layer.words("surface", numbered(emission.SURFACES) | {"reference": 0}, 0, only=named)
    dstro = np.where(named[:, None], emission.surface_term(surface[:, None], roads.car_speed), roads.dstro[:, None])
    level = emission.traffic_energy(flow, lorries, roads.car_speed, roads.lorry_speed) * energy(dstro)
    level = np.where(from_traffic[:, None], level, np.where(roads.lme > SILENT, energy(roads.lme), 0.0))

    slope = np.where(from_traffic, roads.slope, 0.0)  # an emission level includes it
    alignment = lay_alignment(roads.geometry, land, slope, np.full(len(layer), np.inf))
    power = (level * ~roads.tunnel[:, None])[alignment.feature] * energy(emission.gradient_term(alignment.slope))[
        :, None
    ]
    power = power[:, AS_PERIODS, None]
    mean = alignment.mean(power, len(layer))
    canyon = emission.canyon_term(
        layer.words("canyon", numbered(emission.CANYONS), 0), roads.canyon_height, roads.canyon_width
    )
    power = power * energy(canyon)[alignment.feature, None, None]
    placed = road_records(roads.geometry, land, alignment, power, emission.SOURCE_HEIGHT, roads.lane_offset)
    return SourceSet("road", layer, None, mean[..., 0], *placed, NO_SIDES, no_directivity(1))
