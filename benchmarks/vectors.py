"""Count the vector instructions in the band loops, as compiled for this computer: `python benchmarks/vectors.py`."""

import re
from typing import Any

import numba
import numpy as np

from noisemap.kernels.cnossos import bands as cnossos
from noisemap.kernels.cnossos import setup as cnossos_setup
from noisemap.kernels.iso9613 import bands as iso
from noisemap.kernels.iso9613 import setup as iso_setup

_ARITHMETIC = r"\bv?(?:add|sub|mul|div|sqrt|min|max|rcp\w*|rsqrt\w*|fn?m(?:add|sub)\d+)"


def count(name: str, module: Any, setup: Any, ray: np.dtype) -> None:
    arguments = setup, np.zeros(1, ray), np.zeros(1, module.COLUMNS)[0], np.zeros((1, 8))
    module.attenuate.compile(tuple(map(numba.typeof, arguments)))
    code = next(iter(module.attenuate_band.inspect_asm().values()))
    widths = {
        bits: len(re.findall(rf"{_ARITHMETIC}ps\s.*%{register}", code))
        for bits, register in ((512, "zmm"), (256, "ymm"))
    }
    calls = len(re.findall(r"\bcall", code))
    print(f"| {name} | {widths[512]} | {widths[256]} | {calls} |")


print("| band loop | on 16 rays at once | on 8 | calls |\n" + "| --- " * 4 + "|")
count(
    "bub, cnossos-eu",
    cnossos,
    cnossos_setup.Cnossos(cnossos_setup.band_records(np.ones(8)), np.ones((3, 1)), True, True, True, 0),
    cnossos_setup.RAY,
)
BANDS = iso_setup.band_records((63, 125), np.ones((2, 3)))
count(
    "iso9613-2",
    iso,
    iso_setup.Iso9613(BANDS, np.zeros(0, iso_setup.COVER), np.ones((3, 1)), True, False, 1, True),
    iso_setup.RAY,
)
