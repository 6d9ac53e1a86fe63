"""Terrain from 3D points, breaklines and contours, and from rasters and their tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.errors import InputError
from noisemap.inputs.crs import Frame
from noisemap.inputs.formats import laser
from noisemap.inputs.formats.archives import Member, members_of
from noisemap.inputs.formats.datasets import VECTOR_SUFFIXES, require_file, require_honest
from noisemap.inputs.formats.foreign import foreign_format
from noisemap.inputs.formats.mosaic import Mosaic, RasterTile, assemble, open_tile, report_units
from noisemap.inputs.formats.raster import DRIVERS
from noisemap.inputs.formats.vector import layer_names, read_layer
from noisemap.inputs.formats.xyz import as_grid, is_xyz, read_xyz
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.terrain_raster import Thinned, thin
from noisemap.inputs.limits import MOST_TERRAIN_CELLS, MOST_TERRAIN_POINTS
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS, drop_unusable, z_range
from noisemap.methods.attributes import MAX_ALTITUDE, MIN_ALTITUDE
from noisemap.project import schema
from noisemap.project.notes import Notes
from noisemap.sheets import rows

_TEXT = (".xyz", ".txt", ".csv")
TILE_SUFFIXES = (*DRIVERS, *_TEXT, *laser.SUFFIXES)
_LOWLAND = 30.0  # m
_BYTES_A_LINE = 45  # of XYZ, at most


@dataclass(frozen=True)
class Relief:
    points: np.ndarray  # (n, 3)
    breaklines: np.ndarray  # (m, 2, 3)
    cover: Any  # the polygon within which the ground is known; None if it is flat
    holes: np.ndarray  # polygons within that, in which it is filled in
    origin: str
    corners: np.ndarray | None = None  # (n, 3), if the points are triangulated already; there are then no breaklines
    # Further breaklines (m, 2, 3), which replace the raster that they lie on, and the given points (n, 3).
    on_raster: tuple[np.ndarray, np.ndarray] = (np.empty((0, 2, 3)), np.empty((0, 3)))
    cell: float = 0.0  # m, of the finest raster


FLAT = Relief(np.empty((0, 3)), np.empty((0, 2, 3)), None, np.empty(0, object), "")


def states_crs(tile: Member) -> bool:
    piece = open_tile(tile) if tile.suffix in DRIVERS else None
    return tile.suffix in laser.SUFFIXES or (piece is not None and piece.crs is not None)


def open_terrain(table: schema.TerrainTable, notes: Notes) -> list[Layer | Mosaic]:
    tiles: list[Member] = []
    layers: list[Layer] = []
    pieces: list[RasterTile] = []
    for data in table.path:
        if isinstance(data, Path):
            require_file(data, "[terrain]")
            require_honest(data)
            if found := _tiles_in(data, table, notes):
                tiles += found
                continue
            if _may_be_raster(data) and (piece := open_tile(Member(data, None, 0))):
                pieces.append(piece)
                continue
        layers.append(read_layer(data, table, "terrain", "[terrain]", notes))
        drop_unusable(layers[-1], (POINTS, LINES, POLYGONS))
    if (size := sum(tile.size for tile in tiles if tile.suffix in _TEXT)) > _BYTES_A_LINE * MOST_TERRAIN_CELLS:
        raise InputError(
            f"[terrain]: {size / 1e9:,.1f} GB of XYZ hold more than the {MOST_TERRAIN_CELLS:,} cells allowed. "
            "Keep only the tiles that you need."
        )
    for tile in tiles:
        opened: RasterTile | Layer | None
        if tile.suffix in laser.SUFFIXES:
            opened = laser.read_scan(tile, notes)
        else:
            opened = _open_text(tile, table, notes) if tile.suffix in _TEXT else open_tile(tile)
        if opened is None:
            raise InputError(f"{tile.name}: GDAL cannot read it as a raster. Download or export it again.")
        if isinstance(opened, Layer):
            layers.append(opened)
        else:
            pieces.append(opened)
    report_units(pieces, notes)
    if radar := [piece.member.name for piece in pieces if piece.member.suffix == ".hgt"]:
        notes.warnings.append(
            f"{radar[0]}: SRTM has cells of 30 m or more, with woods and roofs in them. It shows hills, but no cutting "
            "or embankment."
        )
    return [*layers, *assemble(pieces, table)]


def _tiles_in(path: Path, table: schema.TerrainTable, notes: Notes) -> list[Member]:
    members = members_of(path, TILE_SUFFIXES)
    if table.fields and not path.is_dir():  # a table with columns of the user's own
        return [one for one in members if one.suffix not in (".txt", ".csv")]
    tiles = [one for one in members if one.suffix not in (".txt", ".csv") or is_xyz(one)]
    if tiles and (others := [one.name for one in members if one not in tiles]):
        notes.warnings.append(f"[terrain]: files that hold no XYZ are left out ({len(others)}, such as {others[0]}).")
    if path.is_dir() and not tiles and not any(path.glob("*.shp")):
        raise InputError(
            f"{path}: holds no terrain. Put GeoTIFF, ASCII-grid, XYZ, SRTM or LAS tiles there, zipped or not."
        )
    return tiles


def _may_be_raster(path: Path) -> bool:
    if path.suffix.lower() != ".gpkg":
        return path.suffix.lower() not in (*VECTOR_SUFFIXES, *rows.SUFFIXES) and not (
            path.is_dir() or foreign_format(path)
        )
    try:
        return not layer_names(path)
    except InputError:
        return True


def _open_text(tile: Member, table: schema.TerrainTable, notes: Notes) -> RasterTile | Layer:
    points = read_xyz(tile)
    if grid := as_grid(points):
        return RasterTile(tile, np.reshape(grid[1], (2, 3)), np.array(grid[0].shape[::-1]), None, grid[0])
    if len(points) > MOST_TERRAIN_POINTS:
        raise InputError(
            f"{tile.name}: more than {MOST_TERRAIN_POINTS:,} points on no lattice. Convert it to a raster."
        )
    frame, shapes = pd.DataFrame(index=range(len(points))), shapely.points(points)
    layer = Layer("terrain", "[terrain]", tile.name, table, frame, shapes, None, notes)
    layer.report_repair(np.isnan(points[:, 2]), "has no altitude and is left out")
    layer.keep(~np.isnan(points[:, 2]))
    return layer


def read_relief(
    parts: Sequence[Layer | Mosaic], frame: Frame, bounds: np.ndarray, max_error: float, notes: Notes
) -> Relief:
    """Join the parts, already in the local frame; of a raster, only what lies near `bounds` is read."""
    origin = "; ".join(part.origin for part in parts)
    mosaics = sorted((one for one in parts if isinstance(one, Mosaic)), key=_cell_area)
    rasters: list[tuple[Mosaic, Thinned]] = []
    for mosaic in mosaics:
        finer = np.array([shape for one, _ in rasters for shape in one.shapes], object)
        if found := thin(mosaic, frame, bounds, max_error, finer, notes):
            rasters.append((mosaic, found))
    for mosaic, found in rasters:
        counts = {"read": len(mosaic.pieces), "used": found.tiles, "left_out": len(mosaic.pieces) - found.tiles}
        notes.account.append({"table": mosaic.heading, "file": mosaic.origin, **counts, "columns": {}, "unread": []})
    pieces = [_vertices(part) for part in parts if isinstance(part, Layer)]
    if not rasters and not pieces:
        raise InputError(f"{origin}: fewer than 2 by 2 altitudes near the scene. Check its extent and CRS.")
    footprints = [shape for one, _ in rasters for shape in one.shapes]
    on_raster, cell = FLAT.on_raster, _cell_area(rasters[0][0]) ** 0.5 if rasters else 0.0
    if rasters and pieces:
        points, breaklines = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        within, beyond = _within_and_beyond(breaklines, shapely.union_all(footprints))
        on_raster, pieces = (within, points), [(points, beyond)] if len(points) + len(beyond) else []
    alone = len(rasters) == 1 and not pieces
    if alone:
        pieces = [(rasters[0][1].points, FLAT.breaklines)]
    else:
        pieces += [(points, np.empty((0, 2, 3))) for points in _finest(rasters, notes)]
    points, breaklines = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
    plan = np.vstack([points, breaklines.reshape(-1, 3)])[:, :2]
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([plan, plan[:1]]))) if len(plan) else None
    if hull is None or not hull.area > 0.01 * hull.length:
        raise InputError(f"{origin}: the terrain covers no area. It needs at least three points that are not in line.")
    cover = shapely.convex_hull(shapely.geometrycollections([hull, *footprints]))
    holes = np.concatenate([FLAT.holes, *(found.holes for _, found in rasters)])
    return Relief(points, breaklines, cover, holes, origin, rasters[0][1].corners if alone else None, on_raster, cell)


def _within_and_beyond(breaklines: np.ndarray, area: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    lines = shapely.linestrings(breaklines)
    shapely.prepare(area)
    inside = shapely.covers(area, lines)
    within, beyond = (
        _segments(shapely.get_parts(part(lines[~inside], area))) for part in (shapely.intersection, shapely.difference)
    )
    return np.vstack([breaklines[inside & (shapely.length(lines) > 0)], within]), beyond


def _cell_area(mosaic: Mosaic) -> float:
    return float(mosaic.shapes[0].area / np.prod(mosaic.pieces[0].size))


def _finest(rasters: list[tuple[Mosaic, Thinned]], notes: Notes) -> list[np.ndarray]:
    """Return the points of each raster, the finest first, but for those where a finer one has altitudes."""
    kept, taken = [], shapely.Polygon()
    for mosaic, found in rasters:
        hidden = shapely.intersects_xy(taken, *found.points[:, :2].T)
        if hidden.any():
            notes.repairs.append(f"{mosaic.origin}: overlaps a raster that is as fine or finer, which counts there.")
        kept.append(found.points[~hidden])
        taken = shapely.union_all([taken, *mosaic.shapes])
    if len(rasters) > 1:
        notes.warnings.append(
            "[terrain]: its rasters share no lattice, so max_error is not assured. Merge them into one."
        )
    return kept


def _vertices(layer: Layer) -> tuple[np.ndarray, np.ndarray]:
    extremes = z_range(layer)
    names = [name for name in ("z", "elevation", "height") if layer.has(name)]
    names.sort(key=lambda name: not layer.is_mapped(name))
    # Contours are often saved as 3D with every Z at zero.
    by_field = np.isnan(extremes[0]) | (
        bool(names) and (layer.is_mapped(names[0]) or not np.nan_to_num(extremes).any())
    )
    shapes = layer.shapes.copy()
    if by_field.any():
        name = names[0] if names else "z"
        z = layer.numbers(name)
        layer.refuse(
            by_field & np.isnan(z), name, "no altitude here, and no Z in the geometry",
            'Use 3D features, or name the column under [terrain] with fields = { z = "..." }.',
        )  # fmt: skip
        shapes[by_field] = shapely.force_3d(shapely.force_2d(shapes[by_field]), z[by_field])
    layer.warn(
        ~by_field & (extremes[0] == 0) & (np.nanmedian(np.append(extremes[0][extremes[0] > 0], 0.0)) > _LOWLAND), None,
        "has a Z of 0 among far higher ones, and makes a pit; remove it if it has no altitude",
    )  # fmt: skip
    absurd = ~by_field & ((extremes[0] < MIN_ALTITUDE) | (extremes[1] > MAX_ALTITUDE))
    layer.refuse(absurd, None, "has a Z that is no altitude in metres", "Correct or remove the feature.")

    parts = shapely.get_parts(shapely.get_parts(shapes))
    dimensions = shapely.get_dimensions(parts)
    lines = np.concatenate([parts[dimensions == LINES], shapely.get_rings(parts[dimensions == POLYGONS])])
    return shapely.get_coordinates(parts[dimensions == POINTS], include_z=True), _segments(lines)


def _segments(lines: np.ndarray) -> np.ndarray:
    vertices, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    return np.asarray(np.stack([vertices[:-1], vertices[1:]], axis=1)[line[:-1] == line[1:]])
