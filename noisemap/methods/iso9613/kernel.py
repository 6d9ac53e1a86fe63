"""From a project's settings to those of the kernel."""

import numpy as np

from noisemap.acoustics.bands import midband
from noisemap.inputs.scene import Scene
from noisemap.kernels.iso9613.setup import COVER, FOLIAGE, HOUSING, RULES, SITE, Iso9613, band_records

_COVER_KINDS = {"foliage": FOLIAGE, "sites": SITE, "housing": HOUSING}


def set_up(scene: Scene) -> Iso9613:
    method, nominal = scene.settings.method, scene.settings.bands.nominal
    averaged = method.air_absorption == "band-average" and method.bands != "third-octave"
    frequencies = midband(nominal)[:, None] * 10.0 ** (np.array([-0.1, 0.0, 0.1]) * averaged)
    covers = [
        (_COVER_KINDS[cover.layer.kind], *values)
        for cover in scene.covers
        for values in zip(cover.height, cover.density, cover.frontage, strict=True)
    ]
    air = scene.settings.atmosphere.absorption(frequencies)
    return Iso9613(
        # The interim procedure takes table 2, which has tenths of a dB/km.
        bands=band_records(nominal, air.round(4) if method.ground == "interim" else air),
        covers=np.array(covers, COVER),
        c0=method.c0.as_array(),
        spectral=method.ground == "spectral",
        interim=method.ground == "interim",
        rule=RULES[method.barrier_rule],
        lateral=method.lateral_diffraction,
    )
