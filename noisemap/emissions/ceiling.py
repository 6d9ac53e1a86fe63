"""The coffered ceiling of a shooting range: the TMCC model of the draft paper *Rasterdecken* (kwhdba.16.00, 2020)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import Bands
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.emissions.coefficients import BUILT_IN, CoefficientTable

MOST_ORDER = 12
TRUSTED_FROM = 3  # the paper disowns its fit for fewer panels


class Coffers(NamedTuple):
    """All in metres."""

    cell_length: float  # along the line of fire
    cell_width: float
    cell_height: float
    underside: float


class Passage(NamedTuple):
    """How the lowest ray that clears the wall meets the grid, by azimuth."""

    span: np.ndarray  # Cs [m]
    elevation: np.ndarray  # η [rad]
    order: np.ndarray  # ψ
    crossed: np.ndarray  # x, the number of panels that it meets on average


@cache
def requirements() -> np.ndarray:
    """Return the frequency, the least α and the most τ (3, n) of the paper's table 5-1."""
    table = CoefficientTable(BUILT_IN / "ceiling_panel.csv", None, "frequency")
    return np.array([[table.number(row, name, "") for row in table.rows] for name in ("frequency", "alpha", "tau")])


def on_all_thirds(frequency: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Carry the lowest and the highest band's value on to 50 Hz and 10 kHz."""
    return np.asarray(np.interp(THIRD_OCTAVES, frequency, values))


def failing_bands(frequency: np.ndarray, alpha: np.ndarray, tau: np.ndarray) -> dict[int, str]:
    """Return why a measured panel misses the requirements, by third octave."""
    failing, measured = {}, dict(zip(frequency.tolist(), zip(alpha, tau, strict=True), strict=True))
    for band, least, most in requirements().T:
        if band not in measured:
            failing[int(band)] = "not measured"
            continue
        reasons = [f"α {measured[band][0]:.3f} is under {least:.3f}"] * bool(measured[band][0] < least - 1e-9)
        reasons += [f"τ {measured[band][1]:.3f} is over {most:.3f}"] * bool(measured[band][1] > most + 1e-9)
        if reasons:
            failing[int(band)] = " and ".join(reasons)
    return failing


def scaled(alpha: np.ndarray, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ρc and τc, which together do not exceed the incoming energy: eq. 3-3 to 3-10."""
    excess = np.maximum(1.0, 1.0 - alpha + tau)
    return (1.0 - alpha) / excess, tau / excess


def by_band(thirds: np.ndarray, bands: Bands) -> np.ndarray:
    """Return AR or AT [dB] of ρc or τc by third octave, as the mean of the decibels: eq. 3-11, 3-12."""
    if bands.nominal == THIRD_OCTAVES:
        return level(thirds)
    return np.asarray(level(thirds).reshape(-1, 3).mean(axis=1)[bands.octave_index])


def fitted_lines(reflected: np.ndarray, transmitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return slope and offset (2, bands) of DT, and of DR, given AR and AT: eq. 3-14 to 3-19."""
    orders, r, t = np.arange(1, MOST_ORDER + 1), energy(reflected), energy(transmitted)
    both, difference = (t + r) ** orders[:, None], (t - r) ** orders[:, None]
    return np.polyfit(orders, level((both + difference) / 2), 1), np.polyfit(orders, level((both - difference) / 2), 1)


def passage(coffers: Coffers, muzzle: float, azimuth: np.ndarray, distance: np.ndarray) -> Passage:
    """Eq. 3-1, 3-2, 3.8, 3-13 and 3-20.

    muzzle : its height [m]
    azimuth : from the line of fire [rad]
    distance : from the muzzle to the wall in that direction [m]
    """
    span = 1.0 / np.maximum(abs(np.cos(azimuth)) / coffers.cell_length, abs(np.sin(azimuth)) / coffers.cell_width)
    elevation = np.arctan2(coffers.underside + coffers.cell_height - muzzle, distance)
    crossed = coffers.cell_height / (span * np.tan(elevation))
    whole = np.floor(crossed)
    upper, lower = (np.arctan2(coffers.cell_height, i * span) for i in (whole, whole + 1))
    return Passage(span, elevation, np.minimum(whole + (upper - elevation) / (upper - lower), MOST_ORDER), crossed)


def shares(reflected: np.ndarray, transmitted: np.ndarray, way: Passage) -> tuple[np.ndarray, np.ndarray]:
    """Return DT and DR [dB] by azimuth and band. A ray that may miss every panel is mixed by energy: our addition."""
    order, x = way.order[:, None], np.minimum(way.crossed, 1.0)[:, None]
    forward, backward = (slope * order + offset for slope, offset in fitted_lines(reflected, transmitted))
    steep = order < 1.0
    return (
        np.where(steep, level(1.0 - x + x * energy(transmitted)), forward),
        np.where(steep, level(np.maximum(x, 1e-12) * energy(reflected)), backward),
    )
