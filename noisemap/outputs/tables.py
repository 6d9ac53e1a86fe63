"""Tables as CSV and GeoPackage."""

import errno
import os
import re
import shutil
import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors

from noisemap.disk.gdal_names import writable_name
from noisemap.sheets.formulas import as_text

_FINE = re.compile(
    r"[xyz]$|height$|size$|p$|delta_|z_|Gpath_|G[smr]$|Kmet|Kw"
)  # columns that need more than two decimals
_RATED = ("Lr", "Lr_plant", "Lr_prior", "Lmax", "La", "La_bedroom")  # a rule rounds these, and twice can go wrong
_ROOM = 1 << 20  # bytes; a failure with less free than this is put down to a full disk


def _rounded(frame: pd.DataFrame, but: tuple[str, ...] = ()) -> pd.DataFrame:
    frame = frame.copy()
    for name in frame.select_dtypes(float).columns.difference(but):
        frame[name] = frame[name].round(_decimals(name)) + 0.0  # no minus sign before a zero
    return frame


def _decimals(name: str) -> int:
    if name in ("people", "dwellings", "km2"):
        return 6
    if name == "class":
        return 0
    return 4 if name.startswith("delta_") else 3 if _FINE.match(name) else 2


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    table, is_ascii = _rounded(pd.DataFrame(frame).drop(columns="geometry", errors="ignore")), True
    for name in table:
        if pd.api.types.is_float_dtype(table[name]):
            # Formatting each distinct value once is what makes a long table quick.
            values, index = np.unique(table[name].to_numpy(), return_inverse=True)
            table[name] = np.array(["" if np.isnan(v) else f"{v:.{_decimals(name)}f}" for v in values], object)[index]
        elif not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].map({cell: as_text(cell) for cell in table[name].dropna().unique()})
            is_ascii &= all(cell.isascii() for cell in table[name].dropna().unique())
    encoding = "utf-8-sig" if _wants_byte_order_mark() and not is_ascii else "utf-8"
    table.to_csv(path, index=False, encoding=encoding, errors="replace", lineterminator="\r\n")


def _wants_byte_order_mark() -> bool:
    """Excel needs it for umlauts. Elsewhere than on Windows, scripts have been written for files without one."""
    return os.environ.get("NOISEMAP_CSV_BOM", "1" if sys.platform == "win32" else "0") == "1"


def write_layer(frame: gpd.GeoDataFrame, path: Path, layer: str | None = None, shape: str | None = None) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the user has been told
        # Version 1.2 opens in older QGIS without a warning.
        options = {"layer": layer or path.stem, "geometry_type": shape, "dataset_options": {"VERSION": "1.2"}}
        try:
            with writable_name(path) as file:
                pyogrio.write_dataframe(_rounded(frame, _RATED), file, **options)
                # GDAL commits last, and a failure then is not passed on.
                count = pyogrio.read_info(file, layer=options["layer"], force_feature_count=True)["features"]
            complete, cause = count == len(frame), "it is incomplete"
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            complete, cause = False, str(error)
    if not complete:
        full = "full" in cause or shutil.disk_usage(path.parent).free < _ROOM
        raise OSError(errno.ENOSPC if full else errno.EIO, f"{path.name} could not be written: {cause}")
