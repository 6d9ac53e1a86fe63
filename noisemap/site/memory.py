"""Keeping what is slow to build, in a process that computes much the same site again and again."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from noisemap.site.packing import digest

_MOST = 6  # of each name
_MEMORIES: list[dict[str, dict[str, Any]]] = []  # by name and checksum, the newest last

T = TypeVar("T")


@contextmanager
def remembering() -> Iterator[None]:
    _MEMORIES.append(defaultdict(dict))
    try:
        yield
    finally:
        _MEMORIES.pop()


def remembered(name: str, inputs: Any, build: Callable[[], T]) -> T:
    """inputs : tuples and dictionaries of all the arrays that the result depends on"""
    if not _MEMORIES:
        return build()
    kept, key = _MEMORIES[-1][name], digest(inputs)
    found: T = kept.pop(key, None) or build()
    kept[key] = found
    for oldest in list(kept)[:-_MOST]:
        kept.pop(oldest, None)
    return found
