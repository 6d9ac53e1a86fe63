"""Gathering a run's files into the page."""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import NIGHT_INDICATOR, PERIODS, main_indicator
from noisemap.errors import InputError
from noisemap.outputs.classes import make_classes
from noisemap.outputs.report import pictures
from noisemap.outputs.stored import ResultFolder
from noisemap.sheets.formulas import unguarded

_HERE = Path(__file__).parent
_MOST_SPECTRA, _MOST_PLOTTED, _MOST_SHARES = 200, 10, 5


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
        for key, one in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flat(one, f"{name}.{key}".lstrip("."))
    elif value is not None:
        yield name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


class _Page:
    def __init__(self, run: ResultFolder, language: str) -> None:
        self.run, self.settings = run, run.record["settings"]
        self.words: dict[str, str] = json.loads((_HERE / f"{language}.json").read_text(encoding="utf-8"))
        self._marks = str.maketrans(",.-", ".,−" if language == "de" else ",.−")
        self.receivers = self.layer("receivers.gpkg")
        self.indicators, self.main = run.indicators, main_indicator(run.indicators)

    def number(self, value: Any, decimals: int = 1, sign: str = "") -> str:
        return "–" if pd.isna(value) else f"{round(value, decimals) + 0:{sign},.{decimals}f}".translate(self._marks)

    def layer(self, name: str) -> Any:
        return self.run.layer(name) if self.run.has(name) else None

    def table(self, name: str) -> Any:
        texts = dict.fromkeys(("id", "source"), unguarded)
        return pd.read_csv(self.run.file(name), converters=texts) if self.run.has(name) else None

    def maps(self) -> Iterator[str | None]:
        table, words = self.settings["isophones"], self.words
        classes = make_classes(table["step"], table["limits"], table["rounding"] == "whole", table["colours"])
        if self.run.has("map.png"):
            yield pictures.embedded(self.run.file("map.png").read_bytes())
        for kind in self.run.kinds or [""]:
            part, what = f"{kind}/" * bool(kind), f": {words[kind]}" if kind else ""
            for name in (self.main, NIGHT_INDICATOR) if self.run.has(f"{part}isophones.gpkg") else ():
                areas = self.run.layer(f"{part}isophones.gpkg", name)
                yield pictures.isophones(areas, name + what, classes, self.receivers)
            if (buildings := self.layer(f"{part}facades_by_building.gpkg")) is not None:
                yield pictures.buildings(buildings, self.main, f"{self.main}, {words['loudest facade']}{what}", classes)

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
            found["by_source"] = sources.groupby("id", sort=False).head(_MOST_SHARES).to_dict("records")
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
            found["windows"] = {
                kind: rows["class"].fillna(7).astype(int).value_counts().to_dict()
                for kind, rows in judged.groupby("kind", sort=False)
            }
        return found


def make_page(run: ResultFolder, language: str, title: str | None, limits: pd.DataFrame, unchecked: list[str]) -> str:
    """Return the page as HTML.

    limits : dB(A) by receiver and indicator, NaN for none
    unchecked : indicators that have limits, but no levels in this run
    """
    folder = run.folder
    try:
        page = _Page(run, language)
        content = page.receiver_rows(limits) | page.shares() | page.spectra() | page.people()
        content["maps"] = list(filter(None, page.maps()))
    except InputError:
        raise
    except (FileNotFoundError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: a file of the run is missing, or was changed, as by saving it in Excel ({error}). Run it again."
        ) from None
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["n"] = page.number
    return environment.get_template("page.html").render(
        content,
        language=language,
        title=title or page.words["title"],
        t=page.words.__getitem__,
        record=run.record,
        method=run.method,
        periods=run.periods,
        whole=page.settings["isophones"]["rounding"] == "whole",
        settings=list(_flat(page.settings)),
        indicators=page.indicators,
        unchecked=unchecked,
        main=page.main,
        date=time.strftime("%Y-%m-%d %H:%M", time.localtime((folder / "run.json").stat().st_mtime)),
    )
