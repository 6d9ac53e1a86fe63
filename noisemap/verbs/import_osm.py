"""Layers from OpenStreetMap."""

from pathlib import Path

from noisemap.disk.writing import refuse_to_replace
from noisemap.outputs.folder import OutputFolder
from noisemap.outputs.tables import write_layer
from noisemap.verbs.opening import warn_of
from noisemap.verbs.record import VERSION


def import_osm(file: Path, out: Path, extent: tuple[float, ...] | None, replace: bool) -> dict[str, int]:
    """Write osm.gpkg; return the count of features by layer."""
    from noisemap.inputs.discovery import osm  # noqa: PLC0415 (only this command needs osmium)

    refuse_to_replace(out / "osm.gpkg", replace)
    folder = OutputFolder(out, "osm.json", ["osm.gpkg"], [file])
    notes: list[str] = []
    layers = osm.read_osm(file, extent, notes)
    warn_of(notes)
    counts = {name: len(layer) for name, layer in layers.items()}
    record = {"format": 1, "version": VERSION, "from": file.name, "credit": osm.CREDIT, "features": counts}
    with folder.writing(record | {"warnings": notes}) as stage:
        for name, layer in layers.items():
            write_layer(layer, stage / "osm.gpkg", name, osm.FORMS[name])
    return counts
