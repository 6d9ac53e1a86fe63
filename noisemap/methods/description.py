"""What a method says of itself. The rest of the program asks this, and never which method is running."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

from noisemap.acoustics.periods import Clock
from noisemap.methods.attributes import LAYER_KINDS, Attribute


class Code(str):
    """A function by its name, "module:function". It is imported when called, so that a description needs no library."""

    def __call__(self, *arguments: Any) -> Any:
        return resolve_name(self)(*arguments)


class SourceModel(NamedTuple):
    """How one kind of source gets from its layer to the kernel."""

    read: Code  # (layer, its table, settings) to checked features, with `geometry` and `uses_coefficients`
    place: Code  # (those features, land, settings) to a SourceSet
    attributes: tuple[Attribute, ...] = ()  # that only this model has
    ignores: tuple[str, ...] = ()  # of the usual ones; a layer that fills them gets a warning
    dimensions: tuple[int, ...] = ()  # of its shapes, if not the usual ones


def all_but(kind: str, *used: str) -> tuple[str, ...]:
    """Return the usual attributes of a kind of source that a model ignores."""
    every = (*used, "height", "bridge", "tunnel", "width", "earthwork", "side_slope")
    return tuple(one.name for one in LAYER_KINDS[kind].attributes if one.name not in every)


USUAL_SOURCES = {
    "road": SourceModel(Code("noisemap.inputs.layers.roads:read_roads"), Code("noisemap.site.roads:place_roads")),
    "rail": SourceModel(Code("noisemap.inputs.layers.rail:read_rails"), Code("noisemap.site.rail:place_rails")),
    "industry": SourceModel(
        Code("noisemap.inputs.layers.industry:read_plants"), Code("noisemap.site.industry:place_plants")
    ),
}


# How roughness goes from wavelength to frequency: as the texts say, or as the Commission's program does.
RAIL_CHOICES = {"roughness_interpolation": ("energy", "level")}


class TrafficRules(NamedTuple):
    """Where a national text departs from the EU's emission of roads and railways. The defaults are the EU's."""

    text: str = "the Directive"  # as messages name it
    own_tables: str = ""  # its coefficients, which are not included
    studded_tyres: bool = True
    rail_joints: bool = True
    shortest_stop: float = 0.5  # h; a train that stands no longer is silent
    trams_on_ballast: bool = False  # whatever their track is
    symmetric_rail_directivity: bool = False  # source A radiates downward as it does upward


class CrossCheck(NamedTuple):
    """A rule of the text that defies physics for point sources among buildings. A run says where it matters."""

    set_up: Code  # from the kernel's settings to those without the rule, or None if it does not act
    rule: str
    remedy: str


class Suite(NamedTuple):
    """Published cases of propagation."""

    folder: str  # under `cases`
    origin: str
    fitted: bool = False  # the source gives no absolute emission, so one constant per road is fitted


def _nothing_idle(_: Any) -> Iterable[tuple[str, str]]:
    return ()


@dataclass(frozen=True)
class Method:
    name: str  # in the project file
    number: int  # its place in lists; the plugin's algorithms take it, so it never changes
    label: str
    title: str  # with the edition
    conformity: Mapping[str, str]  # what the report says has been shown, by language
    set_up: Code  # from a Scene to the settings tuple of a package under `kernels`
    sources: Mapping[str, SourceModel] = field(default_factory=USUAL_SOURCES.copy)
    traffic: TrafficRules = field(default_factory=TrafficRules)
    layers: tuple[str, ...] = ()  # that it uses, of those that not every method does
    settings: tuple[str, ...] = ()  # likewise, as "table.key"
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # own keys of [method]; the default first
    idle: Callable[[Any], Iterable[tuple[str, str]]] = _nothing_idle  # what has no effect in some Settings, and why
    caption: str = ""  # what a map adds to the title; a choice may stand in braces
    bands: str = "octave"  # unless it has a choice of that name
    emission_to_power: float = 0.0  # dB from what its sources emit to a sound power, for estimates in free field
    clock: Clock | None = None  # if it prescribes its periods; it then has their levels alone
    reflections: int = 1  # unless the project says otherwise
    most_reflections: int | None = None
    power_name: str = "LW"
    rules: tuple[str, ...] = ()  # of rating, that take its levels
    water: bool = False  # it asks of the ground only whether it is water
    hard_roofs: bool = True  # G is 0 on buildings, not that of the ground under them
    whole_decibels: bool = False  # levels are rounded before they are put into classes, by default
    surcharge: Code | None = None  # from a Scene to a function of places (n, 3) that gives a factor by period
    corrected: tuple[str, ...] = ()  # what has changed under it alone, by the words of `engine/corrections.py`
    cross_check: CrossCheck | None = None
    lateral_for_lines: bool = False  # lines and areas have lateral paths too
    lowest_screen: float = 0.0  # m; anything lower is a kerb, and screens nothing
    suites: tuple[Suite, ...] = ()
    figures: tuple[tuple[str, str, Code], ...] = ()  # further checks: a name, their origin, and what yields them
