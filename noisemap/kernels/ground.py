"""The ground term that several methods share."""

from noisemap.geometry.jit import inlined


@inlined
def alternative_ground(hm: float, distance: float) -> float:
    """Return Agr [dB]: ISO 9613-2, eq. 10. It is also -DBM of RLS-90, eq. 22."""
    return max(4.8 - 2.0 * hm / distance * (17.0 + 300.0 / distance), 0.0)
