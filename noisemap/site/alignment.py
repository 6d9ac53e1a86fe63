"""The alignment of roads and railways over the land: stretches with their decks and slopes, made into sources."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.geometry.obstacles import only
from noisemap.inputs.heights import Features3D
from noisemap.inputs.shapes import LINES
from noisemap.site.land import Land
from noisemap.site.sources import line_records, straight_pieces

SLOPE_BASE = 25.0  # m of road over which a slope is taken from the terrain


class Alignment(NamedTuple):
    """Straight stretches, in the order in which the lines are drawn."""

    ends: np.ndarray  # (n, 2, 3), of the carriageway
    absolute: np.ndarray  # whether their Z is an altitude
    segment: np.ndarray  # of the line as drawn
    feature: np.ndarray
    length: np.ndarray  # in plan
    slope: np.ndarray  # %, along the line

    def distance_to_end(self) -> np.ndarray:
        """Return the metres from the middle of each stretch to the end of its feature."""
        station = np.cumsum(self.length)
        return np.asarray(
            station[np.searchsorted(self.feature, self.feature, side="right") - 1] - station + self.length / 2
        )

    def mean(self, power: np.ndarray, features: int) -> np.ndarray:
        """Return the mean over each feature's length of a power by stretch, period and band."""
        mean = np.zeros((features, *power.shape[1:]))
        shares = self.length / np.bincount(self.feature, self.length)[self.feature]
        np.add.at(mean, self.feature, power * shares[:, None, None])
        return mean


def lay_alignment(surface: Features3D, land: Land, slope: np.ndarray, longest: np.ndarray) -> Alignment:
    """Cut each segment into equal stretches no longer than its feature allows.

    slope : by feature [%]; NaN where it is to be taken from the terrain
    """
    laid = land.courses[surface.layer.heading]
    lines = np.where(shapely.is_missing(laid), surface.shapes, laid)
    segments, part, feature = straight_pieces(only(lines, shapely.get_dimensions(lines) == LINES))
    length = np.linalg.norm(segments[:, 1, :2] - segments[:, 0, :2], axis=1)
    longest = np.where(np.isnan(slope) & (len(land.terrain.triangles) > 0), np.minimum(longest, SLOPE_BASE), longest)
    counts = np.where(length > 1e-9, np.maximum(np.ceil(length / longest[feature] - 1e-6), 1), 0).astype(int)
    segment = np.repeat(np.arange(len(segments)), counts)
    step = np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = ((step[:, None] + [0, 1]) / counts[segment, None])[..., None]
    ends = segments[segment, :1] * (1 - shares) + segments[segment, 1:] * shares
    feature, length = feature[segment], length[segment] / counts[segment]

    absolute = ~shapely.is_missing(laid)[feature] | surface.absolute
    altitude = ends[:, :, 2] + np.where(absolute[:, None], 0.0, land.terrain.altitude(ends))
    slopes = np.where(np.isnan(slope[feature]), _slopes(length, part[segment], altitude), slope[feature])
    return Alignment(ends, absolute, segment, feature, length, slopes)


def road_records(
    surface: Features3D,
    land: Land,
    alignment: Alignment,
    power: np.ndarray,
    height: float,
    lane_offset: np.ndarray | None = None,
    one_sided: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Like `alignment_records`, with the feature and the power of each record."""
    records, stretch, share = alignment_records(surface, land, alignment, power, height, lane_offset, one_sided)
    records["g"] = 0.0
    return records, alignment.feature[stretch], power[stretch] * share[:, None, None]


def alignment_records(
    surface: Features3D,
    land: Land,
    alignment: Alignment,
    power: np.ndarray,
    height: float,
    lane_offset: np.ndarray | None = None,
    one_sided: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return SOURCE records `height` metres above the surface, with the first stretch of each and its share of that.

    lane_offset : by feature; where it is above 0, there is a line with half the power that far to each side
    one_sided : there is one line instead, that far to the left
    """
    # Stretches that came out alike are joined again.
    same = (np.diff(alignment.segment) == 0) & np.isclose(power[1:], power[:-1], rtol=1e-6).all(axis=(1, 2))
    first, last = (np.flatnonzero(one[: len(power)]) for one in (np.r_[True, ~same], np.r_[~same, True]))
    heard = power[first].any(axis=(1, 2))
    first, last = first[heard], last[heard]
    offset = np.zeros(len(first)) if lane_offset is None else lane_offset[alignment.feature[first]]
    two = (offset > 0) & (not one_sided)
    first, last, offset = np.r_[first, first[two]], np.r_[last, last[two]], np.r_[offset, -offset[two]]

    ends = np.stack([alignment.ends[first, 0], alignment.ends[last, 1]], axis=1)
    along = ends[:, 1, :2] - ends[:, 0, :2]
    ends[:, :, :2] += (along[:, ::-1] * [-1, 1] * (offset / np.linalg.norm(along, axis=1))[:, None])[:, None]
    records = line_records(land, surface.layer, ends, alignment.feature[first], alignment.absolute[first], height)
    return records, first, np.where((offset != 0) & (not one_sided), 0.5, 1.0)


def _slopes(length: np.ndarray, part: np.ndarray, altitude: np.ndarray) -> np.ndarray:
    """Return the slope [%] of each stretch, over a fixed base round its middle but within its line."""
    if len(length) == 0:
        return length
    end = np.cumsum(length) + part  # a metre between parts keeps them apart
    start = end - length
    stations, z = np.column_stack([start, end]).ravel(), altitude.ravel()
    middle, half = (start + end) / 2, np.maximum(length, SLOPE_BASE) / 2
    before = np.maximum(middle - half, start[np.searchsorted(part, part)])
    after = np.minimum(middle + half, end[np.searchsorted(part, part, side="right") - 1])
    return np.asarray(100.0 * (np.interp(after, stations, z) - np.interp(before, stations, z)) / (after - before))
