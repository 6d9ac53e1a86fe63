"""CNOSSOS-EU: Annex II to Directive 2002/49/EC, as amended in 2015 and 2021."""

from collections.abc import Iterator
from typing import Any

from noisemap.methods.description import RAIL_CHOICES, Code, Method, Suite


def _idle(settings: Any) -> Iterator[tuple[str, str]]:
    asked = "lateral_diffraction" in settings.method.model_fields_set and settings.method.lateral_diffraction
    if asked and not any(source.kind == "industry" for source in settings.sources):
        yield "[method] lateral_diffraction", "only industrial point sources have lateral paths"


METHOD = Method(
    name="cnossos-eu",
    number=1,
    label="CNOSSOS-EU",
    title="CNOSSOS-EU",
    conformity={
        "en": "Propagation meets 23 of the 28 test cases of ISO/TR 17534-4:2020 within 0.1 dB, by their figures as "
        "recorded in NoiseModelling's tests. The other five have not been run.",
        "de": "Die Ausbreitung erfüllt 23 der 28 Testaufgaben von ISO/TR 17534-4:2020 auf 0,1 dB, nach den in den "
        "Tests von NoiseModelling festgehaltenen Werten. Die übrigen fünf wurden nicht gerechnet.",
    },
    set_up=Code("noisemap.methods.cnossos_eu.kernel:set_up"),
    layers=("ground",),
    settings=(
        "method.coefficients", "method.lateral_diffraction",
        "atmosphere.temperature", "atmosphere.humidity", "atmosphere.pressure", "atmosphere.favourable",
    ),
    choices=RAIL_CHOICES,
    idle=_idle,
    suites=(Suite("cnossos", "ISO/TR 17534-4, 23 of its 28 cases"),),
)  # fmt: skip
