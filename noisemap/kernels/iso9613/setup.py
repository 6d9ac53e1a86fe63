"""The method's settings, and its record of a ray."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import SPEED_OF_SOUND
from noisemap.acoustics.frequencies import OCTAVES, THIRD_OCTAVES
from noisemap.geometry.jit import record
from noisemap.geometry.screen import WAY
from noisemap.kernels.paths import RAY_FIELDS

STANDARD, ISO_17534, CONTINUOUS = 0, 1, 2
RULES = {"standard": STANDARD, "iso17534-3": ISO_17534, "continuous": CONTINUOUS}
FOLIAGE, SITE, HOUSING = 0, 1, 2
CLOSED = 1e30  # m, the path difference of a lateral path that does not exist

_BY_BAND = ("f4", len(THIRD_OCTAVES))
RAY = record(
    **RAY_FIELDS,
    length="f8",  # d
    dp="f8",
    hs="f8",
    hr="f8",
    hm="f8",
    agr="f8",  # unless it is by band
    g_source="f8",
    g_middle="f8",
    g_receiver="f8",
    solid_angle="f8",  # 10^(DΩ/10)
    top=WAY,
    left=WAY,
    right=WAY,
    kmet="f8",
    part=("f8", 3),  # 1 for those of the top, left and right way that this ray stands for
    foliage="f8",  # m of the path
    site="f8",
    housing="f8",  # Ahous [dB]
    lowest="f8",  # the longest wavelength that is reflected
    reflectance=_BY_BAND,
    screening=_BY_BAND,  # 10^(-B/10) of the continuous rule
    trial=_BY_BAND,  # scratch for that rule
    blend=_BY_BAND,
    terrain=_BY_BAND,
)
BAND = record(
    wavelength="f4",
    air=("f4", 3),  # [1/m] at three frequencies, whose energies are averaged
    octave="i4",  # the ground term lies between this octave's and the next one's
    onward="f4",  # by this share
    foliage_short="f4",  # dB
    foliage="f4",  # dB/m
    site="f4",  # dB/m
)
COVER = record(kind="i8", height="f8", density="f8", frontage="f8")

# Annex A, by octave.
_FOLIAGE_SHORT = (0, 0, 1, 1, 1, 1, 2, 3)
_FOLIAGE = (0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.09, 0.12)
_SITE = (0, 0.015, 0.025, 0.025, 0.02, 0.02, 0.015, 0.015)


class Iso9613(NamedTuple):
    bands: np.ndarray  # BAND
    covers: np.ndarray  # COVER
    c0: np.ndarray  # dB by period and direction
    spectral: bool  # the general ground method, 7.3.1
    interim: bool  # else the alternative one, or with this Agr = -3 dB for high sources: NALS 2015-05.1
    rule: int
    lateral: bool


def band_records(nominal: tuple[int, ...], air: np.ndarray) -> np.ndarray:
    """air : α [dB/m], three for each band"""
    # By band number, so 80 Hz is a third of the way from 63 to 125.
    position = np.clip((np.array([THIRD_OCTAVES.index(band) for band in nominal]) - 1) / 3, 0, len(OCTAVES) - 1)
    bands = np.zeros(len(nominal), BAND)
    bands["wavelength"], bands["air"] = SPEED_OF_SOUND / np.array(nominal), air * np.log(10.0) / 10.0
    bands["octave"] = np.minimum(position.astype(int), len(OCTAVES) - 2)
    bands["onward"] = position - bands["octave"]
    for field, table in (("foliage_short", _FOLIAGE_SHORT), ("foliage", _FOLIAGE), ("site", _SITE)):
        bands[field] = np.interp(position, np.arange(len(OCTAVES)), table)
    return bands
