"""The page to hand in, from a result folder alone."""

from pathlib import Path

import pandas as pd

from noisemap.disk.writing import replace_text, require_closed, require_writable
from noisemap.errors import InputError
from noisemap.inputs.layers.receiver_limits import Limits, read_limits
from noisemap.outputs.stored import open_results
from noisemap.verbs.opening import warn_of


def report(
    folder: Path, out: Path | None, language: str, title: str | None, general: list[str], table: Path | None
) -> Path:
    """Write the page and return its file. Limits are `general` ones, such as Lnight=49, and those in a `table`."""
    from noisemap.outputs.report.page import make_page  # noqa: PLC0415 (matplotlib is slow to import)

    if out and (out.suffix.lower() not in (".html", ".htm") or not out.parent.is_dir()):
        raise InputError(f"--out {out}: name an .html file in a folder that exists.")
    run, out, limits = open_results(folder), out or folder / "report.html", Limits(pd.DataFrame(), [])
    require_writable(out.parent)
    require_closed(out)
    if run.has("receivers.gpkg"):
        limits = read_limits(run.layer("receivers.gpkg")["id"], run.indicators, general, table)
    elif general or table:
        raise InputError(f"{folder}: the run has no receivers to hold against limits. Leave those out.")
    if limits.unchecked:
        lacking = f"the limits for {', '.join(limits.unchecked)} are not checked"
        warn_of([f"--limits {table}: {lacking}, because the run has only {', '.join(run.indicators)}."])
    replace_text(out, make_page(run, language, title, limits.levels, limits.unchecked))
    return out
