"""OpenStreetMap's tags as our attributes. Each value that no tag gives is listed in the feature's field `assumed`."""

from collections import Counter
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from noisemap.acoustics.periods import PERIODS
from noisemap.errors import InputError
from noisemap.inputs.discovery.osm_buildings import Shape, building_rows, is_passage
from noisemap.inputs.discovery.osm_elements import OsmElement, Tags, deleted_elements, read_elements
from noisemap.inputs.discovery.osm_tags import Values, is_set, number

FORMS = {
    "buildings": "MultiPolygon",
    "roads": "MultiLineString",
    "railways": "MultiLineString",
    "barriers": "MultiLineString",
    "ground": "MultiPolygon",
}

# The figures below are round assumptions of this project, not a standard's.
NOISE_WALL = 3.0  # m
_LANE, _EDGES, _TRACK = 3.5, 3.0, 5.0  # m of a bridge's width
# Vehicles a day in both directions, % of them heavy, km/h.
TRAFFIC = {
    "motorway": (50_000, 15, 120), "trunk": (25_000, 10, 100), "primary": (15_000, 8, 50), "secondary": (8000, 5, 50),
    "tertiary": (4000, 4, 50), "unclassified": (1000, 3, 50), "residential": (500, 2, 30),
    "living_street": (100, 0, 20), "service": (50, 0, 20), "road": (1000, 3, 50), "busway": (200, 100, 50),
}  # fmt: skip
_LINK = 0.25  # the share of its class's traffic that a slip road carries
# The train, its passages on one track by day, in the evening and at night, and km/h.
TRAINS = {
    "rail": ("example_regional", 48, 12, 8, 100), "narrow_gauge": ("example_regional", 12, 3, 0, 50),
    "subway": ("example_regional", 96, 24, 16, 60), "light_rail": ("example_tram", 72, 18, 12, 60),
    "tram": ("example_tram", 72, 18, 12, 40),
}  # fmt: skip
_SIDING = (2, 0, 0, 25)  # likewise, on a track that has the tag `service`
_GONE = {"ruins", "demolished", "destroyed"}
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
_TANKS = ("storage_tank", "silo", "gasometer")
_KEYS = ("building", "man_made", "building:part", "highway", "barrier", "wall", "railway", *_GROUND)


def _role(tags: Tags) -> str | None:
    if is_set(tags, "building") or is_set(tags, "building:part") or tags.get("man_made") in _TANKS:
        return "buildings"
    if tags.get("highway", "").removesuffix("_link") in TRAFFIC and tags.get("area") != "yes":
        return "roads"
    if "noise_barrier" in (tags.get("wall"), tags.get("barrier"), tags.get("fence_type")):
        return "barriers"
    if tags.get("barrier") in ("wall", "city_wall") and "height" in tags:
        return "barriers"
    if tags.get("railway") in TRAINS:
        return "railways"
    if "highway" in tags and tags.get("tunnel") == "building_passage":
        return "passages"
    return "ground" if any(tags.get(key) in values for key, values in _GROUND.items()) else None


def _course(tags: Tags, usual_width: float) -> Values:
    bridge, width = is_set(tags, "bridge"), number(tags.get("width"), "m", 100)
    tunnel = is_set(tags, "tunnel") and not is_passage(tags)
    values = {"tunnel": int(tunnel), "bridge": int(bridge), "width": (width or usual_width) if bridge else None}
    return values, ["width"] * (bridge and not width)


def _is_closed(tags: Tags) -> bool:
    """To cars; the most specific tag counts."""
    return next((tags[key] for key in ("motorcar", "motor_vehicle", "vehicle", "access") if key in tags), "") == "no"


def _road(tags: Tags) -> Values:
    kind = tags["highway"]
    daily, heavy, usual = TRAFFIC["busway" if _is_closed(tags) else kind.removesuffix("_link")]
    implied = kind.startswith("motorway") or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if implied else "no")
    direction = {"yes": "forward", "true": "forward", "1": "forward", "-1": "backward"}.get(oneway, "both")
    share = _LINK if kind.endswith("_link") else 1.0 if direction == "both" else 0.5
    ways = ("forward", "backward") if direction == "both" else (direction,)
    limits = [number(tags.get(f"maxspeed:{way}", tags.get("maxspeed")), "km/h", 200) for way in ways]
    limit = max(filter(None, limits), default=None)
    zone = tags.get("maxspeed", "").rpartition(":")[2].removeprefix("zone")
    speed = (
        limit or _ZONES.get(zone) or number(zone, "km/h", 200) or (min(usual, 60) if kind.endswith("_link") else usual)
    )
    values = {"highway": kind, "aadt": daily * share, "heavy": float(heavy), "speed": float(speed)}
    values |= {
        "v3": min(float(speed), 80.0),
        "direction": direction,
        "surface": _SURFACES.get(tags.get("surface", ""), "reference"),
    }
    lanes = number(tags.get("lanes"), "lanes", 20) or (2 if direction == "both" or kind == "motorway" else 1)
    course, assumed = _course(tags, lanes * _LANE + _EDGES)
    return values | course, [
        "aadt",
        "heavy",
        *([] if limit else ["speed"]),
        *(["v3"] if speed > 80 or not limit else []),
        "surface",
        *assumed,
    ]


