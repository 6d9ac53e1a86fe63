"""Everything that the compiled code reads: the scene, the receivers and how finely to work."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.bodies import Bodies
from noisemap.geometry.box_tree import BoxTree
from noisemap.geometry.jit import record
from noisemap.geometry.mesh import Blocks, Mesh
from noisemap.kernels.directivity import Directivity

OFF_FACADE = 0.1  # m between a facade and its receivers: Annex II to Directive 2002/49/EC, 2.8
NEAREST = 0.1  # m; a receiver nearer to a source counts as this far away

RECEIVER = record(
    x="f8",
    y="f8",
    z="f8",
    height="f8",
    triangle="i4",
    ceiling="i4",  # that it is under, or -1
    nx="f8",  # the way that the facade behind it faces; 0 if it has none
    ny="f8",
    standoff="f8",  # from that facade
    surcharge=("f8", PERIOD_COUNT),  # a factor by period
)
# All that lies within `radius` of a straight line: a line source itself, or a circle round an area.
# `length` is 0 for what must never be left to a sample: areas, and lines with a table of directivity.
EXTENT = record(x="f8", y="f8", dx="f8", dy="f8", radius="f8", length="f8", loudness=("f8", PERIOD_COUNT), source="i8")
# A wall that reflects, by its middle; small, as every receiver goes through all of them.
MIRROR = record(x="f8", y="f8", ux="f8", uy="f8", length="f8", wall="i8")


class SiteGeometry(NamedTuple):
    mesh: Mesh
    blocks: Blocks
    bodies: Bodies
    mirrors: np.ndarray  # MIRROR, in the order of the walls
    reflectors: BoxTree  # of the same walls
    walls: BoxTree  # of all
    panels: np.ndarray  # PANEL
    panel_sides: np.ndarray  # SIDE
    reflectance: np.ndarray  # 1 - α by band, of both faces of each obstacle and then of each panel
    absorbing_bases: np.ndarray  # how high that of each obstacle is [m]; NaN for a building


class Emitters(NamedTuple):
    sources: np.ndarray  # SOURCE
    sides: np.ndarray  # SIDE
    points: BoxTree
    extents: np.ndarray  # EXTENT, of the lines and areas
    power: np.ndarray  # [pW, per m or per m²] by row, period and band
    loudness: np.ndarray  # the same, A-weighted and summed over the bands
    weighting: np.ndarray  # the A-weighting, as a factor by band
    directivity: Directivity


class Search(NamedTuple):
    reach: float  # m in plan, to a source or its image
    order: int  # of reflection
    heading: float  # rad; a direction that turns with the scene
    budget: float  # the estimated relative error at which refining stops
    lines: float  # about how many distant lines are kept; infinite: all
    walls: float  # likewise of the walls, for a single reflection
    beams: float  # about how many of the last order are looked into; infinite: all
    samples: float  # about how many a receiver starts with; infinite: no two pieces share one
    span: float  # the longest first piece that matters, as a share of its distance
    gap: float  # the narrowest gap between walls that is looked for, as a bearing
    apart: bool  # no path stands for more than one feature, so that each one's share is known
    guessing: bool  # no path is traced: the result is the guess that steers them
    hatching: float  # the widest slice of an area, as a share of its distance and of the area


def search_for(target_error: float, reach: float, order: int, heading: float, apart: bool, finer: float) -> Search:
    """Turn `target_error` [dB] into the settings of every shortcut; `finer` multiplies all resolutions.

    The constants are calibrated with benchmarks/accuracy.py.
    """
    error = max(target_error, 0.02) / finer

    def denser(exponent: float) -> float:
        """Above 1 dB so few samples are left that they must not fall off as fast."""
        return float(error ** -(exponent if error < 1.0 else 0.7))

    # Each further reflection spreads the sound over many more paths, of which a few are far louder than guessed.
    spread = max(order, 1)
    return Search(
        reach=reach + 1e-3,  # a source at exactly that distance counts
        order=order,
        heading=heading,
        budget=0.09 * error**0.8 if target_error > 0 else 0.1 * error,
        lines=600.0 * denser(1.4) if target_error > 0 and not apart else np.inf,
        walls=900.0 * denser(1.4),
        beams=400.0 * spread**2 * denser(1.55) if target_error > 0 and not apart else np.inf,
        samples=550.0 * spread**1.6 * denser(1.26) if target_error > 0 else np.inf,
        span=min(0.45 * error**0.5, 0.4),
        gap=min(3e-3 * error, 4e-3),
        apart=apart,
        guessing=False,
        hatching=min(0.25 * error**0.5, 0.25),
    )


def guessing(search: Search) -> Search:
    """Return the settings for a quick guess of the direct sound from lines and areas."""
    return search._replace(order=0, lines=search.lines / 4.0, guessing=True)
