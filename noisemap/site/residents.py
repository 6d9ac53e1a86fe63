"""Who lives in each building: as given, or estimated and marked so."""

import re

import numpy as np
import pandas as pd
import shapely

from noisemap.inputs.layer import Layer
from noisemap.project.schema import ExposureTable

_LIVING_SHARE = 0.8  # of the floors' area
# Our own words, OpenStreetMap's, German ones, and the codes of the German cadastre and of CityGML.
_HOUSES = (
    r"house|detached|semidetached_house|terrace|bungalow|einfamilienhaus|doppelhaus|doppelhaush(ä|ae)lfte|reihenhaus"
    r"|einzelhaus|zweifamilienhaus|gruppenhaus|freistehendes einzelgeb.*|villa"
)
_USES = {
    "school": r"school|.*schule|(31001_)?302[0-2]",
    "hospital": r"hospital|krankenhaus|klinik|(31001_)?3051",
    "residential": rf"|yes|residential|mixed|apartments|{_HOUSES}|dormitory|farm|(.* )?wohn.*|mehrfamilienhaus"
    r"|(31001_)?1[0-3]\d\d|citygml_10[0-68-9]0",
}


def describe_buildings(layer: Layer, floors: np.ndarray, table: ExposureTable) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a row for each feature, with its id, its use and who lives there; and the row of each outline."""
    first, feature = np.unique(layer.frame.index, return_index=True, return_inverse=True)[1:]
    words = layer.texts("use")
    kinds = {
        word: next((use for use, form in _USES.items() if re.fullmatch(form, word.lower())), "other")
        for word in set(words)
    }
    kinds |= {word: "residential" for word in kinds if word.lower() in map(str.lower, table.residential)}
    bare = [word for word in kinds if re.fullmatch(r"1[1-3]\d\d", word) and word not in table.residential]
    layer.warn(
        np.isin(words, bare), "use",
        "is read as a home, by the German cadastre's codes; in CityGML's own list, those from 1100 on are no homes",
    )  # fmt: skip
    use = np.array([kinds[word] for word in words], object)
    people, dwellings = layer.numbers("people"), layer.numbers("dwellings")
    # Where a dwelling lies is known only from what is given, not from an estimate.
    is_house = (dwellings > 0) & (dwellings <= np.fmax(layer.numbers("floors"), 1))
    is_house |= np.isin(words, [word for word in kinds if re.fullmatch(_HOUSES, word.lower())])
    counted_at = np.where(is_house, table.houses, table.flats).astype(object)
    counted_at[np.isin(use, ["school", "hospital"]) & ~(people > 0) & ~(dwellings > 0)] = "loudest"
    counted = ~np.isnan(people) | ~np.isnan(dwellings)
    estimated = {"people": np.isnan(people) & (dwellings > 0), "dwellings": np.isnan(dwellings) & (people > 0)}
    if counted.any():
        layer.warn(~counted & (use == "residential"), "people", "empty, so nobody is counted there")
        people = np.where(np.isnan(people), np.nan_to_num(dwellings) * table.people_per_dwelling, people)
    else:
        space = np.bincount(feature, shapely.area(layer.shapes) * _LIVING_SHARE * floors)[feature]
        people = np.where(use == "residential", space / table.floor_space, 0.0)
        estimated = dict.fromkeys(estimated, people > 0)
        if others := sorted(word for word, kind in kinds.items() if kind == "other"):
            layer.warn(
                use == "other",
                "use",
                f"not residential, so it gets no people; such uses are {', '.join(others[:12])}. "
                'Name those that are homes under [exposure], as residential = ["..."]',
            )
    dwellings = np.where(np.isnan(dwellings), people / table.people_per_dwelling, dwellings)
    rules = {"dwellings": f"{table.people_per_dwelling:g} people a dwelling"}
    rules["people"] = rules["dwellings"] if counted.any() else f"{table.floor_space:g} m² of floor space a person"
    for name, mask in estimated.items():
        layer.warn(mask, name, f"estimated at {rules[name]}; see [exposure]")
        if mask.any():
            layer.notes.assumed.setdefault(layer.origin, {})[name] = int(mask[first].sum())
    marks = [",".join(name for name, mask in estimated.items() if mask[k]) for k in first]
    columns = {"building": layer.ids, "use": use, "people": people, "dwellings": dwellings}
    rows = {name: values[first] for name, values in columns.items()}
    return pd.DataFrame(rows | {"estimated": marks, "counted_at": counted_at[first]}), feature
