"""A building element's sound reduction, and its single numbers by ISO 717-1."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.errors import InputError
from noisemap.inputs.formats.tables import read_sheet_as, refuse_other_frequencies
from noisemap.project.notes import Notes
from noisemap.project.schema import SheetTable

_DATA = Path(__file__).parent / "data"
# The name of each adaptation term, its range [Hz] and its spectrum.
_TERMS = {
    "C": (100, 3150, "spectrum1_to_3150"), "Ctr": (100, 3150, "spectrum2"),
    "C50-3150": (50, 3150, "spectrum1_to_3150"), "Ctr,50-3150": (50, 3150, "spectrum2"),
    "C50-5000": (50, 5000, "spectrum1_to_5000"), "Ctr,50-5000": (50, 5000, "spectrum2"),
    "C100-5000": (100, 5000, "spectrum1_to_5000"), "Ctr,100-5000": (100, 5000, "spectrum2"),
}  # fmt: skip
_OCTAVE_TERMS = {"C": (125, 2000, "spectrum1"), "Ctr": (125, 2000, "spectrum2")}


class Element(NamedTuple):
    name: str
    reduction: pd.Series  # R [dB] by frequency, ascending: third octaves, or octaves

    @property
    def in_octaves(self) -> bool:
        return 100 not in self.reduction.index

    def on_all_thirds(self) -> np.ndarray:
        """Beyond the measured range, its first and last values hold."""
        return np.asarray(np.interp(np.log(THIRD_OCTAVES), np.log(self.reduction.index), self.reduction))


class Rating(NamedTuple):
    rw: int
    rw_tenth: float
    unfavourable: float  # dB, summed, at `rw`
    sums: dict[str, float]  # Rw plus each adaptation term that the spectrum reaches to, unrounded

    def term(self, name: str) -> int:
        return int(np.floor(self.sums[name] + 0.5)) - self.rw


@cache
def _reference(octaves: bool) -> pd.DataFrame:
    return pd.read_csv(_DATA / f"iso717_{'octave' if octaves else 'third_octave'}.csv", index_col="frequency")


@cache
def mean_windows() -> dict[str, Element]:
    """Return the BASt report's nine, by class and type. It prints no 50 Hz, for which 63 Hz stands."""
    table = pd.read_csv(_DATA / "window_spectra.csv", index_col="id").filter(regex=r"^R\d")
    table = table.set_axis([int(name[1:]) for name in table], axis=1)
    return {name: Element(name, pd.concat([pd.Series({50: row[63]}), row])) for name, row in table.iterrows()}


def rate(element: Element) -> Rating:
    table = _reference(element.in_octaves)
    tenths = np.floor(element.reduction * 10 + 0.5 + 1e-9)
    curve = table["reference"].dropna() * 10
    # In whole tenths, so that floating point does not decide whether exactly 32.0 dB is allowed.
    shifts = np.arange(-800, 1200)
    sums = np.maximum(curve.to_numpy() + shifts[:, None] - tenths[curve.index].to_numpy(), 0).sum(axis=1)
    rw_tenth = int(curve[500] + shifts[sums <= (100 if element.in_octaves else 320)][-1])
    reached = {}
    for name, (low, high, spectrum) in (_OCTAVE_TERMS if element.in_octaves else _TERMS).items():
        levels = table.loc[low:high, spectrum]
        if levels.index.isin(tenths.index).all():
            reached[name] = -float(level(energy(levels - tenths[levels.index] / 10).sum()))
    return Rating(
        rw_tenth // 10, rw_tenth / 10, float(sums[shifts == rw_tenth // 10 * 10 - curve[500]][0]) / 10, reached
    )


def find_element(wanted: str | Path, notes: Notes) -> Element:
    """Return a mean window by its name, or read a table with the columns frequency and R."""
    if str(wanted) in mean_windows():
        return mean_windows()[str(wanted)]
    file = Path(wanted)
    if not file.is_file():
        raise InputError(f"{wanted}: neither a file nor a built-in window. Those are: {', '.join(mean_windows())}.")
    table = read_sheet_as(SheetTable(path=file), "element", "the window's table", notes)
    frequency, reduction = table.numbers("frequency"), table.numbers("r")
    table.refuse(np.isnan(reduction), "r", "not given", "Each row needs frequency and R, in dB.")
    refuse_other_frequencies(table, frequency)
    element = Element(file.stem, pd.Series(reduction, np.nan_to_num(frequency).astype(int)).sort_index())
    needed = _reference(element.in_octaves)["reference"].dropna().index
    if not table.refused.any() and (
        element.reduction.index.has_duplicates
        or not needed.isin(element.reduction.index).all()
        or (element.in_octaves and 160 in element.reduction.index)
    ):
        raise InputError(
            f'{table.origin}, field "frequency": needs one row for each third octave from 100 to 3150 Hz, '
            "or for each octave from 125 to 2000 Hz."
        )
    return element
