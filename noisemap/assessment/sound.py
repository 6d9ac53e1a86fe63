"""Steady noise with a given spectrum, to listen to. It has the colour and loudness of a source, not its character."""

import numpy as np

from noisemap.acoustics.bands import a_factors, midband
from noisemap.acoustics.frequencies import THIRD_OCTAVES

RATE, SECONDS = 44_100, 10
_PEAK = 0.9  # of full scale


def noise(weighted: np.ndarray) -> np.ndarray:
    """Return samples whose mean square in each third octave is the unweighted energy of that A-weighted spectrum."""
    count = RATE * SECONDS
    frequency, middles = np.fft.rfftfreq(count, 1 / RATE), midband(THIRD_OCTAVES)
    band = np.digitize(frequency, np.r_[middles * 10**-0.05, middles[-1] * 10**0.05])
    energies = weighted / a_factors(THIRD_OCTAVES)
    # Within a band it slopes towards the neighbours: an analyser's filters would spill a step into the weaker band.
    density = np.log(np.maximum(energies / energies.max(), 1e-12) / middles)
    shape = np.exp(np.interp(frequency, middles, density))
    power = np.r_[0.0, energies, 0.0][band] * shape / np.bincount(band, shape)[band]
    phase = np.random.default_rng(0).uniform(0.0, 2.0 * np.pi, len(frequency))
    return np.asarray(np.fft.irfft(np.sqrt(power / 2.0) * np.exp(1j * phase), count) * count)


def comparison(
    source: np.ndarray, outside: np.ndarray, rooms: dict[str, np.ndarray], class_2: np.ndarray
) -> dict[str, tuple[np.ndarray, float]]:
    """Return each file's samples, and the energy that a mean square of 1 stands for in it.

    In each of the BASt report's three comparisons, one spectrum is as loud as the facade's.
    """
    spectra = {"source": (source, source), "facade": (outside, outside)}
    for name, room in rooms.items():
        spectra |= {
            f"{name}_outside": (room, outside),
            f"{name}_class2": (room, class_2),
            f"{name}_equal": (room, room),
        }
    samples = {name: noise(own / reference.sum()) for name, (own, reference) in spectra.items()}
    gain = _PEAK / max(abs(one).max() for one in samples.values())
    return {name: (samples[name] * gain, float(reference.sum() / gain**2)) for name, (_, reference) in spectra.items()}
