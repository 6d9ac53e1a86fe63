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
ALL_PATHS, TOUCHING, CLEAR = 0, 1, 2
NEAREST = 0.1  # m; a receiver nearer to a source counts as this far away

RECEIVER = record(
    x="f8",
    y="f8",
    z="f8",
    height="f8",
    triangle="i4",
    seen_from="i4",  # the same in the mesh that guides the search
    ceiling="i4",  # that it is under, or -1
    nx="f8",  # the way that the facade behind it faces; 0 if it has none
    ny="f8",
    standoff="f8",  # from that facade
    surcharge=("f8", PERIOD_COUNT),  # a factor by period
    background=("f8", PERIOD_COUNT),  # energy known to arrive besides, beside which less need be found out
)
# All that lies within `radius` of a straight line: a point or line source itself, or a circle round an area.
# `amount` is 1, its length or its area. An area, or a source with a table of directivity, `stays` on every shortlist.
EXTENT = record(
    x="f8", y="f8", dx="f8", dy="f8", radius="f8", amount="f8", loudness=("f8", PERIOD_COUNT), is_point="i4", stays="i4"
)
# A wall by its middle; small, as every receiver goes through all that are in reach.
MIRROR = record(x="f8", y="f8", ux="f4", uy="f4", length="f4")


class SiteGeometry(NamedTuple):
    mesh: Mesh
    blocks: Blocks
    bodies: Bodies
    mirrors: np.ndarray  # MIRROR, of each wall
    reflectors: BoxTree  # of the walls that reflect
    walls: BoxTree  # of all
    panels: np.ndarray  # PANEL
    panel_sides: np.ndarray  # SIDE
    reflectance: np.ndarray  # 1 - α by band, of both faces of each obstacle and then of each panel
    absorbing_bases: np.ndarray  # how high that of each obstacle is [m]; NaN for a building


class Emitters(NamedTuple):
    sources: np.ndarray  # SOURCE
    sides: np.ndarray  # SIDE
    points: BoxTree
    extents: np.ndarray  # EXTENT, of each source
    every: BoxTree  # of those
    power: np.ndarray  # [pW, per m or per m²] by row, period and band
    loudness: np.ndarray  # the same, A-weighted and summed over the bands
    weighting: np.ndarray  # the A-weighting, as a factor by band
    directivity: Directivity
    patches: np.ndarray  # PATCH, that the search's `touching` is about

    def by_pattern(self, pattern: np.ndarray) -> "Emitters":
        """Return the same with the features of each pattern as one."""
        sources = self.sources.copy()
        sources["feature"] = pattern[sources["feature"]]
        return self._replace(sources=sources)


class Search(NamedTuple):
    reach: float  # m in plan, to a source or its image
    inner: float  # only what lies in the ring from here to `reach` is wanted
    has_rim: bool  # another ring follows beyond `reach`
    order: int  # of reflection
    least_order: int  # lower ones are not wanted
    touching: int  # which are wanted: ALL_PATHS, those TOUCHING a patch, or the direct ones that are CLEAR of all
    arriving: float  # about the share of the guessed energy that does
    heading: float  # rad; a direction that turns with the scene
    budget: float  # the estimated relative error at which refining stops
    exact_points: bool  # every path of a point source is traced
    sources: float  # about how many distant ones are kept; infinite: all
    walls: float  # likewise of the reflections of each order
    beams: float  # about how many of those are searched for sources; infinite: all
    parents: float  # and how many for further walls
    samples: float  # about how many a receiver starts with; infinite: no two pieces share one
    span: float  # the longest first piece that matters, as a share of its distance
    gap: float  # the narrowest gap between walls that is looked for, as a bearing
    apart: bool  # no path stands for more than one feature, so that each one's share is known
    guessing: bool  # no path is traced: the result is the guess that steers them
    hatching: float  # the widest slice of an area, as a share of its distance and of the area
