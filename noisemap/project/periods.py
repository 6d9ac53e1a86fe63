"""The tables that have a key for each period."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noisemap.acoustics.levels import per_hour
from noisemap.acoustics.periods import COMBINED, PERIODS, USUAL_CLOCK, Clock, indicators_for
from noisemap.project.clock import clock_of, parse_span
from noisemap.project.table import Number, Share, Table, as_list, make_table

_ROUNDING = 0.002  # by which three shares of three decimals can miss their sum


def for_all_periods(value: Any, validate: Callable[[Any], Table]) -> Table:
    if isinstance(value, dict):
        return validate(value)
    table = validate(dict.fromkeys(PERIODS, value))
    return type(table).model_construct(set(), **dict(table))  # no period was named, so none is reported as unused


def _by_period(name: str, base: type[Table], form: Any, *defaults: Any) -> Any:
    return make_table(name, base, **{period: (form, one) for period, one in zip(PERIODS, defaults, strict=True)})


class _Directions(Table):
    def as_array(self) -> np.ndarray:
        """Return values by period and direction. The lists may differ in length, so all their directions are taken."""
        lists = [getattr(self, period) for period in PERIODS]
        count = np.lcm.reduce([len(values) for values in lists])
        return np.array([np.interp(np.arange(count) / count, np.arange(len(v)) / len(v), v, period=1.0) for v in lists])


def _span(text: Any) -> Any:
    parse_span(text)
    return text


_Combined: Any = Literal[tuple(COMBINED)]


class _Periods(Table):
    indicators: Annotated[list[_Combined], BeforeValidator(as_list)] | None = None  # besides each period's level

    @property
    def spans(self) -> dict[str, str]:
        """Those that are given, as they are written."""
        return {period: span for period in PERIODS if (span := getattr(self, period))}

    @property
    def clock(self) -> Clock:
        return clock_of(self.spans)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        possible = indicators_for(self.clock, COMBINED)
        if lacking := [name for name in self.indicators or () if name not in possible]:
            raise ValueError(f"{lacking[0]} needs an evening. Give it some hours, or take that off the indicators")
        return self


class _Shares(Table):
    @property
    def shares(self) -> np.ndarray:
        return np.array([getattr(self, period) for period in PERIODS])

    def under(self, clock: Clock) -> Self:
        """Return the split that is used with these hours."""
        if self.model_fields_set:  # a period without hours has no default share
            shares = self.shares * [one in clock.periods or one in self.model_fields_set for one in PERIODS]
            if abs(shares.sum() - 1.0) > _ROUNDING:
                used = ", ".join(f"{one} = {share:g}" for one, share in zip(PERIODS, shares, strict=True) if share)
                periods = f"{', '.join(clock.periods[:-1])} and {clock.periods[-1]}"
                raise ValueError(f"{periods} must add up to 1" + f", but are {used}" * bool(used))
        elif clock.hours == USUAL_CLOCK.hours:
            return self
        else:  # each period keeps its assumed traffic an hour, however long it is made
            shares = per_hour(self.shares, USUAL_CLOCK) * clock.hours
        if abs(shares.sum() - 1.0) > 1e-6:
            shares /= shares.sum()
        return self.model_copy(update=dict(zip(PERIODS, shares.tolist(), strict=True)))


def _by_direction(value: Any) -> Any:
    return Annotated[list[value], BeforeValidator(as_list), Field(min_length=1)]


if TYPE_CHECKING:
    C0 = _Directions
    Favourable = _Directions
    PeriodsTable = _Periods
    Split = _Shares
else:
    C0 = _by_period("C0", _Directions, _by_direction(Annotated[Number, Field(ge=0, le=15)]), *[[0.0]] * len(PERIODS))
    Favourable = _by_period("Favourable", _Directions, _by_direction(Share), [0.5], [0.75], [1.0])
    PeriodsTable = _by_period("PeriodsTable", _Periods, Annotated[Any, AfterValidator(_span)], *[None] * len(PERIODS))
    # The shares of a daily total that pass in each period. These defaults are an assumption, not a standard.
    Split = _by_period("Split", _Shares, Share, 0.7, 0.2, 0.1)
