"""Drawings, which GDAL gives as one layer with all their labels and symbols."""

from typing import Any

import numpy as np
import shapely

from noisemap.errors import InputError
from noisemap.inputs.layer import Layer
from noisemap.inputs.shapes import LINES, POLYGONS, first_vertices
from noisemap.methods.attributes import LAYER_KINDS

WHOLE = "entities"  # as GDAL calls it
_WIDEST_SYMBOL = 5.0  # m; a wider circle is an area
_COLUMNS = {"Layer", "PaperSpace", "SubClasses", "Linetype", "EntityHandle", "Text", "ExtendedEntity", "RawCodeValues"}


def sift_drawing(layer: Layer) -> None:
    """Keep the CAD layers that `layer` names, with commas between them, and leave out what is no object."""
    layer.own_columns |= _COLUMNS
    names, wanted = layer.frame["Layer"].fillna("").astype(str).to_numpy(object), layer.table.layer
    known = {name.lower(): name for name in names}
    is_chosen = wanted is not None and wanted.lower() != WHOLE
    if wanted is not None and is_chosen:
        chosen = [wanted.lower()] if wanted.lower() in known else [one.strip().lower() for one in wanted.split(",")]
        if unknown := [one for one in chosen if one not in known]:
            raise InputError(
                f'{layer.origin}: has no CAD layer "{unknown[0]}". Under {layer.heading}, set layer = "..." to one or '
                f"several of these, with commas between them: {', '.join(sorted(known.values()))}."
            )
        layer.keep(np.array([name.lower() in chosen for name in names], bool))

    def leave_out(mask: Any, what: str, remedy: str = "") -> None:
        layer.report_repair(np.asarray(mask, bool), f"is {what}, and is left out{remedy}")
        layer.keep(~np.asarray(mask, bool))

    def is_of(classes: str) -> np.ndarray:
        return np.asarray(layer.frame["SubClasses"].astype(str).str.contains(classes, na=False), bool)

    is_text = layer.frame["Text"].notna().to_numpy() & (shapely.get_dimensions(layer.shapes) == 0)
    leave_out(is_text | is_of("Text|Dimension|Leader"), "a label")
    if layer.kind == "terrain":
        leave_out(is_of("Circle|Hatch|BlockReference") & (shapely.get_dimensions(layer.shapes) > 0), "a symbol")
        if not is_chosen and is_of("AcDbFace").any():
            leave_out(~is_of("AcDbFace"), "no 3D face, unlike others", '; or choose CAD layers with layer = "..."')
            return
    if layer.kind in ("industry", "receivers"):
        _symbols_as_points(layer, is_of("BlockReference"), is_of("Circle") & ~is_of("AcDbArc"))
    if POLYGONS in LAYER_KINDS[layer.kind].dimensions and layer.kind not in ("terrain", "area"):
        _rings_as_areas(layer)
    if not is_chosen and len(left := sorted(set(layer.frame["Layer"].fillna("").astype(str)))) > 1:
        layer.notes.warnings.append(
            f"{layer.origin}: all its CAD layers are read as one: {', '.join(left[:20])}. Choose some under "
            f'{layer.heading} with layer = "...".'
        )


def _symbols_as_points(layer: Layer, block: np.ndarray, circle: np.ndarray) -> None:
    low, high = np.split(shapely.bounds(layer.shapes), 2, axis=1)
    symbol = (block | (circle & ((high - low).max(axis=1) <= _WIDEST_SYMBOL))) & (
        shapely.get_dimensions(layer.shapes) > 0
    )
    symbol &= np.isfinite(low + high).all(axis=1)
    layer.report_repair(symbol, "is a symbol, and is read as the point in its middle")
    z = np.nan_to_num(first_vertices(layer.shapes[symbol])[:, 2])
    layer.shapes[symbol] = shapely.points(np.column_stack([(low + high)[symbol] / 2, z]))


def _rings_as_areas(layer: Layer) -> None:
    """CAD has no other way to draw one."""
    ring = (shapely.get_type_id(layer.shapes) == LINES) & (shapely.get_num_coordinates(layer.shapes) > 3)
    ring[ring] = shapely.is_closed(layer.shapes[ring])
    layer.report_repair(ring, "is a closed line, and is read as the area within it")
    for k in np.flatnonzero(ring):
        layer.shapes[k] = shapely.Polygon(layer.shapes[k])
