"""The other names under which an attribute is found."""

import re
from functools import cache

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.periods import PERIODS
from noisemap.methods import ATTRIBUTES

_SHORTER = {
    "_day": "_d", "_evening": "_e", "_night": "_n", "absorption": "abs", "temperature": "temp",
    "junction_distance": "junc_dist", "studded_share": "stud_share", "studded_months": "stud_month",
    "lw_a_": "lwa_", "lw_b_": "lwb_", "directivity": "direct", "cell_length": "cell_l", "cell_height": "cell_h",
    "canyon_height": "canyon_h", "canyon_width": "canyon_w", "_left": "_l", "_right": "_r",
    "underside_z": "under_z", "movements": "mov", "absorbing_base": "abs_base", "bridge_treated": "br_treated",
    "squeal_treated": "sq_treated", "yard_source": "yard_src", "indoor_": "in_", "at_junctions": "at_junc",
}  # fmt: skip


def _noisemodelling() -> dict[str, list[str]]:
    names = {
        "id": ["pk"], "surface": ["pvmt"], "studded_share": ["pm_stud"], "studded_months": ["ts_stud"],
        "elevation": ["elev"],  # as gdal_contour writes it
        "line": ["idsection"], "speed": ["trackspd", "trainspd"], "tunnel": ["istunnel"], "train": ["traintype"],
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
        for band in THIRD_OCTAVES:
            names[f"lw_{period}_{band}"] = [f"hz{letter}{band}", f"lw{letter}{band}"]
    return names | {f"lw_{band}": [f"hz{band}", f"lw{band}"] for band in THIRD_OCTAVES}


_FOREIGN = _noisemodelling()


def short_form(name: str) -> str:
    """Return the name that fits a Shapefile's ten characters."""
    for long, short in _SHORTER.items():
        name = name.replace(long, short)
    return name


@cache
def spellings(name: str, kind: str) -> tuple[str, ...]:
    """Return the lower-case column names that mean this attribute, the preferred one first."""
    names = [name, short_form(name), *_FOREIGN.get(name, [])]
    if len(name) > 10 and sum(other[:10] == name[:10] for other in ATTRIBUTES[kind]) == 1:
        names.append(name[:10])  # as a Shapefile cuts it
    return tuple(names)


def mangled(columns: list[str], kind: str) -> list[str]:
    """Return the columns that a Shapefile has cut or renumbered so that their meaning is lost."""
    understood = {spelling for name in ATTRIBUTES[kind] for spelling in spellings(name, kind)}
    long = [name for name in ATTRIBUTES[kind] if len(name) > 10]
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
