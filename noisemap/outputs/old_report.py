"""The report of an earlier run must not pass for that of a new one."""

import os
import re
from pathlib import Path

from noisemap.disk.writing import move, replace_text, require_closed

REPORT, OUTDATED = "report.html", "report_outdated.html"
_BANNERS = {
    "en": "Outdated: the results have been computed anew.",
    "de": "Veraltet: Die Ergebnisse wurden neu berechnet.",
}


class OldReport:
    def __init__(self, out: str | os.PathLike[str] | None) -> None:
        """Make sure beforehand that it can be moved."""
        self._folder = None if out is None else Path(out)
        for name in (REPORT, OUTDATED) if self._folder and (self._folder / REPORT).is_file() else ():
            require_closed(Path(out or "", name))

    def mark(self) -> None:
        if self._folder is None or not (report := self._folder / REPORT).is_file():
            return
        move(report, outdated := self._folder / OUTDATED)
        if not outdated.is_symlink():
            page = outdated.read_text(encoding="utf-8", errors="replace")
            banner = _BANNERS["de" if re.search('<html lang="de"', page) else "en"]
            replace_text(outdated, page.replace("<body>", f'<body>\n<h1 class="over">{banner}</h1>', 1))
