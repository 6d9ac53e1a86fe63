"""Levels and their classes as cloud-optimised GeoTIFFs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405 (it only writes)

import numpy as np
import rasterio

from noisemap.outputs.classes import Classes
from noisemap.results import Grid

NODATA = -9999.0


@contextmanager
def _create(path: Path, grid: Grid, values: np.ndarray, nodata: float) -> Iterator[Any]:
    """The file is made in memory: GDAL only logs a failure to write, as on a full disk."""
    rows, columns = values.shape
    with rasterio.MemoryFile() as memory:
        with memory.open(
        driver="COG", width=columns, height=rows, count=1, dtype=values.dtype, nodata=nodata,
        crs=grid.crs.to_wkt() if grid.crs else None, transform=grid.transform,
        compress="deflate", predictor="yes" if values.dtype == np.float32 else "no",
        overview_resampling="nearest",  # an arithmetic mean of decibels, or of classes, means nothing
      ) as file:  # fmt: skip
            yield file
        path.write_bytes(memory.read())


def write_levels(grid: Grid, indicator: str, path: Path, unit: str = "dB(A)") -> None:
    values = np.nan_to_num(grid.levels[indicator], nan=NODATA)
    with _create(path, grid, values, NODATA) as file:
        file.write(values, 1)
        file.set_band_description(1, indicator)
        file.set_band_unit(1, unit)


def write_classes(grid: Grid, indicator: str, classes: Classes, path: Path, unit: str = "dB(A)") -> None:
    values, names = classes.classify(grid.levels[indicator]), [f"{name} {unit}" for name in classes.names]
    with _create(path, grid, values, 0) as file:
        file.write(values, 1)
        file.set_band_description(1, f"{indicator} class")
        file.write_colormap(
            1, {0: (0, 0, 0, 0)} | {k: (*rgb, 255) for k, rgb in enumerate(classes.colours.tolist(), 1)}
        )
        file.update_tags(1, **{f"CLASS_{k}": name for k, name in enumerate(names, 1)})
    # GeoTIFF has no place for category names; GDAL, and so QGIS, reads them from this file beside it.
    root = ElementTree.Element("PAMDataset")
    categories = ElementTree.SubElement(ElementTree.SubElement(root, "PAMRasterBand", band="1"), "CategoryNames")
    for name in ["", *names]:
        ElementTree.SubElement(categories, "Category").text = name
    Path(f"{path}.aux.xml").write_text(ElementTree.tostring(root, encoding="unicode"), encoding="utf-8")
