"""Spending paths where they matter: pieces are laid out in samples of one path each, and uncertain ones are divided.

Nothing is dropped. A weak piece shares a sample with its neighbours, and the path of one of them, chosen in proportion
to its guessed importance, is scaled to stand for all.
"""

import math

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.geometry.jit import FULL, Record, compiled, inlined, widen
from noisemap.kernels.paths import NOTHING_HIDDEN, SHADOW_RIM
from noisemap.kernels.workspace import POINT_SAMPLE, SHARED_SAMPLE, SHORTEST_SAMPLE, SINGLE_SAMPLE, Sampler
from noisemap.kernels.world import Emitters, Search

_LEAST_WEAK = 0.25  # of the importance
_OUTLIER = 1.5  # budgets
_WIDEST_GAP = 2.5  # budgets that a gap in the terrain may be worth and still go unseen
_SLIGHT = 0.004  # of the energy, 0.02 dB, that it may be worth beyond that
_NARROWEST_GAP = 1.0  # m of a line
_RIM = 0.5  # of the level beside a shadow that is taken to reach into it, where sound bends round the sides
_SHORTEST = 2e-5  # of a sample, as a share of its distance


@compiled
def rank_pieces(emitters: Emitters, pieces: np.ndarray, count: int, scales: np.ndarray, arriving: float) -> None:
    """Fill in the running sums, one place beyond the last piece too."""
    for period in range(PERIOD_COUNT):
        pieces[0].expected[period] = 0.0
    for k in range(count):
        piece, loudness = pieces[k], emitters.loudness[emitters.sources[pieces[k].source].power]
        for period in range(PERIOD_COUNT):
            pieces[k + 1].expected[period] = piece.expected[period] + piece.guess * loudness[period]
    for period in range(PERIOD_COUNT):  # each weighs the same, however quiet it is
        scales[period].energy = 1.0 / (pieces[count].expected[period] + scales[period].background / arriving + 1e-200)
    pieces[0].rank = 0.0
    for k in range(count):
        piece, following, importance = pieces[k], pieces[k + 1], 0.0
        for period in range(PERIOD_COUNT):
            importance += (following.expected[period] - piece.expected[period]) * scales[period].energy
        following.rank = piece.rank + importance * piece.cost_factor


@inlined
def _piece_at(pieces: np.ndarray, first: int, stop: int, rank: float) -> int:
    last = stop - 1
    while first < last:
        middle = (first + last + 1) // 2
        if pieces[middle].rank <= rank:
            first = middle
        else:
            last = middle - 1
    return first


@compiled
def _set_sample(sample: Record, pieces: np.ndarray, first: int, stop: int, start: float, end: float) -> None:
    """Let a sample stand for the pieces `first` to `stop`, or for a share of one, and choose its path."""
    sample.first, sample.stop, sample.start, sample.end = first, stop, start, end
    for period in range(PERIOD_COUNT):
        sample.expected[period] = (pieces[stop].expected[period] - pieces[first].expected[period]) * (end - start)
    sample.piece, sample.at, sample.amount = first, (start + end) / 2.0, pieces[first].amount * (end - start)
    span, a, b = pieces[first].span * (end - start), pieces[max(first - 1, 0)], pieces[first]
    sample.length = math.sqrt(b.dx**2 + b.dy**2) * (end - start)
    single = SINGLE_SAMPLE if span > _SHORTEST else SHORTEST_SAMPLE if span > 0.0 else POINT_SAMPLE
    sample.form = SHARED_SAMPLE if stop - first > 1 else single
    touches = a.beam == b.beam and a.span > 0.0 and abs(a.x + a.dx - b.x) + abs(a.y + a.dy - b.y) < 1e-6
    sample.follows = stop - first == 1 and sample.length > 0.0 and (start > 0.0 or touches)
    importance = pieces[stop].rank - pieces[first].rank
    if stop - first > 1 and importance > 0.0:
        # Just off the middle, where a symmetric scene has a boundary between two pieces.
        middle = pieces[first].rank + 0.50003 * importance
        k = _piece_at(pieces, first, stop, middle)
        own = max(pieces[k + 1].rank - pieces[k].rank, 1e-12 * importance)
        sample.piece, sample.at, sample.amount = k, (middle - pieces[k].rank) / own, pieces[k].amount * importance / own


