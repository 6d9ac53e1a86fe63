"""Buildings from CityGML 1 to 3 in LoD1 and LoD2: a block and its roof for each part, read as the file streams by.

Nothing outside the file is ever fetched: a document type is refused, and links are not followed.
"""

import re
from dataclasses import dataclass, field
from typing import IO, Any
from xml.parsers import expat

import numpy as np

from noisemap.errors import InputError
from noisemap.inputs.formats.archives import READ_ERRORS, Member
from noisemap.inputs.formats.city_parts import KINDS, OTHERS, CityFile, Surface, best_detail, block_of, finish_building

MOST_DEPTH = 100
MOST_TEXT = 20_000_000  # characters in one building, or in one tag
MOST_PARTS = 2_000_000

_PARTS = {"Building", "BuildingPart"}
_SKIPPED = {
    "outerBuildingInstallation", "buildingInstallation", "interiorBuildingInstallation", "interiorRoom", "buildingRoom",
    "opening", "fillingSurface", "address", "appearance", "appearanceMember", "lod1TerrainIntersection",
    "lod2TerrainIntersection", "lod2MultiCurve", "lod3MultiCurve", "lod0RoofEdge", "OuterFloorSurface",
}  # fmt: skip
_ATTRIBUTES = {"measuredHeight": "height", "storeysAboveGround": "floors", "function": "use"}
_METRES = {"", "m", "urn:adv:uom:m", "urn:ogc:def:uom:ucum::m", "#m", "meter", "metre"}
_LOD = re.compile(r"lod([0-4])[A-Z]")
_OWN_CODES = re.compile(
    r"sig3d|citygml", re.IGNORECASE
)  # in the name of a code list; the cadastre has the same numbers


@dataclass
class _Part:
    name: str | None
    surfaces: dict[int, list[Surface]] = field(default_factory=dict)  # by LoD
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
        self._has_own_codes = False
        self.bridges = self.others = 0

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
            self.others += tag in OTHERS
        elif tag in ("posList", "pos", "coordinates") or (tag in _ATTRIBUTES and self._tags[-2] in _PARTS):
            self._has_own_codes = tag == "function" and bool(_OWN_CODES.search(attributes.get("codeSpace", "")))
            self._dimension = 2 if attributes.get("srsDimension") == "2" else 3
            if attributes.get("uom", "").lower() in _METRES:
                self.parser.CharacterDataHandler = self._text.append
        elif tag in KINDS:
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
                prefix = "citygml_" * (self._has_own_codes and text.strip().isdigit())
                part.attributes.setdefault(_ATTRIBUTES[tag], prefix + text.strip())
            elif "LinearRing" in self._tags[-3:]:
                self._points.append(self._numbers(text.replace(",", " ") if tag == "coordinates" else text))
        if tag == "LinearRing":
            ring, self._points = np.vstack([np.empty((0, 3)), *self._points]), []
            self._rings += [ring] if len(ring) >= 3 else []
        elif tag in ("Polygon", "PolygonPatch", "Triangle", "Rectangle") and self._rings:
            part.surfaces.setdefault(self._lod, []).append((self._kind, self._rings))
            self._rings = []
        elif tag in KINDS:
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
        lod = best_detail(part.surfaces)
        if lod is not None or not part.has_parts:
            owner = self._parts[0] if self._parts else part
            row: dict[str, Any] = {"id": part.name or owner.name, "building": owner.name} | part.attributes
            self.rows.append(row | block_of(part.surfaces[lod] if lod is not None else []))
        if not self._parts:
            finish_building(self.rows[self._first_row :], part.attributes)
        if len(self.rows) > MOST_PARTS:
            raise self._error(f"there are more than the {MOST_PARTS:,} building parts allowed")


def read_citygml(member: Member) -> CityFile:
    reader = _Reader(member.name)
    try:
        with member.open() as file:
            reader.read(file)
    except (expat.ExpatError, *READ_ERRORS) as error:
        raise InputError(f"{member.name}: is damaged ({error}). Download or export it again.") from None
    return CityFile(reader.rows, list(reader.systems), reader.bridges, reader.others)
