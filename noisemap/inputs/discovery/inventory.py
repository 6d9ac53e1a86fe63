"""Guessing what part each file in a folder plays."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from noisemap.errors import InputError
from noisemap.inputs.columns import spellings
from noisemap.inputs.formats.archives import files_under, members_of
from noisemap.inputs.formats.citygml import city_files
from noisemap.inputs.formats.datasets import VECTOR_SUFFIXES, require_honest
from noisemap.inputs.formats.vector import layer_names, read_layer
from noisemap.inputs.formats.xyz import is_xyz
from noisemap.inputs.layers import terrain
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS
from noisemap.methods import ATTRIBUTES
from noisemap.methods.attributes import KINDS, LAYER_KINDS
from noisemap.methods.clues import LOOKALIKES, NAME_PATTERNS, TELLING_FIELDS
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions
from noisemap.sheets import rows
from noisemap.sheets.workbook import sheet_names

SINGLE_LAYERS = ("terrain", "ground", "buildings", "barriers", "berms", "ceilings", "receivers")
# The shapes that each part may have, of those that a first project gets. Polygons are hardly ever terrain.
_SHAPES = {
    role: set(LAYER_KINDS[role].dimensions) - ({POLYGONS} if role == "terrain" else set())
    for role in (*KINDS, *SINGLE_LAYERS)
}
_SIDE_TABLES = {
    "traffic": ("line", "train"),
    "trains": ("train", "vehicle"),
    "vehicles": ("vehicle", "axles"),
    "directivity": ("directivity",),
}
_RECORDS = ("run.json", "diff.json", "check.json", "explain.json", "emission.json", "ceiling.json", "listen.json")
_SIDECARS = (
    ".shx", ".dbf", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx", ".tfw", ".xsd", ".gfs", ".ovr", ".dat", ".map",
    ".id", ".mid", ".toml",
)  # fmt: skip


@dataclass
class Candidate:
    path: Path
    role: str | None = None  # a key of ATTRIBUTES
    reason: str = "not a known kind of data"  # for the role, or for having none
    layer: str | None = None
    columns: list[str] = field(default_factory=list)
    has_geometry: bool = True
    has_crs: bool = True
    z: tuple[float, float] | None = None  # the range of its Z, if it has any but 0

    def column(self, name: str, role: str, lookalikes: bool = True) -> str | None:
        lower = {rows.split_heading(column)[0]: column for column in self.columns}
        names = [*spellings(name, role), *(LOOKALIKES.get(name, ()) if lookalikes else ())]
        return next((lower[one] for one in names if one in lower), None)


def take_inventory(folder: Path) -> list[Candidate]:
    files = files_under(folder)
    results = [file.parent for file in files if file.name in _RECORDS and file.parent != folder]
    found: list[Candidate] = []
    for file in files:
        beside = (
            file.suffix.lower() in _SIDECARS or file.name.endswith(".aux.xml") or file.name in (*_RECORDS, "osm.json")
        )
        if not beside and not any(file.is_relative_to(one) for one in results):
            try:
                found += _look_at(file)
            except InputError as error:
                found.append(Candidate(file, reason=str(error).partition("\n")[0].removeprefix(f"{file.name}: ")))
    return found


def _look_at(file: Path) -> Iterator[Candidate]:
    suffix = file.suffix.lower()
    tiles = members_of(file, terrain.TILE_SUFFIXES)
    if suffix in (".osm", ".pbf"):
        yield Candidate(file, reason="OpenStreetMap data, which `noisemap import osm` turns into layers")
    elif file.name == "terrain_as_used.tif":
        yield Candidate(file, reason="a result of `noisemap check`")
    elif city_files(file):
        yield Candidate(file, "buildings", "it is CityGML", columns=["height"])
    elif tiles and (
        tiles[0].suffix not in (".txt", ".csv") or (is_xyz(tiles[0]) and _named(file.stem, {POINTS}) == "terrain")
    ):
        if re.search(r"(?<![a-z])(dsm|b?dom|dop|ortho)(?![a-z])", file.stem.lower()):
            yield Candidate(file, reason="by its name a surface model or a photo, not the bare ground")
        else:
            require_honest(file)
            yield Candidate(file, "terrain", "it is a raster or XYZ", has_crs=terrain.states_crs(tiles[0]))
    elif suffix in rows.SUFFIXES:
        names = sheet_names(file.read_bytes(), file.name) if suffix in (".xlsx", ".xlsm") else []
        for name in names if len(names) > 1 else [None]:
            yield _table(file, name)
    elif suffix in VECTOR_SUFFIXES:
        names = layer_names(file)
        for name in names if len(names) > 1 else [None]:
            layer = read_layer(file, LayerOptions(layer=name), "area", "", Notes())
            found = Candidate(
                file, layer=name, columns=[str(one) for one in layer.frame.columns], has_crs=layer.crs is not None
            )
            z = shapely.get_coordinates(layer.shapes, include_z=True)[:, 2]
            found.z = (float(np.nanmin(z)), float(np.nanmax(z))) if np.nan_to_num(z).any() else None
            yield _with_role(found, set(shapely.get_dimensions(layer.shapes).tolist()) - {-1})
    else:
        yield Candidate(file)


def _table(file: Path, name: str | None) -> Candidate:
    known = {spelling for kind, names in ATTRIBUTES.items() for one in names for spelling in spellings(one, kind)}
    known |= {one for names in LOOKALIKES.values() for one in names}
    try:
        sheet = rows.read_sheet(file, lambda heading: rows.split_heading(heading)[0] in known, name)
    except InputError as error:
        return Candidate(file, reason=str(error).partition("\n")[0].partition(": ")[2], layer=name)
    found = Candidate(file, layer=name, columns=sheet.header, has_crs=False)
    if (x := found.column("x", "receivers")) and found.column("y", "receivers"):
        found.has_crs = rows.split_heading(x)[0].startswith("l")  # a longitude
        found.z = (0.0, 0.0) if found.column("z", "receivers") else None
        return _with_role(found, {POINTS})
    if column := found.column("wkt", "receivers"):
        first = str(sheet.rows[0][sheet.header.index(column)]).upper() if sheet.rows else ""
        return _with_role(found, {POLYGONS if "POLYGON" in first else LINES if "LINE" in first else POINTS})
    found.has_geometry = False
    for key, names in _SIDE_TABLES.items():
        if all(found.column(one, key, lookalikes=False) for one in names):
            found.role, found.reason = key, f"it has the fields {' and '.join(names)}"
            return found
    return _with_role(found, set())


def _named(name: str, shapes: set[int]) -> str | None:
    words = re.sub(r"[_\d]+", " ", name.lower())
    return next(
        (role for role, hint in NAME_PATTERNS.items() if shapes <= _SHAPES.get(role, set()) and re.search(hint, words)),
        None,
    )


def _with_role(found: Candidate, shapes: set[int]) -> Candidate:
    for role, names in TELLING_FIELDS.items():
        if shapes <= _SHAPES[role] and (column := next(filter(None, (found.column(one, role) for one in names)), None)):
            found.role, found.reason = role, f'it has the field "{column}"'
            return found
    named = _named(found.layer or found.path.stem, shapes) or _named(found.path.stem, shapes) if shapes else None
    if named:
        found.role, found.reason = named, "of its name"
    elif shapes == {POLYGONS} and found.column("height", "buildings"):
        found.role, found.reason = "buildings", "its polygons have a height"
    elif shapes == {POINTS} and found.z is None:
        found.role, found.reason = "receivers", "its points have no sound power"
    else:
        found.reason = "neither its name nor its fields say what it is"
    return found
