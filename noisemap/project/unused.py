"""Settings that the user gave but that change nothing in this project."""

from collections.abc import Iterator

from noisemap.project.schema import Settings

_ISO_KEYS = ("ground", "barrier_rule", "air_absorption", "bands", "c0")
_ISO_LAYERS = ("reflectors", "foliage", "ceilings")


def unused_settings(settings: Settings) -> Iterator[str]:
    for what, reason in _unused(settings):
        yield f"{what} has no effect: {reason}."


def _unused(settings: Settings) -> Iterator[tuple[str, str]]:
    method, given = settings.method, settings.model_fields_set
    for key in _ISO_KEYS:
        if key in method.model_fields_set:
            yield f"[method] {key}", f"{method.name} does not use it"
    for name in _ISO_LAYERS:
        if getattr(settings, name) is not None:
            yield f"[{name}]", f"{method.name} does not use this layer"
    kinds = {source.kind for source in settings.sources}
    if "coefficients" in method.model_fields_set and "road" not in kinds:
        yield "[method] coefficients", "there are no roads"
    if "lateral_diffraction" in method.model_fields_set and method.lateral_diffraction and "industry" not in kinds:
        yield "[method] lateral_diffraction", "only industrial point sources have lateral paths"
    if "isophones" in given and settings.grid is None:
        yield "[isophones]", "there is no [grid]"
    if settings.isophones.limits and "step" in settings.isophones.model_fields_set:
        yield "[isophones] step", "limits are given"
    if settings.ground.path is None:
        for key in sorted(settings.ground.model_fields_set - {"default", "path"}):
            yield f"[ground] {key}", "the table has no path"
    for number, source in enumerate(settings.sources, 1):
        if "split" in source.model_fields_set and source.kind != "road":
            yield f"[[sources]] number {number}, split", "it is for roads with a daily total"
