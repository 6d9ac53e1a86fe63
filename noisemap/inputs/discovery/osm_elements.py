"""The ways and multipolygons of an OpenStreetMap file, in whatever order it has them."""

import mmap
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely

from noisemap.errors import InputError

MOST_ELEMENTS = 3_000_000
Tags = dict[str, str]


class OsmElement(NamedTuple):
    name: str  # as in openstreetmap.org/way/1
    tags: Tags
    lines: list[np.ndarray]  # longitude and latitude; NaN where the file lacks a node
    is_relation: bool

    @property
    def is_whole(self) -> bool:
        return bool(self.lines) and all(len(line) > 1 and np.isfinite(line).all() for line in self.lines)

    def as_line(self) -> Any:
        """Return the stretches whose nodes are known, or None."""
        line = self.lines[0]
        runs = [run[np.isfinite(run[:, 0])] for run in np.split(line, np.flatnonzero(np.isnan(line[:, 0])))]
        runs = [run for run in runs if len(run) > 1]
        return shapely.MultiLineString(runs) if runs else None

    def as_area(self) -> Any:
        """Return None unless its rings are closed."""
        if not self.is_whole:
            return None
        if self.is_relation:
            area = shapely.build_area(shapely.node(shapely.MultiLineString(self.lines)))
            return None if area.is_empty else area
        ring = self.lines[0]
        return shapely.Polygon(ring) if len(ring) > 3 and (ring[0] == ring[-1]).all() else None


def _source(path: Path) -> Any:
    name = str(path.absolute())  # osmium fetches a name that looks like a URL; an absolute path never does
    if name.isascii() or not path.is_file():
        return name
    # On Windows it opens files by the system's code page, which may lack the letters.
    form = re.search(r"(osm|pbf|o5m|opl|xml)(\.(gz|bz2))?$", name.lower())
    with path.open("rb") as file:
        return osmium.io.FileBuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), form[0] if form else "")


def _stream(path: Path, entity: Any, only: Any = None) -> Iterator[Any]:
    try:
        processor = osmium.FileProcessor(_source(path), entity)
        yield from processor if only is None else processor.with_filter(only)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path.name}: cannot be read as OpenStreetMap data ({error}).\nGive a file that ends in .osm.pbf or .osm."
        ) from None


def read_elements(path: Path, keys: tuple[str, ...], is_wanted: Callable[[Tags], bool]) -> list[OsmElement]:
    """Return the elements that have one of the `keys` and are wanted. Only their nodes are kept in memory."""
    relations = [
        (f"relation/{one.id}", tags, [member.ref for member in one.members if member.type == "w"])
        for one in _stream(path, osmium.osm.RELATION, osmium.filter.KeyFilter(*keys))
        if (tags := dict(one.tags)).get("type") == "multipolygon" and is_wanted(tags)
    ]
    members = {way for _, _, ways in relations for way in ways}
    nodes: dict[int, np.ndarray] = {}
    tagged: dict[int, Tags] = {}
    for way in _stream(path, osmium.osm.WAY):
        if any(key in way.tags for key in keys) and is_wanted(tags := dict(way.tags)):
            tagged[way.id] = tags
        if way.id in tagged or way.id in members:
            nodes[way.id] = np.array([node.ref for node in way.nodes], np.int64)
        if len(nodes) > MOST_ELEMENTS:
            raise InputError(
                f"{path.name}: holds more than the {MOST_ELEMENTS:,} ways allowed. Cut out your town first, as with "
                "`osmium extract`."
            )
    needed = np.unique(np.concatenate([np.empty(0, np.int64), *nodes.values()]))
    places = np.full((len(needed), 2), np.nan)
    # An editor gives new nodes negative ids, which the filter cannot hold.
    only = osmium.filter.IdFilter(needed.tolist()) if len(needed) and 0 < needed[0] <= needed[-1] < 2**36 else None
    for node in _stream(path, osmium.osm.NODE, only):
        k = needed.searchsorted(node.id)
        if k < len(needed) and needed[k] == node.id and node.location.valid():
            places[k] = node.lon, node.lat

    def line(way: int) -> np.ndarray:
        return places[needed.searchsorted(nodes[way])] if way in nodes else np.empty((0, 2))

    elements = [OsmElement(f"way/{way}", tags, [line(way)], False) for way, tags in sorted(tagged.items())]
    return elements + [OsmElement(name, tags, [line(way) for way in ways], True) for name, tags, ways in relations]


def deleted_elements(path: Path) -> set[str]:
    """Return the names of those that JOSM keeps in a saved file after they were deleted. osmium does not tell."""
    if path.suffix.lower() not in (".osm", ".xml") or path.stat().st_size == 0:
        return set()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        tags = re.findall(rb"<(way|relation)\s([^<>]{0,500}?(?:action=.delete|visible=.false)[^<>]{0,500})>", text)
    numbers = ((kind, re.search(rb"\bid=.(-?\d+)", rest)) for kind, rest in tags)
    return {f"{kind.decode()}/{number[1].decode()}" for kind, number in numbers if number}


def stated_bounds(path: Path) -> tuple[float, ...] | None:
    """Return the west, south, east and north of the box that the file was cut to, if it says."""
    with osmium.io.Reader(_source(path), osmium.osm.NOTHING) as reader:
        box = reader.header().box()
    if not box.valid() or box.size() <= 0:
        return None
    return box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat
