"""The parts that a layer can play, their main attributes, and guessing both."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ..i18n import tr

RESULT = "noisemap/result"  # the property that marks our own layers and groups
SOURCES = ("road", "rail", "industry")
UNDERLAYS = ("ground", "terrain")
METHODS = {"bub": "BUB", "cnossos-eu": "CNOSSOS-EU", "iso9613-2": "ISO 9613-2", "rls-90": "RLS-90"}


class Attribute(NamedTuple):
    name: str
    label: str  # with its unit
    synonyms: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    usual: Any = None  # what a newly drawn feature starts with
    needed: bool = True
    is_text: bool = False


class Role(NamedTuple):
    label: str
    shapes: tuple[str, ...]
    hints: tuple[str, ...]  # parts of a layer's name
    attributes: tuple[Attribute, ...]
    tables: tuple[tuple[str, str], ...] = ()  # the key and the label of each file that may go with the layer


def roles() -> dict[str, Role]:
    def height(usual: float) -> Attribute:
        synonyms = ("hoehe", "höhe", "hauteur", "measuredheight", "h")
        return Attribute("height", tr("Height above the ground, m"), synonyms, (0, 1000), usual=usual)

    absorption = Attribute("absorption", tr("Absorption, 0 to 1"), ("alpha",), (0, 1), usual=0.2)
    surfaces = ("reference", *(f"NL{k:02}" for k in range(1, 15)), "asphalt", "concrete", "even-paving", "paving")
    road = (
        Attribute("aadt", tr("Vehicles a day"), ("dtv", "tmja", "adt"), (0, 1e6)),
        Attribute("heavy", tr("Heavy vehicles, %"), ("sv_anteil", "hgv_pct"), (0, 100), usual=5),
        Attribute("speed", tr("Speed, km/h"), ("maxspeed", "vmax", "tempo", "geschwindigkeit"), (1, 300), usual=50),
        Attribute("surface", tr("Surface"), choices=surfaces, usual="reference"),
        Attribute("direction", tr("Direction of travel"), choices=("both", "forward", "backward"), usual="both"),
        Attribute("bridge", tr("Bridge"), choices=("no", "yes"), usual="no"),
        Attribute("tunnel", tr("Tunnel"), choices=("no", "yes"), usual="no"),
    )

    def optional(name: str, label: str, limits: tuple[float, float] | None = None) -> Attribute:
        return Attribute(name, label, limits=limits, needed=False, is_text=limits is None)

    def by_period(stem: str, what: str, most: float) -> list[Attribute]:
        periods = {"day": tr("day"), "evening": tr("evening"), "night": tr("night")}
        return [optional(f"{stem}_{key}", f"{what}, {label}", (0, most)) for key, label in periods.items()]

    passages = by_period("n", tr("Passages in the whole period"), 1e6)
    rail = (
        optional("line", tr("Line in the traffic table")),
        Attribute("speed", tr("Speed, km/h"), ("maxspeed", "vmax"), (1, 500), usual=100),
        optional("train", tr("Or one train, such as example_regional")),
        *passages,
        optional("track", tr("Track, such as monoblock_medium or wood")),
        optional("radius", tr("Radius of the curve, m"), (0, 1e6)),
        optional("bridge", tr("Bridge, such as plus10")),
        Attribute("height", tr("Height above the ground, m"), limits=(0, 1000), usual=0),
    )
    ceilings = (
        Attribute("underside", tr("Underside above the ground, m"), limits=(0.5, 100), usual=5),
        Attribute("azimuth", tr("Line of fire, degrees from north"), limits=(-360, 360)),
        Attribute("cell_length", tr("Length of a cell, m"), limits=(0.05, 20), usual=1),
        Attribute("cell_width", tr("Width of a cell, m"), limits=(0.05, 20), usual=1),
        Attribute("cell_height", tr("Height of a cell, m"), limits=(0.05, 20), usual=1),
        optional("panel", tr("File of the measured panel")),
    )
    spectra = ("pink", "AB30", "AB50", "AB100", "DA100", "iso717-c", "iso717-ctr")
    industry = (
        height(1)._replace(needed=False),
        Attribute(
            "lwa",
            tr("Sound power, dB(A); per m or m² for lines and areas"),
            ("lw_a", "schallleistung"),
            (0, 220),
            needed=False,
        ),
        Attribute("spectrum", tr("Spectrum"), choices=spectra, usual="pink"),
        Attribute("hours_day", tr("Hours by day, of 12"), limits=(0, 12), usual=12),
        Attribute("hours_evening", tr("Hours in the evening, of 4"), limits=(0, 4), usual=4),
        Attribute("hours_night", tr("Hours at night, of 8"), limits=(0, 8), usual=8),
        optional("above_roof", tr("Or height above a roof, m"), (0, 1000)),
        optional("top", tr("Line as an upright area: its top, m"), (0, 1000)),
        optional("directivity", tr("Directivity: its name in the table")),
        optional("azimuth", tr("Facing, degrees from north"), (-360, 360)),
        optional("speed", tr("Line as a route: speed, km/h"), (0.1, 200)),
        *passages,
        optional("lea", tr("Energy of a shot, dB(A) re 1 pJ"), (0, 220)),
        *by_period("shots", tr("Shots"), 1e7),
    )
    g = Attribute("g", tr("Ground factor, 0 hard to 1 soft"), ("bodenfaktor",), (0, 1), usual=1)
    density = Attribute("density", tr("Built share, 0 to 1"), limits=(0, 1), usual=0.3)
    z = Attribute("z", tr("Altitude, m"), ("hoehe", "höhe", "altitude"), (-500, 9000))
    point, line, area, anything = ("Point",), ("LineString",), ("Polygon",), ("Point", "LineString", "Polygon")
    timetables = (
        ("traffic", tr("Table of traffic")),
        ("trains", tr("Table of trains")),
        ("vehicles", tr("Table of vehicles")),
    )
    return {
        "receivers": Role(tr("Receivers"), point, ("receiver", "immission", "empfänger"), (height(4),)),
        "industry": Role(
            tr("Industry"),
            anything,
            ("industr", "plant", "anlage", "source", "quelle"),
            industry,
            (("directivity", tr("Table of directivities")),),
        ),
        "rail": Role(tr("Railways"), line, ("rail", "track", "schiene", "gleis"), rail, timetables),
        "barriers": Role(
            tr("Barriers"), line, ("barrier", "wall", "wand", "wände", "screen", "schirm"), (height(4), absorption)
        ),
        "road": Role(tr("Roads"), line, ("road", "street", "straße", "strasse", "highway"), road),
        "buildings": Role(
            tr("Buildings"), area, ("building", "gebäude", "gebaeude", "house", "haus"), (height(8), absorption)
        ),
        "reflectors": Role(tr("Reflectors"), area, ("reflector", "reflektor"), (height(4), absorption)),
        "ceilings": Role(tr("Coffered ceilings"), area, ("ceiling", "decke"), ceilings),
        "foliage": Role(tr("Foliage"), area, ("foliage", "bewuchs"), (height(15),)),
        "sites": Role(tr("Industrial sites"), area, (), (height(10),)),
        "housing": Role(tr("Housing"), area, (), (height(8), density)),
        "junctions": Role(tr("Traffic lights"), point, ("junction", "ampel"), ()),
        "ground": Role(tr("Ground"), area, ("ground", "boden"), (g,)),
        "terrain": Role(tr("Terrain"), anything, ("terrain", "dem", "dgm", "dtm", "gelände", "contour"), (z,)),
    }


def shape_of(layer: Any) -> str:
    """Return Point, LineString or Polygon, or else what the layer has."""
    flat = QgsWkbTypes.linearType(QgsWkbTypes.singleType(QgsWkbTypes.flatType(layer.wkbType())))
    return str(QgsWkbTypes.displayString(flat))


def guess_role(layer: Any) -> str | None:
    if layer.customProperty(RESULT) or not layer.isValid():
        return None
    name = layer.name().lower()
    if isinstance(layer, QgsRasterLayer):
        return (
            "terrain"
            if layer.providerType() == "gdal" and any(hint in name for hint in roles()["terrain"].hints)
            else None
        )
    if not isinstance(layer, QgsVectorLayer):
        return None
    fitting = {key: role for key, role in roles().items() if shape_of(layer) in role.shapes}
    fields = {field.lower() for field in layer.fields().names()}
    telling = {
        "road": {"aadt", "dtv", "q1_day", "lv_d", "tv_d", "lw_day_63"},
        "rail": {"train", "track", "lw_a_day_63"},
        "industry": {"lwa", "lw_63", "lea", "le_63"},
        "ceilings": {"underside"},
        "ground": {"g"},
    }
    by_fields = (key for key, names in telling.items() if key in fitting and names & fields)
    by_name = (key for key, role in fitting.items() if any(hint in name for hint in role.hints))
    return next(by_fields, None) or next(by_name, None)


def guess_fields(role: str, columns: list[str]) -> dict[str, str]:
    """Return the columns that seem to hold an attribute under a name that the engine would not find."""
    lower, found = {column.lower(): column for column in columns}, {}
    for attribute in roles()[role].attributes:
        match = next((lower[name] for name in attribute.synonyms if name in lower), None)
        if match and attribute.name not in lower:
            found[attribute.name] = match
    return found
