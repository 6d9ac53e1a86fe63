"""Sources as plain pieces with a sound power, for estimates that trace no path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import midband
from noisemap.acoustics.levels import energy
from noisemap.geometry.sources import AREA_SOURCE, LINE_SOURCE
from noisemap.geometry.triangulation import as_complex
from noisemap.site.site import Site
from noisemap.site.sources import SourceSet

HEMISPHERE = 2.0 * np.pi  # sr; over hard ground, a power W gives W / (2π d²)


class Pieces(NamedTuple):
    ends: np.ndarray  # (n, 2, 3)
    record: np.ndarray  # that each is part of


def sound_power(site: Site, sources: SourceSet) -> np.ndarray:
    """Return the A-weighted power [pW, per m or per m²] by record, period and band."""
    settings = site.scene.settings.for_kind(sources.kind)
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


class Lumps(NamedTuple):
    """Sources of any form as circles in plan."""

    centres: np.ndarray  # as complex numbers
    radii: np.ndarray
    power: np.ndarray  # A-weighted [pW], by period and band


def lumps_of(site: Site, sets: list[SourceSet], size: float, most: int) -> Lumps:
    """Cut lines to a size [m]; if that makes more than `most` lumps, neighbours become one."""
    parts = [_lumps(site, one, size) for one in sets]
    centres, radii, power = map(np.concatenate, zip(*parts, strict=True))
    if len(centres) <= most:
        return Lumps(centres, radii, power)
    while len((squares := np.unique((centres / size).round(), return_inverse=True))[0]) > most:
        size *= 1.5
    square, count = squares[1], len(squares[0])
    middles = (np.bincount(square, centres.real) + 1j * np.bincount(square, centres.imag)) / np.bincount(square)
    merged = Lumps(middles, np.zeros(count), np.zeros((count, *power.shape[1:])))
    np.maximum.at(merged.radii, square, abs(centres - middles[square]) + radii)
    np.add.at(merged.power, square, power)
    return merged


def _lumps(site: Site, sources: SourceSet, size: float) -> Lumps:
    records, sides, power = sources.records, sources.sides, sound_power(site, sources)
    ends, line = line_pieces(site, sources, size)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    whole = np.flatnonzero((records["form"] != LINE_SOURCE) & power.any(axis=(1, 2)))
    centres, radii, areas = (records["x"] + 1j * records["y"])[whole], np.zeros(len(whole)), np.ones(len(whole))
    for k in np.flatnonzero(records["form"][whole] == AREA_SOURCE):
        own = sides[records["first_side"][whole[k]] : records["last_side"][whole[k]]]
        start, end = own["x0"] + 1j * own["y0"] - centres[k], own["x1"] + 1j * own["y1"] - centres[k]
        radii[k], areas[k] = abs(start).max(), abs((start.conj() * end).imag.sum()) / 2
    return Lumps(
        np.r_[centres, as_complex(ends.mean(axis=1))],
        np.r_[radii, lengths / 2],
        power[np.r_[whole, line]] * np.r_[areas, lengths][:, None, None],
    )


def free_field(site: Site, power: np.ndarray, distance: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield for each band the share of a lump's power that arrives over a distance, and that power by period."""
    settings, distance = site.scene.settings, distance.astype(np.float32).clip(min=1.0)
    spreading = 1.0 / (np.float32(HEMISPHERE) * distance**2)
    for b, alpha in enumerate(settings.atmosphere.absorption(midband(settings.bands.nominal))):
        fading = (distance * np.float32(alpha * np.log(10.0) / 10.0)).clip(max=40.0)
        yield spreading * np.exp(-fading), power[:, :, b].astype(np.float32)
