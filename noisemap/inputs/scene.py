"""Reading a whole project into one scene."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import shapely

from noisemap.acoustics.periods import PERIODS
from noisemap.errors import InputError, present
from noisemap.inputs import shapes
from noisemap.inputs.crs import Frame, Located, choose_frame
from noisemap.inputs.formats.archives import Member
from noisemap.inputs.formats.city import city_files, passed_over, read_city
from noisemap.inputs.formats.datasets import reach_warnings, require_file
from noisemap.inputs.formats.mosaic import Mosaic
from noisemap.inputs.formats.vector import has_layers, read_layer, with_join
from noisemap.inputs.heights import Features3D
from noisemap.inputs.homonyms import set_aside_homonyms
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.ceilings import Ceilings, read_ceilings
from noisemap.inputs.layers.courses import Berms, Course, read_berms, read_course
from noisemap.inputs.layers.covers import Cover, Reflectors, read_cover, read_reflectors
from noisemap.inputs.layers.junctions import Junctions, read_junctions
from noisemap.inputs.layers.obstacles import Barriers, Buildings, Ground, read_barriers, read_buildings, read_ground
from noisemap.inputs.layers.outlines import tidy_outlines
from noisemap.inputs.layers.receivers import MapGrid, lay_grid, read_receivers
from noisemap.inputs.layers.slits import close_slits
from noisemap.inputs.layers.terrain import FLAT, Relief, open_terrain, read_relief
from noisemap.inputs.limits import refuse_strays
from noisemap.inputs.merging import merge, options_of_a_part
from noisemap.methods import ATTRIBUTES, unused_attributes
from noisemap.methods.attributes import KINDS, LAYER_KINDS
from noisemap.methods.description import Method
from noisemap.project.clock import doubts_about
from noisemap.project.notes import Notes
from noisemap.project.schema import COVERS, LAYERS, SIDE_TABLES, LayerOptions, Settings, SourceTable
from noisemap.project.unused import unused_settings
from noisemap.sheets.rows import WORKBOOKS


class SourceFeatures(Protocol):
    """What a method's reader makes of a layer of sources."""

    @property
    def geometry(self) -> Features3D: ...

    @property
    def uses_coefficients(self) -> bool:
        """Whether the tables under [method] coefficients turn any of its traffic into sound power."""


@dataclass(frozen=True)
class Scene:
    """A project's data, checked, in the local frame."""

    settings: Settings
    notes: Notes
    frame: Frame
    bounds: np.ndarray  # of everything that a path can touch
    relief: Relief
    ground: Ground | None
    buildings: Buildings | None
    bridges: Buildings | None  # those of the buildings that are decks
    barriers: Barriers | None
    berms: Berms | None
    courses: list[Course]  # of the roads and railways
    covers: list[Cover]
    reflectors: Reflectors | None
    junctions: Junctions | None
    ceilings: Ceilings | None
    sources: list[SourceFeatures]
    receivers: Features3D | None
    grid: MapGrid | None
    facade_area: Layer | None

    @property
    def traffic_method(self) -> Method | None:
        """One under which the tables of coefficients turn traffic into sound power."""
        kinds = [one.geometry.layer.kind for one in self.sources if one.uses_coefficients]
        return self.settings.methods[kinds[0]] if kinds else None


def named_data(settings: Settings) -> dict[str, Any]:
    """Return every file, folder and GeoDataFrame that the project reads, by where it is named."""
    named = {name: getattr(getattr(settings, name), "path", None) for name in LAYERS}
    named |= {f"sources.{k}": source.path for k, source in enumerate(settings.sources, 1)}
    named |= {f"terrain.{k}": data for k, data in enumerate(settings.terrain.path if settings.terrain else [], 1)}
    tables = {name: getattr(settings, name) for name in LAYERS} | {
        f"sources.{k}": one for k, one in enumerate(settings.sources, 1)
    }
    named |= {f"{name}.join": table.join.path for name, table in tables.items() if table and table.join}
    for k, source in enumerate(settings.sources, 1):
        named |= {f"sources.{k}.{key}": table.path for key in SIDE_TABLES if (table := getattr(source, key))}
    for key in ("window", "wall"):
        if isinstance(file := getattr(settings.windows, key, None), Path):
            named[f"windows.{key}"] = file
    named["grid.area"] = settings.grid.area if settings.grid else None
    named["facades.area"] = settings.facades.area if settings.facades else None
    named["coefficients"] = settings.method.coefficients if isinstance(settings.method.coefficients, Path) else None
    for name, data in list(named.items()):
        if isinstance(data, list):
            named |= {name: None} | {f"{name}.{k}": one for k, one in enumerate(data, 1)}
    return {name: data for name, data in named.items() if data is not None}


