"""The output folder: files appear only once all of them are complete, and never in place of an input."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from noisemap.disk.links import is_link
from noisemap.disk.writing import (
    explaining_a_full_disk,
    move,
    remove_file,
    require_closed,
    require_writable,
    unused_name,
)
from noisemap.errors import InputError

_STAGING = ".noisemap-"
_LONGEST_NAME = 80  # characters, of a staged result or an unfinished tile below the folder
# What GDAL and SQLite keep beside a file. Left there, they would be taken for the new one's statistics or edits.
_SIDECARS = {".tif": (".aux.xml", ".ovr"), ".gpkg": ("-wal", "-shm", "-journal")}


class OutputFolder:
    def __init__(
        self,
        path: Path,
        record: str,
        names: Iterable[str],
        inputs: Iterable[Path],
        possible: re.Pattern[str] | None = None,
    ) -> None:
        """Make sure, before the long work, that the files `names` and the `record` of them can be written.

        possible : what this command writes with other settings; of an earlier record, no other file is removed
        """
        self._path, self._record, self._names, self._possible = path, record, [*names, record], possible
        self._inputs = {_identity(file) for file in inputs if file.exists()}
        for name in self._names:
            target = path / name
            if self._is_input(target):
                raise InputError(
                    f"{target}: is an input of this project and would be overwritten. Choose another --out."
                )
            if target.is_dir() or (os.path.lexists(target.parent) and not target.parent.is_dir()):
                raise InputError(f"{target}: cannot be written, as something else has that name. Choose another --out.")
        require_writable(path, _LONGEST_NAME)
        replaced = self._outdated(self._names)
        for folder in {(path / name).parent for name in (*self._names, *replaced)} - {path}:
            refuse_link(folder)
            require_writable(folder)
        for name in replaced:
            require_closed(path / name)

    def require_space(self, size: int) -> None:
        nearest = next(one for one in (self._path, *self._path.absolute().parents) if one.exists())
        if (free := shutil.disk_usage(nearest).free) < size:
            raise InputError(
                f"{self._path}: the disk has {free / 1e6:,.1f} MB free, and the run needs over {size / 1e6:,.1f}.\n"
                "Make room, or choose another --out."
            )

    def _is_input(self, file: Path) -> bool:
        return file.exists() and _identity(file) in self._inputs

    @contextmanager
    def writing(self, record: dict[str, Any]) -> Iterator[Path]:
        """Give a folder to write into. If all goes well, its files and the record replace those of the last run."""
        with explaining_a_full_disk(self._path):
            yield from self._staged(record)

    def _staged(self, record: dict[str, Any]) -> Iterator[Path]:
        stage = self._path / unused_name(_STAGING)
        new, old = stage / "new", stage / "old"
        stage.mkdir(parents=True)
        try:
            new.mkdir()
            yield new
            record["files"] = sorted(file.relative_to(new).as_posix() for file in new.rglob("*") if file.is_file())
            text = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
            (new / self._record).write_text(text, encoding="utf-8", errors="replace")
            self._swap(new, old, [*record["files"], self._record])
        finally:
            shutil.rmtree(new, ignore_errors=True)
            for folder in (*old.glob("*"), old, stage):  # they stay if an earlier result could not be put back
                with suppress(OSError):
                    folder.rmdir()

    def _outdated(self, names: list[str]) -> list[str]:
        """An earlier map that this run does not make must not pass for one of its results."""
        main = [self._record, *self._earlier_files(), *names]
        every = [name + ending for name in main for ending in ("", *_SIDECARS.get(Path(name).suffix, ()))]
        files = {name: self._path / name for name in every}
        return [
            name for name, file in files.items() if (file.is_file() or file.is_symlink()) and not self._is_input(file)
        ]

    def _swap(self, new: Path, old: Path, names: list[str]) -> None:
        outdated = self._outdated(names)
        moves = [(self._path / name, old / name) for name in outdated]
        moves += [(new / name, self._path / name) for name in names]
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                move(source, target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                move(target, source)
            raise
        for name in outdated:
            remove_file(old / name)
        for folder in {(self._path / name).parent for name in outdated} - {self._path}:
            with suppress(OSError):
                folder.rmdir()

    def _earlier_files(self) -> list[str]:
        try:
            listed = json.loads((self._path / self._record).read_text(encoding="utf-8"))["files"]
            return [
                name for name in listed if name in self._names or (self._possible and self._possible.fullmatch(name))
            ]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return []


def any_of(names: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(re.escape, names)))


def refuse_link(path: Path) -> None:
    if is_link(path):
        raise InputError(
            f"{path}: is a link, through which files elsewhere would be replaced. Remove it, or choose another --out."
        )


def _identity(file: Path) -> tuple[int, int] | Path:
    """The same for every name of a file, whatever links or letter case lead to it."""
    status = file.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else file.resolve()
