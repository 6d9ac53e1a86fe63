"""Propagation by BUB chapter 5 and by CNOSSOS-EU. Equation numbers are those of the BUB (BAnz AT 28.12.2018 B7)."""

from noisemap.kernels.cnossos import bands, rays, setup, terms, train
from noisemap.kernels.kernel import Kernel

KERNEL = Kernel(
    rays.describe,
    bands.attenuate,
    setup.RAY,
    bands.COLUMNS,
    terms.tabulate,
    caution=train.caution,
    conditions=("H", "F"),
    shared_terms=("d", "Adiv", "Aatm", "Labs", "Ltrain", "p"),
    outline=terms.outline,
)
