"""Reading the values of OpenStreetMap's tags."""

import math
import re
from typing import Any

from noisemap.inputs.discovery.osm_elements import Tags
from noisemap.sheets.numbers import parse_number

Values = tuple[dict[str, Any], list[str]]  # our attributes, and the names of those that no tag gave


def number(text: str | None, unit: str, high: float) -> float | None:
    """Return None for a tag that is missing, unreadable or absurd."""
    feet = re.fullmatch(r"""([0-9]{1,4})' ?(?:([0-9]{1,2})")?""", text or "") if unit == "m" else None
    value = 0.3048 * (int(feet[1]) + int(feet[2] or 0) / 12) if feet else parse_number(text or "", unit)
    return value if not math.isnan(value) and 0 < value <= high else None


def is_set(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") not in ("no", "false", "0")
