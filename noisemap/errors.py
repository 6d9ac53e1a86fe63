"""What noisemap raises and warns of."""

from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The project or its data cannot be used as it is. The message says where, what and what to do."""

    # For front ends that can point at features: the table's name, and the features' positions in the layer from 0.
    _features: tuple[tuple[str, list[int]], ...] = ()


class InputWarning(UserWarning):
    """Something was assumed, repaired or left out. `run.json` lists the same messages."""


def present(value: T | None) -> T:
    """Return a value that the caller knows to be there. Unlike `assert`, this also holds under `python -O`."""
    if value is None:
        raise RuntimeError("A value is missing that an earlier step should have given.")
    return value
