"""Settings that the user gave but that change nothing in this project."""

from collections.abc import Iterator

from noisemap.acoustics.periods import PERIODS
from noisemap.methods import METHODS
from noisemap.methods.description import Method
from noisemap.project.schema import LAYERS, SIDE_TABLES, Settings, scope_of

_NO_FACADES = "there is no [facades] table"


def _keys_of(method: Method) -> set[str]:
    return {*method.settings, *(f"method.{key}" for key in method.choices)}


def _used_keys(settings: Settings) -> set[str]:
    return set().union(*map(_keys_of, settings.methods.values()))


def unused_settings(settings: Settings) -> Iterator[str]:
    for what, reason in (*_unused_by_method(settings), *_unused_by_clock(settings), *_unused_otherwise(settings)):
        yield f"{what} has no effect: {reason}."
    for one in settings.by_method:
        if one.description.clock and one.reflection_order < one.description.reflections > 1:
            prescribed = f"{one.method.name} prescribes {one.description.reflections}"
            yield f"[method] reflection_order is {one.reflection_order}, but {prescribed}. Remove the setting."


def unused_in_a_run(settings: Settings) -> list[str]:
    """`window` and `listen` can use [windows] at a receiver; a run cannot."""
    return [f"[windows] has no effect: {_NO_FACADES}."] if settings.windows and not settings.facades else []


def _unused_by_method(settings: Settings) -> Iterator[tuple[str, str]]:
    each = settings.by_method
    names, does = " and ".join(one.method.name for one in each), "does" if len(each) == 1 else "do"
    for name in sorted(set().union(*map(_keys_of, METHODS.values())) - _used_keys(settings)):
        table, _, key = name.partition(".")
        if key in getattr(settings, table).model_fields_set:
            yield f"[{table}] {key}", f"{names} {does} not use it"
    if settings.periods and (method := settings.prescribing):
        spans = " and ".join(f"the {period} {span}" for period, span in settings.clock.spans().items())
        yield "[periods]", f"under {method.name}, {spans} are fixed"
    idle = {what: reason for one in each for what, reason in one.description.idle(one)}
    for name in LAYERS:
        reason = idle.pop(f"[{name}]", f"{names} {does} not use this layer")
        if name in settings.model_fields_set and getattr(settings, name) is not None and not settings.uses(name):
            yield f"[{name}]", reason
    for number, source in enumerate(settings.sources, 1):
        if number - 1 not in settings.used_sources:
            yield f"[[sources]] number {number}", f"{scope_of(settings.description)}, so this {source.kind} is left out"
    yield from idle.items()


def _unused_by_clock(settings: Settings) -> Iterator[tuple[str, str]]:
    for table, key in (("atmosphere", "favourable"), ("method", "c0")):
        if f"{table}.{key}" in _used_keys(settings):
            named = getattr(getattr(settings, table), key).model_fields_set
            for period in PERIODS:
                if period in named and period not in settings.clock.periods:
                    yield f"[{table}] {key}.{period}", f"[periods] leaves no {period}"


def _unused_otherwise(settings: Settings) -> Iterator[tuple[str, str]]:
    method, kinds = settings.method, {source.kind for source in settings.sources}
    if "coefficients" in method.model_fields_set and not kinds & {"road", "rail"}:
        yield "[method] coefficients", "there are no roads or railways"
    if "roughness_interpolation" in method.model_fields_set and "rail" not in kinds:
        yield "[method] roughness_interpolation", "there are no railways"
    if "isophones" in settings.model_fields_set and not (settings.grid or settings.facades or settings.section):
        yield "[isophones]", "there is no [grid], and no [facades]"
    if settings.rating and "day" in settings.rating.model_fields_set and not settings.rates_plants:
        yield "[rating] day", "no plants are rated"
    if "exposure" in settings.model_fields_set and settings.facades is None:
        yield "[exposure]", _NO_FACADES
    if settings.facades and settings.facades.every_floor and "height" in settings.facades.model_fields_set:
        yield "[facades] height", "every_floor is set"
    if settings.isophones.limits and "step" in settings.isophones.model_fields_set:
        yield "[isophones] step", "limits are given"
    if settings.ground.path is None:
        for key in sorted(settings.ground.model_fields_set - {"default", "path"}):
            yield f"[ground] {key}", "the table has no path"
    for number, source in enumerate(settings.sources, 1):
        if "split" in source.model_fields_set and source.kind != "road":
            yield f"[[sources]] number {number}, split", "it is for roads with a daily total"
        for key, kind in SIDE_TABLES.items():
            if getattr(source, key) and source.kind != kind:
                yield f"[[sources]] number {number}, {key}", f'it is for kind = "{kind}"'
