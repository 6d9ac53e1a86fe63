"""Clock hours as a project file gives them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from noisemap.acoustics.periods import PERIODS, USUAL_CLOCK, Clock

_TIME = r"\s*([0-9]{1,2})(?:[:.]([0-5][0-9]))?\s*h?\s*"
_SPAN = re.compile(f"{_TIME}(?:-|–|to){_TIME}")
_NEEDED = ("day", "night")
_PLAUSIBLE = {"day": (8, 12), "night": (4, 3)}  # its fewest hours, and a time that lies in it


def parse_span(text: Any) -> tuple[float, float]:
    """Return the hours after midnight at which a span such as "22:00-06:00" starts and ends."""
    if found := _SPAN.fullmatch(text) if isinstance(text, str) else None:
        start, end = (int(found[k]) + int(found[k + 1] or 0) / 60 for k in (1, 3))
        if max(start, end) <= 24:
            return start % 24, end % 24
    raise ValueError('it must be a span of clock hours in quotes, such as "07:00-19:00"')


def clock_of(spans: Mapping[str, str]) -> Clock:
    """A period that is not given reaches up to its neighbours, and keeps its usual hours where they are silent too."""
    starts: dict[int, float] = {}
    for period, span in spans.items():
        start, end = parse_span(span)
        if start == end and period in _NEEDED:
            raise ValueError(f"{_written(spans, period)} ends when it starts. Both the day and the night need hours")
        for k, hour in enumerate((start, end)):
            if starts.setdefault(boundary := (PERIODS.index(period) + k) % len(PERIODS), hour) != hour:
                before, after = PERIODS[boundary - 1], PERIODS[boundary]
                raise ValueError(
                    f"the {before} must end when the {after} starts, but there is {_written(spans, before, after)}"
                )
    clock = Clock(tuple(starts.get(p, usual) for p, usual in enumerate(USUAL_CLOCK.starts)))
    if abs(sum(clock.hours) - 24) > 1e-6 or not set(_NEEDED) <= set(clock.periods):
        raise ValueError(_misfit(spans, clock))
    return clock


def _written(spans: Mapping[str, str], *periods: str) -> str:
    return " and ".join(f'{period} = "{spans[period]}"' for period in periods)


def _misfit(spans: Mapping[str, str], clock: Clock) -> str:
    """Say why the spans make no day, in terms of what was written."""
    written = _written(spans, *spans)
    if len(spans) > 1:
        lacking = [period for period in _NEEDED if period not in clock.periods]
        problem = f"leave no hours for the {lacking[0]}" if lacking else "overlap"
        return f"{written} {problem}. The periods must follow each other and fill 24 hours"
    ((period, span),) = spans.items()
    assumed = PERIODS[PERIODS.index(period) - 1]  # the one whose start this span does not fix
    remedy = "Give the day and the night too"
    if period in _NEEDED:
        start, end = parse_span(span)
        rest = Clock((end, start, start)).spans()[PERIODS[0]]
        remedy = f'Give the rest of the 24 hours too, such as {_NEEDED[period == _NEEDED[0]]} = "{rest}"'
    usual = USUAL_CLOCK.spans()[assumed].partition("-")[0]
    return f"{written} does not fit with the usual start of the {assumed}, at {usual}. {remedy}"


def doubts_about(spans: Mapping[str, str]) -> Iterator[str]:
    """Warn of hours that the user may not have meant."""
    clock = clock_of(spans)
    hours = ", ".join(f"{period} {span}" for period, span in clock.spans().items())
    if spans and (completed := [period for period in clock.periods if period not in spans]):
        yield f"[periods] gives no {' and no '.join(completed)}, so the hours are taken as {hours}."
    for period, (least, middle) in _PLAUSIBLE.items():
        p = PERIODS.index(period)
        if clock.hours[p] < least:
            yield f"[periods]: the {period} lasts only {clock.hours[p]:.3g} h. Check the hours: {hours}."
        elif (middle - clock.starts[p]) % 24 >= clock.hours[p]:
            yield f"[periods]: the {period} does not include {middle:02d}:00. Check the hours: {hours}."
