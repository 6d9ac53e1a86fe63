"""The attributes that each kind of layer has, and the other names under which they are found."""

import re

from noisemap.acoustics.bands import OCTAVES, THIRD_OCTAVES
from noisemap.acoustics.levels import PERIODS
from noisemap.acoustics.traffic import CLASSES

_ABSORPTION = ("absorption", *(f"absorption_{band}" for band in OCTAVES))
_SERVICE = ("train", "speed", *(f"{stem}_{period}" for stem in ("n", "idle") for period in PERIODS))
RLS90_ONLY = (
    "lme_day", "lme_night", "m_day", "m_night", "p_day", "p_night", "road_class", "dstro", "width", "lane_width",
    "canyon", "canyon_height", "canyon_width",
)  # fmt: skip

KNOWN = {
    "terrain": ("id", "z", "elevation", "height"),
    "ground": ("id", "g"),
    "buildings": ("id", "height", "roof_z", *_ABSORPTION, "people", "dwellings", "use", "floors"),
    "barriers": ("id", "height", *_ABSORPTION),
    "receivers": ("id", "height"),
    "area": ("id",),
    "reflectors": ("id", "height", *_ABSORPTION),
    "foliage": ("id", "height"),
    "sites": ("id", "height"),
    "housing": ("id", "height", "density", "frontage"),
    "junctions": ("id", "on_day", "on_night"),
    "industry": (
        "id", "height", "lwa", "spectrum", "dc", "lpa", "distance", "space", "lea", "speed",
        "top", "above_roof", "directivity", "azimuth", "tilt",
        *(f"{stem}_{band}" for stem in ("lw", "lp", "le") for band in THIRD_OCTAVES),
        *(f"{stem}_{period}" for stem in ("hours", "n", "shots") for period in PERIODS),
    ),
    "directivity": (
        "id", "directivity", "angle", "azimuth", "elevation", "d", *(f"d_{band}" for band in THIRD_OCTAVES),
    ),
    "ceilings": ("id", "underside", "cell_length", "cell_width", "cell_height", "azimuth", "panel"),
    "panel": ("id", "frequency", "alpha", "tau"),
    "element": ("id", "frequency", "r"),
    "limits": ("id", "lday", "levening", "lnight", "lden"),
    "rail": (
        "id", "line", "height", "track", "roughness", "radius", "bridge", "joints", "tram_track", "crossing", "g",
        "tunnel", *_SERVICE,
        *(f"lw_{source}_{period}_{band}" for source in "ab" for period in PERIODS for band in OCTAVES),
    ),
    "traffic": ("id", "line", *_SERVICE),
    "trains": ("id", "train", "vehicle", "count"),
    "vehicles": ("id", "vehicle", "axles", "brake", "wheel", "contact", "traction", "freight", "tram"),
    "road": (
        "id", "height", "speed", "surface", "slope", "direction", "junction", "junction_distance", "tunnel", "bridge",
        "aadt", "heavy", "studded_share", "studded_months", "temperature", "way", "junc_type", *RLS90_ONLY,
        *(f"v{vehicle}" for vehicle in CLASSES),
        *(f"{stem}_{period}" for period in PERIODS for stem in ("total", "temperature")),
        *(f"{letter}{vehicle}_{period}" for letter in "qv" for vehicle in CLASSES for period in PERIODS),
        *(f"lw_{period}_{band}" for period in PERIODS for band in OCTAVES),
    ),
}  # fmt: skip
_OF_A_TABLE = ("x", "y", "z", "wkt")
KNOWN = {kind: tuple(dict.fromkeys((*names, *_OF_A_TABLE))) for kind, names in KNOWN.items()}
# Attributes that are no numbers.
TEXTS = {
    "id",
    "wkt",
    "spectrum",
    "surface",
    "direction",
    "junction",
    "use",
    "space",
    "road_class",
    "canyon",
    "line",
    "train",
    "vehicle",
    "track",
    "roughness",
    "bridge",
    "tram_track",
    "brake",
    "wheel",
    "contact",
    "traction",
    "directivity",
    "panel",
}
# Names that probably mean an attribute. They are offered, and never taken unasked.
LOOKALIKES = {
    "height": ("hoehe", "höhe", "hohe", "h", "hauteur", "measuredheight", "height_m", "rel_hoehe", "building_height"),
    "id": ("name", "nr", "bezeichnung"),
    "aadt": ("dtv", "tmja", "adt"),
    "heavy": ("sv_anteil", "lkw_anteil", "hgv_pct"),
    "speed": ("maxspeed", "vmax", "tempo", "geschwindigkeit", "vitesse"),
    "lwa": ("lw_a", "schallleistung", "schallleistungspegel"),
    "g": ("bodenfaktor",),
    "absorption": ("alpha",),
}

