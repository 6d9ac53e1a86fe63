"""What a train is made of: by table 4, by the user's table, or by the names of Deutsche Bahn's forecasts."""

import re
from typing import NamedTuple

import numpy as np

from noisemap.inputs.layer import Layer
from noisemap.methods.schall03.emission import NO_ABSORBERS, Unit, sheet_of, variants_of
from noisemap.methods.tables import rows_of

_CODE = re.compile(r"(?:fz ?)?(\d{1,2})(?:[-_]z(\d{1,2}))?(?:[-_]a(\d{1,2}))?")  # such as 7-Z5_A4
_ASSUMED = {3: "three-system", 5: "axle-disc", 7: "disc", 9: "axle-disc", 10: "composite"}  # table 4 names none
_OF_TRAIN = {"S-Bahn": "wheel-disc", "Thalys": NO_ABSORBERS, "ETR": NO_ABSORBERS}


class Train(NamedTuple):
    units: list[tuple[Unit, float]]  # with their counts
    top_speed: float = np.inf
    assumed: str = ""  # what table 4 leaves open


def default_trains() -> dict[str, Train]:
    trains = {}
    for row in rows_of("schall03", "trains"):
        variant, axles = _OF_TRAIN.get(row["train"].split()[0]), 8.0 if row["train"] == "IC3" else np.nan
        counts = {fz: float(row[f"fz{fz}"]) for fz in range(1, 11) if row[f"fz{fz}"] != "0"}
        units = [(Unit(fz, variant or _ASSUMED.get(fz, ""), axles), count) for fz, count in counts.items()]
        assumed = ", ".join(f"Fz {unit.fz} {unit.variant}" for unit, _ in units if unit.variant)
        trains[row["train"].lower()] = Train(units, float(row["v_max"]), assumed)
    return trains


def unit_named(name: str, variant: str = "") -> Unit | None:
    """Return None for a name that is no unit's. The variant of one that needs it may be empty."""
    found = _CODE.fullmatch(name.lower())
    if not found or not (sheet := sheet_of(int(found[1]))):
        return None
    unit = Unit(int(found[1]), variant, float(found[3] or "nan"))
    if found[2]:  # the row of the sheet that heads a variant, or is one
        row = next((one for one in sheet if int(one["sheet_row"]) >= int(found[2])), None)
        return (row and unit._replace(variant=variant or row["variant"], tank_share=float(row["tank_only"]))) or None
    return unit


def own_trains(table: Layer) -> dict[str, Train]:
    names, counts, variants = table.texts("train"), table.numbers("count"), table.texts("variant")
    codes = np.where(table.texts("fz") == "", table.texts("vehicle"), table.texts("fz"))
    table.require(names == "", "train", '"regional"')
    table.require(np.isnan(counts), "count", "1 (units of this kind)")
    units = [unit_named(code, variant.lower()) for code, variant in zip(codes, variants, strict=True)]
    unknown = np.array([one is None for one in units], bool)
    table.refuse(unknown, "fz", "{} is no category", "Use 1 to 10 or 21 to 23, or a name such as 7-Z5_A4.", codes)
    trains: dict[str, Train] = {}
    for k, (unit, axles, tank) in enumerate(
        zip(units, table.numbers("axles"), table.numbers("tank_share"), strict=True)
    ):
        if unit is None:
            continue
        if unit.variant not in (known := variants_of(unit.fz)):
            remedy = f"For Fz {unit.fz}, use one of: {', '.join(one or 'an empty cell' for one in known)}."
            table.refuse(
                table.select(np.array([k])),
                "variant",
                "{} is unknown" if unit.variant else "not given",
                remedy,
                variants,
            )
        unit = unit._replace(
            axles=unit.axles if np.isnan(axles) else axles, tank_share=unit.tank_share if np.isnan(tank) else tank
        )
        trains.setdefault(names[k].lower(), Train([])).units.append((unit, counts[k]))
    return trains
