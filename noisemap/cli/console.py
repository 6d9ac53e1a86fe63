"""What the commands tell the user while they work.

With NOISEMAP_MESSAGES=json, the QGIS plugin gets the same as one JSON object a line on standard output.
"""

import json
import logging
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TimeRemainingColumn,
)

from noisemap.errors import InputError, InputWarning
from noisemap.outputs.report.messages import MARKS, in_language

FAILED, BAD_INPUT, CANCELLED = 1, 2, 130


def _for_a_program() -> bool:
    return os.environ.get("NOISEMAP_MESSAGES") == "json"


def _in_the_users_language(message: str) -> str:
    language = os.environ.get("NOISEMAP_LANGUAGE", "en")
    return in_language(message, language) if language in MARKS else message


def _say(kind: str, message: str, **details: Any) -> None:
    message = _in_the_users_language(message)
    if _for_a_program():
        print(json.dumps({kind.lower(): message, **details}), flush=True)
    else:
        print(f"{kind}: {message}", file=sys.stderr)


def inform(message: str) -> None:
    message = _in_the_users_language(message)
    print(json.dumps({"info": message}) if _for_a_program() else message, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            inform(record.getMessage())
        else:
            print(record.getMessage(), file=sys.stderr)


@contextmanager
def _showing_notices(level: int) -> Iterator[None]:
    log, handler = logging.getLogger("noisemap"), _Notices()
    before = log.level
    log.addHandler(handler)
    log.setLevel(level)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)


@contextmanager
def reporting(level: int = logging.INFO) -> Iterator[None]:
    """Turn what the user can mend into plain messages and exit codes."""
    show_others = warnings.showwarning

    def show(message: Any, category: type[Warning], *details: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            _say("Warning", str(message))
        else:
            show_others(message, category, *details, **more)

    try:
        with warnings.catch_warnings(action="always", category=InputWarning), _showing_notices(level):
            warnings.showwarning = show
            yield
    except InputError as error:
        _say("Error", str(error), features=error._features)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Cancelled. Earlier results are unchanged, and the same command resumes a run.", file=sys.stderr)
        raise typer.Exit(CANCELLED) from None
    except OSError as error:
        _say("Error", f"{error}. Earlier results are unchanged.")
        raise typer.Exit(FAILED) from None


@contextmanager
def progress_bar(of_receivers: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Show a bar with the time left or, where there is no terminal, a line every ten seconds.

    of_receivers : otherwise the steps are uneven, and only the share that is done is told
    """
    console = Console(stderr=True)
    columns: tuple[ProgressColumn | str, ...] = (
        "Receivers",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        "left",
    )
    columns = columns if of_receivers else (BarColumn(), TaskProgressColumn())
    bar = Progress(*columns, console=console, transient=True, speed_estimate_period=600)
    task = bar.add_task("", start=False, total=None)
    started = said = 0.0
    earlier = 0  # done by a run that this one resumes

    def update(done: int, total: int) -> None:
        nonlocal started, said, earlier
        if _for_a_program():
            print(json.dumps({"done": done, "total": total}), flush=True)
            return
        now = time.monotonic()
        if not started:
            started = said = now
            earlier = done
            bar.reset(task, total=total, completed=done)
            if console.is_terminal:
                bar.start()
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and done > earlier and now - said > 10:
            said, left = now, (now - started) * (total - done) / (done - earlier)
            line = f"{done:,} of {total:,} receivers, {left // 60:.0f}:{int(left % 60):02d} left"
            print(line if of_receivers else f"{done / total:.0%}", file=sys.stderr)

    try:
        yield update
    finally:
        if console.is_terminal:
            bar.stop()
