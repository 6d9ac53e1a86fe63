"""Clock hours as a project file gives them."""

import re
from collections.abc import Mapping
from typing import Any

from noisemap.acoustics.periods import PERIODS, USUAL_CLOCK, Clock

_TIME = r"\s*([0-9]{1,2})(?:[:.]([0-5][0-9]))?\s*h?\s*"
_SPAN = re.compile(f"{_TIME}(?:-|–|to){_TIME}")


def parse_span(text: Any) -> tuple[float, float]:
    """Return the hours after midnight at which a span such as "22:00-06:00" starts and ends."""
    if found := _SPAN.fullmatch(text) if isinstance(text, str) else None:
        start, end = (int(found[k]) + int(found[k + 1] or 0) / 60 for k in (1, 3))
        if max(start, end) <= 24:
            return start % 24, end % 24
    raise ValueError('it must be a span of clock hours in quotes, such as "07:00-19:00"')


def clock_of(spans: Mapping[str, str | None]) -> Clock:
    """A period that is not given reaches up to its neighbours, and keeps its usual hours where they are silent too."""
    starts: dict[int, float] = {}
    for p, period in enumerate(PERIODS):
        for k, hour in enumerate(parse_span(spans[period]) if spans[period] else ()):
            if starts.setdefault(boundary := (p + k) % len(PERIODS), hour) != hour:
                raise ValueError(f"the {PERIODS[boundary - 1]} must end when the {PERIODS[boundary]} starts")
    clock = Clock(tuple(starts.get(p, usual) for p, usual in enumerate(USUAL_CLOCK.starts)))
    if abs(sum(clock.hours) - 24) > 1e-6 or not {PERIODS[0], PERIODS[-1]} <= set(clock.periods):
        taken = ", ".join(f"{period} {span}" for period, span in clock.spans().items()) or "no hours"
        raise ValueError(f"the periods must follow each other and fill 24 hours, but come out as {taken}. Give each")
    return clock
