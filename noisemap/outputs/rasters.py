"""Levels and their classes as cloud-optimised GeoTIFFs."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio

from noisemap.outputs.classes import Classes
from noisemap.results import Grid

NODATA = -9999.0


def _create(path: Path, grid: Grid, values: np.ndarray, nodata: float) -> Any:
    rows, columns = values.shape
    return rasterio.open(
        path, "w", driver="COG", width=columns, height=rows, count=1, dtype=values.dtype, nodata=nodata,
        crs=grid.crs.to_wkt() if grid.crs else None, transform=grid.transform,
        compress="deflate", predictor="yes" if values.dtype == np.float32 else "no",
        overview_resampling="nearest",  # an arithmetic mean of decibels, or of classes, means nothing
    )  # fmt: skip


def write_levels(grid: Grid, indicator: str, path: Path) -> None:
    values = np.nan_to_num(grid.levels[indicator], nan=NODATA)
    with _create(path, grid, values, NODATA) as file:
        file.write(values, 1)
        file.set_band_description(1, indicator)
        file.set_band_unit(1, "dB(A)")


def write_classes(grid: Grid, indicator: str, classes: Classes, path: Path) -> None:
    values, names = classes.classify(grid.levels[indicator]), [f"{name} dB(A)" for name in classes.names]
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
