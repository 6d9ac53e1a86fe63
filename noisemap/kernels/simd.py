"""Single-precision arithmetic that LLVM keeps in vector lanes. One call to `exp` or `pow` in a loop would end that."""

import numpy as np

from noisemap.geometry.jit import vectorised

f32 = np.float32
ONE = f32(1.0)


@vectorised
def decay(x: f32) -> f32:
    """Return exp(-x) for x >= 0 to within 0.002 dB; beyond x = 60, which is 260 dB, it stays there."""
    y = min(x, f32(60.0)) * f32(-1.0 / 256.0)
    value = ONE + y * (ONE + y * (f32(1 / 2) + y * (f32(1 / 6) + y * (f32(1 / 24) + y * f32(1 / 120)))))
    value *= value
    value *= value
    value *= value
    value *= value
    value *= value
    value *= value
    value *= value
    return value * value


@vectorised
def multiple_edges(e: f32, wavelength: f32) -> f32:
    """Return the factor for edges e metres apart: C″ of BUB eq. 5.43, which is C3 of ISO 9613-2 eq. 15."""
    five = f32(25.0) * wavelength * wavelength
    return (e * e + five) / (e * e * f32(1 / 3) + five)
