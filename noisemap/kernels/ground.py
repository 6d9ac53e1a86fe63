"""The ground terms that several methods share."""

from noisemap.geometry.jit import inlined


@inlined
def alternative_ground(hm: float, distance: float) -> float:
    """Return Agr [dB]: ISO 9613-2, eq. 10. It is also -DBM of RLS-90, eq. 22, and eq. 14 of RLS-19 and Schall 03."""
    return max(4.8 - 2.0 * hm / distance * (17.0 + 300.0 / distance), 0.0)


@inlined
def solid_angle(dp: float, hs: float, hr: float) -> float:
    """Return 10^(DΩ/10): ISO 9613-2, eq. 11; Schall 03, eq. 9."""
    return 1.0 + (dp * dp + (hs - hr) ** 2) / max(dp * dp + (hs + hr) ** 2, 1e-12)
