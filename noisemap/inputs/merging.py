"""Several files as one layer."""

import numpy as np
import pandas as pd
import shapely

from noisemap.inputs.layer import Layer
from noisemap.project.schema import LayerOptions
from noisemap.sheets.rows import split_heading

_OVERLAP = 0.1  # of a building from OpenStreetMap that a surveyed one must cover to be the same


def options_of_a_part(table: LayerOptions) -> LayerOptions:
    """A field that the project names need not be in every file; only a table's coordinates are needed at once."""
    placing = {name: column for name, column in table.fields.items() if name.lower() in ("x", "y", "z", "wkt")}
    return table.model_copy(update={"fields": placing, "join": None})


def merge(parts: list[Layer], table: LayerOptions) -> Layer:
    """Join layers that are in the scene's frame. The first one's CRS stays on as that of the whole."""
    first, notes = parts[0], parts[0].notes
    if any(part.is_city_model for part in parts):
        _fill_in(parts)
    spelled = {split_heading(column): column for part in parts[::-1] for column in part.frame.columns}
    frames, start = [], 0
    for part in parts:
        frame = part.frame.rename(columns=lambda column: spelled[split_heading(column)])
        frame = frame.loc[:, ~frame.columns.duplicated()]
        for name, column in table.fields.items():  # a file without that column may have our own name for it
            if part.named(column) is None and (own := part.column(name.lower())) is not None:
                frame = frame.rename(columns={spelled[split_heading(own)]: spelled.get(split_heading(column), column)})
        frames.append(frame.set_axis(frame.index + start))
        start += part.count_read
        notes.layers[:] = [one for one in notes.layers if one is not part]
    origin, shapes = (
        "; ".join(dict.fromkeys(part.origin for part in parts)),
        np.concatenate([part.shapes for part in parts]),
    )
    layer = Layer(first.kind, first.heading, origin, table, pd.concat(frames), shapes, first.crs, notes, is_placed=True)
    layer.count_read, layer.own_columns = start, set().union(*(part.own_columns for part in parts))
    layer.origins = np.repeat(np.array([part.origin for part in parts], object), [part.count_read for part in parts])
    layer.read_as |= {
        spelled[split_heading(column)]: name
        for part in parts
        for column, name in part.read_as.items()
        if column in part.frame
    }
    unnamed = np.concatenate([np.full(len(part), part.column("id") is None) for part in parts]) & ~layer.is_filled("id")
    by_position = np.concatenate([np.array([f"{part.origin} {one}" for one in part.ids], object) for part in parts])
    own = layer.ids if layer.is_mapped("id") else np.concatenate([part.ids for part in parts])
    layer.ids = np.where(unnamed, by_position, own)
    return layer


def _fill_in(parts: list[Layer]) -> None:
    """OpenStreetMap's buildings count only where a city model has no cover."""
    city = [part for part in parts if part.is_city_model]
    covers = np.concatenate([_covers(part) for part in city])
    surveyed = shapely.make_valid(np.concatenate([part.shapes for part in city]))
    for part in (one for one in parts if one.is_from_osm and len(one)):
        shapes = shapely.make_valid(part.shapes)
        within = shapely.STRtree(covers).query(shapely.point_on_surface(shapes), predicate="intersects")[0]
        own, other = shapely.STRtree(surveyed).query(shapes, predicate="intersects")
        common = np.bincount(own, shapely.area(shapely.intersection(shapes[own], surveyed[other])), len(part))
        known = part.select(within) | (common > _OVERLAP * shapely.area(shapes))
        part.report_repair(known, f"lies where {city[0].origin} has cover, and is left out")
        if not known.all():
            part.notes.warnings.append(
                f"{part.origin}: {(~known).sum():,} of its buildings fill in where {city[0].origin} has no cover."
            )
        part.keep(~known)


def _covers(city: Layer) -> np.ndarray:
    """Return the hull of each file's buildings."""
    tiles = np.unique(city.frame["tile"].to_numpy(), return_inverse=True)[1]
    order = np.argsort(tiles, kind="stable")
    return np.asarray(shapely.convex_hull(shapely.geometrycollections(city.shapes[order], indices=tiles[order])))
