"""The loop over receivers, the same for every method."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.jit import FULL, Record, compiled, entry, merged, widen
from noisemap.kernels.directivity import THREE_HEIGHTS, is_directional, lift_of, radiate
from noisemap.kernels.dispatch import Batch, attenuate, describe
from noisemap.kernels.journal import Journal, note_spans
from noisemap.kernels.kernel import Setup
from noisemap.kernels.paths import MOST_RAYS, NOTHING_HIDDEN, TERRAIN_GAP, lifted, no_path, trace
from noisemap.kernels.sampling.pieces import find_pieces
from noisemap.kernels.sampling.samples import divide_samples, estimate_errors, lay_samples, rank_pieces
from noisemap.kernels.workspace import Workspace
from noisemap.kernels.world import Emitters, Search, SiteGeometry

_MOST_ROUNDS = 40


class Sums(NamedTuple):
    """Energy by receiver and period. The last axis of the second and third is empty if they are not wanted."""

    weighted: np.ndarray  # A-weighted, in the long term
    by_band: np.ndarray
    by_feature: np.ndarray  # A-weighted, in the long term


@merged
def describe_samples(
    setup: Setup, site: SiteGeometry, emitters: Emitters, work: Workspace, receiver: Record,
    samples: np.ndarray, rays: np.ndarray, journal: Journal,
) -> tuple[int, int]:  # fmt: skip
    """Trace the listed samples while their rays fit into `rays`; return how many were done, and the count of rays."""
    done = count = widen(0)
    while done < len(samples) and count + MOST_RAYS <= len(rays):
        sample = work.sampler.samples[samples[done]]
        piece = work.finder.pieces[sample.piece]
        source = emitters.sources[piece.source]
        tracer, directional = work.tracer, is_directional(emitters.directivity, source)
        path, lowest = no_path(), no_path()
        for rail_source in range(len(THREE_HEIGHTS) if source.above_rail > 0.0 else 1):
            lift = lift_of(emitters.directivity, source, rail_source)
            if lift < 0.0:
                continue
            walks_anew = work.finder.beams[piece.beam].panel >= 0 or path.spans >= 0 or len(journal.entries) > 0
            if rail_source == 0 or walks_anew:
                beams = work.finder.beams
                path = trace(site, tracer, beams, receiver, source, piece, sample.at, lift, samples[done], directional)
                lowest, tracer.ends[0], tracer.ends[1] = path, tracer.route[0], tracer.route[1]
            else:  # lateral paths have written over a direct route
                path, tracer.route[0], tracer.route[1] = lifted(lowest, lift), tracer.ends[0], tracer.ends[1]
            before = count
            if path.turns > 0:
                count = describe(setup, site, tracer, work.finder.beams, receiver, path, rays, count, journal)
            for k in range(before, count):
                rays[k].rail_source = rail_source
                if path.meets_body:  # the views that find the edges of shadows do not see bodies
                    rays[k].hidden = TERRAIN_GAP
            if count > before:
                note_spans(journal, count - 1, tracer.crossed.spans[: max(path.spans, 0)])
        done += 1
    return done, count


@compiled
def _collect(
    emitters: Emitters, work: Workspace, receiver: Record,
    samples: np.ndarray, rays: np.ndarray, transfer: np.ndarray, by_band: bool,
) -> None:  # fmt: skip
    """Add up the rays of each listed sample."""
    spectra, bands = work.sampler.spectra, transfer.shape[1]
    row = 0
    for c in samples:
        sample = work.sampler.samples[c]
        source = emitters.sources[work.finder.pieces[sample.piece].source]
        plain, directional = emitters.power[source.power], is_directional(emitters.directivity, source)
        power = work.tracer.power if directional else plain
        for period in range(PERIOD_COUNT):
            sample.unit[period] = 0.0
            for b in range(bands if by_band else 0):
                spectra[c, period, b] = 0.0
        sample.hidden = NOTHING_HIDDEN
        if row < len(rays) and rays[row].sample == c:
            sample.hidden, sample.open_ratio = rays[row].hidden, rays[row].spreading * rays[row].length ** 2
        while row < len(rays) and rays[row].sample == c:
            ray = rays[row]
            if directional:
                radiate(emitters.directivity, source, plain, receiver, ray, power)
            for period in range(PERIOD_COUNT):
                arriving = 0.0
                for b in range(bands):
                    arriving += transfer[row, b] * emitters.weighting[b] * power[period, b]
                share = ray.share[period]
                sample.unit[period] += share * ray.lasting[period] * arriving
                for b in range(bands if by_band else 0):
                    spectra[c, period, b] += share * transfer[row, b] * power[period, b]
            row += 1
        for period in range(PERIOD_COUNT):
            expected = sample.expected[period]
            sample.ratio[period] = sample.unit[period] * sample.amount / expected if expected > 0.0 else -1.0


@compiled
def _add_up(emitters: Emitters, work: Workspace, count: int, sums: Sums, r: int) -> None:
    for c in range(count):
        sample = work.sampler.samples[c]
        for period in range(PERIOD_COUNT):
            sums.weighted[r, period] += sample.amount * sample.unit[period]
            for b in range(sums.by_band.shape[2]):
                sums.by_band[r, period, b] += sample.amount * work.sampler.spectra[c, period, b]
            if sums.by_feature.shape[2] > 0:
                feature = emitters.sources[work.finder.pieces[sample.piece].source].feature
                sums.by_feature[r, period, feature] += sample.amount * sample.unit[period]


@entry
def solve(
    setup: Setup, site: SiteGeometry, guide: SiteGeometry, emitters: Emitters, search: Search, work: Workspace,
    batch: Batch, journal: Journal, receivers: np.ndarray, sums: Sums, again: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Add to the `sums` of each receiver, until the workspace proves too small.

    Return how many receivers were done, how many paths were traced, and how many samples the last receiver has.
    Those stay in the workspace.

    guide : by which the samples are laid: the site's views or, for direct paths alone, those of a variant
    again : if above 0, only trace so many pending samples of the last receiver once more, as far as they fill the
        batch; then return how many did, and the count of rays. As a function of its own it would be compiled twice
    """
    pieces, sampler = work.finder.pieces, work.sampler
    by_band = sums.by_band.shape[2] > 0
    paths = samples = widen(0)
    for r in range(len(receivers)):
        receiver, traced = receivers[r], 0
        samples = pending = again
        if again == 0:
            found = find_pieces(guide, emitters, search, work.finder, receiver)
            if found == FULL:
                return r, paths, 0
            for period in range(PERIOD_COUNT):
                sampler.scales[period].background = receiver.background[period]
            rank_pieces(emitters, pieces, found, sampler.scales, search.arriving)
            if search.guessing:
                for period in range(PERIOD_COUNT):
                    sums.weighted[r, period] = pieces[found].expected[period]
                continue
            samples = pending = lay_samples(search, emitters.sources, pieces, found, sampler)
        for round_ in range(_MOST_ROUNDS + 1):
            if samples == FULL:
                return r, paths, 0
            traced += pending
            waiting = sampler.pending[:pending]
            while len(waiting) > 0:
                done, count = describe_samples(setup, site, emitters, work, receiver, waiting, batch.rays, journal)
                attenuate(setup, batch.rays[:count], batch.columns[0], batch.transfer)
                if again > 0:
                    return done, count, 0
                _collect(emitters, work, receiver, waiting[:done], batch.rays[:count], batch.transfer, by_band)
                waiting = waiting[done:]
                for k in range(count):
                    traced += batch.rays[k].detours
            total, largest = estimate_errors(sampler.samples[:samples], sampler.scales, search.budget)
            if total <= search.budget**2 or round_ == _MOST_ROUNDS:
                break
            # The worst samples first, but never so few that the rounds cost more than the paths.
            threshold = min(0.3 * largest, 6.0 * total / samples)
            samples, pending = divide_samples(pieces, sampler, samples, threshold)
        paths += traced
        _add_up(emitters, work, samples, sums, r)
    return len(receivers), paths, samples


@entry
def power_of(
    emitters: Emitters, sources: np.ndarray, receivers: np.ndarray, rays: np.ndarray, power: np.ndarray
) -> None:
    """Fill in the power along each ray, by period and band, given the source of each."""
    for k in range(len(rays)):
        source = emitters.sources[sources[k]]
        radiate(emitters.directivity, source, emitters.power[source.power], receivers[0], rays[k], power[k])
