"""Nested tuples of arrays and shapes as plain arrays by name, and their checksums."""

import hashlib
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from noisemap.geometry.sources import SIDE, SOURCE
from noisemap.geometry.triangulation import TRIANGLE
from noisemap.kernels.directivity import PATTERN

Arrays = dict[str, np.ndarray]

_RECORDS = {"triangles": TRIANGLE, "records": SOURCE, "sides": SIDE, "patterns": PATTERN}


def digest(value: Any) -> str:
    found = hashlib.sha256()
    for name, array in sorted(packed(value, "").items()):
        for part in [array[field] for field in array.dtype.names] if array.dtype.names else [array]:
            found.update(f"{name}{part.shape}".encode() + part.tobytes())
    return found.hexdigest()


def _children(value: Any) -> dict[str, Any] | None:
    if isinstance(value, tuple):
        return dict(zip(getattr(value, "_fields", map(str, range(len(value)))), value, strict=True))
    return value if isinstance(value, dict) else None


def packed(value: Any, name: str) -> Arrays:
    if (children := _children(value)) is not None:
        return {key: one for own, child in children.items() for key, one in packed(child, f"{name}.{own}").items()}
    if value is None:
        return {}
    if (array := np.asarray(value)).dtype != object:
        return {name: array}
    blobs = [one or b"" for one in shapely.to_wkb(array)]
    return {name: np.frombuffer(b"".join(blobs), np.uint8), f"{name}.ends": np.cumsum([0, *map(len, blobs)])}


def unpacked(like: Any, name: str, arrays: Arrays) -> Any:
    """Return what was packed, in the form and the types of `like`: compiled code would take no other."""
    if (children := _children(like)) is not None:
        found = {own: unpacked(child, f"{name}.{own}", arrays) for own, child in children.items()}
        return found if isinstance(like, dict) else getattr(like, "_make", tuple)(found.values())
    array = arrays[name]
    if not isinstance(like, np.ndarray):
        return type(like)(array.item())
    if like.dtype == object:
        blob, ends = array.tobytes(), arrays[f"{name}.ends"].tolist()
        return shapely.from_wkb(np.array([blob[a:b] or None for a, b in pairwise(ends)], object))
    if len(array) and len(like) and array.shape[1:] != like.shape[1:]:
        raise ValueError(name)
    if array.dtype.names is None:
        return array.astype(like.dtype if like.dtype.names is None else float)
    records = np.zeros(len(array), _RECORDS[name.rpartition(".")[2]])
    for field in records.dtype.names or ():
        records[field] = array[field]
    return records
