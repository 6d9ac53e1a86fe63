"""Crossings with traffic lights, and roundabouts."""

from dataclasses import dataclass

import numpy as np

from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import single_points

_TYPES = {"signal": 0, "lights": 0, "roundabout": 1}


@dataclass(frozen=True)
class Junctions:
    layer: Layer
    working: np.ndarray  # by day and by night
    roundabout: np.ndarray
    of_unknown_type: np.ndarray

    def refuse_unknown_types(self) -> None:
        self.layer.words("type", _TYPES, 0)


def read_junctions(layer: Layer) -> Junctions:
    single_points(layer, np.ones(len(layer), bool))
    working = [layer.switch(name) | ~layer.is_filled(name) for name in ("on_day", "on_night")]
    types = layer.words("type", _TYPES, -1, only=False)
    return Junctions(layer, np.column_stack(working), types == 1, (types < 0) & layer.is_filled("type"))
