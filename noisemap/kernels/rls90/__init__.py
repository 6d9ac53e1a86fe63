"""Propagation by the segment method of RLS-90. Its equation numbers are cited from memory."""

from noisemap.kernels.kernel import Kernel
from noisemap.kernels.rls90 import rays, terms

KERNEL = Kernel(rays.describe, rays.attenuate, rays.RAY, rays.COLUMNS, terms.tabulate, power_name="Lme")
