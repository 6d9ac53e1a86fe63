"""ISO 9613-2:1996, with the EU's emission for roads and railways."""

from collections.abc import Iterator
from typing import Any

from noisemap.methods.description import RAIL_CHOICES, Code, Method, Suite


def _idle(settings: Any) -> Iterator[tuple[str, str]]:
    method = settings.method
    if method.ground != "spectral":
        yield "[ground]", f'ground = "{method.ground}" does not use G'
    if method.reflection_order == 0:
        yield "[reflectors]", "reflection_order is 0"
    if method.bands == "third-octave" and method.air_absorption == "band-average":
        yield "[method] air_absorption", "third octaves are taken at their midband frequency"


METHOD = Method(
    name="iso9613-2",
    number=2,
    label="ISO 9613-2",
    title="ISO 9613-2:1996",
    conformity={
        "en": "Propagation meets the 19 test cases of ISO/TR 17534-3:2015, by figures taken at second hand, within "
        "0.05 dB, but for T09 (0.1 dB) and the 250 Hz band of T19 (2.2 dB too high). It also meets the 15 Swiss test "
        "tasks, and 41 situations of a BASt report with a fitted emission. The barrier rule “continuous” has no "
        "published test.",
        "de": "Die Ausbreitung erfüllt die 19 Testaufgaben von ISO/TR 17534-3:2015, nach Werten aus zweiter Hand, "
        "auf 0,05 dB, außer T09 (0,1 dB) und dem 250-Hz-Band von T19 (2,2 dB zu hoch). Sie erfüllt auch die 15 "
        "Schweizer Testaufgaben sowie, mit angepasster Emission, 41 Situationen eines BASt-Berichts. Für die "
        "Schirmregel „continuous“ gibt es keine veröffentlichte Testaufgabe.",
    },
    set_up=Code("noisemap.methods.iso9613.kernel:set_up"),
    layers=("ground", "reflectors", "housing", "sites", "foliage", "ceilings"),
    settings=(
        "method.coefficients", "method.lateral_diffraction", "method.c0",
        "atmosphere.temperature", "atmosphere.humidity", "atmosphere.pressure",
    ),
    choices={
        "ground": ("spectral", "alternative", "interim"),
        "barrier_rule": ("iso17534-3", "standard", "continuous"),
        "air_absorption": ("midband", "band-average"),
        "bands": ("octave", "third-octave", "a-weighted"),
        **RAIL_CHOICES,
    },
    idle=_idle,
    corrected=("rail", "screens"),
    caption=", {ground} ground method, barrier rule {barrier_rule}",
    rules=("ta-laerm", "din18005"),
    hard_roofs=False,
    lateral_for_lines=True,
    lowest_screen=0.5,
    suites=(
        Suite("iso17534-3", "ISO/TR 17534-3, all 19 cases"),
        Suite("iso9613", "the 15 Swiss test tasks, 9 of them also A-weighted"),
        Suite("bast", "BASt report on passive noise protection, in third octaves; fitted emission", fitted=True),
    ),
)  # fmt: skip
