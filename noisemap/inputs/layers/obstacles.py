"""Buildings, barriers and ground zones."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.inputs.heights import Features3D, raise_features, read_above_roof, require_height, z_reading
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.courses import BRIDGES
from noisemap.inputs.shapes import z_range
from noisemap.methods.attributes import SIDES


@dataclass(frozen=True)
class Buildings:
    layer: Layer
    height: np.ndarray  # above the lowest ground under the outline; NaN where `roof` is given
    roof: np.ndarray  # altitude, or NaN
    min_height: np.ndarray  # of the underside, like `height`; 0 if it stands on the ground
    underside: np.ndarray  # altitude, or NaN
    absorption: np.ndarray  # by feature and octave
    is_bridge: np.ndarray
    drawn: np.ndarray  # the highest Z of its outline, or NaN

    def part(self, chosen: np.ndarray) -> "Buildings":
        layer = copy(self.layer)
        layer.keep(chosen)
        return Buildings(layer, **{name: one[chosen] for name, one in vars(self).items() if name != "layer"})


@dataclass(frozen=True)
class Barriers:
    tops: Features3D  # Z counts from the roof or deck, if it stands on one and is no altitude
    absorption: np.ndarray  # by feature, side (right, left) and octave
    min_height: np.ndarray  # of the underside above what it stands on
    on_roof: np.ndarray
    bridge: np.ndarray
    absorbing_base: np.ndarray  # m above the rail top


@dataclass(frozen=True)
class Ground:
    layer: Layer
    g: np.ndarray
    water: np.ndarray


def read_buildings(layer: Layer, reflecting: bool) -> Buildings:
    reading = z_reading(layer)
    height = roof = np.full(len(layer), np.nan)
    if reading == "absolute":
        roof = z_range(layer)[1]
    elif reading == "relative":
        height = z_range(layer)[1]
    else:
        # A feature's own height beats a fallback for the roof.
        own = layer.numbers("height", with_default=False)
        own_roof = layer.numbers("roof_z", with_default=False)
        roof = np.where(np.isnan(own), layer.numbers("roof_z"), own_roof)
        height = np.where(np.isnan(roof), layer.numbers("height"), np.nan)
        layer.warn(~np.isnan(own) & ~np.isnan(roof), "height", 'not used, because there is a "roof_z"')
        require_height(layer, np.isnan(height) & np.isnan(roof), "8 (metres)")
    layer.warn(height == 0, "height", "0 m, so the building screens nothing")
    min_height, underside = np.nan_to_num(layer.numbers("min_height")), layer.numbers("underside_z")
    layer.warn((min_height > 0) & ~np.isnan(underside), "min_height", 'not used, because there is an "underside_z"')
    is_bridge = layer.switch("bridge")
    absorption = read_absorption(layer, reflecting & ~is_bridge)
    return Buildings(layer, height, roof, min_height, underside, absorption, is_bridge, z_range(layer)[1])


def read_barriers(layer: Layer, reflecting: bool) -> Barriers:
    above_roof, bridge = read_above_roof(layer), layer.switch("bridge", BRIDGES)
    on_roof, min_height = ~np.isnan(above_roof), np.nan_to_num(layer.numbers("min_height"))
    layer.refuse(on_roof & bridge, "above_roof", 'given together with "bridge"', "Keep the one that it stands on.")
    planned = _planned(layer, on_roof)
    tops = raise_features(layer, example="3 (metres)", exempt=on_roof | planned)
    shapes = tops.shapes.copy()
    shapes[on_roof] = shapely.force_3d(shapely.force_2d(shapes[on_roof]), above_roof[on_roof])
    vertices, feature = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    low = ~layer.select(feature[vertices[:, 2] > min_height[feature]]) & (on_roof | (not tops.absolute))
    layer.refuse(
        (min_height > 0) & low,
        "min_height", "the underside is not below the top",
        'Both "min_height" and "height" count from what it stands on; correct one of them.',
    )  # fmt: skip
    own = [_absorption_of(layer, f"absorption_{side}") for side in SIDES]
    both = read_absorption(layer, np.isnan(np.hstack(own)).any(axis=1) & reflecting)
    absorption = np.stack([np.where(np.isnan(one), both, one) for one in own], axis=1)
    base = np.nan_to_num(layer.numbers("absorbing_base"))
    return Barriers(Features3D(layer, shapes, tops.absolute), absorption, min_height, on_roof, bridge, base)


def _planned(layer: Layer, on_roof: np.ndarray) -> np.ndarray:
    """Return the lines that are drawn for a design, and have no wall yet."""
    planned = (
        layer.is_filled("max_height") & ~layer.is_filled("height") & ~on_roof & (not getattr(layer.table, "z", None))
    )
    layer.warn(
        planned & (not layer.notes.designing), "height", "empty, so the line screens nothing until it is designed"
    )
    return np.asarray(planned)


def read_ground(layer: Layer, uses_g: bool, uses_water: bool) -> Ground:
    water = layer.switch("water") if uses_water else np.zeros(len(layer), bool)
    g = layer.numbers("g") if uses_g else np.zeros(len(layer))
    g = np.where(water & np.isnan(g), 0.0, g)
    layer.require(np.isnan(g), "g", "1 (0 is hard, 1 is soft)")
    layer.report_unused(["g"] * (not uses_g) + ["water"] * (not uses_water), "the method")
    return Ground(layer, g, water)


def read_absorption(layer: Layer, reflecting: Any) -> np.ndarray:
    """reflecting : whether it matters, for all or by feature"""
    alpha = _absorption_of(layer, "absorption")
    advice = f"to change that, add defaults = {{ absorption = 0.2 }} under {layer.heading}"
    layer.warn(
        reflecting & np.isnan(alpha).all(axis=1), "absorption", f"not given, so the walls reflect fully; {advice}"
    )
    return np.nan_to_num(alpha)


def _absorption_of(layer: Layer, stem: str) -> np.ndarray:
    """A feature's own figures come first, by band before the single one; then the fallbacks likewise."""
    names = [f"{stem}_{band}" for band in OCTAVES]
    alpha = np.full((len(layer), len(OCTAVES)), np.nan)
    for with_default in (False, True):
        by_band = np.column_stack([layer.numbers(name, with_default=with_default) for name in names])
        for values in (by_band, layer.numbers(stem, with_default=with_default)[:, None]):
            alpha = np.where(np.isnan(alpha), values, alpha)
    missing = np.isnan(alpha)
    for band, name in enumerate(names):
        layer.require(missing[:, band] & ~missing.all(axis=1), name, "0.2")
    return alpha
