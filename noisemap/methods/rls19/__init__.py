"""The German RLS-19, for roads and their car parks."""

from math import inf

from noisemap.acoustics.periods import DAY_AND_NIGHT
from noisemap.methods.attributes import BY_SHARES, CAR_PARK, RATED, Attribute, Form, only_for
from noisemap.methods.description import Code, Method, SourceModel, Suite, all_but
from noisemap.methods.tables import rows_of

SURFACES = tuple(row["surface"] for name in ("surfaces", "paving") for row in rows_of("rls19", name))
ROAD_CLASSES = tuple(row["road"] for row in rows_of("rls19", "traffic"))
_SHARES = {"p1": "Lorries and buses", "p2": "Lorries with trailers", "pm": "Motorcycles"}
_ROAD = SourceModel(
    read=Code("noisemap.methods.rls19.road_layer:read_roads"),
    place=Code("noisemap.methods.rls19.road_sources:place_roads"),
    attributes=(
        *(Attribute(f"lw_{period}", "dB(A)", -inf, 140.0) for period in RATED),
        *(
            Attribute(f"m_{period}", "vehicles/h", 0.0, 50_000.0, only_for("Traffic", BY_SHARES, period=period))
            for period in RATED
        ),
        *(
            Attribute(f"{share}_{period}", "%", 0.0, 100.0, only_for(label, BY_SHARES, period=period))
            for share, label in _SHARES.items()
            for period in RATED
        ),
        *(Attribute(f"v_lkw{k}{end}", "km/h", 1.0, 300.0) for k in (1, 2) for end in ("", "_night")),
        Attribute("speed_night", "km/h", 1.0, 300.0),
        Attribute("surface", form=Form("Surface", choices=SURFACES)),
        *(Attribute(f"dsd_{group}", "dB", -10.0, 10.0) for group in ("pkw", "lkw")),
        Attribute("canyon_height", "m", 0.0, 1000.0),
        Attribute("canyon_width", "m", 1.0, 1000.0),
        Attribute("road_class", form=Form("Class of road", needed=False, choices=ROAD_CLASSES), is_general=True),
        Attribute("lanes", "", 1.0, 20.0, Form("Lanes, in both directions", needed=False), is_general=True),
        Attribute("lane_width", "m", 1.0, 10.0, is_general=True),
        Attribute("oneway", is_general=True),
        Attribute("at_junctions"),
        *CAR_PARK,
        Attribute("parked"),
        Attribute("park_use"),
    ),
    ignores=all_but(
        "road", "aadt", "aadt_light", "aadt_heavy", "heavy", "speed", "surface", "direction", "slope", "v3", "max_v3"
    ),
    dimensions=(1, 2),
)

METHOD = Method(
    name="rls-19",
    number=4,
    label="RLS-19",
    title="RLS-19",
    conformity={
        "en": "Emission meets 98 figures, and propagation twelve scenes, of the test tasks TEST-20, taken at second "
        "hand. No figure tests car parks or the place of the lanes. This is no declaration of conformity.",
        "de": "Die Emission erfüllt 98 Werte und die Ausbreitung zwölf Aufgaben der TEST-20, nach Werten aus zweiter "
        "Hand. Parkplätze und die Lage der Quelllinien sind an keinem Wert geprüft. Dies ist keine "
        "Konformitätserklärung.",
    },
    set_up=Code("noisemap.methods.rls19.road_sources:set_up"),
    sources={"road": _ROAD},
    layers=("junctions",),
    bands="a-weighted",
    clock=DAY_AND_NIGHT,
    reflections=2,
    rules=("16-bimschv", "din18005"),
    suites=(Suite("rls19", "TEST-20, twelve of its scenes, at second hand"),),
    figures=(
        (
            "rls-19 emission",
            "outside figures: TEST-20, at second hand",
            Code("noisemap.verification.german:rls19_cases"),
        ),
    ),
)
