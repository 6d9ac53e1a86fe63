"""Attenuation per band. Every term is a factor on energy."""

import numpy as np

from noisemap.geometry.jit import Record, compiled, inlined
from noisemap.kernels.paths import LEFT, RIGHT
from noisemap.kernels.schall03.setup import Schall03
from noisemap.kernels.simd import decay, f32, multiple_edges

_SEVERAL = 0.01  # m; edges that are nearer together are one


@inlined
def screening(ray: Record, wavelength: f32, ground: float) -> tuple[float, float]:
    """Return 10^(Dz/10) and 10^(-Abar/10), given 10^(-Agr/10): eq. 18 to 22."""
    c3 = multiple_edges(f32(ray.way.e), wavelength)
    screen = max(3.0 + ray.c2 / wavelength * c3 * ray.way.z * ray.kmet, 1.0)
    if ray.kind == LEFT or ray.kind == RIGHT:  # a limit would let sound round the longest wall
        return screen, 1.0 / screen
    screen = min(screen, 10.0**2.5 if ray.way.e > _SEVERAL else 100.0)
    mirrored = 10.0 ** (ray.drefl / 10.0) if ray.drefl > 0.0 else 1.0
    return screen, min(mirrored / (screen * ground), 1.0) if screen > 1.0 else 1.0


@compiled
def attenuate(setup: Schall03, rays: np.ndarray, columns: Record, transfer: np.ndarray) -> None:
    """Fill `transfer`, by ray and band, with the share of the source's power that arrives: eq. 10, 12, 29."""
    for row in range(len(rays)):
        ray = rays[row]
        ground = 10.0 ** (-ray.ground / 10.0)
        common = ray.spreading * ray.solid_angle * ray.gain * ground
        for b in range(len(setup.bands)):
            band = setup.bands[b]
            reflected = ray.reflectance[b] if band.wavelength < ray.lowest else 0.0
            absorbed = decay(band.air * f32(ray.length))
            transfer[row, b] = common * reflected * absorbed * screening(ray, band.wavelength, ground)[1]
