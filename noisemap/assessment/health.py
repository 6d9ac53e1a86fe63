"""Harmful effects by Annex III to Directive 2002/49/EC, as Directive (EU) 2020/367 has it."""

import numpy as np

# % of people = a + b L + c L², by effect and kind of source. Industry has no curve.
CURVES = {
    ("highly annoyed", "Lden"): {"road": (78.9270, -3.1162, 0.0342), "rail": (38.1596, -2.05538, 0.0285)},
    ("highly sleep-disturbed", "Lnight"): {"road": (19.4312, -0.9336, 0.0126), "rail": (67.5406, -3.1852, 0.0391)},
}
HEART_FROM, _HEART_RISK = 53.0, 1.08  # dB Lden of roads, and the relative risk for each 10 dB above


def middles(limits: np.ndarray, whole: bool) -> np.ndarray:
    """Return the level that stands for each class above the first limit; the open one is as wide as the last."""
    width = np.diff(limits, append=limits[-1] + (limits[-1] - limits[-2] if len(limits) > 1 else 5.0))
    return np.asarray(limits + width / 2 - 0.5 * whole)


def lowest_level(curve: tuple[float, float, float]) -> float:
    """The parabolas rise again below this, where they mean nothing."""
    return -curve[1] / (2.0 * curve[2])


def affected(curve: tuple[float, float, float], levels: np.ndarray, people: np.ndarray) -> float:
    shares = np.clip((curve[0] + curve[1] * levels + curve[2] * levels**2) / 100.0, 0.0, 1.0)
    return float(people @ np.where(levels >= lowest_level(curve), shares, 0.0))


def heart_disease_share(levels: np.ndarray, people: np.ndarray, population: float) -> float:
    """Return the share of the population's cases of ischaemic heart disease that road noise accounts for."""
    excess = people @ (_HEART_RISK ** (np.maximum(levels - HEART_FROM, 0.0) / 10.0) - 1.0) / max(population, 1e-12)
    return float(excess / (excess + 1.0))
