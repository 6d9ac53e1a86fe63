"""Reading a whole project into one scene."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from noisemap.errors import InputError
from noisemap.inputs import shapes
from noisemap.inputs.columns import RLS90_ONLY
from noisemap.inputs.covers import Cover, Reflectors, read_cover, read_reflectors
from noisemap.inputs.crs import Frame, Located, choose_frame
from noisemap.inputs.files import read_layer
from noisemap.inputs.heights import Raised
from noisemap.inputs.industry import Plants, read_plants
from noisemap.inputs.layer import Layer
from noisemap.inputs.obstacles import Barriers, Buildings, Ground, read_barriers, read_buildings, read_ground
from noisemap.inputs.raster import Raster
from noisemap.inputs.receivers import Lattice, lay_grid, read_receivers
from noisemap.inputs.roads import Roads, read_roads
from noisemap.inputs.roads_rls90 import Junctions, Rls90Roads, read_junctions, read_rls90_roads
from noisemap.inputs.terrain import FLAT, Relief, open_terrain, read_relief
from noisemap.project.messages import Notes
from noisemap.project.schema import COVERS, LAYERS, Attributes, Settings, Source
from noisemap.project.unused import unused_settings

T = TypeVar("T")

_DIMENSIONS = {
    "ground": (shapes.POLYGONS,),
    "buildings": (shapes.POLYGONS,),
    "barriers": (shapes.LINES,),
    "receivers": (shapes.POINTS,),
    "area": (shapes.POLYGONS,),
    "junctions": (shapes.POINTS,),
    **dict.fromkeys(("reflectors", *COVERS), (shapes.POLYGONS,)),
    "road": (shapes.LINES,),
    "industry": (shapes.POINTS, shapes.LINES, shapes.POLYGONS),
}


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
    barriers: Barriers | None
    covers: list[Cover]
    reflectors: Reflectors | None
    junctions: Junctions | None
    sources: list[Roads | Rls90Roads | Plants]
    receivers: Raised | None
    grid: Lattice | None


class _Problems:
    """Collects the errors of independent steps, so that the user hears of all at once."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []

    def attempt(self, step: Callable[..., T], subject: Any, *arguments: Any) -> T | None:
        """Return what the step gives; None if it fails, or if there is no subject."""
        try:
            return None if subject is None else step(subject, *arguments)
        except InputError as error:
            self.errors.append(error)
            return None

    def settle(self) -> None:
        if self.errors:
            together = InputError("\n\n".join(dict.fromkeys(map(str, self.errors))))
            together._features = tuple(features for error in self.errors for features in error._features)
            raise together


def named_data(settings: Settings) -> dict[str, Any]:
    """Return every file, folder and GeoDataFrame that the project reads, by where it is named."""
    named = {name: getattr(getattr(settings, name), "path", None) for name in LAYERS}
    named |= {f"sources.{k}": source.path for k, source in enumerate(settings.sources, 1)}
    named |= {f"terrain.{k}": data for k, data in enumerate(settings.terrain.path if settings.terrain else [], 1)}
    named["grid.area"] = settings.grid.area if settings.grid else None
    named["coefficients"] = settings.method.coefficients if isinstance(settings.method.coefficients, Path) else None
    return {name: data for name, data in named.items() if data is not None}


