"""The limits at receivers and buildings, by their zone or by their own figures."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.errors import present
from noisemap.inputs.layer import Layer, numbered
from noisemap.inputs.scene import Scene
from noisemap.methods.attributes import OCCUPIED, RATED
from noisemap.project.schema import RatingTable
from noisemap.site.facades import Facades

RULES = {"ta-laerm": "TA Lärm", "16-bimschv": "16. BImSchV", "din18005": "DIN 18005:1987"}
_FILES = {"ta-laerm": "ta-laerm", "16-bimschv": "16-bimschv", "din18005": "din-18005-1987"}
_PEAKS = np.array([30.0, 20.0])  # dB above the guide value, by day and night: TA Lärm, 6.1


class Zoning(NamedTuple):
    """By place. Limits are by day and night, and NaN for none."""

    zone: np.ndarray
    rest: np.ndarray  # whether the rest periods count
    of_traffic: np.ndarray
    of_plants: np.ndarray
    of_peaks: np.ndarray
    guide: np.ndarray  # the value for the day in TA Lärm
    prior: np.ndarray  # energy by day and night; NaN where it is not given


@cache
def _limits(rule: str) -> dict[str, dict[str, str]]:
    with (Path(__file__).parent / "data" / f"limits-{_FILES[rule]}.csv").open(encoding="utf-8", newline="") as file:
        return {zone: row for row in csv.DictReader(file) for zone in row["areas"].split()}


def read_zones(scene: Scene, facades: Facades | None) -> dict[str, Zoning]:
    rating, zones = scene.settings.rating, {}
    layers = {"receivers": scene.receivers.layer if scene.receivers else None}
    layers["facades"] = scene.buildings.layer if facades and scene.buildings else None
    for where, layer in layers.items():
        if layer is None:
            continue
        if rating is None:
            layer.report_unused(["zone", *(f"prior_{one}" for one in RATED)], "a run without [rating]")
        if rating or any(layer.is_filled(f"limit_{one}").any() for one in RATED):
            zones[where] = _zoning(layer, rating)
    if scene.buildings and not scene.settings.facades:
        limited = [scene.buildings.layer.is_filled(name) for name in ("zone", *(f"limit_{one}" for one in RATED))]
        doubt = "has a zone or limit, which only a run with facade points checks ([facades])"
        scene.buildings.layer.warn(np.any(limited, axis=0), None, doubt)
    if facades and "facades" in zones:
        present(layers["facades"]).warn(
            np.isnan(zones["facades"].guide) & (rating is not None and "industry" in scene.settings.methods), "zone",
            "gives no guide value of TA Lärm, so La counts the plants only as loud as they are",
        )  # fmt: skip
        zones["facades"] = Zoning(*(one[facades.outline] for one in zones["facades"]))
    if zones and rating is None and "evening" in scene.settings.clock.periods:
        night = scene.settings.clock.spans()["night"]
        scene.notes.warnings.append(
            f'"limit_day" is held against all hours but those of the night, {night}, not against Lday.'
        )
    if rating:
        _doubt_methods(scene, rating.rule)
    return zones


def _doubt_methods(scene: Scene, rule: str) -> None:
    for kind, method in scene.settings.methods.items():
        if rule == ("16-bimschv" if kind == "industry" else "ta-laerm"):
            scene.notes.warnings.append(
                f"[rating]: {RULES[rule]} does not rate {kind} sources, so they are no part of Lr."
            )
        elif rule not in method.rules or (kind != "industry" and method.clock is None):
            scene.notes.warnings.append(
                f"[rating]: {method.name} is not the method that {RULES[rule]} asks for {kind} sources, so their Lr is "
                "an estimate."
            )


def _zoning(layer: Layer, rating: RatingTable | None) -> Zoning:
    known = numbered(dict.fromkeys(zone for rule in RULES for zone in _limits(rule)))
    zone = np.array([*known, ""], object)[layer.words("zone", known, -1) if rating else np.full(len(layer), -1)]
    own = np.column_stack([layer.numbers(f"limit_{one}") for one in RATED])
    occupied = layer.words("occupied", OCCUPIED, 0)
    counts = np.where(occupied[:, None] == [2, 1], np.nan, 0.0)

    def figures(rule: str, *columns: str) -> np.ndarray:
        rows = [_limits(rule).get(one, {}) for one in zone]
        return np.array([[float(row.get(name) or "nan") for name in columns] for row in rows]).reshape(-1, len(columns))

    rule = rating.rule if rating else "ta-laerm"
    nights = ("night_traffic", "night_other") if rule == "din18005" else ("night", "night")
    traffic, plants = (figures(rule, "day", night) for night in nights)
    traffic, plants = (np.where(np.isnan(own), one, own) for one in (traffic, plants))
    peaks = plants + _PEAKS if rating and rule == "ta-laerm" else np.full(own.shape, np.nan)
    if rating and rating.rare:
        rare = np.hstack([figures(rule, "rare_day", "rare_night"), figures(rule, "rare_peak_day", "rare_peak_night")])
        plants, peaks = np.hsplit(
            np.where(np.isnan(rare) | np.tile(~np.isnan(own), 2), np.hstack([plants, peaks]), rare), 2
        )
    if rating:
        unlimited = np.isnan(plants).all(axis=1)
        layer.warn(
            unlimited & (zone == ""), "zone", "not given, so there is no limit, and no surcharge for rest periods"
        )
        layer.warn(
            unlimited & (zone != ""), "zone", f'has no limit in {RULES[rule]}; give "limit_day" and "limit_night"'
        )
        layer.warn(
            ~unlimited & (zone == "") & (rule == "ta-laerm"), "zone", "not given, so rest periods get no surcharge"
        )
    prior = np.column_stack([layer.numbers(f"prior_{one}") if rating else own[:, 0] * np.nan for one in RATED])
    prior = energy(prior) * (prior != 0)  # which stands for none
    rest, guide = figures("ta-laerm", "rest_surcharge", "day").T
    if rule != "16-bimschv":
        guide = np.where(~np.isnan(own[:, 0]) & (np.isnan(guide) | (rule == "ta-laerm")), own[:, 0], guide)
    return Zoning(zone, rest > 0, traffic + counts, plants + counts, peaks + counts, guide, prior)
