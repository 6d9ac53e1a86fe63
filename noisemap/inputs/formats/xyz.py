"""Terrain as text with a point on each line, in any order."""

import io
import re

import numpy as np
import pandas as pd

from noisemap.errors import InputError
from noisemap.inputs.formats.archives import READ_ERRORS, Member
from noisemap.sheets.text import marked_encoding

NODATA = -9999.0  # the format cannot declare one, and this is the custom
MOST_BYTES = 1_500_000_000  # of one file
_NUMBER = r"[+-]?[0-9]{1,12}(?:[.,][0-9]*)?(?:[eE][+-]?[0-9]+)?"
_LINE = re.compile(
    rf"\s*{_NUMBER}(\s*;\s*|\s+|,\s*){_NUMBER}\1{_NUMBER}\s*[;,]?\s*|\s*{_NUMBER}(\s+){_NUMBER}\s+{_NUMBER}\s*"
)
_ABOVE_POINTS = 20  # lines, at most


def _layout(member: Member) -> tuple[int, str, str, str] | None:
    """Return the lines to skip, the separator, the decimal mark and the encoding."""
    with member.open() as file:
        start = file.read(1 << 14)
    encoding = marked_encoding(start) or "latin-1"
    text = start.decode(encoding, errors="replace")
    for number, line in enumerate(io.StringIO(text, newline=None).readlines()[:_ABOVE_POINTS]):
        if found := _LINE.fullmatch(line[:200]):
            separator = (found[1] or found[2]).strip() or r"\s+"
            rest = "".join(text.splitlines()[number:])
            return number, separator, "," if separator != "," and "," in rest else ".", encoding
    return None


def is_xyz(member: Member) -> bool:
    try:
        return _layout(member) is not None
    except READ_ERRORS:
        return False


def read_xyz(member: Member) -> np.ndarray:
    """Return the points (n, 3); Z is NaN where the file marks it as missing."""
    if member.size > MOST_BYTES:
        raise InputError(f"{member.name}: larger than the {MOST_BYTES / 1e9:g} GB allowed. Convert it to a GeoTIFF.")
    try:
        if (layout := _layout(member)) is None:
            raise ValueError("no line near its start holds three numbers")
        skip, separator, decimal, encoding = layout
        with member.open() as file:
            options = {"sep": separator, "decimal": decimal, "encoding": encoding, "skipinitialspace": True}
            points = pd.read_csv(file, skiprows=skip, header=None, usecols=range(3), dtype=float, **options).to_numpy(
                copy=True
            )
        if not (abs(points[:, :2]) < 1e8).all():
            raise ValueError(f"point {np.argmin((abs(points[:, :2]) < 1e8).all(axis=1)) + 1} has no X or Y")
    except (ValueError, *READ_ERRORS) as error:
        raise InputError(f"{member.name}: cannot be read as XYZ ({error}). Each line needs X, Y and Z.") from None
    points[points[:, 2] == NODATA, 2] = np.nan
    return np.asarray(points)


def as_grid(points: np.ndarray) -> tuple[np.ndarray, tuple[float, ...]] | None:
    """Return the altitudes by row and column, and the transform of the cells' corners; None unless it is a lattice."""
    steps: list[float] = []
    lows: list[float] = []
    indices: list[np.ndarray] = []
    for values in (points[:, 0], -points[:, 1]):
        distinct = np.sort(pd.unique(values))
        if len(distinct) < 2:
            return None
        step = np.ptp(distinct) / round(np.ptp(distinct) / max(np.diff(distinct).min(), 1e-9))
        index = (values - distinct[0]) / step
        if abs(index - index.round()).max() > 0.02:
            return None
        steps, indices, lows = [*steps, step], [*indices, index.round().astype(np.int64)], [*lows, distinct[0]]
    shape = (int(indices[1].max()) + 1, int(indices[0].max()) + 1)
    if shape[0] * shape[1] > 10 * len(points):
        return None
    altitude = np.full(shape, np.nan, np.float32)
    altitude[indices[1], indices[0]] = points[:, 2]
    return altitude, (steps[0], 0.0, lows[0] - steps[0] / 2, 0.0, -steps[1], steps[1] / 2 - lows[1])
