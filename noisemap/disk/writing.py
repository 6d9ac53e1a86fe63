"""Finding out before the long work whether files can be written, and writing one whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from noisemap.errors import InputError

_MAX_PATH = 260  # characters on Windows, unless long paths are switched on
_PAUSES = (0.1, 0.3, 0.6, 1.0)  # s; virus scanners and sync clients hold a new file for a moment
IN_USE = "is open in another program, or protected. Close it in QGIS or Excel"


class WriteFailure(OSError):
    """One whose message says what to do."""

    def __str__(self) -> str:
        return str(self.strerror)


def unused_name(prefix: str) -> str:
    """`tempfile` will not do: on Windows it retries a refusal 2³¹ times, and makes folders for their owner alone."""
    return prefix + secrets.token_hex(4)


def require_writable(folder: Path, longest_name: int = 0) -> None:
    """Try a file with a name that long, and leave nothing behind. A folder that is yet to be made is tried apart."""
    whole = Path(os.path.normpath(folder.absolute())) if not os.path.lexists(folder) else folder.absolute()
    nearest = next((one for one in (whole, *whole.parents) if os.path.lexists(one)), whole)
    first = nearest / unused_name(".noisemap-")
    probe = first if nearest == whole else first / whole.relative_to(nearest) / "0"
    probe = probe.with_name(probe.name + "0" * (len(str(whole)) + 1 + longest_name - len(str(probe))))
    try:
        if nearest != whole:
            first.mkdir()
            probe.parent.mkdir(parents=True)
        probe.open("x").close()
        probe.unlink()
    except OSError as error:
        if sys.platform == "win32" and len(str(probe)) >= _MAX_PATH:
            raise InputError(
                f"{folder}: the path is too long for Windows, which allows {_MAX_PATH} characters with the files' "
                "names. Choose a shorter --out."
            ) from None
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from None
    finally:
        shutil.rmtree(first, ignore_errors=True)


def require_closed(file: Path) -> None:
    """Windows renames no file that is open, not even to its own name. Other systems can replace it."""
    try:
        if sys.platform == "win32" and file.is_file():
            move(file, file)
    except WriteFailure:
        raise InputError(f"{file}: {IN_USE}, or choose another --out.") from None


def move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    held = target if target.exists() else source
    raise WriteFailure(errno.EACCES, f"{held}: {IN_USE}, then run the same command again")


def remove_file(file: Path) -> None:
    """Windows keeps a file that is marked as read-only, unless the mark is taken off."""
    with suppress(OSError):
        if sys.platform == "win32" and not file.is_symlink():
            file.chmod(stat.S_IWRITE)
        file.unlink()


@contextmanager
def explaining_a_full_disk(folder: Any) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) or folder is None:
            raise
        message = f"{folder}: the disk is full. Make room, then run the same command again"
        raise WriteFailure(error.errno, message) from None


@contextmanager
def replacing(file: Path) -> Iterator[IO[bytes]]:
    """Give a stream whose content takes the file's place once complete. A link there is replaced, not followed."""
    part = file.with_name(unused_name(".part-"))
    try:
        with part.open("xb") as stream:
            yield stream
        move(part, file)
    finally:
        part.unlink(missing_ok=True)


def replace_text(file: Path, text: str) -> None:
    with explaining_a_full_disk(file.parent), replacing(file) as stream:
        stream.write(text.replace("\n", os.linesep).encode("utf-8", errors="replace"))


def refuse_to_replace(file: Path, replace: bool) -> None:
    if file.exists() and not replace:
        raise InputError(f"{file}: exists, and may hold your changes. Move it away, or add --replace.")
