"""The files that make up a data set, their checksums, and whether they are what their names say."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from noisemap.disk.disguises import START, refuse_disguise, refuse_pointer, start_of
from noisemap.disk.links import lies_in, link_warnings, target_of
from noisemap.errors import InputError
from noisemap.inputs.formats.archives import READ_ERRORS, files_under, unpacked
from noisemap.inputs.formats.raster import DRIVERS, listed_files
from noisemap.inputs.formats.vrt import is_named_vrt, sources_of
from noisemap.sheets import rows

VECTOR_SUFFIXES = (
    ".gpkg", ".geojson", ".json", ".shp", ".dxf", ".fgb", ".gml", ".xml", ".kml", ".sqlite", ".tab", ".mif", ".zip",
)  # fmt: skip
# UnfinishedRun runs are named after these, so further ones belong in _SIDECARS.
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".tab": (".dat", ".map", ".id"), ".mif": (".mid",),
               ".asc": (".prj",), ".tif": (".tfw",)}  # fmt: skip
_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld", ".tab")
_SIDECARS = _COMPANIONS | {
    ".tif": _WORLD_FILES,
    ".tiff": _WORLD_FILES,
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
    ".dbf": (".cpg",),
}
_BEARS_ON_VALUES = re.compile(rb"<(SRS|GeoTransform|NoDataValue|Scale|Offset|UnitType)\b")  # not just statistics
_MOST_HASHED = 2_000_000_000  # bytes behind one VRT, which may span a country


def require_file(path: Path, heading: str) -> None:
    if not os.path.exists(path):  # noqa: PTH110 (a name that is too long is no such file either)
        raise InputError(
            f"{path}: no such file{_other_spelling(path)}. Correct the path under {heading}; "
            "it is relative to the project file."
        )
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: is neither a file nor a folder. Correct the path under {heading}.")


def _other_spelling(path: Path) -> str:
    """Windows and macOS ignore letter case, and a Mac may store ä as two characters."""

    def plain(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    with suppress(OSError, ValueError):
        for one in path.parent.iterdir():
            if plain(one.name) == plain(path.name) and one.name != path.name:
                return f', but there is "{one.name}", in other letter case or with umlauts as a Mac stores them'
    return ""


def files_behind(path: Path) -> list[Path]:
    """Return the file with those that its format cannot do without, or all in a folder."""
    if path.is_dir():
        return files_under(path)
    suffixes = _COMPANIONS.get(path.suffix.lower(), ())
    companions = (path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix) for suffix in suffixes)
    return [path, *(file for file in companions if file.exists())]


def further_files(path: Path) -> list[Path | str]:
    """Return what else GDAL reads for it: unsaved edits, masks, and the sources of a VRT. Text is no local file."""
    found: dict[Path | str, None] = {}
    seen, waiting = {target_of(path)}, [path]
    while waiting:
        one = waiting.pop()
        parts = files_behind(one)
        found |= dict.fromkeys([*parts, *(() if one.is_dir() else _sidecars(one))])
        with suppress(InputError):  # reading will raise it
            for source in sources_of(one) if is_named_vrt(one) else ():
                found[source] = None
                if isinstance(source, Path) and os.path.lexists(source) and target_of(source) not in seen:
                    seen.add(target_of(source))
                    waiting.append(source)
    own = set(files_behind(path))
    return [one for one in found if one not in own and (isinstance(one, str) or os.path.isfile(one))]  # noqa: PTH113


def _sidecars(path: Path) -> Iterator[Path]:
    if not path.is_file():
        return
    suffix = path.suffix.lower()
    for ending in _SIDECARS.get(suffix, ()):
        yield from [one for one in map(path.with_suffix, (ending, ending.upper())) if one.exists()][:1]
    journal, mask, notes = (Path(f"{path}{ending}") for ending in ("-wal", ".msk", ".aux.xml"))
    if start_of(journal):  # QGIS keeps an empty one while it only looks
        yield journal
    if _BEARS_ON_VALUES.search(start_of(notes)):
        yield notes
    yield mask
    if suffix not in (*VECTOR_SUFFIXES, *rows.SUFFIXES, *DRIVERS, ".xyz", ".gz", ".las", ".laz"):
        with suppress(InputError):
            refuse_disguise(path)
            yield from (one for one in listed_files(path) if one != notes)


def require_honest(path: Path) -> None:
    """Refuse a data set that would have GDAL read or write what its name does not tell of. Call it before GDAL."""
    # In a folder, each reader picks its files by their names and fixes their format, but not that of a mask.
    masks = [one for one in files_behind(path) if one.suffix.lower() in (".msk", ".ovr")]
    for file in (one for one in (path, *masks, *further_files(path)) if isinstance(one, Path) and one.is_file()):
        with _reading(file):
            file.open("rb").close()
        for one in (file, Path(f"{file}.ovr")):
            refuse_disguise(one)
        if is_named_vrt(file):
            sources_of(file)
        elif file.suffix.lower() in (".zip", ".gz"):
            for member in unpacked(file):
                with suppress(*READ_ERRORS), member.open() as stream:
                    refuse_pointer(member.name, stream.read(START >> 4))


def reach_warnings(path: Path, folder: Path) -> list[str]:
    """Say what is read for a data set from outside the project's folder, other than by the path that names it."""
    base = folder if Path(os.path.normpath(path)).is_relative_to(os.path.normpath(folder)) else path.parent
    further = further_files(path)
    local = [one for one in further if isinstance(one, Path)]
    by_link = link_warnings([path, *files_behind(path)[not path.is_dir() :], *local], base)
    elsewhere = [
        one
        for one in further
        if isinstance(one, str) or not (lies_in(one, base) or lies_in(one, target_of(path).parent))
    ]
    if not elsewhere or by_link:
        return by_link
    more = f" and {len(elsewhere) - 1} more" if len(elsewhere) > 1 else ""
    return [f"{path.name}: points to data outside {base}, which is read: {shown(elsewhere[0])}{more}."]


def shown(source: Path | str) -> str:
    if isinstance(source, Path):
        return os.path.normpath(source)
    return re.sub(r"(?i)(?<=password=)\S+|(?<=:)[^/@:\s]+(?=@)", "…", source)[:300]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Close it in other programs.") from None


def file_checksum(path: Path) -> str:
    with _reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def further_checksums(further: Sequence[Path | str]) -> dict[str, str]:
    large = sum(one.stat().st_size for one in further if isinstance(one, Path)) > _MOST_HASHED

    def checksum(one: Path | str) -> str:
        if isinstance(one, str):
            return "none: not a local file"
        return (
            f"none: {one.stat().st_size} bytes, changed at {one.stat().st_mtime:.0f}" if large else file_checksum(one)
        )

    return {shown(one): checksum(one) for one in further}


def frame_checksum(data: Any) -> str:
    if not hasattr(data, "geometry"):
        return hashlib.sha256(data.to_csv(index=False).encode()).hexdigest()
    table = pd.DataFrame(data).drop(columns=data.geometry.name, errors="ignore").to_csv(index=False)
    digest = hashlib.sha256(f"{data.crs} {table}".encode())
    for shape in shapely.to_wkb(data.geometry.to_numpy()):
        digest.update(shape or b"-")
    return digest.hexdigest()