def _railway(tags: Tags) -> Values:
    train, *figures = TRAINS[tags["railway"]]
    *passages, usual = _SIDING if "service" in tags else figures
    limit, (course, assumed) = number(tags.get("maxspeed"), "km/h", 400), _course(tags, _TRACK)
    traffic = {"train": train} | {f"n_{period}": count for period, count in zip(PERIODS, passages, strict=True)}
    speed = max(float(limit or usual), 1.0)
    values = {"railway": tags["railway"], **traffic, "speed": speed, **course}
    return values, [*traffic, *([] if limit else ["speed"]), *assumed]


def _barrier(tags: Tags) -> Values:
    height, underside = (number(tags.get(key), "m", 50) or 0.0 for key in ("height", "min_height"))
    values = {
        "height": height if height > underside else underside + NOISE_WALL,
        "min_height": underside or None,
        "bridge": 1 if is_set(tags, "bridge") else None,
    }
    return values, [] if height > underside else ["height"]


def _ground(tags: Tags) -> Values:
    key = next(key for key, values in _GROUND.items() if tags.get(key) in values)
    return {"cover": tags[key], "g": _GROUND[key][tags[key]]}, ["g"]


_READERS = {"roads": _road, "railways": _railway, "barriers": _barrier, "ground": _ground}


def _reason_to_omit(role: str, element: OsmElement) -> str | None:
    tags = element.tags
    if role == "buildings" and tags.get("building") in _GONE:
        return "ruins are left out, as sound passes through them"
    has_buses = tags.get("highway") == "busway" or is_set(tags, "bus") or is_set(tags, "psv")
    if role == "roads" and _is_closed(tags) and not has_buses:
        return "roads that are closed to motor traffic are left out"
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
    if role in ("roads", "railways", "barriers", "passages") and element.is_relation:
        return "roads, tracks and walls drawn as multipolygons are left out"
    return None


def read_osm(path: Path, extent: tuple[float, ...] | None, notes: list[str]) -> dict[str, gpd.GeoDataFrame]:
    """Return the layers that have features, in degrees; with an `extent` in degrees, those features that meet it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give an extract on this computer that ends in .osm.pbf or .osm.")
    window = shapely.box(*extent) if extent else None
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in FORMS}
    outlines: list[Shape] = []
    parts: list[Shape] = []
    passages: list[Shape] = []
    omitted: Counter[str] = Counter()
    examples: dict[str, str] = {}
    other_ways: Counter[str] = Counter()

    def is_wanted(tags: Tags) -> bool:
        if (role := _role(tags)) in (None, "passages") and "highway" in tags:
            other_ways[tags["highway"][:30]] += 1
        return role is not None

    deleted = deleted_elements(path)
    for element in read_elements(path, _KEYS, is_wanted):
        role = _role(element.tags) or ""
        shape = element.as_area() if FORMS.get(role) == "MultiPolygon" else element.as_line() if element.lines else None
        if window is not None and shape is not None and not window.intersects(shapely.envelope(shape)):
            continue
        reason = (
            "features that an editor has marked as deleted are left out"
            if element.name in deleted
            else _reason_to_omit(role, element)
        )
        if reason is None and shape is None:
            reason = "features are left out whose nodes are missing, or whose outline is not closed"
        elif reason is None:
            if role in _READERS:
                values, assumed = _READERS[role](element.tags)
                rows[role].append({"id": element.name, **values, "assumed": ",".join(assumed), "geometry": shape})
            if role == "buildings":
                (outlines if is_set(element.tags, "building") else parts).append(
                    Shape(element.name, element.tags, shape)
                )
            elif role in ("roads", "railways", "passages") and is_passage(element.tags):
                passages.append(Shape(element.name, element.tags, shape))
            reason = None if element.is_whole else "lines are cut short where the file lacks their nodes"
        if reason:
            omitted[reason] += 1
            examples.setdefault(reason, element.name)
    notes.extend(f"{path.name}: {reason} ({count:,}, such as {examples[reason]})." for reason, count in omitted.items())
    if other_ways:
        listed = ", ".join(f"{kind} {count:,}" for kind, count in other_ways.most_common())
        notes.append(f"{path.name}: in the whole file, ways with no assumed motor traffic are left out: {listed}.")
    rows["buildings"], counts = building_rows(outlines, parts, passages)
    if found := [f"{count:,} {what}" for what, count in counts.items() if count]:
        notes.append(f"{path.name}: its buildings have {', '.join(found)}.")
    if rows["railways"]:
        notes.append(
            f"{path.name}: its {len(rows['railways']):,} tracks get example trains, as it does not say what runs."
        )
    rows["ground"].sort(key=lambda row: -row["geometry"].area)  # the later one wins, so a pond stays in its park
    layers = {name: gpd.GeoDataFrame(own, crs=4326) for name, own in rows.items() if own}
    if not layers:
        where = " within the extent, which is west, south, east and north in degrees" if extent else ""
        raise InputError(
            f"{path.name}: holds no buildings, roads, tracks, walls or land cover{where}. Take another extract."
        )
    for layer in layers.values():
        for name in layer.columns[layer.isna().all()]:
            layer[name] = layer[name].astype(float)
    return layers
