"""One receiver's paths, summed by source, with the loudest of each."""

import json
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.periods import PERIODS
from noisemap.assessment.tables import indicators
from noisemap.errors import present
from noisemap.methods.attributes import RATED
from noisemap.site.allowance import PLANTS, Allowance, rated_groups, rule_of
from noisemap.site.site import Site

_BY_PERIOD = [f"L{one}" for one in PERIODS]
_LOUDEST, _OF_EACH, _SOURCES = 200, 12, 30  # paths in all, and of each of so many sources


def summarise_paths(site: Site, terms: pd.DataFrame, paths: gpd.GeoDataFrame) -> dict[str, Any]:
    """Return what JSON can hold. The site has that receiver alone."""
    settings, kinds = site.scene.settings, list(site.names)
    first = dict(zip(kinds, np.cumsum([0, *map(len, site.names.values())]), strict=False))
    source = paths["kind"].map(first).to_numpy(int) + paths["feature"].to_numpy(int)
    by_path = np.nan_to_num(energy(paths.reindex(columns=_BY_PERIOD).to_numpy(float)))
    by_source = np.zeros((sum(map(len, site.names.values())), len(PERIODS)))
    np.add.at(by_source, source, by_path)
    sources = pd.DataFrame({
        "key": np.arange(len(by_source)), "source": np.concatenate(list(site.names.values())).astype(str),
        "kind": np.repeat(kinds, [len(one) for one in site.names.values()]),
    })  # fmt: skip
    plain, rated = indicators(settings, by_source), _rated(site, by_source, sources["kind"].to_numpy())
    levels = rated | {name: one for name, one in plain.items() if not rated or name not in _BY_PERIOD}
    # Sources that are rated apart have no sum.
    summed = {name: one for name, one in levels.items() if name in plain or len(rated_groups(site)) == 1}
    loudest = np.nan_to_num(pd.DataFrame(levels).max(axis=1).to_numpy(), nan=-np.inf)
    order = [k for k in np.argsort(-loudest, kind="stable") if by_source[k].any()]

    shown = np.arange(len(paths)) < _LOUDEST
    shown |= np.isin(source, order[:_SOURCES]) & (pd.Series(source).groupby(source).cumcount() < _OF_EACH).to_numpy()
    listed = pd.DataFrame(paths[["number", "path"]]).assign(key=source, **indicators(settings, by_path))[shown]
    listed["line"] = shapely.to_wkt(paths.geometry.to_numpy()[shown], rounding_precision=2)
    bands = terms[terms["number"].isin(listed["number"])]
    terms = pd.concat([bands["number"], bands.loc[:, "band":]], axis=1)
    return {
        "levels": _rows(pd.DataFrame(indicators(settings, by_source.sum(axis=0, keepdims=True))))[0],
        "shares": list(levels),
        "totals": _rows(
            pd.DataFrame({name: level(np.nansum(energy(one), keepdims=True)) for name, one in summed.items()})
        )[0],
        "count": len(paths),
        "sources": _rows(sources.assign(**levels).iloc[order]),
        "paths": _rows(listed),
        "terms": terms.to_json(orient="split", double_precision=3),  # left as text, as it is most of the record
    }


def _rated(site: Site, by_source: np.ndarray, kinds: np.ndarray) -> dict[str, np.ndarray]:
    """Return each source's share of the rating level; at night, in the loudest hour."""
    if rule_of(site) is None:
        return {}
    found = np.zeros((len(by_source), len(RATED)))
    for name, group in rated_groups(site).items():
        own, schedule = np.isin(kinds, group), present(site.schedule).by_feature if name == PLANTS else None
        (by_time,) = Allowance(site, "receivers", name).by_time(by_source[own].T[None], schedule, np.zeros(1, int))
        found[own] = by_time[:, [0, 1 + by_time[:, 1:].sum(axis=0).argmax()]]
    return {f"Lr_{period}": level(one) for period, one in zip(RATED, found.T, strict=True)}


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = json.loads(table.to_json(orient="records", double_precision=3))
    return rows
