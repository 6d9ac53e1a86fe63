"""pyogrio reads a path as an address, and so drops all before a "!" and after a ";". Such files go by a detour."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pyogrio.util import vsi_path

from noisemap.errors import InputError


def _is_mistaken(path: Path) -> bool:
    return vsi_path(path) not in (str(path), f"/vsizip/{path}")


def _refusal(path: Path) -> InputError:
    return InputError(f'{path}: GDAL cannot be given a path with "!" or ";" here. Rename the file or its folder.')


@contextmanager
def _copied(path: Path, files: Sequence[Path]) -> Iterator[Path]:
    plain = str.maketrans("!;", "__")
    with tempfile.TemporaryDirectory(prefix="noisemap-", ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch, path.name.translate(plain))
        if _is_mistaken(copy) or not all(file.is_relative_to(path.parent) for file in files):
            raise _refusal(path)
        for file in files:
            target = Path(scratch, str(file.relative_to(path.parent)).translate(plain))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
        yield copy


@contextmanager
def readable_name(path: Path, files: Sequence[Path] = ()) -> Iterator[Path]:
    """Give a name under which pyogrio finds the data set, which is made of `files` if that is more than one."""
    path = path.absolute()
    # SQLite would fold a journal into the input, or pass over its edits where it may not write.
    if not _is_mistaken(path) and Path(f"{path}-wal") not in [file.absolute() for file in files]:
        yield path
    elif path.suffix.lower() == ".vrt":  # a copy would not find its sources
        raise _refusal(path)
    else:
        with _copied(path, [file.absolute() for file in files] or [path]) as copy:
            yield copy


@contextmanager
def writable_name(path: Path) -> Iterator[Path]:
    """Give a name under which pyogrio can make the file, or add to it."""
    path = path.absolute()
    if not _is_mistaken(path):
        yield path
    else:
        with _copied(path, [path] if path.exists() else []) as copy:
            yield copy
            shutil.copyfile(copy, path)
