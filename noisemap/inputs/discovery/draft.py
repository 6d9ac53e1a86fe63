"""A commented project file from guesses. What cannot be guessed is left as a comment to fill in, never made up."""

from collections.abc import Iterator
from pathlib import Path

from noisemap.inputs.discovery.inventory import SINGLE_LAYERS, Candidate
from noisemap.inputs.formats.archives import files_under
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
# extent = [xmin, ymin, xmax, ymax]  # without it, the map covers the sources and 100 m round them

# [facades]  # levels at every wall, and the people exposed
"""
# What a layer cannot do without: any of these attributes, or else the fallback.
_NEEDED: dict[str, list[tuple[tuple[str, ...], str]]] = {
    "buildings": [(("height", "roof_z"), "height = 8")],
    "barriers": [(("height", "above_roof"), "height = 3")],
    "berms": [(("height",), "height = 3"), (("crest",), "crest = 1")],
    "ground": [(("g",), "g = 1")],
    "industry": [
        (("height", "above_roof"), "height = 1"),
        (("lwa", "lpa", "lea", "le_500", "lw_63", "lw_500"), "lwa = 90"),
    ],
    "road": [
        (("aadt", "q1_day", "total_day", "lw_day_63", "lme_day", "m_day"), "aadt = 1000, heavy = 5"),
        (("speed", "v1", "v1_day", "lw_day_63", "lme_day"), "speed = 50"),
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
        own.sort(key=lambda one: one.path.name == "osm.gpkg")  # a survey is better than OpenStreetMap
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
    blocks.append(_GRID)
    for one in tables:
        one.role, one.reason = None, "a table without geometry, and no layer to join it to"
    if unused + tables:
        lines = [f"{_name(folder, one)}: {one.reason}" for one in unused + tables]
        blocks.append("\n".join(map(comment, ["Not used:", *lines])) + "\n")
    return "\n".join(blocks)


def _groups(role: str, own: list[Candidate], unused: list[Candidate]) -> list[list[Candidate]]:
    """Return the files of each table. Where a role takes only one, the others go to `unused`."""
    if role in KINDS or not own:
        return [[one] for one in own]
    first = own[0]
    tiled = role == "terrain" or "CityGML" in first.reason
    group = [
        one
        for one in own
        if one is first or (tiled and one.layer == first.layer and (role == "terrain" or one.reason == first.reason))
    ]
    for one in own:
        if not any(one is other for other in group):
            one.role, one.reason = None, f"also seems to be {role}, which takes one layer"
            unused.append(one)
    return [group]


def _name(folder: Path, one: Candidate) -> str:
    return one.path.relative_to(folder).as_posix() + (f', layer "{one.layer}"' if one.layer else "")


def _paths(folder: Path, group: list[Candidate]) -> str:
    paths, parent = [one.path for one in group], group[0].path.parent
    tiles = "raster" in group[0].reason or "CityGML" in group[0].reason
    suffixes = {path.suffix for path in paths}
    if tiles and parent != folder and {one for one in files_under(parent) if one.suffix in suffixes} == set(paths):
        paths = [parent]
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
    if first.layer:
        yield f"layer = {quoted(first.layer)}"
    whole = Candidate(first.path, columns=first.columns + (join.columns if join else []))
    if join:
        yield _join(folder, role, first, join)
    names = [name for name in ATTRIBUTES[role] if name in LOOKALIKES and not whole.column(name, role, lookalikes=False)]
    fields = {name: column for name in names if (column := whole.column(name, role))}
    if role == "terrain" and "height" in fields:
        fields = {"z": fields["height"]}
    if fields:
        yield f"fields = {{ {', '.join(f'{name} = {quoted(column)}' for name, column in fields.items())} }}  # guessed"
    if not first.has_crs:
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
    if role == "road" and whole.column("aadt", role) and not whole.column("heavy", role):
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
