"""Roads, placed on the land and cut into stretches of even sound power."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.levels import PERIODS
from noisemap.emissions.road import JUNCTION_REACH, SOURCE_HEIGHT, Traffic, road_power
from noisemap.emissions.road_tables import ROLLING_CLASSES, RoadTables
from noisemap.engine.land import Land
from noisemap.engine.sources import SourceSet, line_records, straight_pieces
from noisemap.geometry.sources import SIDE
from noisemap.inputs.roads import Roads

_SLOPE_BASE = 25.0  # m of road over which a slope is taken from the terrain
_JUNCTION_STEP = 5.0  # m


class _Stretches(NamedTuple):
    ends: np.ndarray  # (n, 2, 3)
    segment: np.ndarray  # of the line as drawn
    part: np.ndarray
    feature: np.ndarray

    @property
    def length(self) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.ends[:, 1, :2] - self.ends[:, 0, :2], axis=1))


def place_roads(roads: Roads, land: Land, tables: RoadTables, german: bool) -> SourceSet:
    layer = roads.surface.layer
    from_traffic = np.isnan(roads.ready[:, 0, 0])
    surface = _surfaces(roads, tables, from_traffic)
    if german or tables.studs is None:
        reason = "the BUB has no studded tyres" if german else "the tables have no studded_tyres.csv"
        layer.warn(roads.studded > 0, "studded_share", f"no effect: {reason}")
    layer.warn(roads.tunnel, "tunnel", "in a tunnel, so it is silent")

    sloping = from_traffic & np.isnan(roads.slope) & (land.cover is not None)
    approaching = from_traffic & (roads.junction > 0) & np.isnan(roads.junction_distance)
    stretches = _cut(
        roads.surface.shapes, np.where(approaching, _JUNCTION_STEP, np.where(sloping, _SLOPE_BASE, np.inf))
    )
    ends, feature, length = stretches.ends, stretches.feature, stretches.length
    absolute = np.full(len(ends), roads.surface.absolute) | _span_bridges(roads, land, stretches)
    altitude = ends[:, :, 2] + np.where(absolute[:, None], 0.0, land.terrain.altitude(ends))
    slope = np.where(np.isnan(roads.slope[feature]), _slopes(stretches, altitude), roads.slope[feature])
    station = np.cumsum(length)
    to_end = station[np.searchsorted(feature, feature, side="right") - 1] - station + length / 2
    distance = np.where(
        approaching[feature], to_end, np.nan_to_num(roads.junction_distance[feature], nan=JUNCTION_REACH)
    )

    power = np.empty((len(ends), *roads.ready.shape[1:]))
    for p in range(len(PERIODS)):
        traffic = Traffic(
            roads.flow[feature, p], roads.speed[feature, p], surface[feature], roads.temperature[feature, p], slope,
            roads.forward[feature], roads.junction[feature], distance, roads.studded[feature] * (not german),
        )  # fmt: skip
        power[:, p] = road_power(tables, traffic)
    power = (
        np.where(from_traffic[feature, None, None], power, roads.ready[feature]) * ~roads.tunnel[feature, None, None]
    )
    mean = np.zeros(roads.ready.shape)
    np.add.at(mean, feature, power * (length / np.bincount(feature, length)[feature])[:, None, None])

    # Stretches that came out alike are joined again.
    same = (np.diff(stretches.segment) == 0) & np.isclose(power[1:], power[:-1], rtol=1e-6).all(axis=(1, 2))
    same &= ~(absolute[1:] & ~np.full(len(same), roads.surface.absolute))
    first, last = np.flatnonzero(np.r_[True, ~same]), np.flatnonzero(np.r_[~same, True])
    heard = power[first].any(axis=(1, 2))
    first, last = first[heard], last[heard]
    joined = np.stack([ends[first, 0], ends[last, 1]], axis=1)
    records = line_records(land, layer, joined, feature[first], absolute[first], SOURCE_HEIGHT)
    records["g"] = 0.0
    return SourceSet("road", layer, mean, records, feature[first], power[first], np.zeros(0, SIDE))


def _surfaces(roads: Roads, tables: RoadTables, used: np.ndarray) -> np.ndarray:
    layer, codes = roads.surface.layer, {name: k for k, name in enumerate(tables.surfaces)}
    if not used.any():
        return np.zeros(len(layer), int)
    if "reference" in codes:
        codes |= {alias: codes["reference"] for alias in ("DEF", "0") if alias not in codes}
    surface = layer.words("surface", codes, codes.get("reference", -1))
    layer.require(used & (surface < 0), "surface", f'"{tables.surfaces[0]}"')
    rolling = slice(len(ROLLING_CLASSES))
    low, high = tables.speeds[surface].T[:, :, None, None]
    outside = (roads.flow[..., rolling] > 0) & ((roads.speed[..., rolling] < low) | (roads.speed[..., rolling] > high))
    layer.warn(outside.any(axis=(1, 2)), "surface", "used at a speed for which its correction is not stated")
    return surface


def _cut(lines: np.ndarray, longest: np.ndarray) -> _Stretches:
    """Cut each segment into equal stretches no longer than its feature allows."""
    segments, part, feature = straight_pieces(lines)
    length = np.linalg.norm(segments[:, 1, :2] - segments[:, 0, :2], axis=1)
    counts = np.where(length > 1e-9, np.maximum(np.ceil(length / longest[feature] - 1e-6), 1), 0).astype(int)
    segment = np.repeat(np.arange(len(segments)), counts)
    step = np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = ((step[:, None] + [0, 1]) / counts[segment, None])[..., None]
    ends = segments[segment, :1] * (1 - shares) + segments[segment, 1:] * shares
    return _Stretches(ends, segment, part[segment], feature[segment])


def _span_bridges(roads: Roads, land: Land, stretches: _Stretches) -> np.ndarray:
    """Give bridges with no height of their own a straight deck between the ground at their ends; return which."""
    layer, ends = roads.surface.layer, stretches.ends
    raised = layer.select(stretches.feature[ends[:, :, 2].any(axis=1)])
    bare = roads.bridge & ~raised & (not roads.surface.absolute)
    spanned = bare[stretches.feature]
    if spanned.any():
        # A bridge is often drawn as several features.
        lines = shapely.get_parts(shapely.force_2d(roads.surface.shapes[bare]))
        decks = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
        deck = decks[shapely.STRtree(decks).nearest(shapely.points(ends[spanned, :, :2].mean(axis=1)))]
        start, end = (land.terrain.altitude(shapely.get_coordinates(shapely.get_point(deck, k))) for k in (0, -1))
        share = shapely.line_locate_point(deck[:, None], shapely.points(ends[spanned, :, :2]), normalized=True)
        ends[spanned, :, 2] = start[:, None] + (end - start)[:, None] * share
        middle = ends[spanned].mean(axis=1)
        aloft = layer.select(stretches.feature[spanned][middle[:, 2] > land.terrain.altitude(middle) + 0.5])
        layer.warn(bare & ~aloft, "bridge", 'the ground does not fall away under it; give its deck a "height" or a Z')
    return np.asarray(spanned)


def _slopes(stretches: _Stretches, altitude: np.ndarray) -> np.ndarray:
    """Return the slope [%] of each stretch, over a fixed base round its middle but within its line."""
    length, part = stretches.length, stretches.part
    end = np.cumsum(length) + part  # a metre between parts keeps them apart
    start = end - length
    stations, z = np.column_stack([start, end]).ravel(), altitude.ravel()
    middle, half = (start + end) / 2, np.maximum(length, _SLOPE_BASE) / 2
    before = np.maximum(middle - half, start[np.searchsorted(part, part)])
    after = np.minimum(middle + half, end[np.searchsorted(part, part, side="right") - 1])
    return np.asarray(100.0 * (np.interp(after, stations, z) - np.interp(before, stations, z)) / (after - before))
