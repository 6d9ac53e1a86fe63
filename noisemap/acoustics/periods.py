"""The periods of the day, their clock hours, and the indicators that are made of their levels."""

from collections.abc import Iterable
from typing import NamedTuple

PERIODS = ("day", "evening", "night")  # inputs are given for these, and every array by period has a place for each
PERIOD_COUNT = len(PERIODS)


class Clock(NamedTuple):
    """A period ends where the next one starts. One that starts with the next has no hours, and no level."""

    starts: tuple[float, ...]  # hours after midnight, by period

    @property
    def ends(self) -> tuple[float, ...]:
        return (*self.starts[1:], self.starts[0])

    @property
    def hours(self) -> tuple[float, ...]:
        return tuple((end - start) % 24.0 for start, end in zip(self.starts, self.ends, strict=True))

    @property
    def periods(self) -> tuple[str, ...]:
        return tuple(period for period, hours in zip(PERIODS, self.hours, strict=True) if hours > 0)

    def spans(self) -> dict[str, str]:
        """Return each period that has hours as text, such as "22:00-06:00"."""
        times = [f"{int(hour):02d}:{round(hour % 1 * 60):02d}" for hour in (*self.starts, self.starts[0])]
        return {period: f"{times[p]}-{times[p + 1]}" for p, period in enumerate(PERIODS) if period in self.periods}


USUAL_CLOCK = Clock((6.0, 18.0, 22.0))  # as in Germany; Directive 2002/49/EC lets each state choose
DAY_AND_NIGHT = Clock((6.0, 22.0, 22.0))  # of the German rules for traffic
AS_PERIODS = [0, 0, 1]  # from values by day and night; the evening is part of the day


class Indicator(NamedTuple):
    """The mean energy over the hours of some periods, each raised by its penalty."""

    title: str
    penalties: dict[str, float]  # dB, by period
    needs: tuple[str, ...]  # the periods without which there is no such indicator

    def weights(self, clock: Clock) -> list[float]:
        """Return what the energy of each period is multiplied by: Directive 2002/49/EC, Annex I."""
        hours = [one * (period in self.penalties) for period, one in zip(PERIODS, clock.hours, strict=True)]
        gains = [10.0 ** (self.penalties.get(period, 0.0) / 10.0) for period in PERIODS]
        return [one * gain / sum(hours) for one, gain in zip(hours, gains, strict=True)]


OF_ONE_PERIOD = {f"L{period}": Indicator(f"{period.title()} level", {period: 0.0}, (period,)) for period in PERIODS}
COMBINED = {
    "Lden": Indicator("Day-evening-night level", {"day": 0.0, "evening": 5.0, "night": 10.0}, PERIODS),
    "Ldn": Indicator("Day-night level", {"day": 0.0, "evening": 0.0, "night": 10.0}, ("day", "night")),
    "Lde": Indicator("Day-evening level", {"day": 0.0, "evening": 0.0}, ("day", "evening")),
}
INDICATORS = OF_ONE_PERIOD | COMBINED
NIGHT_INDICATOR = "Lnight"


def indicators_for(clock: Clock, combined: Iterable[str]) -> tuple[str, ...]:
    """Return the level of each period, and those of the `combined` ones that the clock allows."""
    wanted = {*OF_ONE_PERIOD, *combined}
    return tuple(name for name, one in INDICATORS.items() if name in wanted and set(one.needs) <= set(clock.periods))


def main_indicator(available: Iterable[str]) -> str:
    """Return the one that maps and counts of people show beside the night's."""
    names = set(available)
    return next(name for name in (*COMBINED, *OF_ONE_PERIOD) if name in names)
