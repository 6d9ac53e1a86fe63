"""Attenuation per band: BUB 5.6. Every term is a factor on energy, so no logarithm is needed on the way."""

import math

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined, record, vectorised, widen
from noisemap.kernels.cnossos.setup import ALWAYS, BANDS, FAVOURABLE, Cnossos
from noisemap.kernels.simd import ONE, decay, f32, multiple_edges
from noisemap.kernels.workspace import BATCH

_WHOLE, _SOURCE_SIDE, _RECEIVER_SIDE = 0, 1, 2
_CAP = f32(10.0**2.5)  # 25 dB, eq. 5.45

# A batch of rays, a column per quantity. Being one record, the columns are known not to overlap.
_COLUMN, _SECTIONS = ("f4", BATCH), ("f4", (3, BATCH))
COLUMNS = record(
    dp=_SECTIONS,
    start_height=_SECTIONS,
    end_height=_SECTIONS,
    g13=_SECTIONS,  # Gw^1.3
    most=_SECTIONS,  # 10^(-Aground,min/10)
    least=_SECTIONS,  # the same where the lower bound applies outright, else 0
    length=_COLUMN,
    e=_COLUMN,
    delta=_COLUMN,
    delta_main=_COLUMN,
    delta_source=_COLUMN,
    delta_receiver=_COLUMN,
    delta_images=_COLUMN,
    delta_lateral=_COLUMN,
    transfer=_COLUMN,
)


@inlined
def g_prime(section: Record, g_source: float) -> float:
    """Return G′path: eq. 5.29."""
    near = 30.0 * (max(section.start_height, 0.0) + max(section.end_height, 0.0))
    share = section.dp / near if section.dp < near else 1.0
    return section.g * share + g_source * (1.0 - share)


@compiled
def _load_section(columns: Record, part: int, row: int, ray: Record, section: Record) -> None:
    """Work out all of a section's ground term that is the same in every band: table 5.4, eq. 5.35 to 5.41."""
    zs, zr, dp = max(section.start_height, 0.0), max(section.end_height, 0.0), section.dp
    g_mean = section.g if part == _RECEIVER_SIDE else g_prime(section, ray.g_source)
    g_w, gain, outright = g_mean, 3.0 * (1.0 - g_mean), section.g == 0.0 or dp < 1e-3
    if ray.condition == FAVOURABLE:
        g_w, height = section.g, zs + zr
        if dp > 30.0 * height:
            gain *= 1.0 + 2.0 * (1.0 - 30.0 * height / dp)
        if height < 1e-6:
            outright = True
        else:
            turbulence, refraction = 6e-3 * dp / height, 1e-4 * (dp / height) ** 2
            zs, zr = zs + refraction * zs * zs + turbulence, zr + refraction * zr * zr + turbulence
    elif section.g == 0.0:
        gain = 3.0
    most = math.exp(gain * (math.log(10.0) / 10.0))
    columns.dp[part, row] = max(dp, 1e-3)
    columns.start_height[part, row], columns.end_height[part, row] = min(zs, 1e6), min(zr, 1e6)
    columns.g13[part, row] = 0.0 if outright else g_w**1.3
    columns.most[part, row], columns.least[part, row] = most, most if outright else 0.0


@inlined
def _load_nothing(columns: Record, part: int, row: int) -> None:
    columns.dp[part, row] = columns.most[part, row] = columns.least[part, row] = 1.0
    columns.start_height[part, row] = columns.end_height[part, row] = columns.g13[part, row] = 0.0


@compiled
def load(rays: np.ndarray, columns: Record) -> None:
    for row in range(len(rays)):
        ray = rays[row]
        if ray.delta_images == ALWAYS:
            _load_nothing(columns, _WHOLE, row)
        else:
            _load_section(columns, widen(_WHOLE), row, ray, ray.whole)
        if ray.edges == 0:
            _load_nothing(columns, _SOURCE_SIDE, row)
            _load_nothing(columns, _RECEIVER_SIDE, row)
        else:
            _load_section(columns, widen(_SOURCE_SIDE), row, ray, ray.source_side)
            _load_section(columns, widen(_RECEIVER_SIDE), row, ray, ray.receiver_side)
        columns.length[row], columns.e[row] = ray.length, ray.e
        columns.delta[row], columns.delta_main[row] = ray.delta, ray.delta_main
        columns.delta_source[row], columns.delta_receiver[row] = ray.delta_source, ray.delta_receiver
        columns.delta_images[row], columns.delta_lateral[row] = ray.delta_images, ray.delta_lateral


Band = tuple[f32, f32, f32, f32, f32, f32]


