"""Choosing the working coordinate system, and bringing every layer into it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import pyproj
import pyproj.exceptions
import shapely

from noisemap.errors import InputError
from noisemap.inputs.datum import datum_doubt
from noisemap.project.notes import Notes
from noisemap.project.schema import LayerOptions

_TRUE_TO_SCALE = 0.005  # a distance that is wrong by this share moves a level by 0.04 dB
_SAME_ORIGIN = 20_000.0  # m
_NEAR = 1000.0  # m
_WIDEST = 20.0  # degrees; no noise map is wider


class Located(Protocol):
    heading: str
    origin: str
    table: LayerOptions
    shapes: np.ndarray
    crs: Any
    crs_is_implied: bool
    is_placed: bool


@dataclass(frozen=True)
class Frame:
    """The engine's coordinates: the working CRS, less an origin within the scene, which keeps their digits."""

    crs: pyproj.CRS | None
    origin: np.ndarray

    def to_local(self, points: np.ndarray, crs: pyproj.CRS | None) -> np.ndarray:
        """Return points (n, 2 or 3) of another CRS in this frame. Z is never converted."""
        moved = np.array(points, float)
        moved[:, :2] = _transform(moved[:, :2], crs, self.crs) - self.origin
        return moved

    def from_local(self, points: np.ndarray, crs: pyproj.CRS | None) -> np.ndarray:
        return _transform(points + self.origin, self.crs, crs)

    def place(self, shapes: np.ndarray, crs: pyproj.CRS | None) -> np.ndarray:
        return np.asarray(shapely.transform(shapes, lambda points: self.to_local(points, crs), include_z=None))

    def adopt(self, layer: Located) -> None:
        shapes = self.place(layer.shapes, layer.crs)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(
                f"{layer.origin}: its coordinates do not fit its coordinate system, {layer.crs.name}.\n"
                "Assign the right one to the layer."
            )
        layer.shapes, layer.is_placed = shapes, True

    def to_world(self, shapes: np.ndarray) -> np.ndarray:
        def shift(points: np.ndarray) -> np.ndarray:
            return np.asarray(points + np.append(self.origin, 0.0)[: points.shape[1]])

        return np.asarray(shapely.transform(shapes, shift, include_z=None))


def _transform(points: np.ndarray, source: pyproj.CRS | None, target: pyproj.CRS | None) -> np.ndarray:
    if source is None or target is None or source == target or len(points) == 0:
        return points
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"No way is known from {source.name} to {target.name}. Give the layers one CRS.") from None
    return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def parse_crs(value: Any, where: str) -> pyproj.CRS:
    if isinstance(value, str):
        german = re.search(r"ETRS89_UTM(3[1-3])|DE_DHDN_3GK([2-5])", value.upper()) if len(value) < 100 else None
        if german:  # the surveying authorities' names, which PROJ does not know
            return pyproj.CRS(25800 + int(german[1]) if german[1] else 31464 + int(german[2]))
        if compound := re.match(r"urn:ogc:def:crs,crs:EPSG:(?:[0-9.]*:)?([0-9]+)", value):
            value = f"EPSG:{compound[1]}"
    try:
        return _horizontal(pyproj.CRS.from_user_input(value))
    except pyproj.exceptions.CRSError:
        raise InputError(f'{where}: {value!r} is no known coordinate system. Write it as "EPSG:25832".') from None


def metres_per_z(crs: pyproj.CRS | None) -> float:
    """Return the unit of altitudes if the CRS states one, else 1."""
    upward = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"] if crs else []
    return upward[0] if upward else 1.0


def _horizontal(crs: pyproj.CRS) -> pyproj.CRS:
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def _within_degrees(layers: Sequence[Located]) -> bool:
    return all((abs(shapely.total_bounds(layer.shapes)) <= [180, 90, 180, 90]).all() for layer in layers)


def _span(layers: Sequence[Located]) -> float:
    return float(
        np.ptp(shapely.total_bounds(np.concatenate([one.shapes for one in layers])).reshape(2, 2), axis=0).max()
    )