def read_scene(settings: Settings, notes: Notes, folder: Path = Path(), origin: np.ndarray | None = None) -> Scene:
    """Errors in single features are left in `notes`, and those features out, so that later checks can add theirs.

    folder : that files named in a layer's fields are relative to
    origin : of the frame, if it is to be that of an earlier run
    """
    notes.warnings.extend(unused_settings(settings))
    if settings.periods and not settings.prescribing:
        notes.warnings.extend(doubts_about(settings.periods.spans))
    for data in named_data(settings).values():
        if isinstance(data, Path) and os.path.exists(data):  # noqa: PTH110 (the name may be too long)
            notes.warnings.extend(reach_warnings(data, folder.absolute()))
    files, terrain = _open_all(settings, notes)
    if not any(len(one) for parts in files.values() for one in parts):
        notes.settle()
    located: list[Located] = [*(one for parts in files.values() for one in parts), *terrain]
    notes.frame = notes.attempt(choose_frame, located, settings.crs, notes, origin)
    if notes.frame is None:
        notes.settle()
    frame: Frame = present(notes.frame)
    for part in located:
        notes.attempt(frame.adopt, part)
    merged = {name: notes.attempt(_as_one, parts, _wanted(settings)[name][1]) for name, parts in files.items()}
    layers = {name: layer for name, layer in merged.items() if layer is not None and notes.attempt(_repair, layer)}
    notes.attempt(refuse_strays, [layer for name, layer in layers.items() if name not in ("ground", *COVERS)] or None)
    for layer in () if settings.rating else layers.values():
        set_aside_homonyms(layer)
    read = _read_all(layers, settings, notes, folder)
    if notes.errors:
        layers, read = _without_the_refused(layers, settings, notes, folder)
    whole, read["bridges"] = read["buildings"], None
    if whole and whole.is_bridge.any():
        read["bridges"] = whole.part(whole.is_bridge)
        read["buildings"] = None if whole.is_bridge.all() else whole.part(~whole.is_bridge)
    if read["buildings"] and settings.buildings:
        tidy_outlines(read["buildings"], settings.buildings.close_gaps)
    if read["barriers"] and settings.barrier_gaps > 0:
        footprints = read["buildings"].layer.shapes if read["buildings"] else np.empty(0, object)
        close_slits(read["barriers"].tops, footprints, settings.barrier_gaps)

    emitting = np.concatenate([layer.shapes for name, layer in layers.items() if isinstance(name, int)])
    grid = notes.attempt(lay_grid, settings.grid, frame, layers.get("area"), emitting)
    touched = [
        layer.shapes for name, layer in layers.items() if name not in ("ground", "junctions", "facade_area", *COVERS)
    ]
    touched += [shapely.points(np.array(settings.section.line) - frame.origin)] if settings.section else []
    bounds = shapely.total_bounds(np.concatenate([*touched, [shapely.box(*grid.bounds)] if grid else []]))
    known, relief = len(notes.errors), FLAT
    if settings.terrain:
        relief = notes.attempt(read_relief, terrain, frame, bounds, settings.terrain.max_error, notes) or FLAT
    if notes.failed or len(notes.errors) > known:
        notes.settle()
    return Scene(settings, notes, frame, bounds, relief, grid=grid, facade_area=layers.get("facade_area"), **read)


def _read_all(layers: dict[Any, Layer], settings: Settings, notes: Notes, folder: Path) -> dict[str, Any]:
    reflecting = settings.reflects
    mirrors_trains = "rail" in settings.methods and "method.train_reflections" in settings.methods["rail"].settings
    for layer in filter(None, map(layers.get, () if reflecting or mirrors_trains else ("buildings", "barriers"))):
        names = [name for name in ATTRIBUTES[layer.kind] if name.startswith("absorption")]
        layer.report_unused(names, "a run with reflection_order = 0")
    sources = [notes.attempt(_read_source, layers.get(k), table, settings) for k, table in enumerate(settings.sources)]
    traffic = [one.geometry for one in sources if one is not None and one.geometry.layer.kind != "industry"]
    grounded = [one.description.water for one in settings.by_method if one.method_uses("ground")]
    uses_g, uses_water = not all(grounded), any(grounded)
    return {
        "ground": notes.attempt(read_ground, layers.get("ground"), uses_g, uses_water),
        "buildings": notes.attempt(read_buildings, layers.get("buildings"), reflecting),
        "barriers": notes.attempt(read_barriers, layers.get("barriers"), reflecting),
        "berms": notes.attempt(read_berms, layers.get("berms")),
        "courses": [course for one in traffic if (course := notes.attempt(read_course, one))],
        "receivers": notes.attempt(read_receivers, layers.get("receivers")),
        "covers": [cover for name in COVERS if (cover := notes.attempt(read_cover, layers.get(name)))],
        "reflectors": notes.attempt(read_reflectors, layers.get("reflectors")),
        "junctions": notes.attempt(read_junctions, layers.get("junctions")),
        "ceilings": notes.attempt(read_ceilings, layers.get("ceilings"), folder),
        "sources": [source for source in sources if source is not None],
    }


