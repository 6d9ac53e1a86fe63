"""The bands that a calculation is made in, and converting between them."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.frequencies import A_WEIGHTING, OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.levels import energy

SPEED_OF_SOUND = 340.0  # m/s; the methods fix it, whatever the temperature


def midband(nominal: tuple[int, ...]) -> np.ndarray:
    """Return the exact midband frequencies 1000 · 10^(k/10) [Hz]."""
    return np.asarray(10.0 ** (np.round(10.0 * np.log10(nominal)) / 10.0))


def a_factors(nominal: tuple[int, ...]) -> np.ndarray:
    """Return the A-weighting as factors on energy."""
    return energy([A_WEIGHTING[band] for band in nominal])


class Bands(NamedTuple):
    """The bands that a calculation is made in."""

    nominal: tuple[int, ...]  # the frequencies at which terms are taken
    weighting: np.ndarray  # factors that give the A-weighted sum

    @property
    def single(self) -> bool:
        """Whether there is just one value, which is A-weighted already."""
        return len(self.nominal) == 1

    def from_octaves(self, power: np.ndarray) -> np.ndarray:
        """Convert power by octave (last axis); its thirds get equal shares."""
        if self.single:
            return np.asarray(power @ a_factors(OCTAVES))[..., None]
        return power if self.nominal == OCTAVES else np.repeat(power / 3, 3, axis=-1)

    def from_thirds(self, power: np.ndarray) -> np.ndarray:
        if self.single:
            return np.asarray(power @ a_factors(THIRD_OCTAVES))[..., None]
        return power.reshape(*power.shape[:-1], len(OCTAVES), 3).sum(axis=-1) if self.nominal == OCTAVES else power

    @property
    def octave_index(self) -> list[int]:
        """The octave that each band lies in."""
        return [THIRD_OCTAVES.index(band) // 3 for band in self.nominal]


BANDS = {
    "octave": Bands(OCTAVES, a_factors(OCTAVES)),
    "third-octave": Bands(THIRD_OCTAVES, a_factors(THIRD_OCTAVES)),
    "a-weighted": Bands((500,), np.ones(1)),
}
