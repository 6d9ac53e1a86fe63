"""Which maps a report has."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib import colormaps

from noisemap.acoustics.periods import NIGHT_INDICATOR, main_indicator
from noisemap.acoustics.rounding import rounded_up
from noisemap.methods.attributes import KINDS
from noisemap.outputs.classes import Classes, make_classes
from noisemap.outputs.difference import CHANGES
from noisemap.outputs.report import pictures
from noisemap.outputs.report.tables import source_numbers
from noisemap.outputs.report.wording import Wording
from noisemap.outputs.section_picture import draw_section
from noisemap.outputs.stored import ResultFolder
from noisemap.results import RATED_MAPS, Backdrop, Cut, Difference

_ENDS = np.array([55.0, 60.0, 65.0, 70.0, 75.0, 80.0])  # of the ranges of DIN 4109, which include them
_RANGE_COLOURS = np.round(255 * colormaps["turbo"](np.linspace(0.2, 1.0, len(_ENDS) + 1))[:, :3]).astype(int)


class _Ranges(Classes):
    @property
    def names(self) -> list[str]:
        named = zip(("I", "II", "III", "IV", "V", "VI"), _ENDS, strict=True)
        return [*(f"{name}: ≤ {end:g}" for name, end in named), f"VII: > {_ENDS[-1]:g}"]


class ReportMaps:
    def __init__(
        self, run: ResultFolder, say: Wording, site: dict[str, gpd.GeoDataFrame], receivers: gpd.GeoDataFrame | None
    ) -> None:
        self._run, self._say, self._site, self._receivers = run, say, site, receivers
        self._settings, self._main = run.record["settings"], main_indicator(run.indicators)
        table = self._settings["isophones"]
        self._classes = make_classes(table["step"], table["limits"], table["rounding"] == "whole", table["colours"])

    def _maps(self, kind: str = "", caption: str = "") -> pictures.Maps:
        """With the sources of one kind, or of all."""
        shapes, nothing = {name: one.geometry.to_numpy() for name, one in self._site.items()}, np.empty(0, object)
        sources = {one: shapes[one] for one in ([kind] if kind else KINDS) if one in shapes}
        caption = " ".join([caption, *self._run.record.get("credits", [])])
        buildings, barriers = (shapes.get(name, nothing) for name in ("buildings", "barriers"))
        return pictures.Maps(Backdrop(buildings, barriers, sources, caption, self._say.words), self._receivers)

    def _parts(self) -> Iterator[tuple[str, str]]:
        """Yield the folder and kind of each result that is mapped. No rule of rating adds plants to traffic."""
        kinds, rule = self._run.kinds, self._run.rule
        if not kinds:
            yield "", next(iter(self._run.methods))
        elif not rule or (rule == "din18005" and "industry" not in kinds):
            yield "", ""
        yield from ((f"{kind}/", kind) for kind in kinds)

    def _title(self, name: str, kind: str) -> str:
        is_rated = name in RATED_MAPS or (self._run.rule and kind != "industry" and "evening" not in self._run.periods)
        return f"{self._say(kind or 'all')}: {self._say(name) if is_rated else name}"

    def site_plan(self) -> str | None:
        if not self._site:
            return None
        marks = [
            gpd.GeoSeries(self._site[name].geometry.to_numpy(), numbers.to_numpy())[~numbers.duplicated().to_numpy()]
            for name, numbers in source_numbers(self._site).items()
        ]
        section = self._settings.get("section")
        return self._maps().site_plan(marks, section and shapely.LineString(section["line"]))

    def levels(self) -> Iterator[str | None]:
        run, say, grid = self._run, self._say, self._settings["grid"]
        for part, kind in self._parts():
            names = run.layer_names(f"{part}isophones.gpkg")
            for name in [one for one in RATED_MAPS if one in names] or [self._main, NIGHT_INDICATOR] * bool(names):
                # Without the site's layers, only the run's own map shows the sources.
                if name == self._main and not self._site and say.language == "en" and run.has(f"{part}map.png"):
                    yield pictures.embedded(run.file(f"{part}map.png").read_bytes())
                    continue
                caption = say("grid caption").format(*(say.number(grid[key], None) for key in ("spacing", "height")))
                areas = run.layer(f"{part}isophones.gpkg", name)
                yield self._maps(kind, caption).isophones(areas, self._title(name, kind), self._classes)
            if kind and not run.rule and run.has(name := f"{part}facades_by_building.gpkg"):
                table, title = run.layer(name), f"{self._title(self._main, kind)}, {say('loudest facade')}"
                yield self._maps(kind).buildings(table[f"{self._main}_max"], table.geometry, title, self._classes)

    def sections(self, read: Callable[[str], Any]) -> Iterator[str]:
        for part, kind in self._parts():
            if (table := read(f"{part}section.csv")) is not None:
                figure = draw_section(table, Cut(**self._run.record["section"]), self._classes, self._say.words)
                for axes in figure.axes:
                    axes.set_title(f"{self._say('section')}. {self._title(axes.get_title(), kind)}")
                yield pictures.finished(figure)

    def outdoor_levels(self) -> Iterator[str]:
        if self._run.has("facades_din4109.gpkg") and len(points := self._run.layer("facades_din4109.gpkg")):
            classes = _Ranges(np.nextafter(_ENDS, np.inf), False, _RANGE_COLOURS)
            for name in ("La", "La_bedroom"):
                yield self._maps().facade_points(
                    rounded_up(points[name].to_numpy(float)), points.geometry, self._say(name), classes
                )

    def changes(self, difference: Difference) -> Iterator[str]:
        for part, kind in self._parts():
            own = difference.kinds.get(kind) if part else difference
            if own and own.grid and NIGHT_INDICATOR in own.grid.levels:
                title = f"{self._say(kind or 'all')}: {self._say('change in').format(NIGHT_INDICATOR)}"
                yield self._maps(kind).change(own.grid, NIGHT_INDICATOR, title, replace(CHANGES, to=self._say("to")))
