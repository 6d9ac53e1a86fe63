"""Buildings, barriers and ground zones."""

from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.inputs.heights import Features3D, raise_features, require_height, z_reading
from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import z_range


@dataclass(frozen=True)
class Buildings:
    layer: Layer
    height: np.ndarray  # above the lowest ground under the outline; NaN where `roof` is given
    roof: np.ndarray  # altitude, or NaN
    absorption: np.ndarray  # by feature and octave


@dataclass(frozen=True)
class Barriers:
    tops: Features3D
    absorption: np.ndarray


@dataclass(frozen=True)
class Ground:
    layer: Layer
    g: np.ndarray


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
    return Buildings(layer, height, roof, read_absorption(layer, reflecting))


def read_barriers(layer: Layer, reflecting: bool) -> Barriers:
    return Barriers(raise_features(layer, example="3 (metres)"), read_absorption(layer, reflecting))


def read_ground(layer: Layer) -> Ground:
    g = layer.numbers("g")
    layer.require(np.isnan(g), "g", "1 (0 is hard, 1 is soft)")
    return Ground(layer, g)


def read_absorption(layer: Layer, reflecting: bool) -> np.ndarray:
    """A feature's own figures come first, by band before the single one; then the fallbacks likewise."""
    names = [f"absorption_{band}" for band in OCTAVES]
    alpha = np.full((len(layer), len(OCTAVES)), np.nan)
    for with_default in (False, True):
        by_band = np.column_stack([layer.numbers(name, with_default=with_default) for name in names])
        for values in (by_band, layer.numbers("absorption", with_default=with_default)[:, None]):
            alpha = np.where(np.isnan(alpha), values, alpha)
    missing = np.isnan(alpha)
    for band, name in enumerate(names):
        layer.require(missing[:, band] & ~missing.all(axis=1), name, "0.2")
    if reflecting:
        advice = f"to change that, add defaults = {{ absorption = 0.2 }} under {layer.heading}"
        layer.warn(missing.all(axis=1), "absorption", f"not given, so the walls reflect fully; {advice}")
    return np.nan_to_num(alpha)
