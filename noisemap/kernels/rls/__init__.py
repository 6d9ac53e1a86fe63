"""Propagation by the segment method of RLS-90, whose equation numbers are cited from memory, and of RLS-19."""

from noisemap.kernels.kernel import Kernel
from noisemap.kernels.rls import rays, terms

KERNEL = Kernel(rays.describe, rays.attenuate, rays.RAY, rays.COLUMNS, terms.tabulate, summands=terms.SUMMANDS)
