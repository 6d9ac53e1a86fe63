"""Taking a place's sound from its neighbours, ring by ring, unless the doubt about a ring would show in the level.

Distant sound varies slowly, and is mostly a small part of the whole, so it is computed at few places. Neighbours that
agree can still have a stripe of sound from a gap between them. So a quick guess is made everywhere, and what it says of
a place beside its neighbours both corrects the interpolation and adds to the doubt.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.kernels.distant_guess import Guesses

Compute = Callable[[int, np.ndarray], np.ndarray]  # from a ring and some places to their energy by period

_TINY = 1e-30  # energy; below 100 times this it is silent
_FLOOR = 0.02  # of the whole sound is added to each ring's, so that a ring that fades out has a smooth level
_TOLERATED = 0.6  # of target_error, that the doubt about one ring may move the level
_WORST = 4.3  # times as far, if it is off as it seldom is
_SURPRISE = 6.0  # times as far off, a place casts doubt on those beside it
_WIDEST = 57.0  # m to the neighbours, beyond which whatever the guess does not know of may lie between them
_UNKNOWN = 2.0  # dB of doubt there, and where no two known neighbours lie opposite


class _Trust(NamedTuple):
    """Fitted to finely computed maps of a dense town, of scenes made to break the promise, and of random roadsides."""

    guess: float  # the share of a difference in the guess that is real
    seldom: float  # times its doubt that a ring is off now and then
    # Doubt [dB] for each
    scatter: float  # dB among the neighbours
    standing_out: float  # dB that the guess differs from theirs
    nearer_out: float  # dB that the nearer rings do
    walled: float  # √m to the neighbours, among walls
    inherited: float  # dB of their own doubt
    missed: float  # dB by which the predictions round it were off, beyond what sampling explains
    compact: float = 2.5  # whole ring that one spot may bring
    uneven: float = 1.2  # m that the ground is off theirs


_NEAR = _Trust(0.45, 5.0, 0.45, 0.45, 0.0, 0.1, 0.8, 1.0)
_DISTANT = _Trust(0.6, 3.0, 0.95, 0.7, 0.07, 0.265, 0.55, 1.5)
_FAR_OUT = 0.05  # dB of doubt for each dB² that the guess stands out: it is then another world, as in a yard
_NOISE = 0.7  # dB by which a prediction may seem off for each of target_error, as the ring is sampled itself
_MISS_FLOOR = 0.3  # of the whole sound is added to a ring's, to judge by how much it was missed
# A wall's stripe shows where the direct sound is screened. By dB below the free field: the share of `walled` squared.
_SCREENED = ((2.0, 10.0), (0.1, 1.0))
_INDOORS = 1.4  # dB of doubt about a place that has no level, and only hands on its neighbours'


class Stage(NamedTuple):
    places: np.ndarray
    neighbours: np.ndarray  # (4, places), of earlier stages, the last two opposite the first; -1 for none
    distance: float  # m to those

    def part(self, chosen: np.ndarray) -> "Stage":
        return Stage(self.places[chosen], self.neighbours[:, chosen], self.distance)


def _decibels(energies: np.ndarray) -> np.ndarray:
    return np.asarray(10.0 * np.log10(energies + _TINY))


class Sharing:
    def __init__(
        self, wanted: np.ndarray, ground: np.ndarray, guesses: Guesses, target_error: float, compute: Compute
    ) -> None:
        """wanted : by place, whether it has a level"""
        self._wanted, self._ground, self._guesses, self._compute = wanted, ground, guesses, compute
        self._rings = range(np.size(guesses.energy, 1))
        self._tolerated = _TOLERATED * target_error
        self.energy = np.zeros(guesses.energy.shape)  # by place, ring and period
        self._doubt = np.zeros(guesses.energy.shape)  # the energy by which each may be too low
        self._missed = np.zeros((len(wanted), len(self._rings)))  # dB², the mean of the predictions round a place
        self._noise = _NOISE * target_error
        self._predicted, self._surprised = (
            np.zeros(len(wanted), bool),
            np.zeros((len(wanted) + 1, len(self._rings)), bool),
        )
        self._known = np.zeros(len(wanted) + 1, bool)
        self.computed = np.zeros(np.shape(guesses.energy)[:2], bool)

    def compute(self, places: np.ndarray) -> None:
        places = places[self._wanted[places]]
        for ring in self._rings:
            self._compute_ring(ring, places)
        self._known[places] = True

    def _compute_ring(self, ring: int, places: np.ndarray) -> None:
        whole, thought = self.energy[places].sum(axis=1), self.energy[places, ring]
        self.energy[places, ring], self._doubt[places, ring] = self._compute(ring, places), 0.0
        off = abs(_decibels(self.energy[places].sum(axis=1)) - _decibels(whole)).max(axis=1)
        missed = _decibels(self.energy[places, ring] + _MISS_FLOOR * whole) - _decibels(thought + _MISS_FLOOR * whole)
        missed = (missed**2).max(axis=1).clip(max=36.0) * self._predicted[places]
        self._missed[places, ring] = (self._missed[places, ring] + missed) / 2.0
        self._surprised[places, ring] = self._predicted[places] & (off > _SURPRISE * self._tolerated)
        self.computed[places, ring] = True

    def interpolate(self, stage: Stage) -> None:
        places, neighbours, distance = stage
        known = self._known[neighbours]
        has_any = known.any(axis=0)
        self.compute(places[~has_any])
        places, neighbours, known = places[has_any], neighbours[:, has_any], known[:, has_any]
        stage, wanted = Stage(places, np.where(known, neighbours, -1), distance), self._wanted[places]
        around = self.energy[neighbours] * known[..., None, None]
        whole = around.sum(axis=2)
        # Where sound ends, as at max_distance, nothing is taken from the neighbours.
        heard, guessed = whole > 100 * _TINY, self._guesses.energy[places].sum(axis=1) > 0
        at_the_end = (known[..., None] & (heard != guessed)).any(axis=(0, 2))
        floor = _FLOOR * energy(_decibels(whole).mean(axis=0, where=known[..., None]))
        for ring in self._rings:
            own, doubt = self._predict(stage, ring, around, floor)
            self._doubt[places, ring] = (own + floor) * (energy(doubt.clip(max=50.0)) - 1.0)
            self.energy[places, ring] = own * (guessed | ~wanted[:, None])
            if ring == 0:  # it is cheap, and tells of the others
                self._compute_ring(0, places[wanted & (at_the_end | self._is_in_doubt(places, 0, floor, around))])
        self._predicted[places] = True
        # A ring that proves fainter than was thought lays the doubt about the others bare.
        while True:
            waiting = wanted[:, None] & ~self.computed[places]
            needed = [at_the_end | self._is_in_doubt(places, ring, floor) for ring in self._rings] & waiting.T
            if not needed.any():
                break
            ring = int(needed.any(axis=1).argmax())
            self._compute_ring(ring, places[needed[ring]])
        self._known[places] = True

    def review(self, beside: np.ndarray) -> None:
        """Compute what was interpolated before a place `beside` it (any, places) proved far off what was thought."""
        doubted = self._surprised[beside].any(axis=0) & ~self.computed & self._wanted[:, None]
        for ring in self._rings:
            self._compute_ring(ring, np.flatnonzero(doubted[:, ring]))

    def _doubt_in_decibels(self, places: np.ndarray, ring: int, floor: np.ndarray) -> np.ndarray:
        """What does not show at a loud place may well do so at the quiet one that takes it from there."""
        return _decibels(1.0 + self._doubt[places, ring] / (self.energy[places, ring] + floor + _TINY))

    def _is_in_doubt(
        self, places: np.ndarray, ring: int, floor: np.ndarray, around: np.ndarray | None = None
    ) -> np.ndarray:
        """around : the neighbours' energies, which stand in for the farther rings"""
        own, whole = self.energy[places, ring], self.energy[places].sum(axis=1)
        if around is not None:
            whole = whole + around[:, :, 1:].sum(axis=2).mean(axis=0)
        doubt = self._doubt_in_decibels(places, ring, floor)
        usual, seldom = (
            _decibels(whole + (own + floor) * (energy(times * doubt) - 1.0)) - _decibels(whole)
            for times in (1.0, (_DISTANT if ring else _NEAR).seldom)
        )
        return np.asarray(
            (((usual > self._tolerated) | (seldom > _WORST * self._tolerated)) & (floor > _TINY)).any(axis=1)
        )

    def _predict(self, stage: Stage, ring: int, around: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a ring's energy and the doubt about it [dB], by place and period."""
        (places, neighbours, distance), guesses = stage, self._guesses
        trust, known, indoors = _DISTANT if ring else _NEAR, neighbours >= 0, ~self._wanted[places, None]
        inherited = self._doubt_in_decibels(neighbours, ring, floor) ** 2
        weights = known[..., None] / (1.0 + inherited)
        weights /= weights.sum(axis=0)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.asarray((weights * values).sum(axis=0))

        def beside(own: np.ndarray, theirs: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Return the neighbours' levels, and by how much the place stands out from them."""
            levels = _decibels(theirs + floor)
            return levels, np.where(indoors, 0.0, _decibels(own + floor) - mean(levels))

        levels = _decibels(around[:, :, ring] + floor)
        plain, theirs = mean(levels), guesses.energy[neighbours]
        least = _FLOOR * energy(mean(_decibels(theirs.sum(axis=2))))
        guessed, standing_out = beside(guesses.energy[places, ring], theirs[:, :, ring], least)
        inside = self.energy[places, :ring].sum(axis=1)
        nearer_out = beside(inside, around[:, :, :ring].sum(axis=2), 0.1 * energy(plain))[1]
        if indoors.any():
            handed_on = np.maximum(energy(mean(guessed)) - least, 0.0) * (least > _TINY)
            guesses.energy[places, ring] = np.where(indoors, handed_on, guesses.energy[places, ring])
            self._ground[places] = np.where(
                indoors[:, 0], mean(self._ground[neighbours, None])[:, 0], self._ground[places]
            )

        rest, count = levels - trust.guess * guessed, known.sum(axis=0)
        self._missed[places, ring] = missed = (self._missed[neighbours, ring] * known).sum(axis=0) / count
        one_sided = np.asarray(~(known[:2] & known[2:]).any(axis=0))
        among_walls = np.minimum(4.0 * guesses.walled[places], 1.0) * distance * 4.0 / count
        below_free_field = _decibels(guesses.free[places]) - mean(_decibels(around.sum(axis=2)))
        screened = np.where(indoors | (ring == 0), 1.0, np.interp(below_free_field, *_SCREENED))
        variance = (
            trust.scatter**2 * mean((rest - mean(rest)) ** 2)
            + (trust.standing_out * standing_out) ** 2
            + (_FAR_OUT * standing_out**2) ** 2
            + (trust.nearer_out * nearer_out) ** 2
            + trust.inherited**2 * mean(inherited)
            + (trust.compact * guesses.compact[places, ring] / (guesses.energy[places, ring] + least + _TINY)) ** 2
            + (trust.uneven * (self._ground[places, None] - mean(self._ground[neighbours, None]))) ** 2
            + trust.walled**2 * among_walls[:, None] * screened
            + _UNKNOWN**2 * ((distance > _WIDEST) | one_sided)[:, None]
            + trust.missed**2 * (missed - self._noise**2).clip(min=0.0)[:, None]
            + _INDOORS**2 * indoors
        )
        own = energy(plain + trust.guess * standing_out) - floor - _TINY
        return np.where(own > 1e-6 * floor + 100 * _TINY, own, 0.0), np.sqrt(variance)
