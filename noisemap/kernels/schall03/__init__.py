"""Propagation by Schall 03 (annex 2 of the 16. BImSchV, 2014), whose equation numbers these are."""

from noisemap.kernels.kernel import Kernel
from noisemap.kernels.schall03 import bands, rays, setup, terms

KERNEL = Kernel(rays.describe, bands.attenuate, setup.RAY, setup.COLUMNS, terms.tabulate, terms.SUMMANDS)
