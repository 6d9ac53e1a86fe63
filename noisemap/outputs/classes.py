"""The classes of level on a map: their limits, names and colours."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from noisemap.acoustics.levels import class_edges
from noisemap.errors import InputError

LOWEST, HIGHEST = 35.0, 80.0  # dB(A); the limits between these are multiples of the step

# The hues of DIN 18005-2:1991 from "up to 35" to "over 80", in the RGB values of NoiseModelling's documentation.
_DIN_18005 = np.array([
    (183, 206, 142), (29, 132, 53), (14, 76, 60), (236, 215, 33), (159, 111, 44), (239, 121, 38),
    (199, 25, 50), (141, 26, 39), (136, 73, 123), (24, 85, 140), (19, 67, 103),
])  # fmt: skip
SCHEMES = ("din18005", "colour-blind")


@dataclass(frozen=True)
class Classes:
    limits: np.ndarray  # as named, between the classes; the first and the last class are open
    whole: bool  # levels are rounded to whole decibels first
    colours: np.ndarray  # RGB, 0 to 255, by class

    @property
    def edges(self) -> np.ndarray:
        """The unrounded levels at which the classes change."""
        return class_edges(self.limits, self.whole)

    @property
    def names(self) -> list[str]:
        if self.whole:
            limits = np.ceil(self.limits)
            inner = [f"{low:g}–{high - 1:g}" if high - low > 1 else f"{low:g}" for low, high in pairwise(limits)]
        else:
            limits = self.limits
            inner = [f"{low:g}–{high:g}" for low, high in pairwise(limits)]
        return [f"< {limits[0]:g}", *inner, f"≥ {limits[-1]:g}"]

    @property
    def hex_colours(self) -> list[str]:
        return ["#{:02x}{:02x}{:02x}".format(*colour) for colour in self.colours]

    def legend(self) -> list[dict[str, Any]]:
        """Return the classes, for programs that show the results."""
        rows = zip([*self.edges.tolist(), None], self.names, self.hex_colours, strict=True)
        return [{"below": edge, "name": name, "colour": colour} for edge, name, colour in rows]

    def classify(self, levels: np.ndarray) -> np.ndarray:
        """Return each level's class, counted from 1; 0 where there is no level. A class includes its lower limit."""
        return np.where(np.isnan(levels), 0, np.digitize(levels, self.edges) + 1).astype(np.uint8)


def make_classes(step: float, limits: list[float] | None, whole: bool, colours: Any) -> Classes:
    steps = np.arange(math.ceil(LOWEST / step), max(math.floor(HIGHEST / step), math.ceil(LOWEST / step)) + 1) * step
    values = np.array(limits, float) if limits else steps.round(6)
    if whole and (np.diff(np.ceil(values)) == 0).any():
        raise InputError('[isophones]: classes narrower than 1 dB cannot hold rounded levels. Set rounding = "none".')
    return Classes(values, whole, _colours(colours, values))


def _colours(choice: Any, limits: np.ndarray) -> np.ndarray:
    import matplotlib  # noqa: PLC0415 (slow to import, and needed only with a grid)
    import matplotlib.colors  # noqa: PLC0415

    count = len(limits) + 1
    if choice == "colour-blind":
        return np.asarray(matplotlib.colormaps["magma_r"](np.linspace(0.0, 0.85, count), bytes=True)[:, :3], int)
    if choice == "din18005":
        # Each class takes the hue of its own levels, blended where it lies between two of the standard's classes.
        middles = np.r_[limits[0] - 2.5, (limits[1:] + limits[:-1]) / 2, limits[-1] + 2.5]
        standard = LOWEST - 2.5 + 5.0 * np.arange(len(_DIN_18005))
        return np.column_stack([np.interp(middles, standard, channel) for channel in _DIN_18005.T]).round().astype(int)
    if not isinstance(choice, list | tuple) or len(choice) != count:
        raise InputError(
            f'[isophones] colours: give {" or ".join(SCHEMES)}, or a list of {count} colours such as "#a0babf": '
            f"one below the first of the {len(limits)} limits and one above each."
        )
    try:
        rgb = [matplotlib.colors.to_rgb(one if isinstance(one, str) else tuple(np.array(one) / 255)) for one in choice]
    except (ValueError, TypeError) as error:
        raise InputError(f'[isophones] colours: {error}. Write a colour as "#a0babf" or [160, 186, 191].') from None
    return (np.array(rgb) * 255).round().astype(int)
