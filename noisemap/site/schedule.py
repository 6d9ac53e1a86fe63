"""How much each plant counts in the hours that TA Lärm rates: its eq. G2."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import PERIODS, USUAL_CLOCK, Clock
from noisemap.inputs.layers.industry import Plants
from noisemap.inputs.layers.times import minutes_by_period, minutes_of, weigh_minutes
from noisemap.inputs.scene import Scene

TOTAL, PLANT, PRIOR = 0, 1, 2
DAY, DAY_WITH_REST, NIGHT = 0, 1, 2  # in weights, each hour of the night has a place
RATED_SHAPE = (3, 3)
_REST = {"working": ((6, 7), (20, 22)), "sunday": ((6, 9), (13, 15), (20, 22))}  # 6.5
_KR = 6.0  # dB
_NIGHT = PERIODS.index("night")
_SURCHARGES = ("kt", "ki", "lwa_max", "prior")


class Schedule(NamedTuple):
    """Plants that count alike at all hours have one pattern."""

    pattern: np.ndarray  # by feature
    weights: np.ndarray  # by pattern, period and rated time: on the period's mean energy
    prior: np.ndarray  # by pattern: it is another's plant
    peaks: np.ndarray  # by feature: the A-weighted power [pW], or 0
    night: float  # the hour at which it starts

    @property
    def by_feature(self) -> "Schedule":
        own = self.pattern
        return self._replace(pattern=np.arange(len(own)), weights=self.weights[own], prior=self.prior[own])

    def by_time(self, energies: np.ndarray) -> np.ndarray:
        """From energies by place, period and pattern, to those by place, pattern and rated time."""
        return np.asarray(np.einsum("npk,kpt->nkt", energies, self.weights))

    def rate(self, energies: np.ndarray) -> np.ndarray:
        """Return by place those of TOTAL, PLANT and PRIOR, each by DAY, DAY_WITH_REST and in its loudest hour."""
        whose = np.array([np.full(len(self.prior), True), ~self.prior, self.prior])
        sums = np.einsum("npk,wkpt->nwt", energies, whose[:, :, None, None] * self.weights)
        return np.dstack([sums[:, :, :NIGHT], sums[:, :, NIGHT:].max(axis=2)])


def schedule_plants(scene: Scene) -> Schedule | None:
    settings, sets = scene.settings, [one for one in scene.sources if isinstance(one, Plants)]
    if not (settings.rating and settings.rates_plants and sets):
        for one in sets:
            unused = [name for name in _SURCHARGES if name != "ki" or not one.powers.is_car_park.any()]
            one.geometry.layer.report_unused(unused, "a run that rates no plants")
        return None
    layers = [one.geometry.layer for one in sets]
    weights = np.concatenate([_weights(one, settings.clock, settings.rating.day) for one in sets])
    prior = np.concatenate([layer.switch("prior") for layer in layers])
    rows = np.column_stack([weights.reshape(len(prior), -1).round(9), prior])
    _, first, pattern = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    peaks = np.concatenate([one.numbers("lwa_max") + np.nan_to_num(one.numbers("dc")) for one in layers])
    peaks = np.nan_to_num(energy(peaks)) * ~prior
    at_night = np.concatenate([_sounds_at_night(one) for one in sets]) & ~prior
    _doubt_rating(scene, settings.rating.rule, peaks > 0, at_night)
    return Schedule(pattern.ravel(), weights[first], prior[first], peaks, settings.clock.starts[_NIGHT])


def _sounds_at_night(plants: Plants) -> np.ndarray:
    counts = np.fmax(plants.passages, plants.shots)[:, _NIGHT]
    return np.asarray(np.where(np.isnan(counts), plants.hours[:, _NIGHT], counts) > 0) & ~np.isneginf(
        plants.powers.lwa[:, _NIGHT]
    )


def _doubt_rating(scene: Scene, rule: str, has_peaks: np.ndarray, at_night: np.ndarray) -> None:
    notes = scene.notes.warnings
    if rule != "ta-laerm":
        notes.append('[rating]: DIN 18005 has no limits for peaks. To check those of plants, run with "ta-laerm".')
    elif not has_peaks.any():
        notes.append('[rating]: no plant has "lwa_max", so peaks are not checked.')
    elif at_night.any() and not has_peaks[at_night].any():
        notes.append('[rating]: no plant that runs at night has "lwa_max", so peaks are checked only by day.')
    if scene.settings.clock.starts[_NIGHT] != USUAL_CLOCK.starts[_NIGHT]:
        notes.append("[rating]: the night is moved, but the rest periods keep their clock hours.")


def _weights(plants: Plants, clock: Clock, day: str) -> np.ndarray:
    layer, periods, timed = plants.geometry.layer, minutes_by_period(clock), np.asarray(plants.running.any(axis=1))
    rest = np.any([minutes_of(*span) for span in _REST[day]], axis=0)
    by_day = ~periods[_NIGHT] / (~periods[_NIGHT]).sum()
    hours = [minutes_of(start, start + 1) / 60 for start in clock.starts[_NIGHT] + np.arange(clock.hours[_NIGHT])]
    times = np.column_stack([by_day, by_day * energy(_KR * rest), *hours])
    running = plants.running | ~timed[:, None]
    weights = np.stack(
        [
            weigh_minutes(running & own, times) * (own.sum() / np.maximum((running & own).sum(axis=1), 1))[:, None]
            for own in periods
        ],
        axis=1,
    )
    # Without the clock hours, as much as can be falls into the loudest hour.
    counts, length = np.fmax(plants.passages, plants.shots), np.array(clock.hours)
    is_counted = ~np.isnan(counts[:, 0])
    partly = ~timed[:, None] & np.where(is_counted[:, None], counts > 0, (plants.hours > 0) & (plants.hours < length))
    in_hours = np.where(is_counted, 1.0, plants.hours[:, _NIGHT].clip(min=1.0))
    weights[~timed, _NIGHT, NIGHT:] *= (length[_NIGHT] / in_hours)[~timed, None]
    _fill_the_loudest_hour(plants, weights[:, _NIGHT, NIGHT:], length[_NIGHT])
    layer.warn(
        partly[:, _NIGHT] & (in_hours == 1),
        "when",
        "not given, so all that it does at night is put into the loudest hour",
    )
    layer.warn(
        np.asarray(partly[:, :_NIGHT].any(axis=1)),
        "when",
        "not given, so it is spread evenly over the day, the rest periods too",
    )
    impulses = np.nan_to_num(layer.numbers("ki")) * ~plants.powers.is_car_park
    return np.asarray(weights * energy(np.nan_to_num(layer.numbers("kt")) + impulses)[:, None, None])


def _fill_the_loudest_hour(plants: Plants, weights: np.ndarray, night: float) -> None:
    """An hour holds whole passages, and all the movements that a car park has in its loudest.

    weights : by feature and hour of the night, on its mean energy; they are raised in place
    """
    counts, in_use = np.nan_to_num(np.fmax(plants.passages, plants.shots))[:, _NIGHT], weights > 0
    plants.geometry.layer.warn(
        (counts > 0) & (in_use.sum(axis=1) > 1) & plants.running.any(axis=1), "when",
        "its passages or shots at night are spread evenly over these hours, with at least one in each",
    )  # fmt: skip
    least = night * np.where(plants.powers.is_car_park, 1.0, np.minimum(counts, 1.0))
    least /= np.maximum(np.where(plants.powers.is_car_park, plants.hours[:, _NIGHT], counts), 1e-9)
    np.maximum(weights, least[:, None], out=weights, where=in_use)
