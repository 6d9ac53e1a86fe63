"""OpenStreetMap's tags as our attributes. Each value that no tag gives is listed in the feature's field `assumed`."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.discovery.osm_elements import OsmElement, Tags, read_elements
from noisemap.sheets.numbers import parse_number

CREDIT = "© OpenStreetMap contributors, ODbL"
FORMS = {
    "buildings": "MultiPolygon",
    "roads": "MultiLineString",
    "barriers": "MultiLineString",
    "ground": "MultiPolygon",
}

# The figures below are round assumptions of this project, not a standard's.
FLOOR, BUILDING, SHED, NOISE_WALL = 3.0, 9.0, 3.0, 3.0  # m
# Vehicles a day in both directions, % of them heavy, km/h.
TRAFFIC = {
    "motorway": (50_000, 15, 120), "trunk": (25_000, 10, 100), "primary": (15_000, 8, 50), "secondary": (8000, 5, 50),
    "tertiary": (4000, 4, 50), "unclassified": (1000, 3, 50), "residential": (500, 2, 30),
    "living_street": (100, 0, 20), "service": (50, 0, 20),
}  # fmt: skip
_LINK = 0.25  # the share of its class's traffic that a slip road carries
_SHEDS = {"garage", "garages", "shed", "hut", "kiosk", "service", "transformer_tower", "greenhouse"}
_OPEN = {"no", "roof", "carport", "ruins", "demolished", "destroyed"}
_SURFACES = {"paving_stones": "NL10", "sett": "NL11", "cobblestone": "NL11", "unhewn_cobblestone": "NL11"}
_ZONES = {"urban": 50.0, "rural": 100.0, "living_street": 20.0, "walk": 7.0}
_GROUND = {
    "landuse": dict.fromkeys(
        ("forest", "grass", "meadow", "farmland", "orchard", "vineyard", "allotments", "village_green", "cemetery"), 1.0
    ) | dict.fromkeys(("industrial", "commercial", "retail", "basin", "reservoir", "garages"), 0.0),
    "natural": dict.fromkeys(("wood", "scrub", "grassland", "heath", "wetland"), 1.0) | {"water": 0.0},
    "leisure": {"park": 0.7, "garden": 1.0, "golf_course": 1.0},
    "amenity": {"parking": 0.0},
}  # fmt: skip
_KEYS = ("building", "highway", "barrier", "wall", "railway", *_GROUND)
_TRACKS = ("rail", "tram", "light_rail", "subway", "narrow_gauge")


def _role(tags: Tags) -> str | None:
    if tags.get("building", "no") != "no":
        return "buildings"
    if tags.get("highway", "").removesuffix("_link") in TRAFFIC and tags.get("area") != "yes":
        return "roads"
    if "noise_barrier" in (tags.get("wall"), tags.get("barrier")):
        return "barriers"
    if tags.get("barrier") in ("wall", "city_wall") and "height" in tags:
        return "barriers"
    if tags.get("railway") in _TRACKS:
        return "railways"
    return "ground" if any(tags.get(key) in values for key, values in _GROUND.items()) else None


def _number(text: str | None, unit: str, high: float) -> float | None:
    """Return None for a tag that is missing, unreadable or absurd."""
    feet = re.fullmatch(r"""([0-9]{1,4})' ?(?:([0-9]{1,2})")?""", text or "") if unit == "m" else None
    value = 0.3048 * (int(feet[1]) + int(feet[2] or 0) / 12) if feet else parse_number(text or "", unit)
    return value if not math.isnan(value) and 0 < value <= high else None


