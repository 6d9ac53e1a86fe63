"""What a VRT, GDAL's virtual data set, points to."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError  # nosec B405 (defusedxml parses)

from defusedxml import DefusedXmlException, ElementTree

from noisemap.disk.links import target_of
from noisemap.errors import InputError

_SOURCES = ("sourcefilename", "sourcedataset", "srcdatasource")
_WRAPPED = re.compile(r'(?:/vsi(?:zip|gzip|tar)/\{?|[A-Za-z]\w+:"?(?!//))(.+?)(?:["}].*)?', re.DOTALL)
_REMOTE = re.compile(r"(/vsi(zip|gzip)/)?(/vsi(curl|s3|gs|az|adls)|(https?|ftp)://|(PG|MSSQL|MYSQL|WFS|OAPIF):)", re.I)
_SELECT = re.compile(r"\s*select\b[^;]*;?\s*", re.IGNORECASE)
# A join to 'another file'.layer, and the functions that open files.
_REACHING = re.compile(
    r"""\b(?:join|from)\s*(['"])[^'"]*[./\\:][^'"]*\1\s*\.|['"][^'"]*[/\\][^'"]*['"]\s*\."""
    r"|ogr_\w*(?:load|geocode)|load_extension|(?:to|from)file|(?:ex|im)port\w*\s*\(",
    re.IGNORECASE,
)


def is_named_vrt(path: Path) -> bool:
    return path.suffix.lower() == ".vrt" and path.is_file()


def _parse(vrt: Path) -> Element:
    try:
        data = vrt.read_bytes()
        root: Element = ElementTree.fromstring(data.decode("utf-8-sig", errors="replace"))
    except (OSError, ParseError, DefusedXmlException) as error:
        raise InputError(f"{vrt.name}: cannot be read as a VRT ({error}). Build it again.") from None
    return root


def sources_of(vrt: Path) -> list[Path | str]:
    """Return the data sets that it names: as paths or, if they are not on a disk, as they stand there."""
    return _sources_under(_parse(vrt), vrt)


def united_layers(vrt: Path) -> Iterator[tuple[Path, str | None]]:
    """Return the files that a union is made of, each with its layer unless SQL chooses that."""
    for union in (one for one in _parse(vrt).iter() if one.tag.lower() == "ogrvrtunionlayer"):
        for member in (one for one in union.iter() if one.tag.lower() == "ogrvrtlayer"):
            values = next(_entries(member))[2]
            is_plain = "srcsql" not in values and not _WRAPPED.fullmatch(values.get("srcdatasource", ""))
            layer = values.get("srclayer", values.get("name")) if is_plain else None
            yield from ((one, layer) for one in _sources_under(member, vrt) if isinstance(one, Path))


def _sources_under(root: Element, vrt: Path) -> list[Path | str]:
    folder = (target_of(vrt) if vrt.is_symlink() else vrt).parent  # as GDAL takes it
    found: list[Path | str] = []
    for name, text, attributes in _entries(root):
        if name in _SOURCES:
            relative = attributes.get("relativetovrt", "0").lower() not in ("0", "no", "false", "off")
            found.append(source := _located(text, folder if relative else Path.cwd()))
            if isinstance(source, str) and not _REMOTE.match(source):
                raise InputError(f"{vrt.name}: its source {source[:80]} is no file. Correct it, or build it again.")
        elif _runs_commands(name, text, attributes):
            raise InputError(
                f"{vrt.name}: holds commands that can read or write other files: {text.strip()[:80]}\n"
                "Keep to one SELECT on its own source, or export the layer as a GeoPackage."
            )
    return list(dict.fromkeys(found))


def _entries(root: Element) -> Iterator[tuple[str, str, dict[str, str]]]:
    """GDAL ignores letter case, and takes an attribute for an element of that name."""
    for element in root.iter():
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        attributes |= {child.tag.lower(): child.text or "" for child in element if not len(child)}
        yield element.tag.rpartition("}")[2].lower(), element.text or "", attributes
        yield from ((name.lower(), value, {}) for name, value in element.attrib.items())


def _runs_commands(name: str, text: str, attributes: dict[str, str]) -> bool:
    if name == "srcsql":
        return not _SELECT.fullmatch(text) or bool(_REACHING.search(text))
    return name == "ooi" and any("statements" in value.lower() for value in attributes.values())


def _located(source: str, folder: Path) -> Path | str:
    """The file may stand in a longer name, such as CSV:a.txt, NETCDF:"a.nc":z or /vsizip/a.zip/b.tif."""
    source = source.lstrip()
    if os.path.lexists(folder / source):
        return folder / source
    if wrapped := _WRAPPED.fullmatch(source):
        inner = folder / wrapped[1]
        return next((one for one in (inner, *inner.parents) if os.path.isfile(one)), source)  # noqa: PTH113
    return source if re.match(r"/vsi|\w\w+:", source) or "<" in source else folder / source
