"""The output folder: files appear only once all of them are complete, and never in place of an input."""

import errno
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from noisemap.errors import InputError

_STAGING = ".noisemap-"


@contextmanager
def explaining_a_full_disk(folder: Any) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) or folder is None:
            raise
        message = f"{folder}: the disk is full. Make room, then run the same command again"
        raise DiskFull(error.errno, message) from None


class DiskFull(OSError):
    def __str__(self) -> str:
        return str(self.strerror)


def replace_text(file: Path, text: str) -> None:
    """Write a file whole, or not at all."""
    part = file.with_name(f".{file.name}.part")
    with explaining_a_full_disk(file.parent):
        try:
            part.write_text(text, encoding="utf-8", errors="replace")
            part.replace(file)
        finally:
            part.unlink(missing_ok=True)


class OutputFolder:
    def __init__(self, path: Path, record: str, names: Iterable[str], inputs: Iterable[Path]) -> None:
        """Make sure, before the long work, that the files `names` and the `record` of them can be written."""
        self._path, self._record = path, record
        self._inputs = {_identity(file) for file in inputs if file.exists()}
        for name in (*names, record):
            target = path / name
            if self._is_input(target):
                raise InputError(
                    f"{target}: is an input of this project and would be overwritten. Choose another --out."
                )
            if target.is_dir() or (target.parent.exists() and not target.parent.is_dir()):
                raise InputError(f"{target}: cannot be written, as something else has that name. Choose another --out.")
        try:
            tempfile.TemporaryFile(dir=self._nearest()).close()
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None

    def _nearest(self) -> Path:
        return next(one for one in (self._path, *self._path.absolute().parents) if one.exists())

    def require_space(self, size: int) -> None:
        if (free := shutil.disk_usage(self._nearest()).free) < size:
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
        self._path.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=_STAGING, dir=self._path))
        try:
            new, old = stage / "new", stage / "old"
            new.mkdir()
            yield new
            record["files"] = sorted(file.relative_to(new).as_posix() for file in new.rglob("*") if file.is_file())
            (new / self._record).write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
            self._swap(new, old, [*record["files"], self._record])
        finally:
            shutil.rmtree(stage, ignore_errors=True)

    def _swap(self, new: Path, old: Path, names: list[str]) -> None:
        # An earlier map that this run does not make must not pass for one of its results. Nor may GDAL's statistics.
        outdated = dict.fromkeys([self._record, *self._earlier_files(), *names])
        outdated |= dict.fromkeys(f"{name}.aux.xml" for name in outdated if name.endswith(".tif"))
        moves = [(self._path / name, old / name) for name in outdated if (self._path / name).is_file()]
        moves = [move for move in moves if not self._is_input(move[0])]
        moves += [(new / name, self._path / name) for name in names]
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.replace(source)
            raise
        for folder in {source.parent for source, _ in moves if source.parent.parent == self._path}:
            if not any(folder.iterdir()):
                folder.rmdir()

    def _earlier_files(self) -> list[str]:
        try:
            listed = json.loads((self._path / self._record).read_text(encoding="utf-8"))["files"]
            return [name for name in listed if (self._path / name).resolve().is_relative_to(self._path.resolve())]
        except (OSError, ValueError, KeyError, TypeError):
            return []


def _identity(file: Path) -> tuple[int, int] | Path:
    """The same for every name of a file, whatever links or letter case lead to it."""
    status = file.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else file.resolve()
