"""A commented project file from guesses. What cannot be guessed is left as a comment to fill in, never made up."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from noisemap.inputs.discovery.inventory import SINGLE_LAYERS, Candidate
from noisemap.inputs.formats.archives import files_under
from noisemap.inputs.formats.city import SUFFIXES as CITY_SUFFIXES
from noisemap.inputs.layers.terrain import TILE_SUFFIXES
from noisemap.methods import ATTRIBUTES, DEFAULT_METHOD, METHODS, methods_using
from noisemap.methods.attributes import KINDS
from noisemap.methods.clues import LOOKALIKES
from noisemap.project.schema import FORMAT, SIDE_TABLES
from noisemap.project.toml_text import comment, quoted

_HEAD = f"""# Written by `noisemap init` from guesses. Read it, then: noisemap check project.toml
format = {FORMAT}

[method]
name = "{{}}"  # {" | ".join(METHODS)}
max_distance = 2000  # m
reflection_order = 1
"""
_GRID = """[grid]
spacing = 10  # m
height = 4
{}

# [facades]  # levels at every wall, and the people exposed
"""
_EXTENT = "# extent = [xmin, ymin, xmax, ymax]  # without it, the map covers the sources and 100 m round them"
_TILES = (*TILE_SUFFIXES, *CITY_SUFFIXES, ".zip", ".gz")
_DOCUMENTS = re.compile(r"(readme|licen[cs]e|liesmich)\b.*", re.IGNORECASE)
# What a layer cannot do without: any of these attributes, or else the fallback.
_NEEDED: dict[str, list[tuple[tuple[str, ...], str]]] = {
    "buildings": [(("height", "roof_z"), "height = 8")],
    "barriers": [(("height", "above_roof"), "height = 3")],
    "berms": [(("height",), "height = 3"), (("crest",), "crest = 1")],
    "ground": [(("g",), "g = 1")],
    "industry": [
        (("height", "above_roof"), "height = 1"),
        (tuple(name for name in ATTRIBUTES["industry"] if re.match("l[wpe]|indoor|spaces", name)), "lwa = 90"),
    ],
    "road": [
        (
            ("aadt", "aadt_light", "q1_day", "total_day", "lw_day_63", "lme_day", "m_day", "lw_day"),
            "aadt = 1000, heavy = 5",
        ),
        (("speed", "v1", "v1_day", "lw_day_63", "lme_day", "lw_day"), "speed = 50"),
    ],
}


def draft_project(folder: Path, found: list[Candidate], open_points: list[str]) -> str:
    """Return the text; what the user must still decide is also added to `open_points`."""
    tables = [one for one in found if one.role and not one.has_geometry]
    unused = [one for one in found if not one.role]
    blocks = [
        _HEAD.format(methods_using("ceilings")[0] if any(one.role == "ceilings" for one in found) else DEFAULT_METHOD)
    ]
    for role in (*SINGLE_LAYERS[:-1], *KINDS, SINGLE_LAYERS[-1]):
        own = [one for one in found if one.role == role and one.has_geometry]
        own.sort(
            key=lambda one: (one.path.name == "osm.gpkg", not one.is_sure)
        )  # a survey is better than OpenStreetMap
        for group in _groups(role, own, unused):
            join = next((one for one in tables if one.role == role), None)
            tables = [one for one in tables if one is not join]
            lines = list(_table(folder, role, group, join, open_points))
            for key in (key for key, kind in SIDE_TABLES.items() if kind == role):
                if side := next((one for one in tables if one.role == key), None):
                    tables = [one for one in tables if one is not side]
                    lines.append(f"{key} = {{ {', '.join(_source_of(folder, side))} }}")
            blocks.append("\n".join(lines) + "\n")
    if not any(one.role in KINDS and one.has_geometry for one in found):
        open_points.append("No roads, railways or plants were found. Add a [[sources]] table.")
        blocks.append('# [[sources]]\n# kind = "road"  # road | rail | industry\n# path = "roads.gpkg"\n')
    area = next((one for one in found if one.role == "area"), None)
    blocks.append(
        _GRID.format(
            f"area = {_paths(folder, [area])}  # the extract; beyond it, roads and houses are missing"
            if area
            else _EXTENT
        )
    )
    if not any(one.role == "terrain" for one in found):
        open_points.append("No terrain was found, so the ground is flat. If it is not, add a [terrain] table.")
    if unsure := [one for one in found if one.role == "terrain" and not one.is_sure]:
        open_points.append(
            f"{_some(folder, unsure)}: taken as terrain by its values alone. Check that it is the bare ground."
        )
    for one in (one for one in found if one.role not in (None, "terrain") and not one.is_sure):
        open_points.append(f"{_name(folder, one)}: taken as {one.role}, only because {one.reason}. Check that.")
    for one in tables:
        one.role, one.reason = None, "a table without geometry, and no layer to join it to"
    if unused + tables:
        lines = [f"{_name(folder, one)}: {one.reason}" for one in unused + tables]
        blocks.append("\n".join(map(comment, ["Not used:", *lines])) + "\n")
    is_imported, by_reason = any(one.path.name == "osm.gpkg" for one in found), defaultdict(list)
    for one in unused + tables:
        if not _DOCUMENTS.fullmatch(one.path.name) and not (is_imported and "OpenStreetMap" in one.reason):
            by_reason[one.reason].append(one)
    open_points += [f"{_some(folder, own)}: not used: {reason}." for reason, own in by_reason.items()]
    return "\n".join(blocks)


def _groups(role: str, own: list[Candidate], unused: list[Candidate]) -> list[list[Candidate]]:
    """Return the files of each table. Where a role takes only one, the others go to `unused`."""
    if role in KINDS or not own:
        return [[one] for one in own]
    first, shared = own[0], next((one.layer for one in own if one.layer), None)
    group = [
        one
        for one in own
        if one is first or (role != "receivers" and one.layer in (None, shared) and not _hides(first, one))
    ]
    for one in own:
        if not any(one is other for other in group):
            one.role, one.reason = None, f"it also seems to be {role}; add it to that table's path, or merge the layers"
            unused.append(one)
    return [group]


def _hides(first: Candidate, other: Candidate) -> bool:
    """OpenStreetMap would double a survey. Only a city model's cover is known, so that it can fill in."""
    return other.path.name == "osm.gpkg" and "CityGML" not in first.reason


