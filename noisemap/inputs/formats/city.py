"""A city model, in CityGML or CityJSON and in any number of tiles, as a layer of buildings."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame, parse_crs
from noisemap.inputs.formats.archives import Member, members_of
from noisemap.inputs.formats.city_parts import ROOF, CityFile
from noisemap.inputs.formats.citygml import MOST_PARTS, is_citygml, read_citygml
from noisemap.inputs.formats.cityjson import is_cityjson, read_cityjson
from noisemap.inputs.layer import Layer
from noisemap.methods import ATTRIBUTES
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions

SUFFIXES = (".gml", ".xml", ".citygml", ".json", ".cityjson")

# Functions of the German cadastre (ALKIS): roofs on posts and carports; bridges, footbridges and elevated ways.
_CANOPIES, _BRIDGES = r"51009_161[01]", r"53001_18[0-3]\d"
_OTHER_LAYERS = (".shp", ".gpkg", ".geojson", ".dxf", ".fgb", ".tab", ".kml")
_CARPORT = "51009_1611"
_SLAB = 0.5  # m, the depth of a canopy's roof; an assumption
_DEEPEST_DECK = 3.0  # m; a deeper bridge is drawn down to the ground
_AGREEING = 1.0  # m between the measured height and the drawn one
_ALTITUDES = ("bottom", "eaves", "top", "base")


def _is_json(member: Member) -> bool:
    return member.suffix.endswith("json")


def _is_model(member: Member) -> bool:
    return is_cityjson(member) if _is_json(member) else is_citygml(member)


def city_files(path: Path) -> list[Member]:
    """Return the XML and JSON files in a file, folder or archive, if any of them is a city model."""
    if not (path.is_dir() or path.suffix.lower() in (*SUFFIXES, ".zip", ".gz")):
        return []
    members = members_of(path, SUFFIXES)
    return members if any(map(_is_model, members)) else []


def passed_over(path: Path) -> list[str]:
    """Warn of other layers in a city model's folder or archive."""
    return [
        f"{one.name}: lies among the tiles of a city model, and is not read. Name it under [buildings] path too."
        for one in members_of(path, _OTHER_LAYERS)
    ]


def _read_files(members: list[Member], notes: Notes) -> list[CityFile]:
    files: list[CityFile] = []
    for member in members:
        if not _is_model(member):
            notes.warnings.append(
                f"{member.name}: is no {'CityJSON' if _is_json(member) else 'CityGML'}, and is left out."
            )
            continue
        files.append(read_cityjson(member) if _is_json(member) else read_citygml(member))
        if sum(len(one.rows) for one in files) > MOST_PARTS:
            raise InputError(f"{member.name}: exceeds the {MOST_PARTS:,} building parts allowed. Keep fewer tiles.")
        if files[-1].others:
            notes.warnings.append(
                f"{member.name}: its {files[-1].others:,} generic objects and other constructions are left out. "
                "If they screen, draw them as buildings or barriers."
            )
        if files[-1].bridges:
            notes.warnings.append(
                f"{member.name}: its {files[-1].bridges:,} Bridge elements are left out. Give the roads and tracks on "
                'them "bridge" and a "width".'
            )
    return files


