"""The insertion loss of a ceiling as polar plots."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from noisemap.acoustics.frequencies import OCTAVES

_MOST_PLOTS, _COLUMNS = 6, 3
_RIM = 40.0  # dB; more is not met in the field, as the model ignores diffraction


def draw_losses(table: pd.DataFrame, path: Path) -> None:
    muzzles = list(table.groupby(["ceiling", "source"], sort=False))
    drawn = muzzles[:_MOST_PLOTS]
    rows, columns = -(-len(drawn) // _COLUMNS), min(len(drawn), _COLUMNS)
    figure = Figure(figsize=(5.0 * columns + 1.6, 5.2 * rows + 0.6), dpi=150, layout="constrained")
    colours = dict(
        zip(map(str, OCTAVES), matplotlib.colormaps["viridis"](np.linspace(0, 0.95, len(OCTAVES))), strict=True)
    )
    for k, ((ceiling, source), own) in enumerate(drawn, 1):
        axes: Any = figure.add_subplot(rows, columns, k, projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
        for band, curve in own[own["band"].isin([*colours, "A"])].groupby("band", sort=False):
            azimuth, loss = (np.r_[curve[name], curve[name].iloc[0]] for name in ("azimuth", "insertion_loss"))
            style = (
                {"color": "#c2185b", "linewidth": 2.5} if band == "A" else {"color": colours[band], "linewidth": 1.1}
            )
            axes.plot(np.radians(azimuth), loss, label="A-weighted" if band == "A" else f"{band} Hz", **style)
        lowest = min(10.0 * np.floor(own["insertion_loss"].min() / 10.0), -10.0)
        axes.set(ylim=(lowest, _RIM), yticks=np.arange(lowest + 10, _RIM + 1, 10))
        axes.set_rlabel_position(112)
        axes.set_title(f"{source} under {ceiling}", parse_math=False, size=11)
    more = f" (the first {len(drawn)} of {len(muzzles)} sources)" if len(muzzles) > len(drawn) else ""
    figure.suptitle(f"Insertion loss in dB, by azimuth from the line of fire{more}")
    figure.supxlabel(f"Losses above {_RIM:g} dB are not drawn. Below 0 dB, the grid turns more sound this way.", size=8)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path)
