"""Attenuation per band. Every term is a factor on energy."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record, vectorised
from noisemap.kernels.iso9613.setup import CONTINUOUS, STANDARD, Iso9613
from noisemap.kernels.simd import ONE, decay, f32, multiple_edges
from noisemap.kernels.workspace import BATCH

_ZERO = f32(0.0)
_PER_DECIBEL = f32(math.log(10.0) / 10.0)
_LOWEST_GROUND = 6.0  # Agr is never below -6 dB
SEVERAL = 0.01  # m; edges that are nearer together are one

_COLUMN, _WAYS = ("f4", BATCH), ("f4", (3, BATCH))
COLUMNS = record(
    length=_COLUMN,
    dp=_COLUMN,
    hs=_COLUMN,
    hr=_COLUMN,
    g_source=_COLUMN,
    g_middle=_COLUMN,
    g_receiver=_COLUMN,
    z=_WAYS,  # top (times Kmet), left, right
    e=_WAYS,
    part=_WAYS,
    foliage=_COLUMN,
    site=_COLUMN,
    housing=_COLUMN,
    octaves=("f4", (8, BATCH)),  # Agr [dB]
    ground=_COLUMN,  # Agr [dB] of the band in hand
    screening=_COLUMN,  # likewise
    transfer=_COLUMN,
)


@vectorised
def _region(g: f32, h: f32, near: f32, far: f32) -> tuple[f32, f32, f32, f32, f32]:
    """Return As or Ar [dB] at 125, 250, 500 and 1000 Hz and above: table 3."""
    low, square = decay(f32(0.09) * h * h), h * h
    base = f32(1.5) * (g - ONE)
    return (
        base + g * (f32(3.0) * decay(f32(0.12) * (h - f32(5.0)) * (h - f32(5.0))) * near + f32(5.7) * low * far),
        base + g * f32(8.6) * low * near,
        base + g * f32(14.0) * decay(f32(0.46) * square) * near,
        base + g * f32(5.0) * decay(f32(0.9) * square) * near,
        base,
    )


@compiled
def _general_ground(columns: Record, count: int) -> None:
    """Eq. 9."""
    for row in range(count):
        dp, hs, hr = columns.dp[row], columns.hs[row], columns.hr[row]
        near, far = ONE - decay(dp * f32(1 / 50)), ONE - decay(f32(2.8e-6) * dp * dp)
        q = max(ONE - f32(30.0) * (hs + hr) / dp, _ZERO)
        middle = f32(-3.0) * q * (ONE - columns.g_middle[row])
        s, r = _region(columns.g_source[row], hs, near, far), _region(columns.g_receiver[row], hr, near, far)
        columns.octaves[0, row] = f32(-3.0) - f32(3.0) * q
        columns.octaves[1, row], columns.octaves[2, row] = s[0] + r[0] + middle, s[1] + r[1] + middle
        columns.octaves[3, row], columns.octaves[4, row] = s[2] + r[2] + middle, s[3] + r[3] + middle
        columns.octaves[5, row] = columns.octaves[6, row] = columns.octaves[7, row] = s[4] + r[4] + middle


@compiled
def load(setup: Iso9613, rays: np.ndarray, columns: Record) -> None:
    for row in range(len(rays)):
        ray = rays[row]
        columns.length[row], columns.dp[row], columns.hs[row], columns.hr[row] = (
            ray.length,
            max(ray.dp, 1e-3),
            ray.hs,
            ray.hr,
        )
        columns.g_source[row], columns.g_middle[row], columns.g_receiver[row] = (
            ray.g_source,
            ray.g_middle,
            ray.g_receiver,
        )
        columns.z[0, row], columns.z[1, row], columns.z[2, row] = ray.top.z * ray.kmet, ray.left.z, ray.right.z
        columns.e[0, row], columns.e[1, row], columns.e[2, row] = ray.top.e, ray.left.e, ray.right.e
        columns.part[0, row], columns.part[1, row], columns.part[2, row] = ray.part[0], ray.part[1], ray.part[2]
        columns.foliage[row], columns.site[row], columns.housing[row] = ray.foliage, ray.site, ray.housing
        columns.screening[row] = 1.0
        if not setup.spectral:
            columns.ground[row] = ray.agr
    if setup.spectral:
        _general_ground(columns, len(rays))


Band = tuple[f32, f32, f32, f32, f32, f32, f32]


@compiled
def load_band(setup: Iso9613, rays: np.ndarray, columns: Record, b: int) -> Band:
    """Make the columns ready for one band, and return its figures as plain values."""
    band = setup.bands[b]
    if setup.spectral:
        octave, onward = band.octave, band.onward
        for row in range(len(rays)):
            columns.ground[row] = (
                columns.octaves[octave, row] * (ONE - onward) + columns.octaves[octave + 1, row] * onward
            )
    if setup.rule == CONTINUOUS:
        for row in range(len(rays)):
            columns.screening[row] = rays[row].screening[b]
    return band.wavelength, band.air[0], band.air[1], band.air[2], band.foliage_short, band.foliage, band.site


@vectorised
def screen(z: f32, e: f32, wavelength: f32) -> f32:
    """Return 10^(Dz/10), uncapped, for z times Kmet: eq. 14, 15."""
    return max(f32(3.0) + f32(20.0) / wavelength * multiple_edges(e, wavelength) * z, ONE)


@vectorised
def top_screen(z: f32, e: f32, wavelength: f32) -> f32:
    """Like `screen`, held to 20 dB for one edge and 25 dB for several."""
    return min(screen(z, e, wavelength), f32(10.0**2.5) if e > f32(SEVERAL) else f32(100.0))


@vectorised
def terms(columns: Record, row: int, band: Band, rule: int) -> tuple[f32, f32, f32, f32, f32, f32, f32, f32, f32]:
    """Return the factors of one ray in one band, in the order of TERMS."""
    wavelength, air_low, air, air_high, foliage_short, foliage, site = band
    length, decibels = columns.length[row], columns.ground[row]
    absorbed = (decay(air_low * length) + decay(air * length) + decay(air_high * length)) * f32(1 / 3)  # eq. 8
    ground = decay((decibels + f32(_LOWEST_GROUND)) * _PER_DECIBEL) * f32(10.0 ** (_LOWEST_GROUND / 10.0))

    top = top_screen(columns.z[0, row], columns.e[0, row], wavelength)
    left = screen(columns.z[1, row], columns.e[1, row], wavelength)
    right = screen(columns.z[2, row], columns.e[2, row], wavelength)
    # Eq. 12. Only the letter of the standard lets a screen cancel a gain from the ground, and then only if it screens.
    replaced = ground if (rule == STANDARD) & (top > ONE) else min(ground, ONE)
    over = min((columns.screening[row] if rule == CONTINUOUS else ONE / top) / replaced, ONE)
    one, other = (_ZERO, _ZERO) if rule == CONTINUOUS else (ONE / left, ONE / right)  # eq. 13
    floor = ONE if rule == STANDARD else max(over + one + other, ONE)
    barrier = (over * columns.part[0, row] + one * columns.part[1, row] + other * columns.part[2, row]) / floor

    metres = columns.foliage[row]
    wood = foliage * min(metres, f32(200.0)) if metres > f32(20.0) else foliage_short if metres >= f32(10.0) else _ZERO
    houses = max(columns.housing[row] - max(decibels, _ZERO), _ZERO)
    other_losses = decay((wood + min(site * columns.site[row], f32(10.0)) + houses) * _PER_DECIBEL)
    return absorbed, ground, barrier, other_losses, top, left, right, wood, houses


TERMS = ("air", "ground", "barrier", "other", "top", "left", "right", "foliage_db", "housing_db")


@compiled
def attenuate_band(columns: Record, count: int, band: Band, rule: int) -> None:
    """The loop that runs in vector lanes."""
    for row in range(count):
        factors = terms(columns, row, band, rule)
        columns.transfer[row] = max(factors[0] * factors[1] * factors[2], f32(1e-30)) * factors[3]


@inlined
def reflected(ray: Record, band: Record, b: int) -> float:
    """Return ρ of eq. 20, or 0 in a band that eq. 19 rules out."""
    return ray.reflectance[b] if band.wavelength < ray.lowest else 0.0


@compiled
def attenuate(setup: Iso9613, rays: np.ndarray, columns: Record, transfer: np.ndarray) -> None:
    """Fill `transfer`, by ray and band, with the share of the source's power that arrives downwind: eq. 3, 4."""
    load(setup, rays, columns)
    for b in range(len(setup.bands)):
        attenuate_band(columns, len(rays), load_band(setup, rays, columns, b), setup.rule)
        for row in range(len(rays)):
            ray = rays[row]
            transfer[row, b] = (
                columns.transfer[row] * ray.spreading * ray.solid_angle * reflected(ray, setup.bands[b], b)
            )