def choose_frame(layers: Sequence[Located], wanted: Any, notes: Notes, origin: np.ndarray | None = None) -> Frame:
    """Settle each layer's CRS and return the frame to work in. The first layer that has features gives the place.

    origin : that of an earlier run, which is kept if it lies near
    """
    layers = [layer for layer in layers if len(layer.shapes)]
    working = None if wanted is None else parse_crs(wanted, "crs")
    _settle_own(layers, notes)
    place = layers[0]
    centre = shapely.total_bounds(place.shapes).reshape(2, 2).mean(axis=0, keepdims=True)

    unknown = [layer for layer in layers if layer.crs is None]
    known = [layer.crs for layer in layers if layer.crs is not None]
    for layer in unknown:
        if _within_degrees([layer]) and (
            (_within_degrees(unknown) and _span(unknown) < 1.0) or 0.0 < _span([layer]) < 0.1
        ):
            raise InputError(
                f"{layer.origin}: has no coordinate system, and its numbers look like degrees.\n"
                f'State it under {layer.heading}, such as crs = "EPSG:4326".'
            )
    assumed = working or next((crs for crs in known if crs.is_projected), None)
    if unknown and known and assumed is None:
        assumed = _zone_that_fits(unknown, next(layer for layer in layers if layer.crs is not None))
    if unknown and known and assumed is None:
        raise InputError(
            f"{unknown[0].origin}: has no coordinate system, and the other layers' is not in metres.\n"
            f'State it under {unknown[0].heading}, such as crs = "EPSG:25832".'
        )
    if unknown:
        reading = f"taken to be in {assumed.name}" if assumed else "read as metres"
        notes.warnings.append(f"No coordinate system in {'; '.join(one.origin for one in unknown)}: {reading}.")
    for layer in unknown:
        layer.crs = assumed
    for layer in layers:
        _mind_the_zone(layer, notes)

    if working is not None:
        if not _true_to_scale(working, _transform(centre, place.crs, working)):
            raise InputError(
                f"crs: {working.name} is not in metres and true to scale where {place.origin} lies, so distances would "
                "be wrong.\nRemove the key to have the local UTM zone chosen, or name a CRS that suits the place."
            )
    elif place.crs is not None:
        suitable = (crs for crs in known if _true_to_scale(crs, _transform(centre, place.crs, crs)))
        working = next(suitable, None) or _utm_zone(place, centre)
    _doubt_datums(layers, working, notes)
    own = np.round(_transform(centre, place.crs, working)[0])
    return Frame(working, origin if origin is not None and abs(origin - own).max() < _SAME_ORIGIN else own)


def _doubt_datums(layers: Sequence[Located], working: pyproj.CRS | None, notes: Notes) -> None:
    for crs in dict.fromkeys(layer.crs for layer in layers if working and layer.crs and layer.crs != working):
        own = [layer for layer in layers if layer.crs == crs]
        if working and (doubt := datum_doubt(crs, working, shapely.total_bounds(own[0].shapes).reshape(2, 2).mean(0))):
            notes.warnings.append(f"{'; '.join(layer.origin for layer in own)}: {doubt}")


def _zone_that_fits(unknown: Sequence[Located], known: Located) -> pyproj.CRS | None:
    """Return the UTM zone, at or next to a layer in degrees, in which all the others overlap it."""
    corners = shapely.get_coordinates(shapely.box(*shapely.total_bounds(known.shapes)))
    local = _utm_zone(known, corners.mean(axis=0, keepdims=True)).to_epsg() or 0
    for code in (code for code in (local, local - 1, local + 1) if 1 <= code % 100 <= 60):
        place = shapely.multipoints(_transform(corners, known.crs, pyproj.CRS(code))).envelope
        boxes = np.array([shapely.total_bounds(layer.shapes) for layer in unknown])
        boxes[:, ::2] %= 1e6  # the zone's number may stand in front
        if shapely.dwithin(place, shapely.box(*boxes.T), _NEAR).all():
            return pyproj.CRS(code)
    return None


def _scale_z(factor: float, points: np.ndarray) -> np.ndarray:
    return np.asarray(points * [1.0, 1.0, factor][: points.shape[1]])


