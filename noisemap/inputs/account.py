"""The account of a run's input: what became of each layer's features and columns, and which seem to be meant."""

import re
from difflib import SequenceMatcher
from functools import cache
from typing import Any

from noisemap.acoustics.periods import PERIODS
from noisemap.inputs.columns import spellings
from noisemap.inputs.layer import Layer
from noisemap.methods import ATTRIBUTES
from noisemap.methods.clues import (
    ACOUSTIC,
    FOREIGN_HINTS,
    HARMLESS,
    HEIGHT_WORDS,
    LOOKALIKES,
    PATTERN_HINTS,
    TELLING_ELSEWHERE,
)
from noisemap.project.notes import Notes
from noisemap.sheets.numbers import UNITS
from noisemap.sheets.rows import split_heading

_PLACING = ("x", "y", "z", "wkt")  # they mean something in a table only
_LONG = 8  # letters, from which a name may be two off
_MOST_NAMED = 6


def give_account(notes: Notes) -> None:
    """Fill in `notes.account` and warn of unread columns. Call it once all is read, whether with errors or not."""
    for layer in notes.layers:
        unread = [one for one in layer.frame.columns if one not in layer.read_as and one not in layer.own_columns]
        used = int(layer.frame.index[~layer.refused].nunique()) if len(layer) else 0
        notes.account.append(
            {
                "table": layer.heading,
                "file": layer.origin,
                "read": layer.count_read,
                "used": used,
                "left_out": layer.count_read - used,
                "columns": {str(column): name for column, name in layer.read_as.items() if name},
                "unread": [
                    str(one)
                    for one in layer.frame.columns
                    if not layer.read_as.get(one) and one not in (*layer.own_columns, "fid")
                ],
            }
        )
        _warn_of(layer, [one for one in unread if layer.has_lost_features or _is_filled(layer.frame[one])])
    notes.layers.clear()


def describe(entry: dict[str, Any]) -> str:
    """Return a layer's account in one line."""
    columns = [name if column.lower() == name else f"{column} as {name}" for column, name in entry["columns"].items()]
    counts = f"{entry['read']:,} read, {entry['used']:,} used, {entry['left_out']:,} left out"
    unread = f" Not read: {', '.join(entry['unread'])}." * bool(entry["unread"])
    return f"{entry['table']} {entry['file']}: {counts}. Columns: {', '.join(columns) or 'none'}.{unread}"


def _is_filled(cells: Any) -> bool:
    return bool((cells.notna() & (cells.astype(str).str.strip() != "")).any(axis=None))


def _warn_of(layer: Layer, columns: list[Any]) -> None:
    by_advice: dict[str, list[str]] = {}
    for column in columns:
        if advice := _advice(layer, str(column)):
            by_advice.setdefault(advice, []).append(f'"{column}"')
    for advice, names in by_advice.items():
        listed = ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        subject = f"the fields {listed} are" if len(names) > 1 else f"the field {listed} is"
        layer.notes.warnings.append(f"{layer.origin}: {subject} not used. {advice}")


@cache
def _known(kind: str, is_table: bool) -> dict[str, str]:
    """Return our name by each spelling."""
    names = [name for name in ATTRIBUTES[kind] if is_table or name not in _PLACING]
    return {spelling: name for name in names for spelling in spellings(name, kind)} | {name: name for name in names}


def _advice(layer: Layer, column: str) -> str | None:
    word, known = split_heading(column)[0], _known(layer.kind, layer.rows is not None)
    if word in known:  # ours, but not needed here, unless another column has taken its place
        other = layer.column(known[word])
        is_hidden = other != column and layer.read_as.get(other) == known[word] != "id"
        return f'"{other}" is read as {known[word]}.' if is_hidden and not layer.is_mapped(known[word]) else None
    if word in HARMLESS or word in _PLACING:
        return None
    if word in FOREIGN_HINTS:
        return FOREIGN_HINTS[word]
    if re.fullmatch(TELLING_ELSEWHERE, word):
        return f"{layer.heading} has no such attribute."
    if re.fullmatch(r"(lwa?_)?(16|31|31[.,_]5|32)(_?hz)?", word) and layer.kind == "industry":
        return "Bands below 50 Hz are not computed."
    for kind, pattern, advice in PATTERN_HINTS:
        if kind == layer.kind and re.search(pattern, word):
            return advice
    lacking = [
        name for name in ATTRIBUTES[layer.kind] if not (layer.column(name) and layer.is_filled(name, False).all())
    ]
    stem, _, last = word.rpartition("_")
    if stem in known and any(last in units for units in UNITS.values()):
        return _mapping(layer, column, known[stem])
    if stem in known and last in PERIODS:
        return f"{known[stem]} is the same in all periods. The manual lists the attributes that may differ."
    alike = [name for name in lacking if name != "id" and word in LOOKALIKES.get(name, ())]
    alike += ["height"] * ("height" in lacking and bool(re.search(HEIGHT_WORDS, word)))
    if alike and not (alike[0] == "height" and getattr(layer.table, "z", None)):
        return _mapping(layer, column, alike[0])
    near = [one for one in known if _is_near(word, one) and one not in _PLACING]
    if near:
        best = max(
            near, key=lambda one: (known[one] in lacking, known[one] == one, SequenceMatcher(None, word, one).ratio())
        )
        return _mapping(layer, column, known[best])
    is_result = layer.kind in ("receivers", "terrain", "area") or (layer.kind == "buildings" and "lden" in word)
    if (re.search(ACOUSTIC, word) or split_heading(column)[1].startswith("db")) and not is_result:
        likely = max(ATTRIBUTES[layer.kind], key=lambda one: SequenceMatcher(None, word, one).ratio())
        return f"It looks acoustic, and the nearest attribute is {likely}. If one is meant, name it with fields."
    return None


def _mapping(layer: Layer, column: str, name: str) -> str:
    return f'If it is meant, set under {layer.heading}: fields = {{ {name} = "{column}" }}'


def _is_near(word: str, name: str) -> bool:
    most = 2 if min(len(word), len(name)) >= _LONG else 1
    return abs(len(word) - len(name)) <= most and _within(word, name, most)


def _within(one: str, other: str, edits: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped make one word the other."""
    same = next((k for k, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
    one, other = one[same:], other[same:]
    if not one or not other or edits == 0:
        return max(len(one), len(other)) <= edits
    tries = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    tries += [(one[2:], other[2:])] * (one[:2] == other[:2][::-1])
    return any(_within(a, b, edits - 1) for a, b in tries)
