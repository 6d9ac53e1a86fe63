"""Buildings from CityJSON 1 and 2."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from noisemap.errors import InputError
from noisemap.inputs.formats.archives import READ_ERRORS, Member
from noisemap.inputs.formats.city_parts import KINDS, OTHERS, CityFile, Surface, best_detail, block_of, finish_building

MOST_BYTES = 300_000_000  # it is read whole, in ten times that
_DEPTH = {"MultiSurface": 0, "CompositeSurface": 0, "Solid": 1, "MultiSolid": 2, "CompositeSolid": 2}
_ATTRIBUTES = {"measuredHeight": "height", "storeysAboveGround": "floors", "function": "use"}
_PARTS = ("Building", "BuildingPart")


def is_cityjson(member: Member) -> bool:
    try:
        with member.open() as file:
            return bool(re.search(rb'"type"\s*:\s*"CityJSON"|"CityObjects"\s*:\s*\{', file.read(1 << 16)))
    except READ_ERRORS:
        return False


def read_cityjson(member: Member) -> CityFile:
    if member.size > MOST_BYTES:
        raise InputError(
            f"{member.name}: larger than the {MOST_BYTES / 1e6:g} MB allowed. Cut it into tiles, as with cjio."
        )
    try:
        with member.open() as file, np.errstate(all="ignore"):
            return _read(json.load(file))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError, *READ_ERRORS) as error:
        cause = f"{type(error).__name__}: {str(error)[:80]}"
        raise InputError(f"{member.name}: is damaged CityJSON ({cause}). Download or export it again.") from None


def _read(model: dict[str, Any]) -> CityFile:
    transform, objects = model.get("transform", {}), model["CityObjects"]
    vertices = np.array(model["vertices"], float).reshape(-1, 3) * transform.get("scale", 1.0)
    vertices += transform.get("translate", 0.0)
    if not (abs(vertices) < 1e8).all():
        raise ValueError("a vertex is no place on earth")
    by_building: dict[str, list[dict[str, Any]]] = {}
    for name, one in objects.items():
        if one["type"] not in _PARTS:
            continue
        owner = name
        for _ in range(10):  # a part may be that of a part
            owner = next(
                (
                    parent
                    for parent in objects[owner].get("parents", ())
                    if objects.get(parent, {}).get("type") in _PARTS
                ),
                owner,
            )
        detail = {
            int(float(shape.get("lod", 1))): shape
            for shape in sorted(one.get("geometry", ()), key=_detail)
            if shape["type"] in _DEPTH
        }
        rows, lod = by_building.setdefault(owner, []), best_detail(detail)
        if lod is not None or not one.get("children"):
            surfaces = [] if lod is None else list(_surfaces(detail[lod], vertices))
            rows.append({"id": name, "building": owner} | _attributes(one) | block_of(surfaces))
    for owner, rows in by_building.items():
        finish_building(rows, _attributes(objects[owner]))
    system = str(model.get("metadata", {}).get("referenceSystem", ""))
    bridges = sum(one["type"] == "Bridge" for one in objects.values())
    others = sum(one["type"] in OTHERS for one in objects.values())
    return CityFile([row for rows in by_building.values() for row in rows], [system], bridges, others)


def _detail(shape: dict[str, Any]) -> float:
    return float(shape.get("lod", 1))


def _attributes(one: dict[str, Any]) -> dict[str, str]:
    given = one.get("attributes") or {}
    return {ours: str(given[theirs]) for theirs, ours in _ATTRIBUTES.items() if given.get(theirs) is not None}


def _surfaces(shape: dict[str, Any], vertices: np.ndarray) -> Iterator[Surface]:
    semantics = shape.get("semantics") or {}
    faces, values = shape["boundaries"], semantics.get("values")
    for _ in range(_DEPTH[shape["type"]]):
        values = [one for k, group in enumerate(faces) for one in (values and values[k]) or [None] * len(group)]
        faces = [one for group in faces for one in group]
    for face, value in zip(faces, values or [None] * len(faces), strict=True):
        kind = "" if value is None else semantics["surfaces"][value]["type"]
        if rings := [vertices[np.array([*ring, ring[0]], np.int64)].reshape(-1, 3) for ring in face if len(ring) >= 3]:
            yield kind if kind in KINDS else "", rings
