"""Sources as plain pieces with a sound power, for estimates that trace no path."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.geometry.sources import LINE_SOURCE
from noisemap.site.site import Site
from noisemap.site.sources import SourceSet

HEMISPHERE = 2.0 * np.pi  # sr; over hard ground, a power W gives W / (2π d²)


class Pieces(NamedTuple):
    ends: np.ndarray  # (n, 2, 3)
    record: np.ndarray  # that each is part of


def sound_power(site: Site, sources: SourceSet) -> np.ndarray:
    """Return the A-weighted power [pW, per m or per m²] by record, period and band."""
    settings = site.scene.settings
    return np.asarray(sources.power * settings.bands.weighting * energy(settings.description.emission_to_power))


def line_pieces(site: Site, sources: SourceSet, longest: float, bounds: np.ndarray | None = None) -> Pieces:
    """Cut the lines that ever sound into pieces; leave out those that lie beyond the bounds."""
    record = np.flatnonzero((sources.records["form"] == LINE_SOURCE) & sources.power.any(axis=(1, 2)))
    counts = np.ceil(np.hypot(sources.records["dx"], sources.records["dy"])[record] / longest).clip(min=1).astype(int)
    step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    along, record = (step[:, None] + np.arange(2)) / np.repeat(counts, counts)[:, None], np.repeat(record, counts)

    def run(start: str, change: str) -> np.ndarray:
        return np.asarray(sources.records[start][record, None] + along * sources.records[change][record, None])

    plan = np.stack([run("x", "dx"), run("y", "dy")], axis=2)
    if bounds is not None:
        near = ((plan.max(axis=1) >= bounds[:2]) & (plan.min(axis=1) <= bounds[2:])).all(axis=1)
        plan, along, record = plan[near], along[near], record[near]
    above_ground = site.land.terrain.altitude(plan.reshape(-1, 2)).reshape(-1, 2) + run("height", "climb")
    z = np.where(sources.records["draped"][record, None], above_ground, np.maximum(run("z", "dz"), above_ground))
    return Pieces(np.dstack([plan, z]), record)
