"""By how much each source must be quietened for all receivers to keep their limits."""

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import energy, level
from noisemap.errors import present
from noisemap.kernels.receivers import Sums
from noisemap.methods.attributes import RATED
from noisemap.site.allowance import PLANTS, Allowance, peaks_by_period, rated_groups, rule_of
from noisemap.site.site import Site

_STEP, _MARGIN = 0.5, 0.05  # dB
_MOST = 100.0  # dB; a limit that asks for more cannot be kept so
_ROUNDS = 300


def quietening_table(site: Site, sums: dict[str, Sums], peaks: np.ndarray) -> pd.DataFrame:
    """sums : at the receivers, by kind; peaks : there, by plant that has peaks"""
    table = pd.concat([_of_group(site, name, kinds, sums, peaks) for name, kinds in rated_groups(site).items()])
    return table.sort_values(["reduction", "peak"], ascending=False, kind="stable", ignore_index=True)


def _of_group(site: Site, name: str, kinds: list[str], sums: dict[str, Sums], peaks: np.ndarray) -> pd.DataFrame:
    allowance, ids = Allowance(site, "receivers", name), present(site.scene.receivers).layer.ids
    places, schedule = np.arange(len(ids)), present(site.schedule).by_feature if name == PLANTS else None
    shares = allowance.by_time(np.concatenate([sums[kind].by_feature for kind in kinds], axis=2), schedule, places)
    is_prior = schedule.prior if schedule else np.zeros(shares.shape[1], bool)
    prior, own = shares[:, is_prior].sum(axis=1), shares[:, ~is_prior]
    loads = _loads(own, allowance.allowed(prior, places))
    place, time = np.divmod((loads * (loads.sum(axis=1, keepdims=True) > 1.0)).argmax(axis=0), shares.shape[2])
    reduction, peak = _together(loads), np.zeros(len(is_prior))
    if schedule and len(peaks):
        heard = peaks_by_period(site, peaks) / allowance.allowed_peaks(places)[:, None]
        peak[schedule.peaks > 0] = _in_steps(heard.max(axis=(0, 2), initial=0.0))
    table = pd.DataFrame({
        "source": np.concatenate([site.names[kind] for kind in kinds]).astype(str)[~is_prior],
        "kind": np.repeat(kinds, [len(site.names[kind]) for kind in kinds])[~is_prior],
        "reduction": reduction, "alone": _alone(loads), "peak": peak[~is_prior],
        "receiver": np.where(reduction != 0, ids[place].astype(str), ""),
        "period": np.where(reduction != 0, np.array(RATED)[np.minimum(time, 1)], ""),
    })  # fmt: skip
    if rule_of(site) == "ta-laerm":
        table["to_be_irrelevant"] = _together(_loads(own, allowance.allowed(prior, places, irrelevant=True)))
    return table


def _loads(energies: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Return each source's share of what is allowed, with a row for each place and time."""
    shares = energies / np.maximum(allowed, 1e-30)[:, None]
    return np.asarray(shares.transpose(0, 2, 1).reshape(allowed.size, energies.shape[1]))


def _in_steps(factors: np.ndarray) -> np.ndarray:
    """Return the decibels that take away these factors, rounded up; NaN for more than can be meant."""
    decibels = np.ceil((level(np.maximum(factors, 1.0)) + _MARGIN) / _STEP) * _STEP * (factors > 1.0 + 1e-9)
    return np.where(decibels > _MOST, np.nan, decibels)


def _together(loads: np.ndarray) -> np.ndarray:
    """Return the reductions with the least sum that keep all limits. They leave the loudest sources alike.

    Each limit has a price, and a source keeps the inverse of what it costs (the conditions of Karush, Kuhn and Tucker).
    """
    loads = loads[loads.sum(axis=1) > 1.0] * energy(_MARGIN)
    prices, kept = np.ones(len(loads)), np.ones(loads.shape[1])
    for _ in range(_ROUNDS if len(loads) else 0):
        kept = 1.0 / np.maximum(np.einsum("r,rk->k", prices, loads), 1.0)
        prices *= np.einsum("rk,k->r", loads, kept)
    if len(loads):
        kept /= np.where(kept < 1.0, max(np.einsum("rk,k->r", loads, kept).max(), 1.0), 1.0)
    return _in_steps(1.0 / kept)


def _alone(loads: np.ndarray) -> np.ndarray:
    """Return what would do if no other source were quietened; NaN if nothing would."""
    loads = loads[loads.sum(axis=1) > 1.0]
    room = 1.0 - (loads.sum(axis=1, keepdims=True) - loads) * energy(_MARGIN)
    needed = np.where(room > 0.0, loads / np.maximum(room, 1e-30), np.inf)
    return _in_steps(needed.max(axis=0, initial=1.0))
