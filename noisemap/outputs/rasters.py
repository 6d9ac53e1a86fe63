"""Levels and their classes as cloud-optimised GeoTIFFs."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405 (it only writes)

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window

from noisemap.disk.arrays import strips
from noisemap.outputs.classes import Classes
from noisemap.results import Grid

NODATA = -9999.0
_CACHE = 256_000_000  # bytes; GDAL would take a twentieth of all memory


@contextmanager
def _create(
    path: Path, grid: Grid, levels: np.ndarray, cells: Callable[[np.ndarray], np.ndarray], nodata: float
) -> Iterator[Any]:
    """Write what `cells` makes of some levels, and give the file for its descriptions."""
    kind = cells(levels[:1, :1]).dtype
    profile = {"width": levels.shape[1], "height": len(levels), "count": 1, "dtype": kind, "nodata": nodata}
    profile |= {"crs": grid.crs.to_wkt() if grid.crs else None, "transform": grid.transform}
    options = {"compress": "deflate", "predictor": "yes" if kind == np.float32 else "no"}
    options["overview_resampling"] = "nearest"  # an arithmetic mean of decibels, or of classes, means nothing
    if len(list(strips(levels.shape))) == 1:
        with rasterio.MemoryFile() as memory:  # GDAL only logs a failure to write, as on a full disk
            with memory.open(driver="COG", **profile, **options) as file:
                file.write(cells(levels), 1)
                yield file
            path.write_bytes(memory.read())
        return
    # That driver only copies a whole raster, so a large one is first written plain, and in the end read back.
    plain = path.with_name(f"{path.stem}.0.tif").absolute()
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE, GDAL_PAM_ENABLED="NO"):
            with rasterio.open(plain, "w", driver="GTiff", bigtiff="if_safer", **profile) as file:
                yield file
                for rows in strips(levels.shape, levels):
                    file.write(cells(levels[rows]), 1, window=_window(rows, levels))
            rasterio.shutil.copy(
                plain, path.absolute(), driver="COG", bigtiff="if_safer", num_threads="all_cpus", **options
            )
            with rasterio.open(path.absolute()) as file:
                is_whole = all(
                    np.array_equal(file.read(1, window=_window(rows, levels)), cells(levels[rows]))
                    for rows in strips(levels.shape, levels)
                )
    except (RasterioError, CPLE_BaseError):
        is_whole = False
    finally:
        plain.unlink(missing_ok=True)
    if not is_whole:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))


def _window(rows: slice, levels: np.ndarray) -> Window:
    return Window.from_slices(rows, (0, levels.shape[1]))


def write_levels(grid: Grid, indicator: str, path: Path, unit: str = "dB(A)") -> None:
    with _create(path, grid, grid.levels[indicator], partial(np.nan_to_num, nan=NODATA), NODATA) as file:
        file.set_band_description(1, indicator)
        file.set_band_unit(1, unit)


def write_classes(grid: Grid, indicator: str, classes: Classes, path: Path, unit: str = "dB(A)") -> None:
    names = [f"{name} {unit}" for name in classes.names]
    with _create(path, grid, grid.levels[indicator], classes.classify, 0) as file:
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
