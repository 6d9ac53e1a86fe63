"""Sound powers that follow from other figures: those of car parks, and of a hall's walls."""

import numpy as np
import shapely

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import AS_PERIODS
from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import POLYGONS
from noisemap.methods.attributes import RATED

ONE_MOVEMENT = 63.0  # dB(A), of one an hour
_DIFFUSE = -6.0  # dB from the level in a diffuse field to the intensity on its walls


def movements(layer: Layer, parks: np.ndarray, usual: np.ndarray | float = np.nan) -> np.ndarray:
    """Return those of a whole car park in an hour, by day and night."""
    each = np.column_stack([layer.numbers(f"movements_{period}") for period in RATED])
    each = np.where(np.isnan(each), usual, each)
    for k, period in enumerate(RATED):
        layer.require(parks & np.isnan(each[:, k]), f"movements_{period}", "0.3 (for each space and hour)")
    return np.asarray(each * layer.numbers("spaces")[:, None])


def car_park_power(layer: Layer, has_power: np.ndarray) -> np.ndarray:
    """Return LWA of the whole by period, or NaN: the combined method of the Bavarian Parkplatzlärmstudie of 2007."""
    size = layer.numbers("spaces")
    layer.warn(~np.isnan(size) & has_power, "spaces", "not used, because there is a sound power")
    parks = ~np.isnan(size) & ~has_power
    surcharge = 0.0
    for name in ("kpa", "ki", "kstro") if parks.any() else ():
        layer.require(parks & np.isnan(layer.numbers(name)), name, "0 (dB; the study's tables are not included)")
        surcharge += layer.numbers(name)
    spaces = size * np.nan_to_num(layer.numbers("spaces_f"), nan=1.0)
    driving = 2.5 * np.log10(np.where(spaces > 10, spaces - 9, 1.0))  # KD
    power = ONE_MOVEMENT + (surcharge + driving)[:, None] + np.nan_to_num(level(movements(layer, parks)), nan=-np.inf)
    return np.where(parks[:, None], power[:, AS_PERIODS], np.nan)


def hall_power(layer: Layer, has_power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return LW'' = Li + Cd - R' per m², by octave and A-weighted; NaN where it is not given so."""
    indoor, insulation = (
        np.column_stack([layer.numbers(f"{stem}_{band}") for band in OCTAVES]) for stem in ("indoor", "r")
    )
    single, rw, cd = layer.numbers("indoor"), layer.numbers("rw"), layer.numbers("cd")
    banded = ~np.isnan(indoor).all(axis=1)
    layer.warn((banded | ~np.isnan(single)) & has_power, "indoor", "not used, because there is a sound power")
    banded, simple = banded & ~has_power, ~np.isnan(single) & ~banded & ~has_power
    is_area = (shapely.get_dimensions(layer.shapes) == POLYGONS) | layer.is_filled("top")
    remedy = 'Draw a wall or gate as a line with "height" and "top", and a roof as a polygon.'
    layer.refuse((banded | simple) & ~is_area, "indoor", "an indoor level needs an area", remedy)
    layer.require(simple & np.isnan(rw), "rw", "25 (dB; 0 for an opening)")
    for b, band in enumerate(OCTAVES):
        layer.require(banded & ~np.isnan(indoor[:, b]) & np.isnan(insulation[:, b]), f"r_{band}", "25 (dB)")
    layer.warn(
        simple & np.isnan(cd) & (rw > 0), "cd",
        f"not given, so it is {_DIFFUSE:g} dB. Also, rw can be too quiet for low-pitched noise; give bands",
    )  # fmt: skip
    cd = np.nan_to_num(cd, nan=_DIFFUSE)
    return np.where(banded[:, None], indoor + cd[:, None] - insulation, np.nan), np.where(
        simple, single + cd - rw, np.nan
    )
