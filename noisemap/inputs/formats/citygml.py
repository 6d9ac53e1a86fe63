"""Buildings from CityGML 1 to 3 in LoD1 and LoD2: a block and its roof for each part, read as the file streams by.

Nothing outside the file is ever fetched: a document type is refused, and links are not followed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame, parse_crs
from noisemap.inputs.formats.archives import READ_ERRORS, Member, members_of
from noisemap.inputs.layer import Layer
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions

SUFFIXES = (".gml", ".xml", ".citygml")
MOST_DEPTH = 100
MOST_TEXT = 20_000_000  # characters in one building, or in one tag
MOST_PARTS = 2_000_000

ROOF = "roof_faces"  # the column that holds them

# Functions of the German cadastre (ALKIS): roofs on posts and carports; bridges, footbridges and elevated ways.
_CANOPIES, _BRIDGES = r"51009_161[01]", r"53001_18[0-3]\d"
_CARPORT = "51009_1611"
_SLAB = 0.5  # m, the depth of a canopy's roof; an assumption
_DEEPEST_DECK = 3.0  # m; a deeper bridge is drawn down to the ground
_AGREEING = 0.5  # m between the measured height and the drawn one
_PARTS = {"Building", "BuildingPart"}
_SKIPPED = {
    "outerBuildingInstallation", "buildingInstallation", "interiorBuildingInstallation", "interiorRoom", "buildingRoom",
    "opening", "fillingSurface", "address", "appearance", "appearanceMember", "lod1TerrainIntersection",
    "lod2TerrainIntersection", "lod2MultiCurve", "lod3MultiCurve", "lod0RoofEdge", "OuterFloorSurface",
}  # fmt: skip
_ATTRIBUTES = {"measuredHeight": "height", "storeysAboveGround": "floors", "function": "use"}
_METRES = {"", "m", "urn:adv:uom:m", "urn:ogc:def:uom:ucum::m", "#m", "meter", "metre"}
_LOD = re.compile(r"lod([0-4])[A-Z]")
_PREFERRED = (2, 1, 3, 4, 0)
_KINDS = ("GroundSurface", "RoofSurface")

_Surface = tuple[str, list[np.ndarray]]  # one of the _KINDS or nothing, and its rings


@dataclass
class _Part:
    name: str | None
    surfaces: dict[int, list[_Surface]] = field(default_factory=dict)  # by LoD
    attributes: dict[str, str] = field(default_factory=dict)
    has_parts: bool = False


class _Root(Exception):
    """The first element has been seen."""


def _parser(origin: str) -> Any:
    def refuse(*_: Any) -> None:
        raise InputError(f"{origin}: has a DOCTYPE, which may define entities. Remove it; GML needs none.")

    parser = expat.ParserCreate()
    parser.buffer_text, parser.StartDoctypeDeclHandler = True, refuse
    return parser


def is_citygml(member: Member) -> bool:
    def first(tag: str, _: Any) -> None:
        raise _Root(tag.rpartition(":")[2])

    parser = _parser(member.name)
    parser.StartElementHandler = first
    try:
        with member.open() as file:
            parser.Parse(file.read(1 << 20))
    except _Root as root:
        return str(root) == "CityModel"
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError, *READ_ERRORS):
        pass
    return False


def city_files(path: Path) -> list[Member]:
    """Return the XML files in a file, folder or archive, if any of them is CityGML."""
    if not (path.is_dir() or path.suffix.lower() in (*SUFFIXES, ".zip", ".gz")):
        return []
    members = members_of(path, SUFFIXES)
    return members if any(is_citygml(member) for member in members) else []


class _Reader:
    """Each finished part becomes a row at once, so that memory does not grow with the file's detail."""

    def __init__(self, origin: str) -> None:
        self.origin, self.parser = origin, _parser(origin)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.rows: list[dict[str, Any]] = []
        self.systems: dict[str, None] = {}
        self._tags: list[str] = []
        self._parts: list[_Part] = []
        self._text: list[str] = []
        self._rings: list[np.ndarray] = []
        self._points: list[np.ndarray] = []
        self._skipped = self._lod = self._size = self._first_row = 0
        self._dimension, self._kind, self._moved = 3, "", False
        self.bridges = 0  # of the bridge module

    def read(self, file: IO[bytes]) -> None:
        stalled = 0
        while chunk := file.read(1 << 20):
            self._moved = False
            self.parser.Parse(chunk)
            stalled = 0 if self._moved else stalled + len(chunk)
            if stalled > MOST_TEXT:
                raise self._error(f"one element is longer than the {MOST_TEXT:,} characters allowed")
        self.parser.Parse(b"", True)

    def _error(self, problem: str) -> InputError:
        name = f", building {self._parts[-1].name}" if self._parts and self._parts[-1].name else ""
        return InputError(f"{self.origin}, line {self.parser.CurrentLineNumber}{name}: {problem}. Export it again.")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag, self._moved = qualified.rpartition(":")[2], True
        self._tags.append(tag)
        if len(self._tags) > MOST_DEPTH:
            raise self._error(f"elements are nested more than {MOST_DEPTH} deep")
        if self._skipped or tag in _SKIPPED:
            self._skipped += 1
            return
        if "srsName" in attributes:
            self.systems[attributes["srsName"]] = None
        if tag in _PARTS:
            self._start_part(next((value for name, value in attributes.items() if name.endswith(":id")), None))
        elif not self._parts:
            self.bridges += tag == "Bridge"
        elif tag in ("posList", "pos", "coordinates") or (tag in _ATTRIBUTES and self._tags[-2] in _PARTS):
            self._dimension = 2 if attributes.get("srsDimension") == "2" else 3
            if attributes.get("uom", "").lower() in _METRES:
                self.parser.CharacterDataHandler = self._text.append
        elif tag in _KINDS:
            self._kind = tag
        elif found := _LOD.match(tag):
            self._lod = int(found[1])

    def _start_part(self, name: str | None) -> None:
        if self._parts:
            self._parts[-1].has_parts = True
        else:
            self._size, self._first_row = 0, len(self.rows)
        self._parts.append(_Part(name))

    def _end(self, _: str) -> None:
        tag = self._tags.pop()
        if self._skipped or not self._parts:
            self._skipped = max(self._skipped - 1, 0)
            return
        part = self._parts[-1]
        if self.parser.CharacterDataHandler is not None:
            text, self.parser.CharacterDataHandler = "".join(self._text), None
            self._text.clear()
            self._size += len(text) + 50
            if self._size > MOST_TEXT:
                raise self._error(f"the building has more than the {MOST_TEXT:,} characters allowed")
            if tag in _ATTRIBUTES:
                part.attributes.setdefault(_ATTRIBUTES[tag], text.strip())
            elif "LinearRing" in self._tags[-3:]:
                self._points.append(self._numbers(text.replace(",", " ") if tag == "coordinates" else text))
        if tag == "LinearRing":
            ring, self._points = np.vstack([np.empty((0, 3)), *self._points]), []
            self._rings += [ring] if len(ring) >= 3 else []
        elif tag in ("Polygon", "PolygonPatch", "Triangle", "Rectangle") and self._rings:
            part.surfaces.setdefault(self._lod, []).append((self._kind, self._rings))
            self._rings = []
        elif tag in _KINDS:
            self._kind = ""
        elif tag in _PARTS:
            self._end_part()

    def _numbers(self, text: str) -> np.ndarray:
        try:
            points = np.array(text.split(), float).reshape(-1, self._dimension)
        except ValueError:
            points = np.full((1, 3), np.nan)
        if not (abs(points) < 1e8).all():
            raise self._error(f'"{text.strip()[:40]}" is no list of coordinates')
        return points if self._dimension == 3 else np.column_stack([points, np.zeros(len(points))])

    def _end_part(self) -> None:
        part = self._parts.pop()
        lod = next((lod for lod in _PREFERRED if lod in part.surfaces), None)
        if lod is not None or not part.has_parts:
            owner = self._parts[0] if self._parts else part
            row: dict[str, Any] = {"id": part.name or owner.name, "building": owner.name} | part.attributes
            self.rows.append(row | _block(part.surfaces[lod] if lod is not None else []))
        if not self._parts:
            rows = self.rows[self._first_row :]
            base = min((row["bottom"] for row in rows if "bottom" in row), default=np.nan)
            for row in rows:
                row["base"] = base
                if "use" in part.attributes:
                    row.setdefault("use", part.attributes["use"])
        if len(self.rows) > MOST_PARTS:
            raise self._error(f"there are more than the {MOST_PARTS:,} building parts allowed")


