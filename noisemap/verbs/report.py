"""The page to hand in, from a result folder alone."""

from pathlib import Path

import pandas as pd

from noisemap.acoustics.periods import NIGHT_INDICATOR
from noisemap.disk.writing import replace_text, require_closed, require_writable
from noisemap.errors import InputError
from noisemap.inputs.layers.receiver_limits import Limits, read_limits
from noisemap.outputs.old_report import REPORT
from noisemap.outputs.stored import ResultFolder, open_results
from noisemap.verbs.diff import compare
from noisemap.verbs.opening import warn_of


def report(
    folder: Path,
    out: Path | None,
    language: str,
    heading: dict[str, str | None],
    general: list[str],
    table: Path | None,
    before: Path | None,
) -> Path:
    """Write the page and return its file. Limits are `general` ones, such as Lnight=49, and those in a `table`."""
    from noisemap.outputs.report.page import Earlier, make_page  # noqa: PLC0415 (matplotlib is slow to import)

    if out and (out.suffix.lower() not in (".html", ".htm") or not out.parent.is_dir()):
        raise InputError(f"--out {out}: name an .html file in a folder that exists.")
    run, out, limits = open_results(folder), out or folder / REPORT, Limits(pd.DataFrame(), [])
    require_writable(out.parent)
    require_closed(out)
    if run.has("receivers.gpkg"):
        limits = read_limits(run.layer("receivers.gpkg")["id"], run.indicators, general, table)
    elif general or table:
        raise InputError(f"{folder}: the run has no receivers to hold against limits. Leave those out.")
    if limits.unchecked:
        lacking = f"the limits for {', '.join(limits.unchecked)} are not checked"
        warn_of([f"--limits {table}: {lacking}, because the run has only {', '.join(run.indicators)}."])
    doubts, earlier, notes = _other_hours(run, limits.levels), None, list[str]()
    if before:
        earlier = Earlier(old := open_results(before), compare(old, run, notes), notes)
    warn_of(doubts + notes)
    replace_text(out, make_page(run, language, heading, limits.levels, limits.unchecked, doubts, earlier))
    return out


def _other_hours(run: ResultFolder, limits: pd.DataFrame) -> list[str]:
    """Warn where a limit is likely one for other hours than those of its level."""
    limited, notes = [name for name in limits if limits[name].notna().any()], []
    if "Lday" in limited and "evening" in run.periods:
        notes.append(
            f"Limits for Lday are held against a day of {run.periods['day']}, not one from 6 to 22 h as in German "
            'rules. For those, use [rating] or "limit_day".'
        )
    if NIGHT_INDICATOR in limited and "industry" in run.methods:
        notes.append(
            f"Limits for {NIGHT_INDICATOR} are held against the mean of the night, not its loudest hour as for plants "
            "under TA Lärm. For that, use [rating]."
        )
    return notes