def _without_the_refused(
    layers: dict[Any, Layer], settings: Settings, notes: Notes, folder: Path
) -> tuple[dict[Any, Layer], dict[str, Any]]:
    for layer in layers.values():
        layer.keep(~layer.refused)
    layers = {name: layer for name, layer in layers.items() if len(layer)}
    said = [(one, len(one)) for one in (notes.errors, notes.warnings, notes.repairs, notes.findings, notes.layers)]
    read = _read_all(layers, settings, notes, folder)
    unsound = len(notes.errors) > said[0][1]  # as in a table that goes with a layer
    for one, count in said:
        del one[count:]
    if notes.failed or unsound or not read["sources"]:
        notes.settle()
    return layers, read


def _open_all(settings: Settings, notes: Notes) -> tuple[dict[Any, list[Layer]], list[Layer | Mosaic]]:
    """Return the files of each layer by its name, sources by index and first; then the parts of the terrain."""
    layers = {name: notes.attempt(_open, *arguments, settings, notes) for name, arguments in _wanted(settings).items()}
    terrain = notes.attempt(open_terrain, settings.terrain, notes) or []
    return {name: one for name, one in layers.items() if one is not None}, terrain


def _wanted(settings: Settings) -> dict[Any, tuple[Any, LayerOptions, str, str]]:
    wanted: dict[Any, tuple[Any, LayerOptions, str, str]] = {}
    for k, source in settings.used_sources.items():
        heading = "[[sources]]" + (f" number {k + 1}" if len(settings.sources) > 1 else "")
        wanted[k] = (source.path, source, source.kind, heading)
    for name in LAYERS:
        if (table := getattr(settings, name)) and settings.uses(name):
            wanted[name] = (table.path, table, name, f"[{name}]")
    if settings.grid:
        wanted["area"] = (settings.grid.area, LayerOptions(), "area", "[grid] area")
    if settings.facades:
        wanted["facade_area"] = (settings.facades.area, LayerOptions(), "area", "[facades] area")
    return wanted


def _open(data: Any, table: LayerOptions, kind: str, heading: str, settings: Settings, notes: Notes) -> list[Layer]:
    """The tiles of a city model are one, and come first."""
    tiles: dict[str, list[Member]] = {}
    others = []
    for one in data if isinstance(data, list) else [data]:
        if isinstance(one, Path):
            require_file(one, heading)
        if kind == "buildings" and isinstance(one, Path) and (members := city_files(one)):
            tiles[one.name] = tiles.get(one.name, []) + members
            named = [other.name for other in data if isinstance(other, Path)] if isinstance(data, list) else []
            notes.warnings += [text for text in passed_over(one) if text.partition(":")[0] not in named]
        else:
            others.append(one)
    own = table if bool(tiles) + len(others) == 1 else options_of_a_part(table)
    parts = []
    if tiles:
        origin = next(iter(tiles)) + f" and {len(tiles) - 1} more" * (len(tiles) > 1)
        members = [member for some in tiles.values() for member in some]
        parts.append(with_join(read_city(members, origin, own, settings.terrain is not None, notes)))
    for one in others:  # `layer` is for those files that have several
        is_single = own is not table and one.suffix.lower() not in (".dxf", *WORKBOOKS) and not has_layers(one)
        parts.append(
            read_layer(one, own.model_copy(update={"layer": None}) if is_single else own, kind, heading, notes)
        )
    for layer in parts:
        layer.report_assumed()
        own_shapes = settings.methods[kind].sources[kind].dimensions if kind in KINDS else ()
        shapes.drop_unusable(layer, own_shapes or LAYER_KINDS[kind].dimensions)
        if len(parts) == 1:
            _require_features(layer)
        if len(layer) == 0 and not notes.errors:
            notes.warnings.append(f"{layer.origin}: has no features.")
    return parts


def _as_one(parts: list[Layer], table: LayerOptions) -> Layer | None:
    if not all(one.is_placed for one in parts):
        return None
    return parts[0] if len(parts) == 1 else with_join(merge(parts, table))


def _repair(layer: Layer) -> bool:
    """Return whether any feature is left."""
    if layer.kind != "reflectors":  # an upright one has no area in plan
        shapes.repair(layer)
    _require_features(layer)
    return len(layer) > 0


def _require_features(layer: Layer) -> None:
    if len(layer) == 0 and not layer.notes.errors and layer.kind in (*KINDS, "receivers", "area"):
        raise InputError(
            f"{layer.origin}: has no usable features. Add some, or remove {layer.heading} from the project."
        )


def _read_source(layer: Layer, table: SourceTable, settings: Settings) -> SourceFeatures:
    settings = settings.for_kind(table.kind)
    method = settings.description
    layer.report_unused(unused_attributes(method, table.kind), method.name)
    features: SourceFeatures = method.sources[table.kind].read(layer, table, settings)
    for period in set() if method.clock else set(PERIODS) - set(settings.clock.periods):
        names = [name for name in ATTRIBUTES[table.kind] if period in name.split("_")]
        # Nothing is lost with a zero, and what the reader has refused needs no second message.
        names = [name for name in names if np.nan_to_num(layer.numbers(name))[~layer.refused].any()]
        layer.report_unused(names, f"a project with no {period} under [periods]")
    return features
