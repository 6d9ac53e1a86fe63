"""The tasks of TEST-20 for emission, against the formulas that any map uses."""

from collections.abc import Iterator

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.methods.rls19 import SURFACES, emission

Figure = tuple[str, float, float, float]  # what, ours, theirs, and the tolerance


def emission_figures(tasks: dict) -> Iterator[Figure]:
    for what, ours, theirs in _figures(tasks):
        yield what, float(ours), theirs, tasks["tolerance"]


def _junction(task: dict) -> np.ndarray:
    is_none = task["junction"] not in ("signal", "roundabout")
    return emission.junction_term(
        np.array(task["junction"] == "roundabout"), np.array(np.inf if is_none else task["x"])
    )


def _figures(tasks: dict) -> Iterator[tuple[str, np.ndarray, float]]:
    groups = np.eye(len(emission.GROUPS))
    for task in (*tasks["E1"], *tasks["MATSim"]):
        k, speed = emission.GROUPS.index(task["group"]), np.full(len(groups), float(task["v"]))
        yield f"E1 LW0 {task['group']} {task['v']}", emission.basic_power(speed)[k], task["LW0"]
        line = level(emission.line_power(groups[k] * task.get("M", 1), speed, 0 * speed))
        yield f"E1 LW' {task['group']} {task['v']}", line, task.get("LW_line") or task["LW_line_one_an_hour"]
    for task in tasks["E3"]:
        term = emission.gradient_term(np.array(task["gradient"]), np.full(len(groups), float(task["v"])))
        yield f"E3 {task['group']} {task['gradient']} %", term[emission.GROUPS.index(task["group"])], task["D_LN"]
    for task in tasks["E4"]:
        yield f"E4 {task['junction']} {task['x']} m", _junction(task), task["D_K"]
    for task in tasks["E5"]:
        yield (
            f"E5 {task['h']} by {task['w']} m",
            emission.canyon_term(np.array(task["h"]), np.array(task["w"])),
            task["D_refl"],
        )
    for task in tasks["E6_E7"]:
        speed = emission.held(np.array([task["v"].get(one, task["v"]["pkw"]) for one in emission.GROUPS], float))
        terms = np.nan_to_num(emission.surface_term(np.array(SURFACES.index(task["surface"])), speed))
        terms += emission.gradient_term(np.array(task["gradient"]), speed) + _junction(task)
        terms += emission.canyon_term(np.array(task["h"]), np.array(task["w"]))
        for group, theirs in task["LW"].items():
            yield (
                f"E6 {task['road']} {group}",
                (emission.basic_power(speed) + terms)[emission.GROUPS.index(group)],
                theirs,
            )
        shares = np.array([task["p1"], task["p2"], task["p_motorcycle"]]) / 100
        flow = task["M"] * np.r_[1 - shares.sum(), shares]
        yield f"E7 {task['road']}", level(emission.line_power(flow, speed, terms)), task["LW_line"]
