"""What can go wrong, in a form for the message bar."""

from __future__ import annotations

import errno

from ..i18n import tr

_IN_USE = (32, 33)  # Windows' sharing and lock violations


class Failure(Exception):
    """A short line for the user, and details behind a button."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details
        self.features: dict[str, list[int]] = {}  # the offending ones: by table, then by layer id once they are known


class Cancelled(Exception):
    """The user stopped the work."""


def failure_of(error: Exception, details: str = "") -> Failure:
    """Return what to tell the user of an error that was not foreseen."""
    if isinstance(error, OSError) and error.filename:
        file = error.filename
        if getattr(error, "winerror", None) in _IN_USE:
            return Failure(tr("{file} is open elsewhere. Close it in QGIS or Excel, then try again.", file=file))
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):  # Windows says so of an open file too
            return Failure(
                tr("No access to {file}. Close it if it is open elsewhere, or choose another folder.", file=file)
            )
    return Failure(tr("The work failed: {cause}", cause=error), details)
