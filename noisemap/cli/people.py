"""The commands that lead from levels to people: `window`, `listen` and `report`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.acoustics.periods import PERIODS
from noisemap.assessment.ordinance import ROUTES
from noisemap.cli.console import inform, reporting
from noisemap.cli.options import Changes, File, Out, Threads, without_settings
from noisemap.errors import InputError
from noisemap.project.project import Project, load, window_table
from noisemap.verbs.listen import listen as write_sounds
from noisemap.verbs.report import report as write_report
from noisemap.verbs.window import rate_window, room_at_level, room_at_place

Point = Annotated[int | None, typer.Option("--point", metavar="N", help="A facade point, as numbered in facades.csv.")]
Receiver = Annotated[str | None, typer.Option("--receiver", metavar="ID", help="A receiver, in place of a point.")]
_ROUTES = {route: kind for kind, routes in ROUTES.items() for route in routes}


def _area(what: str) -> Any:
    return typer.Option(metavar="M2", help=what, show_default=False)


def _chosen(option: str, value: str, known: Any) -> str:
    if value not in known:
        raise InputError(f"{option} {value}: choose one of {', '.join(known)}.")
    return value


def _element(text: str | None) -> float | str | None:
    with suppress(ValueError):
        return None if text is None else float(text.replace(",", "."))
    return text


def window(
    project: Annotated[
        Path | None, typer.Argument(metavar="[PROJECT.toml]", help="With --point or --receiver.")
    ] = None,
    point: Point = None,
    receiver: Receiver = None,
    level: Annotated[float | None, typer.Option(metavar="DB", help="The rating level, in place of a project.")] = None,
    window: Annotated[
        str | None, typer.Option(metavar="W", help="Rw in dB, a built-in name, or a spectrum's file.")
    ] = None,
    wall: Annotated[str | None, typer.Option(metavar="W", help="Rw in dB, or a spectrum's file.")] = None,
    room: Annotated[str | None, typer.Option(metavar="USE", help="bedroom, living, office or open-plan.")] = None,
    floor_area: Annotated[float | None, _area("Of the room.")] = None,
    outer_area: Annotated[float | None, _area("Wall and window together.")] = None,
    window_area: Annotated[float | None, _area("Of the window.")] = None,
    route: Annotated[str | None, typer.Option(metavar="KIND", help=f"{', '.join(_ROUTES)}.")] = None,
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="ordinance, proposal-1 or proposal-2.")] = None,
    coupled: Annotated[bool, typer.Option("--coupled", help="A coupled or box window, for proposal-2.")] = False,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Say which window a room needs by the 24. BImSchV. With --window alone, rate that window by ISO 717-1."""
    with reporting():
        kind = _ROUTES[_chosen("--route", route or "town", _ROUTES)]
        given = {"room": room, "floor_area": floor_area, "outer_area": outer_area, "window_area": window_area}
        given |= {"window": _element(window), "wall": _element(wall), "rule": rule, kind: route}
        values = {key: value for key, value in given.items() if value is not None} | (
            {"coupled": True} if coupled else {}
        )
        placed = point is not None or receiver is not None
        if project and level is None:
            lines = room_at_place(Project(load(project, changes or []), windows=values), receiver, point)
        elif level is not None and not (project or placed):
            without_settings("window --level", changes)
            lines = room_at_level(window_table(values), kind, level)
        elif window and list(values) == ["window"] and not (project or placed):
            without_settings("window --window", changes)
            lines = rate_window(window)
        else:
            raise InputError("Give PROJECT.toml with --point or --receiver; or --level; or --window alone.")
    for line in lines:
        inform(line)


def listen(
    project: File,
    out: Out,
    point: Point = None,
    receiver: Receiver = None,
    windows: Annotated[
        list[str] | None,
        typer.Option("--window", metavar="W", help="A built-in name, or a spectrum's file. May be repeated."),
    ] = None,
    period: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(PERIODS)}.")] = PERIODS[0],
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Write sound files of the loudest source, of a facade point, and of the room behind each window."""
    with reporting():
        _chosen("--period", period, PERIODS)
        files = write_sounds(load(project, changes or []), receiver, point, windows or [], period, out)
    print(f"{len(files)} sound files. The results are in {out}")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.", show_default=False)],
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Default: DIR/report.html.")] = None,
    language: Annotated[str, typer.Option(metavar="en|de", help="English or German.")] = "en",
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The heading.")] = None,
    client: Annotated[str | None, typer.Option(metavar="TEXT", help="For whom it is.")] = None,
    author: Annotated[str | None, typer.Option(metavar="TEXT", help="Who signs it.")] = None,
    before: Annotated[Path | None, typer.Option(metavar="DIR", help="The results of a run to compare with.")] = None,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="Lnight=49", help="A limit for all receivers. May be repeated.")
    ] = None,
    limits: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of limits by receiver id.")] = None,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Write one HTML page about a run, to read or print."""
    with reporting():
        without_settings("report", changes)
        language = _chosen("--language", language, ("en", "de"))
        heading = {"title": title, "client": client, "author": author}
        out = write_report(folder, out, language, heading, limit or [], limits, before)
    inform(f"The report is {out}")
