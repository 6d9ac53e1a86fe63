"""The German RLS-90, for roads."""

from collections.abc import Iterator
from math import inf
from typing import Any

from noisemap.acoustics.periods import DAY_AND_NIGHT
from noisemap.methods.attributes import Attribute, Form
from noisemap.methods.description import Code, Method, SourceModel, Suite

CLOCK = DAY_AND_NIGHT
_ROAD = SourceModel(
    read=Code("noisemap.methods.rls90.road_layer:read_roads"),
    place=Code("noisemap.methods.rls90.road_sources:place_roads"),
    attributes=(
        *(Attribute(f"lme_{period}", "dB(A)", -inf, 120.0) for period in CLOCK.periods),
        *(Attribute(f"m_{period}", "vehicles/h", 0.0, 50_000.0) for period in CLOCK.periods),
        *(Attribute(f"p_{period}", "%", 0.0, 100.0) for period in CLOCK.periods),
        Attribute("surface", form=Form("Surface", choices=("asphalt", "concrete", "even-paving", "paving"))),
        Attribute("dstro", "dB", -10.0, 10.0),
        Attribute("canyon"),
        Attribute("canyon_height", "m", 0.0, 1000.0),
        Attribute("canyon_width", "m", 1.0, 1000.0),
        Attribute("road_class", is_general=True),
        Attribute("lane_width", "m", 1.0, 10.0, is_general=True),
    ),
    ignores=("junction", "junction_distance", "studded_share", "temperature", "lw_day_63"),
)


def _idle(settings: Any) -> Iterator[tuple[str, str]]:
    if settings.method.reflection_order > 1:
        yield "[method] reflection_order above 1", "rls-90 has one reflection, and canyon_height for further ones"


METHOD = Method(
    name="rls-90",
    number=3,
    label="RLS-90",
    title="RLS-90",
    conformity={
        "en": "Propagation meets 41 situations of a BASt report with a fitted emission. Emission, lanes, "
        "reflections and junctions have not been tested against published figures.",
        "de": "Die Ausbreitung erfüllt mit angepasster Emission 41 Situationen eines BASt-Berichts. Emission, "
        "Fahrstreifen, Reflexionen und Kreuzungen sind nicht an veröffentlichten Werten geprüft.",
    },
    set_up=Code("noisemap.methods.rls90.kernel:set_up"),
    sources={"road": _ROAD},
    layers=("junctions",),
    idle=_idle,
    bands="a-weighted",
    emission_to_power=11.2 + 8.0,  # Ds is 11.2 - 20 lg s, where a power has -8 - 20 lg s
    clock=CLOCK,
    most_reflections=1,
    power_name="Lme",
    surcharge=Code("noisemap.methods.rls90.kernel:junction_surcharge"),
    suites=(Suite("rls90", "BASt report on passive noise protection; fitted emission", fitted=True),),
)