_SHORTER = {
    "_day": "_d", "_evening": "_e", "_night": "_n", "absorption": "abs", "temperature": "temp",
    "junction_distance": "junc_dist", "studded_share": "stud_share", "studded_months": "stud_month",
    "lw_a_": "lwa_", "lw_b_": "lwb_", "directivity": "direct", "cell_length": "cell_l", "cell_height": "cell_h",
    "canyon_height": "canyon_h", "canyon_width": "canyon_w",
}  # fmt: skip


def _noisemodelling() -> dict[str, list[str]]:
    names = {
        "id": ["pk"], "surface": ["pvmt"], "studded_share": ["pm_stud"], "studded_months": ["ts_stud"],
        "elevation": ["elev"],  # as gdal_contour writes it
        "frequency": ["f", "frequenz", "hz"],
        "x": ["easting", "east", "rechtswert", "ostwert", "x_coord", "lon", "long", "lng", "longitude"],
        "y": ["northing", "north", "hochwert", "nordwert", "y_coord", "lat", "latitude"],
        "wkt": ["geometry", "geom", "the_geom", "wkt_geom"],
    }  # fmt: skip
    prefixes = {"1": ["lv"], "2": ["mv"], "3": ["hgv", "hv"], "4a": ["wav"], "4b": ["wbv"]}
    for period in PERIODS:
        letter = period[0]
        names[f"total_{period}"] = [f"tv_{letter}"]
        for vehicle, stems in prefixes.items():
            names[f"q{vehicle}_{period}"] = [f"{stem}_{letter}" for stem in stems]
            names[f"v{vehicle}_{period}"] = [f"{stem}_spd_{letter}" for stem in stems]
        for band in OCTAVES:
            names[f"lw_{period}_{band}"] = [f"hz{letter}{band}", f"lw{letter}{band}"]
    return names | {f"lw_{band}": [f"hz{band}"] for band in THIRD_OCTAVES}


_FOREIGN = _noisemodelling()


def short_form(name: str) -> str:
    """Return the name that fits a Shapefile's ten characters."""
    for long, short in _SHORTER.items():
        name = name.replace(long, short)
    return name


def spellings(name: str, kind: str) -> list[str]:
    """Return the lower-case column names that mean this attribute, the preferred one first."""
    names = [name, short_form(name), *_FOREIGN.get(name, [])]
    if len(name) > 10 and sum(other[:10] == name[:10] for other in KNOWN[kind]) == 1:
        names.append(name[:10])  # as a Shapefile cuts it
    return names


def mangled(columns: list[str], kind: str) -> list[str]:
    """Return the columns that a Shapefile has cut or renumbered so that their meaning is lost."""
    understood = {spelling for name in KNOWN[kind] for spelling in spellings(name, kind)}
    long = [name for name in KNOWN[kind] if len(name) > 10]
    return [
        column
        for column in columns
        if len(column) == 10
        and column.lower() not in understood
        and any(
            name[:10] == column.lower() or (name[:8] == column[:8].lower() and re.fullmatch(r"[_\d]\d", column[8:]))
            for name in long
        )
    ]
