"""The finished tiles of a run that is not: kept in the output folder, so that the same command resumes."""

import hashlib
import json
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from noisemap.disk.links import is_link
from noisemap.disk.writing import replace_text, replacing
from noisemap.engine.tile_levels import TileResult

FOLDER = ".unfinished-run"
FORMAT = 1
_FURTHER = "further-inputs.json"


class UnfinishedRun:
    """A folder named after what the levels depend on, with a NumPy archive for each tile."""

    def __init__(self, out: Path, identity: Any, further: dict[str, str]) -> None:
        """further : checksums by file, of inputs that are no part of the folder's name"""
        digest = hashlib.sha256(json.dumps([FORMAT, 1, identity], sort_keys=True).encode())
        self._root = out / FOLDER
        self._folder = self._root / digest.hexdigest()[:32]
        self._further = further

    def discard_others(self) -> bool:
        """Remove the tiles of a run with other inputs or settings; return whether there were any."""
        others = [one for one in self._root.glob("*") if one != self._folder or is_link(one) or not self._is_current()]
        were_tiles = any(one.is_dir() for one in others)
        for one in others:
            if is_link(one) or not one.is_dir():
                one.unlink()
            else:
                shutil.rmtree(one)
        return were_tiles

    def _is_current(self) -> bool:
        with suppress(OSError, ValueError):
            return bool(json.loads((self._folder / _FURTHER).read_bytes()) == list(self._further.values()))
        # A folder without that list can only be judged by the files' ages.
        begun = min((tile.lstat().st_mtime for tile in self._folder.glob("*.npz")), default=0.0)
        return not any(file.stat().st_mtime > begun for file in map(Path, self._further) if file.is_file())

    def load(self, name: str) -> TileResult | None:
        """Return a tile, unless it is missing or damaged."""
        path = self._folder / f"{name}.npz"
        with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
            if not is_link(path):
                with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    return dict(archive)
        return None

    def save(self, name: str, result: TileResult) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        if not (self._folder / _FURTHER).exists():
            replace_text(self._folder / _FURTHER, json.dumps(list(self._further.values())))
        with replacing(self._folder / f"{name}.npz") as file:
            np.savez(file, allow_pickle=False, **result)

    def remove(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)