@compiled
def lay_samples(search: Search, sources: np.ndarray, pieces: np.ndarray, count: int, sampler: Sampler) -> int:
    """Make the first samples, all of them pending; return their count."""
    sounding = 0.0
    for period in range(PERIOD_COUNT):
        sounding += pieces[count].expected[period] > 0.0
    share, weak = sounding / search.samples, 0.0
    for k in range(count):
        importance = pieces[k + 1].rank - pieces[k].rank
        weak += importance if importance < 2.0 * share else 0.0
    # Only the weak pieces bring chance into it. Where they matter less, fewer paths give the same error.
    share /= max(weak / max(sounding, 1.0), _LEAST_WEAK)
    samples = first = widen(0)
    while first < count:
        piece, stop, parts = pieces[first], first + 1, 1
        importance = pieces[stop].rank - piece.rank
        if piece.span > _SHORTEST and importance >= 0.5 * share:
            parts = math.ceil(max(piece.span / search.span, min(importance / share, 3.0) if share > 0.0 else 0.0))
        elif piece.span > 0.0 and importance < 0.5 * share:
            while stop < count and pieces[stop].span > 0.0 and pieces[stop + 1].rank - piece.rank < 1.2 * share:
                if search.apart and sources[pieces[stop].source].feature != sources[piece.source].feature:
                    break
                stop += 1
        if samples + parts > len(sampler.samples):
            return FULL
        for part in range(parts):
            sample = sampler.samples[samples]
            _set_sample(sample, pieces, first, stop, part / parts, (part + 1) / parts)
            sample.before, sample.after = samples - 1, samples + 1
            sampler.pending[samples] = samples
            samples += 1
        first = stop
    if samples > 0:
        sampler.samples[samples - 1].after = -1
    return samples


@inlined
def _ratio(sample: Record, period: int, otherwise: float) -> float:
    return sample.ratio[period] if sample.ratio[period] >= 0.0 else otherwise


@inlined
def _levels(samples: np.ndarray, period: int, background: float) -> tuple[float, float]:
    """Return the typical ratio of what arrives to the guess, and one over the receiver's energy."""
    total = sampled = expected = 0.0
    for c in range(len(samples)):
        arriving = samples[c].unit[period] * samples[c].amount
        total += arriving
        if samples[c].form != POINT_SAMPLE:
            sampled, expected = sampled + arriving, expected + samples[c].expected[period]
    if expected <= 0.0:
        return 0.0, 0.0
    # Where nothing has arrived yet, look on until something would have been 60 dB below the guess.
    typical = max(sampled / expected, 1e-6)
    return typical, 1.0 / (max(total, typical * expected) + background)


@compiled
def estimate_errors(samples: np.ndarray, scales: np.ndarray, budget: float) -> tuple[float, float]:
    """Give each sample its squared error in the period where that is largest; return their sum and the largest."""
    for period in range(PERIOD_COUNT):
        scales[period].typical, scales[period].energy = _levels(samples, period, scales[period].background)
    total = largest = 0.0
    for c in range(len(samples)):
        sample, error = samples[c], 0.0
        before, after = (
            samples[sample.before if sample.before >= 0 else c],
            samples[sample.after if sample.after >= 0 else c],
        )
        joined = (
            (sample.before >= 0) & (sample.follows != 0) & (before.form != SHARED_SAMPLE),
            (sample.after >= 0) & (after.follows != 0),
        )
        for period in range(PERIOD_COUNT):
            typical, scale = scales[period].typical, scales[period].energy
            one = _ratio(before, period, typical) if sample.before >= 0 else typical
            other = _ratio(after, period, typical) if sample.after >= 0 else typical
            variance = _variance(sample.form, _ratio(sample, period, typical), one, other, typical, joined)
            share = sample.unit[period] * sample.amount * scale
            # No single path may stand for many pieces if it alone could break the budget.
            outlier = share * share if (sample.form == SHARED_SAMPLE) & (share > _OUTLIER * budget) else 0.0
            error = max(error, variance * (sample.expected[period] * scale) ** 2, outlier)
            if sample.hidden != NOTHING_HIDDEN and sample.form == SINGLE_SAMPLE:
                beside = max(before.unit[period] * joined[0], after.unit[period] * joined[1])
                error = max(error, _overlooked(sample, period, beside, scale, budget) ** 2)
        sample.error = error if sample.form >= SINGLE_SAMPLE else 0.0
        total, largest = total + sample.error, max(largest, sample.error)
    return total, largest


