"""Whether a raster or a file of points looks like the bare ground."""

import re
from pathlib import Path

import numpy as np
import shapely

from noisemap.inputs.formats import laser
from noisemap.inputs.formats.archives import Member
from noisemap.inputs.formats.mosaic import open_tile, to_cells, to_map
from noisemap.inputs.formats.raster import DRIVERS, open_raster
from noisemap.methods.attributes import MAX_ALTITUDE, MIN_ALTITUDE
from noisemap.methods.clues import NAME_PATTERNS

_OTHER = (
    r"\b([nbci]?d[so]m|ndhm|chm|dop|lc|lu|clc|pop|rgb|svf|ndvi|lden|lnight|lday|levening|ldn|lde)\b"
    r"|ortho|land ?(use|cover)|populat|hillshade|slope|aspect|canopy|surface|building"
)
_SAMPLE = 64  # cells along a side
_CLASSES = 12  # as few different whole numbers as this are classes
_APART = 2.0  # m, in the median


def named_as_terrain(relative: Path) -> bool | None:
    """Return what the file's name says, or else that of its folder; None if neither says anything."""
    for name in (relative.name.partition(".")[0], *relative.parent.parts[::-1]):
        words = re.sub(r"[\W_\d]+", " ", name.lower())
        if re.search(_OTHER, words):
            return False
        if re.search(NAME_PATTERNS["terrain"], words):
            return True
    return None


def is_terrain_by_format(tile: Member) -> bool:
    return tile.suffix in (".hgt", *laser.SUFFIXES)


def doubt_values(tile: Member) -> str | None:
    """Say why a raster's values are no altitudes, if they are not."""
    if tile.suffix not in DRIVERS or open_tile(tile) is None:
        return None
    with open_raster(tile) as file:
        values = file.read(1, out_shape=(min(file.height, _SAMPLE), min(file.width, _SAMPLE)), masked=True).compressed()
        if file.count > 1 or file.colorinterp[0].name == "palette":
            return "a raster with several bands or a colour table, not altitudes"
    values = values[np.isfinite(values)]
    if len(values) and not MIN_ALTITUDE <= np.median(values) <= MAX_ALTITUDE:
        return "a raster whose values are no altitudes in metres"
    if (values == values.round()).all() and len(np.unique(values)) <= _CLASSES:
        return "a raster with a few whole numbers, which look like classes"
    return None


def contradictions(tiles: list[Member]) -> dict[int, int]:
    """Return for each raster that has other altitudes than an earlier one, where they overlap, that one."""
    opened = {
        k: one
        for k, tile in enumerate(tiles)
        if tile.suffix in DRIVERS and tile.suffix != ".hgt" and (one := open_tile(tile))
    }
    numbers, corners = list(opened), np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    outlines = [shapely.Polygon(to_map(one.transform, corners * one.size)) for one in opened.values()]
    found: dict[int, int] = {}
    for a, b in (
        sorted(zip(*shapely.STRtree(outlines).query(outlines, predicate="intersects").tolist(), strict=True))
        if outlines
        else ()
    ):
        later, earlier = numbers[a], numbers[b]
        common = outlines[a].intersection(outlines[b])
        if b >= a or earlier in found or common.area < 0.1 * min(outlines[a].area, outlines[b].area):
            continue
        west, south, east, north = common.bounds
        shares = np.stack(np.meshgrid(*[[0.1, 0.3, 0.5, 0.7, 0.9]] * 2), axis=2).reshape(-1, 2)
        places = [west, south] + shares * [east - west, north - south]
        z = [
            [
                one.read(cell, cell + 1)[0, 0]
                for cell in to_cells(one.transform, places).astype(int).clip(0, one.size - 1)
            ]
            for one in (opened[later], opened[earlier])
        ]
        apart = abs(np.subtract(z[0], z[1]))
        if np.isfinite(apart).any() and np.nanmedian(apart) > _APART:
            found[later] = earlier
    return found