def _settle_own(layers: Sequence[Located], notes: Notes) -> None:
    # GDAL calls every GeoJSON file without a CRS WGS 84, whatever its numbers are.
    implied = [layer for layer in layers if layer.crs_is_implied and layer.table.crs is None]
    if not _within_degrees(implied):
        for layer in implied:
            if not (_within_degrees([layer]) and 0.0 < _span([layer]) < 1.0):
                layer.crs = None
    for layer in layers:
        z_unit = metres_per_z(layer.crs)
        if z_unit != 1.0:
            notes.repairs.append(f"{layer.origin}: its Z is in units of {z_unit:.4f} m, and is converted to metres.")
            layer.shapes = shapely.transform(layer.shapes, partial(_scale_z, z_unit), include_z=None)
        layer.crs = None if layer.crs is None else _horizontal(layer.crs)
        if layer.table.crs is not None:
            stated = parse_crs(layer.table.crs, f"{layer.heading} crs")
            if layer.crs is None or layer.crs_is_implied:
                layer.crs = stated
            elif not layer.crs.equals(stated, ignore_axis_order=True):
                notes.warnings.append(
                    f"{layer.heading} crs has no effect: {layer.origin} has its own, {layer.crs.name}."
                )
        if layer.crs is not None and layer.crs.is_projected and layer.crs.axis_info[0].unit_conversion_factor != 1.0:
            what = "its heights are" if z_unit == 1.0 else "heights in its fields are"
            notes.warnings.append(f"{layer.origin}: its coordinates are not in metres; {what} read as metres.")
    geographic = [layer for layer in layers if layer.crs is not None and layer.crs.is_geographic]
    for count, layer in enumerate(geographic, 1):
        if not _within_degrees([layer]) or (layer.crs_is_implied and _span(geographic[:count]) > _WIDEST):
            raise InputError(
                f"{layer.origin}: is in {layer.crs.name}, but its numbers are no plausible degrees.\n"
                f'If they are metres, assign its CRS; for GeoJSON, set crs = "EPSG:25832" under {layer.heading}.'
            )


def _mind_the_zone(layer: Located, notes: Notes) -> None:
    """Eastings in UTM come with and without the zone's number in front, whatever the layer says."""
    steps = layer.crs.coordinate_operation if layer.crs is not None and layer.crs.is_projected else None
    values = {one.name: one.value for one in steps.params} if steps else {}
    is_complete = {"False easting", "Longitude of natural origin"} <= values.keys()
    if values.get("Scale factor at natural origin") != 0.9996 or not is_complete:
        return
    prefix, (west, _, east, _) = (
        round((values["Longitude of natural origin"] + 183) / 6) * 1e6,
        shapely.total_bounds(layer.shapes),
    )
    for stated, found, how in ((0, prefix, "have"), (prefix, 0, "lack")):
        if values["False easting"] == stated + 5e5 and found < west <= east < found + 1e6:
            notes.repairs.append(f"{layer.origin}: its eastings {how} the zone's number in front, and are read so.")
            definition = layer.crs.to_json_dict()
            for one in definition["conversion"]["parameters"]:
                one["value"] += (found - stated) * (one["name"] == "False easting")
            definition["conversion"].pop("id", None)
            definition["conversion"]["name"] = definition["name"] = f"{layer.crs.name}, shifted"
            layer.crs = pyproj.CRS({key: one for key, one in definition.items() if key != "id"})


def _true_to_scale(crs: pyproj.CRS, centre: np.ndarray) -> bool:
    if crs.is_geographic or any(axis.unit_conversion_factor != 1.0 for axis in crs.axis_info):
        return False
    ellipsoid = crs.get_geod()
    if crs.geodetic_crs is None or ellipsoid is None:  # a local grid
        return True
    steps = centre + np.array([[0.0, 0.0], [100.0, 0.0], [0.0, 100.0]])
    longitude, latitude = (_transform(steps, crs, crs.geodetic_crs) * _degrees_per_unit(crs.geodetic_crs)).T
    lengths = np.array(ellipsoid.inv([longitude[0]] * 2, [latitude[0]] * 2, list(longitude[1:]), list(latitude[1:]))[2])
    return bool((abs(lengths / 100.0 - 1.0) < _TRUE_TO_SCALE).all())


def _degrees_per_unit(geographic: pyproj.CRS) -> float:
    return float(np.degrees(geographic.axis_info[0].unit_conversion_factor))


def _utm_zone(place: Located, centre: np.ndarray) -> pyproj.CRS:
    longitude, latitude = _transform(centre, place.crs, pyproj.CRS(4326))[0]
    if not np.isfinite([longitude, latitude]).all():
        raise InputError(f"{place.origin}: its coordinates do not fit {place.crs.name}.\nAssign the right CRS to it.")
    return pyproj.CRS((32600 if latitude >= 0 else 32700) + int((longitude + 180.0) // 6.0) % 60 + 1)