def _is_set(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") not in ("no", "false", "0")


def _building(tags: Tags) -> tuple[dict[str, Any], list[str]]:
    height, floors = _number(tags.get("height"), "m", 900), _number(tags.get("building:levels"), "floors", 200)
    guess = SHED if tags["building"] in _SHEDS else BUILDING
    if floors:
        guess = FLOOR * (floors + (_number(tags.get("roof:levels"), "floors", 10) or 0))
    use = tags["amenity"] if tags.get("amenity") in ("school", "hospital") else tags["building"]
    return {"height": height or guess, "floors": floors, "use": use}, [] if height else ["height"]


def _road(tags: Tags) -> tuple[dict[str, Any], list[str]]:
    kind = tags["highway"]
    daily, heavy, usual = TRAFFIC[kind.removesuffix("_link")]
    implied = kind.startswith("motorway") or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if implied else "no")
    direction = {"yes": "forward", "true": "forward", "1": "forward", "-1": "backward"}.get(oneway, "both")
    share = _LINK if kind.endswith("_link") else 1.0 if direction == "both" else 0.5
    limit = _number(tags.get("maxspeed"), "km/h", 200)
    zone = tags.get("maxspeed", "").rpartition(":")[2].removeprefix("zone")
    speed = (
        limit or _ZONES.get(zone) or _number(zone, "km/h", 200) or (min(usual, 60) if kind.endswith("_link") else usual)
    )
    values = {"highway": kind, "aadt": daily * share, "heavy": float(heavy), "speed": float(speed)}
    values |= {
        "v3": min(float(speed), 80.0),
        "direction": direction,
        "surface": _SURFACES.get(tags.get("surface", ""), "reference"),
    }
    values |= {"tunnel": int(_is_set(tags, "tunnel")), "bridge": int(_is_set(tags, "bridge"))}
    return values, [
        "aadt",
        "heavy",
        *([] if limit else ["speed"]),
        *(["v3"] if speed > 80 or not limit else []),
        "surface",
    ]


def _barrier(tags: Tags) -> tuple[dict[str, Any], list[str]]:
    height = _number(tags.get("height"), "m", 50)
    return {"height": height or NOISE_WALL}, [] if height else ["height"]


def _ground(tags: Tags) -> tuple[dict[str, Any], list[str]]:
    key = next(key for key, values in _GROUND.items() if tags.get(key) in values)
    return {"cover": tags[key], "g": _GROUND[key][tags[key]]}, ["g"]


_READERS = {"buildings": _building, "roads": _road, "barriers": _barrier, "ground": _ground}


def _reason_to_omit(role: str, element: OsmElement) -> str | None:
    tags = element.tags
    if role == "railways":
        return "railway tracks are left out, as OpenStreetMap does not say what trains run"
    if role == "buildings" and tags["building"] in _OPEN:
        return "roofs, carports and ruins are left out, as sound passes through them"
    underground = tags.get("location") == "underground" or tags.get("parking") == "underground"
    if role in ("buildings", "ground") and (
        underground
        or (
            role == "buildings"
            and tags.get("layer", "").startswith("-")
            and "height" not in tags
            and "building:levels" not in tags
        )
    ):
        return "underground buildings and car parks are left out"
    if role in ("roads", "barriers") and element.is_relation:
        return "roads and walls drawn as multipolygons are left out"
    return None


def read_osm(path: Path, extent: tuple[float, ...] | None, notes: list[str]) -> dict[str, gpd.GeoDataFrame]:
    """Return the layers that have features, in degrees; with an `extent` in degrees, those features that meet it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give an extract on this computer that ends in .osm.pbf or .osm.")
    window = shapely.box(*extent) if extent else None
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in FORMS}
    omitted: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for element in read_elements(path, _KEYS, lambda tags: _role(tags) is not None):
        role = _role(element.tags) or ""
        shape = element.as_area() if FORMS.get(role) == "MultiPolygon" else element.as_line() if element.lines else None
        if window is not None and shape is not None and not window.intersects(shapely.envelope(shape)):
            continue
        reason = _reason_to_omit(role, element)
        if reason is None and shape is None:
            reason = "features are left out whose nodes are missing, or whose outline is not closed"
        elif reason is None:
            values, assumed = _READERS[role](element.tags)
            rows[role].append({"id": element.name, **values, "assumed": ",".join(assumed), "geometry": shape})
            reason = None if element.is_whole else "lines are cut short where the file lacks their nodes"
        if reason:
            omitted[reason] += 1
            examples.setdefault(reason, element.name)
    notes.extend(f"{path.name}: {reason} ({count:,}, such as {examples[reason]})." for reason, count in omitted.items())
    rows["ground"].sort(key=lambda row: -row["geometry"].area)  # the later one wins, so a pond stays in its park
    layers = {name: gpd.GeoDataFrame(found, crs=4326) for name, found in rows.items() if found}
    if not layers:
        where = " within the extent, which is west, south, east and north in degrees" if extent else ""
        raise InputError(f"{path.name}: holds no buildings, roads, walls or land cover{where}. Take another extract.")
    if "buildings" in layers:
        layers["buildings"]["floors"] = layers["buildings"]["floors"].astype(float)
    return layers
