"""Propagation by ISO 9613-2:1996, whose equation numbers these are."""

from noisemap.kernels.iso9613 import bands, rays, setup, terms
from noisemap.kernels.kernel import Kernel

KERNEL = Kernel(rays.describe, bands.attenuate, setup.RAY, bands.COLUMNS, terms.tabulate, terms.SUMMANDS)
