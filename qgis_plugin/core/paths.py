"""Files in a folder that may be someone else's, with links in it that lead anywhere."""

from __future__ import annotations

import contextlib
import os
import secrets
from pathlib import Path


def unused_path(wish: Path) -> Path:
    path, number = wish, 1
    while os.path.lexists(path):  # a link to nothing counts: writing to it would make its target
        number += 1
        path = wish.with_name(f"{wish.stem}-{number}{wish.suffix}")
    return path


def lies_in(path: Path, folder: Path) -> bool:
    """Whether it does so by its name, and still does once links and junctions are followed."""
    # By name first: merely looking at \\host\share makes Windows log in there.
    for settle in (os.path.abspath, os.path.realpath):
        inner, outer = (Path(settle(one)) for one in (path, folder))
        if outer != inner and outer not in inner.parents:
            return False
    return True


def can_write(folder: Path) -> bool:
    """Whether the folder takes files, or could be made. Only trying tells: `os.access` knows no rights on Windows."""
    nearest = next((one for one in (folder, *folder.parents) if os.path.lexists(one)), folder)
    probe = nearest / f".{secrets.token_hex(4)}.part"
    try:
        probe.open("x").close()
        probe.unlink()
    except OSError:
        return False
    return True


def replace_text(path: Path, text: str) -> None:
    """Write the whole file or nothing. A link of that name is replaced, not followed."""
    draft = path.with_name(f".{secrets.token_hex(4)}.part")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        error.filename, error.filename2 = str(path), None  # the draft means nothing to the user
        raise
