"""What the loop over receivers asks of a method. The type of its settings selects the code, when that is compiled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from noisemap.geometry.jit import INNER_OPTIONS
from noisemap.kernels.cnossos import bands as cnossos_bands
from noisemap.kernels.cnossos import rays as cnossos_rays
from noisemap.kernels.cnossos import setup as cnossos_setup
from noisemap.kernels.iso9613 import bands as iso_bands
from noisemap.kernels.iso9613 import rays as iso_rays
from noisemap.kernels.iso9613 import setup as iso_setup
from noisemap.kernels.rls90 import rays as rls90
from noisemap.kernels.workspace import BATCH

Setup = cnossos_setup.Cnossos | iso_setup.Iso9613 | rls90.Rls90
MOST_RAYS = cnossos_rays.MOST_RAYS


class Kernel(NamedTuple):
    describe: Callable[..., int]  # a traced path to rays
    attenuate: Callable[..., None]  # a batch of rays to the share of power that arrives, by band
    ray: np.dtype
    columns: np.dtype


KERNELS: dict[type, Kernel] = {
    cnossos_setup.Cnossos: Kernel(
        cnossos_rays.describe, cnossos_bands.attenuate, cnossos_setup.RAY, cnossos_bands.COLUMNS
    ),
    iso_setup.Iso9613: Kernel(iso_rays.describe, iso_bands.attenuate, iso_setup.RAY, iso_bands.COLUMNS),
    rls90.Rls90: Kernel(rls90.describe, rls90.attenuate, rls90.RAY, rls90.COLUMNS),
}


class Batch(NamedTuple):
    rays: np.ndarray
    columns: np.ndarray  # one record
    transfer: np.ndarray  # by ray and band


def allocate_batch(setup: Setup) -> Batch:
    kernel = KERNELS[type(setup)]
    return Batch(np.zeros(BATCH, kernel.ray), np.zeros(1, kernel.columns), np.zeros((BATCH, len(setup.bands))))


def _by_method(step: str) -> Callable[..., Any]:
    def interpreted(setup: Setup, *arguments: Any) -> Any:
        return getattr(KERNELS[type(setup)], step)(setup, *arguments)

    options: Any = INNER_OPTIONS | {"fastmath": False}

    @overload(interpreted, jit_options=options, strict=False)
    def _select(setup: Any, *_: Any) -> Any:
        return getattr(KERNELS[setup.instance_class], step).py_func

    return interpreted


describe = _by_method("describe")
attenuate = _by_method("attenuate")
