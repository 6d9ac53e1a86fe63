"""The levels in an upright plane, as a picture."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from noisemap.acoustics.periods import NIGHT_INDICATOR, main_indicator
from noisemap.outputs.classes import Classes
from noisemap.results import RATED_MAPS, Cut

_BUILDING, _GROUND = (150, 150, 150), "#6b5b45"


def draw_section(table: pd.DataFrame, cut: Cut, classes: Classes, words: Mapping[str, str] | None = None) -> Figure:
    """Draw the rating levels, or else the main indicator and the night's, to scale; each titled with its column."""
    names = [name for name in RATED_MAPS if name in table] or [main_indicator(table), NIGHT_INDICATOR]
    words, places = words or {}, table[["z", "distance"]].to_numpy(float)
    low, high = places.min(axis=0) - cut.spacing / 2, places.max(axis=0) + cut.spacing / 2
    cells = tuple(((places - low) / cut.spacing).astype(int).T)
    (ground, (height, length)) = np.array(cut.ground).T, high - low
    inches = len(names) * (np.clip(7.0 * height / length, 0.8, 3.5) + 0.85)
    figure = Figure(figsize=(9.0, inches), dpi=170, layout="constrained")
    for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
        colours = np.vstack([(255, 255, 255), classes.colours])[classes.classify(table[name].to_numpy(float))]
        colours[cut.solid] = _BUILDING
        image = np.full((cells[0].max() + 1, cells[1].max() + 1, 3), 255, np.uint8)
        image[cells] = colours
        axes.imshow(image, extent=(low[1], high[1], low[0], high[0]), origin="lower", interpolation="nearest")
        bottom = ground[1].min() - 0.05 * height
        axes.fill_between(ground[0], bottom, ground[1], color=_GROUND)
        axes.vlines(*np.reshape(cut.walls, (-1, 3)).T, color="black", linewidth=2)
        axes.set(
            title=name, ylim=(bottom, high[0]), xlim=(low[1], high[1]), ylabel=words.get("Altitude, m", "Altitude, m")
        )
    axes.set_xlabel(words.get("Distance, m", "Distance, m"))
    swatches = [Patch(color=one, label=name) for one, name in zip(classes.hex_colours, classes.names, strict=True)]
    figure.legend(handles=swatches[::-1], title="dB(A)", loc="outside right upper", frameon=False, fontsize=8)
    return figure
