"""Tables of directivity, and the way that each source faces."""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.frequencies import OCTAVES, THIRD_OCTAVES
from noisemap.inputs.formats.tables import read_plain
from noisemap.inputs.layer import Layer, numbered
from noisemap.inputs.shapes import POINTS, POLYGONS
from noisemap.project.schema import SheetTable

ROUND_STEPS, UP_STEPS = 360, 180  # a table is brought to whole degrees


class Pattern(NamedTuple):
    decibels: np.ndarray  # by elevation (one row, or from -90 to 90°), angle from 0 to 360°, and third octave
    axial: bool


class Facing(NamedTuple):
    """By feature."""

    patterns: list[Pattern]
    pattern: np.ndarray  # or -1
    azimuth: np.ndarray  # degrees clockwise from north; NaN: along the line
    tilt: np.ndarray  # degrees above the horizontal


def read_facing(layer: Layer, table: SheetTable | None, upright: np.ndarray) -> Facing:
    """upright : the areas that are no level ones"""
    patterns = _read_patterns(read_plain(table, "directivity", layer)) if table else {}
    if not table:
        remedy = f'Name the table of directivities under {layer.heading}: directivity = "directivity.csv"'
        layer.refuse(layer.is_filled("directivity"), "directivity", "there is no table to look it up in", remedy)
    pattern = layer.words("directivity", numbered(patterns), -1, only=bool(table))
    azimuth, tilt = layer.numbers("azimuth"), np.nan_to_num(layer.numbers("tilt"))
    dimensions, axial = (
        shapely.get_dimensions(layer.shapes),
        np.array([*(one.axial for one in patterns.values()), False]),
    )
    layer.refuse(
        (pattern >= 0) & (dimensions == POLYGONS) & ~upright,
        "directivity",
        "a level area has none",
        "Empty the field, or use dc.",
    )
    needed = (pattern >= 0) & ((dimensions == POINTS) | upright) & ~(axial[pattern] & (abs(tilt) == 90))
    layer.require(needed & np.isnan(azimuth), "azimuth", "90 (degrees clockwise from north)")
    layer.warn((pattern < 0) & ~np.isnan(azimuth), "azimuth", 'no effect without "directivity"')
    if table and (pattern < 0).all():
        layer.notes.warnings.append(
            f'{layer.heading} directivity has no effect: no feature has the field "directivity".'
        )
    return Facing(list(patterns.values()), pattern, azimuth, tilt)


def _read_patterns(table: Layer) -> dict[str, Pattern]:
    names, values = table.texts("directivity"), _levels(table)
    table.require(names == "", "directivity", '"fan" (the name of the pattern)')
    angle, azimuth = table.numbers("angle"), table.numbers("azimuth")
    elevation = table.numbers("elevation")
    table.refuse(
        np.isnan(angle) == np.isnan(azimuth), "angle", "one of angle and azimuth is needed",
        "Give angle (0 to 180° from the axis), or azimuth (clockwise from the front) and perhaps elevation.",
    )  # fmt: skip
    table.refuse(~np.isnan(angle + elevation), "elevation", "an angle from the axis has none", "Use azimuth with it.")
    patterns, keys = {}, np.array([name.lower() for name in names], object)
    for key in dict.fromkeys(keys):
        own = keys == key
        for name, column in (("angle", angle), ("elevation", elevation)):
            table.refuse(
                own & np.isnan(column) & (~np.isnan(column[own])).any(),
                name,
                "empty",
                "Fill it in all rows of the pattern.",
            )
        places = np.column_stack([np.nan_to_num(elevation), np.fmax(angle, azimuth)])
        repeated = np.flatnonzero(own)[
            np.setdiff1d(np.arange(own.sum()), np.unique(places[own], axis=0, return_index=True)[1])
        ]
        table.refuse(table.select(repeated), None, "repeats the direction of an earlier row", "Remove one of them.")
        blank = Pattern(np.zeros((1, ROUND_STEPS + 1, len(THIRD_OCTAVES))), False)
        sound = not table.refused[own].any()
        patterns[str(names[own][0])] = (
            Pattern(_resample(places[own], values[own]), bool(np.isfinite(angle[own][0]))) if sound else blank
        )
    return patterns


def _levels(table: Layer) -> np.ndarray:
    """Return the directivity [dB] by row and third octave: of the third, else of its octave, else of all bands."""
    thirds = np.column_stack([table.numbers(f"d_{band}") for band in THIRD_OCTAVES])
    values = np.where(np.isnan(thirds), np.repeat(thirds[:, 1::3], 3, axis=1), thirds)
    values = np.where(np.isnan(values), table.numbers("d")[:, None], values)
    for band, column in zip(OCTAVES, values[:, 1::3].T, strict=True):
        table.refuse(np.isnan(column), f"d_{band}", "not given", "Give d_63 … d_8000 in dB, or d for all bands.")
        if np.isnan(column).any():
            break
    return values


def _resample(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate the decibels linearly. A pattern that is given for one side only is the same on the other."""
    elevations, degrees = np.unique(places[:, 0]), np.arange(ROUND_STEPS + 1.0)
    one_sided, rings = bool(((places[:, 1] >= 0) & (places[:, 1] <= 180)).all()), []
    for elevation in elevations:
        angles, own = places[places[:, 0] == elevation, 1], values[places[:, 0] == elevation]
        if one_sided:
            angles, own = np.r_[angles, -angles], np.vstack([own, own])
        rings.append(np.column_stack([np.interp(degrees, angles, band, period=360.0) for band in own.T]))
    if len(rings) == 1:
        return np.array(rings)
    position = np.interp(np.linspace(-90, 90, UP_STEPS + 1), elevations, np.arange(len(rings)))
    below = np.minimum(position.astype(int), len(rings) - 2)
    share, table = (position - below)[:, None, None], np.array(rings)
    return np.asarray(table[below] * (1 - share) + table[below + 1] * share)
