"""From a project's settings to those of its method's kernel."""

import numpy as np

from noisemap.acoustics.air import air_absorption
from noisemap.acoustics.bands import midband
from noisemap.acoustics.levels import PERIODS
from noisemap.inputs.scene import Scene
from noisemap.kernels.cnossos.setup import set_up
from noisemap.kernels.dispatch import Setup
from noisemap.kernels.iso9613 import setup as iso
from noisemap.kernels.rls90.rays import Rls90

_COVER_KINDS = {"foliage": iso.FOLIAGE, "sites": iso.SITE, "housing": iso.HOUSING}


def kernel_setup(scene: Scene) -> Setup:
    method, weather, nominal = scene.settings.method, scene.settings.atmosphere, scene.settings.bands.nominal
    if method.name == "rls-90":
        return Rls90()
    averaged = method.name == "iso9613-2" and method.air_absorption == "band-average" and method.bands != "third-octave"
    frequencies = midband(nominal)[:, None] * 10.0 ** (np.array([-0.1, 0.0, 0.1]) * averaged)
    air = air_absorption(frequencies, weather.temperature, weather.humidity, weather.pressure)
    if method.name != "iso9613-2":
        return set_up(air[:, 1], _by_direction(weather.favourable), method.lateral_diffraction, method.name == "bub")
    covers = [
        (_COVER_KINDS[cover.layer.kind], *values)
        for cover in scene.covers
        for values in zip(cover.height, cover.density, cover.frontage, strict=True)
    ]
    return iso.Iso9613(
        bands=iso.band_records(nominal, air),
        covers=np.array(covers, iso.COVER),
        c0=_by_direction(method.c0),
        spectral=method.ground == "spectral",
        rule=iso.RULES[method.barrier_rule],
        lateral=method.lateral_diffraction,
    )


def _by_direction(table: object) -> np.ndarray:
    """Bring the periods' lists, which may differ in length, to a set of directions that holds all of theirs."""
    lists = [getattr(table, period) for period in PERIODS]
    count = np.lcm.reduce([len(values) for values in lists])
    return np.array([np.interp(np.arange(count) / count, np.arange(len(v)) / len(v), v, period=1.0) for v in lists])
