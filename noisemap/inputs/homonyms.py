"""Columns that bear one of our names and plainly mean something else, such as `rw` for a German easting.

The first release did not read these names, so its projects may have them for any purpose.
"""

from collections.abc import Callable

from noisemap.inputs.layer import SWITCH, Layer
from noisemap.inputs.layers.courses import BRIDGES
from noisemap.inputs.layers.times import minutes_in
from noisemap.methods import ATTRIBUTES
from noisemap.methods.attributes import OCCUPIED
from noisemap.sheets.numbers import parse_number


def _is_in_range(name: str) -> Callable[[str], bool]:
    attribute = ATTRIBUTES["industry"][name]
    return lambda text: attribute.low <= parse_number(text, attribute.unit or "", 1.0) <= attribute.high


_FITS: dict[str, dict[str, Callable[[str], bool]]] = {
    "receivers": {"facade": SWITCH.__contains__, "occupied": OCCUPIED.__contains__},
    "buildings": {"bridge": SWITCH.__contains__, "occupied": OCCUPIED.__contains__},
    "barriers": {"bridge": {*SWITCH, *BRIDGES}.__contains__},
    "industry": {"prior": SWITCH.__contains__, "when": lambda text: minutes_in(text) is not None}
    | {name: _is_in_range(name) for name in ("indoor", "rw", "cd", "spaces")},
}


def set_aside_homonyms(layer: Layer) -> None:
    """Leave such a column unread, with a warning, if not one of its cells fits our attribute."""
    for name, fits in _FITS.get(layer.kind, {}).items():
        if layer.column(name) is None or layer.is_mapped(name):
            continue
        texts = layer.texts(name)[layer.is_filled(name, with_default=False)]
        if len(texts) and not any(fits(text) or fits(text.lower()) for text in set(texts)):
            layer.set_aside(name, texts[0])