def read_scene(settings: Settings, notes: Notes) -> Scene:
    notes.warnings.extend(unused_settings(settings))
    problems = _Problems()
    layers, terrain = _open_all(settings, notes, problems)
    if not any(len(layer) for layer in layers.values()):
        problems.settle()
    located: list[Located] = [*layers.values(), *terrain]
    frame = problems.attempt(choose_frame, located, settings.crs, notes)
    if frame is None:
        problems.settle()
    assert frame is not None
    for part in located:
        problems.attempt(frame.adopt, part)
    layers = {name: layer for name, layer in layers.items() if problems.attempt(_repair, layer)}

    reflecting = settings.method.reflection_order > 0
    ground = problems.attempt(read_ground, layers.get("ground"))
    buildings = problems.attempt(read_buildings, layers.get("buildings"), reflecting)
    barriers = problems.attempt(read_barriers, layers.get("barriers"), reflecting)
    receivers = problems.attempt(read_receivers, layers.get("receivers"))
    covers = [cover for name in COVERS if (cover := problems.attempt(read_cover, layers.get(name)))]
    reflectors = problems.attempt(read_reflectors, layers.get("reflectors"))
    junctions = problems.attempt(read_junctions, layers.get("junctions"))
    read = [problems.attempt(_read_source, layers.get(k), table, settings) for k, table in enumerate(settings.sources)]
    problems.settle()

    emitting = np.concatenate([layer.shapes for name, layer in layers.items() if isinstance(name, int)])
    grid = lay_grid(settings.grid, frame, layers.get("area"), emitting) if settings.grid else None
    touched = [layer.shapes for name, layer in layers.items() if name not in ("ground", "junctions", *COVERS)]
    bounds = shapely.total_bounds(np.concatenate([*touched, [shapely.box(*grid.bounds)] if grid else []]))
    relief = read_relief(terrain, frame, bounds, settings.terrain.max_error, notes) if settings.terrain else FLAT
    sources = [source for source in read if source is not None]
    return Scene(
        settings,
        notes,
        frame,
        bounds,
        relief,
        ground,
        buildings,
        barriers,
        covers,
        reflectors,
        junctions,
        sources,
        receivers,
        grid,
    )


def _open_all(settings: Settings, notes: Notes, problems: _Problems) -> tuple[dict[Any, Layer], list[Layer | Raster]]:
    """Return the layers by name, sources by index and first; then the parts of the terrain."""
    wanted: dict[Any, tuple[Any, Attributes, str, str]] = {}
    for k, source in settings.used_sources.items():
        heading = "[[sources]]" + (f" number {k + 1}" if len(settings.sources) > 1 else "")
        wanted[k] = (source.path, source, source.kind, heading)
    for name in LAYERS:
        if (table := getattr(settings, name)) and settings.uses(name):
            wanted[name] = (table.path, table, name, f"[{name}]")
    if settings.grid:
        wanted["area"] = (settings.grid.area, Attributes(), "area", "[grid] area")
    layers = {name: problems.attempt(_open, *arguments, notes) for name, arguments in wanted.items()}
    relief = settings.terrain
    terrain = [problems.attempt(open_terrain, data, relief, notes) for data in (relief.path if relief else [])]
    return {name: one for name, one in layers.items() if one is not None}, [one for one in terrain if one is not None]


def _open(data: Any, table: Attributes, kind: str, heading: str, notes: Notes) -> Layer:
    layer = read_layer(data, table, kind, heading, notes)
    shapes.drop_unusable(layer, _DIMENSIONS[kind])
    _require_features(layer)
    if len(layer) == 0:
        notes.warnings.append(f"{layer.origin}: has no features.")
    return layer


def _repair(layer: Layer) -> bool:
    """Return whether any feature is left."""
    if layer.kind != "reflectors":  # an upright one has no area in plan
        shapes.repair(layer)
    _require_features(layer)
    return len(layer) > 0


def _require_features(layer: Layer) -> None:
    if len(layer) == 0 and layer.kind in ("road", "industry", "receivers", "area"):
        raise InputError(
            f"{layer.origin}: has no usable features. Add some, or remove {layer.heading} from the project."
        )


def _read_source(layer: Layer, table: Source, settings: Settings) -> Roads | Rls90Roads | Plants:
    method = settings.method.name
    if table.kind == "industry":
        return read_plants(layer)
    if method == "rls-90":
        layer.report_unused(("junction", "junction_distance", "studded_share", "temperature", "lw_day_63"), method)
        return read_rls90_roads(layer, table.split)
    layer.report_unused([name for name in RLS90_ONLY if name not in ("width", "lane_width", "road_class")], method)
    return read_roads(layer, table.split, settings.atmosphere.temperature)
