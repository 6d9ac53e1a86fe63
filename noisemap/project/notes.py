"""Collecting all that is wrong, doubtful or repaired in a project's data, so that the user hears of it at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from noisemap.errors import InputError

T = TypeVar("T")


class Finding(NamedTuple):
    """One message, with the features that it is about."""

    severity: str  # error, warning or repair
    heading: str
    origin: str
    what: str
    ids: Sequence[Any]
    shapes: Any
    unplaced: Any = None  # the layer, if the shapes are still in its own coordinate system and not in the frame


@dataclass
class Notes:
    warnings: list[str] = field(default_factory=list)  # assumptions and doubts
    repairs: list[str] = field(default_factory=list)  # changes made to the data as read
    errors: list[InputError] = field(default_factory=list)  # that `settle` raises
    findings: list[Finding] = field(default_factory=list)
    assumed: dict[str, dict[str, int]] = field(default_factory=dict)  # how many values, by layer and field
    layers: list[Any] = field(default_factory=list)  # that are yet to be accounted for
    account: list[dict[str, Any]] = field(default_factory=list)  # of each layer's features and columns
    credits: list[str] = field(default_factory=list)  # that maps made from the data must carry
    frame: Any = None  # that the findings' shapes are in, once it is known
    designing: bool = False  # barriers that have a max_height need no height
    patient: bool = False  # an error in some features does not end the step that found it
    failed: bool = False  # a step has ended with an error

    def attempt(self, step: Callable[..., T], subject: Any, *arguments: Any) -> T | None:
        """Return what the step gives; None if it fails, or if there is no subject."""
        self.patient = True
        try:
            return None if subject is None else step(subject, *arguments)
        except InputError as error:
            self.errors.append(error)
            self.failed = True
        except Exception:
            if not self.errors:
                raise
            self.failed = True  # it has gone on with values that were refused
        finally:
            self.patient = False
        return None

    def settle(self) -> None:
        if self.errors:
            together = InputError("\n\n".join(dict.fromkeys(map(str, self.errors))))
            together._features = tuple(features for error in self.errors for features in error._features)
            raise together
