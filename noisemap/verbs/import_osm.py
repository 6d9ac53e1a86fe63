"""Layers from OpenStreetMap."""

from pathlib import Path

import shapely

from noisemap.disk.writing import refuse_to_replace
from noisemap.inputs.discovery.inventory import EXTENT
from noisemap.inputs.layer import OSM_CREDIT
from noisemap.outputs.folder import OutputFolder
from noisemap.outputs.tables import write_layer
from noisemap.verbs.opening import warn_of
from noisemap.verbs.record import VERSION


def import_osm(file: Path, out: Path, extent: tuple[float, ...] | None, replace: bool) -> dict[str, int]:
    """Write osm.gpkg, and the extent if it is known; return the count of features by layer."""
    from noisemap.inputs.discovery import osm, osm_elements  # noqa: PLC0415 (only this command needs osmium)

    refuse_to_replace(out / "osm.gpkg", replace)
    folder = OutputFolder(out, "osm.json", ["osm.gpkg", EXTENT], [file])
    notes: list[str] = []
    layers = osm.read_osm(file, extent, notes)
    stated = osm_elements.stated_bounds(file)
    area = shapely.intersection_all([shapely.box(*bounds) for bounds in (extent, stated) if bounds])
    if area is None or area.area == 0:
        notes.append(
            f"{file.name}: does not say to which box it was cut. Give --extent, or set [grid] extent yourself."
        )
    warn_of(notes)
    counts = {name: len(layer) for name, layer in layers.items()}
    record = {"format": 1, "version": VERSION, "from": file.name, "credit": OSM_CREDIT, "features": counts}
    with folder.writing(record | {"warnings": notes}) as stage:
        for name, layer in layers.items():
            write_layer(layer, stage / "osm.gpkg", name, osm.FORMS[name])
        if area is not None and area.area > 0:
            (stage / EXTENT).write_text(
                shapely.to_geojson(shapely.segmentize(area, area.length / 40)), encoding="utf-8"
            )
    return counts