@inlined
def _overlooked(sample: Record, period: int, beside: float, scale: float, budget: float) -> float:
    """Return the share of the receiver's energy that a screened sample's one path may have missed.

    beside : what arrives from the louder of its neighbours, at an amount of 1
    """
    if sample.hidden == SHADOW_RIM:
        return float(_RIM * max(beside - 2.0 * sample.unit[period], 0.0) * sample.amount * scale)
    # Unlike a wall, the ground has no known ends, so a line that it hides is searched for gaps.
    gain = (sample.open_ratio * sample.expected[period] - sample.unit[period] * sample.amount) * scale
    return gain if gain > _WIDEST_GAP * budget + _SLIGHT and sample.length > _NARROWEST_GAP else 0.0


@inlined
def _variance(form: int, own: float, one: float, other: float, typical: float, joined: tuple[bool, bool]) -> float:
    """Return how far a sample's true ratio to the guess may be from the sampled one, squared, given its neighbours'."""
    # Not by its own path: to draw again only when that came out high would make the sum err low.
    shared = 0.5 * (one * one + other * other) + typical * typical
    level = max(one, other, typical, 0.3 * own)
    open_end = 0.35 * level
    left, right = 0.3 * (own - one) if joined[0] else open_end, 0.3 * (own - other) if joined[1] else open_end
    # Neighbours that agree may still have something between them.
    single = 0.5 * (left * left + right * right) + 0.02 * level**2
    return shared if form == SHARED_SAMPLE else single


@inlined
def _insert(samples: np.ndarray, new: int, before: int, after: int) -> None:
    samples[new].before, samples[new].after = before, after
    if before >= 0:
        samples[before].after = new
    if after >= 0:
        samples[after].before = new


@compiled
def divide_samples(pieces: np.ndarray, sampler: Sampler, count: int, threshold: float) -> tuple[int, int]:
    """Divide the samples whose error is above the threshold; return the new count, and that of the pending samples."""
    samples, pending = sampler.samples, 0
    for c in range(count):
        sample = samples[c]
        if sample.error <= threshold:
            continue
        if count + 2 > len(samples):
            return FULL, 0
        first, stop, start, end = widen(sample.first), widen(sample.stop), sample.start, sample.end
        added = count
        if stop - first == 1:
            # In three, so that the middle keeps its path.
            third = (end - start) / 3.0
            _set_sample(samples[count], pieces, first, stop, start, start + third)
            _set_sample(samples[count + 1], pieces, first, stop, end - third, end)
            _set_sample(sample, pieces, first, stop, start + third, end - third)
            _insert(samples, count, widen(sample.before), c)
            _insert(samples, count + 1, c, widen(sample.after))
            count += 2
        else:
            half = widen(sample.piece) + (1 if sample.at > 0.5 else 0)
            half = min(max(half, first + 1), stop - 1)
            _set_sample(samples[count], pieces, half, stop, start, end)
            _set_sample(sample, pieces, first, half, start, end)
            _insert(samples, count, c, widen(sample.after))
            sampler.pending[pending] = c
            count, pending = count + 1, pending + 1
        for new in range(added, count):
            sampler.pending[pending] = new
            pending += 1
    return count, pending
