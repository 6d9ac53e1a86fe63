"""Breaklines that lie on a terrain raster, which they replace between them."""

import numpy as np
import shapely

from noisemap.geometry.terrain import Terrain, build_terrain
from noisemap.inputs.layers.terrain import Relief
from noisemap.project.notes import Finding, Notes

_FAR = 1e4  # m, of a frame that has no bearing on the triangles between the lines


def lay_breaklines(terrain: Terrain, relief: Relief, widest: float, notes: Notes) -> Terrain:
    """The raster gives way within closed lines, between lines up to `widest` m apart, and for a cell round them."""
    given, points = relief.on_raster
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.linestrings(given[:, :, :2]))))
    closed = shapely.get_parts(shapely.polygonize(lines[shapely.is_closed(lines)]))
    near = shapely.union_all(shapely.buffer(lines, widest / 2, quad_segs=4)).buffer(-widest / 2, quad_segs=4)
    between = shapely.union_all([near, *shapely.make_valid(closed)])
    shapely.prepare(between)

    box = shapely.total_bounds(lines)
    frame = shapely.get_coordinates(shapely.box(*(box[:2] - _FAR), *(box[2:] + _FAR)))[:4]
    points = points[shapely.intersects_xy(between, *points[:, :2].T)]
    own = build_terrain(np.vstack([points, np.column_stack([frame, np.zeros(4)])]), given, 1.0)
    corners = np.stack([own.triangles[axis] for axis in "xyz"], axis=2)
    within = ((corners[:, :, :2] > box[:2] - 1) & (corners[:, :, :2] < box[2:] + 1)).all(axis=(1, 2))
    corners = corners[within & shapely.intersects_xy(between, *corners[:, :, :2].mean(axis=1).T)]
    covered = shapely.union_all(shapely.polygons(corners[:, :, :2]))
    region = shapely.union_all(shapely.buffer(np.append(lines, covered), relief.cell, quad_segs=2))

    edges = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2, 3)
    laid = terrain.replaced(region, np.vstack([given, edges]), points)
    probes = np.vstack([terrain.edges.reshape(-1, 2), given[:, :, :2].reshape(-1, 2)])
    probes = probes[shapely.intersects_xy(region, *probes.T)]
    change = laid.altitude(probes) - terrain.altitude(probes)
    what = (
        f"breaklines replace the raster on {region.area:,.0f} m², and move the ground by {change.min():+.1f} to "
        f"{change.max():+.1f} m. Between lines more than breakline_gap = {widest:g} m apart, the raster stays"
    )
    notes.repairs.append(f"{relief.origin}: {what}.")
    parts = shapely.get_parts(region)
    notes.findings.append(Finding("repair", "[terrain]", relief.origin, what, [""] * len(parts), parts))
    return laid
