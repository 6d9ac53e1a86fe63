"""The earlier run that a run is told to start from."""

from pathlib import Path

import numpy as np

from noisemap.engine.tile_scene import TileScene
from noisemap.engine.update.archive import DAMAGED, MISREAD, read_kept
from noisemap.engine.update.kept import Kept, NothingToReuse, about
from noisemap.engine.update.plan import Update
from noisemap.errors import InputError
from noisemap.project.notes import Notes
from noisemap.site.site import Site


class Previous:
    def __init__(self, given: Path | Kept | None, out: Path | None, notes: Notes) -> None:
        """out : the folder on whose disk a large grid is kept"""
        self._notes, self._kept = notes, None
        self.origin: np.ndarray | None = None  # of its frame
        try:
            kept = read_kept(given, out) if isinstance(given, Path) else given
            if kept is not None:
                self._kept, self.origin = kept, np.array(about(kept)["origin"], float).reshape(2)
        except InputError:
            raise
        except (NothingToReuse, *MISREAD) as error:
            self._give_up(error)

    def update_for(self, site: Site, now: TileScene) -> Update | None:
        """site : as one method sees it"""
        try:
            return None if self._kept is None else Update(self._kept, site, now)
        except (NothingToReuse, *MISREAD) as error:
            self._give_up(error)
            return None

    def _give_up(self, error: Exception) -> None:
        reason = str(error) if isinstance(error, NothingToReuse) else DAMAGED
        self._notes.warnings.append(f"The previous run cannot be reused: {reason}. All is computed anew.")
