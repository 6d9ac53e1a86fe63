"""Settings that the user gave but that change nothing in this project."""

from collections.abc import Iterator

from noisemap.project.schema import LAYERS, SIDE_TABLES, Settings

_NO_FACADES = "there is no [facades] table"
_ISO_KEYS = {"ground", "barrier_rule", "air_absorption", "bands", "c0"}
_UNUSED_KEYS = {
    "bub": {"method": _ISO_KEYS},
    "cnossos-eu": {"method": _ISO_KEYS},
    "iso9613-2": {"atmosphere": {"favourable"}},
    "rls-90": {
        "method": _ISO_KEYS | {"coefficients", "lateral_diffraction"},
        "atmosphere": {"temperature", "humidity", "pressure", "favourable"},
    },
}


def unused_settings(settings: Settings) -> Iterator[str]:
    for what, reason in (*_unused_by_method(settings), *_unused_otherwise(settings)):
        yield f"{what} has no effect: {reason}."


def unused_in_a_run(settings: Settings) -> list[str]:
    """`window` and `listen` can use [windows] at a receiver; a run cannot."""
    return [f"[windows] has no effect: {_NO_FACADES}."] if settings.windows and not settings.facades else []


def _unused_by_method(settings: Settings) -> Iterator[tuple[str, str]]:
    method = settings.method
    for table, keys in _UNUSED_KEYS[method.name].items():
        for key in sorted(keys & getattr(settings, table).model_fields_set):
            yield f"[{table}] {key}", f"{method.name} does not use it"
    for name in LAYERS:
        if name in settings.model_fields_set and getattr(settings, name) is not None and not settings.uses(name):
            reason = f"{method.name} does not use this layer"
            if name == "ground" and method.name == "iso9613-2":
                reason = 'ground = "alternative" does not use G'
            elif name == "reflectors" and method.name == "iso9613-2":
                reason = "reflection_order is 0"
            yield f"[{name}]", reason
    for number, source in enumerate(settings.sources, 1):
        if number - 1 not in settings.used_sources:
            yield f"[[sources]] number {number}", f"{method.name} is for roads only, so this {source.kind} is left out"
    if method.name == "rls-90" and method.reflection_order > 1:
        yield "[method] reflection_order above 1", "rls-90 has one reflection, and canyon_height for further ones"
    if method.name == "iso9613-2" and method.bands == "third-octave" and method.air_absorption == "band-average":
        yield "[method] air_absorption", "third octaves are taken at their midband frequency"


def _unused_otherwise(settings: Settings) -> Iterator[tuple[str, str]]:
    method, kinds = settings.method, {source.kind for source in settings.sources}
    if "coefficients" in method.model_fields_set and not kinds & {"road", "rail"}:
        yield "[method] coefficients", "there are no roads or railways"
    lateral = "lateral_diffraction" in method.model_fields_set and method.lateral_diffraction
    if lateral and method.name in ("bub", "cnossos-eu") and "industry" not in kinds:
        yield "[method] lateral_diffraction", "only industrial point sources have lateral paths"
    if "isophones" in settings.model_fields_set and not (settings.grid or settings.facades):
        yield "[isophones]", "there is no [grid], and no [facades]"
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
