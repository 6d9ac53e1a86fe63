"""The sound power of road traffic: chapter 2, which is section 2.2 of Annex II but for studded tyres."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.emissions.road_tables import RoadTables

SOURCE_HEIGHT = 0.05  # m above the carriageway
JUNCTION_REACH = 100.0  # m

_REFERENCE_SPEED = 70.0  # km/h
_ROLLS = np.array([1.0, 1.0, 1.0, 0.0, 0.0])  # by class: eq. 2.2, 2.3
_PER_DEGREE = np.array([0.08, 0.04, 0.04, 0.0, 0.0])  # dB/K, eq. 2.6


class Traffic(NamedTuple):
    """Stretches of road in one period; each array has a row per stretch."""

    flow: np.ndarray  # vehicles per hour, by class
    speed: np.ndarray  # km/h, above 0, by class
    surface: np.ndarray  # index into the tables
    temperature: np.ndarray  # °C
    slope: np.ndarray  # %, along the line
    forward: np.ndarray  # share of the flow that runs along the line
    junction: np.ndarray  # 0 none, 1 lights, 2 roundabout
    junction_distance: np.ndarray  # m
    studded: np.ndarray  # share of light vehicles on studs, over the year


def road_power(tables: RoadTables, traffic: Traffic) -> np.ndarray:
    """Return the power per metre [pW/m] by stretch and octave: eq. 2.1 to 2.16."""
    speed = np.maximum(traffic.speed, 20.0)
    relative = (speed / _REFERENCE_SPEED)[..., None]
    alpha, beta = tables.alpha[traffic.surface], tables.beta[traffic.surface][..., None]
    nearness = np.maximum(1.0 - traffic.junction_distance / JUNCTION_REACH, 0.0)
    junction = tables.junctions[traffic.junction] * nearness[:, None, None]
    warmth = (_PER_DEGREE * (20.0 - traffic.temperature[:, None]))[..., None]

    rolling = tables.vehicles["AR"] + (tables.vehicles["BR"] + beta) * np.log10(relative)
    rolling = energy(rolling + alpha + junction[..., :1] + warmth) * _ROLLS[:, None]
    if tables.studs is not None:
        rolling[:, 0] *= _studded_tyres(tables.studs, traffic.speed[:, 0], traffic.studded)

    propulsion = tables.vehicles["AP"] + tables.vehicles["BP"] * (relative - 1.0)
    propulsion = energy(propulsion + np.minimum(alpha, 0.0) + junction[..., 1:])
    forward = traffic.forward[:, None]
    along, against = energy(gradient(traffic.slope, speed)), energy(gradient(-traffic.slope, speed))
    propulsion *= (forward * along + (1.0 - forward) * against)[..., None]

    density = traffic.flow / (1000.0 * traffic.speed)  # the true speed, also below 20 km/h
    return np.asarray(((rolling + propulsion) * density[..., None]).sum(axis=1))


def gradient(slope: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Return ΔP_grad [dB] by stretch and class: eq. 2.9 to 2.12.

    slope : in the direction of travel [%]
    speed : at least 20 [km/h], by class
    """
    up, down = np.clip(slope, 0.0, 12.0), np.clip(-slope, 0.0, 12.0)
    correction = np.zeros(speed.shape)
    correction[:, 0] = np.maximum(down - 6.0, 0.0) + np.maximum(up - 2.0, 0.0) / 1.5 * speed[:, 0] / 100.0
    correction[:, 1] = (np.maximum(down - 4.0, 0.0) / 0.7 * (speed[:, 1] - 20.0) + up * speed[:, 1]) / 100.0
    correction[:, 2] = (np.maximum(down - 4.0, 0.0) / 0.5 * (speed[:, 2] - 10.0) + up / 0.8 * speed[:, 2]) / 100.0
    return correction


def _studded_tyres(studs: np.ndarray, speed: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the factor on the rolling noise of light vehicles: Annex II, section 2.2.3."""
    louder = energy(studs[0] + studs[1] * np.log10(np.clip(speed, 50.0, 90.0) / _REFERENCE_SPEED)[:, None])
    return np.asarray(1.0 + share[:, None] * (louder - 1.0))