def _block(surfaces: list[_Surface]) -> dict[str, Any]:
    """Return the outline, bottom and top: of the ground surfaces, or else of all that is seen from above."""
    if not surfaces:
        return {"geometry": None}
    z = np.concatenate([rings[0][:, 2] for _, rings in surfaces])
    chosen = [rings for kind, rings in surfaces if kind == "GroundSurface"]
    chosen = chosen or [rings for _, rings in surfaces if _area(rings[0]) > 1e-3]
    if len(chosen) == 2 and len({frozenset(map(tuple, np.vstack(rings)[:, :2].tolist())) for rings in chosen}) == 1:
        chosen.pop()  # a prism
    faces = [shapely.Polygon(rings[0][:, :2], [ring[:, :2] for ring in rings[1:]]) for rings in chosen]
    if len(faces) > 1:
        valid = shapely.make_valid(faces, method="structure", keep_collapsed=False)
        faces = [shapely.simplify(shapely.union_all(valid), 0.0)]
    roofs = [rings for kind, rings in surfaces if kind == "RoofSurface" and _area(rings[0]) > 1e-3]
    eaves, below_top = min((rings[0][:, 2].min() for rings in roofs), default=z.max()), np.array([0.0, 0.0, z.max()])
    block = {"geometry": faces[0] if faces else None, "bottom": z.min(), "eaves": eaves, "top": z.max()}
    if eaves < z.max() - 0.1:
        block[ROOF] = shapely.MultiPolygon(
            [(rings[0] - below_top, [one - below_top for one in rings[1:]]) for rings in roofs]
        )
    return block


