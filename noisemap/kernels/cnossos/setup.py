"""The method's settings, and its record of a ray."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import SPEED_OF_SOUND
from noisemap.acoustics.frequencies import OCTAVES
from noisemap.geometry.ground_line import SECTION
from noisemap.geometry.jit import record
from noisemap.kernels.paths import RAY_FIELDS

HOMOGENEOUS, FAVOURABLE = 0, 1
BANDS = len(OCTAVES)
NEVER, ALWAYS = -1e6, 1e6  # path differences [m] that settle a test in every band

RAY = record(
    **RAY_FIELDS,
    length="f8",  # through the air
    curvature="f8",
    g_source="f8",
    whole=SECTION,  # set unless sight is blocked
    source_side=SECTION,  # these two are set if there is an edge
    receiver_side=SECTION,
    edges="i8",  # diffraction points; 0 if none can matter
    e="f8",
    delta="f8",  # of (S, R), or NEVER
    delta_main="f8",  # in the first term of eq. 5.44
    delta_source="f8",  # of (S′, R); equal to `delta` where eq. 5.48 applies
    delta_receiver="f8",  # of (S, R′); likewise for eq. 5.52
    delta_images="f8",  # δ* of the Rayleigh criterion, or ALWAYS if sight is blocked
    delta_lateral="f8",  # or NEVER
    reflectance=("f8", BANDS),  # the product of 1 - α
    retro=("f8", BANDS),  # 10^(Δretrodif/10)
    train=("f4", BANDS),  # the gain from reflections between a train and a wall
)
BAND = record(wavelength="f4", wavenumber="f4", air="f4", f25="f4", f15="f4", f075="f4")


class Cnossos(NamedTuple):
    bands: np.ndarray  # BAND
    favourable: np.ndarray  # p by period and direction
    lateral: bool
    german: bool  # the BUB's wording of eq. 5.46 to 5.53
    through_buildings: bool  # a lateral path crosses those that the direct ray does not pierce
    train_reflections: int  # N of eq. 2.5.39 of the Directive


def band_records(air: np.ndarray) -> np.ndarray:
    """air : α [dB/m] by octave"""
    frequency = np.array(OCTAVES, float)
    bands = np.zeros(BANDS, BAND)
    bands["wavelength"], bands["wavenumber"] = SPEED_OF_SOUND / frequency, 2 * np.pi * frequency / SPEED_OF_SOUND
    bands["air"] = air * np.log(10.0) / 10.0
    bands["f25"], bands["f15"], bands["f075"] = frequency**2.5, frequency**1.5, frequency**0.75
    return bands
