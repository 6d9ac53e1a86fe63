"""What the sample that was computed again, more finely, says of a run's error."""

from typing import Any

import numpy as np

from noisemap.methods.description import CrossCheck

FINER = 5.0  # the sample is computed again at that fraction of target_error, so its own error adds 2 % to the figures
_NOTICEABLE = 1.0  # dB


def measure(errors: dict[str, np.ndarray]) -> dict[str, Any] | None:
    """Return each figure [dB] for the kind of source and the period in which it is largest; None with no sample.

    errors : by kind, each by place and period; NaN where there is no level
    """
    series = [one[~np.isnan(one)] for values in errors.values() for one in values.T]
    series = [one for one in series if len(one)]
    if not series:
        return None
    figures = {
        "p95": max(np.percentile(abs(one), 95) for one in series),
        "mean": max((one.mean() for one in series), key=abs),
        "max": max(abs(one).max() for one in series),
    }
    return {"sample": max(map(len, series))} | {name: round(float(one), 3) + 0.0 for name, one in figures.items()}


def doubts(where: str, errors: dict[str, np.ndarray], target_error: float) -> list[str]:
    """Warn of a sample that chance does not explain."""
    for values in errors.values():
        beyond, known = (abs(values) > target_error).sum(axis=0), (~np.isnan(values)).sum(axis=0)
        chance = 0.05 * known + 3.0 * np.sqrt(0.05 * known)
        if (beyond > np.maximum(chance, 1)).any() or (abs(values) > 5 * target_error).any():
            return [
                f"The error measured at the {where}, up to {np.nanmax(abs(values)):.2f} dB, is more than "
                f"target_error = {target_error:g} allows. Run again with a smaller one."
            ]
    return []


def cross_check(where: str, louder: np.ndarray, check: CrossCheck) -> list[str]:
    """louder : by how much a doubtful rule raises each sampled level [dB]"""
    if count := int((louder > _NOTICEABLE).sum()):
        return [
            f"{check.rule}. At {count} of {len(louder)} sampled places of the {where} that adds over "
            f"{_NOTICEABLE:g} dB, at most {louder.max():.1f} dB. {check.remedy}."
        ]
    return []


def describe(record: dict[str, Any]) -> list[str]:
    return [
        f"Error at the {where}, from a sample of {one['sample']}: p95 {one['p95']:.2f}, "
        f"mean {one['mean']:+.2f}, largest {one['max']:.2f} dB (target {record['target_error'][where]:g})."
        for where, one in record["measured_error"].items()
        if one
    ]
