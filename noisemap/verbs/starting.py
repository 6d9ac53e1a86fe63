"""The commands that come before a project: `import osm` and `init`."""

from pathlib import Path

from noisemap.disk.links import link_warnings
from noisemap.disk.writing import replace_text, require_writable
from noisemap.errors import InputError
from noisemap.inputs.discovery.draft import draft_project
from noisemap.inputs.discovery.inventory import take_inventory
from noisemap.inputs.formats.archives import files_under
from noisemap.outputs.folder import OutputFolder
from noisemap.outputs.tables import write_layer
from noisemap.verbs.opening import warn_of
from noisemap.verbs.record import VERSION


def _refuse_to_replace(file: Path, replace: bool) -> None:
    if file.exists() and not replace:
        raise InputError(f"{file}: exists, and may hold your changes. Move it away, or add --replace.")


def import_osm(file: Path, out: Path, extent: tuple[float, ...] | None, replace: bool) -> dict[str, int]:
    """Write osm.gpkg; return the count of features by layer."""
    from noisemap.inputs.discovery import osm  # noqa: PLC0415 (only this command needs osmium)

    _refuse_to_replace(out / "osm.gpkg", replace)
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


def init(folder: Path, replace: bool) -> list[str]:
    """Write project.toml; return what each file is taken for."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the folder that holds your layers.")
    target = folder / "project.toml"
    _refuse_to_replace(target, replace)
    require_writable(folder)
    found = take_inventory(folder)
    open_points = link_warnings(files_under(folder), folder)
    replace_text(target, draft_project(folder, found, open_points))
    warn_of(open_points)
    taken: dict[str, list[str]] = {}
    for one in found:
        taken.setdefault(one.role or "not used", []).append(one.path.name + (f" ({one.layer})" if one.layer else ""))
    return [
        f"{role}: {', '.join(names[:3])}{f' and {len(names) - 3} more' * (len(names) > 3)}"
        for role, names in taken.items()
    ]
