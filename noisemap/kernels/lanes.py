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
