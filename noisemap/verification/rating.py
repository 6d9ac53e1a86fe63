"""Worked examples of rating, through the same code as any run."""

from collections.abc import Iterator

import numpy as np
from shapely import Point, box

from noisemap.assessment.din4109 import outdoor_levels
from noisemap.errors import present
from noisemap.verbs.emission import emission
from noisemap.verbs.run import run
from noisemap.verification.propagation import Comparison, deviation
from noisemap.verification.scenes import figures, layer, quietly

_METHOD, _TENTH = "iso9613-2", 0.05


def rating_cases(own: bool) -> Iterator[Comparison]:
    """own : those of our own arithmetic, not the outside ones"""
    cases = figures("rating")
    for case in (one for one in cases["ta_laerm_day"] if (one["origin"] == "own") == own):
        ((start, end, steady),) = case["parts"]
        fan = {"kind": "industry", "path": layer(Point(0, 0), height=1, lwa=90, when=f"{start}-{end}, 22-6")}
        rating = {"rule": "ta-laerm", "day": case["day"].replace("weekday", "working")}
        result = quietly(run, _METHOD, sources=[fan], receivers=layer(Point(50, 0), zone=case["area"]), rating=rating)
        ours = present(result.rating)["Lr"][0] - present(result.receivers)["Lnight"][0] + steady
        yield Comparison(f"{case['area']}, {case['day']}, {start}-{end} h", deviation(ours, case["expected"]), _TENTH)
    if own:
        return
    for case in cases["car_park"]:
        terms = {"kpa": case["K_PA"], "ki": case["K_I"], "kstro": case["K_StrO"], "height": 0.5}
        park = layer(box(0, 0, 50, 50), spaces=case["B"], movements_day=case["N"], movements_night=0, **terms)
        ours = quietly(emission, _METHOD, sources=[{"kind": "industry", "path": park}])["lwa_total"][0]
        yield Comparison(f"car park of {case['B']}", deviation(ours, case["expected"]), case["tolerance"])
    for case in cases["din_4109"]:
        road = np.array([[case.get("road_day", np.nan), case["road_night"]]])
        found = outdoor_levels({"road": road}, np.array([np.nan]))
        for name, key in (("La", "La_day"), ("La_bedroom", "La_night"), ("R_required_bedroom", "required_dwelling")):
            if key in case:
                yield Comparison(f"DIN 4109 {key}", deviation(found[name][0], case[key]), _TENTH)