def _area(ring: np.ndarray) -> float:
    x, y = ring[:, 0] - ring[0, 0], ring[:, 1] - ring[0, 1]
    return float(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2)


def _read_all(members: list[Member], notes: Notes) -> Iterator[_Reader]:
    for member in members:
        if not is_citygml(member):
            notes.warnings.append(f"{member.name}: is no CityGML, and is left out.")
            continue
        reader = _Reader(member.name)
        try:
            with member.open() as file:
                reader.read(file)
        except (expat.ExpatError, *READ_ERRORS) as error:
            raise InputError(f"{member.name}: is damaged ({error}). Download or export it again.") from None
        if reader.bridges:
            notes.warnings.append(
                f"{member.name}: its {reader.bridges:,} Bridge elements are left out. Give the roads and tracks on "
                'them "bridge" and a "width".'
            )
        yield reader


def read_city(members: list[Member], origin: str, table: LayerOptions, on_terrain: bool, notes: Notes) -> Layer:
    """Without a terrain, altitudes mean nothing, and each part gets its height above its building's foot."""
    rows: list[dict[str, Any]] = []
    systems: dict[str, None] = {}
    for reader in _read_all(members, notes):
        rows += reader.rows
        systems |= reader.systems
    columns = ["id", "building", "height", "floors", "use", "bottom", "eaves", "top", "base", ROOF, "geometry"]
    frame = pd.DataFrame(rows, columns=columns)
    shapes = np.array(frame.pop("geometry").where(frame["bottom"].notna(), None), object)
    bottom, eaves, top, base = (frame.pop(name).to_numpy(float) for name in ("bottom", "eaves", "top", "base"))
    measured = pd.to_numeric(frame.pop("height"), errors="coerce").to_numpy(float)
    roof = np.where(measured > 0, bottom + measured, np.where(top > bottom, top, np.nan))
    standing = (top > bottom) & on_terrain  # a bare footprint may have no altitude
    frame["roof_z"], frame["height"] = np.where(standing, roof, np.nan), np.where(standing, np.nan, roof - base)
    faces = np.array(frame.pop(ROOF).where(abs(roof - top) < _AGREEING, None), object)
    faces[~shapely.is_geometry(faces)] = None
    canopy, bridge = (frame["use"].astype(str).str.fullmatch(codes).to_numpy(bool) for codes in (_CANOPIES, _BRIDGES))
    lowest = np.minimum(eaves, roof)
    underside = np.where(canopy, np.maximum(lowest - _SLAB, (bottom + lowest) / 2), np.nan)
    underside = np.where(bridge & (roof - bottom <= _DEEPEST_DECK), bottom, underside)
    if canopy.any() or bridge.any():
        frame["underside_z"], frame["bridge"] = np.where(standing, underside, np.nan), bridge.astype(int)
        frame["min_height"] = np.where(standing, np.nan, (underside - base).clip(min=0))

    known = {crs: name for name in systems if (crs := _system(name, origin, table))}
    if len(known) > 1:
        raise InputError(f"{origin}: mixes coordinate systems ({', '.join(known.values())}). Convert it to one.")
    crs, name = next(iter(known.items()), (None, ""))
    if crs is not None and crs.is_geographic and not name.upper().startswith("EPSG:") and "CRS84" not in name:
        shapes = shapely.transform(shapes, lambda points: points[:, ::-1])  # a URN has the latitude first
        faces = shapely.transform(faces, lambda points: points[:, [1, 0, 2]], include_z=True)
    if not shapely.is_missing(faces).all():
        frame[ROOF] = faces
    layer = Layer("buildings", "[buildings]", origin, table, frame, shapes, crs, notes)
    is_carport, slab = frame["use"].to_numpy() == _CARPORT, f"taken as open up to {_SLAB:g} m below its roof"
    fate = "no block" if on_terrain else "left out, as there is no [terrain] for it to span"
    for mask, what in (
        (canopy & ~is_carport, f"a canopy, and {slab}"),
        (is_carport, f"a carport, and {slab}"),
        (bridge, f"a bridge, and {fate}"),
    ):
        layer.report_repair(mask, f"is {what}: {mask.sum():,} in the whole layer")
    layer.keep(~bridge | on_terrain)
    return layer


def roof_surfaces(layer: Layer, frame: Frame) -> np.ndarray:
    """Return by feature the faces of its roof, whose Z counts from its top; None if that is flat or unknown."""
    faces = np.array(layer.frame.get(ROOF, [None] * len(layer)), object)
    return frame.place(np.where(shapely.is_geometry(faces), faces, np.array(None)), layer.crs)


def _system(name: str, origin: str, table: LayerOptions) -> Any:
    try:
        return parse_crs(name, f"{origin}, srsName") if name.strip() else None
    except InputError:
        if table.crs is None:
            raise InputError(
                f'{origin}: its srsName "{name[:80]}" is unknown. State it under [buildings], as crs = "EPSG:25832".'
            ) from None
        return None
