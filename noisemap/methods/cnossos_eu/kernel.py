"""From a project's settings to those of the kernel."""

from noisemap.acoustics.bands import midband
from noisemap.acoustics.frequencies import OCTAVES
from noisemap.inputs.scene import Scene
from noisemap.kernels.cnossos.setup import Cnossos, band_records


def set_up(scene: Scene) -> Cnossos:
    weather = scene.settings.atmosphere
    bands = band_records(weather.absorption(midband(OCTAVES)))
    return Cnossos(bands, weather.favourable.as_array(), scene.settings.method.lateral_diffraction, german=False)


def set_up_german(scene: Scene) -> Cnossos:
    return set_up(scene)._replace(german=True)
