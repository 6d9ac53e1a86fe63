"""What a room needs, and what a window offers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.assessment import ordinance
from noisemap.assessment.insulation import Element, find_element, rate
from noisemap.assessment.windows import Room, estimates, make_room
from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.one_receiver import Received, find_point, find_receiver, received_at
from noisemap.errors import InputError, present
from noisemap.project.notes import Notes
from noisemap.project.project import Project
from noisemap.project.schema import WindowsTable
from noisemap.site.site import Site
from noisemap.verbs.opening import OpenProject, warn_of

_LINES = {
    "Lr": "rating level: {:.1f} dB(A)",
    "E_flat": "summand E of the rule: {:g} dB",
    "E": "summand E of this facade and window: {:.1f} dB",
    "R_overall": "required of the outer surface, R'w,res: {:.2f} dB",
    "R_window": "required of the window, R'w: {:.2f} dB",
    "class": "window class (VDI 2719): {:.0f}",
    "remark": "{}",
    "R_reached": "reached with this window, Rw,res: {:.2f} dB",
    "suffices": "that suffices: {}",
    "L_indoor": "level indoors, band by band: {:.1f} dB(A)",
}


def describe_element(element: Element) -> str:
    rating = rate(element)
    terms = "; ".join(f"{name} {rating.term(name)}" for name in rating.sums)
    return f"{element.name}: Rw {rating.rw} dB ({rating.rw_tenth:.1f} in tenths); {terms}"


def _describe(room: Room, rows: dict[str, pd.Series]) -> Iterator[str]:
    if room.window:
        yield describe_element(room.window)
    for kind, row in rows.items():
        rule = (
            f"{getattr(room.table, kind)}, {room.table.rule}"
            if kind in ordinance.ROUTES
            else "not under the 24. BImSchV"
        )
        yield f"{kind} ({room.table.room}, {rule}):"
        yield from (
            f"  {text.format(row[name])}"
            for name, text in _LINES.items()
            if not pd.isna(row.get(name)) and row[name] != ""
        )
    if rows and room.table.rule != "ordinance":
        yield "The proposals of the BASt report are not law."


def rate_window(window: str | Path) -> list[str]:
    return [describe_element(find_element(window, Notes()))]


def room_at_level(table: WindowsTable, kind: str, rating_level: float) -> list[str]:
    if not 0 <= rating_level <= 140:
        raise InputError(f"--level {rating_level:g}: give the rating level in dB(A), from 0 to 140.")
    room = make_room(table, notes := Notes())
    warn_of(notes.warnings)
    return list(_describe(room, {kind: pd.DataFrame(room.requirements(kind, np.array([rating_level]))).iloc[0]}))


def received_at_place(opened: OpenProject, receiver: str | None, point: int | None) -> tuple[Site, dict[str, Received]]:
    if (receiver is None) == (point is None):
        raise InputError("Name the place: either --point N, from facades.csv, or --receiver ID.")
    with announcing_compilation():
        site = opened.place_site()
        received = received_at(site, find_receiver(site, receiver) if point is None else find_point(site, point))
    if point is None:
        opened.notes.warnings.append("A receiver hears every wall's reflection. A window needs a facade point's level.")
    received = {kind: one for kind, one in received.items() if one.sums.weighted.any()}
    if not received:
        raise InputError("No source within max_distance reaches that place. Choose another.")
    return site, received


def room_at_place(project: Project, receiver: str | None, point: int | None) -> list[str]:
    """The project has a [windows] table."""
    _, received = received_at_place(opened := OpenProject(project), receiver, point)
    room = present(opened.room)
    opened.tell()
    rows = {
        kind: room.assess(kind, one.sums.weighted, one.sums.by_band, opened.settings).iloc[0]
        for kind, one in received.items()
    }
    return [*_describe(room, rows), *(one for one in estimates(opened.settings) if one not in opened.notes.warnings)]
