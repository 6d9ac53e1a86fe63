"""The scratch memory of one thread. Compiled code allocates nothing."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.beams import BEAM
from noisemap.geometry.bodies import SPAN, SpanFinder
from noisemap.geometry.box_tree import Marks, new_marks
from noisemap.geometry.detours import Scratch
from noisemap.geometry.jit import merged, record
from noisemap.geometry.lateral import CORNER
from noisemap.geometry.route import TURN
from noisemap.geometry.rubber_band import KNOT
from noisemap.geometry.sectors import SECTOR
from noisemap.geometry.sources import STRIP
from noisemap.geometry.visibility import NODE
from noisemap.geometry.walk import POINT
from noisemap.kernels.world import Emitters, SiteGeometry

BATCH = 256  # rays whose bands are worked out together
LANES = 16  # of a vector, at most
_TIES = 1024  # corners more, for the cuts that tie other obstacles to a sight line
_WINDING = 4096  # points more, for a lateral path that crosses a small scene many times

# A point source, or a straight stretch of a line or an area's hatching, within one beam.
PIECE = record(
    x="f8",
    y="f8",
    z="f8",  # altitude or, if the source is draped, height above the ground
    dx="f8",
    dy="f8",
    dz="f8",
    amount="f8",  # what its power is multiplied by: 1, metres or square metres
    span="f8",  # its length as a share of its distance; 0 for a point that has a path of its own
    in_ring="f8",  # the share of it that belongs to the ring in hand
    guess="f8",  # of the share of its power that arrives, times its amount
    cost_factor="f8",  # lowers the importance of distant pieces, whose paths take longer to trace
    rank="f8",  # importance, which is the guessed share of the receiver's energy, summed over the pieces before it
    expected=("f8", PERIOD_COUNT),  # the sum of their guessed energies, by period
    beam="i4",
    source="i4",
)
POINT_SAMPLE, SHORTEST_SAMPLE, SINGLE_SAMPLE, SHARED_SAMPLE = 0, 1, 2, 3  # the first two cannot be divided
# What one path stands for: the pieces `first` to `stop`, or the shares `start` to `end` of a single one.
SAMPLE = record(
    start="f8",
    end="f8",
    at="f8",  # where on `piece` the path begins
    amount="f8",  # what the source's power is multiplied by
    unit=("f8", PERIOD_COUNT),  # A-weighted energy that arrives at an amount of 1, by period
    expected=("f8", PERIOD_COUNT),
    ratio=("f8", PERIOD_COUNT),  # of the energy that arrives to that; negative if none is expected
    open_ratio="f8",  # about what that would be if the ground did not screen
    length="f8",  # of line that it stands for
    error="f8",  # estimated, squared, relative to the receiver's energy
    first="i4",
    stop="i4",
    piece="i4",
    before="i4",  # neighbours, or -1
    after="i4",
    form="i1",
    hidden="i1",  # as in its first ray
    follows="i2",  # it carries on the line of the piece before
)
# For one period: one over the receiver's energy, the usual ratio of what arrives to the guess, and its background.
SCALE = record(energy="f8", typical="f8", background="f8")
RINGS, WEDGES = 20, 16
_BY_CLUSTER = ("f4", RINGS * WEDGES)
# Where the sound power lies, as seen from the receiver: one cluster of sources for each ring and wedge round it.
CLUSTERS = record(
    x=_BY_CLUSTER,
    y=_BY_CLUSTER,
    radius=_BY_CLUSTER,
    power=_BY_CLUSTER,
    single=_BY_CLUSTER,  # the power that a narrow beam meets in it, if it meets any
    filled="i8",  # how many of these there are
    sums=("f8", (RINGS * WEDGES, 5)),
    received=("f8", PERIOD_COUNT),
    reflected=("f8", RINGS * WEDGES),  # how much a wall there may reflect, for each radian that it fills
    at_once=("f8", RINGS * WEDGES),  # and how much if it meets a source
)
# One of the things that a sample is drawn from: the mean of what it may bring, its root mean square, and the outcome.
LOT = record(mean="f8", rms="f8", weight="f8")
HORIZON = 256  # directions; a power of two
SCREEN = record(distance="f8", top="f8", detour="f8")


class Shortlist(NamedTuple):
    """The sampled sources that one receiver works with."""

    extent: np.ndarray  # which ones
    weight: np.ndarray  # how many each stands for
    x0: np.ndarray  # their extents from the receiver, in single precision
    y0: np.ndarray
    x1: np.ndarray
    y1: np.ndarray
    radius: np.ndarray
    power: np.ndarray  # with their weights, as a share of what the receiver gets
    marks: Marks
    totals: np.ndarray  # scratch, by period


class Finder(NamedTuple):
    """For finding what a receiver can hear."""

    beams: np.ndarray
    sectors: np.ndarray
    found: np.ndarray
    lots: np.ndarray  # of the walls in `found`, or of the beams of one order
    listed: Shortlist
    horizon: np.ndarray
    shadows: np.ndarray
    crossings: np.ndarray
    strips: np.ndarray
    pieces: np.ndarray
    clusters: np.ndarray  # one record


class Tracer(NamedTuple):
    """For the geometry of one path. Each array is as long as the scene could ever need."""

    route: np.ndarray
    profile: np.ndarray
    band: np.ndarray
    obstacles: np.ndarray
    corners: np.ndarray
    nodes: np.ndarray
    walls: np.ndarray  # found near the path
    edges: np.ndarray  # a second profile: of chosen edges, or of a lateral path
    weights: np.ndarray  # one for each of `obstacles`
    ends: np.ndarray  # a copy of a direct route
    power: np.ndarray  # along one ray, by period and band
    crossed: SpanFinder  # the bodies on the path
    beside: SpanFinder  # and on a lateral one


class Sampler(NamedTuple):
    samples: np.ndarray
    spectra: np.ndarray  # energy that arrives at an amount of 1, by sample, period and band
    pending: np.ndarray  # samples that are yet to be traced
    scales: np.ndarray  # SCALE, by period


class Workspace(NamedTuple):
    finder: Finder
    tracer: Tracer
    sampler: Sampler


@merged
def scratch_of(tracer: Tracer) -> Scratch:
    """Return the arrays for a lateral path. They leave the direct path's profile alone, but not its route."""
    return Scratch(
        tracer.obstacles, tracer.corners, tracer.nodes, tracer.route, tracer.edges, tracer.band, tracer.beside
    )


