"""Foliage, industrial sites, housing, and tilted reflectors."""

from dataclasses import dataclass

import numpy as np

from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.obstacles import read_absorption


@dataclass(frozen=True)
class Cover:
    layer: Layer
    height: np.ndarray
    density: np.ndarray  # of housing: the built share of the area
    frontage: np.ndarray  # of housing: % of the front that a row of houses closes


@dataclass(frozen=True)
class Reflectors:
    surfaces: Features3D
    absorption: np.ndarray


def read_cover(layer: Layer) -> Cover:
    height = layer.numbers("height")
    layer.require(np.isnan(height), "height", "10 (metres)")
    if layer.kind != "housing":
        return Cover(layer, height, np.zeros(len(layer)), np.zeros(len(layer)))
    density = layer.numbers("density")
    layer.require(np.isnan(density), "density", "0.3 (the built share of the area)")
    return Cover(layer, height, density, np.nan_to_num(layer.numbers("frontage")))


def read_reflectors(layer: Layer) -> Reflectors:
    return Reflectors(raise_features(layer, example="4 (metres, for a level surface)"), read_absorption(layer, True))
