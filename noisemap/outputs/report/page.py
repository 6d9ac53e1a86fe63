"""Gathering a run's files into the page."""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import PERIODS, main_indicator
from noisemap.errors import InputError
from noisemap.outputs.report import pictures, tables
from noisemap.outputs.report.maps import ReportMaps
from noisemap.outputs.report.wording import Wording, file_name
from noisemap.outputs.stored import ResultFolder
from noisemap.results import Difference
from noisemap.sheets.formulas import unguarded

_HERE = Path(__file__).parent
_MOST_SPECTRA, _MOST_PLOTTED = 200, 10


class Earlier(NamedTuple):
    """The run that this one is compared with."""

    run: ResultFolder
    difference: Difference
    notes: list[str]


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
        for key, one in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flat(one, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], str):
        yield name, ", ".join(file_name(str(one)) for one in value)
    elif value not in (None, {}):
        yield name, file_name(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _date(run: ResultFolder, say: Wording) -> str:
    return time.strftime(say("date format"), time.localtime((run.folder / "run.json").stat().st_mtime))


class _Page:
    def __init__(self, run: ResultFolder, say: Wording) -> None:
        self.run, self.say, self.settings = run, say, run.record["settings"]
        self.receivers, self.site = self.layer("receivers.gpkg"), tables.inventory(run)
        self.indicators, self.main = run.indicators, main_indicator(run.indicators)
        self.maps = ReportMaps(run, say, self.site, self.receivers)

    def layer(self, name: str) -> Any:
        return self.run.layer(name) if self.run.has(name) else None

    def table(self, name: str) -> Any:
        texts = dict.fromkeys(("id", "source", "receiver"), unguarded)
        return pd.read_csv(self.run.file(name), converters=texts) if self.run.has(name) else None

    def for_the_authority(self) -> dict[str, Any]:
        shares = self.table("rating_shares.csv")
        found = tables.rating(self.run, self.receivers) | tables.facades(self.run)
        if (needed := self.table("quietening.csv")) is not None:
            found["quietening"] = needed[(needed["reduction"] != 0) | (needed["peak"] != 0)].to_dict("records")
        return found | {
            "listings": list(tables.listings(self.site, self.say)),
            "rating_shares": tables.rating_shares(shares),
            "terms": tables.source_terms(self.table("source_terms.csv"), shares),
            "site_plan": self.maps.site_plan(),
            "outdoor_maps": list(self.maps.outdoor_levels()),
            "maps": list(filter(None, [*self.maps.levels(), *self.maps.sections(self.table)])),
        }

    def comparison(self, earlier: Earlier) -> dict[str, Any]:
        difference, now = earlier.difference, list(tables.listings(self.site, self.say))
        found = {
            "date": _date(earlier.run, self.say),
            "notes": earlier.notes,
            "warnings": [one for one in earlier.run.record["warnings"] if one not in self.run.record["warnings"]],
            "listings": [one for one in tables.listings(tables.inventory(earlier.run), self.say) if one not in now],
            "rating": tables.before_and_after(earlier.run, self.run),
            "maps": list(self.maps.changes(difference)),
        }
        for name in ("receivers", "change"):
            found[name] = [] if (table := getattr(difference, name)) is None else table.to_dict("records")
        if (points := difference.facade_change) is not None:
            marked = points.groupby(["building", "point"])[["substantial", "protection"]].max() == "yes"
            found["buildings"] = (
                marked.groupby("building").sum().query("substantial > 0").reset_index().to_dict("records")
            )
        return {"earlier": found}

    def receiver_rows(self, limits: pd.DataFrame) -> dict[str, Any]:
        table = self.receivers
        if table is None:
            return {"receivers": []}
        limited = [name for name in self.indicators if limits[name].notna().any()]
        excess = (table[self.indicators].astype(float).round(1) - limits).round(6)
        rows = [
            {
                "id": str(table["id"][k]),
                "height": table["height"][k],
                "levels": table.loc[k, self.indicators],
                "limits": limits.loc[k],
                "excess": excess.loc[k],
            }
            for k in table.index
        ]
        return {"receivers": rows, "limited": limited, "exceeding": int((excess > 0).any(axis=1).sum())}

    def shares(self) -> dict[str, Any]:
        if self.receivers is None:
            return {}
        total, sources = energy(self.receivers[self.main].astype(float)), self.table("shares.csv")
        kinds = {kind: self.layer(f"{kind}/receivers.gpkg")[self.main].astype(float) for kind in self.run.kinds}
        found: dict[str, Any] = {"by_kind": {kind: (one, 100 * energy(one) / total) for kind, one in kinds.items()}}
        if sources is not None:
            found["by_source"] = sources.groupby("id", sort=False).head(tables.MOST_SHARES).to_dict("records")
        return found

    def spectra(self) -> dict[str, Any]:
        if (table := self.table("receivers_bands.csv")) is None:
            return {}
        day = table[table["period"] == PERIODS[0]].filter(regex=r"^L\d").head(_MOST_SPECTRA)
        day = day.set_axis([int(name[1:]) for name in day], axis=1).set_axis(np.arange(len(day)) + 1)
        return {"spectra": day, "spectra_picture": pictures.spectra(day.head(_MOST_PLOTTED), "dB")}

    def people(self) -> dict[str, Any]:
        exposure, health, windows = self.table("exposure.csv"), self.table("health.csv"), self.table("windows.csv")
        if exposure is None:
            return {}
        groups = [(key, rows.to_dict("records")) for key, rows in exposure.groupby(["kind", "indicator"], sort=False)]
        found = {
            "exposure": groups,
            "estimated": exposure["estimated"].notna().any(),
            "health": health.to_dict("records"),
        }
        if (summary := self.table("exposure_summary.csv")) is not None:
            found["summary"] = [(kind, rows.to_dict("records")) for kind, rows in summary.groupby("kind", sort=False)]
        if windows is not None and "class" in windows:
            judged = windows[windows["E_flat"].notna()]
            found["windows_estimated"] = "estimate" not in judged or (judged["estimate"] == "yes").any()
            found["windows"] = {
                kind: rows["class"].fillna(7).astype(int).value_counts().to_dict()
                for kind, rows in judged.groupby("kind", sort=False)
            }
        return found


def make_page(
    run: ResultFolder,
    language: str,
    heading: dict[str, str | None],
    limits: pd.DataFrame,
    unchecked: list[str],
    doubts: list[str],
    earlier: Earlier | None,
) -> str:
    """Return the page as HTML.

    heading : title, client and author, in place of the project's
    limits : dB(A) by receiver and indicator, NaN for none
    unchecked : indicators that have limits, but no levels in this run
    doubts : about holding the levels against these limits
    """
    say = Wording(language)
    try:
        page = _Page(run, say)
        content = page.receiver_rows(limits) | page.shares() | page.spectra() | page.people() | page.for_the_authority()
        content |= page.comparison(earlier) if earlier else {}
        stated = page.settings.get("report") or {}
    except InputError:
        raise
    except (FileNotFoundError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{run.folder}: a file of the run is missing, or was changed, as by saving it in Excel ({error}). "
            "Run it again."
        ) from None
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"n": say.number, "said": say.message, "file_name": file_name}
    return environment.get_template("page.html").render(
        content | {name: given or stated.get(name) for name, given in heading.items()},
        language=language,
        t=say,
        record=run.record,
        methods=run.methods,
        rule=run.rule,
        bad=tables.BAD_VERDICTS,
        periods=run.periods,
        whole=page.settings["isophones"]["rounding"] == "whole",
        settings=[one for one in _flat(page.settings) if one[0] != "method.reflection_order"],  # the head has each
        indicators=page.indicators,
        unchecked=unchecked,
        doubts=doubts,
        main=page.main,
        date=_date(run, say),
    )
