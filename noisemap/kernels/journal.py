"""A record of the geometry behind each ray, kept only when a receiver is explained."""

from typing import NamedTuple

import numpy as np

from noisemap.geometry.jit import compiled, inlined, record

TURN_ENTRY, KNOT_ENTRY, PROFILE_ENTRY, SPAN_ENTRY = 0, 1, 2, 3
# In an entry of the profile, x is G and y the altitude of the terrain. Each end of a span has its underside as y.
ENTRY = record(ray="i4", kind="i4", wall="i8", distance="f8", x="f8", y="f8", z="f8")


class Journal(NamedTuple):
    entries: np.ndarray  # ENTRY; empty if no journal is kept
    written: np.ndarray  # one number: how many there are, or would have been had they fitted
    profiles: bool  # whether the long profiles are kept too


def open_journal(room: int = 0, profiles: bool = False) -> Journal:
    return Journal(np.zeros(room, ENTRY), np.zeros(1, np.int64), profiles)


@compiled
def _write(journal: Journal, ray: int, kind: int, wall: int, distance: float, x: float, y: float, z: float) -> None:
    if journal.written[0] < len(journal.entries):
        entry = journal.entries[journal.written[0]]
        entry.ray, entry.kind, entry.wall, entry.distance = ray, kind, wall, distance
        entry.x, entry.y, entry.z = x, y, z
    journal.written[0] += 1


@inlined
def note_ray(journal: Journal, ray: int, route: np.ndarray, profile: np.ndarray, band: np.ndarray) -> None:
    if len(journal.entries) == 0:
        return
    for k in range(len(route)):
        _write(journal, ray, TURN_ENTRY, route[k].wall, route[k].distance, route[k].x, route[k].y, 0.0)
    for k in range(len(band)):
        _write(journal, ray, KNOT_ENTRY, -1, band[k].x, 0.0, 0.0, band[k].z)
    for k in range(len(profile) if journal.profiles else 0):
        _write(
            journal,
            ray,
            PROFILE_ENTRY,
            profile[k].obstacle,
            profile[k].x,
            profile[k].g,
            profile[k].ground,
            profile[k].z,
        )


@inlined
def note_spans(journal: Journal, ray: int, spans: np.ndarray) -> None:
    for span in spans[: len(spans) if journal.profiles else 0]:
        for e in range(2):
            _write(journal, ray, SPAN_ENTRY, span.obstacle, span.x[e], 0.0, span.underside[e], span.top[e])
