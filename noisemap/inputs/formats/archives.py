"""The files in a folder or an archive, read where they are."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast

from noisemap.errors import InputError

MOST_MEMBERS = 20_000
MOST_PACKED = 200  # times smaller than unpacked, for more than _HARMLESS bytes; real data stays far below
_HARMLESS = 200_000_000
READ_ERRORS = (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError)


class Member(NamedTuple):
    path: Path
    inner: str | None  # its name within a zip archive
    size: int  # bytes, unpacked

    @property
    def name(self) -> str:
        return self.path.name + (f"/{self.inner}" if self.inner else "")

    @property
    def _is_gzip(self) -> bool:
        return self.path.suffix.lower() == ".gz"

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.inner or (self.path.stem if self._is_gzip else self.path.name)).suffix.lower()

    @property
    def for_gdal(self) -> str:
        if self.inner:
            plain = "{" in str(self.path) or "}" in str(self.path)  # GDAL then finds the archive by its ending
            return f"/vsizip/{self.path}/{self.inner}" if plain else f"/vsizip/{{{self.path}}}/{self.inner}"
        return f"/vsigzip/{self.path}" if self._is_gzip else str(self.path)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self.inner:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.inner) as file:
                yield file
        else:
            with gzip.open(self.path) if self._is_gzip else self.path.open("rb") as stream:
                yield cast(IO[bytes], stream)


def _is_hidden(parts: tuple[str, ...]) -> bool:
    return any(part.startswith((".", "~$")) or part == "__MACOSX" for part in parts)


def files_under(folder: Path) -> list[Path]:
    return sorted(one for one in folder.rglob("*") if one.is_file() and not _is_hidden(one.relative_to(folder).parts))


def members_of(path: Path, suffixes: tuple[str, ...]) -> list[Member]:
    """Return the files with these suffixes, in the order of their names."""
    found: list[Member] = []
    for file in files_under(path) if path.is_dir() else [path]:
        members = [member for member in unpacked(file) if member.suffix in (*suffixes, ".zip")]
        size = sum(member.size for member in members)
        if size > max(_HARMLESS, MOST_PACKED * file.stat().st_size):
            raise InputError(
                f"{file.name}: unpacks to {size / 1e6:,.0f} MB, more than {MOST_PACKED} times its size. "
                "If that is right, unpack it yourself."
            )
        if nested := [member for member in members if member.suffix == ".zip"]:
            raise InputError(f"{nested[0].name}: is an archive within an archive. Unpack the outer one.")
        found += members
        if len(found) > MOST_MEMBERS:
            raise InputError(f"{path.name}: holds more than the {MOST_MEMBERS:,} files allowed. Keep those you need.")
    return found


def unpacked(file: Path) -> list[Member]:
    try:
        if file.suffix.lower() == ".zip":
            with zipfile.ZipFile(file) as archive:
                entries = [one for one in archive.infolist() if not _is_hidden(PurePosixPath(one.filename).parts)]
            return sorted(Member(file, one.filename, one.file_size) for one in entries if not one.is_dir())
        if file.suffix.lower() == ".gz":  # it states its size modulo 4 GB, so it is counted
            size, limit = 0, max(_HARMLESS, MOST_PACKED * file.stat().st_size)
            with gzip.open(file) as stream:
                while size <= limit and (chunk := stream.read(1 << 24)):
                    size += len(chunk)
            return [Member(file, None, size)]
        return [Member(file, None, file.stat().st_size)]
    except (*READ_ERRORS, ValueError) as error:
        raise InputError(f"{file.name}: is damaged or cannot be opened ({error}). Download it again.") from None
