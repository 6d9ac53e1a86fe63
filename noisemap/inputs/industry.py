"""Industrial sources: points, lines and areas with their sound power and hours."""

from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.acoustics.bands import OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.levels import PERIOD_HOURS, PERIODS
from noisemap.inputs.heights import Raised, raise_features
from noisemap.inputs.layer import Layer
from noisemap.inputs.roads import SILENT
from noisemap.inputs.shapes import POINTS, POLYGONS, single_points, z_range


@dataclass(frozen=True)
class Plants:
    places: Raised
    levels: np.ndarray  # dB re 1 pW (per m, per m²) by feature and third octave; NaN where not given
    in_thirds: np.ndarray  # whether a feature's levels are third octaves, not octaves
    lwa: np.ndarray  # NaN where there are levels by band
    dc: np.ndarray  # dB
    hours: np.ndarray  # by feature and period


def read_plants(layer: Layer) -> Plants:
    dimensions = shapely.get_dimensions(layer.shapes)
    single_points(layer, dimensions == POINTS)
    places = raise_features(layer, example="1 (metres)")
    if getattr(layer.table, "z", None):
        tilted = (dimensions == POLYGONS) & (np.ptp(z_range(layer), axis=0) > 0.1)
        layer.refuse(tilted, None, "is an area whose Z varies", 'Give it one Z, or a "height" to follow the ground.')

    levels = np.column_stack([layer.numbers(f"lw_{band}", -np.inf, 220.0, " dB") for band in THIRD_OCTAVES])
    is_octave = np.isin(THIRD_OCTAVES, OCTAVES)
    given = ~np.isnan(levels)
    banded, in_thirds = given.any(axis=1), given[:, ~is_octave].any(axis=1)
    lwa = layer.numbers("lwa", -np.inf, 220.0, " dB(A)")
    layer.refuse(
        ~banded & np.isnan(lwa), "lwa", "no sound power",
        f"Give lw_63 … lw_8000, or lwa. Other column names go under {layer.heading} as fields.",
    )  # fmt: skip
    own_lwa = layer.numbers("lwa", -np.inf, 220.0, " dB(A)", with_default=False)
    layer.warn(banded & ~np.isnan(own_lwa), "lwa", "not used, because there are levels by band")
    gaps = (banded & ~in_thirds)[:, None] & ~given & is_octave
    if gaps.any():
        layer.warn(
            gaps.any(axis=1), f"lw_{THIRD_OCTAVES[np.argwhere(gaps)[0, 1]]}", "not given; bands left out are silent"
        )

    hours = np.empty((len(layer), len(PERIODS)))
    for p, (period, length) in enumerate(zip(PERIODS, PERIOD_HOURS, strict=True)):
        name = f"hours_{period}"
        values = layer.numbers(name, 0.0, length, " h")
        if layer.column(name) is not None:
            layer.warn(np.isnan(values), name, f"empty, so the source runs all {length:g} hours")
        hours[:, p] = np.nan_to_num(values, nan=length)
    dc = np.nan_to_num(layer.numbers("dc", -60.0, 30.0, " dB"))
    return Plants(
        places, np.where(levels <= SILENT, -np.inf, levels), in_thirds, np.where(banded, np.nan, lwa), dc, hours
    )
