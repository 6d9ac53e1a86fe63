"""How roads and railways lie in the land: on bridges, or on earthworks of their own. And berms."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from noisemap.inputs.heights import Features3D, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import LINES

TUNNELS, BRIDGES = ("building_passage", "covered", "culvert"), ("viaduct",)  # as OpenStreetMap says yes
NO, YES = ("no", "false", "0", "none", "nein", "n", "f"), ("yes", "true", "1", "ja", "y", "t", *BRIDGES)
SIDE_SLOPE = 1.5  # m across for each m of height, where none is given


@dataclass(frozen=True)
class Course:
    geometry: Features3D  # the carriageway or the rail heads
    bridge: np.ndarray
    tunnel: np.ndarray
    earthwork: np.ndarray  # it makes its own embankment and cutting
    width: np.ndarray  # of the deck, or of the earthwork's top; 0 if not given
    side_slope: np.ndarray


@dataclass(frozen=True)
class Berms:
    crests: Features3D
    width: np.ndarray  # of the crest
    side_slope: np.ndarray


def read_course(geometry: Features3D) -> Course:
    layer, is_line = (
        geometry.layer,
        shapely.get_dimensions(geometry.shapes) == LINES,
    )  # not a car park or a yard's brake
    geometry = replace(geometry, shapes=np.where(is_line, geometry.shapes, np.array(None)))
    tunnel, width = layer.switch("tunnel", TUNNELS), np.nan_to_num(layer.numbers("width"))
    if layer.kind == "rail":  # the field names the kind of bridge
        bridge = np.array([word.lower() not in ("", *NO) for word in layer.texts("bridge")], bool)
    else:
        bridge = layer.switch("bridge", BRIDGES)
    asked = layer.switch("earthwork")
    bridge &= is_line
    earthwork = asked & is_line & ~bridge & ~tunnel
    layer.require(earthwork & (width == 0), "width", "12 (metres between the slopes)")
    if not geometry.absolute:
        vertices, feature = shapely.get_coordinates(geometry.shapes, include_z=True, return_index=True)
        remedy = 'For a cutting, set "earthwork" to "yes" and give a "width".'
        layer.refuse(layer.select(feature[vertices[:, 2] < 0]) & ~earthwork & ~tunnel, "height", "is negative", remedy)
    own_slope = ~np.isnan(layer.numbers("side_slope", with_default=False))
    layer.warn(own_slope & ~layer.is_filled("earthwork"), "side_slope", 'no effect without "earthwork"')
    return Course(geometry, bridge & ~tunnel, tunnel, earthwork, width, _side_slope(layer, "side_slope", earthwork))


def read_berms(layer: Layer) -> Berms:
    crests, width = raise_features(layer, example="3 (metres)"), layer.numbers("crest")
    layer.require(np.isnan(width), "crest", "1 (its width in metres)")
    return Berms(crests, width, _side_slope(layer, "slope", np.full(len(layer), True)))


def _side_slope(layer: Layer, name: str, used: np.ndarray) -> np.ndarray:
    slope = layer.numbers(name)
    layer.warn(used & np.isnan(slope), name, f"not given, so the sides slope by 1 in {SIDE_SLOPE:g}")
    return np.nan_to_num(slope, nan=SIDE_SLOPE)
