"""The finished tiles of a run that is not: kept in the output folder, so that the same command resumes."""

import hashlib
import json
import shutil
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from noisemap.engine.tile_levels import Outcome

FOLDER = ".unfinished-run"
FORMAT = 1
# Raise this with any correction that changes levels by more than target_error: earlier tiles must not be mixed in.
LEVELS_REVISION = 1


class Unfinished:
    """A folder named after what the levels depend on, with a NumPy archive for each tile."""

    def __init__(self, out: Path, identity: Any) -> None:
        digest = hashlib.sha256(json.dumps([FORMAT, LEVELS_REVISION, identity], sort_keys=True).encode())
        self._root = out / FOLDER
        self._folder = self._root / digest.hexdigest()[:32]

    def discard_others(self) -> bool:
        """Remove the tiles of a run with other inputs or settings; return whether there were any."""
        others = [one for one in self._root.glob("*") if one != self._folder]
        for one in others:
            shutil.rmtree(one, ignore_errors=True)
        return bool(others)

    def load(self, name: str) -> Outcome | None:
        """Return a tile, unless it is missing or damaged."""
        try:
            with (self._folder / f"{name}.npz").open("rb") as file, np.load(file, allow_pickle=False) as archive:
                return dict(archive)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, name: str, outcome: Outcome) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        part = self._folder / f"{name}.part"
        try:
            with part.open("wb") as file:
                np.savez(file, allow_pickle=False, **outcome)
            part.replace(part.with_suffix(".npz"))
        finally:
            part.unlink(missing_ok=True)

    def remove(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)
