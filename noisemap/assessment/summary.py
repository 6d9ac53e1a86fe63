"""Exposure as it is reported: § 4 (4) to (7) of the 34. BImSchV, and Annex VI to Directive 2002/49/EC."""

import numpy as np
import pandas as pd

from noisemap.project.schema import Settings

_BANDS: dict[str, tuple[int, ...]] = {"Lden": (55, 60, 65, 70, 75), "Lnight": (50, 55, 60, 65, 70)}
_OPTIONAL_NIGHT = 45
_ABOVE = (55, 65, 75)  # dB Lden
_COUNTS = ["people", "dwellings", "km2", "schools", "hospitals"]


def legal_limits(settings: Settings) -> dict[str, np.ndarray]:
    """Return the lower limits of the law's bands, for those of its indicators that the project has."""
    bands = dict(_BANDS)
    if _OPTIONAL_NIGHT in settings.exposure.lnight:
        bands["Lnight"] = (_OPTIONAL_NIGHT, *bands["Lnight"])
    return {name: np.array(limits) for name, limits in bands.items() if name in settings.indicators}


def rounded_to(values: pd.Series, step: int) -> pd.Series:
    """Half a step goes up: 100 stands for 50 to 149."""
    return (np.floor(values.astype(float).round(6) / step + 0.5) * step).astype("Int64")


def summary_table(exposure: pd.DataFrame, health: pd.DataFrame) -> pd.DataFrame:
    """Both tables are of one kind of source, in the bands of `legal_limits`. Sums are taken before rounding."""
    bands = exposure[exposure["from"].notna()].assign(table="band")
    day = bands[bands["indicator"] == "Lden"]
    above = day.assign(**day[_COUNTS][::-1].cumsum(), to=np.nan, table="above")[day["from"].isin(_ABOVE)]
    counts = pd.concat([bands, above], ignore_index=True)
    counts = counts.assign(**{name: rounded_to(counts[name], 100) for name in ("people", "dwellings")})
    cases = health.assign(table=health["effect"], people=rounded_to(health["people"], 1))
    table = pd.concat([counts, cases], ignore_index=True) if len(cases) else counts
    table = table.assign(estimated=exposure["estimated"].iloc[0])
    table = table.astype(dict.fromkeys(("from", "to", "dwellings", "schools", "hospitals"), "Int64"))
    return table[["kind", "table", "indicator", "from", "to", *_COUNTS, "estimated"]]
