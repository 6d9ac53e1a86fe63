"""The method's settings, and its record of a ray."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import SPEED_OF_SOUND
from noisemap.acoustics.frequencies import OCTAVES
from noisemap.geometry.jit import record
from noisemap.geometry.screen import WAY
from noisemap.kernels.paths import RAY_FIELDS

_AIR = (0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0)  # dB/km: table 17

RAY = record(
    **RAY_FIELDS,
    length="f8",  # d
    hm="f8",
    ground="f8",  # Agr [dB]
    solid_angle="f8",  # 10^(DΩ/10)
    gain="f8",  # 10^(DI/10)
    way=WAY,
    kmet="f8",
    c2="f8",
    drefl="f8",  # dB
    lowest="f8",  # the longest wavelength that is reflected
    reflectance=("f4", len(OCTAVES)),
)
COLUMNS = record(unused="f4")
BAND = record(wavelength="f4", air="f4")  # m; 1/m


class Schall03(NamedTuple):
    bands: np.ndarray  # BAND
    lateral: bool


def band_records() -> np.ndarray:
    bands = np.zeros(len(OCTAVES), BAND)
    bands["wavelength"], bands["air"] = SPEED_OF_SOUND / np.array(OCTAVES), np.array(_AIR) * np.log(10.0) / 1e4
    return bands
