"""From a project's settings to those of the kernel."""

from noisemap.acoustics.bands import midband
from noisemap.acoustics.frequencies import OCTAVES
from noisemap.inputs.scene import Scene
from noisemap.kernels.cnossos.setup import Cnossos, band_records

_TRAIN_REFLECTIONS = 3  # the text does not fix it; NoiseModelling takes this


def set_up(scene: Scene) -> Cnossos:
    weather, method = scene.settings.atmosphere, scene.settings.method
    usual = 0 if method.coefficients == "eu-2015" else _TRAIN_REFLECTIONS  # the rule came in 2021
    return Cnossos(
        bands=band_records(weather.absorption(midband(OCTAVES))),
        favourable=weather.favourable.as_array(),
        lateral=method.lateral_diffraction,
        german=False,
        through_buildings=method.lateral_obstacles == "pierced",
        train_reflections=usual if method.train_reflections is None else method.train_reflections,
    )


def set_up_german(scene: Scene) -> Cnossos:
    return set_up(scene)._replace(german=True, train_reflections=0)


def round_all_buildings(setup: Cnossos) -> Cnossos | None:
    return setup._replace(through_buildings=False) if setup.lateral and setup.through_buildings else None
