"""Each kind of layer with its attributes, their units and ranges: for the readers, `init` and the plugin alike."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

from noisemap.acoustics.frequencies import OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.periods import INDICATORS, PERIODS
from noisemap.acoustics.traffic import CLASSES

SIDES = ("right", "left")  # of a barrier, looking along it as it is drawn
RATED = ("day", "night")  # the periods of a rating
OCCUPIED = {"both": 0, "day": 1, "night": 2}
HIGHEST = 1000.0  # m above the ground
_DEEPEST = -100.0  # m, of a cutting
MIN_ALTITUDE, MAX_ALTITUDE = -500.0, 9000.0  # m; anything else is a nodata value or another unit


class Form(NamedTuple):
    """How the plugin asks for an attribute."""

    label: str
    usual: Any = None  # what a newly drawn feature starts with
    needed: bool = True
    choices: tuple[str, ...] = ()
    table: str = ""  # under `emissions/data`, whose column of the attribute's name has further choices
    period: str = ""
    tab: str = ""  # of the form, if not the first
    types: tuple[str, ...] = ()  # of source, for which alone it is asked
    band: int = 0  # Hz


class Attribute(NamedTuple):
    name: str
    unit: str | None = None  # as messages give it, the symbol first; None for text
    low: float = -inf
    high: float = inf
    form: Form | None = None
    is_general: bool = False  # a method's own, that data often has for other ends; no other method warns of it


class LayerKind(NamedTuple):
    attributes: tuple[Attribute, ...]
    label: str = ""  # empty for what is no layer in QGIS
    dimensions: tuple[int, ...] = ()  # of its shapes; none for a plain table
    tables: tuple[tuple[str, str], ...] = ()  # the key and the label of each table that may go with it


# The ways to describe a source in a form, each with the dimensions of the shapes that it suits.
POWER, BANDS, MEASURED = "Sound power", "Sound power by octave", "Level at a distance"
ROUTE, PARKING, HALL, SHOTS = "Route of vehicles", "Car park", "Wall, gate or roof of a hall", "Shots"
DAILY, HOURLY, BY_SHARES = "Daily traffic", "Hourly traffic by class", "Hourly traffic and its shares"
SOURCE_TYPES = {
    "industry": {
        POWER: (0, 1, 2),
        BANDS: (0, 1, 2),
        MEASURED: (0,),
        ROUTE: (1,),
        PARKING: (2,),
        HALL: (1, 2),
        SHOTS: (0,),
    },
    "road": {DAILY: (1,), HOURLY: (1,), BY_SHARES: (1,)},
}
_TIMES, _RATING, _MORE = "Times", "Rating", "More"


def _optional(label: str, tab: str = "") -> Form:
    return Form(label, needed=False, tab=tab)


def only_for(label: str, *types: str, usual: Any = None, period: str = "") -> Form:
    return Form(label, usual, needed=False, period=period, types=types)


def _texts(*names: str) -> Iterator[Attribute]:
    return map(Attribute, names)


def _by_period(stem: str, unit: str, low: float, high: float, form: Form | None = None) -> Iterator[Attribute]:
    return (Attribute(f"{stem}_{one}", unit, low, high, form and form._replace(period=one)) for one in PERIODS)


def _by_band(stem: str, bands: tuple[int, ...], unit: str, low: float, high: float) -> Iterator[Attribute]:
    return (Attribute(f"{stem}_{band}", unit, low, high) for band in bands)


def _height(name: str = "height", form: Form | None = None) -> Attribute:
    return Attribute(name, "m above the ground", 0.0, HIGHEST, form)


def _obstacle(usual: float) -> tuple[Attribute, ...]:
    absorption = Attribute("absorption", "", 0.0, 1.0, Form("Absorption, 0 to 1", 0.2))
    return _height(form=Form("Height", usual)), absorption, *_by_band("absorption", OCTAVES, "", 0.0, 1.0)


_POINTS, _LINES, _AREAS, _ANY = (0,), (1,), (2,), (0, 1, 2)
_YES_OR_NO = ("no", "yes")
_MIN_HEIGHT = _height("min_height", _optional("Underside, if it is open beneath", _MORE))
_ABOVE_ROOF = Attribute(
    "above_roof", "m", 0.0, HIGHEST, _optional("Height above a roof, in place of the height", _MORE)
)
_SIDE_SLOPE = Attribute("side_slope", "", 0.1, 20.0, _optional("Side slope, 1 in", _MORE))
_COURSE = (
    Attribute("width", "m", 0.0, 200.0, _optional("Width of the deck or earthwork", _MORE)),
    Attribute("earthwork", form=Form("Makes its embankment and cutting", needed=False, choices=_YES_OR_NO, tab=_MORE)),
    _SIDE_SLOPE,
)
CAR_PARK = (
    Attribute("spaces", "", 0.0, 1e6),
    *(Attribute(f"movements_{period}", "an hour", 0.0, 100.0) for period in RATED),
)
_FREQUENCY = Attribute("frequency", "Hz", 0.0, 1e5)
_SERVICE = (
    Attribute("line", form=_optional("Line in the traffic table")),
    Attribute("speed", "km/h", 1.0, 500.0, Form("Speed", 100)),
    Attribute("train", form=_optional("Or one train, such as example_regional")),
    *_by_period("n", "passages", 0.0, 5000.0, _optional("In the whole period")),
    *_by_period("idle", "h", 0.0, inf),
)
_COUNTED = {
    "1": only_for("Cars", HOURLY),
    "2": only_for("Medium lorries", HOURLY),
    "3": only_for("Heavy lorries", HOURLY),
}
_ROAD = (
    Attribute("aadt", "vehicles/d", 0.0, 1e6, only_for("Traffic", DAILY)),
    Attribute("heavy", "%", 0.0, 100.0, only_for("Heavy vehicles", DAILY, usual=5)),
    *(Attribute(f"aadt_{vehicles}", "vehicles/d", 0.0, 1e6) for vehicles in ("light", "heavy")),
    *(Attribute(f"max_v{vehicle}", "km/h", 1.0, 300.0) for vehicle in CLASSES),
    Attribute("speed", "km/h", -inf, 300.0, Form("Speed", 50)),  # 0 or less is refused only where there is traffic
    Attribute("surface", form=Form("Surface", "reference", table="road/surfaces.csv")),
    Attribute(
        "direction", form=Form("Direction of travel", "both", choices=("both", "forward", "backward"), tab=_MORE)
    ),
    Attribute("bridge", form=Form("Bridge", "no", choices=_YES_OR_NO, tab=_MORE)),
    Attribute("tunnel", form=Form("Tunnel", "no", choices=_YES_OR_NO, tab=_MORE)),
    _height(form=_optional("Height", _MORE))._replace(low=_DEEPEST),
    *_COURSE,
    Attribute("slope", "%", -100.0, 100.0),
    *_texts("junction", "way", "junc_type"),
    Attribute("junction_distance", "m", -1e6, 1e6),
    Attribute("studded_share", "", 0.0, 1.0),
    Attribute("studded_months", "", 0.0, 12.0),
    Attribute("temperature", "°C", -40.0, 55.0),
    *_by_period("temperature", "°C", -40.0, 55.0),
    *_by_period("total", "vehicles/h", 0.0, 50_000.0),
    *(Attribute(f"v{vehicle}", "km/h", -inf, 300.0) for vehicle in CLASSES),
    *(
        one
        for vehicle in CLASSES
        for one in _by_period(f"q{vehicle}", "vehicles/h", 0.0, 50_000.0, _COUNTED.get(vehicle))
    ),
    *(one for vehicle in CLASSES for one in _by_period(f"v{vehicle}", "km/h", -inf, 300.0)),
    *(one for period in PERIODS for one in _by_band(f"lw_{period}", OCTAVES, "dB", -inf, 160.0)),
)
_RAIL = (
    *_SERVICE,
    Attribute("track", form=_optional("Track, such as monoblock_medium or wood")),
    Attribute("radius", "m", 0.0, 1e6, _optional("Radius of the curve")),
    Attribute("bridge", form=_optional("Bridge, such as plus10")),
    _height(form=Form("Height", 0))._replace(low=_DEEPEST),
    *_COURSE,
    *_texts("roughness", "tram_track", "tunnel"),
    Attribute("joints", "", 0.0, 100.0),
    Attribute("crossing", "m", 0.0, 100.0),
    Attribute("g", "", 0.0, 1.0),
    *(one for ab in "ab" for period in PERIODS for one in _by_band(f"lw_{ab}_{period}", OCTAVES, "dB", -inf, 160.0)),
)
_INDUSTRY = (
    _height(form=Form("Height", 1, needed=False)),
    Attribute(
        "lwa",
        "dB(A)",
        -inf,
        220.0,
        only_for("Sound power (of one vehicle; else per m or m² of a line or area)", POWER, ROUTE),
    ),
    Attribute("lwa_total", "dB(A)", -inf, 220.0, only_for("Or that of the whole line or area", POWER)),
    *_by_period("lwa", "dB(A)", -inf, 220.0, _optional("Other sound power", _TIMES)),
    Attribute(
        "spectrum",
        form=Form(
            "Spectrum", "pink", False, ("pink",), "spectra.csv", types=(POWER, MEASURED, ROUTE, PARKING, HALL, SHOTS)
        ),
    ),
    Attribute("when", form=_optional("Runs, such as 06:00-12:00, 13:00-22:30")),
    *_by_period("hours", "h", 0.0, 24.0, _optional("Operating time", _TIMES)),
    Attribute("kt", "dB", 0.0, 20.0, _optional("Surcharge for tones", _RATING)),
    Attribute("ki", "dB", 0.0, 20.0, _optional("Surcharge for impulses")),
    Attribute("lwa_max", "dB(A)", 0.0, 220.0, _optional("Sound power of its peaks", _RATING)),
    Attribute("prior", form=Form("Belongs to another plant", needed=False, choices=_YES_OR_NO, tab=_RATING)),
    CAR_PARK[0]._replace(form=only_for("Spaces", PARKING)),
    *(
        one._replace(form=only_for("Movements for each space", PARKING, period=period))
        for one, period in zip(CAR_PARK[1:], RATED, strict=True)
    ),
    Attribute("kpa", "dB", -10.0, 20.0, only_for("Surcharge for the kind of car park", PARKING)),
    Attribute("kstro", "dB", -10.0, 20.0, only_for("Surcharge for its surface", PARKING)),
    Attribute("spaces_f", "", 0.0, 100.0),
    Attribute("indoor", "dB(A)", 0.0, 160.0, only_for("Level indoors", HALL)),
    Attribute("rw", "dB", 0.0, 100.0, only_for("Insulation Rw, 0 for an opening", HALL)),
    Attribute("cd", "dB", -6.0, 0.0, only_for("Diffusivity term, −6 to 0", HALL)),
    *_by_band("indoor", OCTAVES, "dB", -inf, 160.0),
    *_by_band("r", OCTAVES, "dB", 0.0, 100.0),
    _ABOVE_ROOF,
    _height("top", only_for("Top, if it is drawn as a line", HALL)),
    Attribute("directivity", form=_optional("Directivity: its name in the table", _MORE)),
    Attribute("azimuth", "°", -360.0, 360.0, _optional("Facing, from north", _MORE)),
    Attribute("speed", "km/h", 0.1, 200.0, only_for("Speed", ROUTE)),
    *_by_period("n", "in the period", 0.0, 1e6, only_for("Passages", ROUTE)),
    Attribute("lea", "dB(A)", -inf, 220.0, only_for("Energy of a shot, re 1 pJ", SHOTS)),
    *_by_period("shots", "in the period", 0.0, 1e7, only_for("Shots", SHOTS)),
    Attribute("dc", "dB", -60.0, 30.0, _optional("Added in all directions", _MORE)),
    Attribute("lpa", "dB(A)", -inf, 220.0, only_for("Sound pressure level", MEASURED)),
    Attribute("distance", "m", 0.01, 5000.0, only_for("At a distance of", MEASURED)),
    Attribute(
        "space",
        form=Form("It radiated into the space", None, False, ("half", "full", "quarter", "eighth"), types=(MEASURED,)),
    ),
    Attribute("tilt", "°", -90.0, 90.0),
    *(
        Attribute(
            f"lw_{band}",
            "dB",
            -inf,
            220.0,
            only_for("Unweighted", BANDS)._replace(band=band) if band in OCTAVES else None,
        )
        for band in THIRD_OCTAVES
    ),
    *(one for stem in ("lp", "le") for one in _by_band(stem, THIRD_OCTAVES, "dB", -inf, 220.0)),
    *_by_band("lwa", THIRD_OCTAVES, "dB(A)", -inf, 220.0),
    *(one for period in PERIODS for one in _by_band(f"lw_{period}", THIRD_OCTAVES, "dB", -inf, 220.0)),
)
_ZONES = ("WR", "WA", "WS", "WB", "MD", "MI", "MK", "MU", "GE", "GI", "hospital", "care-home", "spa-area", "school")
_ZONE = (
    Attribute("zone", form=Form("Zone", needed=False, choices=_ZONES)),
    *(Attribute(f"limit_{one}", "dB(A)", 0.0, 140.0, Form("Or a limit", needed=False, period=one)) for one in RATED),
    *(
        Attribute(f"prior_{one}", "dB(A)", -inf, 140.0, Form("Other plants, 0 for none", None, False, period=one))
        for one in RATED
    ),
    Attribute("occupied", form=Form("In use", needed=False, choices=tuple(OCCUPIED), tab=_MORE)),
)
_BUILDINGS = (
    *_obstacle(8),
    _MIN_HEIGHT,
    *(Attribute(name, "m", MIN_ALTITUDE, MAX_ALTITUDE) for name in ("roof_z", "underside_z")),
    Attribute("bridge"),
    Attribute("people", "", 0.0, 1e5, _optional("People", _MORE)),
    Attribute("dwellings", "", 0.0, 1e5),
    Attribute("floors", "", 0.0, 200.0, _optional("Floors", _MORE)),
    Attribute(
        "use", form=Form("Use", choices=("residential", "industrial", "commercial", "school", "hospital", "other"))
    ),
    *(one._replace(form=one.form and one.form._replace(tab=_RATING)) for one in _ZONE),
)
_BARRIERS = (
    _height(form=_optional("Height")),
    _height("max_height", _optional("Or design a wall here, at most")),
    *_obstacle(4)[1:],
    _MIN_HEIGHT,
    _ABOVE_ROOF,
    Attribute("absorbing_base", "m", 0.0, 50.0),
    Attribute("bridge", form=Form("Stands on a bridge", needed=False, choices=_YES_OR_NO, tab=_MORE)),
    *(
        Attribute(f"absorption_{side}", "", 0.0, 1.0, _optional(f"Or absorption on its {side}", _MORE))
        for side in SIDES
    ),
    *(one for side in SIDES for one in _by_band(f"absorption_{side}", OCTAVES, "", 0.0, 1.0)),
)
_BERMS = (
    _height(form=Form("Height", 3)),
    Attribute("crest", "m", 0.0, 500.0, Form("Width of the crest", 1)),
    _SIDE_SLOPE._replace(name="slope", form=Form("Side slope, 1 in", 1.5)),
)
_RECEIVERS = (
    _height(form=Form("Height", 4)),
    _ABOVE_ROOF,
    Attribute("facade", form=Form("Before a facade, without its reflection", needed=False, choices=_YES_OR_NO)),
    *_ZONE,
)
_CEILINGS = (
    Attribute("underside", "m above the ground", 0.5, 100.0, Form("Underside", 5)),
    Attribute("azimuth", "°", -360.0, 360.0, Form("Line of fire, from north")),
    *(
        Attribute(f"cell_{one}", "m", 0.05, 20.0, Form(f"{one.title()} of a cell", 1))
        for one in ("length", "width", "height")
    ),
    Attribute("panel", form=_optional("File of the measured panel")),
)
_HOUSING = (
    _height(form=Form("Height", 8)),
    Attribute("density", "", 0.0, 1.0, Form("Built share, 0 to 1", 0.3)),
    Attribute("frontage", "%", 0.0, 90.0),
)
_ALTITUDE = Attribute("z", "m", MIN_ALTITUDE, MAX_ALTITUDE)
_TERRAIN = (
    _ALTITUDE._replace(form=Form("Altitude")),
    *(_ALTITUDE._replace(name=one) for one in ("elevation", "height")),
)
_DIRECTIVITY = (
    Attribute("directivity"),
    Attribute("angle", "°", 0.0, 180.0),
    Attribute("azimuth", "°", -180.0, 360.0),
    Attribute("elevation", "°", -90.0, 90.0),
    Attribute("d", "dB", -100.0, 40.0),
    *_by_band("d", THIRD_OCTAVES, "dB", -100.0, 40.0),
)
_TRAINS = (
    *_texts("train", "vehicle", "fz", "variant"),
    Attribute("count", "", 0.001, 1000.0),
    Attribute("axles", "", 1.0, 100.0),
    Attribute("tank_share", "", 0.0, 1.0),
)
_TIMETABLES = (("traffic", "Table of traffic"), ("trains", "Table of trains"), ("vehicles", "Table of vehicles"))

# The layers come in the order in which QGIS stacks them.
LAYER_KINDS = {
    "receivers": LayerKind(_RECEIVERS, "Receivers", _POINTS),
    "industry": LayerKind(_INDUSTRY, "Industry", _ANY, (("directivity", "Table of directivities"),)),
    "rail": LayerKind(_RAIL, "Railways", _LINES, _TIMETABLES),
    "barriers": LayerKind(_BARRIERS, "Barriers", _LINES),
    "berms": LayerKind(_BERMS, "Berms", _LINES),
    "road": LayerKind(_ROAD, "Roads", _LINES),
    "buildings": LayerKind(_BUILDINGS, "Buildings", _AREAS),
    "reflectors": LayerKind(_obstacle(4), "Reflectors", _AREAS),
    "ceilings": LayerKind(_CEILINGS, "Coffered ceilings", _AREAS),
    "foliage": LayerKind((_height(form=Form("Height", 15)),), "Foliage", _AREAS),
    "sites": LayerKind((_height(form=Form("Height", 10)),), "Industrial sites", _AREAS),
    "housing": LayerKind(_HOUSING, "Housing", _AREAS),
    "junctions": LayerKind((*_texts("on_day", "on_night", "type"),), "Traffic lights", _POINTS),
    "ground": LayerKind(
        (Attribute("g", "", 0.0, 1.0, Form("Ground factor, 0 hard to 1 soft", 1)), Attribute("water")), "Ground", _AREAS
    ),
    "terrain": LayerKind(_TERRAIN, "Terrain", _ANY),
    "area": LayerKind((), dimensions=_AREAS),
    "directivity": LayerKind(_DIRECTIVITY),
    "panel": LayerKind((_FREQUENCY, Attribute("alpha", "", 0.0, 1.0), Attribute("tau", "", 0.0, 1.0))),
    "element": LayerKind((_FREQUENCY, Attribute("r", "dB", 0.0, 120.0))),
    "limits": LayerKind(tuple(Attribute(name.lower(), "dB(A)", 0.0, 140.0) for name in INDICATORS)),
    "traffic": LayerKind(_SERVICE),
    "trains": LayerKind(_TRAINS),
    "vehicles": LayerKind(
        (
            Attribute("axles", "", 1.0, 100.0),
            *_texts("vehicle", "brake", "wheel", "contact", "traction", "freight", "tram"),
        )
    ),
}
KINDS = ("road", "rail", "industry")  # of source
OF_ANY_LAYER = (
    Attribute("id"),
    *(Attribute(name, "coordinate units", -1e8, 1e8) for name in "xy"),  # these and the rest place a table's rows
    Attribute("z", "m", -1e4, 1e4),
    Attribute("wkt"),
)
