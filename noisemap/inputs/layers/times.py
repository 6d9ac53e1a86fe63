"""When a plant runs, by the clock."""

import re

import numpy as np

from noisemap.acoustics.periods import PERIODS, Clock
from noisemap.inputs.layer import Layer
from noisemap.project.clock import parse_span

MINUTES = np.arange(24 * 60) / 60 + 1 / 120  # the middle of each, in hours


def minutes_of(start: float, end: float) -> np.ndarray:
    return np.asarray((MINUTES - start) % 24 < (end - start) % 24)


def minutes_by_period(clock: Clock) -> np.ndarray:
    return np.array([minutes_of(start, end) for start, end in zip(clock.starts, clock.ends, strict=True)])


def weigh_minutes(running: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return running @ weights. Not by BLAS, whose Windows build crashed under wine on products of this shape."""
    return np.asarray(np.einsum("fm,mk->fk", running, weights.astype(float)))


def over_the_whole_day(amounts: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Share the day's amount with the evening by their hours, where that has none. Both are by feature and period."""
    day, evening, night = amounts.T
    later = day * hours[:, 1] / np.maximum(hours[:, 0] + hours[:, 1], 1e-9)
    lacking = np.isnan(evening)
    return np.column_stack([np.where(lacking, day - later, day), np.where(lacking, later, evening), night])


def read_when(layer: Layer) -> np.ndarray:
    """Return by feature and minute whether it runs; never, for one that has no `when`."""
    own_hours = np.any([layer.is_filled(f"hours_{one}", False) for one in PERIODS], axis=0)
    texts = np.where(own_hours & ~layer.is_filled("when", False), "", layer.texts("when"))
    parsed = {text: minutes_in(text) for text in set(texts)}
    unread = np.array([parsed[text] is None for text in texts], bool)
    remedy = 'Write them as "06:00-12:00, 22:45-01:15".'
    layer.refuse(unread, "when", "{} are no clock hours", remedy, texts, own=True)
    never = np.zeros(len(MINUTES), bool)
    return np.array([never if parsed[text] is None else parsed[text] for text in texts], bool).reshape(-1, len(MINUTES))


def minutes_in(text: str) -> np.ndarray | None:
    running = np.zeros(len(MINUTES), bool)
    for span in filter(str.strip, re.split(r"[,;]", re.sub(r"(?i)uhr", "", text).replace("bis", "-"))):
        try:
            start, end = parse_span(span)
        except ValueError:
            return None
        if start == end and not re.match(r"\s*0?0\D.*24", span):
            return None
        running |= minutes_of(start, end) | (start == end)
    return running
