"""What a run says of itself: `run.json`, and the caption of its map."""

import os
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pydantic import BaseModel

from noisemap.inputs.formats.datasets import file_checksum, files_behind, frame_checksum, further_files
from noisemap.inputs.scene import Scene, named_data
from noisemap.project.schema import ExposureTable, IsophonesTable, ReportTable, Settings
from noisemap.results import Backdrop, Cut
from noisemap.site.site import Site

VERSION = metadata.version("noisemap-gis")
RECORD_FORMAT = 1


def _paths(settings: Settings) -> list[Path]:
    return [data for data in named_data(settings).values() if isinstance(data, Path) and os.path.lexists(data)]


def input_files(settings: Settings, project_file: Path | None) -> list[Path]:
    return [
        *([project_file] if project_file else []),
        *(file for path in _paths(settings) for file in files_behind(path)),
    ]


def indirect_inputs(settings: Settings) -> list[Path | str]:
    """Return what is read besides: the sources of a VRT, a GeoPackage's journal, and the like."""
    return list(dict.fromkeys(one for path in _paths(settings) for one in further_files(path)))


def checksums(settings: Settings, project_file: Path | None) -> dict[str, str]:
    """Take them before the inputs are read: a file that is saved meanwhile then counts as changed."""
    files = {str(file): file_checksum(file) for file in input_files(settings, project_file) if file.is_file()}
    frames = {name: data for name, data in named_data(settings).items() if not isinstance(data, Path)}
    return files | {f"{name} (GeoDataFrame)": frame_checksum(data) for name, data in frames.items()}


def identity(settings: Settings, inputs: dict[str, str]) -> Any:
    """Return all that the levels depend on, wherever the files lie and whatever settings later versions add."""

    def without_paths(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: without_paths(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [without_paths(one) for one in value]
        if isinstance(value, Path):
            return [inputs.get(str(file)) for file in files_behind(value)]
        return _plain(value)

    frames = {name: digest for name, digest in inputs.items() if name.endswith("(GeoDataFrame)")}
    afterwards: dict[str, Any] = {"isophones": IsophonesTable(), "exposure": ExposureTable(), "windows": None}
    afterwards["report"] = settings.report and ReportTable()
    # Under these methods, an order that is stated differs from one that is not, whatever its value.
    orders = [one.reflection_order for one in settings.by_method if one.description.reflections > 1]
    return [without_paths(_given(settings.with_used_splits().model_copy(update=afterwards))), frames, *orders]


def _given(value: Any) -> Any:
    """Return the settings that differ from their defaults."""
    if isinstance(value, BaseModel):
        given = {name: (_given(getattr(value, name)), one.default) for name, one in type(value).model_fields.items()}
        return {
            name: one
            for name, (one, usual) in given.items()
            if hasattr(one, "columns") or hasattr(one, "geometry") or one != _given(usual)
        }
    return [_given(one) for one in value] if isinstance(value, list) else value


def start_record(scene: Scene, inputs: dict[str, str]) -> dict[str, Any]:
    """Return the part of the record that is known before the work."""
    settings, crs = scene.settings, scene.frame.crs
    used = _plain(settings.with_used_splits().model_dump())
    used["isophones"]["rounding"] = "whole" if settings.whole_decibels else "none"
    orders = {kind: settings.for_kind(kind).reflection_order for kind in settings.methods}
    if "reflection_order" not in settings.method.model_fields_set:
        used["method"]["reflection_order"] = max(orders.values())
    return {
        "format": RECORD_FORMAT,
        "version": VERSION,
        "crs": crs.to_string() if crs else None,
        "settings": used,
        "methods": {
            kind: {"name": one.name, "reflection_order": orders[kind]} for kind, one in settings.methods.items()
        },
        "periods": settings.clock.spans(),
        "indicators": list(settings.indicators),
        "target_error": settings.target_errors,
        "coefficients": _coefficients(scene),
        "inputs": inputs,
        "assumed": scene.notes.assumed,
    }


def _coefficients(scene: Scene) -> str | None:
    """Say which tables turn traffic into sound power, if any do."""
    method = scene.settings.method
    if scene.traffic_method is None:
        return None
    if isinstance(method.coefficients, Path):
        return "the user's own tables"
    lacking = scene.traffic_method.traffic.own_tables
    return f"EU tables ({method.coefficients})" + (f", not {lacking}" if lacking else "")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return "GeoDataFrame" if hasattr(value, "geometry") else "DataFrame" if hasattr(value, "columns") else str(value)


def backdrop_of(site: Site) -> Backdrop:
    scene, obstacles = site.scene, site.land.obstacles.drawn
    frame = scene.frame

    def shown(shapes: np.ndarray) -> np.ndarray:
        on_map = shapely.STRtree(shapes).query(shapely.box(*scene.grid.bounds)) if scene.grid else np.empty(0, int)
        return frame.to_world(shapes[np.sort(on_map)])

    sources: dict[str, np.ndarray] = {}
    for one in site.sources:
        heard = shown(one.layer.shapes[one.weighted.any(axis=1)])
        sources[one.kind] = np.concatenate([sources.get(one.kind, heard[:0]), heard])
    facts = [
        f"Method: {one.description.title}, reflection order {one.reflection_order}"
        + one.description.caption.format_map(dict(one.method))
        for one in scene.settings.by_method
    ]
    if scene.settings.periods:
        facts.append("Periods: " + ", ".join(f"{name} {span}" for name, span in scene.settings.clock.spans().items()))
    if tables := _coefficients(scene):
        facts.append(f"Emission of traffic: {tables}")
    if scene.grid:
        facts.append(f"Grid: {scene.grid.spacing:g} m, {scene.grid.height:g} m above the ground")
        facts.append(f"Target error: {scene.settings.grid_error:g} dB")
    facts += [f"Data: {credit}" for credit in scene.notes.credits]
    facts += [*([frame.crs.name] if frame.crs else []), f"noisemap {VERSION}."]
    return Backdrop(shown(obstacles.footprints), shown(shapely.force_2d(obstacles.barriers)), sources, ". ".join(facts))


def cut_of(site: Site) -> Cut | None:
    section, table = site.section, site.scene.settings.section
    if section is None or table is None:
        return None
    solid = np.flatnonzero(~section.receivers.outdoors).tolist()
    return Cut(table.spacing, section.ground.round(3).tolist(), section.walls.round(3).tolist(), solid)
