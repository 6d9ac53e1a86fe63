"""Noticing where a symbolic link, or a junction on Windows, leads."""

import os
from pathlib import Path


def target_of(path: Path) -> Path:
    """Unlike `Path.resolve`, this accepts a loop of links."""
    return Path(os.path.realpath(path))


def lies_in(path: Path, folder: Path) -> bool:
    """Whether the path ends in the folder, with all links followed."""
    return target_of(path).is_relative_to(target_of(folder))


def is_link(path: Path) -> bool:
    return path.is_symlink() or target_of(path).parent != target_of(path.parent)


def leads_out(path: Path, folder: Path) -> bool:
    """Whether the path reads as if it were in the folder, but is not."""
    as_written, base = (Path(os.path.normpath(one.absolute())) for one in (path, folder))
    return as_written.is_relative_to(base) and not lies_in(path, folder)


def link_warnings(paths: list[Path], folder: Path) -> list[str]:
    """Return a message for the paths that a link takes out of the folder, if there are any."""
    outside = [path for path in paths if leads_out(path, folder)]
    if not outside:
        return []
    more = f" (and so do {len(outside) - 1} more files)" if len(outside) > 1 else ""
    return [
        f"{outside[0]}: a link leads from there to {target_of(outside[0])}, outside {folder}{more}. "
        "It is followed. If the folder is someone else's, see that this is meant."
    ]
