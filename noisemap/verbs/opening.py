"""What all verbs begin with."""

import os
import re
import warnings
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from noisemap.assessment.windows import Room, estimates, make_room
from noisemap.disk.links import link_warnings
from noisemap.errors import InputError, InputWarning
from noisemap.inputs.account import give_account
from noisemap.inputs.formats.datasets import file_checksum, further_checksums
from noisemap.inputs.scene import read_scene
from noisemap.outputs.folder import OutputFolder
from noisemap.project.notes import Notes
from noisemap.project.project import Project, unpack
from noisemap.site.site import Site, place_site
from noisemap.verbs.record import checksums, indirect_inputs, input_files

PathLike = str | os.PathLike[str]


def warn_of(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        warnings.warn(message, InputWarning, stacklevel=3)


class OpenProject:
    """The project, a place for results, and notes that reach the user once each."""

    def __init__(self, project: PathLike | Project) -> None:
        self.settings, self.file = unpack(project)
        self.notes = Notes()
        self.room: Room | None = None  # behind each facade point, once the site is placed
        self._told: set[str] = set()
        self.further_inputs: list[Path] = []  # files that a layer or the command names, not the project

    def folder(
        self, out: PathLike | None, record: str, names: Iterable[str], possible: re.Pattern[str] | None = None
    ) -> OutputFolder | None:
        if out is None:
            return None
        self.notes.warnings += link_warnings([Path(out)], self._home)
        indirect = [one for one in indirect_inputs(self.settings) if isinstance(one, Path)]
        inputs = [*input_files(self.settings, self.file), *indirect, *self.further_inputs]
        return OutputFolder(Path(out), record, names, inputs, possible)

    @property
    def _home(self) -> Path:
        return self.file.parent if self.file else Path.cwd()

    @cached_property
    def indirect_checksums(self) -> dict[str, str]:
        return further_checksums(indirect_inputs(self.settings))

    def checksums(self) -> dict[str, str]:
        return self.indirect_checksums | checksums(self.settings, self.file) | self.late_checksums()

    def place_site(self, origin: np.ndarray | None = None) -> Site:
        settings = self.settings
        try:
            scene = read_scene(settings, self.notes, self._home, origin)
            self.room = self.notes.attempt(make_room, settings.windows, self.notes, settings.clock)
            site = place_site(scene)
        except MemoryError:
            raise InputError("The inputs need more memory than there is. Cut them to the area that you map.") from None
        except InputError:
            known = len(self.notes.warnings)
            give_account(self.notes)
            self._tell(self.notes.warnings[known:])  # an unread column is often the cause
            raise
        give_account(self.notes)
        if self.room and site.facades:
            self.notes.warnings += estimates(settings)
        if site.scene.ceilings:
            self.further_inputs += [one.file for one in site.scene.ceilings.panels if one]
        return site

    def late_checksums(self) -> dict[str, str]:
        return {str(file): file_checksum(file) for file in self.further_inputs}

    def _tell(self, messages: list[str]) -> None:
        for message in messages:
            if message not in self._told:
                self._told.add(message)
                warnings.warn(message, InputWarning, stacklevel=4)

    def tell(self) -> dict[str, Any]:
        """Warn of the notes that are new; return all of them for the record."""
        self._tell([*self.notes.repairs, *self.notes.warnings])
        return {
            "repairs": list(dict.fromkeys(self.notes.repairs)),
            "warnings": list(dict.fromkeys(self.notes.warnings)),
            "layers": self.notes.account,
            "credits": self.notes.credits,
            "repaired": [
                {"layer": one.origin, "repair": one.what, "features": len(one.ids)}
                for one in self.notes.findings
                if one.severity == "repair"
            ],
        }