def read_city(members: list[Member], origin: str, table: LayerOptions, on_terrain: bool, notes: Notes) -> Layer:
    """Without a terrain, altitudes mean nothing, and each part gets its height above its building's foot."""
    files = _read_files(members, notes)
    columns = ["id", "building", "height", "floors", "use", *_ALTITUDES, ROOF, "geometry"]
    frame = pd.DataFrame([row for one in files for row in one.rows], columns=columns)
    frame["tile"] = np.repeat(np.arange(len(files)), [len(one.rows) for one in files])
    shapes, faces = (_shapes(frame.pop(name)) for name in ("geometry", ROOF))
    bottom, eaves, top, base = (frame.pop(name).to_numpy(float) for name in _ALTITUDES)
    measured, floors = (pd.to_numeric(frame[name], errors="coerce").to_numpy(float) for name in ("height", "floors"))

    solid, known = top > bottom, ATTRIBUTES["buildings"]  # a bare footprint may have no altitude
    roof = np.where(
        solid, top, np.where((measured > 0) & (measured <= known["height"].high), bottom + measured, np.nan)
    )
    standing, absurd = solid & on_terrain, (floors < 0) | (floors > known["floors"].high)
    frame["roof_z"], frame["height"] = np.where(standing, roof, np.nan), np.where(standing, np.nan, roof - base)
    frame["floors"] = np.where(absurd, np.nan, floors)
    canopy, bridge = (frame["use"].astype(str).str.fullmatch(codes).to_numpy(bool) for codes in (_CANOPIES, _BRIDGES))
    lowest = np.where(solid, eaves, roof)
    underside = np.where(canopy, np.maximum(lowest - _SLAB, (bottom + lowest) / 2), np.nan)
    underside = np.where(bridge & (roof - bottom <= _DEEPEST_DECK), bottom, underside)
    if canopy.any() or bridge.any():
        frame["underside_z"], frame["bridge"] = np.where(standing, underside, np.nan), bridge.astype(int)
        frame["min_height"] = np.where(standing, np.nan, (underside - base).clip(min=0))

    crs, swapped = _system([name for one in files for name in one.systems], shapes, origin, table)
    if swapped:
        shapes = shapely.transform(shapes, lambda points: points[:, ::-1])
        faces = shapely.transform(faces, lambda points: points[:, [1, 0, 2]], include_z=True)
    if not shapely.is_missing(faces).all():
        frame[ROOF] = faces
    layer = Layer("buildings", "[buildings]", origin, table, frame, shapes, crs, notes, is_city_model=True)
    layer.own_columns |= {"building", "tile", ROOF}

    is_carport, slab = frame["use"].to_numpy() == _CARPORT, f"taken as open up to {_SLAB:g} m below its roof"
    fate = "no block" if on_terrain else "left out, as there is no [terrain] for it to span"
    for mask, what in (
        (canopy & ~is_carport, f"is a canopy, and {slab}"),
        (is_carport, f"is a carport, and {slab}"),
        (bridge, f"is a bridge, and {fate}"),
        (absurd, "its storeysAboveGround is no number of floors, and is taken as unknown"),
        (
            solid & (measured > 0) & (abs(top - bottom - measured) > _AGREEING),
            f"its measuredHeight is over {_AGREEING:g} m off the height of its solid, which is taken",
        ),
    ):
        layer.report_repair(mask, f"{what}: {mask.sum():,} in the whole layer")
    layer.keep(~bridge | on_terrain)
    return layer


def _shapes(cells: Any) -> np.ndarray:
    shapes = np.array(cells, object)
    return np.where(shapely.is_geometry(shapes), shapes, np.array(None))


def roof_surfaces(layer: Layer, frame: Frame) -> np.ndarray:
    """Return by feature the faces of its roof, whose Z counts from its top; None if that is flat or unknown."""
    return frame.place(_shapes(layer.frame.get(ROOF, [None] * len(layer))), layer.crs)


def _system(names: list[str], shapes: np.ndarray, origin: str, table: LayerOptions) -> tuple[Any, bool]:
    """Return the CRS that the files name, unless their numbers contradict it; and whether the latitude comes first."""
    remedy, known = 'State it under [buildings], as crs = "EPSG:25832".', {}
    for name in dict.fromkeys(filter(str.strip, names)):
        try:
            known[parse_crs(name, f"{origin}, srsName")] = name
        except InputError:
            if table.crs is None:
                raise InputError(f'{origin}: its srsName "{name[:80]}" is unknown. {remedy}') from None
    if len(known) > 1:
        raise InputError(f"{origin}: mixes coordinate systems ({', '.join(known.values())}). Convert it to one.")
    crs, name = next(iter(known.items()), (None, ""))
    if crs is None or not crs.is_geographic:
        return crs, False
    if (abs(shapely.get_coordinates(shapes)) <= 360).all():
        return crs, not name.upper().startswith("EPSG:") and "CRS84" not in name
    if table.crs is None:
        projected = query_crs_info("EPSG", PJType.PROJECTED_CRS)
        if 0 < len(own := [one for one in projected if one.name.startswith(f"{crs.name} / ")]) < 5:
            remedy = (
                "Under [buildings], set " + " or ".join(f'crs = "EPSG:{one.code}" ({one.name})' for one in own) + "."
            )
        raise InputError(f'{origin}: its srsName "{name[:80]}" is in degrees, but its numbers are not. {remedy}')
    return None, False
