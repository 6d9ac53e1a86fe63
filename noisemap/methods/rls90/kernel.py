"""What the kernel gets besides the roads: no settings, but a surcharge near traffic lights."""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import AS_PERIODS
from noisemap.inputs.scene import Scene
from noisemap.kernels.rls.rays import Rls
from noisemap.methods.rls90.emission import junction_term


def set_up(_: Scene) -> Rls:
    return Rls(of_2019=False)


def junction_surcharge(scene: Scene) -> Callable[[np.ndarray], np.ndarray] | None:
    if (junctions := scene.junctions) is None:
        return None
    junctions.layer.warn(junctions.roundabout, "type", "a roundabout has no surcharge under rls-90")
    junctions.layer.warn(junctions.of_unknown_type, "type", "is neither lights nor roundabout, and counts as lights")
    return partial(_surcharge, junctions.layer.shapes, junctions.working & ~junctions.roundabout[:, None])


def _surcharge(junctions: np.ndarray, working: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return 10^(K/10) by place and period, given the junctions' points and whether they work by day and by night."""
    surcharge = np.ones((len(places), working.shape[1]))
    for k, mask in enumerate(working.T):
        tree = shapely.STRtree(junctions[mask])
        (place, _), distance = tree.query_nearest(shapely.points(places[:, :2]), 101.0, True, all_matches=False)
        surcharge[place, k] = energy(junction_term(distance))
    return surcharge[:, AS_PERIODS]
