"""What can go wrong, in a form for the message bar."""

from __future__ import annotations


class Failure(Exception):
    """A short line for the user, and details behind a button."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details
        self.features: dict[str, list[int]] = {}  # the offending ones: by table, then by layer id once they are known


class Cancelled(Exception):
    """The user stopped the work."""