def _shortlist(room: int, marks: int) -> Shortlist:
    x0, y0, x1, y1, radius, power = np.zeros((6, room + LANES), np.float32)
    totals = np.empty(PERIOD_COUNT)
    return Shortlist(np.empty(room, np.int64), np.empty(room), x0, y0, x1, y1, radius, power, new_marks(marks), totals)


def allocate(site: SiteGeometry, emitters: Emitters, order: int, room: int) -> Workspace:
    """Return a workspace with `room` for that many pieces or samples. Memory that is never written costs nothing."""
    walls = len(site.blocks.walls)
    # A straight leg crosses an edge once at most, a lateral path twice, and each crossing makes three points at most.
    points = 3 * len(site.mesh.marks) * max(order + 1, 2) // 2 + 2 * walls + order + 8
    points += len(site.mesh.marks)  # for the walk's own notes
    bodies, spans = site.bodies, len(site.bodies.sides) * max(order + 1, 2) + 2
    if len(bodies.records):  # each span makes four points, and the profile is copied to lay it in
        points = 2 * (points + 4 * spans)
    crossed, beside = (
        SpanFinder(np.empty(len(bodies.records) + 1, np.int64), np.empty(len(bodies.sides) + 1), np.empty(spans, SPAN))
        for _ in range(2)
    )
    return Workspace(
        Finder(
            beams=np.empty(room // 2 + 2 * len(site.panels), BEAM),
            sectors=np.empty(room // 2, SECTOR),
            found=np.empty(max(walls, len(emitters.sources)) + 1, np.int64),
            lots=np.empty(max(walls, room // 2) + 2 * len(site.panels), LOT),
            listed=_shortlist(len(emitters.sources) + 1, max(walls, len(emitters.sources))),
            horizon=np.empty(HORIZON, SCREEN),
            shadows=np.empty((RINGS, HORIZON), np.float32),
            crossings=np.empty(len(emitters.sides) + 1),
            strips=np.empty(room // 4, STRIP),
            pieces=np.empty(room, PIECE),
            clusters=np.empty(1, CLUSTERS),
        ),
        Tracer(
            route=np.empty(4 * walls + _TIES + order + 4, TURN),
            profile=np.empty(points, POINT),
            band=np.empty(points + 4 * walls + _WINDING, KNOT),
            obstacles=np.empty(len(site.reflectance) + 1, np.int64),
            corners=np.empty(4 * walls + _TIES, CORNER),
            nodes=np.empty(4 * (4 * walls + _TIES) + 2, NODE),
            walls=np.empty(walls + 1, np.int64),
            edges=np.empty(points + 4 * walls + _WINDING, POINT),
            weights=np.empty(len(site.reflectance) + 1),
            ends=np.empty(2, TURN),
            power=np.empty(emitters.power.shape[1:]),
            crossed=crossed,
            beside=beside,
        ),
        Sampler(
            np.empty(room, SAMPLE),
            np.empty((room, *emitters.power.shape[1:])),
            np.empty(room, np.int64),
            np.empty(PERIOD_COUNT, SCALE),
        ),
    )
