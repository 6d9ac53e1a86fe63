"""The unfolded profiles of a receiver's loudest paths, with their mean ground lines and rays."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from noisemap.results import Profile, ProfileRay

_CONDITIONS = {"H": ("homogeneous", "#0057b8"), "F": ("favourable", "#d7191c"), "": ("straight", "#0057b8")}
_GROUND = LinearSegmentedColormap.from_list("g", ["#555555", "#3faf3f"])


def draw_profiles(receiver: str, profiles: list[Profile], path: Path) -> None:
    figure = Figure(figsize=(10, 1.2 + 2.5 * max(len(profiles), 1)), dpi=150, layout="constrained")
    title = "the loudest paths by day" if profiles else "no path reaches it"
    figure.suptitle(f"Receiver {receiver}: {title}", parse_math=False)
    entries: dict[str, Any] = {}
    for k, profile in enumerate(profiles, 1):
        axes = figure.add_subplot(len(profiles), 1, k)
        _draw_surface(axes, profile)
        for ray in profile.rays:
            _draw_ray(axes, ray)
        for mark, knot, side in (("S", 0, -8), ("R", -1, 8)):
            place = profile.rays[0].knots[knot]
            axes.plot(*place, "o", color="black", markersize=5, zorder=5)
            axes.annotate(mark, place, (side, 4), textcoords="offset points", ha="center", weight="bold")
        level = "silent by day" if np.isnan(profile.level) else f"{profile.level:.1f} dB(A)"
        axes.set_title(
            f"Path {k}: {profile.path}, from {profile.source}, {level}", loc="left", size=10, parse_math=False
        )
        axes.set(ylabel="altitude, m", xlabel="distance along the unfolded path, m" if k == len(profiles) else "")
        entries |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    if entries:
        below: Any = "outside lower center"
        figure.legend(entries.values(), list(entries), loc=below, ncols=3, fontsize=8, frameon=False)
    figure.savefig(path)


def _draw_surface(axes: Axes, profile: Profile) -> None:
    x, z = profile.outline.T
    ground = profile.ground
    top = max(z.max(), *profile.bodies[:, :, 1].ravel(), *(_arcs(ray)[:, 1].max() for ray in profile.rays))
    margin = 0.15 * max(top - ground.min(), 2.0)
    axes.fill_between(x, ground.min() - margin, ground, color="#eee6d6", linewidth=0)
    standing = z if profile.standing is None else profile.standing
    axes.fill_between(x, ground, standing, color="#c8c8c8", linewidth=0)
    for body in profile.bodies:
        axes.fill(
            *body.T, facecolor="#d9b38c", edgecolor="#8c5a28", linewidth=1.5, zorder=3, label="deck, or open beneath"
        )
    pieces = list(np.stack([profile.outline[:-1], profile.outline[1:]], axis=1))
    laid_in = ((standing != z)[:-1] | (standing != z)[1:]) & (np.diff(x) < 0.01)  # the method's wall, not a real one
    widths = np.where(laid_in, 0.4, 2.0)
    axes.add_collection(
        LineCollection(pieces, array=profile.g[:-1], cmap=_GROUND, norm=Normalize(0, 1), linewidth=widths)
    )
    axes.plot([], [], color=_GROUND(1.0), linewidth=2, label="surface: grey G = 0 to green G = 1")
    for turn in profile.turns:
        axes.axvline(turn, color="#777777", linestyle=":", linewidth=1, label="reflection or corner")
    axes.set_ylim(ground.min() - margin, top + margin)


def _arcs(ray: ProfileRay) -> np.ndarray:
    points = []
    for start, end in pairwise(ray.knots):
        share = np.linspace(0.0, 1.0, 25)[:, None]
        dx, dz = end - start
        bulge = 0.5 * ray.curvature * np.hypot(dx, dz) * share * (1 - share)  # a parabola, to the eye an arc
        points.append(start + share * [dx, dz] + bulge * [-dz, dx])
    return np.vstack(points)


def _draw_ray(axes: Axes, ray: ProfileRay) -> None:
    name, colour = _CONDITIONS[ray.condition]
    axes.plot(*_arcs(ray).T, color=colour, linewidth=1.2, label=f"ray, {name}")
    axes.plot(*ray.knots[1:-1].T, "o", color=colour, markersize=3)
    dashes = (4, (4, 4)) if ray.condition == "F" else (0, (4, 4))
    for line in ray.ground_lines:
        axes.plot(*line.T, color=colour, linewidth=0.9, linestyle=dashes, label=f"mean ground line, {name}")
