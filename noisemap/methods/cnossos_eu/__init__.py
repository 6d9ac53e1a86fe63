"""CNOSSOS-EU: Annex II to Directive 2002/49/EC, as amended in 2015 and 2021."""

from collections.abc import Iterator
from typing import Any

from noisemap.methods.description import RAIL_CHOICES, Code, CrossCheck, Method, Suite


def _idle(settings: Any) -> Iterator[tuple[str, str]]:
    asked = "lateral_diffraction" in settings.method.model_fields_set and settings.method.lateral_diffraction
    if asked and not any(source.kind == "industry" for source in settings.sources):
        yield "[method] lateral_diffraction", "only industrial point sources have lateral paths"
    if "train_reflections" in settings.method.model_fields_set and not any(
        one.kind == "rail" for one in settings.sources
    ):
        yield "[method] train_reflections", "there are no railways"


LATERAL_CHOICES = {"lateral_obstacles": ("pierced", "all")}
SETTINGS = (
    "method.coefficients", "method.lateral_diffraction",
    "atmosphere.temperature", "atmosphere.humidity", "atmosphere.pressure", "atmosphere.favourable",
)  # fmt: skip

METHOD = Method(
    name="cnossos-eu",
    number=1,
    label="CNOSSOS-EU",
    title="CNOSSOS-EU",
    conformity={
        "en": "Propagation meets all 28 test cases of ISO/TR 17534-4:2020 within 0.1 dB, by their figures as "
        "recorded in NoiseModelling's tests.",
        "de": "Die Ausbreitung erfüllt alle 28 Testaufgaben von ISO/TR 17534-4:2020 auf 0,1 dB, nach den in den "
        "Tests von NoiseModelling festgehaltenen Werten.",
    },
    set_up=Code("noisemap.methods.cnossos_eu.kernel:set_up"),
    layers=("ground",),
    settings=(*SETTINGS, "method.train_reflections"),
    choices=LATERAL_CHOICES | RAIL_CHOICES,
    cross_check=CrossCheck(
        Code("noisemap.methods.cnossos_eu.kernel:round_all_buildings"),
        "As the method prescribes, lateral paths run straight through buildings that the direct ray does not pierce",
        '[method] lateral_obstacles = "all" leads them round, which departs from its text',
    ),
    idle=_idle,
    corrected=("rail",),
    suites=(Suite("cnossos", "ISO/TR 17534-4, all 28 cases"),),
)  # fmt: skip
