"""A first project file for a folder's layers."""

from pathlib import Path

from noisemap.disk.links import link_warnings
from noisemap.disk.writing import refuse_to_replace, replace_text, require_writable
from noisemap.errors import InputError
from noisemap.inputs.discovery.draft import draft_project
from noisemap.inputs.discovery.inventory import take_inventory
from noisemap.inputs.formats.archives import files_under
from noisemap.verbs.opening import warn_of


def init(folder: Path, replace: bool) -> list[str]:
    """Write project.toml; return what each file is taken for."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the folder that holds your layers.")
    target = folder / "project.toml"
    refuse_to_replace(target, replace)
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
