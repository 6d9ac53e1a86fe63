"""Whether major works are a substantial change: section 1 (2) of the 16. BImSchV."""

import numpy as np
import pandas as pd

from noisemap.acoustics.rounding import rounded_up

_RISE = 3.0  # dB
_HIGH = {"day": 70.0, "night": 60.0}  # dB(A)
_KEYS = ["kind", "period"]


def substantial_change(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """From two tables of rating, for the places and routes of the second. A route that the first lacks is a new one."""
    names = [name for name in ("id", "point", "building") if name in after]
    place = ["key", *_KEYS]

    def keyed(table: pd.DataFrame) -> pd.DataFrame:
        # Facade points are numbered anew in each run.
        spots = table[["x", "y", "z"]].round(1).astype(str).agg(" ".join, axis=1)
        return table.assign(key=table["id"].astype(str) if "id" in table else spots)

    before, after = keyed(before).drop_duplicates(place), keyed(after)
    both = after[after["key"].isin(before["key"])].merge(before[[*place, "Lr"]], "left", place, suffixes=("", "_a"))
    was, now, high = (one.to_numpy(float) for one in (both["Lr_a"], both["Lr"], both["period"].map(_HIGH)))
    rise, old, new = rounded_up(now - was), rounded_up(was), rounded_up(now)
    cases = {
        "new route": np.isnan(was) & ~np.isnan(now),
        "rise of 3 dB": rise >= _RISE,
        "reaches the threshold": (old < high) & (new >= high),
        "rises above the threshold": (old >= high) & (rise > 0) & (both["zone"] != "GE").to_numpy(),
    }
    reason = np.select(list(cases.values()), list(cases), "")
    table = both[[*names, *_KEYS, "zone"]].assign(
        Lr_a=was, Lr_b=now, rise=rise + 0.0, reason=reason, limit=both["limit"]
    )
    # Once the change is substantial at a place, by day or by night, both limits apply there.
    substantial = pd.Series(reason != "").groupby([both["key"], both["kind"]]).transform("any").to_numpy()
    limit = both["limit"].to_numpy(float)
    protection = np.select([substantial & (new > limit), substantial & np.isnan(limit)], ["yes", "no limit"], "no")
    return table.assign(substantial=np.where(substantial, "yes", "no"), protection=protection)
