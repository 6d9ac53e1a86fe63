"""OpenStreetMap's buildings, with their parts, open roofs and passages. The figures are our own assumptions."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from noisemap.inputs.discovery.osm_elements import Tags
from noisemap.inputs.discovery.osm_tags import Values, is_set, number

FLOOR, BUILDING, SHED, CANOPY, SLAB = 3.0, 9.0, 3.0, 4.0, 0.5  # m; the last is the depth of an open roof
_SHEDS = {"garage", "garages", "shed", "hut", "kiosk", "service", "transformer_tower", "greenhouse", "carport"}
_PATHS = {"footway", "path", "steps", "cycleway", "corridor"}
_FOR_PEOPLE, _FOR_VEHICLES = (2.5, 3.0), (4.0, 4.0)  # m: width and clearance of a passage
_SLIVER = 0.5  # m; of an outline, what its parts leave narrower than twice this is no building
_METRES = 111_320.0  # in a degree of latitude

Row = dict[str, Any]


class Shape(NamedTuple):
    name: str
    tags: Tags
    geometry: Any  # in degrees


def is_passage(tags: Tags) -> bool:
    covered = tags.get("covered") == "yes" and not is_set(tags, "tunnel") and not is_set(tags, "bridge")
    return tags.get("tunnel") == "building_passage" or (covered and not tags.get("layer", "").startswith("-"))


def _values(tags: Tags, whole: Row | None) -> Values:
    """whole : the building that this is a part of"""
    kind = tags["building"] if is_set(tags, "building") else tags.get("building:part") or tags["man_made"]
    is_open = kind in ("roof", "carport") or tags.get("wall") == "no"
    height, floors = number(tags.get("height"), "m", 900), number(tags.get("building:levels"), "floors", 200)
    underside, skipped = number(tags.get("min_height"), "m", 900), number(tags.get("building:min_level"), "floors", 200)
    assumed = ["height"] * (height is None) + ["min_height"] * (underside is None and bool(skipped or is_open))
    storey = height / floors if height and floors else FLOOR
    if underside is None and (skipped or kind == "bridge"):
        underside, assumed = storey * skipped if skipped else CANOPY, list(dict.fromkeys([*assumed, "min_height"]))
    if height is None and floors:
        height = FLOOR * (floors + (number(tags.get("roof:levels"), "floors", 10) or 0))
    elif height is None and not (underside and (is_open or not whole)):
        height = whole["height"] if whole else SHED if kind in _SHEDS else CANOPY if is_open else BUILDING
    if underside and (height is None or height <= underside):
        height, assumed = underside + (SLAB if is_open else FLOOR), list(dict.fromkeys(["height", *assumed]))
    if is_open and underside is None and height:
        underside = max(height - SLAB, height / 2)
    use = tags["amenity"] if tags.get("amenity") in ("school", "hospital") else whole["use"] if whole else kind
    floors = None if is_open or not floors else max(floors - (skipped or 0), 1)
    return {"height": height, "min_height": underside, "floors": floors, "use": "roof" if is_open else use}, assumed


def _row(shape: Shape, whole: Row | None = None) -> Row:
    values, assumed = _values(shape.tags, whole)
    return {"id": shape.name, **values, "assumed": ",".join(assumed), "geometry": shape.geometry}


def _scale(shape: Any) -> np.ndarray:
    """Return the metres in a degree of longitude and of latitude there."""
    return _METRES * np.array([np.cos(np.radians(shape.bounds[1])), 1.0])


def _buffered(shape: Any, *distances: float, cap_style: Any = "flat") -> Any:
    scale = _scale(shape)
    shape = shapely.transform(shape, lambda points: points * scale)
    for distance in distances:
        shape = shape.buffer(distance, cap_style=cap_style, join_style="mitre")
    return shapely.transform(shape, lambda points: points / scale)


def _valid(shape: Any) -> Any:
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def _without(shape: Any, other: Any) -> Any:
    """Return what is left of an outline but for slivers, or None."""
    parts = [one for one in shapely.get_parts(_valid(shape).difference(other)) if one.area > 0]
    parts = [one for one in parts if not _buffered(one, -_SLIVER).is_empty]
    return shapely.MultiPolygon(parts) if parts else None


def building_rows(outlines: list[Shape], parts: list[Shape], passages: list[Shape]) -> tuple[list[Row], dict[str, int]]:
    """Return the rows, and how many there are of each kind that is no plain block."""
    rows = [_row(one) for one in outlines]
    areas = _valid(np.array([one.geometry for one in parts], object))
    whole = np.full(len(parts), -1)
    part, outline = shapely.STRtree(_valid(np.array([one.geometry for one in outlines], object))).query(
        shapely.point_on_surface(areas), predicate="within"
    )
    whole[part] = outline
    own = [_row(one, rows[k] if k >= 0 else None) for one, k in zip(parts, whole, strict=True)]
    standing = np.array([not row["min_height"] for row in own], bool)
    for k in np.unique(outline):
        every, below = (shapely.union_all(areas[(whole == k) & mask]) for mask in (True, standing))
        # Parts that fill the outline leave nothing beneath the raised ones, unless they are only its roofs.
        filled = every.area > 0.9 * rows[k]["geometry"].area and below.area > 0.5 * every.area
        rows[k]["geometry"] = _without(rows[k]["geometry"], every if filled else below)
    rows = [row for row in rows + own if row["geometry"] is not None]
    counts = {
        "building parts": len(own),
        "roofs and storeys that are open beneath": sum(bool(row["min_height"]) for row in rows),
    }
    rows, counts["passages through buildings"] = _with_passages(rows, passages)
    return rows, counts


def _with_passages(rows: list[Row], passages: list[Shape]) -> tuple[list[Row], int]:
    tree, above = shapely.STRtree([row["geometry"] for row in rows]), []
    for passage in passages:
        width, clearance = _FOR_PEOPLE if passage.tags.get("highway") in _PATHS else _FOR_VEHICLES
        width = number(passage.tags.get("width"), "m", 50) or width
        clearance = number(passage.tags.get("maxheight"), "m", 20) or clearance
        corridor = _buffered(passage.geometry, width / 2, cap_style="square")
        for row in (rows[k] for k in np.sort(tree.query(passage.geometry, predicate="intersects"))):
            if row["min_height"] or row["geometry"] is None:
                continue
            outline = _valid(row["geometry"])
            if shapely.transform(outline.intersection(passage.geometry), _scale(outline).__mul__).length < 1.0:
                continue
            cut = [one for one in shapely.get_parts(outline.intersection(corridor)) if one.area > 0]
            assumed = ",".join(filter(None, [row["assumed"], "min_height"]))
            underside = min(clearance, max(row["height"] - SLAB, row["height"] / 2))
            changes = {
                "min_height": underside,
                "floors": None,
                "assumed": assumed,
                "geometry": shapely.MultiPolygon(cut),
            }
            above.append(row | changes | {"id": f"{row['id']} over {passage.name}"})
            rest = [one for one in shapely.get_parts(outline.difference(corridor)) if one.area > 0]
            row["geometry"] = shapely.MultiPolygon(rest) if rest else None
    return [row for row in rows + above if row["geometry"] is not None], len(above)
