"""What a result folder's run.json says of the run."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from ..i18n import tr
from .catalogue import INDICATORS, METHODS, PERIODS
from .errors import Failure


class Record(NamedTuple):
    indicators: list[str]
    periods: dict[str, str]  # their clock hours
    has_usual_hours: bool  # those of its method
    legend: list[dict[str, Any]]

    def hours(self) -> str:
        return ", ".join(f"{tr(period)} {span}" for period, span in self.periods.items())


def read_record(folder: Path) -> Record:
    """The first release recorded no periods and indicators: they were those of the method."""
    try:
        stated = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        method = METHODS[stated["settings"]["method"]["name"]]
        spans, names = stated.get("periods") or method.periods, stated.get("indicators") or method.indicators
        periods = {period: str(spans[period]) for period in PERIODS if period in spans}
        indicators = [name for name in INDICATORS if name in names]
    except (OSError, ValueError, KeyError, TypeError):
        raise Failure(tr("{folder} holds no readable run.json. Run it again.", folder=folder)) from None
    return Record(indicators, periods, periods == method.periods, stated.get("legend", []))


class Design(NamedTuple):
    area: float
    length: float
    highest: float
    above: list[str]  # the places that exceed their limits, and by how much


def read_design(folder: Path) -> Design:
    stated = json.loads((folder / "design.json").read_text(encoding="utf-8"))
    above = [f"{one.get('receiver', one.get('building'))} +{one['by']:g} dB" for one in stated["above"]]
    return Design(stated["area"], stated["length"], stated["highest"], above)
