"""What the loop over receivers asks of a method. The type of its settings selects the code, when that is compiled."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from noisemap.geometry.jit import INNER_OPTIONS
from noisemap.kernels.kernel import Kernel, Setup
from noisemap.kernels.workspace import BATCH


def kernel_of(setup_type: type) -> Kernel:
    kernel: Kernel = sys.modules[setup_type.__module__.rpartition(".")[0]].KERNEL
    return kernel


class Batch(NamedTuple):
    rays: np.ndarray
    columns: np.ndarray  # one record
    transfer: np.ndarray  # by ray and band


def allocate_batch(setup: Setup) -> Batch:
    kernel = kernel_of(type(setup))
    return Batch(np.zeros(BATCH, kernel.ray), np.zeros(1, kernel.columns), np.zeros((BATCH, len(setup.bands))))


def _by_method(step: str) -> Callable[..., Any]:
    def interpreted(setup: Setup, *arguments: Any) -> Any:
        return getattr(kernel_of(type(setup)), step)(setup, *arguments)

    options: Any = INNER_OPTIONS | {"fastmath": False}

    @overload(interpreted, jit_options=options, strict=False)
    def _select(setup: Any, *_: Any) -> Any:
        return getattr(kernel_of(setup.instance_class), step).py_func

    return interpreted


describe = _by_method("describe")
attenuate = _by_method("attenuate")
