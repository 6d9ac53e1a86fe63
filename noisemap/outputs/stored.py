"""Reading the result folder of an earlier run, of any release."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import pyogrio.errors
from affine import Affine

from noisemap.acoustics.periods import USUAL_CLOCK, indicators_for
from noisemap.disk.disguises import SQLITE, refuse_disguise, start_of
from noisemap.disk.gdal_names import readable_name
from noisemap.disk.links import lies_in
from noisemap.errors import InputError
from noisemap.methods import METHODS
from noisemap.methods.attributes import KINDS
from noisemap.methods.description import Method


@dataclass(frozen=True)
class ResultFolder:
    folder: Path
    record: dict[str, Any]

    @property
    def files(self) -> list[Path]:
        return [self.folder / "run.json", *(file for file in self.folder.glob("*") if self.has(file.name))]

    @property
    def kinds(self) -> list[str]:
        """The kinds of source that have results of their own."""
        return [kind for kind in KINDS if any(name.startswith(f"{kind}/") for name in self.record["files"])]

    @property
    def method(self) -> Method:
        return METHODS[self.record["settings"]["method"]["name"]]

    @property
    def methods(self) -> dict[str, Method]:
        """By kind of source."""
        own = {
            kind: METHODS[one["name"]] for kind, one in self.record.get("methods", {}).items() if one["name"] in METHODS
        }
        return own or dict.fromkeys((one["kind"] for one in self.record["settings"]["sources"]), self.method)

    @property
    def rule(self) -> str | None:
        return (self.record["settings"].get("rating") or {}).get("rule")

    def layer_names(self, name: str) -> list[str]:
        if not self.has(name):
            return []
        self.layer(name, count=1)
        with readable_name(self.file(name)) as readable:
            return [str(one) for one, _ in pyogrio.list_layers(readable)]

    # The first release recorded neither of the next two, which were then fixed.
    @property
    def periods(self) -> dict[str, str]:
        return dict(self.record.get("periods") or (self.method.clock or USUAL_CLOCK).spans())

    @property
    def indicators(self) -> list[str]:
        return list(self.record.get("indicators") or indicators_for(self.method.clock or USUAL_CLOCK, ["Lden"]))

    def has(self, name: str) -> bool:
        return name in self.record["files"]

    def file(self, name: str) -> Path:
        return _within(self.folder, name)

    def layer(self, name: str, layer: str | None = None, count: int | None = None) -> gpd.GeoDataFrame:
        refuse_disguise(path := self.file(name))
        try:
            if start_of(path).startswith(SQLITE):
                with readable_name(path) as readable:
                    return pyogrio.read_dataframe(readable, layer=0 if count else layer, max_features=count)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
            pass
        raise _unreadable(path)


def _within(folder: Path, name: str) -> Path:
    if not lies_in(folder / name, folder):
        raise InputError(
            f"{folder / name}: is a link to a file outside the results. Ask for the file, or run it again."
        )
    return folder / name


def open_results(folder: Path) -> ResultFolder:
    file = _within(folder, "run.json")
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        if (
            all(isinstance(name, str) for name in record["files"])
            and record["settings"]["method"]["name"] in METHODS
            and record["target_error"]
        ):
            return ResultFolder(folder, record)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{folder}: holds no readable run.json. Give the folder that noisemap run --out has written.")


def _unreadable(path: Path) -> InputError:
    return InputError(f"{path}: is missing or damaged. Run it again.")


def read_raster(path: Path) -> tuple[np.ndarray, Affine]:
    import rasterio  # noqa: PLC0415 (slow to import)

    try:
        # Ours need no mask or other file beside them, and GDAL would follow one anywhere.
        alone = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO")
        with warnings.catch_warnings(action="ignore"), alone, rasterio.open(path.absolute(), driver="GTiff") as file:
            return file.read(1, masked=True).filled(np.nan), file.transform
    except OSError:
        raise _unreadable(path) from None
