"""The tables and keys of a project file, with their defaults and ranges."""

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, WrapValidator, model_validator

from noisemap.acoustics.air import air_absorption
from noisemap.acoustics.bands import BANDS, Bands
from noisemap.acoustics.periods import COMBINED, USUAL_CLOCK, Clock, indicators_for
from noisemap.methods import METHODS, methods_using
from noisemap.methods.attributes import KINDS, LAYER_KINDS
from noisemap.methods.description import Method
from noisemap.project.periods import C0, Favourable, PeriodsTable, Split, for_all_periods
from noisemap.project.table import Number, Share, Table, as_list, make_table, not_a_switch

FORMAT = 1
_WIND_RANGE = 10_000.0  # m
_WIDEST_GAP = 0.1  # m
NIGHTS = ("22:00-06:00", "21:00-05:00", "23:00-07:00")  # of the rating rules; TA Lärm, 6.4, lets it be moved
COVERS = ("housing", "sites", "foliage")  # where they overlap, the later one counts
SIDE_TABLES = {key: kind for kind in KINDS for key, _ in LAYER_KINDS[kind].tables}  # and the kind that each is for
LAYERS = ("receivers", "buildings", "barriers", "berms", "ground", "reflectors", *COVERS, "junctions", "ceilings")


def _data(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if isinstance(value, list) and value and all(isinstance(one, str | os.PathLike) for one in value):
        return [Path(one) for one in value]
    if not hasattr(value, "geometry"):
        raise ValueError("give a file name in quotes or, from Python, a GeoDataFrame")
    return value


def _rows(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike) and not hasattr(value, "columns"):
        raise ValueError("give a file name in quotes or, from Python, a DataFrame")
    return Path(value) if isinstance(value, str | os.PathLike) else value


def _element(value: Any) -> Any:
    if isinstance(value, str | Path):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 100:
        raise ValueError("give Rw in dB, up to 100, or a built-in window's name, or the file of a spectrum")
    return float(value)


def _ascending(limits: list[float]) -> list[float]:
    if any(low >= high for low, high in pairwise(limits)):
        raise ValueError("limits must ascend")
    return limits


Data = Annotated[Any, AfterValidator(_data)]  # a Path or a GeoDataFrame; or a list of paths
ElementSetting = Annotated[Any, AfterValidator(_element)]  # Rw, a name or a Path
Limits = Annotated[
    list[Annotated[int, Field(ge=0, le=140)]], Field(min_length=1, max_length=200), AfterValidator(_ascending)
]
_CHOICES = {key: words for method in METHODS.values() for key, words in method.choices.items()}
_Choices: Any = make_table("_Choices", Table, **{key: (Literal[words], words[0]) for key, words in _CHOICES.items()})
_MethodName: Any = Literal[tuple(METHODS)]


class _AnyMethod(Table):
    name: _MethodName
    max_distance: Number = Field(2000.0, gt=0, le=50_000)
    reflection_order: Annotated[int, BeforeValidator(not_a_switch)] = Field(1, ge=0)
    lateral_diffraction: bool = True
    target_error: Number | None = Field(None, ge=0, le=10)
    error_sample: Annotated[int, BeforeValidator(not_a_switch)] = Field(20, ge=0, le=10_000)
    train_reflections: Annotated[int, BeforeValidator(not_a_switch)] | None = Field(None, ge=0, le=30)
    coefficients: str | Path = "eu-2021"
    c0: Annotated[C0, WrapValidator(for_all_periods)] = C0()


class MethodTable(_Choices, _AnyMethod):
    """The keys of any method, and those that a description adds."""

    @model_validator(mode="before")
    @classmethod
    def _reach_the_turbines(cls, given: Any) -> Any:
        is_for_wind = isinstance(given, dict) and given.get("ground") == "interim"
        return {"max_distance": _WIND_RANGE} | given if is_for_wind else given


class AtmosphereTable(Table):
    temperature: Number = Field(10.0, ge=-40, le=55)
    humidity: Number = Field(70.0, gt=1, le=100)
    pressure: Number = Field(1013.25, ge=500, le=1100)
    favourable: Annotated[Favourable, WrapValidator(for_all_periods)] = Favourable()

    def absorption(self, frequency: np.ndarray) -> np.ndarray:
        """Return α [dB/m]."""
        return air_absorption(frequency, self.temperature, self.humidity, self.pressure)


class ReadingOptions(Table):
    layer: str | None = None  # or sheet
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Join(ReadingOptions):
    """A table whose rows give a layer's features further attributes."""

    path: Path
    on: str = "id"  # the layer's field
    key: str | None = None  # the table's column, if it has another name


class LayerOptions(ReadingOptions):
    """How a layer is read."""

    label: str | None = None  # what messages call it, in place of its file
    join: Join | None = None
    fields: dict[str, str] = {}
    defaults: dict[str, Any] = {}
    crs: Any = None


class PlanTable(LayerOptions):
    path: Data


class LayerTable(PlanTable):
    z: Literal["absolute", "relative"] | None = None


class ReceiversTable(LayerTable):
    shares: bool = False


class BuildingsTable(LayerTable):
    decks: bool = False  # its bridges screen
    roofs: Literal["pitched", "flat"] = "pitched"
    close_gaps: Number = Field(_WIDEST_GAP, ge=0, le=2)  # m


class BarriersTable(LayerTable):
    close_gaps: Number | None = Field(None, ge=0, le=2)  # m; by default as for buildings


class TerrainTable(LayerOptions):
    path: Annotated[list[Data], BeforeValidator(as_list), Field(min_length=1)]
    z: Literal["absolute"] = "absolute"
    max_error: Number = Field(0.1, ge=0)
    breakline_gap: Number = Field(50.0, ge=0, le=2000)  # m


class GroundTable(LayerOptions):
    path: Data = None
    default: Share = 0.3


class SheetTable(ReadingOptions):
    """A table without geometry."""

    path: Annotated[Any, AfterValidator(_rows)]  # a Path or a DataFrame
    fields: dict[str, str] = {}
    defaults: dict[str, Any] = {}


_Kind: Any = Literal[KINDS]


class SourceTable(LayerTable):
    kind: _Kind
    method: _MethodName | None = None
    split: Split = Split()
    traffic: SheetTable | None = None
    vehicles: SheetTable | None = None
    trains: SheetTable | None = None
    directivity: SheetTable | None = None


class GridTable(Table):
    spacing: Number = Field(10.0, gt=0)
    height: Number = Field(4.0, ge=0)
    extent: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    area: Data = None

    @model_validator(mode="after")
    def _one_region(self) -> Self:
        if self.extent and self.area is not None:
            raise ValueError("give extent or area, not both")
        if self.extent and not (self.extent[0] < self.extent[2] and self.extent[1] < self.extent[3]):
            raise ValueError("extent must be [xmin, ymin, xmax, ymax], each minimum below its maximum")
        return self


class SectionTable(Table):
    """An upright grid along a line."""

    line: Annotated[list[Annotated[list[Number], Field(min_length=2, max_length=2)]], Field(min_length=2)]
    spacing: Number = Field(1.0, gt=0)
    top: Number = Field(30.0, gt=0, le=1000)  # m above the highest ground


class RatingTable(Table):
    rule: Literal["ta-laerm", "16-bimschv", "din18005"]
    day: Literal["working", "sunday"] = "working"
    rare: bool = False  # the values for rare events

    @model_validator(mode="after")
    def _fits_the_rule(self) -> Self:
        if self.rare and self.rule != "ta-laerm":
            raise ValueError('rare is for rule = "ta-laerm"')
        return self


class ReportTable(Table):
    title: str | None = None
    client: str | None = None
    author: str | None = None


class IsophonesTable(Table):
    step: Number = Field(5.0, ge=0.5)
    limits: Annotated[list[Number], Field(min_length=1, max_length=200), AfterValidator(_ascending)] | None = None
    colours: Any = "din18005"
    rounding: Literal["none", "whole"] | None = None


class FacadesTable(Table):
    height: Number = Field(4.0, ge=0, le=500)
    every_floor: bool = False
    area: Data = None  # only the buildings that meet it get points
    on_grid: bool = False  # or, with no area, those that meet the grid


class DesignTable(Table):
    """The steps in which a wall is built [m]."""

    length: Number | None = Field(None, ge=0.5, le=1000)
    step: Number = Field(0.5, ge=0.05, le=5)
    lowest: Number = Field(1.0, gt=0, le=20)


class ExposureTable(Table):
    """The lower limits of the classes, and what is assumed where the buildings give no figures."""

    lden: Limits = [55, 60, 65, 70, 75]
    lnight: Limits = [50, 55, 60, 65, 70]
    floor_space: Number = Field(45.0, ge=1, le=500)  # m² a person
    people_per_dwelling: Number = Field(2.1, ge=1, le=20)
    residential: list[str] = []  # further words for a building's use
    houses: Literal["loudest", "louder-half"] = "loudest"  # where the people of one dwelling a floor are counted
    flats: Literal["louder-half", "length"] = "louder-half"  # and those of other buildings
    incidence: Number | None = Field(None, ge=0, le=100_000)  # of heart disease, a year among 100,000 people


class WindowsTable(Table):
    """The room behind each facade point."""

    room: Literal["bedroom", "living", "office", "open-plan"] = "bedroom"
    floor_area: Number = Field(16.0, gt=0, le=10_000)
    outer_area: Number = Field(12.0, gt=0, le=10_000)  # wall and window
    window_area: Number = Field(3.0, gt=0, le=10_000)
    wall: ElementSetting = 50.0
    window: ElementSetting = None
    coupled: bool = False
    rule: Literal["ordinance", "proposal-1", "proposal-2"] = "ordinance"
    road: Literal["town", "country"] = "town"
    rail: Literal["railway", "block-braked", "yard", "tram"] = "railway"

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        if self.window_area > self.outer_area:
            raise ValueError("window_area is part of outer_area, and cannot be larger")
        return self


def scope_of(method: Method) -> str:
    """Say which kinds of source a method is for."""
    return f"{method.name} is for {' and '.join(LAYER_KINDS[kind].label.lower() for kind in method.sources)} only"


class Settings(Table):
    format: int = FORMAT
    crs: Any = None
    method: MethodTable
    periods: PeriodsTable | None = None
    atmosphere: AtmosphereTable = AtmosphereTable()
    terrain: TerrainTable | None = None
    ground: GroundTable = GroundTable()
    buildings: BuildingsTable | None = None
    barriers: BarriersTable | None = None
    berms: LayerTable | None = None
    reflectors: LayerTable | None = None
    foliage: PlanTable | None = None
    sites: PlanTable | None = None
    housing: PlanTable | None = None
    junctions: PlanTable | None = None
    ceilings: PlanTable | None = None
    sources: list[SourceTable] = Field(min_length=1)
    receivers: ReceiversTable | None = None
    grid: GridTable | None = None
    isophones: IsophonesTable = IsophonesTable()
    facades: FacadesTable | None = None
    exposure: ExposureTable = ExposureTable()
    windows: WindowsTable | None = None
    section: SectionTable | None = None
    rating: RatingTable | None = None
    report: ReportTable | None = None
    design: DesignTable | None = None

    @model_validator(mode="after")
    def _one_method_for_each_kind(self) -> Self:
        for number, source in enumerate(self.sources, 1):
            method, where = self._method_of(source), f"[[sources]] number {number}"
            if source.method and source.kind not in method.sources:
                raise ValueError(f"{where}: {scope_of(method)}. Give it another method, or another kind")
            if source.kind in method.sources and method is not self.methods[source.kind]:
                both = f"{method.name} and {self.methods[source.kind].name}"
                raise ValueError(f"{where}: one kind of source has two methods, {both}. Give all its layers the same")
        return self

    @model_validator(mode="after")
    def _the_night_fits_the_rule(self) -> Self:
        night = self.clock.spans()["night"]
        if self.rating and night not in (nights := NIGHTS[: 3 if self.rating.rule == "ta-laerm" else 1]):
            raise ValueError(f"[rating] needs the night at {' or '.join(nights)}, but [periods] has it at {night}")
        return self

    @model_validator(mode="after")
    def _something_sounds(self) -> Self:
        if not self.used_sources:
            remedy = f'Add a source with kind = "{next(iter(self.description.sources))}", or choose another method'
            raise ValueError(f"{scope_of(self.description)}. {remedy}")
        return self

    @model_validator(mode="after")
    def _splits_are_whole(self) -> Self:
        for number, source in enumerate(self.sources, 1):
            try:
                source.split.under(self._split_clock(source))
            except ValueError as error:
                raise ValueError(f"[[sources]] number {number}, split: {error}") from None
        return self

    @property
    def description(self) -> Method:
        return METHODS[self.method.name]

    def with_method(self, **changes: Any) -> Self:
        return self.model_copy(update={"method": self.method.model_copy(update=changes)})

    def _method_of(self, source: SourceTable) -> Method:
        return METHODS[source.method or self.method.name]

    @property
    def used_sources(self) -> dict[int, SourceTable]:
        return {k: one for k, one in enumerate(self.sources) if one.kind in self._method_of(one).sources}

    @property
    def methods(self) -> dict[str, Method]:
        """By kind of source."""
        return {one.kind: self._method_of(one) for one in self.used_sources.values()}

    def for_kind(self, kind: str) -> Self:
        """Return the settings whose [method] is that of a kind of source."""
        if (name := self.methods[kind].name) == self.method.name:
            return self
        sources = [one.model_copy(update={"method": self._method_of(one).name}) for one in self.sources]
        return self.model_copy(update={"method": self.method.model_copy(update={"name": name}), "sources": sources})

    @property
    def by_method(self) -> list[Self]:
        return [self.for_kind(kind) for kind in {one.name: kind for kind, one in self.methods.items()}.values()]

    def method_uses(self, layer: str) -> bool:
        """Whether [method] takes account of one of the LAYERS."""
        known = layer in self.description.layers or not methods_using(layer)
        return known and f"[{layer}]" not in dict(self.description.idle(self))

    def uses(self, layer: str) -> bool:
        """Whether the method of any source does."""
        return any(one.method_uses(layer) for one in self.by_method)

    @property
    def reflects(self) -> bool:
        """Whether the method of any source has reflections."""
        return any(one.reflection_order > 0 for one in self.by_method)

    @property
    def rates_plants(self) -> bool:
        return bool(self.rating and self.rating.rule != "16-bimschv" and "industry" in self.methods)

    @property
    def is_for_hand_in(self) -> bool:
        """Whether a run writes all that an authority asks of a report."""
        return bool(self.rating or self.report)

    @property
    def wants_shares(self) -> bool:
        return bool(self.receivers and (self.receivers.shares or self.is_for_hand_in))

    @property
    def bands(self) -> Bands:
        return BANDS[self.method.bands if "bands" in self.description.choices else self.description.bands]

    @property
    def roughness_by_energy(self) -> bool:
        chosen = "roughness_interpolation" in self.description.choices
        return not chosen or self.method.roughness_interpolation == "energy"

    @property
    def prescribing(self) -> Method | None:
        """A method in use that has hours of its own, which then hold for all."""
        return next((one for one in self.methods.values() if one.clock), None)

    @property
    def clock(self) -> Clock:
        prescribed = self.prescribing and self.prescribing.clock
        return prescribed or (self.periods.clock if self.periods else USUAL_CLOCK)

    def _split_clock(self, source: SourceTable) -> Clock:
        """A method with hours of its own takes a split as being for the usual ones."""
        return USUAL_CLOCK if self._method_of(source).clock else self.clock

    def with_used_splits(self) -> Self:
        sources = [one.model_copy(update={"split": one.split.under(self._split_clock(one))}) for one in self.sources]
        return self.model_copy(update={"sources": sources})

    @property
    def indicators(self) -> tuple[str, ...]:
        periods = self.periods
        combined = ["Lden"] if periods is None else COMBINED if periods.indicators is None else periods.indicators
        return indicators_for(self.clock, () if self.prescribing else combined)

    @property
    def reflection_order(self) -> int:
        is_given, most = "reflection_order" in self.method.model_fields_set, self.description.most_reflections
        order = self.method.reflection_order if is_given else self.description.reflections
        return int(order if most is None else min(order, most))

    @property
    def barrier_gaps(self) -> float:
        own = self.barriers.close_gaps if self.barriers else None
        return own if own is not None else self.buildings.close_gaps if self.buildings else _WIDEST_GAP

    @property
    def receiver_error(self) -> float:
        return 0.1 if self.method.target_error is None else self.method.target_error

    @property
    def exact_points(self) -> bool:
        """Whether point sources are spared from sampling at the receivers."""
        return self.method.target_error is None

    @property
    def grid_error(self) -> float:
        return 0.5 if self.method.target_error is None else self.method.target_error

    @property
    def target_errors(self) -> dict[str, float]:
        errors = {"receivers": self.receiver_error, "facades": self.grid_error, "grid": self.grid_error}
        return errors | ({"section": self.grid_error} if self.section else {})

    @property
    def whole_decibels(self) -> bool:
        """Whether levels are rounded before they are put into classes."""
        return self.isophones.rounding == "whole" or (
            self.isophones.rounding is None and self.description.whole_decibels
        )
