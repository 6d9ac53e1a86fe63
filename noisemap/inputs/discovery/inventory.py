"""Guessing what part each file in a folder plays."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from noisemap.errors import InputError, present
from noisemap.inputs.columns import spellings
from noisemap.inputs.discovery import terrain_clues
from noisemap.inputs.formats.archives import Member, files_under, members_of
from noisemap.inputs.formats.city import city_files
from noisemap.inputs.formats.datasets import VECTOR_SUFFIXES, require_honest
from noisemap.inputs.formats.foreign import foreign_format
from noisemap.inputs.formats.vector import layer_names, read_layer
from noisemap.inputs.formats.xyz import is_xyz
from noisemap.inputs.layers import terrain
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS
from noisemap.methods import ATTRIBUTES
from noisemap.methods.attributes import KINDS, LAYER_KINDS
from noisemap.methods.clues import LOOKALIKES, NAME_PATTERNS, TELLING_FIELDS, VEGETATION
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions
from noisemap.sheets import rows
from noisemap.sheets.workbook import sheet_names

EXTENT = "osm_extent.geojson"  # which the import writes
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
    tile: Member | None = None  # its first, if it is a raster or the like
    is_sure: bool = True  # if not, the guess is a warning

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
        beside &= file.suffix.lower() != ".dbf" or any(
            one.stem == file.stem and one.suffix.lower() == ".shp" for one in files
        )
        if not beside and not any(file.is_relative_to(one) for one in results):
            try:
                found += _look_at(file, file.relative_to(folder))
            except InputError as error:
                found.append(Candidate(file, reason=str(error).partition("\n")[0].removeprefix(f"{file.name}: ")))
    _settle_terrain(found)
    return found


def _settle_terrain(found: list[Candidate]) -> None:
    """What only its values speak for gives way to what is named as terrain, and a tile to one that it contradicts."""
    own = [one for one in found if one.role == "terrain" and one.tile]
    for one in own if any(one.is_sure for one in own) else ():
        if not one.is_sure:
            one.role, one.reason = None, "a raster or XYZ whose name does not say that it is terrain, as another's does"
    own = [one for one in own if one.role]
    for later, earlier in terrain_clues.contradictions([present(one.tile) for one in own]).items():
        own[later].role = None
        own[later].reason = f"it contradicts {own[earlier].path.name}, which has other altitudes for the same ground"


def _as_terrain(file: Path, relative: Path, tile: Member) -> Candidate:
    named = terrain_clues.named_as_terrain(relative)
    if named is None and tile.inner:
        named = terrain_clues.named_as_terrain(Path(tile.inner))
    if named is False:
        return Candidate(file, reason="by its name a surface model, a photo or another map, not the bare ground")
    require_honest(file)
    is_sure = bool(named) or terrain_clues.is_terrain_by_format(tile)
    if not is_sure and (doubt := terrain_clues.doubt_values(tile)):
        return Candidate(file, reason=doubt)
    reason = "it is a raster, XYZ or a laser scan"
    return Candidate(file, "terrain", reason, has_crs=terrain.states_crs(tile), tile=tile, is_sure=is_sure)


def _look_at(file: Path, relative: Path) -> Iterator[Candidate]:
    suffix = file.suffix.lower()
    tiles = members_of(file, terrain.TILE_SUFFIXES)
    if file.name == EXTENT:
        yield Candidate(file, "area", "it is the extent of the extract")
    elif file.name == "terrain_as_used.tif":
        yield Candidate(file, reason="a result of `noisemap check`")
    elif city_files(file):
        yield Candidate(file, "buildings", "it is CityGML or CityJSON", columns=["height"])
    elif tiles and (tiles[0].suffix not in (".txt", ".csv") or _is_bare_xyz(tiles[0], relative)):
        yield _as_terrain(file, relative, tiles[0])
    elif what := foreign_format(file):
        yield Candidate(file, reason=f"it {what.rstrip('.')}")
    elif suffix in rows.SUFFIXES:
        names = sheet_names(file.read_bytes(), file.name) if suffix in (".xlsx", ".xlsm") else []
        for name in names if len(names) > 1 else [None]:
            yield _table(file, name)
    elif suffix in VECTOR_SUFFIXES:
        names = layer_names(file)
        for name in names if len(names) > 1 else [None]:
            is_terrain = suffix == ".dxf" and terrain_clues.named_as_terrain(Path(file.name))
            layer = read_layer(file, LayerOptions(layer=name), "terrain" if is_terrain else "area", "", Notes())
            found = Candidate(
                file, layer=name, columns=[str(one) for one in layer.frame.columns], has_crs=layer.crs is not None
            )
            z = shapely.get_coordinates(layer.shapes, include_z=True)[:, 2]
            found.z = (float(np.nanmin(z)), float(np.nanmax(z))) if np.nan_to_num(z).any() else None
            shapes = set(shapely.get_dimensions(layer.shapes).tolist()) - {-1}
            yield _with_role(found, {LINES} if is_terrain and found.z else shapes)
    else:
        yield Candidate(file)


def _is_bare_xyz(tile: Member, relative: Path) -> bool:
    """A table of receivers or sources with three numbers a row has a header."""
    if not is_xyz(tile):
        return False
    with tile.open() as file:
        has_header = re.search(rb"[a-df-zA-DF-Z]", file.read(200).partition(b"\n")[0])
    return bool(terrain_clues.named_as_terrain(relative)) or not has_header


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
    if {"dir_id", "theta", "phi"} <= {one.lower() for one in sheet.header}:
        found.reason = "a table of NoiseModelling's directivity, which is not read; see the manual's page on industry"
        return found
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
    elif re.search(VEGETATION, re.sub(r"[_\d]+", " ", (found.layer or found.path.stem).lower())):
        found.reason = "by its name, vegetation"
    elif shapes == {POLYGONS} and found.column("height", "buildings"):
        found.role, found.reason, found.is_sure = "buildings", "its polygons have a height", False
    elif shapes == {POINTS} and any(
        found.column(name, "industry", False) for name in ATTRIBUTES["industry"] if name.startswith("lw")
    ):
        found.role, found.reason = "industry", "its points have a sound power"
    elif shapes == {POINTS} and found.z is None:
        found.role, found.reason, found.is_sure = "receivers", "its points have no sound power", False
    else:
        found.reason = "neither its name nor its fields say what it is"
    return found
