"""The files of a comparison."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from noisemap.acoustics.periods import INDICATORS, main_indicator
from noisemap.outputs.classes import Classes
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.results import Backdrop, Difference

# ColorBrewer's RdBu by Cynthia Brewer, Pennsylvania State University, which the colour-blind can read too.
_COLOURS = np.array([
    (33, 102, 172), (67, 147, 195), (146, 197, 222), (209, 229, 240), (247, 247, 247),
    (253, 219, 199), (244, 165, 130), (214, 96, 77), (178, 24, 43),
])  # fmt: skip


@dataclass(frozen=True)
class _Changes(Classes):
    to: str = "to"

    @property
    def names(self) -> list[str]:
        limits = [f"{limit:+g}".replace("-", "−") for limit in self.limits]
        return [f"< {limits[0]}", *(f"{low} {self.to} {high}" for low, high in pairwise(limits)), f"≥ {limits[-1]}"]


CHANGES = _Changes(np.array([-10.0, -5, -3, -1, 1, 3, 5, 10]), False, _COLOURS)


def planned_files(kinds: set[str]) -> Iterator[str]:
    names = ["receivers_diff.csv", "receivers_diff.gpkg", "diff.png", "change.csv", "facades_change.csv"]
    names += ["facades_diff.csv", "facades_diff.gpkg"]
    names += [f"{name}_diff{end}.tif" for name in INDICATORS for end in ("", "_classes")]
    for folder in ["", *(f"{kind}/" for kind in kinds)]:
        yield from (folder + name for name in names)


def write_difference(difference: Difference, caption: str, folder: Path) -> None:
    for name, points in (("receivers", difference.receivers), ("facades", difference.facades)):
        if points is not None:
            write_csv(points, folder / f"{name}_diff.csv")
            write_layer(points, folder / f"{name}_diff.gpkg")
    for name, table in (("change", difference.change), ("facades_change", difference.facade_change)):
        if table is not None:
            write_csv(table, folder / f"{name}.csv")
    if grid := difference.grid:
        from noisemap.outputs import map_picture, rasters  # noqa: PLC0415 (slow to import)

        for indicator in grid.levels:
            rasters.write_levels(grid, indicator, folder / f"{indicator}_diff.tif", "dB")
        nothing, pictured = np.empty(0, object), main_indicator(grid.levels)
        rasters.write_classes(grid, pictured, CHANGES, folder / f"{pictured}_diff_classes.tif", "dB")
        map_picture.draw_change(grid, pictured, CHANGES, Backdrop(nothing, nothing, {}, caption), folder / "diff.png")
    for kind, part in difference.kinds.items():
        (folder / kind).mkdir()
        write_difference(part, f"Sources: {kind}. {caption}", folder / kind)