def _some(folder: Path, group: list[Candidate]) -> str:
    return ", ".join(_name(folder, one) for one in group[:3]) + f" and {len(group) - 3} more" * (len(group) > 3)


def _name(folder: Path, one: Candidate) -> str:
    return one.path.relative_to(folder).as_posix() + (f', layer "{one.layer}"' if one.layer else "")


def _paths(folder: Path, group: list[Candidate]) -> str:
    paths = [one.path for one in group]
    tiles = {one.path for one in group if one.tile or "CityGML" in one.reason}
    for parent in {path.parent for path in tiles} - {folder}:
        if {one for one in files_under(parent) if one.suffix.lower() in _TILES} == (
            own := {one for one in tiles if one.parent == parent}
        ):
            paths = list(dict.fromkeys(parent if path in own else path for path in paths))
    names = [quoted(path.relative_to(folder).as_posix()) for path in paths]
    return names[0] if len(names) == 1 else "[\n" + "".join(f"    {name},\n" for name in names) + "]"


def _table(
    folder: Path, role: str, group: list[Candidate], join: Candidate | None, open_points: list[str]
) -> Iterator[str]:
    first = group[0]

    def ask(line: str, question: str) -> str:
        open_points.append(f"{_name(folder, first)}: {question}.")
        return f"# {line}  {comment(question)}"

    yield f"{'[[sources]]' if role in KINDS else f'[{role}]'}  {comment(f'guessed because {first.reason}')}"
    if role in KINDS:
        yield f'kind = "{role}"'
    yield f"path = {_paths(folder, group)}"
    if layer := next((one.layer for one in group if one.layer), None):
        yield f"layer = {quoted(layer)}"
    whole = Candidate(first.path, columns=[name for one in (*group, join) if one for name in one.columns])
    if join:
        yield _join(folder, role, first, join)
    names = [name for name in ATTRIBUTES[role] if name in LOOKALIKES and not whole.column(name, role, lookalikes=False)]
    fields = {name: column for name in names if (column := whole.column(name, role))}
    for one in group if role in ("buildings", "barriers") else ():
        if not one.column("height", role, lookalikes=False) and (column := one.column("height", role)):
            fields.setdefault("height", column)
    if role == "terrain" and "height" in fields:
        fields = {"z": fields["height"]}
    if fields:
        yield f"fields = {{ {', '.join(f'{name} = {quoted(column)}' for name, column in fields.items())} }}  # guessed"
    if not any(one.has_crs for one in group):
        yield ask('crs = "EPSG:25832"', "states no coordinate system; give it, unless it is that of the other layers")
    by_z = (
        first.z is not None and role not in ("terrain", "ground", "road", "rail") and not whole.column("height", role)
    )
    if by_z and first.z:
        yield ask('z = "absolute"', 'has Z values and no height; say whether they are "absolute" or "relative"')
    lacking = [
        fallback
        for names_, fallback in _NEEDED.get(role, [])
        if not any(whole.column(name, role) for name in names_) and not (by_z and "height" in names_)
    ]
    if (
        role == "road"
        and whole.column("aadt", role)
        and not any(whole.column(one, role) for one in ("heavy", "aadt_heavy"))
    ):
        lacking.append("heavy = 5")
    if lacking:
        yield ask(f"defaults = {{ {', '.join(lacking)} }}", "lacks fields; name them with fields, or set these")
        yield comment(f"Its fields: {', '.join(whole.columns) or 'none'}")
    elif (
        role in ("buildings", "barriers")
        and not whole.column("absorption", role)
        and not whole.column("absorption_500", role)
    ):
        yield "# defaults = { absorption = 0.2 }  # without it, the walls reflect fully"


def _source_of(folder: Path, table: Candidate) -> list[str]:
    path = f"path = {quoted(table.path.relative_to(folder).as_posix())}"
    return [path, f"layer = {quoted(table.layer)}"] if table.layer else [path]


def _join(folder: Path, role: str, layer: Candidate, table: Candidate) -> str:
    shared = [column for column in table.columns if column.lower() in {one.lower() for one in layer.columns}]
    on = "id" if layer.column("id", role, False) and table.column("id", role, False) else (shared or ["id"])[0]
    parts = [*_source_of(folder, table), f"on = {quoted(on)}"]
    return f"join = {{ {', '.join(parts)} }}  {comment(f'guessed because {table.reason}')}"
