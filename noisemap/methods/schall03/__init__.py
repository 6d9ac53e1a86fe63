"""Schall 03 of 2014 (annex 2 of the 16. BImSchV), for railways, trams and yards."""

from noisemap.acoustics.periods import DAY_AND_NIGHT
from noisemap.methods.attributes import Attribute
from noisemap.methods.description import Code, Method, SourceModel, all_but

_RAIL = SourceModel(
    read=Code("noisemap.methods.schall03.track_layer:read_tracks"),
    place=Code("noisemap.methods.schall03.track_sources:place_tracks"),
    attributes=tuple(
        map(
            Attribute,
            (
                "treatment",
                "bridge_treated",
                "squeal_treated",
                "station",
                "downhill",
                "yard",
                "yard_source",
            ),
        )
    ),
    ignores=all_but("rail", "line", "speed", "train", "n_day", "n_evening", "n_night", "track", "radius", "crossing"),
    dimensions=(0, 1),
)
_CASES = "noisemap.verification.german:schall03_"

METHOD = Method(
    name="schall-03",
    number=5,
    label="Schall 03",
    title="Schall 03 (2014)",
    conformity={
        "en": "Emission and propagation in the open meet parts of two test tasks, at second hand, and three results of "
        "another program. No outside figure tests screening, reflections or yards. This is no declaration of "
        "conformity.",
        "de": "Emission und freie Ausbreitung erfüllen Teile zweier Testaufgaben, nach Werten aus zweiter Hand, und "
        "drei Ergebnisse eines anderen Programms. Abschirmung, Reflexionen und Rangierbahnhöfe sind an keinem fremden "
        "Wert geprüft. Dies ist keine Konformitätserklärung.",
    },
    set_up=Code("noisemap.methods.schall03.track_sources:set_up"),
    sources={"rail": _RAIL},
    layers=("ground",),
    settings=("method.lateral_diffraction",),
    clock=DAY_AND_NIGHT,
    reflections=3,
    rules=("16-bimschv", "din18005"),
    water=True,
    lateral_for_lines=True,
    lowest_screen=0.3,
    figures=(
        ("schall-03", "outside figures: test tasks at second hand, and another program", Code(f"{_CASES}outside")),
        ("schall-03 trains", "our own arithmetic, apart from the engine", Code(f"{_CASES}own")),
    ),
)
