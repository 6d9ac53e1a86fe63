"""The tables and keys of a project file, with their defaults and ranges."""

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from noisemap.acoustics.bands import BANDS, Bands

FORMAT = 1
KINDS = ("road", "rail", "industry")  # of source
COVERS = ("housing", "sites", "foliage")  # where they overlap, the later one counts
SIDE_TABLES = {"traffic": "rail", "vehicles": "rail", "trains": "rail", "directivity": "industry"}  # and whose
LAYERS = ("receivers", "buildings", "barriers", "ground", "reflectors", *COVERS, "junctions", "ceilings")


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false")
    return value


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


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _for_all_periods(value: Any) -> Any:
    return dict.fromkeys(("day", "evening", "night"), value) if not isinstance(value, dict) else value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Share = Annotated[Number, Field(ge=0, le=1)]
Data = Annotated[Any, AfterValidator(_data)]  # a Path or a GeoDataFrame; for tiles of CityGML, a list of paths
ElementSetting = Annotated[Any, AfterValidator(_element)]  # Rw, a name or a Path
Limits = Annotated[
    list[Annotated[int, Field(ge=0, le=140)]], Field(min_length=1, max_length=200), AfterValidator(_ascending)
]
ByDirection = Annotated[list[Share], BeforeValidator(_as_list), Field(min_length=1)]
DecibelsByDirection = Annotated[
    list[Annotated[Number, Field(ge=0, le=15)]], BeforeValidator(_as_list), Field(min_length=1)
]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class C0(Table):
    day: DecibelsByDirection = [0.0]
    evening: DecibelsByDirection = [0.0]
    night: DecibelsByDirection = [0.0]


class MethodTable(Table):
    name: Literal["bub", "cnossos-eu", "iso9613-2", "rls-90"]
    max_distance: Number = Field(2000.0, gt=0, le=50_000)
    reflection_order: Annotated[int, BeforeValidator(_not_a_switch)] = Field(1, ge=0)
    lateral_diffraction: bool = True
    target_error: Number | None = Field(None, ge=0, le=10)
    error_sample: Annotated[int, BeforeValidator(_not_a_switch)] = Field(20, ge=0, le=10_000)
    coefficients: str | Path = "eu-2021"
    ground: Literal["spectral", "alternative"] = "spectral"
    barrier_rule: Literal["iso17534-3", "standard", "continuous"] = "iso17534-3"
    air_absorption: Literal["midband", "band-average"] = "midband"
    bands: Literal["octave", "third-octave", "a-weighted"] = "octave"
    c0: Annotated[C0, BeforeValidator(_for_all_periods)] = C0()


class Favourable(Table):
    day: ByDirection = [0.5]
    evening: ByDirection = [0.75]
    night: ByDirection = [1.0]


class AtmosphereTable(Table):
    temperature: Number = Field(10.0, ge=-40, le=55)
    humidity: Number = Field(70.0, gt=1, le=100)
    pressure: Number = Field(1013.25, ge=500, le=1100)
    favourable: Annotated[Favourable, BeforeValidator(_for_all_periods)] = Favourable()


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
    close_gaps: Number = Field(0.1, ge=0, le=2)  # m


class TerrainTable(LayerOptions):
    path: Annotated[list[Data], BeforeValidator(_as_list), Field(min_length=1)]
    z: Literal["absolute"] = "absolute"
    max_error: Number = Field(0.1, ge=0)


class GroundTable(LayerOptions):
    path: Data = None
    default: Share = 0.3


class Split(Table):
    """The shares of a daily total that pass in each period. These defaults are an assumption, not a standard."""

    day: Share = 0.7
    evening: Share = 0.2
    night: Share = 0.1

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if abs(self.day + self.evening + self.night - 1.0) > 1e-6:
            raise ValueError("day, evening and night must add up to 1")
        return self


class SheetTable(ReadingOptions):
    """A table without geometry."""

    path: Annotated[Any, AfterValidator(_rows)]  # a Path or a DataFrame
    fields: dict[str, str] = {}
    defaults: dict[str, Any] = {}


class SourceTable(LayerTable):
    kind: Literal["road", "rail", "industry"]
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


class IsophonesTable(Table):
    step: Number = Field(5.0, ge=0.5)
    limits: Annotated[list[Number], Field(min_length=1, max_length=200), AfterValidator(_ascending)] | None = None
    colours: Any = "din18005"
    rounding: Literal["none", "whole"] | None = None


class FacadesTable(Table):
    height: Number = Field(4.0, ge=0, le=500)
    every_floor: bool = False


class ExposureTable(Table):
    """The lower limits of the classes, and what is assumed where the buildings give no figures."""

    lden: Limits = [55, 60, 65, 70, 75]
    lnight: Limits = [50, 55, 60, 65, 70]
    floor_space: Number = Field(45.0, ge=1, le=500)  # m² a person
    people_per_dwelling: Number = Field(2.1, ge=1, le=20)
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


class Settings(Table):
    format: int = FORMAT
    crs: Any = None
    method: MethodTable
    atmosphere: AtmosphereTable = AtmosphereTable()
    terrain: TerrainTable | None = None
    ground: GroundTable = GroundTable()
    buildings: BuildingsTable | None = None
    barriers: LayerTable | None = None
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

    @model_validator(mode="after")
    def _something_sounds(self) -> Self:
        if not self.used_sources:
            raise ValueError('rls-90 is for roads only. Add a source with kind = "road", or choose another method')
        return self

    @property
    def used_sources(self) -> dict[int, SourceTable]:
        return {k: one for k, one in enumerate(self.sources) if one.kind == "road" or self.method.name != "rls-90"}

    def uses(self, layer: str) -> bool:
        """Whether the method takes account of one of the LAYERS."""
        name, iso = self.method.name, self.method.name == "iso9613-2"
        return {
            "ground": name != "rls-90" and not (iso and self.method.ground == "alternative"),
            "reflectors": iso and self.reflection_order > 0,
            "junctions": name == "rls-90",
            "ceilings": iso,
            **dict.fromkeys(COVERS, iso),
        }.get(layer, True)

    @property
    def bands(self) -> Bands:
        return BANDS[{"iso9613-2": self.method.bands, "rls-90": "a-weighted"}.get(self.method.name, "octave")]

    @property
    def periods(self) -> tuple[str, ...]:
        return ("day", "night") if self.method.name == "rls-90" else ("day", "evening", "night")

    @property
    def reflection_order(self) -> int:
        return min(self.method.reflection_order, 1) if self.method.name == "rls-90" else self.method.reflection_order

    @property
    def receiver_error(self) -> float:
        return 0.1 if self.method.target_error is None else self.method.target_error

    @property
    def grid_error(self) -> float:
        return 0.5 if self.method.target_error is None else self.method.target_error

    @property
    def target_errors(self) -> dict[str, float]:
        return {"receivers": self.receiver_error, "facades": self.grid_error, "grid": self.grid_error}

    @property
    def whole_decibels(self) -> bool:
        """Whether levels are rounded before they are put into classes."""
        return self.isophones.rounding == "whole" or (self.isophones.rounding is None and self.method.name == "bub")
