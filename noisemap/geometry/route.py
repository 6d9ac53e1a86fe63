"""A path in plan, from the receiver by its turns to the source, and its unfolded profile."""

import math

import numpy as np

from noisemap.geometry.jit import compiled, record
from noisemap.geometry.mesh import Mesh
from noisemap.geometry.walk import start_profile, walk

CLEARANCE = 1e-4  # m between a turn and its wall or corner, which keeps that wall out of the profile

TURN = record(
    x="f8",
    y="f8",
    distance="f8",  # from the source, along the route
    surface="f8",  # altitude of the ground or roof below
    point="i8",  # its index in the array that holds the profile
    wall="i8",  # that reflects here, or -1
)


@compiled
def measure_out(route: np.ndarray) -> None:
    """Give each turn its distance from the source."""
    route[len(route) - 1].distance = 0.0
    for k in range(len(route) - 2, -1, -1):
        turn, following = route[k], route[k + 1]
        turn.distance = following.distance + math.sqrt((turn.x - following.x) ** 2 + (turn.y - following.y) ** 2)


@compiled
def unfold(mesh: Mesh, here: int, route: np.ndarray, profile: np.ndarray) -> tuple[int, int]:
    """Walk a route from the receiver's triangle; return the source's triangle and where the profile begins."""
    measure_out(route)
    first = start_profile(mesh.triangles[here], route[0].x, route[0].y, route[0].distance, profile, len(profile))
    for k in range(1, len(route)):
        here, first = walk(mesh, here, route[k - 1], route[k], profile, first)
        route[k].surface, route[k].point = profile[first].z, first
    return here, first
