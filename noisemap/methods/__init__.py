"""One description for each method: every package in this folder has one, as `METHOD`.

These files and the descriptions need only the standard library, so that the plugin's zip can be built without the rest.
"""

import importlib
import pkgutil

from noisemap.methods.attributes import LAYER_KINDS, OF_ANY_LAYER, Attribute
from noisemap.methods.description import Method

_FOUND: list[Method] = [
    importlib.import_module(one.name).METHOD for one in pkgutil.iter_modules(__path__, f"{__name__}.") if one.ispkg
]
METHODS = {method.name: method for method in sorted(_FOUND, key=lambda method: method.number)}
DEFAULT_METHOD = "cnossos-eu"  # of a new project


def own_attributes(method: Method, kind: str) -> tuple[Attribute, ...]:
    return method.sources[kind].attributes if kind in method.sources else ()


def _attributes_of(kind: str) -> dict[str, Attribute]:
    found = {one.name: one for one in (*OF_ANY_LAYER, *LAYER_KINDS[kind].attributes)}
    return {one.name: one for method in METHODS.values() for one in own_attributes(method, kind)} | found


ATTRIBUTES = {kind: _attributes_of(kind) for kind in LAYER_KINDS}  # under any method, by kind of layer and name


def unused_attributes(method: Method, kind: str) -> list[str]:
    """Return those that bear on the level under other methods, and not under this one."""
    used = {one.name for one in (*LAYER_KINDS[kind].attributes, *own_attributes(method, kind))}
    foreign = [one for other in METHODS.values() for one in own_attributes(other, kind) if not one.is_general]
    return [*method.sources[kind].ignores, *dict.fromkeys(one.name for one in foreign if one.name not in used)]


def methods_using(layer: str) -> list[str]:
    return [name for name, method in METHODS.items() if layer in method.layers]