@inlined
def constants(band: Record) -> Band:
    """Return a band's figures as plain values, which a loop need not read again after each store."""
    return band.wavelength, band.wavenumber, band.air, band.f25, band.f15, band.f075


@vectorised
def _ground(columns: Record, part: int, row: int, band: Band) -> f32:
    """Return 10^(-Aground/10): eq. 5.32 to 5.34 and 5.38."""
    _, k, _, f25, f15, f075 = band
    dp, g13 = columns.dp[part, row], columns.g13[part, row]
    w = f32(0.0185) * f25 * g13 * g13 / (f15 * g13 * g13 + f32(1.3e3) * f075 * g13 + f32(1.16e6))
    cf = dp * (ONE + f32(3.0) * w * dp * decay(np.sqrt(w * dp))) / (ONE + w * dp)
    square = cf / k
    root = np.sqrt(f32(2.0) * square)
    zs, zr = columns.start_height[part, row], columns.end_height[part, row]
    value = f32(4.0) * k * k / (dp * dp) * (zs * (zs - root) + square) * (zr * (zr - root) + square)
    return max(min(value, columns.most[part, row]), columns.least[part, row])


@vectorised
def diffraction(delta: f32, wavelength: f32, c_multiple: f32) -> f32:
    """Return 10^(Δdif/10), uncapped: eq. 5.42. With C″ = 1 it is also the retro-diffraction of eq. 5.55."""
    return max(f32(3.0) + f32(40.0) / wavelength * c_multiple * delta, ONE)


@vectorised
def _beside_edge(ground: f32, real: f32, image: f32) -> f32:
    """Return 10^(-Δground/10): eq. 5.46 and 5.50. Where the bracket is not positive, Aground stands unweighted."""
    amplitude = ONE + (np.sqrt(ground) - ONE) * np.sqrt(real / image)
    return amplitude * amplitude if amplitude > f32(0.0) else ground


@vectorised
def terms(columns: Record, row: int, band: Band) -> tuple[f32, f32, f32, f32, f32, f32, f32, f32, f32, f32, f32, f32]:
    """Return the factors of one ray in one band, in the order of TERMS."""
    wavelength, e = band[0], columns.e[row]
    air = decay(band[2] * columns.length[row])  # eq. 5.31
    c_multiple = multiple_edges(e, wavelength) if e > f32(0.3) else ONE
    whole = _ground(columns, _WHOLE, row, band)
    near, far = _ground(columns, _SOURCE_SIDE, row, band), _ground(columns, _RECEIVER_SIDE, row, band)

    delta = columns.delta[row]
    real, main = (
        diffraction(delta, wavelength, c_multiple),
        diffraction(columns.delta_main[row], wavelength, c_multiple),
    )
    source = diffraction(columns.delta_source[row], wavelength, c_multiple)
    receiver = diffraction(columns.delta_receiver[row], wavelength, c_multiple)
    lateral = diffraction(columns.delta_lateral[row], wavelength, c_multiple)
    before, after = _beside_edge(near, real, source), _beside_edge(far, real, receiver)
    diffracts = (delta > wavelength * f32(-0.05)) & (delta + columns.delta_images[row] > wavelength * f32(0.25))
    boundary = before * after / min(main, _CAP) if diffracts else whole / lateral  # eq. 5.6 to 5.11, 5.44
    return (
        air,
        boundary,
        ONE if diffracts else f32(0.0),
        whole,
        lateral,
        main,
        source,
        receiver,
        near,
        far,
        before,
        after,
    )


TERMS = (
    "air", "boundary", "diffracts", "ground", "lateral", "edge", "edge_source", "edge_receiver",
    "ground_source", "ground_receiver", "beside_source", "beside_receiver",
)  # fmt: skip


@compiled
def attenuate_band(columns: Record, count: int, band: Band) -> None:
    """The loop that runs in vector lanes."""
    for row in range(count):
        factors = terms(columns, row, band)
        columns.transfer[row] = factors[0] * factors[1]


@compiled
def attenuate(setup: Cnossos, rays: np.ndarray, columns: Record, transfer: np.ndarray) -> None:
    """Fill `transfer`, by ray and band, with the share of the source's power that arrives: eq. 5.4, 5.5, 5.54."""
    load(rays, columns)
    for b in range(BANDS):
        attenuate_band(columns, len(rays), constants(setup.bands[b]))
        for row in range(len(rays)):
            ray = rays[row]
            transfer[row, b] = columns.transfer[row] * ray.train[b] * ray.spreading * ray.reflectance[b] / ray.retro[b]
