"""What set-up needs to know of the QGIS that it runs in."""

from __future__ import annotations

import hashlib
import os
import sys
from pathlib import Path
from typing import NamedTuple


class Host(NamedTuple):
    profile: Path  # the user's QGIS profile
    prefix: Path  # of QGIS's own Python
    bundle: Path  # the engine's source inside the plugin

    @property
    def home(self) -> Path:
        """Our folder for all that is large. It outlives updates of the plugin and of QGIS."""
        if sys.platform != "win32":
            return self.profile / "noisemap"
        # The profile roams: a domain copies it at each login. The name is short, as a path may have 260 characters.
        local = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
        digest = hashlib.sha256(os.fsencode(os.path.normcase(self.profile))).hexdigest()
        return local / "noisemap" / f"{self.profile.name[:12]}-{digest[:4]}"

    @property
    def libraries(self) -> list[Path]:
        """The folders with the DLLs that QGIS's Python relies on. OSGeo4W has `bin` beside `apps/Python312`."""
        if sys.platform != "win32":
            return []
        return [self.prefix.parent.parent / "bin", self.prefix] if self.prefix.parent.name == "apps" else [self.prefix]
